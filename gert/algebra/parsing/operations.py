"""The operations that a formula may ask for. sympy computes as it builds, so each is sized up first."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal

import sympy as sp

from gert.algebra import sizes

MOST_DIGITS = 100_000


class Refusal(Exception):
    """An operation that is not carried out; the reader adds the position."""


def number(text: str) -> sp.Rational:
    if len(text) < 19 and text.isdigit():
        return sp.Integer(int(text))
    mantissa, _, exponent = text.lower().partition("e")
    if len(exponent) > 9 or len(mantissa) + abs(int(exponent or 0)) > MOST_DIGITS:
        raise Refusal("too large")
    return sp.Rational(*Decimal(text).as_integer_ratio())


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return sizes.power(base, exponent)


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*terms)


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Mul(*factors)


FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int, float]] = {
    "exp": (sp.exp, 1, 1),
    "sqrt": (sp.sqrt, 1, 1),
    "log": (sp.log, 1, 2),
    "ln": (sp.log, 1, 1),
    "binomial": (sp.binomial, 2, 2),
    "factorial": (sp.factorial, 1, 1),
    "floor": (sp.floor, 1, 1),
    "ceiling": (sp.ceiling, 1, 1),
    "min": (sp.Min, 2, math.inf),
    "max": (sp.Max, 2, math.inf),
    **{name: (getattr(sp, name), 1, 1) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
