import pickle

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import gert
from gert.algebra.rational import RationalFunction
from gert.algebra.ring import Ring
from gert.algebra.symbols import Substitution

a, k, q, r, s, z = sp.symbols("a k q r s z")
w = sp.Symbol("w", positive=True)
of = RationalFunction.from_expr

coefficients = st.sampled_from(
    [1, -1, 2, -3, 10, sp.S.Half, -sp.S.Half, sp.Rational(2, 3), sp.Rational(1, 7)]
)
terms = st.builds(
    lambda c, xs: c * sp.Mul(*xs), coefficients, st.lists(st.sampled_from([a, q, w, z]), max_size=4)
)
polynomials = st.lists(terms, max_size=6).map(lambda xs: sp.Add(*xs))


def rebuilt(expr):
    return expr.func(*map(rebuilt, expr.args)) if expr.args else expr


@settings(max_examples=200)
@given(polynomials, polynomials.filter(lambda x: x != 0))
def test_results_are_built_as_sympy_would_build_them(top, bottom):
    assert of(top).expr == top
    result = of(top / bottom).expr
    assert result == rebuilt(result)
    assert sp.cancel(result - top / bottom) == 0
    assert sp.gcd(*sp.fraction(result)).is_number


@given(polynomials, polynomials.filter(lambda x: x != 0), polynomials, polynomials.filter(lambda x: x != 0))
def test_arithmetic_across_rings_agrees_with_sympy(a, b, c, d):
    x, y = of(a / b), of(c / d)
    assert sp.cancel((x + y).expr - (a / b + c / d)) == 0
    assert sp.cancel((x * y - 2).expr - (a * c / (b * d) - 2)) == 0
    assert pickle.loads(pickle.dumps(x)).expr == x.expr


@pytest.mark.parametrize(
    ("exprs", "generators"),
    [
        ([sp.exp(2 * s), sp.exp(3 * s)], {sp.exp(s)}),
        ([sp.exp(s / 2), sp.exp(s / 3)], {sp.exp(s / 6)}),
        ([sp.exp(-2 * s), sp.exp(-4 * s)], {sp.exp(-2 * s)}),
        ([sp.exp(a * s + s**2)], {sp.exp(a * s + s**2)}),
        ([sp.exp(a * s + s), sp.exp(s)], {sp.exp(a * s), sp.exp(s)}),
        ([(q * z) ** k, (q * z) ** (k - 1)], {(q * z) ** k, q, z}),
        ([(q * z) ** k, (q * z) ** (k - 1), q**k], {q**k, z**k, q, z}),
        ([(q * z) ** k, (a * z) ** r], {(q * z) ** k, (a * z) ** r}),
        ([sp.exp(s), sp.exp(10**7 * s)], {sp.exp(s), sp.exp(10**7 * s)}),
    ],
)
def test_related_powers_share_generators(exprs, generators):
    assert set(Ring(exprs).generators) == generators


bases = st.sampled_from(
    [q, q * z, 1 - q, q - 1, (1 - q) * z, (1 - q) * (1 - z), z / (1 - q), 6 * q, sp.S(4), sp.E]
)
exponents = st.sampled_from(
    [k, -k, 2 * k, k - 1, k + r, k / 2, k * r, sp.S.Half, sp.Rational(-3, 2), 2 * (k + 1) * r]
)


@settings(max_examples=150)
@given(st.lists(st.builds(sp.Pow, bases, exponents), min_size=2, max_size=4), st.sampled_from([0.3, 1.7]))
def test_taking_powers_apart_keeps_their_value(powers, size):
    expr = (powers[0] * powers[1] + 3) / (sp.Add(*powers) + 7)
    point = {q: size, z: size * 1.1, k: 1.37, r: 0.61}
    # A negative base under a fractional exponent is not real, and its branch is not promised.
    if all(x.subs(point).is_real for x in powers):
        assert complex(of(expr).expr.subs(point)) == pytest.approx(complex(expr.subs(point)), rel=1e-9)


def test_a_polynomial_in_many_symbols():
    xs = sp.symbols("x:120")
    expr = sp.Add(*(sp.Rational(i - 60, 7) * x**i * xs[i // 2] for i, x in enumerate(xs))) - 3
    assert of(expr).expr == expr


def test_symbols_match_by_name_and_keep_the_users_own():
    mine = sp.Symbol("q", positive=True)
    assert of(q + mine + sp.exp(q) - sp.exp(mine)).expr == 2 * mine


@pytest.mark.parametrize(
    "zero", [sp.sin(a) ** 2 + sp.cos(a) ** 2 - 1, (1 + sp.sqrt(2)) ** 2 - 3 - 2 * sp.sqrt(2)]
)
def test_a_denominator_that_is_zero_by_an_identity_is_refused(zero):
    with pytest.raises(gert.NoSolutionError):
        _ = of(1 / zero).expr


@pytest.mark.parametrize("expr", [z ** (10**12), (1 + q) ** 900_000, (1 + a + q + k + r + z) ** 500])
def test_huge_powers_are_refused(expr):
    with pytest.raises(gert.LimitError):
        of(expr)


def test_substitution():
    f = of(q * z / (1 - a * z))
    assert f.subs(Substitution(f.free_symbols, {"q": 0.5, a: "1/3"})).expr == 3 * z / (6 - 2 * z)
    assert f.subs(Substitution(f.free_symbols, {"q": "a", "a": "q"})).expr == a * z / (1 - q * z)
    with pytest.raises(gert.NoSolutionError, match="a = 1"):
        f.subs(Substitution(f.free_symbols, {"a": 1, "z": 1}))
    with pytest.raises(gert.UnknownNameError, match="did you mean 'q'"):
        Substitution(f.free_symbols, {"Q": 1})


@pytest.mark.parametrize("base", [q - 1, (1 - q) ** 2, q * (1 - q) * (1 - 2 * q)])
def test_half_of_a_whole_exponent_is_not_whole(base):
    m = sp.Symbol("m", integer=True)
    expr, point = base ** (m / 2) + (1 - q) ** m + (-1) ** m, {q: 5, m: 3}
    assert of(expr).expr.subs(point) == expr.subs(point)


def test_powers_of_zero_stay_as_they_are():
    expr = sp.S.Zero ** (k - 1) + 2 * sp.S.Zero**k
    assert [of(expr).expr.subs(k, value) for value in (1, 2)] == [1, 0]


def test_powers_of_two_symbols_of_one_name_join():
    assert of(w**k * sp.Symbol("w") ** k).expr == w ** (2 * k)
