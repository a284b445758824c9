"""gert derive, against published numbers and results worked by hand."""

import itertools
import shutil
import subprocess
from fractions import Fraction

import pytest

from tests.cli.shell import is_same, run, table

DUAL = "gert derive examples/dual_mode.csv"


def test_the_dual_mode_network_gives_the_published_reliability():
    status, out, err = run(f"{DUAL} --set q1=0.1 q2=0.1 --n 30")
    assert (status, err) == (0, "")
    assert "R(30) = 0.950415" in out
    assert "S -> O1 -> O2 -> open" in out
    assert out.isascii() and len(out.splitlines()) < 80 and max(map(len, out.splitlines())) <= 100


def test_the_dual_mode_network_agrees_with_enumeration():
    chance = {"g": Fraction(7, 10), "o": Fraction(1, 10), "s": Fraction(1, 5)}
    words = map("".join, itertools.product("gos", repeat=6))
    working = [word for word in words if "ooo" not in word and "sss" not in word]
    expected = sum(
        chance["g"] ** w.count("g") * chance["o"] ** w.count("o") * chance["s"] ** w.count("s")
        for w in working
    )
    found = run(f"{DUAL} --set q1=10% q2=2q1 --n 6 --json").json
    assert found["R"]["6"]["value"] == float(expected)
    assert found["F"]["6"]["value"] == float(1 - expected)
    assert (len(found["derivation"]["paths"]), len(found["derivation"]["loops"])) == (6, 17)
    assert found["derivation"]["nontouching"] == [[1, 4], [1, 9], [1, 10], [1, 15]]


def test_symbols_stay_symbols():
    found = run(f"{DUAL} --n 3 --json").json
    assert is_same(found["R"]["3"]["exact"], "1 - q1^3 - q2^3")
    assert found["parameters"] == ["q1", "q2"]


def test_small_values_keep_their_digits():
    found = run(f"{DUAL} --set q1=1e-6 q2=0 --n 100 1e30 --json --digits 8").json
    assert found["F"]["100"]["value"] == 9.7999903e-17
    assert isinstance(found["R"][str(10**30)]["value"], str)


def test_moments_of_a_timed_process():
    found = run("gert derive examples/rework.csv --json").json
    # A geometric number of reworks, of mean 1/3 and variance 4/9; each takes a time of mean 3 and variance 4.
    assert {name: x["exact"] for name, x in found["moments"].items()} == {
        "probability": "1",
        "mean_time": "6",
        "variance_time": "16/3",
        "mean_count": "4/3",
        "variance_count": "4/9",
    }
    assert found["by_end"]["scrapped"]["probability"]["exact"] == "1/15"


@pytest.mark.parametrize(
    ("rows", "flags", "kind", "W"),
    [
        ("s,t,a | t,t,b", "", "flow", "a/(1 - b)"),
        ("s,t,a | t,t,b", "--as network", "network", "a"),
        ("s,t,2 | s,s,-1", "", "flow", "1"),
        ("s,t,1/(1 + s)", "", "flow", "1/(1 + s)"),
        ("s,t,1 + s", "", "flow", "1 + s"),
        ("s,t,K/s", "", "flow", "K/s"),
        ("s,t,1/z", "", "flow", "1/z"),
        ("s,s,z | s,t,z", "", "flow", "z/(1 - z)"),
        ("s,s,a z | s,t,b z", "--set a=2", "flow", "b z/(1 - 2z)"),
        ("s,s,a z | s,t,b z", "--set z=1", "flow", "b/(1 - a)"),
        ("s,s,a z | s,t,b z", "", "network", "b z/(1 - a z)"),
        ("s,t,1/(1 - s)", "", "network", "1/(1 - s)"),
        ("s,t,p | s,f,1 - p | f,f,1 | t,t,1", "--to t", "network", "p"),
        ("x,t,b | s,x,a", "", "flow", "a b"),
        ("x,t,b | s,x,a", "--from x --set b=a a=b", "flow", "a"),
    ],
)
def test_weights_are_a_network_only_if_they_can_be_one(tmp_path, rows, flags, kind, W):
    found = run(f"gert derive FILE --json {flags}", table(tmp_path, "from,to,weight | " + rows)).json
    assert found["kind"] == kind
    assert is_same(found["W"], W)
    assert ("moments" in found) == (kind == "network")


def test_a_header_synonym_changes_nothing(tmp_path):
    outputs = {
        run("gert derive FILE --n 2", table(tmp_path, f"source,target,{name} | a,a,0.9z | a,b,0.1z")).out
        for name in ("weight", "gain", "rate", "probability")
    }
    assert len(outputs) == 1 and "R(2) = 0.81" in outputs.pop()


def test_the_tag_can_be_chosen(tmp_path):
    path = table(tmp_path, "from,to,p,count | s,s,1/2,x | s,t,1/2,y")
    assert "--tag" in run("gert derive FILE --n 1", path).err
    assert run("gert derive FILE --n 1 --tag x --json", path).json["R"]["1"]["value"] == 0.25


def test_past_the_limits_of_masons_rule_elimination_gives_w():
    whole = run(f"{DUAL} --json").json
    limited = run(f"{DUAL} --json --limit loops=5").json
    assert limited["derivation"] is None and limited["W"] == whole["W"]
    assert "elimination" in limited["notes"][0] and "--limit loops=" in limited["notes"][0]


def test_a_long_formula_is_abridged_unless_all_is_asked_for():
    abridged, whole = (run(f"{DUAL} --n 60 {flag}").out for flag in ("", "--full"))
    assert "--full" in abridged and "--full" not in whole and len(whole) > 2 * len(abridged)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(tmp_path):
    path = table(tmp_path, "from,to,p | a_b,50%,λ | a_b,x&y,1 - λ | 50%,x&y,1")
    lines = [
        f"{DUAL} --n 3",
        "gert derive examples/rework.csv --n 40",
        "gert derive FILE",
        "markov FILE --steady --n 2",
    ]
    results = [run(line + " --latex", path) for line in lines]
    assert [result.status for result in results] == [0] * 4
    body = "\n".join(result.out for result in results)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout[-500:]


def test_a_long_transmittance_does_not_cost_the_moments(tmp_path):
    rows = [f"{i},{i + 1},1/2,{time}" for i in range(12) for time in (0, f"a{i}")]
    path = table(tmp_path, " | ".join(["from,to,p,time", *rows, "12,0,1/2,0", "12,end,1/2,0"]))
    out = run("gert derive FILE --limit terms=1000", path)
    assert out.status == 0, out.err
    assert "No formula for W" in out.out and "mean time = a0 + a1 + a2" in out.out
