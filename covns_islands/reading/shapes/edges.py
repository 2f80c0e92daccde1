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
from covns_islands.reading.columns.contents import values_of
from covns_islands.reading.columns.direction import directions
from covns_islands.reading.columns.doubts import check_roles
from covns_islands.reading.columns.names import Coded, encode, trimmed, two_mode_ends
from covns_islands.reading.columns.numbers import parse_weights
from covns_islands.reading.columns.roles import Roles, choose_roles
from covns_islands.reading.columns.titles import LAYERS, TOTALS
from covns_islands.reading.columns.windows import Windows
from covns_islands.reading.options import NONE, Options, advice
from covns_islands.reading.order import are_times
from covns_islands.reading.shapes.arcs import TWO_MODE, Graphs, RawArcs, screened, task_graphs
from covns_islands.reading.shapes.checks import LIST_MARKS, check_rows
from covns_islands.reading.shapes.dropping import drop_between_layers, excluded_nodes
from covns_islands.reading.shapes.tasks import named_tasks, split_rows
from covns_islands.reading.tables.cells import NO_VALUE
from covns_islands.reading.tables.table import RawTable, is_missing

_SAYS_BIPARTITE = re.compile(r"%\s*bip\b")


def edge_graphs(table: RawTable, options: Options) -> Graphs:
    """One graph for each task, window and column of weights, in order of first appearance."""
    if not len(table):
        return {None: _empty(table, options)}
    if any(map(_SAYS_BIPARTITE.match, table.comments)) and options.two_mode is None:
        options = replace(options, two_mode=True)
    log, roles = table.log, choose_roles(table, options)
    log.note(roles.describe(table))
    log.has_layers = any(word(table.name(at)) in LAYERS or at in roles.layers for at in roles.tasks)
    if options.drop_missing and not len(table := _complete_rows(table, roles)):
        raise log.error("every row lacks a value; check which columns are read")
    table = _with_single_ends(_without_total(table, roles, options), roles, options)
    unused = [column for column in roles.unused(table) if values_of(table, column)]
    ends = _ends(table, roles)
    declaring, mutual = directions(table, unused, options)
    if unused := [column for column in unused if column != declaring]:
        log.note(f"not used: {table.title(*unused)}")
    check_rows(table, roles, ends, options)
    check_roles(table, roles, unused, options)
    if roles.layers and not (within := _within_layers(table, roles, ends, options)).all():
        table, mutual = table.filtered(within), np.broadcast_to(mutual, len(table))[within]
        ends = _ends(table, roles)
    if options.two_mode:
        log.note(TWO_MODE)
        ends = two_mode_ends(ends)
    return _graphs(table, roles, ends, mutual, options)


def _graphs(table: RawTable, roles: Roles, ends: Coded, mutual: Any, options: Options) -> Graphs:
    log, is_wide = table.log, len(roles.weights) > 1
    windows = Windows(table, roles, options) if roles.time else None
    gone, groups = excluded_nodes(ends.names, options, log), split_rows(table, roles, windows)
    titles = [table.name(column) or str(column + 1) for column in roles.weights]
    names, tasks = [], []
    columns: list[Any] = roles.weights or [None]
    for column, title in zip(columns, titles or [""], strict=True):
        weights = np.ones(len(table)) if column is None else _weights(table, column, options)
        arcs = screened(RawArcs(ends.codes[0], ends.codes[1], weights, mutual), gone, options, log)
        if is_wide:
            # As in a matrix, a 0 is no arc.
            arcs = replace(arcs, weights=np.where(weights == 0, np.nan, arcs.weights))
        for parts, rows in groups:
            if is_wide and options.drop_missing:
                rows = np.arange(len(table))[rows][~np.isnan(weights[rows])]
            names.append((*parts, title) if is_wide else parts)
            tasks.append((arcs, rows))
    graphs = task_graphs(ends.names, ends.by_name(), gone, tasks, options, log)
    if windows:
        for graph, (_, rows) in zip(graphs, groups * len(columns), strict=True):
            graph.origin = graph.origin._replace(events=windows.events(rows))
    are_timed = [True for _ in roles.time] + ([are_times(titles)] if is_wide else [])
    return named_tasks(table, roles.tasks, list(zip(names, graphs, strict=True)), are_timed)


def _ends(table: RawTable, roles: Roles) -> Coded:
    return encode(table, [roles.sources[0], roles.targets[0]], "node")


def _with_single_ends(table: RawTable, roles: Roles, options: Options) -> RawTable:
    """The table with one node in the first column of each end.

    An end that is spread over columns is joined, as 01/003. A cell that lists several nodes is
    split, if the options say so, into a row for each.
    """
    for end in roles.sources, roles.targets:
        if len(end) == 1 and options.split in (None, NONE):
            continue
        parts = [trimmed(table, column) for column in end]
        parts = [pc.if_else(pc.equal(part, ""), None, part) for part in parts]
        names = pc.binary_join_element_wise(*parts, "/").fill_null("").combine_chunks()
        if options.split not in (None, NONE):
            lists = pc.split_pattern(pc.utf8_trim(names, LIST_MARKS + options.split), options.split)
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
    count = int(np.count_nonzero(lacking)) * max(len(roles.weights), 1)
    table.log.records += count
    table.log.dropped["missing"] += count
    return table.filtered(~lacking) if count else table


def _within_layers(
    table: RawTable, roles: Roles, ends: Coded, options: Options
) -> NDArray[np.bool_]:
    """Which rows are arcs of a task. If layers make no tasks, only the ties would be loops."""
    between = np.not_equal(*encode(table, roles.layers, "task").codes)
    ties = between & np.equal(*ends.codes)
    dropped = between if {*roles.layers} & {*roles.tasks} else ties
    remedy = f"; to keep them, in the sum of all layers, pass {advice(task=NONE)}"
    if dropped.all():
        raise table.log.error(f"all its rows lie between layers{remedy}")
    drop_between_layers(ties[dropped], table.log, remedy)
    return ~dropped


def _empty(table: RawTable, options: Options) -> Graph:
    """The graph of a table with no rows: in a batch, a time at which nothing happened."""
    if not table.log.in_batch:
        raise table.log.error("has a header but no rows; check the export")
    if table.objects is None:
        table.log.warn("has a header but no rows, so its task is empty; check the export")
    return Graph([], [], [], directed=not options.undirected)


def _without_total(table: RawTable, roles: Roles, options: Options) -> RawTable:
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
    weights = np.nan_to_num(_weights(table, roles.weights[0], options))
    if np.isclose(weights[:-1].sum(), weights[-1], rtol=1e-3):
        table.log.note("the closing total left out")
        return table.filtered(slice(-1))
    if words <= {"-", *TOTALS} and options.exclude is None:
        flags = " ".join(advice(exclude=name) for name in dict.fromkeys(last))
        raise table.error(
            f"looks like a total, but does not add up; remove it or pass {flags}, or "
            f"{advice(exclude=NONE)} if it is an arc",
            len(table) - 1,
        )
    return table


def _weights(table: RawTable, column: int, options: Options) -> NDArray[np.float64]:
    remedy = "correct it or remove the row"
    if options.weight is None:
        remedy += f", or, if {table.title(column)} is not the weight, pass {advice(weight=NONE)}"
    cells, log = table.columns[column], table.log
    return parse_weights(cells, table.place, options, log, separator=table.separator, remedy=remedy)
