"""Tables whose columns have types: Parquet files and data frames."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.source.objects import is_instance
from covns_islands.reading.tables.table import RawTable


def parquet_table(data: bytes, log: ReadLog) -> RawTable:
    from pyarrow import parquet

    # Columns may share the memory that they were read from, so Arrow gets a copy of its own.
    pa.FixedSizeBufferWriter(copy := pa.allocate_buffer(len(data))).write(data)
    with log.translating("is truncated or damaged", "write it again"):
        table = parquet.ParquetFile(pa.BufferReader(copy)).read()
        table.validate(full=True)
    log.note("Parquet")
    header = [name.replace("__index_level_0__", "index") for name in table.column_names]
    typed = frame_table(pa.table([*map(_in_microseconds, table.columns)], header), log)
    return replace(typed, header=header, place=lambda row: f"row {row + 1}", objects=None)


def _in_microseconds(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Python's own times hold no nanoseconds, and Arrow would need pandas for those."""
    if getattr(column.type, "unit", None) != "ns":
        return column
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.timestamp("us", column.type.tz), safe=False)
    kind = pa.duration if pa.types.is_duration(column.type) else pa.time64
    return column.cast(kind("us"), safe=False)


def frame_table(frame: Any, log: ReadLog) -> RawTable:
    """A pandas, polars or Arrow table, or a dict of lists. Columns only numbered have no header."""
    if hasattr(frame, "iloc"):
        if any(frame.index.names) and not {*frame.index.names} & {*frame.columns}:
            frame = frame.reset_index()
        names = list(frame.columns)
        series = [frame.iloc[:, column] for column in range(len(names))]
    elif isinstance(frame, dict):
        names, series = list(frame), list(frame.values())
    elif isinstance(frame, pa.Table):
        names, series = frame.column_names, frame.columns
    else:
        frame = frame.collect() if is_instance(frame, "polars.LazyFrame") else frame
        names, series = frame.columns, frame.get_columns()
    numbered = names in (list(range(len(names))), [f"column_{n}" for n in range(len(names))])
    return RawTable(
        log,
        None if numbered else [str(name) for name in names],
        [_as_arrow(column) for column in series],
        lambda row: f"row {row} (from 0)",
        written=False,
        objects=lambda column: _objects(series[column]),
        levels=_levels(series),
    )


def _objects(series: Any) -> list[Any]:
    if isinstance(series, pa.ChunkedArray):
        return series.to_pylist()
    return series if isinstance(series, list) else series.to_list()


def _as_arrow(series: Any) -> pa.ChunkedArray:
    for convert in _directly, lambda value: pa.array(_objects(value), from_pandas=True):
        with suppress(ValueError, NotImplementedError, OverflowError, TypeError):
            array = convert(series)
            return _plain(pa.chunked_array([array]) if isinstance(array, pa.Array) else array)
    # Mixed objects have no Arrow type. As bytes, they are not mistaken for a column of names.
    texts = [
        None if value is None else str(value).encode(errors="replace") for value in _objects(series)
    ]
    mask = series.isna().to_numpy() if hasattr(series, "isna") else None
    return pa.chunked_array([pa.array(texts, pa.binary(), mask=mask)])


def _directly(series: Any) -> Any:
    if is_instance(getattr(series, "dtype", None), "pandas.PeriodDtype"):
        series = series.dt.to_timestamp()
    if not is_instance(series, "polars.Series"):
        return series if isinstance(series, pa.ChunkedArray) else pa.array(series, from_pandas=True)
    if str(series.dtype) == "Object":
        raise TypeError("polars would give the objects' addresses")
    return series.to_arrow()


def _levels(columns: list[Any]) -> dict[int, list[Any]]:
    levels = {}
    for at, column in enumerate(columns):
        if isinstance(column, pa.ChunkedArray):
            if getattr(column.type, "ordered", False):
                levels[at] = column.combine_chunks().dictionary.to_pylist()
        elif hasattr(column, "dtype") and (
            is_instance(column.dtype, "polars.Enum") or getattr(column.dtype, "ordered", False)
        ):
            levels[at] = [*column.dtype.categories]
    return levels


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_float16(column.type):
        column = column.cast(pa.float32())
    return column.cast(pa.large_string()) if pa.types.is_string_view(column.type) else column
