"""Anyone's partitions: their modularity, and their use as a start or as a known answer."""

import logging
import os
import re
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.errors import InputError
from covns_islands.graphs.doubts import warn_caller
from covns_islands.graphs.graph import Graph, layout
from covns_islands.graphs.objectives import modularity_of
from covns_islands.reading.adapters import as_graphs
from covns_islands.reading.shapes.membership import GROUP, Membership, is_task_result
from covns_islands.reading.source.objects import is_frame, is_instance
from covns_islands.settings import real_number

log = logging.getLogger(__name__)

# By task. One partition for any task has the key None.
Partitions = dict[str | None, Membership]

_SWEPT = re.compile(r"(.*)@([0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?)", re.DOTALL)


class Score(NamedTuple):
    name: str
    nodes: int
    resolution: float
    communities: int
    modularity: float


def modularity(graph: Any, partition: Any, resolution: float = 1.0) -> float:
    """The modularity of a partition, by the definition that `solve` maximises.

    `graph` is one graph of any kind that `solve` takes. `partition` is a dict from node to label,
    a list of sets of nodes, a label for each node in the graph's order, a table of node and
    community, or a task of a result. It must cover each node that has any weight.

    >>> triangles = Graph("abcdef", [0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3])
    >>> modularity(triangles, [{"a", "b", "c"}, {"d", "e", "f"}])
    0.5
    """
    resolution = real_number("resolution", resolution, zero=True)
    graphs = as_graphs(graph)
    partitions = _partitions(partition, [])
    for kind, found in ("graphs", graphs), ("partitions", partitions):
        if len(found) > 1:
            raise InputError(
                f"modularity takes one task, not {len(found)} {kind}; pick one by name"
            )
    (only,), (membership,) = graphs.values(), partitions.values()
    return modularity_of(only, _complete(membership, only, "the partition"), resolution)


def scores(given: Any, graphs: Mapping[str, Graph], resolution: float | None = None) -> list[Score]:
    """The modularity of each task's partition.

    A partition called NAME@G belongs to the graph NAME, and its resolution is G by default.
    """
    if resolution is not None:
        resolution = real_number("--resolution", resolution, zero=True)
    origin, partitions = _origin(given), _partitions(given, graphs)
    found, unscored = [], []
    for name, graph in graphs.items():
        tasks = _tasks_for(name, partitions)
        if not tasks and len(graphs) == 1 == len({_split(task or "")[0] for task in partitions}):
            tasks = list(partitions)
        unscored += [name] * (not tasks)
        for task in tasks:
            swept = None if task in (None, name) else _split(task or "")[1]
            shown = name if swept is None else task or name
            value = next(each for each in (resolution, swept, 1.0) if each is not None)
            labels = _complete(partitions[task], graph, f"{origin}, for task {shown!r},")
            count = int(labels.max(initial=-1)) + 1
            found.append(
                Score(shown, len(labels), value, count, modularity_of(graph, labels, value))
            )
    if not found:
        raise InputError(
            f"{origin} has tasks such as {next(iter(partitions))!r}, but the input has tasks such "
            f"as {unscored[0]!r}; name them alike, or drop the task column"
        )
    if unscored:
        warn_caller(
            f"{origin} has no partition for {len(unscored)} of the tasks, such as {unscored[0]!r}"
        )
    return found


def partial_labels(initial: Any, graphs: Mapping[str, Graph]) -> dict[str, NDArray[np.int32]]:
    """For each graph, a label per node: dense from 0, and -1 where `initial` gives none.

    A graph that `initial` does not name takes the partition that covers most of its nodes, the
    latest if several do. So this month's graph starts from last month's communities.
    """
    origin, partitions = _origin(initial), _partitions(initial, graphs)
    labels = {}
    for name, graph in graphs.items():
        if tasks := _tasks_for(name, partitions):
            # Among the tasks of a sweep, the nearest resolution has the likeliest communities.
            labels[name] = partitions[min(tasks, key=partial(_distance, name))].over(graph)
        else:
            labels[name] = _borrowed(name, graph, partitions)
    known = sum(int(np.count_nonzero(each >= 0)) for each in labels.values())
    total = sum(map(len, labels.values()))
    if not known:
        raise _no_match(origin, next(iter(partitions.values())), next(iter(graphs.values())))
    if known < total:
        log.info("%s gives a label to %s of %s nodes", origin, f"{known:,}", f"{total:,}")
    return labels


