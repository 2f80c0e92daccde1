"""The sheets of an xlsx workbook, as tables of the text that their cells show."""

import io
import math
import re
from datetime import datetime, time
from typing import Any

from covns_islands.base.warning import ignoring_warnings
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, listed, quoted
from covns_islands.reading.tables.heading import HeaderRules, find_heading, labels_a_matrix
from covns_islands.reading.tables.lines import HEAD_ROWS, first_footnote
from covns_islands.reading.tables.table import RawTable, TextRow, text_columns


def sheet_tables(data: bytes, rules: HeaderRules, log: ReadLog) -> dict[str, RawTable]:
    """The named sheets, or else every visible sheet that holds a table of the wanted kind."""
    import openpyxl

    # openpyxl warns of styles and validation rules, which do not change any value.
    with log.translating("is not a sound xlsx workbook", "save it again"), ignoring_warnings():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {page.title: _rows(page) for page in _chosen(book, log.options.sheet, log)}
    if not (tables := {name: _table(rows, rules, log) for name, rows in sheets.items() if rows}):
        raise log.error("holds no rows; check the export, or the path")
    wanted = [name for name, table in tables.items() if _is_wanted(table, rules)]
    wanted = list(tables) if log.options.sheet is not None or not wanted else wanted
    for name in (name for name in tables if name not in wanted):
        if tables[name].may_list_arcs:
            raise log.error(
                f"the sheet {quoted(name)} has no known header, but may list arcs; name those to "
                f"read, as in {advice(sheet=','.join(wanted))}"
            )
        log.warn(f"left out {quoted(name)}, with no known header; {advice(sheet=name)} reads it")
    log.note(f"xlsx, from {listed(wanted, 5)}")
    return {name: tables[name] for name in wanted}


def _is_wanted(table: RawTable, rules: HeaderRules) -> bool:
    header = table.header or [""]
    return rules.certain(header) or labels_a_matrix(header[1:], table.sample(0).cells)


def _chosen(book: Any, sheet: str | None, log: ReadLog) -> list[Any]:
    if sheet is None:
        if hidden := [page.title for page in book.worksheets if page.sheet_state != "visible"]:
            log.note(f"hidden and left out: {listed(hidden)}")
        return [page for page in book.worksheets if page.sheet_state == "visible"]
    by_name = {page.title.lower(): page for page in book.worksheets}
    names = [str(sheet)] if str(sheet).lower() in by_name else str(sheet).split(",")
    if all(name.lower() in by_name for name in names):
        return [by_name[name.lower()] for name in names]
    raise log.error(f"has no sheet {quoted(sheet)}; choose from {listed(book.sheetnames)}")


def _rows(sheet: Any) -> list[TextRow]:
    # Some programs write a wrong size, and openpyxl would stop reading there.
    sheet.reset_dimensions()
    rows = (TextRow(line, [*map(_shown, row)]) for line, row in enumerate(sheet.iter_rows(), 1))
    filled = [row for row in rows if row.filled]
    used = {at for row in filled for at, cell in enumerate(row.cells) if cell.strip()} or {0}
    start, end = min(used), max(used) + 1
    return [TextRow(line, (cells + [""] * end)[start:end]) for line, cells, _ in filled]


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        # A postcode is often a number that only its format pads with zeros.
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value)


def _table(filled: list[TextRow], rules: HeaderRules, log: ReadLog) -> RawTable:
    header, after, _ = find_heading(filled[:HEAD_ROWS], None, rules, log)
    if end := first_footnote(filled[-HEAD_ROWS:]):
        log.note("the notes below the rows skipped")
    rows = [record for record in filled if after < record.line < (end or math.inf)]
    columns = text_columns([record.cells for record in rows], len(filled[0].cells))
    return RawTable(log, header, columns, lambda row: f"row {rows[row].line}")
