"""The graphs of a table that has one row for each arc."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.base.text import word
from covns_islands.graphs.graph import Graph
from covns_islands.reading.columns.direction import directions
from covns_islands.reading.columns.doubts import check_roles
from covns_islands.reading.columns.names import Coded, encode, in_name_order, trimmed
from covns_islands.reading.columns.numbers import parse_numbers
from covns_islands.reading.columns.roles import Roles, choose_roles
from covns_islands.reading.columns.titles import LAYERS, TOTALS
from covns_islands.reading.columns.windows import Windows
from covns_islands.reading.options import NONE, advice
from covns_islands.reading.order import are_times
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.arcs import Graphs, RawArcs, check_arcs, screened, task_graphs
from covns_islands.reading.shapes.checks import LIST_MARKS, check_ends
from covns_islands.reading.shapes.dropping import drop_between_layers, excluded_nodes
from covns_islands.reading.shapes.tasks import named_tasks, split_rows
from covns_islands.reading.tables.cells import NO_VALUE, two_mode_names
from covns_islands.reading.tables.table import RawTable, is_missing

_SAYS_BIPARTITE = re.compile(r"%\s*bip\b")


def edge_graphs(table: RawTable) -> Graphs:
    """One graph for each task, window and column of weights, in order of first appearance."""
    if not len(table):
        return {None: _empty(table)}
    if any(map(_SAYS_BIPARTITE.match, table.comments)) and table.options.two_mode is None:
        table.log.options = replace(table.options, two_mode=True)
    log, roles = table.log, choose_roles(table)
    log.note(roles.describe(table))
    log.has_layers = any(word(table.name(at)) in LAYERS or at in roles.layers for at in roles.tasks)
    if table.options.drop_missing and not len(table := _complete_rows(table, roles)):
        raise log.error("every row lacks a value; check which columns are read")
    table = _with_single_ends(_without_total(table, roles), roles)
    unused = [column for column in roles.unused(table) if table.sample(column).values]
    ends = _ends(table, roles)
    declaring, mutual = directions(table, unused)
    if unused := [column for column in unused if column != declaring]:
        log.note(f"not used: {table.title(*unused)}")
    check_ends(table, roles, ends)
    check_roles(table, roles, unused)
    if roles.layers and not (within := _within_layers(table, roles, ends)).all():
        table, mutual = table.filtered(within), np.broadcast_to(mutual, len(table))[within]
        ends = _ends(table, roles)
    if table.options.two_mode:
        ends = _two_kinds(ends, log)
    return _graphs(table, roles, ends, mutual)


def _graphs(table: RawTable, roles: Roles, ends: Coded, mutual: Any) -> Graphs:
    log, is_wide = table.log, len(roles.weights) > 1
    windows = Windows(table, roles, table.options) if roles.time else None
    excluded, groups = excluded_nodes(ends.names, log), split_rows(table, roles, windows)
    titles = [table.name(column) or str(column + 1) for column in roles.weights]
    names, tasks = [], []
    columns: list[Any] = roles.weights or [None]
    for column, title in zip(columns, titles or [""], strict=True):
        weights = np.ones(len(table)) if column is None else _weights(table, column)
        arcs = RawArcs(ends.codes[0], ends.codes[1], weights, mutual)
        check_arcs(arcs, ends.names, table.place, log)
        arcs = screened(arcs, excluded, log)
        if is_wide:
            # As in a matrix, a 0 is no arc.
            arcs = replace(arcs, weights=np.where(weights == 0, np.nan, arcs.weights))
        for parts, rows in groups:
            if is_wide and table.options.drop_missing:
                rows = np.arange(len(table))[rows][~np.isnan(weights[rows])]
            names.append((*parts, title) if is_wide else parts)
            tasks.append((arcs, rows))
    graphs = task_graphs(ends.names, excluded, tasks, log)
    if windows:
        for graph, (_, rows) in zip(graphs, groups * len(columns), strict=True):
            graph.origin = graph.origin._replace(events=windows.events(rows))
    are_timed = [True for _ in roles.time] + ([are_times(titles)] if is_wide else [])
    return named_tasks(table, roles.tasks, list(zip(names, graphs, strict=True)), are_timed)


def _ends(table: RawTable, roles: Roles) -> Coded:
    return encode(table, [roles.sources[0], roles.targets[0]], "node", by_name=True)


def _two_kinds(ends: Coded, log: ReadLog) -> Coded:
    left, right = (pa.array(codes).dictionary_encode() for codes in ends.codes)
    sides = ([ends.names[code] for code in side.dictionary.to_pylist()] for side in (left, right))
    codes = [left.indices.to_numpy(), right.indices.to_numpy() + len(left.dictionary)]
    return in_name_order(two_mode_names(next(sides), next(sides), log), codes)


def _with_single_ends(table: RawTable, roles: Roles) -> RawTable:
    """The table with one node in the first column of each end.

    An end that is spread over columns is joined, as 01/003. A cell that lists several nodes is
    split, if the options say so, into a row for each.
    """
    split = None if table.options.split == NONE else table.options.split
    for end in roles.sources, roles.targets:
        if len(end) == 1 and not split:
            continue
        parts = [trimmed(table, column) for column in end]
        parts = [pc.if_else(pc.equal(part, ""), None, part) for part in parts]
        names = pc.binary_join_element_wise(*parts, "/").fill_null("").combine_chunks()
        if split:
            lists = pc.split_pattern(pc.utf8_trim(names, LIST_MARKS + split), split)
            table = table.filtered(pc.list_parent_indices(lists).to_numpy())
            names = pc.utf8_trim(lists.flatten(), LIST_MARKS)
        columns = list(table.columns)
        columns[end[0]] = pa.chunked_array([names])
        table = replace(table, columns=columns, objects=None)
    return table


def _complete_rows(table: RawTable, roles: Roles) -> RawTable:
    """The rows that have ends, a task, a time and a weight. A name is missing only if blank."""
    names = roles.sources + roles.targets + roles.tasks + roles.layers
    gaps = [is_missing(table.columns[column]) for column in names]
    for columns in filter(None, (roles.weights, roles.time)):
        gaps.append(np.all([is_missing(table.columns[column], NO_VALUE) for column in columns], 0))
    lacking = np.any(gaps, axis=0)
    table.log.drop("missing", int(np.count_nonzero(lacking)) * max(len(roles.weights), 1))
    return table.filtered(~lacking) if lacking.any() else table


def _within_layers(table: RawTable, roles: Roles, ends: Coded) -> NDArray[np.bool_]:
    """Which rows are arcs of a task. If layers make no tasks, only the ties would be loops."""
    between = np.not_equal(*encode(table, roles.layers, "task").codes)
    ties = between & np.equal(*ends.codes)
    dropped = between if {*roles.layers} & {*roles.tasks} else ties
    remedy = f"; to keep them, in the sum of all layers, pass {advice(task=NONE)}"
    if dropped.all():
        raise table.log.error(f"all its rows lie between layers{remedy}")
    drop_between_layers(ties[dropped], table.log, remedy)
    return ~dropped


def _empty(table: RawTable) -> Graph:
    """The graph of a table with no rows: in a batch, a time at which nothing happened."""
    if not table.log.in_batch:
        table.check_rows()
    if table.objects is None:
        table.log.warn("has a header but no rows, so its task is empty; check the export")
    return Graph([], [], [], directed=not table.options.undirected)


def _without_total(table: RawTable, roles: Roles) -> RawTable:
    """The table without its last row, if that has no real ends and holds the sum of the weights."""
    ends = roles.sources[0], roles.targets[0]
    last = [table.columns[column][-1].as_py() for column in ends]
    last = ["" if name is None else str(name).strip() for name in last]
    words = {word(name) or name for name in last}
    if not roles.weights or len(table) < 3 or words.isdisjoint({"", "-", *TOTALS}):
        return table
    # A firm may be called Total.
    others = (trimmed(table, column)[:-1] for column in ends)
    if any(pc.index(cells, name).as_py() >= 0 for cells in others for name in last if name):
        return table
    weights = np.nan_to_num(_weights(table, roles.weights[0]))
    if np.isclose(weights[:-1].sum(), weights[-1], rtol=1e-3):
        table.log.note("the closing total left out")
        return table.filtered(slice(-1))
    if words <= {"-", *TOTALS} and table.options.exclude is None:
        flags = " ".join(advice(exclude=name) for name in dict.fromkeys(last))
        raise table.error(
            f"looks like a total, but does not add up; remove it or pass {flags}, or "
            f"{advice(exclude=NONE)} if it is an arc",
            len(table) - 1,
        )
    return table


def _weights(table: RawTable, column: int) -> NDArray[np.float64]:
    remedy = "correct it or remove the row"
    if table.options.weight is None:
        remedy += f", or, if {table.title(column)} is not the weight, pass {advice(weight=NONE)}"
    cells, log = table.columns[column], table.log
    return parse_numbers(cells, table.place, log, separator=table.separator, remedy=remedy)
