"""Columns of names as integer codes. Names stay text: `01001` is not `1001`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.base.text import counted
from covns_islands.graphs.formulas import unguard
from covns_islands.graphs.graph import inverse
from covns_islands.graphs.names import name_order
from covns_islands.reading.parallel import concatenated, in_parallel, threads_for
from covns_islands.reading.tables.cells import MISSING, cleaned, is_number
from covns_islands.reading.tables.table import RawTable, first_true, is_text

_UNTIDY = r"^[^!-&(-~]|[^!-~]$|[^\x00-\x7f]"
# A column that passed through floats writes 7 as 7.0, or in R 100000 as 1e+05.
_WHOLE_FLOAT = r"^[0-9]{1,15}\.0$|^[1-9]e\+0[5-9]$"


class Coded(NamedTuple):
    """Names as codes: a cell is `names[codes[column][row]]`. `texts` is `names` in Arrow."""

    names: list[Any]
    codes: list[NDArray[np.int32]]
    texts: pa.Array | None = None


def encode(table: RawTable, columns: Sequence[int], what: str, by_name: bool = False) -> Coded:
    """Code these columns together. `what` is the noun for messages, such as "node".

    The names are in order of first appearance, or `by_name` in their `name_order`.
    """
    arrays = [table.columns[column] for column in columns]
    for column, array in zip(columns, arrays, strict=True):
        may_lack = array.null_count or pa.types.is_floating(array.type)
        if may_lack and (row := first_true(array.is_null(nan_is_null=True))) is not None:
            raise _empty(table, column, row, what)
    if table.objects is None:
        arrays = [as_text(table, column) for column in columns]
    elif not (all(map(is_text, arrays)) or (arrays := _as_integers(arrays))):
        return _encode_objects(table, columns, by_name)
    # Each thread codes a part by itself. The parts' names are then merged, tidied and sorted,
    # which tells what each of their codes becomes, so the rows are passed over only once more.
    size = -(-len(table) // max(threads_for(len(table)) // len(arrays), 1))
    slices = [array.slice(start, size) for array in arrays for start in range(0, len(table), size)]
    parts = in_parallel(lambda part: part.dictionary_encode().chunks, slices, len(table))
    names, merged = _merged([chunks[0].dictionary for chunks in parts], table, what)
    if by_name:
        keys = {"length": pc.utf8_length(names)} if is_text(names) else {}
        keys["name"] = names
        order = pc.sort_indices(pa.table(keys), [(key, "ascending") for key in keys]).to_numpy()
        names, merged = names.take(order), inverse(order)[merged]
    recodings = np.split(merged, np.cumsum([len(chunks[0].dictionary) for chunks in parts]))[:-1]
    jobs = [
        (recoding, chunk.indices.to_numpy())
        for recoding, chunks in zip(recodings, parts, strict=True)
        for chunk in chunks
    ]
    sizes = [len(part_codes) for _, part_codes in jobs]
    codes = concatenated(lambda job: np.take(*job), jobs, sizes, np.int32).reshape(len(columns), -1)
    if is_text(names) and (blank := pc.index(names, "").as_py()) >= 0:
        row, at = np.argwhere(blank == codes.T)[0].tolist()
        raise _empty(table, columns[at], row, what)
    return Coded(np.asarray(names).tolist(), [*codes], names if is_text(names) else None)


def _merged(parts: list[pa.Array], table: RawTable, what: str) -> tuple[pa.Array, NDArray[Any]]:
    """The distinct names of all the parts, and the position there of each name of each part."""
    if is_text(parts[0]):
        parts = [part.cast(pa.large_string()) for part in parts]
    coded = pa.concat_arrays(parts).dictionary_encode()
    names, codes = coded.dictionary, coded.indices.to_numpy()
    if not table.written or (tidy := _tidied(names)).equals(names):
        return names, codes
    coded = tidy.dictionary_encode()
    if count := len(names) - len(coded.dictionary):
        table.log.note(f"{counted(count, what)} merged with a look-alike")
    return coded.dictionary, coded.indices.to_numpy()[codes]


def in_name_order(names: list[Any], codes: Sequence[Any]) -> Coded:
    rank = inverse(order := name_order(names))
    return Coded([names[at] for at in order.tolist()], [rank[column] for column in codes])


def as_text(table: RawTable, column: int) -> pa.ChunkedArray:
    """A column as text. Whole floats lose their point, and midnight its time."""
    array = table.columns[column]
    if is_text(array):
        return array
    if pa.types.is_floating(array.type):
        with suppress(pa.ArrowInvalid):
            array = array.cast(pa.int64())
    try:
        text = array.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise table.log.error(
            f"{table.title(column)} holds {array.type}, which cannot be names; store it as text"
        ) from None
    if pa.types.is_timestamp(array.type):
        return pc.replace_substring_regex(text, r"( 00:00:00)?(\.0+)?$", "")
    return text


def trimmed(table: RawTable, column: int) -> pa.ChunkedArray:
    """A column as text without spaces around it, and blank where it is missing."""
    return pc.utf8_trim_whitespace(as_text(table, column).cast(pa.string())).fill_null("")


def exact_names(table: RawTable, column: int) -> list[Any]:
    """A column's names. Written ones keep their spaces, as a program may have meant each."""
    if table.written:
        return _mapped(table.columns[column], lambda cells: [*map(unguard, cells)])
    cells = table.cells(column)
    # The float 7.0 is the node 7.
    return [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in cells]


