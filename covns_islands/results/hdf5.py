"""The result file. docs/file-format.md describes the layout.

Each column runs through all tasks, and a task owns a range of its rows. A group for each task would
read a little more easily, but HDF5 takes longer to make one than a small task takes to solve.
"""

import json
import os
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from covns_islands import upgrade
from covns_islands.base import storage
from covns_islands.base.files import StrPath, claim_output, claiming, resolved, version_of
from covns_islands.base.settings import completed
from covns_islands.base.storage import write_numbers, write_ranges, write_text
from covns_islands.errors import InputError, OutputError
from covns_islands.graphs.attributes import NodeAttributes
from covns_islands.graphs.graph import (
    FamilyNodes,
    Graph,
    checked_graph,
    digest_of,
    family_nodes,
    given_arcs,
    inverse,
)
from covns_islands.graphs.names import checked_nodes, name_order
from covns_islands.graphs.spill_file import SpillFile
from covns_islands.model.choice import Choice
from covns_islands.model.matching import overlap
from covns_islands.model.objectives import OBJECTIVES, reported_resolution
from covns_islands.model.transforms import Transform
from covns_islands.results.names import as_plain, spelled_nodes
from covns_islands.results.record import (
    HISTORY,
    MIGRATION,
    RANK_TIME,
    RunRecord,
    TaskResult,
)

KIND = "result"
NODE = {"name": "i4", "planted": "i4"}
ARC = {"source": "i4", "target": "i4", "weight": "f8"}
_RUN_FIGURES = (
    *("method", "seed", "stop_reason", "epochs", "search_seconds", "objective", "transform"),
    *("coupling", "joint_quality", "held_out_bits", "unused_id"),
)
_TASK_FIGURES = (
    *("resolution", "modularity", "quality"),
    *("held_out_modularity", "held_up", "held_out_margin", "has_verdict"),
)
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
    graphs = list(dict.fromkeys(task.graph for task in result.tasks))
    spelled = spelled_nodes(graphs, as_plain)
    with storage.create(path, KIND) as file:
        _write_run(file, result)
        _write_graphs(file, graphs, spelled)
        _write_tasks(file, result, {graph: at for at, graph in enumerate(graphs)})
        if (attributes := result.attributes) is not None:
            spelling = dict(zip(family_nodes(graphs).names, spelled.names, strict=True))
            _write_names(file, "attributes", [spelling[node] for node in attributes.nodes])
            _write_json(file, "attributes/columns", attributes.columns.items())
    result.files[resolved(path)] = version_of(path)


def read(path: StrPath, kind: type[Loaded], on_graph: Callable[[Graph], object] = id) -> Loaded:
    """Read a result as the class `kind`. `on_graph` gets each graph as soon as it is read."""
    version = version_of(path) if os.path.isfile(path) else None
    with storage.opened(path, KIND) as file:
        result = _read_result(file, kind, on_graph)
    result.files[resolved(path)] = version
    return result


def read_spilling(path: StrPath, kind: type[Loaded], output: StrPath | None) -> Loaded:
    """`read`, with the arcs of a large family on disk beside `output`."""
    return read(path, kind, SpillFile(output).put)


def read_header(path: StrPath) -> dict[str, Any]:
    """`settings`, `stop_reason` and `digests` (by each graph's key), with no graph read."""
    with storage.opened(path, KIND) as file:
        fields = _read_fields(file)
        digests = fields["graphs/digest"][fields["tasks/graph"]]
        return {
            "settings": completed(json.loads(fields["settings"])),
            "stop_reason": fields["stop_reason"],
            "digests": dict(zip(map(str, _read_json(fields, "graph_keys")), digests, strict=False)),
        }


def is_finished(path: StrPath) -> bool:
    """Whether there is a result at `path`, of a run that no signal stopped."""
    with suppress(InputError), storage.opened(path, KIND) as file:
        return bool(file.attrs["stop_reason"] != "signal")
    return False


def _write_run(file: h5py.File, result: RunRecord) -> None:
    for name in _RUN_FIGURES:
        if (value := getattr(result, name)) is not None:
            file.attrs[name] = value
    file.attrs.update(settings=json.dumps(result.settings), versions=json.dumps(result.versions))
    _write_json(file, "graph_keys", map(as_plain, result.graph_keys))
    _write_json(file, "community_names", map(as_plain, result.community_names.items()))
    _write_json(file, "choice", [result.choice.as_json()])
    for name in ("migrations", "transfers", "rank_times"):
        write_numbers(file, name, getattr(result, name))


