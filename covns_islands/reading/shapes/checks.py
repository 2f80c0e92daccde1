"""Stopping at rows that are no arcs, and at names that are no single nodes."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from covns_islands.reading.columns.names import Coded
from covns_islands.reading.columns.roles import Roles, is_positional
from covns_islands.reading.columns.titles import names_ends
from covns_islands.reading.options import NONE, advice
from covns_islands.reading.read_log import quoted
from covns_islands.reading.tables.cells import MISSING, is_number
from covns_islands.reading.tables.table import RawTable

# What may surround the names in a list such as ['ann', 'bo'].
LIST_MARKS = " []{}'\""
# An arc's ends, on two lines, from `(1, 2)`, `1: 2 3` or `1,2 3`.
_MISSPLIT = re.compile(r"[(\[][^)\]]*\n.*|.*:\n.*|\d+\n\d+ +[\d. ]+")


def check_ends(table: RawTable, roles: Roles, ends: Coded) -> None:
    if not (is_positional(table) or table.options.two_mode is not None):
        _check_numberings(table, roles, ends)
    if ends.texts is None:
        return
    lower = pc.utf8_lower(ends.texts)
    table.log.has_capitals = not (lower.equals(ends.texts) or table.options.two_mode)
    if table.options.split is None:
        _check_lists(table, ends)
    if table.options.drop_missing:
        for name in ends.texts.filter(pc.is_in(lower, pa.array(MISSING, lower.type))).to_pylist():
            _check_node(table, name, "may mark a missing end")
    if not table.written:
        return
    if table.header is not None:
        _check_second_header(table, roles, ends)
    elif table.options.header is None and not table.options.two_mode and len(table.columns) < 5:
        _check_first_row(table, roles, ends)
    if roles.sources == [0]:
        _check_commented_rows(table, ends)


def _check_commented_rows(table: RawTable, ends: Coded) -> None:
    """A few sources that start with # are more likely rows commented out than hashtags."""
    is_marked = pc.match_substring_regex(ends.texts, "^[#%]").to_numpy(zero_copy_only=False)
    sources, targets = ends.codes
    if not is_marked.any() or is_marked[targets].any() or is_marked[sources].mean() > 0.5:
        return
    for code in np.flatnonzero(is_marked):
        cause = "may start a comment, which needs a space after the mark"
        _check_node(table, ends.names[code], cause)


def _check_node(table: RawTable, name: str, cause: str) -> None:
    if not {name, NONE} & {*(table.options.exclude or ())}:
        raise table.log.error(
            f"{quoted(name)} {cause}; pass {advice(exclude=name)} to leave it out, or "
            f"{advice(exclude=NONE)} if it is a node"
        )


def _check_lists(table: RawTable, ends: Coded) -> None:
    """A cell may list several nodes, as an e-mail's recipients. "Lee, Ann" is one.

    Lists are in brackets, or most of their parts are nodes; or some are, and one end has none.
    """
    names: Any = ends.texts
    for mark in ";|,":
        has_mark = pc.match_substring(names, mark).to_numpy(zero_copy_only=False)
        if not len(cells := names.filter(has_mark)):
            continue
        parts = pc.utf8_trim(pc.split_pattern(cells, mark).flatten(), LIST_MARKS)
        are_nodes = pc.or_(pc.is_in(parts, names), pc.match_substring_regex(parts, r"^\S+@\S+$"))
        is_one_sided = len(cells) > 1 and not all(has_mark[codes].any() for codes in ends.codes)
        in_brackets = pc.all(pc.match_substring_regex(cells, r"^\[.*\]$")).as_py()
        if in_brackets or pc.mean(are_nodes).as_py() > (0.1 if is_one_sided else 0.5):
            raise table.log.error(
                f"{quoted(cells[0].as_py())} may list several nodes; pass {advice(split=mark)} "
                f"for an arc with each, or {advice(split=NONE)} if it is one name"
            )


