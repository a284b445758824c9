import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from gert.errors import InputError, LimitError, PrecisionError
from gert.transforms import GeneratingFunction
from tests.transforms.sequences import (
    CONSECUTIVE_3,
    denominators,
    dual_mode,
    from_lists,
    long_division,
    numerators,
)


def agrees(value, truth, digits=15):
    return abs(mpmath.mpf(value._mpf_) / truth - 1) < 10 ** (1 - digits) / 2


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(120):
        yield


def test_published_values():
    assert round(dual_mode(3, 3).subs(q1=0.1, q2=0.1).evaluate(30), 6) == sp.Float("0.950415", 6)
    down = GeneratingFunction(f"1/(1 - z) - {CONSECUTIVE_3}").subs(q=1e-6)
    assert str(down.evaluate(100, digits=8)) == "9.7999903e-17"
    run = GeneratingFunction("(z/2)^10 (1 - z/2)/(1 - z + (z/2)^11)/(1 - z)")
    assert str(run.evaluate(100)) == "0.0441372286404217"


@pytest.mark.parametrize("q", ["1/10", "1/1000000", "99/100", "exp(-1)"])
@pytest.mark.parametrize("n", [0, 3, 1000, 10**6, 10**18])
def test_against_powers_of_the_transition_matrix(q, n):
    x = mpmath.exp(-1) if "exp" in q else mpmath.mpf(q)
    step = mpmath.matrix([[1 - x, x, 0], [1 - x, 0, x], [1 - x, 0, 0]])
    value = GeneratingFunction(CONSECUTIVE_3).subs(q=q).evaluate(n, digits=40)
    assert isinstance(value, sp.Float)
    assert agrees(value, sum((step**n)[0, :]), 40)


@given(numerators, denominators, st.lists(st.integers(0, 400), min_size=1, max_size=30))
def test_arrays_hold_the_nearest_floats(top, bottom, indices):
    exact = long_division(top, bottom, max(indices) + 1)
    indices = [n for n in indices if exact[n] == 0 or 1e-300 < abs(exact[n]) < 1e300]
    expected = [float(exact[n]) for n in indices]
    np.testing.assert_allclose(from_lists(top, bottom).evaluate(indices), expected, rtol=3e-16, atol=0)


def test_repeated_poles():
    n = 10**18 + 1
    assert agrees(GeneratingFunction("1/(1 - z)^4").evaluate(n), math.comb(n + 3, 3))
    assert agrees(GeneratingFunction("1/(1 + z/3)^9").evaluate(n), -math.comb(n + 8, 8) * mpmath.mpf(3) ** -n)


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("1/(1 - z^2/3)", 10**18 + 1),
        ("1/(1 + z/3 + z^2/9)", 10**18 + 1),
        ("z^5/(1 - z/7)", 4),
        ("(1 - 2z/5)/(1 - z/3)^2", 5),
        ("1/(1 - exp(-1) z^2)", 10**18 + 1),
        ("1/(1 + exp(-1) z + exp(-2) z^2)", 5),
        ("0", 7),
        ("cos(z)", 7),
    ],
)
def test_exact_zeros(text, n):
    assert GeneratingFunction(text).evaluate(n).is_zero


def test_dominant_poles_that_cancel_in_one_class():
    n = 10**18 + 1
    assert agrees(GeneratingFunction("1/(1 - z^2/4) + 1/(1 - z/3)").evaluate(n), mpmath.mpf(3) ** -n)


def test_high_degrees():
    assert agrees(GeneratingFunction("z/(1 - z^5000/2)").evaluate(10**18 + 1), mpmath.mpf(2) ** (-2 * 10**14))
    with pytest.raises(LimitError, match="degree 20,000"):
        GeneratingFunction("1/(1 - z/2 - z^20000/2)").evaluate(10**18)


def test_poles_on_a_circle_that_never_repeat():
    n, angle = 10**18, mpmath.acos(mpmath.mpf(3) / 5)
    assert agrees(GeneratingFunction("(1 - 3z/5)/(1 - 6z/5 + z^2)").evaluate(n), mpmath.cos(n * angle))


def test_long_runs_and_shapes():
    function = GeneratingFunction("1/(1 - z)^2")
    np.testing.assert_array_equal(function.evaluate(range(25_000)), np.arange(1, 25_001))
    assert function.evaluate(np.array([[1e3, 0], [5, 5]])).tolist() == [[1001, 1], [6, 6]]
    assert function.evaluate(n for n in ("3", sp.Integer(1))).tolist() == [4, 2]
    assert function.evaluate([]).shape == (0,)


def test_the_range_of_floats():
    with pytest.warns(RuntimeWarning, match="n = 5000 is too small"):
        assert GeneratingFunction("1/(1 - z/2)").evaluate([1, 5000]).tolist() == [0.5, 0]
    with pytest.raises(PrecisionError, match="n = 5000 is too large"):
        GeneratingFunction("1/(1 - 2z)").evaluate([1, 5000])


def test_functions_that_are_not_rational():
    poisson = GeneratingFunction("exp(3 (z - 1))")
    assert agrees(poisson.evaluate(300), mpmath.exp(-3) * 3**300 / mpmath.factorial(300))
    assert agrees(GeneratingFunction("(1 - sqrt(1 - 4z))/(2z)").evaluate(200), int(sp.catalan(200)))
    assert agrees(GeneratingFunction("z^2 log(1 + z)").evaluate(6), -0.25)


def test_symbols_and_complex_numbers_are_refused():
    with pytest.raises(InputError, match="q must have a value"):
        GeneratingFunction(CONSECUTIVE_3).evaluate(5)
    with pytest.raises(InputError, match="real"):
        GeneratingFunction(1 / (1 - sp.I * sp.Symbol("z"))).evaluate(1)
