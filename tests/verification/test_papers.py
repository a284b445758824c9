"""The five papers: what holds as printed, and one test for each row of docs/errata.md."""

from itertools import pairwise, product
from math import floor, prod

import networkx as nx
import pytest
import sympy as sp
from scipy.optimize import linprog

from gert.algebra.parsing import parse, parse_latex
from gert.systems import consecutive, consecutive_dfm
from gert.verification import verify
from markov import CTMC

THREE_STATES = "p + q1 + q2 = 1"
DENOMINATOR = (
    r"1 - \zeta + (1 - q_1) \zeta (q_1 \zeta)^k + (1 - q_2) \zeta (q_2 \zeta)^r"
    r" - (1 + p \zeta) (q_1 \zeta)^k (q_2 \zeta)^r"
)
EQ_9 = (
    r"W_{DFM}^{k, r}(0, \zeta) = \frac{(q_1 \zeta)^k (1 - (q_2 \zeta)^r) (1 - q_1 \zeta)"
    r" + (q_2 \zeta)^r (1 - (q_1 \zeta)^k) (1 - q_2 \zeta)}{" + DENOMINATOR + r"} \quad (9)"
)
EQ_10 = (
    r"R_{k,r}(0, \zeta) = \sum_{n=0}^{\infty} R_{k,r}(n) \zeta^n"
    r" = \frac{(1 - (q_1 \zeta)^k) (1 - (q_2 \zeta)^r)}{" + DENOMINATOR + r"} \quad (10)"
)
EQ_14_MIDDLE = (
    r"\frac{(q_1z)^3(1+q_2z+(q_2z)^2)+(q_2z)^3(1+q_1z+(q_1z)^2)}"
    r"{(1-q_1z)(1-q_2z)-pz(1-(q_1z)^3)(1-(q_2z)^3)-(q_1z)(q_2z)(1-(q_1z)^2)(1-(q_2z)^2)}"
)
EQ_14_LAST = (
    r"\frac{(q_1z)^3(1-(q_2z)^3)(1-q_1z)+(q_2z)^3(1-(q_2z)^3)(1-q_2z)}"
    r"{1-z+(1-q_1)z(q_1z)^3+(1-q_2)z(q_2z)^3-(1+pz)(q_1z)^3(q_2z)^3}"
)
EQ_16 = (
    r"$$W_{DFM}^{k,r}(s) = \frac{(W_1(s))^k (1 - W_1(s)) (1 - (W_2(s))^r)"
    r" + (W_2(s))^r (1 - W_2(s)) (1 - (W_1(s))^k)}"
    r"{(1 - W_1(s)) (1 - W_2(s)) - W_3(s) (1 - (W_2(s))^r) (1 - (W_1(s))^k)"
    r" - W_1(s) W_2(s) (1 - (W_1(s))^{k-1}) (1 - (W_2(s))^{r-1})} \quad (16)$$"
)
TIMED_STEPS = [
    rf"W_{i}(s) = \frac{{{rate}}}{{\lambda + \lambda_1 + \lambda_2}}"
    r" \left(1 - \frac{s}{\lambda + \lambda_1 + \lambda_2} \right)^{-1}"
    for i, rate in enumerate([r"\lambda_1", r"\lambda_2", r"\lambda"], 1)
]
R = sp.Rational


def value(formula, **values):
    return formula.subs({sp.Symbol(name): R(str(x)) for name, x in values.items()})


def only_repair(claim, truth, **options):
    verdict = verify(claim, truth, **options)
    assert verdict.status == "refuted"
    [repair] = verdict.repairs
    return repair.expr


def chance(event, n, **states):
    """By enumeration of all states of n like components."""
    return sum(
        prod(R(str(states[x])) for x in line) for line in product(states, repeat=n) if event("".join(line))
    )


