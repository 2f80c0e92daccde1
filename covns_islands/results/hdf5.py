"""The result file. docs/file-format.md describes the layout.

Each column runs through all tasks, and a task owns a range of its rows. A group for each task would
read a little more easily, but HDF5 takes longer to make one than a small task takes to solve.
"""

import json
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from covns_islands import upgrade
from covns_islands.base import storage
from covns_islands.base.files import StrPath, claim_output, claiming, resolved, version_of
from covns_islands.base.settings import completed
from covns_islands.base.storage import texts
from covns_islands.errors import InputError, OutputError
from covns_islands.graphs.attributes import NodeAttributes
from covns_islands.graphs.graph import (
    Graph,
    checked_graph,
    digest_of,
    family_nodes,
    given_arcs,
    inverse,
)
from covns_islands.graphs.names import checked_nodes, name_order
from covns_islands.graphs.origin import Origin
from covns_islands.model.choice import Choice
from covns_islands.model.matching import overlap
from covns_islands.model.objectives import OBJECTIVES, reported_resolution
from covns_islands.results.names import as_plain, spell_apart
from covns_islands.results.record import HISTORY, MIGRATION, RANK_TIME, RunRecord
from covns_islands.results.task_result import TaskResult

KIND = "result"
_NODE = {"name": "i4", "planted": "i4"}
_ARC = {"source": "i4", "target": "i4", "weight": "f8"}
# Attributes of a result, and of a task, that are stored under their own names unless they are None.
_OF_RUN = ("stop_reason", "epochs", "search_seconds", "held_out_bits", "unused_id")
_OF_TASK = ("resolution", "modularity", "quality", "held_out_modularity", "held_out_margin")
_OF_MEMBERSHIP = ("stability", "confidence", "changed")
# These follow from the rest, and are stored for other programs.
_DERIVED = ("method", "seed", "objective", "transform", "coupling", "joint_quality")

Loaded = TypeVar("Loaded", bound=RunRecord)
# A file's root attributes and its datasets, by path, but for those of the nodes and arcs.
Fields = dict[str, Any]


class UnfinishedError(OutputError):
    """A run that a signal stopped would have replaced a finished result."""


@claiming()
def save(result: RunRecord, path: StrPath, *, overwrite: bool = False) -> None:
    """Write the whole result, with its graphs, atomically."""
    is_extension = "revise" in result.settings
    claim_output(path, result.files.get(resolved(path)) if is_extension else None)
    if os.path.isfile(path) and not overwrite:
        raise InputError(f"{path} exists; pass overwrite=True to replace it, or another name")
    if result.stop_reason == "signal" and is_finished(path):
        raise UnfinishedError(
            f"{path} holds a finished result, and this run was stopped; resume it before saving"
        )
    with storage.create(path, KIND) as file:
        _write(file, result)
    result.files[resolved(path)] = version_of(path)


def read(
    path: StrPath, kind: type[Loaded], on_graphs: Callable[[list[Graph]], object] = id
) -> Loaded:
    """Read a result as the class `kind`. `on_graphs` gets each graph as soon as it is read."""
    files = {resolved(path): version_of(path) if os.path.isfile(path) else None}
    with storage.opened(path, KIND) as file:
        fields = _read_fields(file)
        tasks = _read_tasks(fields, _read_graphs(file, fields, on_graphs))
        tracked = _by_task(fields, "memberships/community")
        result = kind(
            tasks=tasks,
            graph_keys=tuple(_read_json(fields, "graph_keys")),
            tracked={task.name: ids for task, ids in zip(tasks, tracked, strict=True)},
            settings=fields["settings"],
            migrations=fields["migrations"].astype(MIGRATION),
            rank_times=fields["rank_times"].astype(RANK_TIME),
            choice=fields["choice"],
            community_names=dict(_read_json(fields, "community_names")),
            attributes=_read_attributes(fields) if "attributes/name" in fields else None,
            versions=json.loads(fields["versions"]),
            files=files,
            **{name: np.asarray(fields[name]).item() for name in _OF_RUN if name in fields},
        )
        _check(result, fields)
    return result


def read_header(path: StrPath) -> dict[str, Any]:
    """`settings`, `stop_reason` and `digests` (by each graph's key), with no graph read."""
    with storage.opened(path, KIND) as file:
        fields = _read_fields(file)
        digests = fields["graphs/digest"][fields["tasks/graph"]]
        return {
            "settings": fields["settings"],
            "stop_reason": fields["stop_reason"],
            "digests": dict(zip(map(str, _read_json(fields, "graph_keys")), digests, strict=False)),
        }


def is_finished(path: StrPath) -> bool:
    """Whether there is a result at `path`, of a run that no signal stopped."""
    with suppress(InputError), storage.opened(path, KIND) as file:
        return bool(file.attrs["stop_reason"] != "signal")
    return False


