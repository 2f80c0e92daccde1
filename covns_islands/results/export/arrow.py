"""Tables as Arrow arrays, and from there as CSV or Parquet.

The arrays are made from buffers, since `pyarrow.array` would first import pandas.
"""

import gzip
import os
import re
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.base.files import StrPath, replacing
from covns_islands.base.threads import current_pool
from covns_islands.graphs.formulas import guard
from covns_islands.results.frames import Coded, Column, Columns, is_missing
from covns_islands.results.names import as_text, spell_apart

# Quote what CSV requires, and what other readers mangle: separators, comment marks, outer spaces.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A[\s#%]|\s\Z|\A\Z')
_ROWS_AT_ONCE = 2**16


def write_csv(table: Columns, path: StrPath) -> None:
    """Replace `path` atomically. A name that ends in .gz is compressed.

    Arrow's own writer would quote every name or none.
    """
    columns = [as_arrow(_with_words(column), escape=_cell) for column in table.values()]
    row = ",".join(["{}"] * len(columns)) + "\n"

    def packed(lines: Any) -> Any:
        # With no time in its header, one table gives one file, byte for byte.
        is_gzip = os.fspath(path).lower().endswith(".gz")
        return gzip.compress(lines, compresslevel=3, mtime=0) if is_gzip else lines

    def rows_from(start: int) -> Any:
        cells = (column.slice(start, _ROWS_AT_ONCE) for column in columns)
        return packed(as_bytes(filled(row, *cells)))

    pool, starts = current_pool(), range(0, len(columns[0]), _ROWS_AT_ONCE)
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(packed(row.format(*map(_cell, table)).encode()))
        for first in range(0, len(starts), 4 * pool.size):
            file.writelines(pool.map(rows_from, starts[first : first + 4 * pool.size]))


def write_parquet(table: Columns, path: StrPath) -> None:
    from pyarrow import parquet

    arrays = {title: as_arrow(column) for title, column in table.items()}
    # Without Arrow's schema, a reader gets plain strings, and not categories.
    with replacing(path) as temporary, temporary.open("wb") as file:
        parquet.write_table(pa.table(arrays), file, store_schema=False)


def as_arrow(
    column: Column, spell: Callable[[Any], str] = as_text, escape: Callable[[str], str] = str
) -> pa.Array:
    """What is missing becomes null. An object becomes text by `spell`, and then by `escape`."""
    if not isinstance(column, Coded):
        return _numbers(np.ma.getdata(column), is_missing(column))
    texts = spell_apart(column.values, spell) if column.are_names else map(spell, column.values)
    dictionary = strings(list(map(escape, texts)))
    return pa.DictionaryArray.from_arrays(_numbers(column.codes, is_missing(column)), dictionary)


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    buffers = np.cumsum([0, *map(len, encoded)], dtype=np.int64), b"".join(encoded)
    return pa.Array.from_buffers(pa.large_string(), len(texts), [None, *map(pa.py_buffer, buffers)])


def filled(template: str, *columns: pa.Array) -> pa.Array:
    """For each row, the template with each {} replaced by the next column's value, if it has one.

    A float gets the fewest digits that give it back exactly.
    """
    *pieces, last, nothing = strings([*template.split("{}"), ""])
    texts = (column.cast(pa.large_string()) for column in columns)
    parts = chain.from_iterable(zip(pieces, texts, strict=True))
    return pc.binary_join_element_wise(*parts, last, nothing, null_handling="replace")


def as_bytes(lines: pa.Array) -> pa.Buffer:
    """The texts that `filled` gave, one after another."""
    _, offsets, characters = lines.buffers()
    return characters[: np.frombuffer(offsets, np.int64)[len(lines)]]


def _numbers(values: NDArray[Any], missing: NDArray[np.bool_]) -> pa.Array:
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    buffers = np.packbits(~missing, bitorder="little"), np.ascontiguousarray(data)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), list(map(pa.py_buffer, buffers)))


def _with_words(column: Column) -> Column:
    """True and False as Python and pandas write them. Arrow's are in lower case."""
    if isinstance(column, Coded) or column.dtype != bool:
        return column
    return Coded(np.ma.filled(column.astype(np.int8), -1), [False, True])


def _cell(text: str) -> str:
    text = guard(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
