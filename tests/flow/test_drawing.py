import copy
import itertools
import pickle

import networkx as nx
import numpy as np
import pygraphviz
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.patches import Circle, PathPatch

import gert
from gert.display.diagrams import layout
from gert.display.diagrams.diagram import HIGHLIGHTS
from tests.display.tex import AWKWARD_NAMES, complaints, needs_pdflatex
from tests.graphs import complete, flow

GRAPHS = {
    "dual mode": flow(
        "S>S p z, S>O1 x, S>H1 y, O1>S p z, O1>O2 x, O1>H1 y, O2>S p z, O2>O3 x, O2>H1 y, "
        "H1>S p z, H1>O1 x, H1>H2 y, H2>S p z, H2>O1 x, H2>H3 y"
    ),
    "feedback": flow("1>2 1, 2>3 a, 3>4 b, 4>5 c, 2>5 d, 3>2 e, 4>3 f, 5>4 g, 5>6 1"),
    "parallel": flow("s>t a, s>t b, s>t lambda/(lambda - s), t>s c, t>t d, t>t exp(2s)"),
    "complete": complete(4),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def lines(figure):
    return [patch for patch in figure.axes[0].patches if isinstance(patch, PathPatch)]


def assert_no_collisions(figure, node_count):
    """By the pixels that matplotlib reports, not by the layout's own sums."""
    figure.canvas.draw()
    ax = figure.axes[0]
    boxes = [
        text.get_window_extent().shrunk(0.8, 0.5).anchored("C", text.get_window_extent()) for text in ax.texts
    ]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())
    ink = ax.transData.transform(np.concatenate([line.get_path().vertices for line in lines(figure)]))
    assert [box.count_contains(ink) for box in boxes] == [0] * len(boxes)
    assert len(boxes) > node_count


@pytest.mark.parametrize("name", GRAPHS)
def test_every_branch_is_drawn_and_nothing_collides(name):
    G = GRAPHS[name]
    figure = gert.draw(G, start=[])
    assert len(lines(figure)) == len(texts(figure)) - len(G) == G.number_of_edges()
    assert_no_collisions(figure, len(G))


@pytest.mark.parametrize("most_arcs", [0, 100])
def test_each_branch_runs_from_its_tail_to_its_head(monkeypatch, most_arcs):
    monkeypatch.setattr(layout, "_MOST_ARCS", most_arcs)
    G = GRAPHS["feedback"]
    figure = gert.draw(G, start=[], ends=[])
    centres = np.array([patch.center for patch in figure.axes[0].patches if isinstance(patch, Circle)])

    def nearest(point):
        return list(G)[np.linalg.norm(centres - point, axis=1).argmin()]

    assert [tuple(map(nearest, line.get_path().vertices[[0, -1]])) for line in lines(figure)] == list(
        G.edges()
    )
    assert (centres[:, 0].argmin(), centres[:, 0].argmax()) == (0, 5)


def test_small_axes_get_small_type():
    figure, axes = pyplot.subplots(1, 2, figsize=(5, 2), dpi=200)
    assert gert.draw(GRAPHS["feedback"], ax=axes[0]) is figure
    assert_no_collisions(figure, 6)
    assert axes[0].texts[0].get_fontsize() < 8


def test_paths_and_loops_are_highlighted_each_in_its_colour():
    G = GRAPHS["feedback"]
    derivation = gert.mason(G, "1", "6")
    figure = gert.draw(G, highlight=[derivation.paths[0], derivation.loops[1]])
    colours = [to_hex(line.get_edgecolor()).upper() for line in lines(figure)]
    assert (colours.count(HIGHLIGHTS[0]), colours.count(HIGHLIGHTS[1])) == (3, 2)
    path = derivation.paths[0]
    assert len({gert.to_dot(G, highlight=same) for same in (path, [path], path.nodes, list(path.nodes))}) == 1


def test_start_and_ends_are_marked():
    marked = pygraphviz.AGraph(gert.to_dot(flow("s>x a, x>x b, x>t c, t>t 1")))
    assert [node for node in marked if node.attr["style"]] == ["s"]
    assert [node for node in marked if node.attr["peripheries"]] == ["t"]