def _write(file: h5py.File, result: RunRecord) -> None:
    graphs = list(dict.fromkeys(task.graph for task in result.tasks))
    # The arcs are most of the file, and the disk takes them while the rest is made.
    storage.write_ranges(file.create_group("arcs"), _ARC, map(given_arcs, graphs))
    tasks, (nodes, numbers) = result.tasks, family_nodes(graphs)
    names = spell_apart(nodes.tolist(), as_plain)
    row_of = {graph: row for row, graph in enumerate(graphs)}
    for name in *_OF_RUN, *_DERIVED:
        if (value := getattr(result, name)) is not None:
            file.attrs[name] = value
    file.attrs.update(settings=json.dumps(result.settings), versions=json.dumps(result.versions))
    columns = {
        "graph_keys": _as_json(map(as_plain, result.graph_keys)),
        "community_names": _as_json(map(as_plain, result.community_names.items())),
        "choice": _as_json([result.choice.as_json()]),
        **{name: getattr(result, name) for name in ("migrations", "transfers", "rank_times")},
        **_name_columns("names", names),
        **_name_columns("tasks", list(result)),
        "tasks/graph": np.array([row_of[task.graph] for task in tasks], "i4"),
        "tasks/counts": _as_json(task.counts for task in tasks),
        "graphs/digest": texts(map(digest_of, graphs)),
        "graphs/directed": [graph.directed for graph in graphs],
        "graphs/has_planted": [graph.planted is not None for graph in graphs],
        "graphs/origin": _as_json(graph.origin._asdict() for graph in graphs),
    }
    for name in _OF_TASK:
        if getattr(tasks[0], name) is not None:
            columns[f"tasks/{name}"] = np.array([getattr(task, name) for task in tasks], "f8")
    if tasks[0].held_out_modularity is not None:
        columns["tasks/held_up"] = [bool(task.held_up) for task in tasks]
        columns["tasks/has_verdict"] = [task.held_up is not None for task in tasks]
    if (attributes := result.attributes) is not None:
        name_of = dict(zip(nodes, names, strict=True))
        columns |= _name_columns("attributes", [name_of[node] for node in attributes.nodes])
        columns["attributes/columns"] = _as_json(attributes.columns.items())
    storage.write_columns(file, columns)

    measured = [name for name in _OF_MEMBERSHIP if getattr(tasks[0], name) is not None]
    memberships = (
        (task.labels, result.tracked[task.name], *(getattr(task, name) for name in measured))
        for task in tasks
    )
    membership = {"label": "i4", "community": "i4"} | dict.fromkeys(measured, "f4")
    storage.write_ranges(file.create_group("memberships"), membership, memberships)
    histories = ([task.history[name] for name in HISTORY.names or ()] for task in tasks)
    storage.write_ranges(file.create_group("history"), dict(HISTORY.descr), histories)  # type: ignore[arg-type]
    planted = (np.full(g.node_count, -1) if g.planted is None else g.planted for g in graphs)
    storage.write_ranges(file.create_group("nodes"), _NODE, zip(numbers, planted, strict=True))


def _read_fields(file: h5py.File) -> Fields:
    fields = storage.read_fields(file, "nodes", "arcs")
    upgrade.result(fields)
    fields["settings"] = completed(json.loads(fields["settings"]))
    fields["choice"] = Choice.from_json(json.loads(fields["choice"][0]))
    return fields


def _read_graphs(
    file: h5py.File, fields: Fields, on_graphs: Callable[[list[Graph]], object]
) -> list[Graph]:
    def parts(group: str, names: Iterable[str]) -> Iterator[tuple[NDArray[Any], ...]]:
        offsets = file[group]["offsets"][:]
        return zip(*(storage.split(file[group][name], offsets) for name in names), strict=True)

    table, number_of = upgrade.name_table(_read_names(fields, "names"), fields["format_version"])
    ranks, graphs = inverse(name_order(checked_nodes(table.names))), []
    signed = OBJECTIVES[fields["settings"]["objective"]].takes_negative
    for directed, has_planted, origin, (rows, planted), arcs in zip(
        fields["graphs/directed"],
        fields["graphs/has_planted"],
        map(json.loads, fields["graphs/origin"]),
        parts("nodes", _NODE),
        parts("arcs", _ARC),
        strict=True,
    ):
        graph = checked_graph(table, number_of[rows], ranks, arcs, bool(directed), signed)
        if has_planted:
            if not np.all((planted >= -1) & (planted < 2**24 + len(planted))):
                raise ValueError("a planted label is out of range")
            graph.planted = planted
        graph.origin = Origin(**{name: _tuples(value) for name, value in origin.items()})
        on_graphs([graph])
        graphs.append(graph)
    return graphs


