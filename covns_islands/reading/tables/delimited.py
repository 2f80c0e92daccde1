"""A table from delimited or space-separated text, by Arrow's parser.

Comments and padding are blanked first. No line is removed, so a row's place gives its line.
"""

import re
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from covns_islands.base.text import counted
from covns_islands.reading.options import SPACES, advice
from covns_islands.reading.parallel import by_chunk
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.source.decoding import lines
from covns_islands.reading.tables.heading import HeaderRules, Heading, find_heading
from covns_islands.reading.tables.lines import (
    MARKERS,
    cells_of,
    find_separator,
    first_footnote,
    head_of,
    text_rows,
    words,
)
from covns_islands.reading.tables.table import RawTable, TextRow, arrow_reader, text_columns

_SEPARATOR_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", SPACES: "spaces"}
_BLOCK_BYTES = 1 << 22
_TAIL_BYTES = 2000
_IN_QUOTES = rb'"[^"]*+(?:""[^"]*+)*+'
_COMMENT = rb"(\n) *[#%]+(?!\S)[^\r\n]*"


def text_table(text: bytes, rules: HeaderRules, log: ReadLog) -> RawTable:
    """Find the layout of `text`, and read it."""
    separator = log.options.separator or find_separator(text, log)
    log.note(f"separated by {_SEPARATOR_NAMES.get(separator, repr(separator))}")
    head = head_of(text_rows(text, separator, log))
    header, after, _ = heading = find_heading(head, separator, rules, log)
    start = sum(len(line.encode()) for line in islice(lines(text), after))
    text = _without_footnotes(text, start, separator, log)
    keeps_marked = rules.exact and header is not None and separator != SPACES
    text, start = _tidied(text, start, separator, keeps_marked)
    columns = _Parser(text, start, separator, heading, log).columns()
    while len(columns) > 1 and not (header and header[-1]) and _is_blank(columns[-1]).all():
        header, columns = header and header[:-1], columns[:-1]
    comments = [" ".join(row.cells) for row in head if row.marked and row.line <= after]
    place = partial(_line_of, columns, after + 1)
    table = RawTable(log, header, columns, place, separator=separator, comments=comments)
    if (blank := _is_blank(columns[0])).any():
        for column in columns[1:]:
            blank[blank] = _is_blank(column.filter(blank))
    return table.filtered(~blank) if blank.any() else table


def _without_footnotes(text: bytes, start: int, separator: str, log: ReadLog) -> bytes:
    """The last lines are judged apart, from the first whole one that lies below the header."""
    start = max(start, text.rfind(b"\n", 0, max(len(text) - _TAIL_BYTES, 0)) + 1)
    tail = text[start:] if len(text) - start < 2 * _TAIL_BYTES else b""
    spaced = " " if separator == SPACES else f"{separator} "
    prose = {number for number, line in enumerate(lines(tail), 1) if spaced in line}
    line = first_footnote([*text_rows(tail, separator, log)], prose)
    notes = b"".join(tail.splitlines(keepends=True)[line - 1 :]) if line else b""
    # Lines that close a quote are the end of a cell.
    if not notes or notes.count(b'"') % 2:
        return text
    log.note("the notes below the rows skipped")
    return text[: -len(notes)]


def _tidied(text: bytes, start: int, separator: str, keeps_marked: bool) -> tuple[bytes, int]:
    """The text from `start` on without comments and padding, and where in it the rows start."""
    mark = re.escape(separator.encode())
    has_quotes = text.find(b'"', start) >= 0
    litter = []
    if not keeps_marked and max(text.find(marker.encode(), start) for marker in MARKERS) >= 0:
        remark = rb"|()[ \t]#(?!\S)[^\r\n]*" if separator == SPACES else b"|(?!)()"
        if re.compile(_COMMENT + remark).search(text, max(start - 1, 0)):
            litter.append(_COMMENT + remark)
    is_padded = has_quotes and re.compile(rb' "(?<=[ \n%s] ")' % mark).search(text, start)
    if not (litter or is_padded or separator == SPACES):
        return text, start
    body = b"\n" + text[start:]
    if separator == SPACES:
        body = body.replace(b"\t", b" ")
    if has_quotes:
        # What stands in quotes is matched too, so that it stays as it is.
        litter.append(rb'([\n%s]) *(%s")' % (mark, _IN_QUOTES))
    if litter:
        body = re.sub(b"|".join(litter), lambda match: b"".join(match.groups(b"")), body)
    if separator == SPACES:
        parts = re.split(rb'((?<=[\n ])%s")' % _IN_QUOTES, body) if has_quotes else [body]
        parts[::2] = map(_single_spaced, parts[::2])
        body = b"".join(parts).rstrip(b" ")
    return body, 1


