import pytest
import sympy as sp
from matplotlib import pyplot

import gert
from gert.display.plots import Curve, plot_curves


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_axes_are_labelled_and_counts_have_whole_ticks():
    ax = plot_curves(
        [Curve([0, 1, 2], [1, sp.Rational(1, 2), 0])], xlabel="$n$", ylabel="$R(n)$", discrete=True
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$n$", "$R(n)$")
    assert list(ax.lines[0].get_ydata()) == [1, 0.5, 0]
    assert all(tick % 1 == 0 for tick in ax.get_xticks())


def test_a_second_call_on_the_same_axes_takes_the_next_style():
    ax = plot_curves([Curve([0, 1], [1, 2], "a")], xlabel="x", ylabel="y", mark=(1, 2, "best"))
    assert plot_curves([Curve([0, 1], [0, 3], "b")], ax=ax, xlabel="x", ylabel="y", log=True) is ax
    first, _, second = ax.lines
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()
    assert ([text.get_text() for text in ax.get_legend().get_texts()], ax.get_yscale()) == (["a", "b"], "log")


def test_a_large_family_names_its_first_and_last():
    ax = plot_curves([Curve([0, 1], [0, i], f"k = {i}") for i in range(50)], xlabel="x", ylabel="y")
    named = [text.get_text() for text in ax.get_legend().get_texts()]
    assert (len(ax.lines), len(named), named[0], named[-1]) == (50, 6, "k = 0", "k = 49")


def test_a_label_that_is_not_math_is_drawn_as_text():
    ax = plot_curves(
        [Curve([0, 1], [0, 1], r"$\nonsense$")], xlabel="from $5 to 10% of $6", ylabel=r"$\text{a}\&$"
    )
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == r"from \$5 to 10% of \$6"


@pytest.mark.parametrize(
    ("curves", "options", "message"),
    [
        ([], {}, "nothing to plot"),
        ([Curve([1], [sp.Symbol("p")])], {}, "only numbers"),
        ([Curve([1], [0])], {"log": True}, "log=False"),
        ([Curve([1], [1])], {"ax": "left"}, "Axes"),
    ],
)
def test_refusals_leave_no_figure(curves, options, message):
    with pytest.raises(gert.InputError, match=message):
        plot_curves(curves, xlabel="x", ylabel="y", **options)
    assert pyplot.get_fignums() == []
