"""A printed number, which is judged at the digits printed."""

from decimal import Decimal

import sympy as sp

from gert.algebra.parsing.nodes import Node, inside


def last_place(written: Node) -> sp.Rational | None:
    r"""The unit of the last digit of 0.950415, 4.05e-6 or ``4.05 \times 10^{-6}``; None for any other formula.

    A single digit, such as 0 or 1, is meant exactly.
    """
    written = _unsigned(written)[1]
    scale = 0
    if written.kind == "product" and len(written.parts) == 2 and written.parts[1].kind == "power":
        written, (ten, exponent) = written.parts[0], written.parts[1].parts
        sign, exponent = _unsigned(exponent)
        if ten.text != "10" or exponent.kind != "number" or not exponent.text.isdigit():
            return None
        scale = sign * int(exponent.text)
    if written.kind != "number" or (len(written.text) == 1 and not scale):
        return None
    return sp.Integer(10) ** (int(Decimal(written.text).as_tuple().exponent) + scale)


def _unsigned(written: Node) -> tuple[int, Node]:
    written = inside(written)
    return (-1, inside(written.parts[0])) if written.kind == "minus" else (1, written)


def rounded(value: sp.Rational, place: sp.Rational) -> sp.Rational:
    return sp.floor(value / place + sp.S.Half) * place


def shown(value: sp.Rational, place: sp.Rational) -> str:
    """`value`, rounded, with its last digit in that place."""
    count = rounded(value, place) / place
    exponent = Decimal(place.p).adjusted() - Decimal(place.q).adjusted()
    sign, digits, _ = Decimal(int(count)).as_tuple()
    return str(Decimal((sign, digits, exponent))).replace("E", "e")
