"""What changed from each task to the next: events, and the nodes that moved on their own.

An id that ends has merged or died. An id that begins has split off, been born or returned.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from covns_islands.results.analysis.overlap import Integers, overlap
from covns_islands.results.analysis.partition import Partition
from covns_islands.results.analysis.tracking import number_nodes, series

Tasks = Sequence[Partition]
Tracked = Mapping[str, Integers]


class Event(NamedTuple):
    """Between the tasks `previous` and `task`, this happened to `community`, of `nodes` nodes.

    `kind` is "birth", "return", "death", "merge" (into `other`) or "split" (from `other`).
    """

    task: str
    previous: str
    kind: str
    community: int
    other: int | None
    nodes: int


class Move(NamedTuple):
    """Between the tasks `previous` and `task`, `node` left one community and joined another."""

    task: str
    previous: str
    node: Any
    left: int
    joined: int


class _Side(NamedTuple):
    """The ids that only one of two tasks has, and for each the id that holds most of its nodes."""

    sizes: dict[int, int]
    partners: dict[int, int]


class _Step(NamedTuple):
    """Two consecutive tasks. `before` is each node of the later one's earlier id, or -1."""

    task: str
    previous: str
    before: Integers
    after: Integers
    ended: _Side
    begun: _Side
    returned: set[int]


def find_events(tasks: Tasks, tracked: Tracked) -> list[Event]:
    """Every event, by task, then endings before beginnings, then by id."""
    events = []
    for step in _steps(tasks, tracked):
        for community, nodes in _unexplained(step.ended, step.begun, step.after, step.before):
            other = step.ended.partners.get(community)
            kind = "death" if other is None else "merge"
            events.append(Event(step.task, step.previous, kind, community, other, nodes))
        for community, nodes in _unexplained(step.begun, step.ended, step.before, step.after):
            other = step.begun.partners.get(community)
            arrival = "return" if community in step.returned else "birth"
            kind = arrival if other is None else "split"
            events.append(Event(step.task, step.previous, kind, community, other, nodes))
    return events


def find_moves(tasks: Tasks, tracked: Tracked) -> list[Move]:
    """Every node whose id changed, except those that a merge or a split carried along."""
    moves, nodes_of = [], {task.name: task.nodes for task in tasks}
    for step in _steps(tasks, tracked):
        nodes = nodes_of[step.task]
        changed = np.flatnonzero((step.before >= 0) & (step.before != step.after))
        moves += [
            Move(step.task, step.previous, nodes[at], left, joined)
            for at, left, joined in zip(
                changed.tolist(),
                step.before[changed].tolist(),
                step.after[changed].tolist(),
                strict=True,
            )
            if step.ended.partners.get(left) != joined and step.begun.partners.get(joined) != left
        ]
    return moves


def _steps(tasks: Tasks, tracked: Tracked) -> Iterator[_Step]:
    numbered, total = number_nodes(tasks)
    for positions in series(tasks):
        seen: set[int] = set()
        for earlier, later in pairwise(tasks[at] for at in positions):
            old, after = tracked[earlier.name], tracked[later.name]
            held = np.full(total, -1, np.int32)
            held[numbered[earlier.graph]] = old
            before = held[numbered[later.graph]]
            left, right, shared = overlap(before, after)
            ended, begun = (
                _side(old, after, left, right, shared),
                _side(after, old, right, left, shared),
            )
            returned = seen & begun.sizes.keys()
            yield _Step(later.name, earlier.name, before, after, ended, begun, returned)
            seen.update(ended.sizes)


def _side(
    ids: Integers, other_ids: Integers, own: Integers, other: Integers, shared: Integers
) -> _Side:
    present, counts = np.unique(ids, return_counts=True)
    only_here = ~np.isin(present, other_ids)
    sizes = dict(zip(present[only_here].tolist(), counts[only_here].tolist(), strict=True))
    at = np.searchsorted(present, own)
    most = only_here[at] & (2 * shared > counts[at])
    return _Side(sizes, dict(zip(own[most].tolist(), other[most].tolist(), strict=True)))


def _unexplained(
    side: _Side, opposite: _Side, opposite_ids: Integers, ids: Integers
) -> Iterator[tuple[int, int]]:
    """The ids of one side and their sizes, less those that the other side's events account for.

    A community that fell into many small pieces did not die, and one made of many was not born:
    the splits, or the merges, tell its story.
    """
    accounted: dict[int, int] = {}
    pairs = overlap(opposite_ids, ids)
    for piece, whole, shared in zip(*(column.tolist() for column in pairs), strict=True):
        if opposite.partners.get(piece) == whole:
            accounted[whole] = accounted.get(whole, 0) + shared
    for community, nodes in side.sizes.items():
        if community in side.partners or 2 * accounted.get(community, 0) <= nodes:
            yield community, nodes
