"""Where the nodes go. Graphviz does the work, from left to right; it sees only numbers and sizes."""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from gert.display.diagrams.diagram import Diagram
from gert.display.diagrams.geometry import Route

_INCH = 72


def rankings(diagram: Diagram) -> list[tuple[int, ...]]:
    """A few ways to give each node a column, likeliest first. No one way suits chains and lattices alike."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(diagram.vertices)))
    graph.add_edges_from((a.tail, a.head) for a in diagram.arrows if a.tail != a.head)
    starts = [node for node in graph if diagram.vertices[node].start]
    roots = starts + sorted(graph, key=lambda node: graph.in_degree(node) > 0)
    nearest, ends_last = _by_distance(graph, roots)
    found = [
        nearest,
        _by_longest_path(graph, _depth_first(graph, roots, reverse=False)),
        ends_last,
        _by_longest_path(graph, _depth_first(graph, roots, reverse=True)),
        _by_longest_path(graph, sorted(graph, key=lambda node: node not in starts)),
    ]
    return list(dict.fromkeys(tuple(ranks[node] for node in graph) for ranks in found))


def _depth_first(graph: nx.DiGraph, roots: list[int], reverse: bool) -> list[int]:
    rooted = nx.DiGraph([(-1, root) for root in roots])
    rooted.add_edges_from(list(graph.edges)[:: -1 if reverse else 1])
    return list(nx.dfs_postorder_nodes(rooted, -1))[-2::-1]


def _by_longest_path(graph: nx.DiGraph, order: list[int]) -> dict[int, int]:
    ranks: dict[int, int] = {}
    for node in order:
        ranks[node] = max((ranks[before] + 1 for before in graph.pred[node] if before in ranks), default=0)
    return ranks


def _by_distance(graph: nx.DiGraph, roots: list[int]) -> Iterator[dict[int, int]]:
    """By the fewest steps from the start; then again, with each dead end after all that lead to it."""
    ranks: dict[int, int] = {}
    for root in roots:
        if root not in ranks:
            ranks = nx.single_source_shortest_path_length(graph, root) | ranks
    yield ranks
    dead_ends = [node for node in graph if graph.pred[node] and not graph.succ[node]]
    yield ranks | {node: max(ranks[before] for before in graph.pred[node]) + 1 for node in dead_ends}


def _graphviz(halves: list[complex], gap: float) -> Any:
    import pygraphviz

    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir="LR", nodesep=gap / _INCH)
    for node, half in enumerate(halves):
        width, height = 2 * half.real / _INCH, 2 * half.imag / _INCH
        graph.add_node(node, label="", shape="box", fixedsize="true", width=width, height=height)
    return graph


def _point(text: str) -> complex:
    return complex(*map(float, text.split(",")[-2:]))


def heights(diagram: Diagram, ranks: tuple[int, ...], halves: list[complex], gap: float) -> list[float]:
    """The height of each node in its column. Branches that return or skip will bend, and get no say."""
    graph = _graphviz(halves, gap)
    pairs = dict.fromkeys((arrow.tail, arrow.head) for arrow in diagram.arrows)
    steps = [(u, v) for u, v in pairs if ranks[v] == ranks[u] + 1]
    graph.add_edges_from(steps)
    for rank in sorted(set(ranks)):
        graph.add_subgraph([node for node, own in enumerate(ranks) if own == rank], rank="same")
    graph.layout("dot")
    return [_point(graph.get_node(node).attr["pos"]).imag for node in range(len(ranks))]


def splines(
    diagram: Diagram, halves: list[complex], is_round: bool, labels: list[complex]
) -> tuple[list[complex], list[Route], list[complex]]:
    """Graphviz's own centres of nodes, routes and centres of labels, for graphs too tangled for simple arcs."""
    graph = _graphviz(halves, 20)
    graph.graph_attr.update(ranksep=0.35, nslimit=2, nslimit1=2, mclimit=0.3)
    for node in graph.nodes() if is_round else ():
        node.attr["shape"] = "circle"
    # Left to itself, Graphviz breaks cycles depth first, which makes many more columns and takes far longer.
    ranks = rankings(diagram)[0]
    left = {arrow.tail for arrow in diagram.arrows if arrow.tail != arrow.head}
    last = [node for node in range(len(halves)) if node not in left]
    graph.add_subgraph(last, rank="sink")
    ends = [sorted((a.tail, a.head), key=lambda v: (v in last, ranks[v], v)) for a in diagram.arrows]
    for key, (pair, half) in enumerate(zip(ends, labels, strict=True)):
        size = f'width="{2 * half.real + 8:.0f}" height="{2 * half.imag + 8:.0f}"'
        blank = f'<<table cellpadding="0" cellspacing="0" fixedsize="true" {size}><tr><td></td></tr></table>>'
        graph.add_edge(*pair, key=str(key), arrowhead="none", label=blank)
    graph.layout("dot")
    routes, spots = [], []
    for key, (pair, arrow) in enumerate(zip(ends, diagram.arrows, strict=True)):
        edge = graph.get_edge(*pair, str(key)).attr
        points = tuple(map(_point, edge["pos"].replace("\\\n", "").split()))
        routes.append(Route(points if pair[0] == arrow.tail else points[::-1]))
        spots.append(_point(edge["lp"]))
    return [_point(graph.get_node(node).attr["pos"]) for node in range(len(halves))], routes, spots
