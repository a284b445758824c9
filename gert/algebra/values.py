"""What users may pass as a value, and the exact sympy expression that each one means."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from gert.algebra.parsing import parse
from gert.budget import require_within
from gert.errors import InputError, InputTypeError, ParseError, brief

Value: TypeAlias = sp.Expr | str | int | float | Fraction | Decimal | np.number

ROUNDING = sp.Rational(1, 10**9)
"""How far from 1 a sum of probabilities may be and still pass for float rounding."""

_INFINITE = frozenset([sp.nan, sp.zoo, sp.oo, -sp.oo])


def to_expr(value: object, what: str = "the value") -> sp.Expr:
    """The exact, finite expression that `value` means; `what` names it in an error."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float_meaning(value)
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return (
            value if value.is_Rational or (value.is_Symbol and value.is_commutative) else _exact(value, what)
        )
    if isinstance(value, str):
        try:
            return parse(value)
        except ParseError as error:
            raise ParseError(f"{what}: {error}", error.position) from None
    if isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{what} is {value}; give a number or a formula")
    if isinstance(value, Integral):
        return sp.Integer(int(value))
    if isinstance(value, Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, Decimal) and value.is_finite():
        require_within("digits", abs(value.adjusted()), what, "give a number of ordinary size")
        return sp.Rational(*value.as_integer_ratio())
    if isinstance(value, np.ndarray) and not value.ndim and value.dtype.kind in "iuf":
        return to_expr(value[()], what)
    if isinstance(value, float | np.floating | Decimal):
        raise InputError(f"{what} is {value}; give a finite number")
    raise InputTypeError(
        f"{what} is {brief(value)}, of type {type(value).__name__}; give a number, text or a sympy expression"
    )


def to_integer(value: object, what: str, minimum: int | None = 0) -> int:
    """`value` as a whole number of at least `minimum`."""
    # A whole float is read as written: 1e18 is 10**18.
    number = sp.Integer(value) if type(value) is int else to_expr(value, what)
    if not number.is_Integer or (minimum is not None and number < minimum):
        bound = "" if minimum is None else f" of at least {minimum}"
        raise InputError(f"{what} must be a whole number{bound}, not {brief(value)}")
    return int(number)


def has_float(value: object) -> bool:
    """Whether `value` was given in floating point, so that it may carry rounding."""
    return isinstance(value, float | np.floating) or (isinstance(value, sp.Expr) and value.has(sp.Float))


def float_meaning(number: Any) -> sp.Rational:
    """The shortest decimal if it has at most 15 digits, else the simplest fraction that rounds to `number`."""
    if isinstance(number, np.float16 | np.float32):
        info = np.finfo(number.dtype)
        digits, bits, least = info.precision, info.nmant + 1, info.minexp + 1
    else:
        number, digits, bits, least = float(number), 15, 53, -1021
    shortest = str(number)
    if len(shortest.partition("e")[0].replace(".", "").strip("-0")) <= digits:
        return sp.Rational(*Decimal(shortest).as_integer_ratio())
    size = abs(float(number))
    if size.is_integer():
        return sp.Integer(int(number))
    exponent = math.frexp(size)[1]
    shift = bits - max(exponent, least) + 2
    quarters = int(math.ldexp(size, shift))  # of the last place
    # Below a power of 2 the floats lie closer.
    below = 1 if quarters == 2 << bits and exponent > least else 2
    p, q = _simplest_between(quarters - below, quarters + 2, 1 << shift)
    return sp.Rational.from_coprime_ints(p if number > 0 else -p, q)


def _simplest_between(low: int, high: int, denominator: int) -> tuple[int, int]:
    """The fraction of least denominator strictly between two positive ones, by continued fractions."""
    a, b, c, d = low, denominator, high, denominator
    p, q, p_before, q_before = 1, 0, 0, 1
    while True:
        whole, rest = divmod(a, b)
        c -= whole * d
        p, p_before = whole * p + p_before, p
        q, q_before = whole * q + q_before, q
        if d < c:
            return p + p_before, q + q_before
        a, b, c, d = d, c, b, rest


def _exact(expr: sp.Expr, what: str) -> sp.Expr:
    if expr.is_commutative is False:
        raise InputTypeError(f"{what} is {brief(expr)}, which does not commute; use ordinary symbols")
    floats, seen, pending = {}, set(), [expr]
    while pending:
        node = pending.pop()
        if node.args:
            if id(node) not in seen:
                seen.add(id(node))
                pending.extend(node.args)
        elif node.is_Float:
            floats[node] = _sympy_float_meaning(node, what)
        elif node in _INFINITE and not (node is sp.oo and expr.has(sp.Sum, sp.Product, sp.Integral)):
            raise InputError(f"{what} is {brief(expr)}, which is not finite")
    return expr.xreplace(floats) if floats else expr


def _sympy_float_meaning(number: sp.Float, what: str) -> sp.Rational:
    if number._prec == 53 and 1e-300 < abs(number) < 1e300:
        return float_meaning(float(number))
    return to_expr(Decimal(str(number)), what)