def _check_numberings(table: RawTable, roles: Roles, ends: Coded) -> None:
    """Users and films may each be numbered from 1: both columns then use every number up to their
    own, different, maximum.
    """
    titles = [table.name(column) for column in roles.sources + roles.targets]
    if names_ends(titles) or not all(str(name).isdecimal() for name in ends.names):
        return
    numbers = np.array(ends.names, object).astype(float)
    sides = [numbers[np.bincount(codes, minlength=len(numbers)) > 0] for codes in ends.codes]
    low, (fewer, more) = numbers.min(), sorted(map(len, sides))
    # A one-mode graph's last node may lack in-arcs, so ask for a large gap, or for a "loop".
    if low > 1 or fewer == more or not (2 * fewer <= more or np.any(np.equal(*ends.codes))):
        return
    if all(side.min() == low and side.max() == low + len(side) - 1 for side in sides):
        raise table.log.error(
            f"{quoted(titles[0])} and {quoted(titles[1])} are each numbered from {low:g}; pass "
            f"{advice(two_mode=True)} for two kinds of node, or else {advice(two_mode=False)}"
        )


def _check_second_header(table: RawTable, roles: Roles, ends: Coded) -> None:
    """Files that were joined by `cat` have headers among their rows."""
    columns = roles.sources[0], roles.targets[0]
    source, target = (pc.index(ends.texts, table.name(column)).as_py() for column in columns)
    if source < 0 or target < 0:
        return
    rows = np.flatnonzero((ends.codes[0] == source) & (ends.codes[1] == target))
    # A flow network may really have an arc from "source" to "target", but then it has others too.
    if len(rows) and np.isin(ends.codes, [source, target]).sum() == 2 * len(rows):
        raise table.error("repeats the header; remove the line", int(rows[0]))


def _check_first_row(table: RawTable, roles: Roles, ends: Coded) -> None:
    """It may hold unknown titles, the numbers that pandas gives to columns, or counts."""
    sources, targets = ([ends.names[code] for code in codes[:50]] for codes in ends.codes)
    source, target, rows = sources[0], targets[0], len(table)
    arc = f"would be an arc from {quoted(source)} to {quoted(target)}"
    literal = f"pass {advice(header=False)} if that is right"
    if all(_MISSPLIT.fullmatch(f"{u}\n{v}") for u, v in zip(sources, targets, strict=True)):
        adjacency = advice(format="adjacency")
        raise table.error(
            f"{arc}; leave only names and one separator, pass {adjacency}, or {literal}", 0
        )
    weight = table.sample(roles.weights[0]).cells[0] if roles.weights else None
    node_counts = {str(len(ends.names) - spare) for spare in range(3)}
    flags = {"source": roles.sources[0] + 1, "target": roles.targets[0] + 1}
    if (source, target, table.separator) == ("0", "1", ",") and weight in ("2", None):
        # Among nodes that are numbers, a third title or an unknown node 0 gives pandas away.
        is_suspect = rows > 3 if weight else rows > 10 and _uses(ends)[ends.codes[0][0]] == 1
        flags = {}
    elif is_number(source) or is_number(target):
        counts_arcs = rows > 5 and source in node_counts and target == str(rows - 1)
        is_size = rows > 2 and source == target and weight == str(rows - 1)
        is_suspect = counts_arcs or (
            is_size and len(ends.names) - 1 <= float(source.replace(",", ""))
        )
        flags |= {"weight": roles.weights[0] + 1} if weight else {}
    else:
        are_letters = max(map(len, sources + targets)) == 1
        is_suspect = not (weight or are_letters) and rows > 2
        is_suspect = is_suspect and _is_unlike_the_rest(ends, sources + targets)
    if is_suspect:
        remedy = advice(header=True, **flags)
        raise table.error(
            f"{arc}; pass {remedy} if it is a header or counts the rows, or {literal}", 0
        )


def _uses(ends: Coded) -> Any:
    return sum(np.bincount(codes, minlength=len(ends.names)) for codes in ends.codes)


def _is_unlike_the_rest(ends: Coded, sample: list[str]) -> bool:
    """Whether the first row's names occur nowhere else, unlike most, or alone lack digits."""
    is_single = _uses(ends) == 1
    is_apart = is_single[ends.codes[0]] & is_single[ends.codes[1]]
    wordy = sum(not re.search(r"[\d@]", name) for name in sample)
    is_wordy = not re.search(r"[\d@]", sample[0]) and wordy == 2
    return bool(is_apart[0] and (is_apart[1:].mean() < 0.25 or is_wordy))