def _read_tasks(fields: Fields, graphs: list[Graph]) -> tuple[TaskResult, ...]:
    """Their scores are computed afresh, and must be the stored ones."""
    settings, objective = fields["settings"], OBJECTIVES[fields["settings"]["objective"]]
    history = np.empty(len(fields["history/epoch"]), HISTORY)
    for name in HISTORY.names or ():
        history[name] = fields[f"history/{name}"]
    columns = {
        "name": _read_names(fields, "tasks"),
        "graph": [graphs[row] for row in fields["tasks/graph"]],
        "labels": _by_task(fields, "memberships/label"),
        "history": list(storage.split(history, fields["history/offsets"])),
        "counts": _read_json(fields, "tasks/counts"),
    }
    for name in _OF_TASK:
        if f"tasks/{name}" in fields:
            columns[name] = fields[f"tasks/{name}"].tolist()
    for name in _OF_MEMBERSHIP:
        if f"memberships/{name}" in fields:
            columns[name] = _by_task(fields, f"memberships/{name}")
    if "tasks/held_up" in fields:
        verdicts = np.where(fields["tasks/has_verdict"], fields["tasks/held_up"], np.array(None))
        columns["held_up"] = verdicts.tolist()
    tasks = []
    for row in zip(*columns.values(), strict=True):
        task = dict(zip(columns, row, strict=True))
        graph, labels, whose = task["graph"], task["labels"], f"the labels of task {task['name']!r}"
        if len(labels) != graph.node_count or np.any((labels < 0) | (labels >= len(labels))):
            raise ValueError(f"{whose} are not one valid label for each node")
        reported = reported_resolution(settings["resolution"], task["resolution"])
        quality, modularity = objective.scores(
            graph, labels, task["resolution"], fields["choice"].transform.graph(graph), reported
        )
        _check_score(whose, "a quality", quality, task["quality"])
        _check_score(whose, "Q", modularity, task.setdefault("modularity", modularity))
        tasks.append(TaskResult(**task, objective=objective.name, _reported_resolution=reported))
    return tuple(tasks)


def _read_attributes(fields: Fields) -> NodeAttributes:
    nodes = _read_names(fields, "attributes")
    columns = dict(map(json.loads, fields["attributes/columns"]))
    if any(len(values) != len(nodes) for values in columns.values()):
        raise ValueError("an attribute does not have one value for each of its nodes")
    return NodeAttributes(nodes, columns)


def _by_task(fields: Fields, path: str) -> list[NDArray[Any]]:
    return list(storage.split(fields[path], fields["memberships/offsets"]))


def _check(result: RunRecord, fields: Fields) -> None:
    for task, ids in zip(result.tasks, result.tracked.values(), strict=True):
        pairs = overlap(task.labels, ids)
        if ids.min(initial=0) < 0 or any(len(np.unique(side)) < len(side) for side in pairs[:2]):
            raise ValueError(f"the labels and tracked ids of task {task.name!r} disagree")
    for chances in (fields.get(f"memberships/{name}", 0) for name in ("confidence", "changed")):
        if not np.all((chances >= 0) & (chances <= 1)):
            raise ValueError("a confidence is not between 0 and 1")
    for end in ("source_task", "target_task"):
        if np.any((result.migrations[end] < 0) | (result.migrations[end] >= len(result))):
            raise ValueError("a migration names a task that is not there")
    if result.joint_quality is not None:
        _check_score("the joint labels", "a quality", result.joint_quality, fields["joint_quality"])


def _check_score(whose: str, kind: str, computed: float, stored: float) -> None:
    if not abs(computed - stored) <= 1e-9 * max(1.0, abs(computed)):
        raise ValueError(f"{whose} have {kind} = {computed}, not the stored {stored}")


def _as_json(values: Iterable[Any]) -> NDArray[Any]:
    return texts(json.dumps(value, default=int) for value in values)


def _read_json(fields: Fields, path: str) -> list[Any]:
    return [_tuples(json.loads(text)) for text in fields[path]]


def _name_columns(group: str, names: Collection[Any]) -> dict[str, NDArray[Any]]:
    """Text that HDF5 can hold stays as it is. Anything else becomes JSON."""
    is_json = [not (isinstance(name, str) and name.isprintable()) for name in names]
    spelled = texts(
        name if not needs_json else str(name) if type(name) is int else json.dumps(name)
        for name, needs_json in zip(names, is_json, strict=True)
    )
    return {f"{group}/name": spelled, f"{group}/is_json": np.array(is_json, bool)}


def _read_names(fields: Fields, group: str) -> list[Any]:
    pairs = zip(fields[f"{group}/name"].tolist(), fields[f"{group}/is_json"].tolist(), strict=True)
    return [_tuples(json.loads(text)) if is_json else text for text, is_json in pairs]


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
