import pytest
import sympy as sp
from hypothesis import given, settings

from gert.algebra.symbols import n
from gert.errors import InputError, UnsupportedError
from gert.transforms import GeneratingFunction
from tests.transforms.sequences import (
    CONSECUTIVE_3,
    denominators,
    dual_mode,
    from_lists,
    long_division,
    numerators,
)

a, p, q = sp.symbols("a p q")


def near(value, truth, tolerance=1e-20):
    return abs(sp.N(value, 30) - sp.N(truth, 30)) <= tolerance * max(abs(truth), 1)


@settings(max_examples=25)
@given(numerators, denominators)
def test_closed_form_and_recurrence_give_every_coefficient(top, bottom):
    function, expected = from_lists(top, bottom), long_division(top, bottom, 14)
    formula, rule = function.closed_form(), function.recurrence()
    assert all(near(formula.subs(n, i), expected[i]) for i in (0, 1, 2, 5, 9))
    terms = list(rule.initial)
    while len(terms) < 14:
        terms.append(sum(c * terms[-j] for j, c in enumerate(rule.coefficients, 1)))
    assert terms == expected


@pytest.mark.parametrize(
    "text",
    [
        CONSECUTIVE_3,
        "1/(1 - a z - q z^2)^2",
        "1/(1 + a z + z^2/q)",
        "(1 + z^4)/((1 - a z)^3 (1 - r z))",
        "z^7/(1 + z + z^2)^2",
        "z^5/(1 - z - z^3)^2",
        "1/((1 - sqrt(2) z)(1 - a z))",
        "a + z^3",
    ],
)
def test_symbols_and_repeated_poles(text):
    function = GeneratingFunction(text)
    point = {x: sp.Rational(i + 1, 7) for i, x in enumerate(function.parameters)}
    formula = function.closed_form().subs(point)
    assert all(near(formula.subs(n, i), x) for i, x in enumerate(function.subs(point).coefficients(10)))


def test_forms_are_those_of_a_textbook():
    assert GeneratingFunction("1/(1 - a z)^2").closed_form() == (n + 1) * a**n
    assert GeneratingFunction("1/(1 + z^2)").closed_form() == sp.cos(sp.pi * n / 2)
    assert GeneratingFunction("q z/(1 - p z)").closed_form() == sp.Piecewise(
        (0, n < 1), (q * p ** (n - 1), True)
    )


def test_recurrence_of_a_consecutive_system():
    rule = GeneratingFunction(CONSECUTIVE_3).recurrence()
    assert (rule.order, rule.start, rule.initial) == (3, 3, (1, 1, 1))
    assert rule.coefficients == (1 - q, q * (1 - q), q**2 * (1 - q))
    assert repr(rule).startswith("a(n) = (1 - q)*a(n - 1) + q*(1 - q)*a(n - 2)")
    assert r"(n \ge 3)" in rule.to_latex()
    assert GeneratingFunction("(1 + z^4)/(1 - a z)").recurrence().equation.lhs == sp.Function("f")(n)
    assert len(repr(GeneratingFunction("1/(1 - z/2)^60").recurrence())) < 600


@pytest.mark.parametrize(
    "text",
    [
        "1/(1 - z - z^2)",
        "1/(1 + z - z^2)",
        "z^4/((1 - z)^2 (1 + z)(2 - z))",
        "(1 + z)/(1 - z^2 - z^4)",
        "(1 + 2z + 5z^2)/(1 - z^3 - z^9)",
        "1/((1 - z)(1 - 6z/5 + z^2)(3 - z))",
        "1/(1 - z - z^3)^2",
        "1/((1 - exp(-1) z)(1 - z/2))",
    ],
)
def test_asymptotic_is_exponentially_close(text):
    function = GeneratingFunction(text)
    formula = function.asymptotic()
    for i in (300, 301, 302):
        assert near(formula.subs(n, i) / function.evaluate(i, 30), 1, 1e-15)


def test_a_dominant_pair_of_complex_roots():
    function = GeneratingFunction("1/(1 + z^2 + z^3/2)")
    formula = function.asymptotic()
    roots = {root: root.eval_approx(30) for root in formula.atoms(sp.CRootOf)}
    assert len(roots) == 2
    assert near(formula.xreplace(roots).subs(n, 300) / function.evaluate(300, 30), 1)


def test_asymptotic_leaves_out_the_other_poles():
    assert GeneratingFunction("1/(1 - z^2) + 1/(1 - z/3)").asymptotic() == (1 + (-1) ** n) / 2
    assert GeneratingFunction("1/(1 - z) + 1/(1 + (1 - 10^-60) z)").asymptotic() == 1
    assert GeneratingFunction("1 + z").asymptotic() == 0
    R = dual_mode(3, 3).subs(q1=0.1, q2=0.2)
    assert len(R.asymptotic().atoms(sp.CRootOf)) == 1
    assert near(R.asymptotic().subs(n, 10**9) / R.evaluate(10**9, 30), 1)


def test_asymptotic_with_symbols():
    cases = GeneratingFunction("1/(1 - a z) + 1/(1 - z)").asymptotic()
    assert [cases.subs(a, x) for x in (2, sp.S.Half, -1)] == [2**n, 1, 1 + (-1) ** n]
    with pytest.raises(UnsupportedError, match="give q a value"):
        GeneratingFunction(CONSECUTIVE_3).asymptotic()


@pytest.mark.parametrize("method", ["closed_form", "asymptotic", "recurrence"])
def test_refusals(method):
    with pytest.raises(InputError, match="parameter n collides"):
        getattr(GeneratingFunction("1/(1 - n z)"), method)()
    with pytest.raises(UnsupportedError, match="rational"):
        getattr(GeneratingFunction("exp(z)"), method)()
