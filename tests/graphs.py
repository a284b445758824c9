"""Graphs that several test files use."""

import networkx as nx
import sympy as sp

import gert


def flow(branches):
    """From text such as "s>x a, x>t b"."""
    G = nx.MultiDiGraph()
    for branch in branches.split(", "):
        route, gain = branch.split(" ", 1)
        G.add_edge(*route.split(">"), weight=gain)
    return G


def same(result, expected):
    """Equality by sympy's own algebra, which shares no code with the solver."""
    return sp.cancel(result - (gert.parse(expected) if isinstance(expected, str) else expected)) == 0


def complete(count):
    """The complete digraph, with a symbol on each branch."""
    return nx.DiGraph([(i, j, {"weight": f"a{i}_{j}"}) for i in range(count) for j in range(count) if i != j])


def dual_mode(k, r, good, open_, short):
    """The plain chain of Agarwal and Mohan, with these branch attributes for the three outcomes."""
    G = nx.MultiDiGraph()
    states = [("S", 0, 0), *((f"O{i}", i, 0) for i in range(1, k)), *((f"H{j}", 0, j) for j in range(1, r))]
    for node, i, j in states:
        G.add_edge(node, "S", **good)
        G.add_edge(node, f"O{i + 1}", **open_)
        G.add_edge(node, f"H{j + 1}", **short)
    return G
