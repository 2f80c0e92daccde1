"""Community ids that mean the same from task to task. No partition changes, only its numbering.

There is one rule. A community takes the first of these ids that no other has taken:

1. the id that its fixed nodes have;
2. that of its best match in the task before, or among the communities that have ended since;
3. the id that most of its nodes had in an earlier result, if no community has had that yet;
4. a new one, larger communities first.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph, family_nodes
from covns_islands.model.family import by_copy
from covns_islands.model.matching import Integers, Overlap, best_matching, overlap

Ids = NDArray[np.int32]

# The least part of their union that two communities must share to have one id. Without a floor,
# a new community would inherit the id of a dead one through a single stray node.
LEAST_TO_CONTINUE = 0.1
LEAST_TO_RETURN = 1 / 3


class Labelled(NamedTuple):
    """A task's partition, and what is known of its ids. In `fixed` and `earlier`, -1 is no id.

    Tasks with the same `joint` were searched as one, so equal labels in them are one community.
    """

    graph: Graph
    labels: Integers
    joint: Hashable
    fixed: Integers | None = None
    earlier: Integers | None = None


class _Memory(NamedTuple):
    """Two ids for every node of the family, or -1: its present one, and the last that it lost."""

    present: Ids
    lapsed: Ids


def track(
    tasks: Sequence[Labelled], sequences: Sequence[Sequence[int]], unused: int = 0
) -> dict[int, Ids]:
    """By position, the id of each node of each task in `sequences`. New ids start at `unused`."""
    # A first task has nothing to be matched with, so one alone needs no numbers.
    names, numbers = family_nodes([task.graph for task in tasks]) if len(tasks) > 1 else ((), [])
    searched_together = defaultdict(list)
    for at, task in enumerate(tasks):
        searched_together[task.joint].append(at)
    opening = _Memory(np.full(len(names), -1, np.int32), np.full(len(names), -1, np.int32))
    tracked: dict[int, Ids] = {}
    used: set[int] = set()
    for sequence in sequences:
        # Each resolution of a sweep starts from the first graph at the resolution before.
        memory = opening
        for at in sequence:
            if at not in tracked:
                positions = searched_together[tasks[at].joint]
                together = [tasks[position] for position in positions]
                labels = _ranked_by_size(together)
                ids = _fixed_ids(together, labels)
                if used and (ids < 0).any():
                    _take_best(ids, _alike(memory, numbers[at], labels[positions.index(at)]))
                if any(task.earlier is not None for task in together):
                    _take_best(ids, _earlier_ids(together, labels, used))
                new = np.flatnonzero(ids < 0)
                ids[new] = np.arange(unused, unused := unused + len(new))
                used.update(ids.tolist())
                tracked.update(zip(positions, map(ids.take, labels), strict=True))
            if len(tracked) == len(tasks):
                return tracked
            memory = _remember(memory, numbers[at], tracked[at], unused)
            if at == sequence[0]:
                opening = memory
    return tracked


def _ranked_by_size(tasks: Sequence[Labelled]) -> list[Ids]:
    """Labels from 0 by falling size. Ties go by name, and not by the order of an input's lines."""
    copies = by_copy([task.graph for task in tasks], [task.labels for task in tasks])
    sizes = np.bincount(copies)
    firsts = np.full(len(sizes), len(copies))
    np.minimum.at(firsts, copies, np.arange(len(copies)))
    ranks = np.lexsort((firsts, -sizes)).argsort().astype(np.int32)
    return [ranks.take(task.labels) for task in tasks]


def _fixed_ids(tasks: Sequence[Labelled], labels: Sequence[Ids]) -> Ids:
    """For each community, the id of its fixed nodes, or -1."""
    ids = np.full(max(row.max(initial=-1) for row in labels) + 1, -1, np.int32)
    for task, row in zip(tasks, labels, strict=True):
        if task.fixed is not None:
            ids[row[task.fixed >= 0]] = task.fixed[task.fixed >= 0]
    return ids


def _alike(memory: _Memory, nodes: Integers, labels: Ids) -> Overlap:
    """The pairs of a community and a present or lapsed id that have enough nodes in common."""
    sizes, pairs = np.bincount(labels), []
    # A lapsed id counts half a node less, so that a present id wins if both share as many.
    for known, least, handicap in (
        (memory.present, LEAST_TO_CONTINUE, 0.0),
        (memory.lapsed, LEAST_TO_RETURN, 0.5),
    ):
        communities, ids, shared = overlap(labels, known.take(nodes))
        union = np.bincount(known[known >= 0])[ids] + sizes[communities] - shared
        is_alike = shared / union >= least
        pairs.append((communities[is_alike], ids[is_alike], shared[is_alike] - handicap))
    return Overlap(*map(np.concatenate, zip(*pairs, strict=True)))


def _earlier_ids(tasks: Sequence[Labelled], labels: Sequence[Ids], used: set[int]) -> Overlap:
    """The pairs of a community and an earlier id, not yet used, that have nodes in common."""
    known = [
        (row, t.earlier) for t, row in zip(tasks, labels, strict=True) if t.earlier is not None
    ]
    pairs = overlap(*map(np.concatenate, zip(*known, strict=True)))
    is_free = np.array([candidate not in used for candidate in pairs.right.tolist()], bool)
    return Overlap(*(column[is_free] for column in pairs))


def _take_best(ids: Ids, pairs: Overlap) -> None:
    """Give free ids to the communities that have none, so that most nodes keep their id."""
    is_open = (ids[pairs.left] < 0) & ~np.isin(pairs.right, ids)
    communities, candidates, shared = (column[is_open] for column in pairs)
    if len(communities):
        chosen = best_matching(candidates, communities, shared.astype(float))
        ids[communities[chosen]] = candidates[chosen]


def _remember(memory: _Memory, nodes: Integers, ids: Ids, unused: int) -> _Memory:
    # The extra entry at the end is the one that -1 finds.
    in_use = np.zeros(unused + 1, bool)
    in_use[ids] = True
    ended = (memory.present >= 0) & ~in_use.take(memory.present)
    lapsed = np.where(
        ended, memory.present, np.where(in_use.take(memory.lapsed), -1, memory.lapsed)
    )
    present = np.full_like(memory.present, -1)
    present[nodes] = ids
    return _Memory(present, lapsed)
