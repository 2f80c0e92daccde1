"""The multilevel descent: Leiden or Louvain, with local moving again at each level on the way back.

"Descent" is the term of variable neighbourhood search for a local search. It raises the objective.
"""

from typing import Any

import numpy as np

from covns_islands.compiling.jit import kernel
from covns_islands.kernels.contraction import contract, labels_of_groups
from covns_islands.kernels.labels import copied, looked_up, random_order, renumber
from covns_islands.kernels.moves import MOST_SCANS, move_nodes, refine
from covns_islands.kernels.network import Labels, Network, node_count, scan_work
from covns_islands.kernels.random import Stream

LOUVAIN, LEIDEN, LEIDEN_FROM_OPTIMUM, LOCAL_MOVING, QUICK_LOUVAIN, QUICK_LEIDEN = np.arange(
    6, dtype=np.int64
)
"""The styles of `descend`. They are numpy integers, since numba would compile it anew for each
Python literal that a kernel passed.
"""
_QUICK_SCANS = 2
_LARGE_LEVEL_WORK, _LARGE_LEVEL_SCANS = 100_000, 4
"""On Louvain's way up, a level whose pass takes this much work gets only so many passes. Large
communities grow slowly node by node, and the next level finishes them sooner.
"""
_LEVEL_WORK = 400
"""The fixed work of setting up a level."""


@kernel
def descend(
    network: Network, start: Labels, stream: Stream, style: Any
) -> tuple[Labels, float, int]:
    """Improve a copy of `start`. Returns the labels, numbered from 0, the gain and the work.

    Each level moves nodes and contracts groups of them, until every community is one node. The
    result is then projected back, with local moving at each level above which something was gained.

    - LEIDEN contracts refined groups, so that part of a community can move as one.
    - LEIDEN_FROM_OPTIMUM does too, but skips local moving on the first two levels, for a start in
      which no single node can gain.
    - LOUVAIN contracts whole communities, which takes fewer levels. On the way back it moves nodes
      only on the original network.
    - QUICK_LOUVAIN and QUICK_LEIDEN cut each local moving short after two passes. On a noisy graph
      that takes half the time.
    - LOCAL_MOVING only moves the nodes of the original network, and contracts nothing.
    """
    labels = copied(start)
    # Each level kept for the way down: its network, its groups, and the gain when it was left.
    levels = [(network, labels, 0.0)]
    levels.pop()  # It was there to give numba the type.
    gained, work = 0.0, 0
    is_louvain = style in (LOUVAIN, QUICK_LOUVAIN)
    scans = _QUICK_SCANS if style in (QUICK_LOUVAIN, QUICK_LEIDEN) else MOST_SCANS
    idle_levels = 2 if style == LEIDEN_FROM_OPTIMUM else 0
    while True:
        count = node_count(network)
        order = random_order(count, stream)
        if idle_levels <= 0:
            is_cut_short = style == LOUVAIN and scan_work(network) >= _LARGE_LEVEL_WORK
            most_scans = _LARGE_LEVEL_SCANS if is_cut_short else scans
            gain, spent = move_nodes(network, labels, order, most_scans)
            gained, work = gained + gain, work + spent
        idle_levels -= 1
        work += _LEVEL_WORK
        communities = renumber(labels)
        if communities == count or style == LOCAL_MOVING:
            break
        groups, group_count = labels, communities
        if not is_louvain:
            groups, spent = refine(network, labels, order)
            group_count, work = renumber(groups), work + spent
            if group_count == count:
                groups, group_count = labels, communities
        levels.append((network, groups, gained))
        work += scan_work(network)
        labels = labels_of_groups(labels, groups, group_count)
        network = contract(network, groups, group_count)
    while levels:
        network, groups, gained_there = levels.pop()
        labels = looked_up(labels, groups)
        if (gained > gained_there or gained == np.inf) and not (is_louvain and len(levels)):
            gain, spent = move_nodes(network, labels, random_order(len(labels), stream), scans)
            gained, work = gained + gain, work + spent
    renumber(labels)
    return labels, gained, work
