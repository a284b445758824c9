"""How far in n a plot should reach when the user does not say."""

from collections.abc import Callable

import numpy as np
from flint import arb

_USUAL = 30
_MOST_POINTS = 200
_ROUND = [m * 10**e for e in range(16) for m in (10, 15, 20, 30, 40, 50, 60, 80)]


def settling(enclosures: Callable[[list[int]], dict[int, arb]], farthest: int) -> int:
    """A round n by which the coefficients have come near their limit, or a small one if they have none."""
    probes = [*range(10), *(n + i for n in _ROUND[::2] if n < farthest for i in (0, 1))]
    found = enclosures(probes)
    values = [found[n].mid() for n in probes]
    allowance = (max(values) - min(values)) / 50
    moving = [i for i, x in enumerate(values) if abs(x - values[-1]) > allowance]
    if not moving or max(map(abs, values)) > 1e6 * max(1, *map(abs, values[:12])):
        return _USUAL
    if moving[-1] >= len(probes) - 4:
        steps = np.sign([float(b - a) for a, b in zip(values[-8:], values[-7:], strict=False)])
        return max(n for n in _ROUND if n < farthest) if abs(steps.sum()) == len(steps) else _USUAL
    return next(n for n in _ROUND if n > probes[moving[-1]])


def up_to(last: int) -> list[int]:
    """Every n up to `last`, or as many, evenly spread, as a curve needs."""
    count = min(last, _MOST_POINTS)
    return [last * i // count for i in range(count + 1)] if count else [0]
