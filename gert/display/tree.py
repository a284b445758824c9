"""A formula in the order of printing. sympy reorders and distributes whatever it holds, so it cannot serve."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

Factor: TypeAlias = tuple["sp.Expr | Sum | Product", sp.Expr]


@dataclass(frozen=True)
class Product:
    """A number times powers. `spread` keeps a fractional number out of the denominator."""

    number: Fraction
    factors: tuple[Factor, ...] = ()
    spread: bool = False

    def times(self, number: Fraction | int) -> "Product":
        return replace(self, number=self.number * number)


@dataclass(frozen=True)
class Sum:
    """Terms in order; `omitted` more are left out."""

    terms: tuple[Product, ...]
    omitted: int = 0

    def times(self, number: Fraction | int) -> "Sum":
        return self if number == 1 else Sum(tuple(term.times(number) for term in self.terms), self.omitted)

    def content(self) -> Fraction:
        """What to take out so that the sum starts with a plus and has no common whole factor."""
        if not self.terms:
            return Fraction(1)
        lead = self.terms[0].number
        if abs(lead) == 1:
            return lead
        if self.omitted:  # the terms that are left out need not share a factor
            return lead / abs(lead)
        numbers = [term.number for term in self.terms]
        size = Fraction(
            math.gcd(*(x.numerator for x in numbers)), math.lcm(*(x.denominator for x in numbers))
        )
        if size.denominator > 1 or not size:
            size = Fraction(1)
        return size if lead > 0 else -size


def is_decimal(number: Fraction, places: int = 12) -> bool:
    return 10**places % number.denominator == 0