def _write_tasks(file: h5py.File, result: RunRecord, numbers: dict[Graph, int]) -> None:
    tasks = result.tasks
    _write_names(file, "tasks", list(result))
    write_numbers(file, "tasks/graph", np.array([numbers[task.graph] for task in tasks], "i4"))
    _write_json(file, "tasks/counts", [task.counts for task in tasks])
    for name in ("resolution", "modularity", "quality", "held_out_modularity", "held_out_margin"):
        if getattr(tasks[0], name) is not None:
            write_numbers(file, f"tasks/{name}", np.array([getattr(t, name) for t in tasks], "f8"))
    if tasks[0].held_out_modularity is not None:
        write_numbers(file, "tasks/held_up", [bool(task.held_up) for task in tasks])
        write_numbers(file, "tasks/has_verdict", [task.held_up is not None for task in tasks])
    chances = ("stability", "confidence", "changed") if result.has_confidence else ("stability",)
    write_ranges(
        file.create_group("memberships"),
        label=([task.labels for task in tasks], "i4"),
        community=(list(result.tracked.values()), "i4"),
        **{name: ([getattr(task, name) for task in tasks], "f4") for name in chances},
    )
    history = {f: ([task.history[f] for task in tasks], HISTORY[f]) for f in HISTORY.names or ()}
    write_ranges(file.create_group("history"), **history)


def _write_graphs(file: h5py.File, graphs: list[Graph], spelled: FamilyNodes) -> None:
    write_text(file, "graphs/digest", [digest_of(graph) for graph in graphs])
    write_numbers(file, "graphs/directed", [graph.directed for graph in graphs])
    write_numbers(file, "graphs/has_planted", [graph.planted is not None for graph in graphs])
    _write_json(file, "graphs/origin", [graph.origin._asdict() for graph in graphs])
    planted = (np.full(g.node_count, -1) if g.planted is None else g.planted for g in graphs)
    nodes = zip(spelled.numbers, planted, strict=True)
    storage.stream_ranges(file.create_group("nodes"), NODE, nodes)
    _write_names(file, "names", spelled.names)
    storage.stream_ranges(file.create_group("arcs"), ARC, map(given_arcs, graphs))


