"""Numbers as people write them."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.reading.options import advice
from covns_islands.reading.parallel import by_chunk
from covns_islands.reading.read_log import Place, ReadLog, quoted
from covns_islands.reading.tables.cells import GAPS, INFINITE, NO_VALUE, NUMBER_PATTERNS, UNITS
from covns_islands.reading.tables.table import first_true, is_missing, is_text

_REAL = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean


def parse_numbers(
    column: Any,
    place: Place,
    log: ReadLog,
    *,
    allows_gaps: bool = False,
    separator: str | None = None,
    remedy: str = "correct it",
) -> NDArray[np.float64]:
    """A column of weights. A missing one is NaN, if the options or `allows_gaps` let it be."""
    if pa.types.is_binary(column.type):
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.string())
    if not (is_text(column) or any(test(column.type) for test in _REAL)):
        raise log.error(f"weights must be numbers, not {column.type}; {remedy}")
    if not is_text(column):
        return _floats(column)
    # Spreadsheets use semicolons where the comma is decimal. A point may then group thousands.
    decimal = log.options.decimal
    points_may_group = separator == ";" and _matches(column[:1000], NUMBER_PATTERNS[","]).all()
    if decimal == "." or not (decimal or points_may_group):
        with suppress(pa.ArrowInvalid):
            column[:1000].cast(pa.float64())  # Arrow is slow to refuse a whole column.
            return _floats(column)
    # Each distinct cell is judged once; they are in order of first appearance.
    cells = pc.unique(column)

    def error(message: str, at: int) -> Exception:
        return log.error(message, place(pc.index(column, cells[at]).as_py()))

    is_gap, is_infinite = is_missing(cells, NO_VALUE), is_missing(cells, INFINITE)
    if (at := first_true(is_gap)) is not None and not (allows_gaps or log.options.drop_missing):
        cell = (cells[at].as_py() or "").strip()
        fault = f"{quoted(cell)} is not a finite number" if cell else "is empty"
        raise error(f"the weight {fault}; {log.if_missing(remedy)}", at)
    texts = pc.if_else(is_gap | is_infinite, None, pc.utf8_trim_whitespace(cells))
    texts = _without_unit(texts, log).fill_null("0")
    fits = {mark: _matches(texts, pattern) for mark, pattern in NUMBER_PATTERNS.items()}
    if (at := first_true(~(fits[decimal] if decimal else fits["."] | fits[","]))) is not None:
        mark = f" with {advice(decimal=decimal)}" if decimal else ""
        cell = quoted(texts[at].as_py())
        raise error(f"the weight {cell} is not a finite number{mark}; {remedy}", at)
    if (decimal := decimal or _decimal_mark(texts, fits, separator, error)) == ",":
        log.note("decimal commas")
    digits = pc.replace_substring_regex(texts, f"[+{',' if decimal == '.' else '.'}{GAPS}]", "")
    values = _floats(pc.replace_substring(digits, ",", "."))
    values[is_infinite], values[is_gap] = np.inf, np.nan
    return values[pc.index_in(column, cells).to_numpy(zero_copy_only=False)]


def _floats(column: Any) -> NDArray[np.float64]:
    return by_chunk(lambda chunk: chunk.cast(pa.float64(), safe=False), column, np.float64)


def _matches(texts: Any, pattern: str) -> NDArray[np.bool_]:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _without_unit(texts: pa.Array, log: ReadLog) -> pa.Array:
    """A sign such as $ comes off if all cells have it, since then it scales them alike."""
    for unit in UNITS:
        if pc.all(pc.equal(pc.count_substring(texts, unit), 1)).as_py():
            log.note(f"weights in {unit}")
            pattern = rf"^(-?)[{unit}][{GAPS}]?|[{GAPS}]?[{unit}]$"
            return pc.replace_substring_regex(texts, pattern, r"\1")
    return texts


def _decimal_mark(texts: pa.Array, fits: dict[str, Any], separator: str | None, error: Any) -> str:
    """All cells share one decimal mark, which any of them may show."""
    point, comma = first_true(~fits[","]), first_true(~fits["."])
    if point is not None and comma is not None:
        both = " and ".join(quoted(texts[at].as_py()) for at in sorted([point, comma]))
        fault = f"the weights {both} use different decimal marks; write them all in one way"
        raise error(fault, max(point, comma))
    if point is not None or comma is not None:
        return "." if comma is None else ","
    if (unclear := first_true(_matches(texts, "[.,]" if separator == ";" else ","))) is None:
        return "."
    raise error(
        f"the weight {quoted(texts[unclear].as_py())} may have decimals or thousands; say which "
        f"mark is decimal with {advice(decimal=',')} or {advice(decimal='.')}",
        unclear,
    )