def _single_spaced(text: bytes) -> bytes:
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b"\n ", b"\n").replace(b" \n", b"\n").replace(b" \r", b"\r")


@dataclass
class _Parser:
    """The rows of `text` from the byte `start` on."""

    text: bytes
    start: int
    separator: str
    heading: Heading
    log: ReadLog

    def columns(self) -> list[pa.ChunkedArray]:
        if self.start == len(self.text):
            return text_columns([], self.heading.width)
        has_quotes = self.text.find(b'"', self.start) >= 0
        try:
            columns = self._parsed(has_quotes, _BLOCK_BYTES, None)
        except pa.ArrowInvalid:
            self._check_quotes()
            return self._with_uneven_rows()
        if has_quotes and any(map(_has_line_break, columns)):
            self._check_quotes()
        return columns

    def _parsed(self, has_quotes: bool, block_bytes: int, on_uneven: Any) -> list[pa.ChunkedArray]:
        names = [str(column) for column in range(self.heading.width)]
        return csv.read_csv(
            arrow_reader(self.text, self.start),
            # Arrow knows the number of an uneven row only if it has no threads.
            csv.ReadOptions(column_names=names, block_size=block_bytes, use_threads=not on_uneven),
            csv.ParseOptions(
                delimiter=self.separator,
                quote_char='"' if has_quotes else False,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=on_uneven,
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ).columns

    def _with_uneven_rows(self) -> list[pa.ChunkedArray]:
        """The columns, if the rows of another width are comments, or differ only in blank cells."""
        uneven: dict[int, str] = {}

        def set_aside(row: Any) -> str:
            uneven[row.number - 1] = row.text
            return "skip"

        with self.log.translating("cannot be read as a table", "check the file"):
            even = self._parsed(True, min(len(self.text) + 1, 1 << 30), set_aside)
        rows = []
        for at, (row, text) in enumerate(uneven.items()):
            line = partial(_line_of, even, self.heading.after + 1 + at, row - at)
            rows.append(self._evened(text, line))
        mended = text_columns(rows, self.heading.width)
        is_uneven = np.isin(np.arange(len(even[0]) + len(rows)), list(uneven))
        order = np.argsort(np.argsort(is_uneven, kind="stable"))
        pairs = zip(even, mended, strict=True)
        return [
            pa.chunked_array(first.chunks + second.chunks).take(order) for first, second in pairs
        ]

    def _evened(self, text: str, line: Any) -> list[str]:
        header, _, width = self.heading
        cells = cells_of(text, self.separator, self.log)
        filled, least = TextRow(0, cells).width, TextRow(0, header).width if header else 2
        if not filled or text.lstrip().startswith(MARKERS):
            return [""] * width
        if filled <= width and len(cells) >= max(least, width - 1 if header else width):
            return (cells + [""] * width)[:width]
        if self.separator == "\t" and len(words(text)) == width:
            remedy = f"to split at spaces too, pass {advice(separator='space')}"
        elif header is None:
            remedy = (
                "complete the row or put # before it, or, if each line lists a node and its "
                f"neighbours, pass {advice(format='adjacency')}"
            )
        elif len(cells) > width:
            remedy = f"put quotes around a value that holds {self.separator!r}"
        else:
            remedy = "complete or remove the row"
        count = counted(len(cells), "field")
        raise self.log.error(
            f"has {count} where the table has {width}: {quoted(text)}; {remedy}", line()
        )

    def _check_quotes(self) -> None:
        """Refuse a stray quote, which swallows the lines up to the next one."""
        mark = re.escape(self.separator.encode())
        field = re.compile(rb'(?<![^\n%s])(%s)(" *(?![^\r\n%s]))?' % (mark, _IN_QUOTES, mark))
        for match in field.finditer(self.text, self.start):
            if not match[2] and b"\n" in match[1]:
                raise self.log.error(
                    'a quote opens here and is not closed; close it, or write one in a name as ""',
                    self.heading.after + 1 + self.text.count(b"\n", self.start, match.start()),
                )


def _line_of(columns: list[pa.ChunkedArray], first_line: int, row: int) -> int:
    breaks = (pc.sum(pc.count_substring(column[:row], "\n")).as_py() for column in columns)
    return first_line + row + sum(filter(None, breaks))


def _is_blank(column: pa.ChunkedArray) -> NDArray[np.bool_]:
    def is_blank(cells: pa.Array) -> pa.Array:
        return pc.or_(pc.equal(pc.binary_length(cells), 0), pc.ascii_is_space(cells))

    return by_chunk(is_blank, column, np.bool_)


def _has_line_break(column: pa.ChunkedArray) -> bool:
    """Searches each chunk's whole buffer at once, which is much faster than value by value."""
    return any(b"\n" in bytes(chunk.buffers()[2] or b"") for chunk in column.chunks)
