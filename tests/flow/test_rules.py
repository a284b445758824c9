"""One table of cases, run against Mason's rule and against elimination."""

import copy

import networkx as nx
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix

import gert
from tests.graphs import flow, same

both = pytest.mark.parametrize(
    "solve", [gert.transfer, lambda *a, **k: gert.mason(*a, **k).gain], ids=["transfer", "mason"]
)

CASES = [
    ("s>t a, s>t b", "a + b"),
    ("s>x 1, x>x a, x>x b, x>t c", "c/(1-a-b)"),
    ("s>x a, s>x b, x>s c, x>t d", "(a+b)d/(1-(a+b)c)"),
    ("s>t a, t>t b", "a/(1-b)"),
    ("s>t p, s>f q, f>f 1", "p"),
    ("s>t p, s>f q, f>g 1, g>f 1", "p"),
    ("s>t p, f>f 1, f>t q", "p"),
    ("s>x 1, x>x 1, y>y 1, x>y a, y>x b, y>t 1", "-1/b"),
    ("s>x I, x>t I", "I^2"),
    ("s>a E, a>b S, b>c N, c>d Q, d>e gamma, e>t lambda", "E S N Q gamma lambda"),
    ("s>t L1, s>s a", "L1/(1-a)"),
    ("t>s a", "0"),
    ("s>t a, s>t -a", "0"),
    ("s>x 0, x>x 1, x>t 1, s>t b", "b"),
    ("s>x exp(2s), x>x exp(3s)/2, x>t exp(-2s)", "2/(2 - exp(3s))"),
    ("s>s 1/(1+a), s>t a/(1+a)", "1"),
    ("s>x sqrt(2), x>s sqrt(2)/4, x>t sqrt(2)", "4"),
    # Agarwal and Mohan (2007), eq 2.
    ("s>X a1, X>t a2, X>Y a3, Y>X a4, Y>Y a5", "a1 a2 (1-a5)/(1 - a5 - a3 a4)"),
    # Mason (1956), figure 5a.
    (
        "s>2 1, 2>3 a, 3>4 b, 4>5 c, 2>5 d, 3>2 e, 4>3 f, 5>4 g, 5>t 1",
        "(a b c + d (1 - b f))/(1 - a e - b f - c g - d g f e + a e c g)",
    ),
    # Three feedback loops, of which two do not touch.
    (
        "s>1 1, 1>2 G1, 2>3 1, 3>4 G2, 4>5 1, 5>6 G3, 6>t 1, 5>2 -H2, 3>1 -H1, 6>4 -H3",
        "G1 G2 G3/(1 + G1 H1 + G2 H2 + G3 H3 + G1 G3 H1 H3)",
    ),
]


@both
@pytest.mark.parametrize(("branches", "expected"), CASES)
def test_known_transmittances(solve, branches, expected):
    assert same(solve(flow(branches), "s", "t"), expected)


@both
@pytest.mark.parametrize(
    ("branches", "culprit"),
    [
        ("s>x 1, x>x 1, x>t a", "'x'"),
        ("s>x 1, x>y a, y>x 1/a, y>t 1", "'[xy]'"),
        ("s>x 1, x>y sqrt(2), y>x sqrt(2)/2, y>t 1", "0"),
    ],
)
def test_a_zero_determinant_is_an_error(solve, branches, culprit):
    with pytest.raises(gert.NoSolutionError, match=culprit):
        solve(flow(branches), "s", "t")


@both
def test_lumping_does_not_hide_a_zero_determinant(solve):
    # All nodes of this ring are alike, and only the alternating mode is singular.
    G = nx.DiGraph([(i, (i + 1) % 10, {"weight": -1}) for i in range(10)])
    G.add_edges_from([(i, "t") for i in range(10)], weight=1)
    with pytest.raises(gert.NoSolutionError):
        solve(G, 0, "t")


