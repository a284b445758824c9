"""xlsx files, and what Excel does to the values in them."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import sympy as sp

import gert

HEADER = ["from", "to", "weight"]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, edit=lambda name, content: content):
    plain, edited = io.BytesIO(), io.BytesIO()
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, edit(name, source.read(name)))
    return edited.getvalue()


def weights(graph):
    return [weight for *_, weight in graph.edges(data="weight")]


def test_a_sheet_with_a_title_and_numbers_for_nodes(read):
    book = workbook(
        ["Pump", datetime.date(2020, 1, 2)], [], [None, *HEADER], [None, 1, 2.0, 1.234], [None, 2, "x", "a"]
    )
    graph = read(saved(book), "any name")
    assert list(graph.edges(data="weight")) == [("1", "2", gert.parse("1.234")), ("2", "x", sp.Symbol("a"))]


def test_a_percent_cell_is_scaled_once(read):
    for header in ("p", "p (%)"):
        book = workbook(["from", "to", header], ["s", "t", 0.07])
        book.active["C2"].number_format = "0%"
        assert weights(read(saved(book))) == [sp.Rational(7, 100)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["s", "t", datetime.datetime(2024, 1, 2)], "date"),
        (["s", datetime.datetime(2024, 1, 2), 1], "date"),
        (["s", "t", "=1-A1"], "no stored value"),
        (["s", "t", "#DIV/0!"], "shows the error"),
        (["s", "t", True], "no value"),
    ],
)
def test_a_cell_without_a_usable_value_is_refused(read, row, message):
    with pytest.raises(gert.GertError, match=f"row 2: .*{message}"):
        read(saved(workbook(HEADER, row)))


def test_a_formula_without_a_value_is_not_taken_for_a_blank(read):
    with pytest.raises(gert.GertError, match=r"row 2: .*no stored value"):
        read(saved(workbook(["from", "to", "p", "time"], ["s", "t", 1, "=2*C2"])))


def test_formulas_give_their_stored_values(read):
    book = workbook([*HEADER, "note"], ["s", "t", "=1/4", "=NOW()"], ["s", "t", "=1-C2"])

    def storing(value):
        return lambda name, content: content.replace(b"1-C2</f><v />", b"1-C2</f><v>%b</v>" % value)

    assert weights(read(saved(book, storing(b"0.75")))) == [sp.Rational(1, 4), sp.Rational(3, 4)]
    with pytest.raises(gert.GertError, match="no stored value"):
        read(saved(book, storing(b"0")))


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    book = workbook(["from", "to", "p", "time"], ["s", "a", 0.5, 3], [None, "b", 0.5], ["a", "b", 1])
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("D2:D3")
    assert list(read(saved(book)).edges(data="time")) == [("s", "a", 3), ("s", "b", 3), ("a", "b", None)]


def test_wrong_dimensions_lose_no_row(read):
    book = workbook(HEADER, ["s", "t", 1], ["t", "u", 2])
    assert weights(read(saved(book, lambda name, content: content.replace(b"A1:C3", b"A1:C2")))) == [1, 2]


def test_the_sheet_is_the_one_with_a_table(read):
    book = workbook(["Read me"])
    for name, weight in (("old", 1), ("new", 2)):
        sheet = book.create_sheet(name)
        sheet.append(HEADER)
        sheet.append(["s", "t", weight])
    with pytest.raises(gert.GertError, match="sheet='old'"):
        read(saved(book))
    with pytest.raises(gert.GertError, match="did you mean 'new'"):
        read(saved(book), sheet="neww")
    assert weights(read(saved(book), sheet="old")) == [1]
    book["old"].sheet_state = "hidden"
    assert weights(read(saved(book))) == [2]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda content: content + b" " * 21_000_000, "unpacks to more"),
        (lambda content: b'<!DOCTYPE w [<!ENTITY e "1">]>' + content, "entities"),
        (lambda content: content[:-40], "damaged"),
        (lambda content: content.replace(b'<row r="2"', b'<row r="999999999999"'), "more than"),
    ],
)
def test_a_swollen_or_damaged_workbook_is_refused(read, edit, message):
    data = saved(
        workbook(HEADER, ["s", "t", 1]), lambda name, content: edit(content) if name == SHEET else content
    )
    with pytest.raises(gert.GertError, match=message):
        read(data)
