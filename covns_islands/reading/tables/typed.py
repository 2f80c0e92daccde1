"""Tables whose columns have types: Parquet files and data frames."""

from typing import Any

import pyarrow as pa

from covns_islands.reading.account import Account
from covns_islands.reading.tables.table import Table


def parquet_table(data: bytes, account: Account) -> Table:
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(pa.BufferReader(data)).read()
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = str(error).splitlines()[0]
        raise account.error(f"is truncated or damaged ({cause}); write it again") from None
    account.note("Parquet")
    header = [name.replace("__index_level_0__", "index") for name in table.column_names]
    columns = [_plain(column) for column in table.columns]
    return Table(account, header, columns, lambda row: f"row {row + 1}", written=False)


def frame_table(frame: Any, account: Account) -> Table:
    """A pandas, polars or Arrow table. Columns that are only numbered have no header."""
    if hasattr(frame, "iloc"):
        if any(frame.index.names) and not {*frame.index.names} & {*frame.columns}:
            frame = frame.reset_index()
        names = list(frame.columns)
        series = [frame.iloc[:, column] for column in range(len(names))]
        columns = [_from_pandas(each) for each in series]

        def objects(column: int) -> list[Any]:
            return series[column].tolist()

    else:
        frame = frame.collect() if hasattr(frame, "collect") else frame
        table = frame if isinstance(frame, pa.Table) else frame.to_arrow()
        names, columns = table.column_names, [_plain(column) for column in table.columns]

        def objects(column: int) -> list[Any]:
            return columns[column].to_pylist()

    numbered = names in (list(range(len(names))), [f"column_{n}" for n in range(len(names))])
    header = None if numbered else [str(name) for name in names]
    return Table(
        account, header, columns, lambda row: f"row {row} (from 0)", written=False, objects=objects
    )


def _from_pandas(series: Any) -> pa.ChunkedArray:
    try:
        array = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        # Mixed objects have no Arrow type. As bytes, they are not mistaken for a column of names.
        texts = [str(value).encode(errors="replace") for value in series]
        array = pa.array(texts, pa.binary(), mask=series.isna().to_numpy())
    return _plain(array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array]))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column.cast(pa.large_string()) if pa.types.is_string_view(column.type) else column