def test_gert_attributes_are_labels():
    G = nx.DiGraph()
    G.add_edge("a", "b", p=0.9, time=gert.Exponential("mu"), count="z")
    G.add_edge("a", "c", p=0.1, mgf="exp(s)", count=["y", "z"])
    G.add_edge("b", "c", time=2)
    G.add_edge("c", "d")
    read = pygraphviz.AGraph(gert.to_dot(G))
    labels = [edge.attr["label"] for edge in read.edges()]
    assert labels == ["(0.9*z, Exponential(mu))", "0.1*y*z*exp(s)", "(1, 2)", ""]
    assert texts(gert.draw(G, weight="p"))[4:] == ["$0.9$", "$0.1$"]
    assert texts(gert.draw(G, weight=None)) == list("abcd")
    assert texts(gert.Network(G, "a").draw())[4] == r"$\dfrac{0.9 \mu z}{\mu - s}$"


def awkward():
    G = nx.path_graph(AWKWARD_NAMES, nx.DiGraph)
    nx.set_edge_attributes(
        G, dict(zip(G.edges, itertools.cycle(['50% & "$x$" \\', "binomial(n, 2)"]), strict=False)), "weight"
    )
    return G


@pytest.mark.filterwarnings("ignore:Glyph")
def test_any_name_is_drawn_as_it_is(tmp_path):
    figure = gert.draw(awkward())
    figure.savefig(tmp_path / "graph.pdf")
    assert {"a_b", "$5", r"\input{x}", "1", "'1'"} <= set(texts(figure))


def test_graphviz_reads_the_dot_of_any_names():
    G = awkward()
    read = pygraphviz.AGraph(gert.to_dot(G))
    assert (read.number_of_nodes(), read.number_of_edges()) == (len(G), len(G) - 1)


@needs_pdflatex
def test_tikz_compiles(tmp_path, monkeypatch):
    pictures = [
        gert.to_tikz(GRAPHS["parallel"], highlight=[["s", "t"], ["s", "t", "s"]]),
        gert.to_tikz(awkward()),
    ]
    monkeypatch.setattr(layout, "_MOST_ARCS", 0)
    pictures.append(gert.to_tikz(GRAPHS["parallel"]))
    found = complaints("\n".join(pictures), tmp_path, ("amsmath", "tikz"))
    assert [line for line in found if not line.startswith("Overfull")] == []


def test_the_graph_is_left_alone_and_the_figure_pickles():
    G = GRAPHS["parallel"]
    before = copy.deepcopy(G)
    figure = gert.draw(G)
    assert nx.utils.graphs_equal(G, before)
    assert texts(pickle.loads(pickle.dumps(figure))) == texts(figure)


def test_a_lone_node_is_drawn():
    assert texts(gert.draw(nx.empty_graph(1, nx.DiGraph))) == ["0"]


@pytest.mark.parametrize(
    ("G", "options", "error", "message"),
    [
        (nx.path_graph(121, nx.DiGraph), {}, gert.LimitError, "at most 120 and 300"),
        (nx.DiGraph(), {}, gert.InputError, "no nodes"),
        (nx.Graph([(0, 1)]), {}, gert.InputTypeError, "DiGraph"),
        (flow("start>t a"), {"start": "strat"}, gert.UnknownNameError, "did you mean 'start'"),
        (flow("s>t a"), {"highlight": ["s", "x"]}, gert.UnknownNameError, "highlighted node 'x'"),
        (flow("s>t a"), {"weight": "wieght"}, gert.UnknownNameError, "did you mean 'weight'"),
    ],
)
def test_refusals_leave_no_figure(G, options, error, message):
    with pytest.raises(error, match=message):
        gert.draw(G, **options)
    assert pyplot.get_fignums() == []


def test_dot_has_no_limit():
    assert gert.to_dot(nx.path_graph(2000, nx.DiGraph)).count("->") == 1999


def test_a_notebook_shows_each_figure_once(monkeypatch, request):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = [
        "import gert, networkx as nx; G = nx.DiGraph([(0, 1)]); gert.draw(G)",
        "figure = gert.draw(G)",
        "import matplotlib.pyplot as plt; gert.draw(G, ax=plt.subplots()[1])",
        "import io; figure.savefig(io.BytesIO())",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=str(request.config.rootpath))
    shown = [sum("image/png" in output.get("data", ()) for output in cell.outputs) for cell in notebook.cells]
    assert shown == [1, 1, 1, 0]
