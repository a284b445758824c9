import re

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gert.algebra.parsing import parse
from gert.errors import NoSolutionError, ParseError
from gert.transforms import GeneratingFunction
from gert.verification import verify


@pytest.mark.parametrize(
    ("claim", "truth", "words"),
    [
        ("(1 - q^2)(1 - q)", "(1 - p^2)(1 - q)", "write p for q"),
        ("(1 - q^2)^3", "(1 - q^2)^5", "write 5 for 3"),
        ("1 + 12q + q^2", "1 + 437q + q^2", "write the coefficient 437 for 12"),
        ("1/(1 - 0.25q)", "1/(1 - 0.52q)", "write the coefficient"),
        ("1 - q + q^2", "1 - 7q + q^2", "add the coefficient 7"),
        ("p/(1 + q)", "p/(1 - q)", "flip a sign"),
        ("p/(q - 1)", "p/(1 - q)", "flip a sign"),
        ("exp(a t)", "exp(-a t)", "flip a sign"),
        ("1 - p q", "1 - p q^k", "add the exponent k"),
        ("1 - q^k", "1 - q^(k-1)", "for k"),
        ("1 - q^(k+1)", "1 - q^(k-1)", "flip a sign"),
        ("sum(q^i, i, 1, k)", "sum(q^i, i, 0, k)", "write 0 for 1"),
        ("sum(q^k, i, 0, k)", "sum(q^i, i, 0, k)", "write i for k"),
        ("x/(1 - x)", "z/(1 - z)", "write z for x throughout"),
    ],
)
@pytest.mark.parametrize("read", [str, parse])
def test_a_single_edit_is_found(claim, truth, words, read):
    repairs = verify(read(claim), truth).repairs
    assert any(sp.simplify(repair.expr - parse(truth)) == 0 for repair in repairs)
    assert read is parse or any(words in repair.description for repair in repairs)


def test_text_is_edited_as_written_not_as_sympy_gathers_it():
    assert verify("(1 - q)(1 - q)", "(1 - p)(1 - q)").repairs[0].expr == parse("(1 - p)(1 - q)")


@pytest.mark.parametrize(
    ("claim", "truth", "ending"),
    [
        ("1 - 2q^2 + q^4", "1 - 2q^2 + q^3", "1 - 2*q**2 + q**4 becomes 1 - 2*q**2 + q**3"),
        ("a - (b - c)", "a - b - c", "a - (b - c) becomes a - (b + c)"),
        ("a - (b + c)", "a + b + c", "a - (b + c) becomes a + (b + c)"),
        (r"\frac{a}{2(b+b)}", "a/(2(b + a))", "a/(2*(b + b)) becomes a/(2*(a + b))"),
        ("2^(k - 1)", "2^(k + 1)", "2**(k - 1) becomes 2**(k + 1)"),
        ("R(n) = 3R(n-1)", GeneratingFunction("1/(1 - 2z)"), "3*R(n - 1) becomes 2*R(n - 1)"),
    ],
)
def test_a_repair_quotes_the_claim_as_it_was_written(claim, truth, ending):
    assert any(repair.description.endswith(": " + ending) for repair in verify(claim, truth).repairs)


def test_a_recurrence_is_not_repaired_by_making_it_say_nothing():
    assert verify("R(n) = R(n-1)", GeneratingFunction("1/(1 - z) + z^9")).repairs == ()


def test_a_repair_gives_the_position_in_the_text():
    claim = r"\frac{1 - q^3}{1 - p^3 + q}"
    [repair] = verify(claim, "(1 - q^3)/(1 - q^3 + q)").repairs
    assert f"at position {claim.index('p')}:" in repair.description


def test_a_limit_of_a_product_that_is_written_out():
    [repair] = verify(r"\prod_{j=1}^3 (1 - q_j)", "(1 - q1)(1 - q2)").repairs
    assert repair.expr == parse("(1 - q1)(1 - q2)")


def test_a_recurrence_is_repaired():
    R, n = sp.Function("R"), sp.Symbol("n")
    for claim in ("R(n) = R(n-1) + R(n-3)", "R_n = R_{n-1} + R_{n-3}", sp.Eq(R(n), R(n - 1) + R(n - 3))):
        repairs = verify(claim, GeneratingFunction("1/(1 - z - z^2)")).repairs
        assert [repair.expr for repair in repairs] == [R(n - 1) + R(n - 2)]


@pytest.mark.parametrize(("claim", "truth"), [("1 + 2q + 3q^2", "1 + 3q + 2q^2"), ("min(n, 40)", "n")])
def test_an_edit_that_fits_only_the_counterexample_is_no_repair(claim, truth):
    assert verify(claim, truth).repairs == ()


TRUE_FORMULAS = [
    ("1 - 5*q^2 + 4*q^3 + 3*q^4 - 4*q^5 + q^6", "p^6 + 6*p^5*q + 10*p^4*q^2 + 4*p^3*q^3"),
    ("(1 - (q*z)^k)/(1 - z + p*q^k*z^(k + 1))", "(1 - q^k*z^k)/((1 - q*z) - p*z*(1 - q^k*z^k))"),
    ("(1 - q^k)^r - (1 - p^k)^r", "(1 - q^k)^r - (1 - (1 - q)^k)^r"),
    ("p*z/(1 - q*z) + 1*z^1 - z", "1 - (1 - z)/(1 - q*z)"),
]
SWAPS = {**dict.fromkeys("pqz", "pqz"), **dict.fromkeys("kr", "kr"), **dict.fromkeys("+-", "+-")}
SWAPS |= dict.fromkeys("123456", "123456")


@st.composite
def edited_formulas(draw):
    formula, truth = draw(st.sampled_from(TRUE_FORMULAS))
    place = draw(st.sampled_from([m.start() for m in re.finditer("[-+a-z1-6]", formula)]))
    return formula[:place] + draw(st.sampled_from(SWAPS[formula[place]])) + formula[place + 1 :], truth


def is_equal(first, second):
    """By sympy's polynomials, for several pairs of sizes."""
    k, r, p, q = sp.symbols("k r p q")
    gap = (first - second).subs(p, 1 - q)
    return all(sp.cancel(gap.subs({k: i, r: j})) == 0 for i, j in [(1, 2), (2, 1), (3, 2)])


@settings(max_examples=40)
@given(edited_formulas())
def test_an_edit_is_proved_only_if_it_is_equal_and_is_otherwise_undone(pair):
    claim, truth = pair
    try:
        verdict = verify(claim, truth, given="p + q = 1")
    except (ParseError, NoSolutionError):
        assume(False)
    assert verdict.status == ("proved" if is_equal(parse(claim), parse(truth)) else "refuted")
    if verdict.status == "refuted":
        assert (parse(claim) - parse(truth)).subs(verdict.counterexample) != 0
        assert verdict.repairs
        assert all(is_equal(repair.expr, parse(truth)) for repair in verdict.repairs)
