"""Numbers whose digits are all correct: ball arithmetic, at rising precision."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq
from mpmath.libmp import dps_to_prec, from_man_exp, mpf_pos, to_str

from gert.algebra.sizes import allow_printing
from gert.algebra.values import to_expr, to_integer
from gert.errors import InputError, LimitError, PrecisionError, UnsupportedError, brief

MOST_DIGITS = 10_000
_GUARD_BITS = 24

_METHODS = {
    sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan", sp.atan: "atan",
    sp.asin: "asin", sp.acos: "acos", sp.sinh: "sinh", sp.cosh: "cosh", sp.tanh: "tanh",
    sp.gamma: "gamma", sp.erf: "erf", sp.erfc: "erfc",
}  # fmt: skip
_FUNCTIONS: dict[Any, Callable[..., acb]] = {
    sp.Abs: lambda x: acb(abs(x)),
    sp.factorial: lambda x: (x + 1).gamma(),
    sp.binomial: lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
    sp.floor: lambda x: acb(x.real.floor(), x.imag.floor()),
    sp.ceiling: lambda x: acb(x.real.ceil(), x.imag.ceil()),
}


def check_digits(digits: object) -> int:
    """`digits` as a whole number within the limit."""
    count = to_integer(digits, "digits", 1)
    if count > MOST_DIGITS:
        raise LimitError(f"digits may be at most {MOST_DIGITS:,}, not {count:,}")
    return count


def certified(
    compute: Callable[[], arb | acb], digits: int = 15, *, what: str = "the value", most_bits: int = 1 << 16
) -> sp.Float:
    """Run `compute` at doubling FLINT precision until its ball fixes that many digits of a real number.

    An exact 0 is recognised only as a ball of radius 0, so callers settle it by exact means where they can.
    """
    digits = check_digits(digits)
    needed = dps_to_prec(digits) + _GUARD_BITS
    precision = needed + 50
    while True:
        with ctx.workprec(precision):
            value = compute()
            if isinstance(value, acb):
                if not value.imag.contains(0):
                    raise InputError(f"{what} is not a real number: it is about {value.str(6, radius=False)}")
                # An imaginary part that is not yet pinned down counts as error.
                value = value.real + arb(0, value.imag.abs_upper())
        if value.is_finite() and value.rel_accuracy_bits() >= needed:
            return to_float(value, digits)
        if precision >= max(most_bits, 4 * needed):
            raise PrecisionError(
                f"{what} could not be fixed to {digits} digits with {precision:,} bits of working precision; "
                f"it lies in {value.str(5)}"
            )
        precision *= 2


def to_float(value: arb, digits: int) -> sp.Float:
    """The midpoint of a ball as a sympy Float that prints as its correct rounding to that many digits."""
    mantissa, exponent = value.mid().man_exp()
    precision = dps_to_prec(digits)
    allow_printing(precision + 200)
    exact = from_man_exp(int(mantissa), int(exponent), precision + 64, "n")
    wanted = to_str(exact, digits)
    # The nearest binary number can lie across a decimal rounding boundary; then its neighbour is right.
    candidates = [mpf_pos(exact, precision, rounding) for rounding in "nfc"]
    best = next((x for x in candidates if to_str(x, digits) == wanted), candidates[0])
    return sp.Float._new(best, precision, zero=False)


@contextmanager
def series_length(length: int) -> Iterator[None]:
    """FLINT cuts every power series at a length that is global, like its precision."""
    before, ctx.cap = ctx.cap, length
    try:
        yield
    finally:
        ctx.cap = before


def ball(expr: sp.Expr, values: Mapping[str, arb | acb] | None = None) -> acb:
    """An enclosure of `expr` at FLINT's current precision; `values` gives its symbols, by name."""
    if expr.is_Rational:
        return acb(fmpq(expr.p, expr.q))
    if expr.is_Float:
        return ball(to_expr(expr))
    if expr.is_Symbol:
        if values is None or expr.name not in values:
            raise InputError(f"the symbol {expr.name} has no value; give it one with .subs")
        return acb(values[expr.name])
    if expr.is_Pow and expr.exp.is_Integer:
        return ball(expr.base, values) ** int(expr.exp)
    args = [ball(arg, values) for arg in expr.args if isinstance(arg, sp.Expr)] if _is_known(expr) else []
    if expr.is_Add:
        return sum(args[1:], args[0])
    if expr.is_Mul:
        for factor in args[1:]:
            args[0] *= factor
        return args[0]
    if expr.is_Pow:
        return args[0] ** args[1]
    if expr.func in _METHODS and len(args) == 1:
        return getattr(args[0], _METHODS[expr.func])()
    if expr.func in _FUNCTIONS:
        return _FUNCTIONS[expr.func](*args)
    constants = {sp.pi: acb.pi, sp.E: lambda: acb(1).exp(), sp.I: lambda: acb(0, 1)}
    if expr in constants:
        return constants[expr]()
    raise UnsupportedError(f"there is no certified way to evaluate {brief(expr)}")


def _is_known(expr: sp.Expr) -> bool:
    return bool(expr.is_Add or expr.is_Mul or expr.is_Pow or expr.func in _METHODS or expr.func in _FUNCTIONS)
