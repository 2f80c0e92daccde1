"""The graphs of a table that has one row for each arc."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.reading.account import quoted
from covns_islands.reading.columns.names import encode
from covns_islands.reading.columns.numbers import parse_weights
from covns_islands.reading.columns.roles import Roles, account_for, choose_roles
from covns_islands.reading.columns.windows import Windows
from covns_islands.reading.options import Options
from covns_islands.reading.shapes.arcs import Arcs, Cutter, Graphs, Selection, count_records
from covns_islands.reading.shapes.suspicions import check_rows, warn_of_timestamps
from covns_islands.reading.tables.cells import word
from covns_islands.reading.tables.table import Table, is_text

_SAYS_UNDIRECTED = re.compile(r"%\s*(sym|bip)\b|#\s*undirected graph", re.IGNORECASE)
_SAYS_BIPARTITE = re.compile(r"%\s*bip\b")
_KINDS = {"directed": False, "": False, "undirected": True, "mutual": True}


def edge_graphs(table: Table, options: Options) -> Graphs:
    """One graph for each task and window, in order of first appearance."""
    if not len(table):
        raise table.account.error("has a header but no rows; check the export")
    roles = choose_roles(table, options)
    kinds, mutual = _directions(table, roles)
    account_for(table, roles, options, kinds)
    if any(map(_SAYS_BIPARTITE.match, table.comments)):
        table = _with_sides(table, roles)
    ends = encode(table, [roles.source, roles.target], "node")
    check_rows(table, roles, ends, options)
    arcs = Arcs(ends.codes[0], ends.codes[1], _weights(table, roles, options), mutual)
    count_records(arcs, options, table.account)
    cutter = Cutter(ends.names, ends.by_name(), options, table.account)
    graphs: Graphs = {}
    for name, rows in _tasks_and_windows(table, roles, options):
        if name in graphs:
            raise table.account.error(f"two tasks would both be called {quoted(name)}; rename one")
        graphs[name] = cutter.graph(arcs[rows])
    return graphs


def _weights(table: Table, roles: Roles, options: Options) -> NDArray[np.float64]:
    if roles.weight is None:
        return np.ones(len(table))
    title = table.title(roles.weight)
    way_out = "correct it or remove the row"
    if options.weight is None and table.account.has_options:
        way_out += f", or, if {title} is not the weight, pass --weight COLUMN or --weight none"
    weights = parse_weights(
        table.columns[roles.weight],
        table.place,
        options,
        table.account,
        separator=table.separator,
        way_out=way_out,
    )
    if options.weight is None:
        warn_of_timestamps(table, roles.weight, weights)
    return weights


def _directions(table: Table, roles: Roles) -> tuple[int | None, bool | NDArray[np.bool_]]:
    """Gephi's Type column, if there is one, and which rows the file calls undirected."""
    for column, name in enumerate(table.header or []):
        array = table.columns[column]
        if word(name) != "type" or not is_text(array) or column in (*roles[:3], *roles.tasks):
            continue
        values = pc.unique(array)
        kinds = [_KINDS.get((value or "").strip().lower()) for value in values.to_pylist()]
        if None not in kinds:
            return column, np.array(kinds)[pc.index_in(array, values).to_numpy()]
        if True in kinds:
            odd = values[kinds.index(None)]
            raise table.error(
                f"the type {quoted(odd.as_py())} is neither Directed nor Undirected; correct it",
                pc.index(array, odd).as_py(),
            )
    return None, any(map(_SAYS_UNDIRECTED.match, table.comments))


def _with_sides(table: Table, roles: Roles) -> Table:
    """KONECT numbers each side of a bipartite graph from 1, so equal numbers are two nodes."""
    table.account.note("bipartite, with nodes named left:N and right:N")
    columns = list(table.columns)
    for column, side in (roles.source, "left"), (roles.target, "right"):
        columns[column] = pc.binary_join_element_wise(side, columns[column], ":")
    return replace(table, columns=columns)


def _tasks_and_windows(
    table: Table, roles: Roles, options: Options
) -> Iterator[tuple[Any, Selection]]:
    windows = None if roles.time is None else Windows(table, roles.time, options)
    for task, rows in tasks_of(table, roles.tasks):
        if windows is None:
            yield task, rows
            continue
        numbers = np.arange(*rows.indices(len(table))) if isinstance(rows, slice) else rows
        for window, inside in windows.split(numbers):
            yield window if task is None else f"{task}/{window}", inside


def tasks_of(table: Table, columns: list[int]) -> Iterator[tuple[Any, slice | NDArray[np.intp]]]:
    """Each task's name and rows. With no column, all rows are one task called None."""
    if not columns:
        yield None, slice(None)
        return
    names, (codes,), _ = encode(table, columns[:1], "task")
    for column in columns[1:]:
        more, (extra,), _ = encode(table, [column], "task")
        pairs = pa.array(codes.astype(np.int64) * len(more) + extra).dictionary_encode()
        parts = (divmod(pair, len(more)) for pair in pairs.dictionary.to_pylist())
        names, codes = [f"{names[a]}/{more[b]}" for a, b in parts], pairs.indices.to_numpy()
    order = None
    if np.any(codes[1:] < codes[:-1]):
        # numpy sorts small integers by radix.
        order = np.argsort(codes.astype(np.min_scalar_type(len(names))), kind="stable")
        codes = codes[order]
    bounds = np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype)).tolist()
    for name, start, end in zip(names, bounds, bounds[1:], strict=False):
        yield name, slice(start, end) if order is None else order[start:end]
