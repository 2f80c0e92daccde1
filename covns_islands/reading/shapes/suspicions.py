"""Signs that an edge table, though it parsed, was not read as its author meant."""

import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.reading.account import quoted
from covns_islands.reading.columns.names import Coded
from covns_islands.reading.columns.roles import Roles
from covns_islands.reading.options import Options
from covns_islands.reading.tables.cells import is_number
from covns_islands.reading.tables.table import Table, first_true

_MISSPLIT = re.compile(r"[(\[][^)\]]*\n.*|.*:\n.*|\d+\n\d+ +[\d. ]+")
# Unix times of 1980 and 2040, in seconds.
_EARLIEST, _LATEST = 315_532_800, 2_208_988_800


def check_rows(table: Table, roles: Roles, ends: Coded, options: Options) -> None:
    """Look for rows that are not arcs: a header, a line of counts, a row put out of use."""
    if ends.texts is None or not table.written:
        return
    if table.header is not None:
        _refuse_second_header(table, [table.header[each] for each in roles[:2]], ends)
    elif options.header is None:
        _refuse_leftover_punctuation(table, ends)
        _warn_of_first_row(table, ends, roles.weight is not None)
    if table.header is None and options.source is None and len(table.columns) > 2:
        _warn_of_row_numbers(table, ends)
    if roles.source == 0:
        _warn_of_disused_rows(table, ends)


def warn_of_timestamps(table: Table, column: int, weights: NDArray[np.float64]) -> None:
    least, most = weights.min(), weights.max()
    recent = any(
        _EARLIEST * unit <= least and most <= _LATEST * unit for unit in (1, 1e3, 1e6, 1e9)
    )
    # Seconds since the start of a study are small, but a log is in their order.
    long_list = table.header is None and len(weights) > 100 and most - least > 1e4
    if recent or (long_list and np.all(weights[1:] >= weights[:-1])):
        table.account.warn(
            f"the weights in {table.title(column)} look like timestamps; if they are, "
            + table.account.advice(
                f"pass --time {column + 1} --window 30d, or --weight none", "drop the column"
            )
        )


def _refuse_second_header(table: Table, titles: list[str], ends: Coded) -> None:
    """Files joined by `cat` keep their headers."""
    source, target = (pc.index(ends.texts, title).as_py() for title in titles)
    if source < 0 or target < 0:
        return
    rows = np.flatnonzero((ends.codes[0] == source) & (ends.codes[1] == target))
    # A flow network may really have an arc from "source" to "target", but then it has others too.
    uses = sum(np.count_nonzero(codes == end) for codes in ends.codes for end in (source, target))
    if len(rows) and uses == 2 * len(rows):
        raise table.error("repeats the header; remove the line", int(rows[0]))


def _refuse_leftover_punctuation(table: Table, ends: Coded) -> None:
    """Lines such as `(1, 2)`, `1: 2 3` or `1,2 3` split evenly, but not into names."""
    sources, targets = ([ends.names[code] for code in codes[:50]] for codes in ends.codes)
    if all(_MISSPLIT.fullmatch(f"{u}\n{v}") for u, v in zip(sources, targets, strict=True)):
        raise table.error(
            f"would be an arc from {quoted(sources[0])} to {quoted(targets[0])}; leave only names "
            "and one separator, or pass --format adjacency, or --no-header if that is right",
            0,
        )


def _warn_of_first_row(table: Table, ends: Coded, weighted: bool) -> None:
    codes = [column[0] for column in ends.codes]
    source, target = (ends.names[code] for code in codes)
    nodes = {str(len(ends.names) - spare) for spare in range(3)}
    # pandas writes 0,1,2 above columns that have no names.
    numbered = (source, target, table.separator) == ("0", "1", ",")
    way_out = "if it names the columns, pass --header" + " --source 1 --target 2" * (not numbered)
    if len(table) > 5 and source in nodes and target == str(len(table) - 1):
        suspect, way_out = True, "if it only counts the nodes and arcs, put # before it"
    elif numbered or not (weighted or is_number(source) or is_number(target)):
        uses = [sum(np.count_nonzero(column == code) for column in ends.codes) for code in codes]
        suspect = sum(uses) == 2 and len(table) > 1
        if numbered and len(table) > 3:
            # Among nodes that are numbers, a third label or an unknown node 0 gives it away.
            third = [column[0].as_py() for column in table.columns[2:3]]
            suspect |= third == ["2"] or (not third and uses[0] == 1 and len(table) > 10)
    else:
        suspect = False
    if suspect:
        table.account.warn(
            f"the first row was read as an arc from {quoted(source)} to {quoted(target)}; "
            f"{way_out}, and if not, pass --no-header"
        )


def _warn_of_row_numbers(table: Table, ends: Coded) -> None:
    """pandas and R number the rows even when they write no header."""
    if not 10 < len(table) <= len(ends.names) or ends.names[ends.codes[0][0]] not in ("0", "1"):
        return
    sources, targets = ([ends.names[code] for code in codes[:1000]] for codes in ends.codes)
    numbers = [str(row) for row in range(int(sources[0]), int(sources[0]) + len(sources))]
    # In a path or a ring, each target is the next row's source.
    if sources == numbers and targets[:-1] != numbers[1:]:
        table.account.warn(
            "column 1 only counts the rows, but was read as the source; if it is an index, pass "
            "--source 2 --target 3, and if not, pass --source 1"
        )


def _warn_of_disused_rows(table: Table, ends: Coded) -> None:
    assert ends.texts is not None
    marked = ends.texts.filter(pc.starts_with(ends.texts, "#"))
    if not len(marked):
        return
    at = first_true(pc.is_in(pc.utf8_slice_codeunits(marked, 1), ends.texts))
    if at is not None and not np.any(ends.codes[1] == pc.index(ends.texts, marked[at]).as_py()):
        table.account.warn(
            f"{quoted(marked[at].as_py())} was read as a node; to make its line a comment, put a "
            "space after the #"
        )