@both
@pytest.mark.parametrize(
    ("graph", "sink", "message"),
    [
        (flow("s>sink a"), "snik", "did you mean 'sink'"),
        (flow("s>t a"), ("s", "t"), "a tuple is one node"),
        (nx.DiGraph([("s", "t")]), "t", "'s' -> 't' has no attribute 'weight'"),
        (nx.MultiDiGraph([("s", "t", {"wieght": 1})]), "t", "did you mean 'wieght'"),
        (nx.Graph([("s", "t", {"weight": 1})]), "t", "no direction"),
        (flow("s>t a+"), "t", "'s' -> 't'"),
        (nx.DiGraph([("s", "t", {"weight": [1]})]), "t", "'s' -> 't'"),
        (flow("s>t 1/((a+1)^2-a^2-2a-1)"), "t", "'s' -> 't'.*divides by zero"),
    ],
)
def test_bad_input_is_named(solve, graph, sink, message):
    with pytest.raises(gert.GertError, match=message):
        solve(graph, "s", sink)


@both
def test_nodes_of_any_kind_several_sinks_and_an_untouched_graph(solve):
    G = nx.DiGraph()
    G.add_weighted_edges_from([((0, 1), frozenset("a"), 0.1), ((0, 1), 7, "b"), (7, 7, 1 / 3)], weight="gain")
    before = copy.deepcopy(nx.to_dict_of_dicts(G))
    assert solve(G, (0, 1), frozenset("a"), weight="gain") == sp.Rational(1, 10)
    assert same(solve(G, (0, 1), {7, frozenset("a")}, weight="gain"), "1/10 + 3b/2")
    assert solve(G, 7, 7, weight="gain") == sp.Rational(3, 2)
    assert nx.to_dict_of_dicts(G) == before


@both
def test_results_carry_the_users_symbol(solve):
    p, G = sp.Symbol("p", positive=True), sp.Function("G")
    graph = nx.DiGraph([("s", "x", {"weight": "p"}), ("x", "t", {"weight": p * G(gert.s)})])
    assert solve(graph, "s", "t") == p**2 * G(gert.s)


def by_matrix(G, source, sink):
    """The entry of (I - A)^-1 on the nodes that lie on a walk, or None where it is singular."""
    A = {}
    for u, v, gain in G.edges(data="weight"):
        A[u, v] = sp.cancel(A.get((u, v), 0) + gert.parse(gain))
    H = nx.DiGraph([pair for pair, gain in A.items() if gain != 0])
    H.add_nodes_from([source, sink])
    live = sorted((nx.descendants(H, source) | {source}) & (nx.ancestors(H, sink) | {sink}))
    if not live:
        return 0
    M = DomainMatrix.from_Matrix(sp.Matrix([[int(u == v) - A.get((u, v), 0) for v in live] for u in live]))
    M = M.to_field().to_dense()
    return None if M.det() == 0 else M.inv().to_Matrix()[live.index(source), live.index(sink)]


GAINS = [["1", "-1", "1/2", "2"], ["1", "-1", "a", "1-a", "1/a"], ["1", "-1", "a", "b", "1-a", "a/(1+b)"]]


@st.composite
def multigraphs(draw):
    nodes, gains = st.integers(0, draw(st.integers(1, 4))), st.sampled_from(draw(st.sampled_from(GAINS)))
    G = nx.MultiDiGraph()
    G.add_nodes_from([0, 1])
    G.add_weighted_edges_from(draw(st.lists(st.tuples(nodes, nodes, gains), min_size=4, max_size=14)))
    return G


@settings(max_examples=250)
@given(multigraphs())
def test_mason_elimination_and_a_matrix_solve_agree(G):
    expected = by_matrix(G, 0, 1)
    if expected is None:
        for solve in (gert.mason, gert.transfer):
            with pytest.raises(gert.NoSolutionError):
                solve(G, 0, 1)
    else:
        assert gert.mason(G, 0, 1).gain == gert.transfer(G, 0, 1)
        assert same(gert.transfer(G, 0, 1), expected)
