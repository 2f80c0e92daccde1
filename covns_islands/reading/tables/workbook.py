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
    """The named sheet, or else every visible sheet that holds a table of the wanted kind."""
    sheets = {name: rows for name, rows in _sheets(data, log).items() if rows}
    if not sheets:
        raise log.error("holds no rows; check the export, or the path")
    wanted = [name for name, rows in sheets.items() if _is_wanted(rows[:HEAD_ROWS], rules)]
    wanted = list(sheets) if log.options.sheet is not None or not wanted else wanted
    for name in (name for name in sheets if name not in wanted):
        # A sheet of notes or of nodes repeats nothing in its first column.
        starts = [row.cells[0] for row in sheets[name] if row.filled > 1]
        if len({*starts}) < len(starts):
            raise log.error(
                f"the sheet {quoted(name)} has no known header, but may list arcs; name those to "
                f"read, as in {advice(sheet=','.join(wanted))}"
            )
        log.warn(f"left out {quoted(name)}, with no known header; {advice(sheet=name)} reads it")
    log.note(f"xlsx, from {listed(wanted, 5)}")
    return {name: _table(sheets[name], rules, log) for name in wanted}


def _is_wanted(head: list[TextRow], rules: HeaderRules) -> bool:
    return any(
        rules.certain(row.cells)
        or labels_a_matrix(row.cells[1:], [lower.cells[0] for lower in head[at + 1 :]])
        for at, row in enumerate(head[:10])
        if row.filled > 1
    )


def _sheets(data: bytes, log: ReadLog) -> dict[str, list[TextRow]]:
    import openpyxl

    # openpyxl warns of styles and validation rules, which do not change any value.
    with log.translating("is not a sound xlsx workbook", "save it again"), ignoring_warnings():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return {page.title: _records(page) for page in _chosen(book, log.options.sheet, log)}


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


def _records(sheet: Any) -> list[TextRow]:
    # Some programs write a wrong size, and openpyxl would stop reading there.
    sheet.reset_dimensions()
    rows = (TextRow(line, [*map(_shown, row)]) for line, row in enumerate(sheet.iter_rows(), 1))
    filled = [record for record in rows if record.filled]
    width = max((record.width for record in filled), default=0)
    margin = min(
        (next(at for at, cell in enumerate(row.cells) if cell.strip()) for row in filled),
        default=0,
    )
    return [TextRow(line, (cells + [""] * width)[margin:width]) for line, cells, _ in filled]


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
    end = first_footnote(filled[-HEAD_ROWS:], log) or math.inf
    rows = [record for record in filled if after < record.line < end]
    columns = text_columns([record.cells for record in rows], len(filled[0].cells))
    return RawTable(log, header, columns, lambda row: f"row {rows[row].line}")
