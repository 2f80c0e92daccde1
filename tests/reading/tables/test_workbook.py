from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import covns_islands as ci
from covns_islands import InputError, InputWarning
from tests.graphs.builders import arcs

EDGES = [["Source", "Target"], ["a", "b"]]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("g.xlsx")
    return book


def test_cells_read_as_they_show():
    header = [None, "period", "from", "to", "value"]
    row = [None, datetime(2020, 1, 2), 1001, " NA", 1.234]
    book = book_of(flows=[[None, "Flows"], [], header, row, [], [*row[:2], 7.0, "01001", 2]])
    book["flows"]["C4"].number_format = "00000"
    book.save("g.xlsx")
    assert arcs(ci.read("g.xlsx")["2020-01-02"]) == {("01001", "NA"): 1.234, ("7", "01001"): 2}


def test_each_visible_sheet_of_edges_or_a_matrix_is_a_task():
    matrix = [[None, "a", "b"], ["a", None, 3], ["b"]]
    book = book_of(y1=EDGES, nodes=[["id", "size"], ["a", 1]], y2=matrix, old=EDGES, blank=[])
    book["old"].sheet_state = "hidden"
    book.save("g.xlsx")
    with pytest.warns(InputWarning, match="left out 'nodes'"):
        graphs = ci.read("g.xlsx")
    assert {name: graph.total_weight for name, graph in graphs.items()} == {"y1": 1, "y2": 3}
    assert ci.read("g.xlsx", sheet="old")["g"].nodes == ["a", "b"]


def test_notes_below_the_rows_are_skipped():
    book_of(flows=[*EDGES, [], ["Figures are rounded"], ["Source: the census"]])
    assert arcs(ci.read("g.xlsx")["g"]) == {("a", "b"): 1}


def test_errors_name_the_sheet_and_row():
    book_of(flows=[["from", "to", "weight"], [], ["a", "b", "#DIV/0!"]])
    with pytest.raises(InputError, match="sheet flows, row 3: the weight '#DIV/0!'"):
        ci.read("g.xlsx")
    with pytest.raises(InputError, match="no sheet 'x'; choose from 'flows'"):
        ci.read("g.xlsx", sheet="x")


def test_a_truncated_workbook_is_refused(read):
    book_of(flows=EDGES)
    with pytest.raises(InputError, match="truncated or damaged"):
        read(Path("g.xlsx").read_bytes()[:-50], "g.xlsx")
