import math
import pickle

import networkx as nx
import pytest
import sympy as sp

import gert
from tests.graphs import complete, flow, same

FIGURE = flow("s>2 1, 2>3 a, 3>4 b, 4>5 c, 2>5 d, 3>2 e, 4>3 f, 5>4 g, 5>t 1")


def test_the_working_of_masons_own_example():
    working = gert.mason(FIGURE, "s", "t")
    assert [(p.nodes, str(p.gain)) for p in working.paths] == [
        (("s", "2", "5", "t"), "d"),
        (("s", "2", "3", "4", "5", "t"), "a*b*c"),
    ]
    assert [str(loop.gain) for loop in working.loops] == ["a*e", "b*f", "c*g", "d*e*f*g"]
    assert working.nontouching(1) == tuple((loop,) for loop in working.loops)
    assert working.nontouching(2) == ((working.loops[0], working.loops[2]),)
    assert working.nontouching(3) == ()
    assert working.determinant == gert.parse("1 - a e - b f - c g - d e f g + a c e g")
    assert working.cofactors == (gert.parse("1 - b f"), 1)


def test_a_derivation_prints_substitutes_and_pickles():
    working = gert.mason(FIGURE, "s", "t")
    assert "2 -> 5 -> 4 -> 3 -> 2" in str(working)
    assert r"\Delta" in working.to_latex()
    assert repr(working) == "<Derivation with 2 paths and 4 loops>"
    assert len(working.subs(d=0).loops) == 3
    assert pickle.loads(pickle.dumps(working)).to_text() == working.to_text()


@pytest.mark.parametrize(("nodes", "loops"), [(4, 20), (5, 84), (6, 409)])
def test_complete_digraphs(nodes, loops):
    working = gert.mason(complete(nodes), 0, 1)
    assert len(working.loops) == loops
    # The determinant has one term for each permutation of the nodes.
    assert len(working.determinant.args) == math.factorial(nodes)
    assert working.gain == gert.transfer(complete(nodes), 0, 1)


def test_a_long_run_has_loops_that_all_touch():
    G = nx.DiGraph()
    for i in range(60):
        G.add_weighted_edges_from([(i, i + 1, "q z"), (i, 0, "p z")])
    working = gert.mason(G, 0, 60)
    assert (len(working.loops), working.nontouching(2)) == (60, ())
    assert same(working.gain, "(q z)^60 (1 - q z)/(1 - q z - p z (1 - (q z)^60))")


def ladder(count):
    G = nx.DiGraph()
    for i in range(count):
        G.add_weighted_edges_from([(i, (i, "a"), 1), (i, i + 1, 1), ((i, "a"), i + 1, 1)])
    return G


def walk(count):
    return nx.DiGraph(
        [(i, j, {"weight": sp.Rational(1, 3)}) for i in range(count) for j in (i + 1, max(i - 1, 0))]
    )


@pytest.mark.parametrize(
    ("graph", "sink", "limit"),
    [(ladder(12), 12, "paths"), (complete(7), 1, "loops"), (walk(5000), 5000, "sets")],
)
def test_past_a_limit_it_points_to_transfer(graph, sink, limit):
    with gert.limits(**{limit: 100}), pytest.raises(gert.LimitError, match=f"100 {limit}.*transfer"):
        gert.mason(graph, 0, sink)


def test_limits_are_checked_and_end_with_their_block():
    with pytest.raises(gert.UnknownNameError, match="'loops'"):
        gert.limits(loop=5)
    with pytest.raises(gert.InputError):
        gert.limits(loops=0)
    with gert.limits(loops=3), pytest.raises(gert.LimitError):
        gert.mason(FIGURE, "s", "t")
    assert len(gert.mason(FIGURE, "s", "t").loops) == 4
