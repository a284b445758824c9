"""The probabilities of a given line of components, which may all differ."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from gert.algebra.values import has_float, to_expr
from gert.durations import ROUNDING
from gert.errors import GertError, InputError, InputTypeError, LimitError, brief
from gert.systems.lines.automaton import Letter
from gert.systems.lines.probabilities import WORKING, Law, read_row, read_table

MOST_COMPONENTS = 1_000_000
ALWAYS_ROUNDED = 50_000
"""Floats on a line longer than this always give a rounded result."""

_MANY_DISTINCT = 2_000
_ROUNDING = fmpq(ROUNDING.p, ROUNDING.q)
_ZERO, _ONE = fmpq(0), fmpq(1)


@dataclass(frozen=True)
class Components:
    """Component j has the probabilities ``kinds[line[j]]``, each an `fmpq` or else an expression.

    A kind has one probability for each letter. One that depends on its neighbour has such a row after each letter.
    `rounded` says that the result is to be rounded, whatever its size.
    """

    letters: Sequence[Letter]
    kinds: list[list[Any]]
    line: list[int]
    has_floats: bool = False
    rounded: bool = False

    @classmethod
    def alike(cls, law: Law, n: int) -> "Components":
        kinds = [_flat([law.first]), *([_flat(law.after)] if law.after else [])]
        return cls(law.letters, kinds, [0, *[len(kinds) - 1] * n][:n])

    @classmethod
    def from_given(cls, given: object, letters: Sequence[Letter]) -> "Components":
        if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
            raise InputTypeError(
                f"components must be a list with one dict {{letter: probability}} each, not {brief(given)}"
            )
        kinds: list[list[Any]] = []
        known: dict[object, int] = {}
        line, floats, rounded = [], False, False
        component: Any
        for j, component in enumerate(islice(given, MOST_COMPONENTS + 1), 1):
            tabled = _is_table(component)
            rows = list(component.values()) if tabled else [component]
            label = _label(component, rows, j)
            if label not in known:
                known[label] = len(kinds)
                hurried = len(kinds) >= _MANY_DISTINCT
                quick = _quick(component, tabled, letters, hurried)
                kinds.append(quick or _read(component, tabled, letters, f"component {j}"))
                inexact = any(has_float(p) for row in rows for p in row.values())
                floats, rounded = floats or inexact, rounded or (inexact and hurried)
            line.append(known[label])
        if len(line) > MOST_COMPONENTS:
            raise LimitError(
                f"a line may have at most {MOST_COMPONENTS:,} components; for like ones use .R()"
            )
        if line and len(kinds[line[0]]) > len(letters):
            raise InputError("component 1 has no neighbour before it; give it a plain {letter: probability}")
        return cls(letters, kinds, line, floats, rounded or (floats and len(line) > ALWAYS_ROUNDED))

    @property
    def are_dependent(self) -> bool:
        return any(len(kind) > len(self.letters) for kind in self.kinds)

    @property
    def are_rational(self) -> bool:
        return all(type(p) is fmpq for kind in self.kinds for p in kind)


def _is_table(component: object) -> bool:
    return isinstance(component, Mapping) and any(
        type(row) is not float and isinstance(row, Mapping) for row in component.values()
    )


def _label(component: Any, rows: list[Any], fallback: int) -> object:
    """Equal for components that are given alike, so that they are read once."""
    try:
        label = (
            *component,
            *((letter, type(p), p) for row in rows for letter, p in row.items()),
            *map(len, rows),
        )
        hash(label)
    except (TypeError, AttributeError):
        return fallback
    return label


def _read(component: object, tabled: bool, letters: Sequence[Letter], owner: str) -> list[Any]:
    return _flat(read_table(component, letters, owner) if tabled else [read_row(component, letters, owner)])


def _flat(rows: Iterable[Sequence[sp.Expr]]) -> list[Any]:
    return [fmpq(p.p, p.q) if p.is_Rational else p for row in rows for p in row]


def _quick(component: Any, tabled: bool, letters: Sequence[Letter], hurried: bool) -> list[fmpq] | None:
    """Plain numbers without sympy's arithmetic; None for anything else, and for anything wrong."""
    if not isinstance(component, Mapping) or (tabled and component.keys() != set(letters)):
        return None
    flat = []
    for given in [component[letter] for letter in letters] if tabled else [component]:
        if not isinstance(given, Mapping) or not given or not all(letter in letters for letter in given):
            return None
        row = [_number(given[letter], hurried) if letter in given else _ZERO for letter in letters]
        if any(p is None for p in row):
            return None
        if rest := _ONE - sum(row, _ZERO):
            if WORKING in letters and WORKING not in given:
                row[letters.index(WORKING)] = rest
            elif abs(rest) <= _ROUNDING and any(map(has_float, given.values())):
                row[row.index(max(row))] += rest
            else:
                return None
        if min(row) < 0:
            return None
        flat += row
    return flat


def _number(value: object, hurried: bool) -> Any:
    """When `hurried`, a float of 16 or 17 digits is its shortest decimal too, and not the simplest fraction."""
    if hurried and type(value) in (float, np.float64, np.float32):
        return fmpq(*Decimal(str(value)).as_integer_ratio()) if 0 <= value <= 1 else None  # type: ignore[operator]
    try:
        number = value if type(value) in (int, Fraction) else to_expr(value)
    except GertError:
        return None
    return (
        fmpq(number.numerator, number.denominator)
        if isinstance(number, int | Fraction | sp.Rational)
        else None
    )