def written_values(table: RawTable, column: int) -> list[Any]:
    """A column's values, with None for a blank. In a file, NA is missing among numbers, but among
    words it may be Namibia.
    """

    def values(cells: list[str]) -> list[str | None]:
        texts = [*map(cleaned, cells)]
        gaps = {text for text in texts if text.lower() in ("", *MISSING)}
        gaps = gaps if all(map(is_number, {*texts} - gaps)) else {""}
        return [None if text in gaps else text for text in texts]

    cells = table.columns[column]
    return _mapped(cells, values) if table.written else cells.to_pylist()


def _mapped(column: pa.ChunkedArray, function: Callable[[list[str]], list[Any]]) -> list[Any]:
    """The column, with its distinct cells replaced by what `function` makes of them."""
    coded = column.combine_chunks().dictionary_encode()
    return np.array(function(coded.dictionary.to_pylist()), object)[coded.indices].tolist()


def _tidied(names: pa.Array) -> pa.Array:
    """The names as they show, with 7.0 written as 7 if that is among them too."""
    is_untidy = pc.match_substring_regex(names, _UNTIDY)
    clean = [*map(cleaned, names.filter(is_untidy).to_pylist())]
    if clean:
        names = pc.replace_with_mask(names, is_untidy, pa.array(clean, names.type))
    is_float = pc.match_substring_regex(names, _WHOLE_FLOAT)
    whole = names.filter(is_float).cast(pa.float64()).cast(pa.int64()).cast(names.type)
    if not (len(whole) and pc.any(pc.is_in(whole, names)).as_py()):
        return names
    # Beside 7.1, the name 7.0 is a section or a version.
    if pc.any(pc.match_substring_regex(names, r"^[0-9]+\.[1-9]")).as_py():
        return names
    return pc.replace_with_mask(names, is_float, whole)


def _as_integers(arrays: list[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
    """The columns, if they hold integers. One may spell them as text, as when files are joined."""
    if any(pa.types.is_integer(array.type) for array in arrays):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            numbers = [array.cast(pa.int64()) for array in arrays]
            if all(n.cast(a.type).equals(a) for n, a in zip(numbers, arrays, strict=True)):
                return numbers
    return []


def _encode_objects(table: RawTable, columns: Sequence[int], by_name: bool) -> Coded:
    code_of: dict[Any, int] = {}
    codes = []
    for column in columns:
        try:
            cells = [code_of.setdefault(name, len(code_of)) for name in table.cells(column)]
        except TypeError as error:
            raise table.log.error(
                f"{table.title(column)} holds an {error}; use text, numbers or tuples"
            ) from None
        codes.append(np.array(cells, np.int32))
    for number in code_of:
        if isinstance(number, int | float) and (text := str(number).removesuffix(".0")) in code_of:
            raise table.log.error(
                f"has both the number {number} and the text {text!r} as names; give the columns "
                "one type, as with astype(str), or with map(repr) to keep the two apart"
            )
    return (in_name_order if by_name else Coded)(list(code_of), codes)


def _empty(table: RawTable, column: int, row: int, what: str) -> Exception:
    remedy = f"give a {what} or remove the row"
    remedy = remedy if what == "label" else table.log.if_missing(remedy)
    return table.error(f"{table.title(column)} is empty; {remedy}", row)