def _read_fields(file: h5py.File) -> Fields:
    fields = dict(file.attrs)

    def add(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not path.startswith(("nodes/", "arcs/")):
            fields[path] = (item.asstr() if item.dtype == object else item)[:]

    file.visititems(add)
    upgrade.result(fields)
    return fields


def _read_result(
    file: h5py.File, kind: type[Loaded], on_graph: Callable[[Graph], object]
) -> Loaded:
    fields = _read_fields(file)
    settings, choice = (
        completed(json.loads(fields["settings"])),
        Choice.from_json(json.loads(fields["choice"][0])),
    )
    graphs = _read_graphs(file, fields, OBJECTIVES[settings["objective"]].takes_negative, on_graph)
    tasks = _read_tasks(fields, graphs, settings, choice.transform)
    tracked = _by_task(fields, "memberships/community")
    for task, ids in zip(tasks, tracked, strict=True):
        _check_ids(task, ids)
    result = kind(
        tasks=tasks,
        graph_keys=tuple(_read_json(fields, "graph_keys")),
        tracked={task.name: ids for task, ids in zip(tasks, tracked, strict=True)},
        settings=settings,
        stop_reason=fields["stop_reason"],
        epochs=int(fields["epochs"]),
        search_seconds=float(fields["search_seconds"]),
        migrations=fields["migrations"].astype(MIGRATION),
        rank_times=fields["rank_times"].astype(RANK_TIME),
        choice=choice,
        held_out_bits=float(fields["held_out_bits"]) if "held_out_bits" in fields else None,
        community_names=dict(_read_json(fields, "community_names")),
        unused_id=int(fields["unused_id"]),
        attributes=_read_attributes(fields) if "attributes/name" in fields else None,
        versions=json.loads(fields["versions"]),
    )
    for end in ("source_task", "target_task"):
        if np.any((result.migrations[end] < 0) | (result.migrations[end] >= len(tasks))):
            raise ValueError("a migration names a task that is not there")
    if result.joint_quality is not None:
        _check_score("the joint labels", result.joint_quality, fields["joint_quality"])
    return result


def _read_graphs(
    file: h5py.File, fields: Fields, signed: bool, on_graph: Callable[[Graph], object]
) -> list[Graph]:
    table, number_of = upgrade.name_table(_read_names(fields, "names"), fields["format_version"])
    ranks, graphs = inverse(name_order(checked_nodes(table.names))), []
    for directed, has_planted, origin, (rows, planted), arcs in zip(
        fields["graphs/directed"],
        fields["graphs/has_planted"],
        map(json.loads, fields["graphs/origin"]),
        storage.each_range(file["nodes"], *NODE),
        storage.each_range(file["arcs"], *ARC),
        strict=True,
    ):
        graph = checked_graph(table, number_of[rows], ranks, arcs, bool(directed), signed)
        if has_planted:
            if not np.all((planted >= -1) & (planted < 2**24 + len(planted))):
                raise ValueError("a planted label is out of range")
            graph.planted = planted
        graph.origin = graph.origin._replace(
            **{name: _tuples(value) for name, value in origin.items()}
        )
        on_graph(graph)
        graphs.append(graph)
    return graphs


def _read_tasks(
    fields: Fields, graphs: list[Graph], settings: dict[str, Any], transform: Transform
) -> tuple[TaskResult, ...]:
    """Their scores are computed afresh, and must be the stored ones."""
    names, objective = _read_names(fields, "tasks"), OBJECTIVES[settings["objective"]]
    lacking = np.full(len(names), None)
    labels, stability, confidence, changed = (
        _by_task(fields, path) if (path := f"memberships/{name}") in fields else lacking
        for name in ("label", "stability", "confidence", "changed")
    )
    for chances in (fields.get(f"memberships/{name}", 0) for name in ("confidence", "changed")):
        if not np.all((chances >= 0) & (chances <= 1)):
            raise ValueError("a confidence is not between 0 and 1")
    histories = [_by_task(fields, f"history/{name}") for name in HISTORY.names or ()]
    resolutions, modularities, qualities, held_out, held_up, margins, has_verdict = (
        fields.get(f"tasks/{name}", lacking).tolist() for name in _TASK_FIGURES
    )
    tasks = []
    for at, name in enumerate(names):
        graph, partition, whose = graphs[fields["tasks/graph"][at]], labels[at], f"task {name!r}"
        count = graph.node_count
        if len(partition) != count or np.any((partition < 0) | (partition >= count)):
            raise ValueError(f"{whose} does not have one valid label for each node")
        reported = reported_resolution(settings["resolution"], resolutions[at])
        quality, modularity = objective.scores(
            graph, partition, resolutions[at], transform.graph(graph), reported
        )
        _check_score(f"the labels of {whose}", quality, qualities[at])
        if modularities[at] is not None:
            _check_score(f"the labels of {whose}", modularity, modularities[at], "Q")
            modularity = modularities[at]
        tasks.append(
            TaskResult(
                *(name, graph, resolutions[at], partition, modularity, stability[at]),
                history=_history(column[at] for column in histories),
                counts=json.loads(fields["tasks/counts"][at]),
                objective=objective.name,
                quality=qualities[at],
                held_out_modularity=held_out[at],
                held_up=held_up[at] if has_verdict[at] else None,
                held_out_margin=margins[at],
                confidence=confidence[at],
                changed=changed[at],
                _reported_resolution=reported,
            )
        )
    return tuple(tasks)


def _read_attributes(fields: Fields) -> NodeAttributes:
    nodes = _read_names(fields, "attributes")
    columns = dict(map(json.loads, fields["attributes/columns"]))
    if any(len(values) != len(nodes) for values in columns.values()):
        raise ValueError("an attribute does not have one value for each of its nodes")
    return NodeAttributes(nodes, columns)


def _by_task(fields: Fields, path: str) -> list[NDArray[Any]]:
    return storage.split(fields[path], fields[f"{path.partition('/')[0]}/offsets"])


def _check_ids(task: TaskResult, ids: NDArray[np.int32]) -> None:
    if len(ids) != len(task.labels) or np.any(ids < 0):
        raise ValueError(f"task {task.name!r} does not have one valid label for each node")
    pairs = overlap(task.labels, ids)
    if not len(pairs.shared) == len(np.unique(pairs.left)) == len(np.unique(pairs.right)):
        raise ValueError(f"the labels and tracked ids of task {task.name!r} disagree")


def _check_score(whose: str, computed: float, stored: float, kind: str = "a quality") -> None:
    if not abs(computed - stored) <= 1e-9 * max(1.0, abs(computed)):
        raise ValueError(f"{whose} have {kind} = {computed}, not the stored {stored}")


def _history(columns: Iterable[NDArray[Any]]) -> NDArray[np.void]:
    return np.asarray(np.rec.fromarrays(list(columns), dtype=HISTORY)).view(HISTORY)


def _write_json(file: h5py.File, path: str, values: Iterable[Any]) -> None:
    write_text(file, path, [json.dumps(value, default=int) for value in values])


def _read_json(fields: Fields, path: str) -> list[Any]:
    return [_tuples(json.loads(text)) for text in fields[path]]


def _write_names(file: h5py.File, group: str, names: Collection[Any]) -> None:
    """Text that HDF5 can hold stays as it is. Anything else becomes JSON."""
    is_json = [not (isinstance(name, str) and name.isprintable()) for name in names]
    texts = [
        name if not needs_json else str(name) if type(name) is int else json.dumps(name)
        for name, needs_json in zip(names, is_json, strict=True)
    ]
    write_text(file, f"{group}/name", texts)
    write_numbers(file, f"{group}/is_json", np.array(is_json, bool))


def _read_names(fields: Fields, group: str) -> list[Any]:
    pairs = zip(fields[f"{group}/name"].tolist(), fields[f"{group}/is_json"].tolist(), strict=True)
    return [_tuples(json.loads(text)) if is_json else text for text, is_json in pairs]


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
