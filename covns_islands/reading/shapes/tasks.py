"""Splitting the rows of a table into tasks: by its task columns, and by windows of time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from covns_islands.base.limits import excess
from covns_islands.graphs.graph import Graph
from covns_islands.reading.columns.names import encode
from covns_islands.reading.columns.roles import Roles
from covns_islands.reading.columns.titles import names_times
from covns_islands.reading.columns.windows import Windows
from covns_islands.reading.options import advice
from covns_islands.reading.order import are_times, set_places
from covns_islands.reading.read_log import quoted
from covns_islands.reading.shapes.arcs import Graphs
from covns_islands.reading.shapes.dropping import warn_of_case
from covns_islands.reading.tables.sample import numbers_in
from covns_islands.reading.tables.table import RawTable

# What tells a task from the others: its value in each task column, then its window, if any.
NameParts = tuple[Any, ...]


def split_rows(
    table: RawTable, roles: Roles, windows: Windows | None
) -> list[tuple[NameParts, Any]]:
    """Each task and its rows, in order of first appearance, and then of time."""
    if windows is None:
        return list(rows_by_value(table, roles.tasks))
    tasks: list[tuple[NameParts, Any]] = []
    for parts, rows in rows_by_value(table, roles.tasks):
        numbers = np.arange(*rows.indices(len(table))) if isinstance(rows, slice) else rows
        tasks += [((*parts, window), inside) for window, inside in windows.split(numbers)]
        _check_count(table, roles.tasks, len(tasks))
    return tasks


def rows_by_value(
    table: RawTable, columns: list[int]
) -> Iterator[tuple[NameParts, slice | NDArray[np.intp]]]:
    """Each combination of values in these columns, and its rows."""
    if not columns:
        yield (), slice(None)
        return
    values, (codes,), _ = encode(table, columns[:1], "task")
    warn_of_case(values, "task", table.log)
    names: list[NameParts] = [(value,) for value in values]
    for column in columns[1:]:
        more, (extra,), _ = encode(table, [column], "task")
        pairs = pa.array(codes.astype(np.int64) * len(more) + extra).dictionary_encode()
        parts = (divmod(pair, len(more)) for pair in pairs.dictionary.to_pylist())
        names, codes = [(*names[a], more[b]) for a, b in parts], pairs.indices.to_numpy()
    _check_count(table, columns, len(names))
    order = None
    if np.any(codes[1:] < codes[:-1]):
        # numpy sorts small integers by radix.
        order = np.argsort(codes.astype(np.min_scalar_type(len(names))), kind="stable")
        codes = codes[order]
    bounds = np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype)).tolist()
    for name, start, end in zip(names, bounds, bounds[1:], strict=False):
        yield name, slice(start, end) if order is None else order[start:end]


def named_tasks(
    table: RawTable, columns: list[int], tasks: list[tuple[NameParts, Graph]], more: list[bool]
) -> Graphs:
    """The graphs by name, such as calls/2024-01. The key None stands for a table's only graph.

    `more` says, for each part of a name after those of the `columns`, whether it is a time. Graphs
    whose names have both a layer and a time are given their places.
    """
    graphs: Graphs = {}
    for parts, graph in tasks:
        name = "/".join(map(str, parts)) if len(parts) > 1 else parts[0] if parts else None
        if graphs.setdefault(name, graph) is not graph:
            raise table.log.error(f"two tasks would both be called {quoted(name)}; rename one")
    is_time = _time_columns(table, columns, any(more)) + more
    set_places(tasks, is_time)
    at = is_time.index(True) if is_time.count(True) == 1 else 0
    if at < len(columns) and (len(is_time) == 1 or is_time.count(True) == 1):
        ranks = _ranks(table, columns[at], [str(parts[at]) for parts, _ in tasks])
        table.log.ranks = dict(zip(graphs, ranks, strict=False))
    return graphs


def _time_columns(table: RawTable, columns: list[int], has_time: bool) -> list[bool]:
    """Which task columns hold times. Beside a surer time, numbers such as 2004 are codes."""
    timed = [
        bool(sample.times) or are_times({*sample.cells}) for sample in map(table.sample, columns)
    ]
    sure = [
        names_times(table.name(column)) or (is_timed and not table.sample(column).numbers)
        for column, is_timed in zip(columns, timed, strict=True)
    ]
    return sure if has_time or any(sure) else timed


def _ranks(table: RawTable, column: int, values: list[str]) -> list[float]:
    """Sort keys for ordered categories, or for the numbers of weeks and the like; else none."""
    if column in table.levels:
        rank = {str(level): at for at, level in enumerate(table.levels[column])}
        return [rank[value] for value in values] if {*values} <= rank.keys() else []
    return numbers_in(values) if names_times(table.name(column)) else []


def _check_count(table: RawTable, columns: list[int], count: int) -> None:
    if words := excess("tasks", count):
        cause = table.title(*columns) if columns else "the windows"
        raise table.log.error(
            f"{cause} would make {count:,} tasks or more, {words}; choose another column with "
            f"{advice('task')}, or {advice(task='none')}; if it holds times, cut them with "
            f"{advice('time')} and {advice('window')}"
        )