class TestAgarwalMohan:
    def test_eqs_9_and_10_hold_for_every_k_and_r(self):
        system = consecutive_dfm("k", "r")
        assert verify(EQ_9, system.W(), given=THREE_STATES).status == "proved"
        assert verify(EQ_10, system.R(), given=THREE_STATES).status == "proved"
        assert verify(EQ_9, system.R(), given=THREE_STATES).status == "refuted"

    def test_eq_11_holds(self):
        sums = (
            r"pz (1 + \sum_{i=1}^{k-1} x^i) (1 + \sum_{j=1}^{r-1} y^j)"
            r" + xy (\sum_{i=0}^{k-2} x^i) (\sum_{j=0}^{r-2} y^j)"
        )
        closed = r"\frac{pz(1-x^k)(1-y^r) + xy(1-x^{k-1})(1-y^{r-1})}{(1-x)(1-y)}"
        assert verify(closed, sums).status == "proved"

    def test_eq_16_holds_for_every_k_and_r(self):
        # Each step lasts an exponential time, whose MGF takes the place of z.
        total = parse("lambda + lambda1 + lambda2")
        steps = {
            "q1": parse("lambda1") / total,
            "q2": parse("lambda2") / total,
            "z": total / (total - parse("s")),
        }
        W = consecutive_dfm("k", "r").W().expr.xreplace({parse(x): step for x, step in steps.items()})
        assert verify(EQ_16, W, given=TIMED_STEPS).status == "proved"
        slip = verify(EQ_16.replace("^{r-1}", "^{r+1}"), W, given=TIMED_STEPS)
        assert any(x.description.endswith("becomes 1 - (W2(s))**(r - 1)") for x in slip.repairs)

    def test_eq_3_has_the_sign_that_gives_minus_the_mean(self):
        printed = parse_latex("e^{-sa}")
        assert value(printed.diff("s"), s=0, a=1) == -1

    def test_eq_14_middle_line(self):
        verdict = verify(EQ_14_MIDDLE, consecutive_dfm(3, 3).W(), given=THREE_STATES)
        assert (verdict.status, verdict.index) == ("refuted", 4)
        assert value(parse_latex(EQ_14_MIDDLE), p=0.7, q1=0.1, q2=0.2, z=1) == R(25, 18)
        mended = "(1-q_1z)(1-q_2z)" + EQ_14_MIDDLE
        assert verify(mended, consecutive_dfm(3, 3).W(), given=THREE_STATES).status == "proved"

    def test_eq_14_last_line(self):
        W = consecutive_dfm(3, 3).W()
        right = parse_latex(EQ_14_LAST.replace("(q_2z)^3(1-(q_2z)^3)", "(q_2z)^3(1-(q_1z)^3)"))
        assert only_repair(EQ_14_LAST, W, given=THREE_STATES) == right
        assert verify(EQ_14_LAST, W, given=THREE_STATES).index == 6
        assert verify("0.99385", EQ_14_LAST, given="p = 0.7, q1 = 0.1, q2 = 0.2, z = 1").status == "checked"

    def test_table_2(self):
        mean = consecutive_dfm(5, 7, "0.1", "0.2").W().mean()
        assert only_repair("51975", mean) == 51974
        assert verify("51974.45", mean)


class TestChanChanLin:
    def test_the_polynomial_of_the_example(self):
        printed, truth = "1 - 5q^2 + 4q^3 + 3p^4 - 4q^5 + q^6", consecutive(2).reliability(6)
        assert only_repair(printed, truth, given="p + q = 1") == truth
        assert value(parse(printed), p=1, q=0) == 4

    def test_the_lower_bound_of_the_example(self):
        by_eq_4_1 = r"\prod_{j=1}^{5} (1 - q^2)"
        assert only_repair("(1 - q^2)^3", by_eq_4_1) == parse("(1 - q^2)^5")
        assert (
            value(parse("(1 - q^2)^3"), q=0.5)
            == R(27, 64)
            > consecutive(2, "1/2").reliability(6)
            == R(21, 64)
        )

    def test_eq_4_4_for_a_short_line(self):
        k, n = 2, 4
        down = [chance(lambda x, j=j: "ff" in x and x.count("f") == j, n, g=0.5, f=0.5) for j in range(n + 1)]
        assert 1 - down[k] - down[k + 1] - down[n - 1] - down[n] == R(1, 4)
        assert consecutive(k, "1/2").reliability(n) == R(1, 2)

    def test_table_1(self):
        assert only_repair("4.053116e-6", consecutive(2, "0.99").reliability(6)) == R("3.979801e-6")


class TestJainSharmaPundhir:
    @staticmethod
    def chain(rates):
        return CTMC(nx.DiGraph((j, j + 1, {"weight": rate}) for j, rate in enumerate(rates)), 0)

    def test_eq_8_ends_the_chain_too_soon(self):
        N, K, Y = 2, 1, 1
        machines = self.chain([N, N, N - 1])
        assert machines.mttf([N - K + 1]) == 1
        assert machines.mttf([N + Y - K + 1]) == 2

    def test_eq_17_must_depend_on_j(self):
        machines = self.chain([1, 1, 1])
        assert verify("t exp(-t)", machines.probability([1])).status == "proved"
        assert verify("t^2 exp(-t)/2", machines.probability([2])).status == "proved"


