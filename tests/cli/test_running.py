"""A command ends with its output or with one line, never with a traceback."""

import os
import subprocess
import sys

import pytest

from tests.cli.shell import ROOT, run, table

DUAL = "gert derive examples/dual_mode.csv"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gert", "gert --help"),
        ("gert derive", "FILE is missing"),
        ("markov", "FILE is missing"),
        ("gert derive nowhere.csv", "nowhere.csv: there is no such file"),
        (f"{DUAL} --to opn", "did you mean 'open'"),
        (f"{DUAL} --set q1", "q=0.1"),
        (f"{DUAL} --set q3=1", "no parameter 'q3'"),
        (f"{DUAL} --set q1=0,1", "decimal point"),
        (f"{DUAL} --set q1=0.1 q1=0.2", "already"),
        (f"{DUAL} --set q1=0.9 q2=0.2", "S -> S"),
        (f"{DUAL} --set 'q1=1\n+'", "cannot read"),
        (f"{DUAL} --n -1", "whole number"),
        (f"{DUAL} --n 1e5000", "100 digits"),
        (f"{DUAL} --limit loop=1", "did you mean 'loops'"),
        (f"{DUAL} --limit terms=2", "--limit terms=N"),
        (f"{DUAL} --json --latex", "not allowed"),
        ("gert derive examples/feedback.csv", "--to"),
        ("gert derive examples/feedback.csv --to out --n 3", "probability model"),
        ("markov examples/repairable.csv --t 1", "--to"),
        ("markov examples/repairable.csv --to none --t 1", "--set lambda="),
        ("markov examples/repairable.csv --to none --n 1", "--t"),
        ("markov examples/rework.csv", "gert derive"),
    ],
)
def test_bad_input_gives_one_line(line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("rows", "mend"),
    [
        ("from;to;weight | s;t;1,234", "--decimal ','"),
        ("from,to,p,tmie | s,t,1,2", "--column 'tmie=time'"),
        ("from,to,p,tmie | s,t,1,2", "--ignore 'tmie'"),
    ],
)
def test_the_mend_that_a_message_names_works(tmp_path, rows, mend):
    path = table(tmp_path, rows)
    assert mend in run("gert derive FILE", path).err
    assert run(f"gert derive FILE {mend}", path).status == 0


def test_notes_stay_out_of_the_output(tmp_path):
    result = run("gert derive FILE --json", table(tmp_path, "from,to,weight,cost | s,t,a,3"))
    assert (result.json["W"], result.err) == ("a", "gert: note: ignored the column 'cost'\n")


@pytest.mark.parametrize(
    "line", ["gert --help", "gert derive --help", "gert verify -h", "markov -h", "gert --version"]
)
def test_help(line):
    status, out, err = run(line)
    assert (status, err) == (0, "") and line.split()[0] in out


@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2), (ZeroDivisionError, 70)]
)
def test_whatever_stops_the_work_gives_one_line(monkeypatch, error, status):
    def stop(*arguments, **options):
        raise error

    monkeypatch.setattr("gert.cli.options.read_network", stop)
    result = run(DUAL)
    assert (result.status, result.err.count("\n")) == (status, 1)


def test_an_ascii_terminal(tmp_path):
    command = [sys.executable, "-m", "markov", table(tmp_path, "from,to,rate | up,défaut,λ")]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"MTTF = 1/\u03bb" in done.stdout


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe otherwise")
def test_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", *DUAL.split()]
    done = subprocess.run(command, cwd=ROOT, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
