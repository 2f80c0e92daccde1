"""Matching given partitions to tasks: as a warm start, as fixed nodes, or to be scored."""

import logging
import os
import re
from collections.abc import Collection, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import listing
from covns_islands.base.warning import warn_caller
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.read_log import ReadLog, emit
from covns_islands.reading.shapes.membership import (
    GROUP,
    Membership,
    is_task_result,
    labelled,
    membership_of,
    without_overlap,
)
from covns_islands.reading.source.objects import is_frame, is_instance

logger = logging.getLogger(__name__)

# By task. One partition for any task has the key None.
Partitions = dict[str | None, Membership]

_SWEPT = re.compile(r"(.*)@([0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?)", re.DOTALL)


def partial_labels(
    initial: Any, graphs: Mapping[str, Graph], *, joint: bool = False, overlap: bool = False
) -> dict[str, NDArray[np.int32]]:
    """For each graph, a label per node, and -1 where `initial` gives none.

    Labels are dense from 0, or if `joint` mean the same in all graphs. A graph that `initial` does
    not name takes the partition that covers most of its nodes, the latest if several do. So this
    month's graph starts from last month's communities. With `overlap`, a node that has several
    labels gets none, and is otherwise refused.
    """
    origin = origin_of(initial)
    partitions = partitions_of(initial, graphs, joint=joint, overlap=overlap)
    labels, numbers = {}, SharedNumbers()
    for name, graph in graphs.items():
        membership = _partition_for(name, partitions) or _best_covering(name, graph, partitions)
        labels[name] = numbers.over(membership, graph) if joint else membership.over(graph)
    known = sum(int(np.count_nonzero(of_graph >= 0)) for of_graph in labels.values())
    total = sum(map(len, labels.values()))
    if not known:
        raise no_match(origin, next(iter(partitions.values())), next(iter(graphs.values())))
    if known < total:
        logger.info("%s gives a label to %s of %s nodes", origin, f"{known:,}", f"{total:,}")
    return labels


def fixed_labels(
    fixed: Any, graphs: Mapping[str, Graph]
) -> tuple[dict[str, NDArray[np.int32]], list[Any]]:
    """For each graph that has fixed nodes, a number per node or -1; and each number's label."""
    origin, partitions = origin_of(fixed), partitions_of(fixed, graphs, joint=True)
    labels, numbers = {}, SharedNumbers()
    unused = {id(part): (part, part.labels >= 0) for part in partitions.values()}
    for name, graph in graphs.items():
        if (membership := _partition_for(name, partitions, only=len(graphs) == 1)) is not None:
            entries = membership.entries(graph)
            labels[name] = numbers.of(membership)[entries]
            unused[id(membership)][1][entries[entries >= 0]] = False
    if not labels:
        raise no_tasks_match(origin, partitions, next(iter(graphs)))
    if not any((part >= 0).any() for part in labels.values()):
        raise no_match(origin, next(iter(partitions.values())), next(iter(graphs.values())))
    lost = [
        part.nodes[at]
        for part, left in unused.values()
        for at in np.flatnonzero(left).tolist()
        if part.nodes is not None and part.entry_of[part.nodes[at]] == at
    ]
    if lost:
        warn_caller(
            f"{origin} fixes nodes that are not in their task's graph, which are ignored: "
            + listing([repr(node) for node in lost])
        )
    return labels, list(numbers.known)


class SharedNumbers:
    """Numbers the labels of several partitions, so that equal labels have equal numbers."""

    def __init__(self) -> None:
        self.known: dict[Any, int] = {}

    def of(self, membership: Membership) -> NDArray[np.int32]:
        """The number of each entry's label, and a last -1 for the entry -1."""
        used = np.flatnonzero(np.bincount(membership.labels + 1)[1:]).tolist()
        names = used if membership.names is None else [membership.names[at] for at in used]
        numbers = np.full(max(used, default=0) + 2, -1, np.int32)
        numbers[used] = [self.known.setdefault(name, len(self.known)) for name in names]
        return numbers[np.append(membership.labels, -1)]

    def over(self, membership: Membership, graph: Graph) -> NDArray[np.int32]:
        return self.of(membership)[membership.entries(graph)]


def _partition_for(name: str, partitions: Partitions, *, only: bool = False) -> Membership | None:
    """The partition meant for this task. Of a resolution sweep, that of the nearest resolution."""
    tasks = tasks_for(name, partitions, only=only)
    return partitions[min(tasks, key=partial(_distance, name))] if tasks else None


def _best_covering(name: str, graph: Graph, partitions: Partitions) -> Membership:
    """The partition that labels most of the graph's nodes; the latest, if several do."""
    best, most = Membership([], np.empty(0, np.int32)), 0
    for task, membership in reversed(partitions.items()):
        if membership.nodes is None or membership.size <= most:
            continue
        if (known := int(np.count_nonzero(membership.over(graph) >= 0))) > most:
            best, most, chosen = membership, known, task
    if most:
        logger.info("task %r has no partition of its own, so it takes that of %r", name, chosen)
    return best


def no_tasks_match(origin: str, partitions: Partitions, task: str) -> InputError:
    return InputError(
        f"{origin} has tasks such as {next(iter(partitions))!r}, but the input has tasks such "
        f"as {task!r}; name them alike, or drop the task column"
    )


def no_match(origin: str, membership: Membership, graph: Graph) -> InputError:
    return InputError(
        f"{origin} gives no node of the graph a community: it has {(membership.nodes or [])[:3]}, "
        f"and the graph has {graph.nodes[:3]}; name the nodes alike"
    )


