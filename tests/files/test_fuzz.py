"""Any file gives a graph or a GertError, and any table that is written comes back."""

import csv
import io
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gert

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::UnicodeWarning")

SAMPLES = [
    b'from,to,p,time,count\ns,s,0.5,"Uniform(1, 3)",z\ns,t,50%,{1: 0.5, 2: 0.5},\n',
    b"sep=;\nTitle\nsource;target;rate\n1;2;1.234,5\n2;1;2 lambda\n",
    b'{"nodes": [{"id": 1}, {"id": [2]}], "links": [{"source": 1, "target": [2], "time": {"1": 1}}]}',
    b'<?xml version="1.0" encoding="utf-8"?><graphml><key id="p" attr.type="int"><default>1</default></key>'
    b'<graph><edge source="s" target="t"><data key="p">0</data></edge></graph></graphml>',
]
PIECES = [
    *',;\t|"\n\r#()[]{}:%=^/-.<>&0159 szeλ²\0',
    "from",
    "to",
    "weight",
    "mgf",
    "Gamma(",
    "e999",
    "null",
    "1/0",
]


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        piece = draw(st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=2))
        data = data[:at] + piece + data[at + draw(st.integers(0, 3)) :]
    return data


@settings(max_examples=400)
@given(damaged() | st.binary() | st.text())
def test_any_file_gives_a_graph_or_a_refusal(read, content):
    with suppress(gert.GertError):
        graph = read(content)
        assert graph.number_of_edges() > 0
        assert all(type(node) is str and node for node in graph)


names = st.from_regex(r'[a-cé0-9][a-cé0-9,;"_]{0,4}', fullmatch=True)


@given(
    st.lists(st.tuples(names, names, st.integers(0, 999)), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_is_written_comes_back(read, edges, separator, mark, encoding):
    text = io.StringIO()
    rows = [(u, v, f"0{mark}{n:03d}") for u, v, n in edges]
    csv.writer(text, delimiter=separator).writerows([("from", "to", "weight"), *rows])
    found = read(text.getvalue().encode(encoding)).edges(data="weight")
    assert sorted((u, v, Fraction(w.p, w.q)) for u, v, w in found) == sorted(
        (u, v, Fraction(n, 1000)) for u, v, n in edges
    )
