"""Numbers, durations and tags in cells."""

import pytest

import gert
import markov


def weights(read, *cells, separator=";", header="weight", **options):
    rows = [("from", "to", header), *(("s", "t", f'"{cell}"') for cell in cells)]
    graph = read("\n".join(map(separator.join, rows)), **options)
    return [weight for *_, weight in graph.edges(data="weight")]


def branch(read, cell, column="time", separator=";"):
    return read(f"from,to,{column}\ns,t,".replace(",", separator) + cell)["s"]["t"][0][column]


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("0,125", "1/8"),
        ("0.125", "1/8"),
        ("1,5E-03", "3/2000"),
        ("12,5 %", "1/8"),
        ("(1 - 5%) z", "19 z/20"),
        ("1 - 0,1 q", "1 - q/10"),
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1,234,567", "1234567"),
        ("1\u202f234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("1 1/2", "3/2"),
        ("−0,5", "-1/2"),
        ("min(0,5; a)", "min(1/2, a)"),
        ("binomial(5, 2)", "10"),
        ("0.12345678901234567890123", "0.12345678901234567890123"),
    ],
)
def test_numbers_as_people_write_them(read, cell, meant):
    assert weights(read, cell) == [gert.parse(meant)]


@pytest.mark.parametrize(
    "cell",
    [
        *("1,234", "1.234", "2*1,500", "1,2,3", "max(1,5, 2)"),
        *("02-Jan", "Jan-02", "01. Feb", "1/2/2024", "2024-01-02", "01.02.2024", "2:30"),
        *("N/A", "NaN", "inf", "TRUE", "#DIV/0!", "3 days", "0.001/hour"),
    ],
)
def test_what_could_be_misread_is_refused(read, cell):
    with pytest.raises(gert.GertError, match="row 2: column 'weight'"):
        weights(read, cell)


def test_other_cells_or_the_option_settle_the_decimal_mark(read):
    small = gert.parse("1.234")
    assert weights(read, "1,234", "0,5")[0] == weights(read, "1.234", "0.5")[0] == small
    assert weights(read, "1.234", separator=",") == weights(read, "1,234", decimal=",") == [small]
    assert weights(read, "1,234", decimal=".") == weights(read, "1.234", decimal=",") == [1234]
    for cells, options in [
        (("1.234", "0,5"), {}),
        (("1,234", "0,5", "0.5"), {}),
        (("0.5",), {"decimal": ","}),
    ]:
        with pytest.raises(gert.GertError, match="decimal"):
            weights(read, *cells, **options)


def test_a_header_in_percent_scales_once(read):
    assert weights(read, "25", "75%", header="Probability (%)") == [gert.parse("1/4"), gert.parse("3/4")]


@pytest.mark.parametrize("third", ["0.333333333333333", "0.3333333333333333", "0.33333333333333331"])
def test_floats_written_out_may_carry_rounding(read, third):
    graph = read("from,to,p\n" + "".join(f"s,{end},{third}\n" for end in "abc"))
    assert markov.DTMC(graph, "s").hitting_probability("a") == gert.parse("1/3")


@pytest.mark.parametrize(
    ("cell", "duration"),
    [
        ("Exponential(2)", gert.Exponential(2)),
        ("exponential(rate=0,5)", gert.Exponential("1/2")),
        ("gert.Erlang(2, mu)", gert.Erlang(2, "mu")),
        ("Gamma(rate=3, shape=a)", gert.Gamma("a", 3)),
        ("Uniform(1,3)", gert.Uniform(1, 3)),
        ("Uniform(1,5, 3)", gert.Uniform(1.5, 3)),
        ("Uniform(1,5; 3,5)", gert.Uniform(1.5, 3.5)),
        ("Normal(min(a, b), 2)", gert.Normal("min(a, b)", 2)),
        ("Binomial(3, 10%)", gert.Binomial(3, 0.1)),
        ("Discrete({1: 0.25, 3: 0.75})", gert.Discrete({1: 0.25, 3: 0.75})),
        ("Discrete(1: 0,25; 3: 0,75)", gert.Discrete({1: 0.25, 3: 0.75})),
        ("{1:0.25,3:0.75}", gert.Discrete({1: 0.25, 3: 0.75})),
        ("2(a + b)", gert.parse("2(a + b)")),
    ],
)
def test_durations(read, cell, duration):
    assert branch(read, cell) == branch(read, f'"{cell}"', separator=",") == duration


def test_a_duration_needs_no_quotes(read):
    graph = read("from,to,time,count\ns,t,Uniform(1, 3),z\n")
    assert graph["s"]["t"][0] == {"time": gert.Uniform(1, 3), "count": "z"}


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2 h",
            "Exponental(2)",
            "Weibull(2)",
            "Exp(2)",
            "exp(2)",
            "U(1, 3)",
            "Exponential",
            "2 + Exponential(1)",
        ),
        *("Exponential(1) + Exponential(2)", "Exponential(mean=2)", "Exponential(0)", "Exponential()", "-1"),
        *("Uniform(1)", "Uniform(3, 1)", "Uniform(1,5,3)", "{1: 0.5}", "{1: 0.5, 1: 1}", "Discrete(1, 2)"),
    ],
)
def test_a_bad_duration_is_refused(read, cell):
    with pytest.raises(gert.GertError, match="row 2: column 'time'"):
        branch(read, cell)


def test_tags(read):
    assert [branch(read, cell, "count") for cell in ("z", "y, z", "z^2")] == ["z", ["y", "z"], ["z", "z"]]
    for cell in ("1", "s", "z^1000", "z + y"):
        with pytest.raises(gert.GertError, match="row 2: column 'count'"):
            branch(read, cell, "count")


@pytest.mark.parametrize(
    "cell", ["1.5×10-3", "1.5*10-3", "1,5 x 10^-3", "2x10⁻⁶", "1.5 E-3", "1.5D-3", "1e−3"]
)
def test_a_mistyped_power_of_ten_is_not_read_as_a_formula(read, cell):
    with pytest.raises(gert.InputError, match="power of ten"):
        weights(read, cell)


def test_a_sound_power_of_ten_is_read(read):
    assert weights(read, "1.5×10^-3", "1.5*10**-3", "2*10 - 3") == [*[gert.parse("0.0015")] * 2, 17]


@pytest.mark.parametrize("cell", ["exp", "Weibull", "lognormal"])
def test_the_bare_name_of_a_distribution_is_no_constant_time(read, cell):
    with pytest.raises(gert.UnknownNameError, match="not a duration"):
        branch(read, cell)


@pytest.mark.parametrize(
    "rest", ["rate (x10^-6)\na,b,5", "rate [per 1000 h]\na,b,5", "time (min),rate (1/h)\na,b,2,\nb,c,,3"]
)
def test_a_unit_that_would_change_the_numbers_gives_a_warning(read, rest):
    with pytest.warns(UserWarning, match="not converted"):
        read("from,to," + rest)


@pytest.mark.filterwarnings("error")
def test_units_that_agree_give_none(read):
    assert read("from,to,time (hours),rate (per h)\na,b,2,\nb,c,,3").number_of_edges() == 2
