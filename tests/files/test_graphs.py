"""GraphML and node-link JSON, as networkx writes them."""

import json

import networkx as nx
import pytest
import sympy as sp

import gert


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


WRITERS = [
    graphml,
    lambda graph: ('<?xml version="1.0" encoding="utf-8"?>' + graphml(graph)).encode("utf-16"),
    lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    lambda graph: json.dumps(nx.node_link_data(graph, edges="links")).encode("utf-8-sig"),
]


@pytest.mark.parametrize("write", WRITERS)
def test_weights_of_mixed_types(read, write):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(
        [(0, 0, 0.1), (0, "é", "a*z"), (0, "é", 2), (0, "é", 1.125), ("é", 0, 1e-20)]
    )
    graph.add_node("alone")
    found = read(write(graph))
    assert list(found) == ["0", "é", "alone"]
    assert gert.transfer(found, "0", "é") == gert.transfer(graph, 0, "é")


@pytest.mark.parametrize("write", WRITERS)
def test_gert_attributes(read, write):
    graph = nx.DiGraph()
    graph.add_edge("s", "s", p=0.5, time="Uniform(1, 3)", count="z", label="again")
    graph.add_edge("s", "t", p=0.5)
    network = gert.Network(read(write(graph)), "s")
    assert (network.mean(), network.counts().mean()) == (2, 1)


@pytest.mark.parametrize("write", WRITERS)
def test_broken_graphs_are_refused(read, write):
    with pytest.raises(gert.GertError, match="no direction"):
        read(write(nx.Graph([("s", "t", {"weight": 1})])))
    with pytest.raises(gert.GertError, match=r"edge 2.*'weight' is empty"):
        read(write(nx.DiGraph([("s", "t", {"weight": 1}), ("t", "u", {})])))
    with pytest.raises(gert.GertError, match="two nodes are named '1'"):
        read(write(nx.DiGraph([(1, "1", {"weight": 1})])))
    with pytest.raises(gert.GertError, match="broken"):
        read(write(nx.DiGraph([("s", "t", {"weight": 1})]))[:-4])


GRAPHML = """<graphml><key id="w" for="edge" attr.name="gain"><default>2</default></key><graph>
<edge id="e" source="s" target="t"/><edge id="e" source="s" target="t"><data key="w">{}</data></edge>
</graph></graphml>"""


def test_graphml_defaults_and_repeated_ids(read):
    assert gert.transfer(read(GRAPHML.format("a")), "s", "t") == sp.Symbol("a") + 2


def test_entities_are_refused(read, tmp_path):
    (tmp_path / "other.txt").write_text("7")
    for declaration in ('"7"', f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"'):
        with pytest.raises(gert.GertError, match="entities"):
            read(f"<!DOCTYPE graphml [<!ENTITY e {declaration}>]>" + GRAPHML.format("&e;"))


def test_json_lists_and_tables(read):
    edge = {"source": [0, 1], "target": [1, 1], "time": {"1": 0.5, "3": 0.5}, "count": ["y", "z"]}
    assert list(read(json.dumps({"links": [edge]})).edges(data=True)) == [
        ("(0, 1)", "(1, 1)", {"time": gert.Discrete({1: 0.5, 3: 0.5}), "count": ["y", "z"]})
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"nodes": []}', "edges"),
        ('{"edges": [1]}', "edge 1"),
        ('{"edges": [{"weight": 1}]}', "source"),
        ('{"edges": [{"source": 0, "target": 1, "p": 1, "p": 0}]}', "twice"),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1, "p": 1}]}', "not among"),
        ("[" * 100_000, "nested"),
    ],
    ids=range(6),
)
def test_broken_json_is_refused(read, text, message):
    with pytest.raises(gert.GertError, match=message):
        read(text)
