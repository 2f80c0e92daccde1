"""Each node across tasks: its usual community, how often it changes, and with whom it stays.

Arrays by node follow the result's `node_names`, of which there are `count`.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from covns_islands.base.limits import memory_bytes
from covns_islands.errors import InputError
from covns_islands.model.matching import Integers, commonest, overlap
from covns_islands.results.across_tasks.changes import Step
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.analysis.communities import Floats

_CELLS_AT_ONCE = 2**21


def memberships(tasks: Sequence[Tracked]) -> tuple[Integers, Integers]:
    """The nodes of all these tasks, one task after another, and their ids."""
    return np.concatenate([t.nodes for t in tasks]), np.concatenate([t.ids for t in tasks])


def usual_ids(tasks: Sequence[Tracked], count: int) -> Integers:
    """By node, its commonest id. The lowest wins a tie."""
    nodes, ids, _ = commonest(*memberships(tasks))
    usual = np.zeros(count, np.int64)
    usual[nodes] = ids
    return usual


def flexibility(steps: Sequence[Step], layers: Sequence[Sequence[Tracked]], count: int) -> Floats:
    """By node, the share of its steps on which its id changes, or NaN if it has no step.

    Within each list of unordered `layers`, every two that have the node count as a step.
    """
    taken, changes = np.zeros((2, count))
    for step in steps:
        taken[step.later.nodes] += step.before >= 0
        changes[step.later.nodes] += step.has_changed
    for nodes, ids in map(memberships, layers):
        copies, alike = np.bincount(nodes, minlength=count), overlap(nodes, ids)
        taken += copies * (copies - 1)
        changes += copies**2 - np.bincount(alike.left, alike.shared**2, count)
    return changes / np.where(taken, taken, np.nan)


def strength_shares(tasks: Sequence[Tracked], count: int) -> Floats:
    """By node, the largest share of a graph's positive strength that it holds."""
    shares = np.zeros(count)
    for task in tasks:
        in_task = task.strengths / (task.strengths.sum() or 1.0)
        shares[task.nodes] = np.maximum(shares[task.nodes], in_task)
    return shares


def numbers_of(nodes: Iterable[Any], names: list[Any]) -> Integers:
    """The positions in `names` of nodes that the user gave."""
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise InputError(f"nodes must be a list of nodes, not {nodes!r}")
    number_of = {node: at for at, node in enumerate(names)}
    try:
        return np.array([number_of[node] for node in nodes], np.intp)
    except (KeyError, TypeError) as error:
        raise InputError(f"no task has the node {error}; they have {names[:3]}") from None


def together(tasks: Sequence[Tracked], nodes: Integers) -> Floats:
    """For each two nodes, the share of the tasks with both in which they are together, or NaN."""
    from scipy import sparse

    def incidence(columns: Iterable[Integers]) -> Any:
        """A row for each of `nodes`. In each task, a node has a 1 in the column that is given."""
        blocks = [
            sparse.csc_array(
                (np.ones(len(task.ids)), (task.nodes, column)), (height, column.max(initial=0) + 1)
            )
            for task, column in zip(tasks, columns, strict=True)
        ]
        return sparse.hstack(blocks).tocsr()[nodes]

    matrix = _square_of_nans(len(nodes))
    height = 1 + max(task.nodes.max(initial=0) for task in tasks)
    members = incidence(task.labels for task in tasks)
    present = incidence(np.zeros_like(task.ids) for task in tasks)
    by_community, by_task = members.T.tocsr(), present.T.tocsr()
    rows_at_once = _CELLS_AT_ONCE // max(len(nodes), 1) + 1
    for top in range(0, len(nodes), rows_at_once):
        rows = slice(top, min(top + rows_at_once, len(nodes)))
        both = (present[rows] @ by_task).toarray()
        np.divide((members[rows] @ by_community).toarray(), both, matrix[rows], where=both > 0)
    return matrix


def _square_of_nans(count: int) -> Floats:
    """Refuses one that would not fit. Linux would grant the memory, and then kill the process."""
    needed = 8 * count**2
    if needed <= memory_bytes() / 2:
        with suppress(MemoryError):
            return np.full((count, count), np.nan)
    raise InputError(
        f"the allegiance of {count:,} nodes would take {needed / 1e9:,.1f} GB, which is over half "
        "of the memory; choose fewer with nodes="
    )
