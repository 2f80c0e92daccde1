"""Tables as Arrow arrays, and from there as CSV or Parquet."""

import gzip
import os
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from covns_islands.base.files import StrPath, replacing, write_bytes
from covns_islands.graphs.formulas import guard
from covns_islands.results.frames import Coded, Column, Columns, is_missing
from covns_islands.results.names import as_text, spell_apart

# Quote what CSV requires, and what other readers mangle: separators, comment marks, outer spaces.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|\A[\s#%]|\s\Z|\A\Z')
TEXT = pa.large_string()
_ROWS_AT_ONCE = 2**16


def write_csv(table: Columns, path: StrPath) -> None:
    write_bytes(csv_parts(table, path), path)


def csv_parts(table: Columns, path: StrPath) -> Iterator[Any]:
    """The bytes of a CSV file, part by part. They are compressed if `path` ends in .gz.

    Arrow's own writer would quote every name or none.
    """
    columns = [as_arrow(_with_words(column), escape=_cell) for column in table.values()]
    compress = partial(gzip.compress, compresslevel=3, mtime=0)  # One table gives one file.
    packed: Any = compress if os.fspath(path).lower().endswith(".gz") else bytes
    yield packed(f"{','.join(map(_cell, table))}\n".encode())
    yield from map(packed, lines(lambda *cells: _joined(cells, ","), *columns))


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
        return pa.array(np.ma.getdata(column), mask=is_missing(column))
    texts = spell_apart(column.values, spell) if column.are_names else map(spell, column.values)
    codes = pa.array(column.codes, mask=is_missing(column))
    return pa.DictionaryArray.from_arrays(codes, pa.array(map(escape, texts), TEXT))


def filled(template: str, *columns: pa.Array) -> pa.Array:
    """For each row, the template with each {} replaced by the next column's value."""
    *literals, last = pa.array(template.split("{}"), TEXT)
    return _joined([*chain.from_iterable(zip(literals, columns, strict=True)), last], "")


def grouped(texts: pa.Array, sizes: ArrayLike, separator: str = "") -> pa.Array:
    """Consecutive texts, joined in groups of these sizes."""
    groups = pa.LargeListArray.from_arrays(np.append(0, np.cumsum(sizes, dtype=np.int64)), texts)
    return pc.binary_join(groups, pa.scalar(separator, TEXT))


def lines(line_of: Callable[..., pa.Array], *columns: pa.Array) -> Iterator[pa.Buffer]:
    """The bytes of a line for each row. `line_of` gets the columns, some rows at a time."""
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        texts = line_of(*(column.slice(start, _ROWS_AT_ONCE) for column in columns))
        ended = pa.concat_arrays([texts, pa.array([""], TEXT)])
        yield grouped(ended, [len(ended)], "\n")[0].as_buffer()


def _joined(columns: Iterable[Any], separator: str) -> pa.Array:
    """Null is blank, and a float gets the fewest digits that give it back exactly."""
    texts = (column.cast(TEXT) for column in columns)
    return pc.binary_join_element_wise(*texts, pa.scalar(separator, TEXT), null_handling="replace")


def _with_words(column: Column) -> Column:
    """True and False as Python and pandas write them. Arrow's are in lower case."""
    if isinstance(column, Coded) or column.dtype != bool:
        return column
    return Coded(np.ma.filled(column.astype(np.int8), -1), [False, True])


def _cell(text: str) -> str:
    text = guard(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