class TestHsiehChen:
    @staticmethod
    def least_k(cuts, last_dummy):
        """The optimum of the relaxed programme, over Y[1..n+1] and k, or None."""
        size = cuts[-1][1] + 1

        def row(first, last):
            return [int(first <= j <= last) for j in range(1, size + 1)] + [-1]

        gaps = [(a, d) for (a, _), (c, d) in pairwise(cuts) if c - a >= 2]
        result = linprog(
            [0] * size + [1],
            A_ub=[row(a + 1, d) for a, d in gaps],
            b_ub=[a - d for a, d in gaps],
            A_eq=[row(a, last_dummy(a, b)) for a, b in cuts],
            b_eq=[a - b - 1 for a, b in cuts],
        )
        return result.fun if result.success else None

    def test_the_upper_limit_of_eq_4(self):
        cuts = [(1, 3), (3, 4)]
        assert self.least_k(cuts, lambda a, b: b - a + 2) is None
        assert self.least_k(cuts, lambda a, b: b + 1) == pytest.approx(3)

    def test_the_programme_can_miss_the_least_k(self):
        cuts = [(1, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 8), (8, 10)]
        assert self.least_k(cuts, lambda a, b: b + 1) == pytest.approx(4)
        line = [1, 2, 3, 4, None, 5, 6, None, 7, 8, 9, 10]
        windows = [set(line[i : i + 3]) - {None} for i in range(len(line) - 2)]
        minimal = {(min(x), max(x)) for x in windows if not any(y < x for y in windows)}
        assert minimal == set(cuts)


def works(k, n, qo, qs):
    """The reliability of a k-out-of-n system with two failure modes."""
    states = {"g": 1 - R(str(qo)) - R(str(qs)), "o": qo, "s": qs}
    return chance(lambda x: x.count("s") < k and x.count("o") <= n - k, n, **states)


class TestPham:
    def test_eq_2_11(self):
        printed = r"F_s(m) = 1 - (1 - q_s^m)^m"
        assert only_repair(printed, "1 - (1 - qs^n)^m") == parse("1 - (1 - qs^n)^m")
        assert value(parse_latex(printed), qs=0.5, m=2) == R(7, 16)
        assert chance(lambda x: "s" in x, 2, s=0.5, g=0.5) == R(3, 4)

    def test_theorem_2(self):
        cost = parse("n + 1500*0.1^n + 300 (1 - 0.9^n)")
        assert min(range(1, 60), key=lambda n: value(cost, n=n)) == 2
        assert verify("1.73", "log(0.9/0.1 * 1500/300)/log(0.9/0.1)")

    def test_table_2_1(self):
        h = r"q_o^n \left[ \frac{1 - q_o}{q_s} \frac{c_1}{c_2} - \left( \frac{1 - q_s}{q_o} \right)^n \right]"
        assert only_repair("-0.504", h, given="n = 5, qo = 0.3, qs = 0.1, c1 = 1500, c2 = 300") == R("-0.505")

    def test_the_short_form_of_eq_2_35(self):
        printed = parse("1 - (1 - qs) - qo")
        assert value(printed, qo=0.1, qs=0.2) == R(1, 10)
        assert works(1, 1, 0.1, 0.2) == R(7, 10)

    def test_the_tie_of_theorem_11(self):
        assert verify("2", "1 + log(0.9/0.1)/log(0.9/0.1)").status == "proved"
        assert [works(1, n, 0.1, 0.1) for n in (1, 2, 3)] == [R("0.8"), R("0.8"), R("0.728")]

    def test_the_bound_on_the_best_threshold(self):
        assert max((1, 2), key=lambda k: works(k, 2, 0.1, 0.2)) == 2 > 2 * 0.9

    def test_lemma_1(self):
        assert value(parse_latex(r"\sum_{i=0}^1 \binom{2}{i} p^i (1-p)^{2-i}"), p=0.5) == R(3, 4)
        assert verify("0.564", r"\sqrt{\frac{n}{2\pi m(n-m)}}", given="n = 2, m = 1")

    def test_theorem_14(self):
        # No n past 3 can win: the cost of (1, 1) is 3.
        pairs = [(k, n) for n in range(1, 4) for k in range(1, n + 1)]
        k, n = min(pairs, key=lambda pair: pair[1] + 10 * (1 - works(*pair, 0.1, 0.1)))
        assert verify("1/2", "log(0.9/0.1)/log(0.81/0.01)").status == "proved"
        assert (k, n) == (1, 1) and floor(n / 2) == 0

    CONVERTERS = parse("pc pm1 (1 - A^(n-1))/(1 - A) + pc A^(n-1)")

    def test_the_switch_in_eq_2_47(self):
        detected = R("0.8") * R("0.1") + R("0.2") * R("0.95")
        at_2 = [value(self.CONVERTERS, pc=0.8, pm1=0.9, n=2, A=A) for A in (detected, detected * R("0.9"))]
        assert at_2 == [R("0.936"), R("0.9144")]

    def test_the_best_number_of_converters(self):
        def cost(n):
            return (
                R("2.5") * n
                + R("3.5") * (n - 1)
                + 1200 * (1 - value(self.CONVERTERS, pc=0.8, pm1=0.9, A=0.243, n=n))
            )

        assert verify("3.21", "log(6/(1200*0.8*(0.243 + 0.9 - 1)))/log(0.243) + 1")
        assert min(range(1, 30), key=cost) == 4
        assert verify("83.86", cost(3)) and verify("81.75", cost(4))
