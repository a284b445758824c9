"""A family of curves over parameters, for the plots of every kind of transform."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, Self, TypeVar

import sympy as sp

from gert.algebra.symbols import Substitution, key
from gert.algebra.values import to_expr
from gert.display.formulas import latex
from gert.errors import InputError, LimitError
from gert.transforms.arrays import as_array, is_sequence

MOST_CURVES = 200


class _Transform(Protocol):
    @property
    def parameters(self) -> tuple[sp.Symbol, ...]: ...

    def subs(self, mapping: Mapping[Any, Any], /) -> Self: ...


T = TypeVar("T", bound=_Transform)


def family(function: T, values: Mapping[str, Any]) -> list[tuple[str | None, T]]:
    """The label and the function of each curve: one for each combination of the values given as lists."""
    Substitution(function.parameters, dict.fromkeys(values, 0))  # refuses an unknown name
    choices = {
        name: [to_expr(x, f"the value of {name}") for x in as_array(given, name).flat]
        for name, given in values.items()
    }
    for name, options in choices.items():
        if not options:
            raise InputError(f"the list of values of {name} is empty")
    if math.prod(map(len, choices.values())) > MOST_CURVES:
        raise LimitError(f"a plot has at most {MOST_CURVES} curves; give fewer values, or use gert.sweep")
    varied = [name for name, given in values.items() if is_sequence(given)]
    members = []
    for combination in itertools.product(*choices.values()):
        point = dict(zip(choices, combination, strict=True))
        member = function.subs(point) if point else function
        if member.parameters:
            name = key(member.parameters[0])
            raise InputError(
                f"{', '.join(map(key, member.parameters))} must have a value to plot; "
                f"give one, or several, as in .plot({name}=[0.1, 0.2])"
            )
        label = ", ".join(f"${latex(sp.Symbol(name))} = {_shown(point[name])}$" for name in varied)
        members.append((label or None, member))
    return members


@contextmanager
def quiet_underflow() -> Iterator[None]:
    """A value too small for a float is 0 to the eye, so a plot need not warn of it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*too small for a float", RuntimeWarning)
        yield


def _shown(value: sp.Expr) -> str:
    if value.is_Rational and value.q not in (1, 3, 6, 7, 9) and 1e-300 < abs(value) < 1e300:
        mantissa, _, exponent = f"{float(value):.6g}".partition("e")
        if not exponent:
            return mantissa
        return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{int(exponent)}}}"
    return latex(value)
