"""Generating functions from the literature, and coefficients found without the toolkit."""

from fractions import Fraction

import sympy as sp
from hypothesis import strategies as st

from gert.transforms import GeneratingFunction

z = sp.Symbol("z")
CONSECUTIVE_3 = "(1 - q^3 z^3)/(1 - z + (1 - q) q^3 z^4)"
RUN_OF_K = "(q z)^k (1 - q z)/(1 - z + (1 - q) z (q z)^k)"


def dual_mode(k, r):
    x, y = f"(q1 z)^{k}", f"(q2 z)^{r}"
    below = f"1 - z + (1 - q1) z {x} + (1 - q2) z {y} - (1 + (1 - q1 - q2) z) {x} {y}"
    return GeneratingFunction(f"(1 - {x}) (1 - {y})/({below})")


def long_division(top, bottom, count):
    found = []
    for n in range(count):
        known = sum(c * a for c, a in zip(bottom[1:], reversed(found), strict=False))
        found.append(((top[n] if n < len(top) else 0) - known) / Fraction(bottom[0]))
    return found


def from_lists(top, bottom):
    above, below = (sum(sp.Rational(c) * z**i for i, c in enumerate(part)) for part in (top, bottom))
    return GeneratingFunction(above / below)


_numbers = st.sampled_from([0, 0, 1, -1, 2, Fraction(1, 2), Fraction(-1, 3), Fraction(3, 10), Fraction(1, 9)])
numerators = st.lists(_numbers, min_size=1, max_size=7)
denominators = st.builds(
    lambda c, rest: [c, *rest], st.sampled_from([1, 1, -2, 3]), st.lists(_numbers, max_size=5)
)
