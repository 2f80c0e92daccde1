"""Several tables with the same columns, as one."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

import pyarrow as pa

from covns_islands.base.text import counted
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, listed
from covns_islands.reading.source.objects import is_frame
from covns_islands.reading.tables.table import RawTable
from covns_islands.reading.tables.typed import frame_table


def with_constants(table: RawTable, values: Mapping[str, str]) -> RawTable:
    """With the columns that a partitioned folder keeps in its paths, as year=2020."""
    extra = {name: value for name, value in values.items() if name not in (table.header or [])}
    columns = [pa.chunked_array([pa.repeat(value, len(table))]) for value in extra.values()]
    header = table.header and [*table.header, *extra]
    return replace(table, header=header, columns=[*table.columns, *columns])


def pooled_frames(frames: Mapping[Any, Any], log: ReadLog) -> RawTable:
    if not all(map(is_frame, frames.values())):
        raise log.error(f"only tables can be pooled; leave out {advice(pool_files=True)}")
    return pooled([frame_table(frames[key], ReadLog(f"table {key!r}")) for key in frames], log)


def pooled(tables: list[RawTable], log: ReadLog) -> RawTable:
    """Columns are matched by name. A part with no header has them in the first one's order."""
    parts = [table for table in tables if len(table)] or tables[:1]
    if not parts:
        raise log.error("holds no rows; check the export, or the path")
    model = next((table for table in tables if table.header), parts[0])
    places = [_places(part, model) for part in parts]
    starts = [0, *accumulate(map(len, parts))]
    for note in model.log.notes:
        log.note(note)
    log.note(f"{counted(len(tables), 'part')} pooled")

    def place(row: int) -> str:
        part = parts[at := bisect_right(starts, row) - 1]
        return part.log.at(part.place(row - starts[at]))

    def objects(column: int) -> list[Any]:
        pairs = zip(parts, places, strict=True)
        return [cell for part, at in pairs if part.objects for cell in part.objects(at[column])]

    columns = [
        _joined([part.columns[at] for part, at in zip(parts, column, strict=True)])
        for column in zip(*places, strict=True)
    ]
    return replace(model, log=log, columns=columns, place=place, objects=model.objects and objects)


def _places(part: RawTable, model: RawTable) -> list[int]:
    """For each column of the model, its position in the part."""
    titles, wanted = part.header, model.header
    if len(part.columns) == len(model.columns) and titles in (None, wanted):
        return list(range(len(model.columns)))
    if titles and wanted and sorted(titles) == sorted({*wanted}) == sorted(wanted):
        return [titles.index(name) for name in wanted]
    shown = [listed(table.header or range(1, len(table.columns) + 1)) for table in (part, model)]
    raise part.log.error(
        f"has the columns {shown[0]}, but {model.log.origin} has {shown[1]}; give the parts the "
        "same columns, or leave one out"
    )


def _joined(arrays: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    try:
        tables = [pa.table({"": array}) for array in arrays]
        return pa.concat_tables(tables, promote_options="permissive").column(0)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        return _joined([array.cast(pa.large_string()) for array in arrays])
