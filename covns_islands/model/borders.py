"""A range of an ordered family's graphs, searched with the labels on its borders held fixed.

For each node, the *border* is the label of its nearest copy outside the range. It enters the search
as one more graph, which has no arcs and whose nodes are all fixed. Its ties then pull on the range
exactly as the graphs outside would. Extending a result and searching in blocks both rest on this.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import family_nodes, graph_of_rows
from covns_islands.graphs.names import NameTable, name_order
from covns_islands.model.family import Family
from covns_islands.model.task import Task
from covns_islands.model.ties import Numbers

BorderIds = NDArray[np.int64]


class Border(NamedTuple):
    """A border's task. For each of its nodes: the index in the family, and the community."""

    task: Task
    nodes: Numbers
    ids: BorderIds


def nearest_labels(
    nodes: NDArray[np.integer],
    numbers: Iterable[NDArray[np.integer]],
    labels: Iterable[NDArray[np.integer]],
) -> BorderIds:
    """The community of each of `nodes` in the nearest graph that has it, or -1 if none has.

    Nodes are given by their index in the family, and `nodes` ascend. For each graph, the nearest
    first, `numbers` has its nodes and `labels` their communities.
    """
    nearest = np.full(len(nodes), -1, np.int64)
    for graph_nodes, graph_labels in zip(numbers, labels, strict=True):
        if nearest.min(initial=0) >= 0:
            break
        places = nodes.searchsorted(graph_nodes).clip(max=len(nodes) - 1)
        is_new = (nodes[places] == graph_nodes) & (nearest[places] < 0)
        nearest[places[is_new]] = graph_labels[is_new]
    return nearest


def arcless_task(name: str, nodes: Sequence[Any], directed: bool) -> Task:
    """Copies that only carry ties. They count towards no null model and no size limit."""
    order = (
        np.arange(len(nodes), dtype=np.int32) if isinstance(nodes, range) else name_order([*nodes])
    )
    none = np.empty(0, np.int32)
    table, numbers = NameTable(list(nodes)), np.arange(len(nodes))
    graph = graph_of_rows(table, numbers, order, (none, none, np.empty(0)), directed)
    return Task(name, graph, resolution=0.0, only_ties=True)


def border_task(name: str, nodes: Sequence[Any], ids: NDArray[np.integer], directed: bool) -> Task:
    return replace(arcless_task(name, nodes, directed), fixed=ids.astype(np.int32))


def border(
    inside: Iterable[Numbers],
    numbers: Iterable[NDArray[np.integer]],
    labels: Iterable[NDArray[np.integer]],
    directed: bool,
) -> Border:
    """The border on one side of the graphs whose node numbers are `inside`.

    For each graph on that side, the nearest first, `numbers` has its nodes and `labels` their
    communities. Both are read only until every node has been found.
    """
    nodes = np.flatnonzero(np.bincount(np.concatenate(list(inside)))).astype(np.uint32)
    ids = nearest_labels(nodes, numbers, labels)
    nodes, ids = nodes[ids >= 0], ids[ids >= 0]
    return Border(border_task("", range(len(ids)), ids, directed), nodes, ids)


def borders_of(
    inside: range, numbers: Sequence[Numbers], labels: Sequence[NDArray[np.integer]], directed: bool
) -> list[Border]:
    """The borders before and after a range, given every graph's node numbers and labels by row."""
    within = numbers[inside.start : inside.stop]
    return [
        border(within, [numbers[at] for at in side], [labels[at] for at in side], directed)
        for side in (range(inside.start)[::-1], range(inside.stop, len(numbers)))
    ]


def borders_before(family: Family, ids: Sequence[NDArray[np.integer]]) -> list[Task]:
    """The borders that stand for a family's first graphs, which have these `ids`, by node name.

    A sequence of graphs needs one border. Otherwise each graph has its own.
    """
    graphs, directed, tasks = family.graphs, family.arcs_per_tie == 1, []
    kept = range(len(ids))
    for side in [kept[::-1]] if family.has_steps and kept else [[at] for at in kept]:
        names, numbers = family_nodes([graphs[at] for at in side] + graphs[len(ids) :])
        outside, inside = numbers[: len(side)], numbers[len(side) :]
        _, nodes, known = border(inside, outside, [ids[at] for at in side], directed)
        tasks.append(
            border_task(family.tasks[side[0]].name, names[nodes].tolist(), known, directed)
        )
        tasks[-1].graph.origin = graphs[side[0]].origin
    return tasks
