"""The tables of a result, as named columns. pandas, CSV and Parquet output all start here.

A table's function gives tasks, nodes and communities as numbers, with -1 for none. `columns` turns
them into names, by the titles of their columns.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from covns_islands.errors import InputError
from covns_islands.model.choice import Trial
from covns_islands.model.objectives import has_negative_weights
from covns_islands.results.across_tasks import nodes
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.analysis.agreement import agreement
from covns_islands.results.frames import Coded, Column, Columns, joined_by_task
from covns_islands.results.names import as_text
from covns_islands.results.record import RunRecord
from covns_islands.results.summary import task_figures

_TASK_COLUMNS = {"task", "previous", "source_task", "target_task"}
_ID_COLUMNS = {"community", "other", "left", "joined", "source", "target", "parent"}
_LEADERS = 5


def columns(result: RunRecord, name: str, tasks: Collection[int] = ()) -> Columns:
    """One of `TABLES`, with only the rows of the tasks at these positions if any are given."""
    if name not in TABLES:
        raise InputError(f"there is no table {name!r}; choose one of {', '.join(TABLES)}")
    table = TABLES[name](result)
    if tasks:
        if _TASK_COLUMNS.isdisjoint(table):
            raise InputError("this table describes all tasks together; leave out --task")
        # A migrant belongs to the task that received it.
        rows = np.isin(table["task" if "task" in table else "target_task"], list(tasks))
        table = {title: _taken(column, rows) for title, column in table.items()}
    for title, column in table.items():
        if title in _TASK_COLUMNS:
            table[title] = Coded(column, list(result), are_names=True)
        elif title == "node":
            table[title] = Coded(column, result.node_names.tolist(), are_names=True)
        elif title in _ID_COLUMNS:
            table[title] = shown_ids(result, column)
    return table


def shown_ids(result: RunRecord, ids: Any) -> Column:
    """Tracked ids as a user sees them: an id of fixed nodes is replaced by their label."""
    if not result.community_names:
        return ids
    distinct, codes = np.unique(np.ma.filled(ids, -1), return_inverse=True)
    shown = {**result.community_names, -1: None}
    return Coded(codes, [shown.get(number, number) for number in distinct.tolist()])


def _taken(column: Column, rows: Any) -> Column:
    return column._replace(codes=column.codes[rows]) if isinstance(column, Coded) else column[rows]


def _by_task(result: RunRecord, rows_of: Callable[[Tracked], dict[str, Any]]) -> dict[str, Any]:
    """The rows of each task in turn, after a column that gives the task."""
    return joined_by_task([rows_of(task) for task in result.tracked_tasks])


def _of_records(records: Iterable[Mapping[str, Any]], **kinds: type) -> dict[str, Any]:
    """These fields of the records, each as its kind. A field may be None, or be left out."""
    rows, table = list(records), dict[str, Any]()
    for title, kind in kinds.items():
        values = [row.get(title) for row in rows]
        table[title] = Coded.of(values) if kind is str else np.array(values, kind)
        if kind is bool and None in values:
            table[title] = np.ma.masked_array(table[title], [value is None for value in values])
    return table


def _add_attribute(table: dict[str, Any], title: str, column: Column) -> str:
    """Add a column, and return its title: `attribute_size` if `size` has a meaning already."""
    title = as_text(title)
    while title in {*table, "node", *_ID_COLUMNS, *_TASK_COLUMNS}:
        title = f"attribute_{title}"
    table[title] = column
    return title


def _memberships(result: RunRecord) -> dict[str, Any]:
    return _by_task(result, lambda t: {"node": t.nodes, "community": t.ids, **t.measures()})


def _communities(result: RunRecord) -> dict[str, Any]:
    captions, tasks = result.captions, result.tracked_tasks
    table = _by_task(result, lambda t: {"community": t.distinct, "size": t.sizes, **t.weights()})
    leaders = (names for task in tasks for names in captions.leaders(task, _LEADERS).values())
    table["leaders"] = Coded.of(["; ".join(map(as_text, names)) for names in leaders])
    if result.coarser:
        parents = [result.parents.get(task, np.full(len(task.sizes), -1)) for task in tasks]
        table["parent"] = np.ma.masked_less(np.concatenate(parents), 0)
    for title, category in captions.categories.items():
        commonest = (captions.commonest(task, title) for task in tasks)
        codes, shares = map(np.concatenate, zip(*commonest, strict=True))
        title = _add_attribute(table, title, Coded(codes, category.values))
        _add_attribute(table, f"{title}_share", shares)
    return table


def _flows(result: RunRecord) -> dict[str, Any]:
    def rows_of(task: Tracked) -> dict[str, Any]:
        flows, ids = task.flows(), task.distinct
        return {"source": ids[flows.row], "target": ids[flows.col], "weight": flows.data}

    return _by_task(result, rows_of)


def _roles(result: RunRecord) -> dict[str, Any]:
    signed = any(has_negative_weights(task.graph) for task in result.tasks)
    table = _by_task(result, lambda t: {"node": t.nodes, "community": t.ids, **t.roles(signed)})
    if title := result.captions.attributes.name_title:
        _add_attribute(table, title, attribute_column(result, title, table["node"]))
    return table


def _nodes(result: RunRecord) -> dict[str, Any]:
    tasks, count = result.tracked_tasks, len(result.node_names)
    layers = result.sequences if result.is_unordered else []
    table = {
        "node": np.arange(count),
        "tasks": np.bincount(nodes.memberships(tasks)[0]),
        "community": nodes.usual_ids(tasks, count),
        "flexibility": nodes.flexibility(result.steps, layers, count),
    }
    for title in result.captions.attributes.columns:
        _add_attribute(table, title, attribute_column(result, title, table["node"]))
    return table


def attribute_column(result: RunRecord, title: str, numbers: Any) -> Column:
    """An attribute of these nodes. Coordinates are numbers, even if they were given as text."""
    attributes = result.captions.attributes
    if title in attributes.coordinate_titles:
        return attributes.coordinates[numbers, attributes.coordinate_titles.index(title)]
    return Coded(numbers, attributes.columns[title])


def _summary(result: RunRecord) -> dict[str, Any]:
    rows = [{"compared_nodes": 0, **row} for row in task_figures(result)]
    kinds: dict[str, type] = {"nodes": int, "arcs": int, "directed": bool}
    kinds.update(resolution=float, modularity=float, communities=int)
    is_plain = result.objective == "modularity" and result.transform == "none"
    if not is_plain or any(row["quality"] != row["modularity"] for row in rows):
        kinds.update(quality=float)
    if result.tasks[0].held_out_modularity is not None:
        kinds.update(held_out_modularity=float, held_up=bool, held_out_margin=float)
    if any("nmi" in row for row in rows):
        kinds.update(planted_modularity=float, nmi=float, ami=float, compared_nodes=int)
    return {"task": np.arange(len(rows)), **_of_records(rows, **kinds)}


def _trials(result: RunRecord) -> dict[str, Any]:
    return _of_records(map(Trial._asdict, result.choice.trials), **Trial.__annotations__)


def _events(result: RunRecord) -> dict[str, Any]:
    rows = [
        event._asdict()
        | {"task": result.positions[event.task], "previous": result.positions[event.previous]}
        | {"other": -1 if event.other is None else event.other}
        for event in result.events
    ]
    table = _of_records(rows, task=int, previous=int, kind=str, community=int, other=int, nodes=int)
    table["other"] = np.ma.masked_less(table["other"], 0)
    return {**table, "confidence": result.event_confidence} if result.has_confidence else table


def _steps(result: RunRecord) -> dict[str, Any]:
    coupling = result.choice.coupling if len(result.graph_keys) > 1 else None
    couplings = np.resize(np.array(coupling, float), len(result.steps))
    rows = (
        vars(step)
        | {"task": step.later.position, "previous": step.earlier.position, "coupling": weight}
        | {"ami": agreement(step.before, step.later.ids)["ami"]}
        for step, weight in zip(result.steps, couplings, strict=True)
    )
    floats = dict.fromkeys(("coupling", "changed", "ami"), float)
    return _of_records(rows, task=int, previous=int, **floats, change_point=bool, nodes=int)


def _fields(records: Any) -> dict[str, Any]:
    return {title: records[title] for title in records.dtype.names}


TABLES: dict[str, Callable[[RunRecord], dict[str, Any]]] = {
    "memberships": _memberships,
    "summary": _summary,
    "communities": _communities,
    "flows": _flows,
    "roles": _roles,
    "nodes": _nodes,
    "trials": _trials,
    "steps": _steps,
    "events": _events,
    "moves": lambda result: dict(result.move_columns),
    "migrations": lambda result: _fields(result.migrations),
    "transfers": lambda result: _fields(result.transfers),
}
# The tables that node attributes add to.
USING_ATTRIBUTES = ("communities", "roles", "nodes")
