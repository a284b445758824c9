"""Shapes and curves of a drawing. Points are complex numbers, in typographic points, with y upward."""

import cmath
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

LOOP_REACH = 27.0  # from a node to the control points of its self-loop
LOOP_SPREAD = 24  # degrees between a self-loop's axis and each of its ends
START_ARROW = 18.0
_TENSION = 0.3915  # TikZ's, so that its "bend left" draws the very same arc


def turn(degrees: float) -> complex:
    return cmath.exp(1j * math.radians(degrees))


@dataclass(frozen=True)
class Shape:
    """A circle or a box; `half` is half its width and height."""

    centre: complex
    half: complex
    is_round: bool = False

    def border(self, direction: complex) -> complex:
        """Where a ray from the centre leaves it; `direction` has length 1."""
        if self.is_round:
            return self.centre + self.half.real * direction
        return self.centre + direction / max(
            abs(direction.real) / self.half.real, abs(direction.imag) / self.half.imag
        )


@dataclass(frozen=True)
class Route:
    """Cubic Bezier pieces, as 3k + 1 `points`. An arc has its `angle` of bend, a self-loop that of its axis."""

    points: tuple[complex, ...]
    angle: int | None = None

    def sampled(self, count: int) -> np.ndarray:
        """`count` points from end to end, evenly spaced in the parameter."""
        return _basis(len(self.points) // 3, count) @ np.array(self.points)


@cache
def _basis(pieces: int, count: int) -> np.ndarray:
    basis = np.zeros((count, 3 * pieces + 1))
    for row, time in zip(basis, np.linspace(0, pieces, count), strict=True):
        piece = min(int(time), pieces - 1)
        t = time - piece
        row[3 * piece : 3 * piece + 4] = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3
    return basis


def arc(tail: Shape, head: Shape, bend: int) -> Route:
    """The arc that leaves `bend` degrees to the left of the straight line."""
    along = (head.centre - tail.centre) / abs(head.centre - tail.centre)
    out, back = along * turn(bend), -along * turn(-bend)
    first, last = tail.border(out), head.border(back)
    reach = _TENSION * abs(last - first)
    return Route((first, first + reach * out, last + reach * back, last), bend)


def self_loop(node: Shape, axis: int) -> Route:
    out, back = turn(axis + LOOP_SPREAD), turn(axis - LOOP_SPREAD)
    first, last = node.border(out), node.border(back)
    return Route((first, first + LOOP_REACH * out, last + LOOP_REACH * back, last), axis)


def start_arrow(node: Shape) -> Route:
    last = node.border(-1 + 0j)
    return Route(tuple(last - START_ARROW * share for share in (1, 2 / 3, 1 / 3, 0)))


def outside(offsets: np.ndarray, half: np.ndarray | complex) -> np.ndarray:
    """How far points, given as `offsets` from the centre of a box, lie outside it; 0 inside."""
    return np.hypot(
        np.maximum(abs(offsets.real) - half.real, 0), np.maximum(abs(offsets.imag) - half.imag, 0)
    )


def clearance(points: np.ndarray, shapes: list[Shape]) -> np.ndarray:
    """The distance of each point from each of `shapes`, which are all of one kind, along a new last axis."""
    offsets = points[..., None] - np.array([shape.centre for shape in shapes])
    halves = np.array([shape.half for shape in shapes])
    return np.maximum(abs(offsets) - halves.real, 0) if shapes[0].is_round else outside(offsets, halves)


def crossings(lines: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How often each polyline of `lines` crosses each of `others`."""

    def straddles(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Whether the ends of each segment of b lie on two sides of each segment of a."""
        step = np.diff(a).conj()
        side = (step[:, None, :, None] * b[None, :, None, :]).imag > (step * a[:, :-1]).imag[:, None, :, None]
        return side[..., 1:] != side[..., :-1]

    return (straddles(lines, others) & straddles(others, lines).transpose(1, 0, 3, 2)).sum(axis=(2, 3))
