import math
from itertools import product

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from gert.budget import limits
from gert.errors import InputError, LimitError, NoSolutionError
from gert.transforms import GeneratingFunction
from tests.transforms.sequences import (
    CONSECUTIVE_3,
    RUN_OF_K,
    denominators,
    dual_mode,
    from_lists,
    long_division,
    numerators,
)

a, b, q = sp.symbols("a b q")


def test_known_coefficients():
    assert GeneratingFunction("1/(1-z-z^2)").coefficients(6) == [1, 1, 2, 3, 5, 8]
    assert GeneratingFunction(CONSECUTIVE_3).coefficient(5) == 1 - 3 * q**3 + 2 * q**4
    heads = GeneratingFunction("z^2/(4-2z-z^2)").coefficients(7)[2:]
    assert heads == [sp.Rational(x) for x in ("1/4", "1/8", "1/8", "3/32", "5/64")]
    assert GeneratingFunction("z/(1-z-z^2)").coefficient(5000) == sp.fibonacci(5000)


@given(numerators, denominators, st.integers(0, 120))
def test_numbers_agree_with_long_division(top, bottom, n):
    function, expected = from_lists(top, bottom), long_division(top, bottom, n + 1)
    assert function.coefficient(n) == expected[n]
    assert function.coefficients(n + 1) == expected


@pytest.mark.parametrize(
    "text",
    [
        "(1 + a z^5)/(1 - a z - z^2)",
        "(b + z)/(a - b z - z^3)",
        "1/(1 - a b z^2)",
        "z^2/(a (1 - z)^2)",
        "(1 + b z)^3/a",
    ],
)
@pytest.mark.parametrize("n", [0, 1, 2, 7, 40, 75])
def test_symbols_agree_with_numbers(text, n):
    function = GeneratingFunction(text)
    point = {x: {a: sp.Rational(3, 7), b: -2}[x] for x in function.parameters}
    assert function.coefficient(n).xreplace(point) == function.subs(point).coefficient(n)
    if n < 10:
        assert function.coefficients(n + 1)[n] == function.coefficient(n)


def test_dual_mode_by_enumeration():
    q1, q2 = sp.symbols("q1 q2")
    chance = {"g": 1 - q1 - q2, "o": q1, "s": q2}
    words = ("".join(word) for word in product("gos", repeat=5))
    total = sum(
        math.prod(chance[x] for x in word) for word in words if "oo" not in word and "sss" not in word
    )
    assert dual_mode(2, 3).coefficient(5) == sp.expand(total)


def test_short_answers_at_huge_n():
    n = 10**18
    assert GeneratingFunction("a/(1-z)^3").coefficient(n) == a * math.comb(n + 2, 2)
    assert GeneratingFunction("1/(1+z+z^2)").coefficient(n) == -1
    assert GeneratingFunction("1/(1-z^2/3)").coefficient(n + 1) == 0
    assert GeneratingFunction("1 + z/3").coefficient(n) == 0
    assert GeneratingFunction("1/(1-q z)").coefficient(10**5) == q ** (10**5)


@pytest.mark.parametrize(
    "text", ["1/(1-z-z^2)", "1/(1-z/3)", CONSECUTIVE_3, "a/(1-2z)", "1/(1-a z-b z^2)", "1/(a-z)"]
)
def test_long_answers_at_huge_n_are_refused(text):
    with pytest.raises(LimitError):
        GeneratingFunction(text).coefficient(10**18)


def test_a_symbolic_coefficient_is_refused_by_its_growth_before_the_work_is_done():
    with pytest.raises(LimitError, match="by its growth"):
        GeneratingFunction(CONSECUTIVE_3).coefficient(500_000)


def test_limits_can_be_moved_and_point_to_evaluate():
    with limits(digits=100), pytest.raises(LimitError, match="evaluate"):
        GeneratingFunction("1/(1-z/3)").coefficient(1000)
    with pytest.raises(LimitError):
        GeneratingFunction("1/(1-z-z^2)").coefficients(150_000)


def test_functions_that_are_not_rational():
    m = sp.Symbol("m")
    assert GeneratingFunction("exp(m (z - 1))").coefficient(4) == m**4 * sp.exp(-m) / 24
    assert GeneratingFunction("(1 - sqrt(1 - 4z))/(2z)").coefficients(9) == [sp.catalan(i) for i in range(9)]
    assert GeneratingFunction("1/(1 - sqrt(2) z)").coefficient(5) == 4 * sp.sqrt(2)
    with pytest.raises(InputError, match="give k a value"):
        GeneratingFunction(RUN_OF_K).coefficient(3)


def test_a_pole_at_0_has_no_series():
    with pytest.raises(NoSolutionError, match="no power series"):
        GeneratingFunction("1/(z (1 - z))").coefficient(0)


def test_slow_growth_at_a_high_degree_counts_as_work():
    with limits(work=1), pytest.raises(LimitError, match="work="):
        GeneratingFunction("1/(1 - z)^2000").coefficient(10**30)