def origin_of(given: Any) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else "the partition"


def partitions_of(
    given: Any, names: Collection[str], *, joint: bool = False, overlap: bool = False
) -> Partitions:
    """The partitions in a file or object, by task. One that is for any task has the key None.

    `names` are the tasks, best as a dict of their graphs, which helps to tell what `given` is. With
    `joint`, equal labels in different tasks are one community, so a result gives its tracked ids.
    """
    if joint and hasattr(given, "tracked"):
        titles = given.community_names
        return {
            name: labelled(
                given[name].nodes, [titles.get(at, at) for at in ids.tolist()] if titles else ids
            )
            for name, ids in given.tracked.items()
        }
    graphs = (
        {split_name(name)[0]: names[name] for name in names} if isinstance(names, Mapping) else {}
    )
    given = _by_graph(given, graphs)
    if isinstance(given, Mapping) and given and _is_by_task(given, names):
        return {str(task): _single(part, str(task), overlap) for task, part in given.items()}
    log = ReadLog(origin_of(given), has_options=False)
    if isinstance(given, str | os.PathLike) or is_frame(given):
        from covns_islands.reading.formats.partition_file import read_partitions

        nodes = (node for graph in graphs.values() for node in graph.nodes)
        partitions = read_partitions(given, nodes, log)
    else:
        partitions = {None: membership_of(given)}
    partitions = {task: without_overlap(part, overlap, log) for task, part in partitions.items()}
    emit([log])
    return {None if task is None else str(task): part for task, part in partitions.items()}


def _by_graph(given: Any, graphs: Mapping[str, Graph]) -> Any:
    """A dict by task, if `given` has a partition for each graph by position; else `given` itself.

    That is a list of partitions, a list of labels for each graph, or an array or pandas table of
    nodes by graphs. Lists of labels are told from communities by repeating a value.
    """
    if is_instance(given, "pandas.DataFrame") and len(graphs) > 1:
        return dict(given.items()) if {*map(str, given.columns)} == {*graphs} else given
    if isinstance(given, np.ndarray) and given.ndim == 2 and len(graphs) in given.shape:
        sizes = {len(graph.nodes) for graph in graphs.values()}
        if len(graphs) > 1 and {*given.shape} == sizes == {len(graphs)}:
            raise InputError(
                "the labels' array is square, so its rows could be nodes or graphs; give a list "
                "of each graph's labels"
            )
        given = list(given.T if given.shape[1] == len(graphs) and sizes == {len(given)} else given)
    if not isinstance(given, list | tuple) or not given:
        return given
    fits = len(given) == len(graphs)
    if all(map(_is_whole_partition, given)):
        return dict(zip(graphs if fits else range(len(given)), given, strict=True))
    if fits and all(isinstance(item, list | tuple | np.ndarray) for item in given):
        labels = [label for item in given for label in item]
        if all(isinstance(label, Hashable) for label in labels) and len({*labels}) < len(labels):
            return dict(zip(graphs, map(list, given), strict=True))
    return given


def _single(given: Any, task: str, overlap: bool) -> Membership:
    partitions = partitions_of(given, [], overlap=overlap)
    if len(partitions) > 1 and task not in partitions:
        raise InputError(f"task {task!r} was given {len(partitions)} partitions; give it one")
    return partitions.get(task) or next(iter(partitions.values()))


def _is_by_task(given: Mapping[Any, Any], names: Collection[str]) -> bool:
    """Whether a dict's keys are tasks, and not nodes or communities."""
    if all(map(_is_whole_partition, given.values())):
        return True
    # Under a task's name, a list holds labels; under any other key, it holds a community's nodes.
    tasks = {*names, *(split_name(name)[0] for name in names)}
    return all(
        str(key) in tasks and isinstance(value, list | np.ndarray) for key, value in given.items()
    )


def _is_whole_partition(value: Any) -> bool:
    """Whether a value can only be a partition, and not a label or a community's nodes."""
    if isinstance(value, list | tuple):
        # A tuple inside a list is more likely a node, as in a grid, than a community.
        return bool(value) and all(
            isinstance(item, GROUP) and not isinstance(item, tuple) for item in value
        )
    return (
        isinstance(value, Mapping | os.PathLike)
        or is_task_result(value)
        or is_frame(value)
        or is_instance(value, "pandas.Series", "igraph.Clustering")
    )


def tasks_for(name: str, partitions: Partitions, *, only: bool = False) -> list[str | None]:
    """The keys of the partitions that are meant for the task `name`.

    If it is the `only` task, and the partitions are all of one graph, the names need not match.
    """
    if only and len({split_name(task or "")[0] for task in partitions}) == 1:
        return tasks_for(name, partitions) or list(partitions)
    base = split_name(name)[0]
    for key in name, base, None:
        if key in partitions:
            return [key]
    tasks = [task for task in partitions if split_name(task or "")[0] in (name, base)]
    written = (
        (task, partition.tidy) for task, partition in partitions.items() if task and partition.tidy
    )
    return tasks or [task for task, tidy in written if tidy(task) == tidy(base)]


def split_name(name: str) -> tuple[str, float | None]:
    """A sweep's task NAME@G as its graph's name and its resolution."""
    match = _SWEPT.fullmatch(name)
    return (match[1], float(match[2])) if match else (name, None)


def _distance(name: str, task: str | None) -> float:
    values = [split_name(text or "")[1] for text in (name, task)]
    wanted, offered = (1.0 if value is None else value for value in values)
    return abs(wanted - offered)
