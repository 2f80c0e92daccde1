"""Columns from any kind of file or data frame, and the way back from a row to its line."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.errors import InputError
from covns_islands.reading.options import Options
from covns_islands.reading.read_log import Place, ReadLog, listed
from covns_islands.reading.tables.sample import Sample

_SAMPLE_RUNS, _RUN_ROWS = 40, 50


class TextRow(NamedTuple):
    """The cells of a row that starts on `line`. It is `marked` if it starts with # or %."""

    line: int
    cells: list[str]
    marked: bool = False

    @property
    def width(self) -> int:
        """How many cells there are, without the blank ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


@dataclass(frozen=True)
class RawTable:
    """Columns of equal length, whose roles are not yet known.

    written: the cells come from text or a sheet, so stray spaces and formula guards come off.
    comments: the comment lines above the rows.
    objects: gives a column of a data frame as the user's own Python objects.
    levels: for each column of ordered categories, the categories in order.
    """

    log: ReadLog
    header: list[str] | None
    columns: list[pa.ChunkedArray]
    place: Place
    written: bool = True
    separator: str | None = None
    comments: Sequence[str] = ()
    objects: Callable[[int], list[Any]] | None = None
    levels: Mapping[int, list[Any]] = field(default_factory=dict)
    _samples: dict[int, Sample] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def options(self) -> Options:
        return self.log.options

    def name(self, column: int) -> str:
        return self.header[column] if self.header else ""

    def title(self, *columns: int) -> str:
        """Columns as messages name them."""
        names = listed([self.name(column) or column + 1 for column in columns], 6)
        return f"columns {names}" if len(columns) > 1 else f"column {names}"

    def key(self, column: int) -> str | int:
        """A column as an option takes it: by its name if that is unambiguous, else by number."""
        name = self.name(column)
        is_unique = (self.header or []).count(name) == 1
        return name if name and is_unique and "," not in name else column + 1

    def sample(self, column: int) -> Sample:
        """About 2,000 cells from all along a column. All columns give the same rows."""
        if column not in self._samples:
            starts = range(0, len(self), max(_RUN_ROWS, len(self) // _SAMPLE_RUNS))
            runs = (_texts(self.columns[column].slice(start, _RUN_ROWS)) for start in starts)
            self._samples[column] = Sample([text for run in runs for text in run])
        return self._samples[column]

    @cached_property
    def corner(self) -> NDArray[Any]:
        """The first rows and columns, as lower-case text."""
        columns = (_texts(column[:200]) for column in self.columns[:200])
        return np.array([[text.lower() for text in texts] for texts in columns], object).T

    @property
    def may_list_arcs(self) -> bool:
        """Notes, a code book or a table of nodes repeat nothing in their first column."""
        return len(self.columns) > 1 and len({*self.sample(0).values}) < len(self.sample(0).values)

    def cells(self, column: int) -> list[Any]:
        return self.objects(column) if self.objects else self.columns[column].to_pylist()

    def filtered(self, kept: NDArray[Any] | slice) -> "RawTable":
        """Some rows, by a mask, their numbers or a slice. Messages still give their own lines."""
        whole = self.objects
        rows: Any = (range if isinstance(kept, slice) else np.arange)(len(self))[kept]
        return replace(
            self,
            columns=[c[kept] if isinstance(kept, slice) else c.take(rows) for c in self.columns],
            place=lambda row: self.place(int(rows[row])),
            objects=whole and (lambda column: list(map(whole(column).__getitem__, rows))),
        )

    def check_rows(self) -> None:
        if not len(self):
            raise self.log.error("has a header but no rows; check the export")

    def no_ends(self, message: str, place: str | int | None = None) -> InputError:
        """The error for a table that names no ends. A folder may leave out one that has none."""
        return (self.log.error if self.may_list_arcs else self.log.no_graph)(message, place)

    def error(self, message: str, row: int) -> InputError:
        return self.log.error(message, self.place(row))


def _texts(cells: pa.ChunkedArray) -> list[str]:
    return ["" if value is None else str(value).strip() for value in cells.to_pylist()]


def text_columns(rows: Sequence[Sequence[str]], width: int) -> list[pa.ChunkedArray]:
    """Rows of exactly `width` cells, as columns."""
    columns = zip(*rows, strict=True) if rows else [()] * width
    return [pa.chunked_array([column], pa.string()) for column in columns]


def arrow_reader(data: bytes, start: int = 0) -> pa.BufferReader:
    """A reader that only borrows `data`, so the caller must keep that while it reads.

    One of Arrow's threads may be the last to let go of the buffer. To free one of Python's, it
    would take the interpreter's lock, and the process aborts if Python is already exiting by then.
    """
    return pa.BufferReader(pa.foreign_buffer(pa.py_buffer(data).address, len(data))[start:])


def is_text(column: pa.ChunkedArray) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def is_missing(column: Any, words: Sequence[str] = ("",)) -> NDArray[np.bool_]:
    """Which cells are null, NaN, or one of these lower-case words."""
    gaps = column.is_null(nan_is_null=True)
    if is_text(column) or pa.types.is_binary(column.type):
        texts = pc.ascii_lower(pc.utf8_trim_whitespace(column.cast(pa.large_string(), safe=False)))
        gaps = pc.or_(gaps, pc.is_in(texts, pa.array(words, pa.large_string())))
    return gaps.to_numpy(zero_copy_only=False)


def first_true(flags: Any) -> int | None:
    """The first row for which a numpy or Arrow array of flags is true."""
    if isinstance(flags, np.ndarray):
        return int(flags.argmax()) if flags.any() else None
    row = pc.index(flags, True).as_py()
    return row if row >= 0 else None