def _borrowed(name: str, graph: Graph, partitions: Partitions) -> NDArray[np.int32]:
    best, most = np.full(len(graph.nodes), -1, np.int32), 0
    for task, membership in reversed(partitions.items()):
        if membership.nodes is not None and membership.size > most:
            labels = membership.over(graph)
            if (known := int(np.count_nonzero(labels >= 0))) > most:
                best, most, lender = labels, known, task
    if most:
        log.info("task %r has no partition of its own, so it takes that of %r", name, lender)
    return best


def _complete(membership: Membership, graph: Graph, origin: str) -> NDArray[np.int32]:
    """A label for every node. One with no weight cannot change Q, so it may be left out."""
    labels = membership.over(graph)
    missing = labels < 0
    if len(labels) and missing.all():
        raise _no_match(origin, membership, graph)
    _, order, outs, ins = layout(graph)
    needed = order[missing[order] & ((outs > 0) | (ins > 0))]
    if len(needed):
        more = f" and {len(needed) - 1:,} more" * (len(needed) > 1)
        raise InputError(
            f"{origin} lacks node {graph.nodes[needed.min()]!r}{more}; give each node a community"
        )
    if membership.size > np.count_nonzero(~missing):
        extra = membership.size - np.count_nonzero(membership.entries(graph) >= 0)
        if extra:
            warn_caller(f"{origin} has nodes that the graph lacks; {extra:,} ignored")
    labels[missing] = labels.max(initial=-1) + 1 + np.arange(np.count_nonzero(missing))
    return labels


def _no_match(origin: str, membership: Membership, graph: Graph) -> InputError:
    return InputError(
        f"{origin} gives no node of the graph a community: it has {(membership.nodes or [])[:3]}, "
        f"and the graph has {graph.nodes[:3]}; name the nodes alike"
    )


def _origin(given: Any) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else "the partition"


def _partitions(given: Any, names: Collection[str]) -> Partitions:
    """Tell one partition from several. `names` are the tasks that may be among the keys."""
    if isinstance(given, str | os.PathLike) or is_frame(given):
        from covns_islands.reading.account import Account, tell
        from covns_islands.reading.formats.choice import read_table
        from covns_islands.reading.shapes.memberships import VOCABULARY, read_memberships

        account = Account(_origin(given), has_options=False)
        found = read_memberships(read_table(given, VOCABULARY, account))
        tell([account])
        return {None if task is None else str(task): each for task, each in found.items()}
    if isinstance(given, list | tuple) and given and all(map(_is_whole_partition, given)):
        given = dict(enumerate(given))
    if isinstance(given, Mapping) and given and _is_by_task(given, names):
        return {str(task): _single(each, str(task)) for task, each in given.items()}
    return {None: Membership.of(given)}


def _single(given: Any, task: str) -> Membership:
    partitions = _partitions(given, [])
    if len(partitions) > 1 and task not in partitions:
        raise InputError(f"task {task!r} was given {len(partitions)} partitions; give it one")
    return partitions.get(task) or next(iter(partitions.values()))


def _is_by_task(given: Mapping[Any, Any], names: Collection[str]) -> bool:
    if all(map(_is_whole_partition, given.values())):
        return True
    # Under a task's name, a list holds labels; under any other key, it holds a community's nodes.
    tasks = {*names, *(_split(name)[0] for name in names)}
    return all(
        str(key) in tasks and isinstance(each, list | np.ndarray) for key, each in given.items()
    )


def _is_whole_partition(value: Any) -> bool:
    if isinstance(value, list | tuple):
        # A tuple inside a list is more likely a node, as in a grid, than a community.
        return bool(value) and all(
            isinstance(each, GROUP) and not isinstance(each, tuple) for each in value
        )
    return (
        isinstance(value, Mapping | os.PathLike)
        or is_task_result(value)
        or is_frame(value)
        or is_instance(value, "pandas.Series", "igraph.Clustering")
    )


def _tasks_for(name: str, partitions: Partitions) -> list[str | None]:
    """The keys of the partitions that are meant for this task."""
    base = _split(name)[0]
    for key in name, base, None:
        if key in partitions:
            return [key]
    tasks = [task for task in partitions if _split(task or "")[0] in (name, base)]
    written = ((task, each.tidy) for task, each in partitions.items() if task and each.tidy)
    return tasks or [task for task, tidy in written if tidy(task) == tidy(base)]


def _split(name: str) -> tuple[str, float | None]:
    """A sweep's task NAME@G as its graph's name and its resolution."""
    match = _SWEPT.fullmatch(name)
    return (match[1], float(match[2])) if match else (name, None)


def _distance(name: str, task: str | None) -> float:
    values = [_split(each or "")[1] for each in (name, task)]
    wanted, offered = (1.0 if value is None else value for value in values)
    return abs(wanted - offered)
