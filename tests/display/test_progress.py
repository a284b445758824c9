import io

import pytest

from gert.display import progress as module


class Terminal(io.StringIO):
    def isatty(self):
        return True


def output(monkeypatch, stream, patience):
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(module, "_PATIENCE", patience)
    with pytest.raises(KeyboardInterrupt), module.progress(10, "eliminating") as bar:
        bar.update(3)
        bar.update()
        raise KeyboardInterrupt
    return stream.getvalue()


def test_long_work_shows_a_bar_that_an_interrupt_wipes(monkeypatch):
    shown = output(monkeypatch, Terminal(), 0)
    assert "eliminating" in shown
    assert "3/10" in shown
    assert shown.endswith(" \r")


def test_short_work_and_pipes_stay_silent(monkeypatch):
    assert output(monkeypatch, Terminal(), 3600) == output(monkeypatch, io.StringIO(), 0) == ""
