"""Describing one task's communities: their size, weight, share of Q and leading nodes."""

from typing import Any, NamedTuple

import numpy as np

from covns_islands.graphs.graph import arc_list
from covns_islands.results.analysis.overlap import Integers
from covns_islands.results.analysis.partition import Partition


class Profile(NamedTuple):
    """One community.

    weight: its part of all strength. inside: the part of its strength that stays within it.
    modularity: its term of Q. stability: the mean of its nodes', NaN if not measured.
    leaders: its nodes of greatest strength, strongest first.
    """

    community: int
    nodes: int
    weight: float
    inside: float
    modularity: float
    stability: float
    leaders: list[Any]


def profiles(task: Partition, ids: Integers, *, most: int, leaders: int) -> list[Profile]:
    """The `most` largest communities, largest first. `ids` are the task's tracked ids."""
    communities, labels, sizes = np.unique(ids, return_inverse=True, return_counts=True)
    sources, targets, weights = arc_list(task.graph)
    shares = weights / (task.graph.total_weight or 1.0)
    sent, received = (np.bincount(ends, shares, len(ids)) for ends in (sources, targets))
    within = np.bincount(labels[sources], shares * (labels[sources] == labels[targets]), len(sizes))
    out, into = np.bincount(labels, sent), np.bincount(labels, received)
    weight = (out + into) / 2
    stability = np.bincount(labels, task.stability) / sizes
    by_strength = np.lexsort((-(sent + received), labels))
    starts = np.cumsum(sizes) - sizes
    return [
        Profile(
            int(communities[at]),
            int(sizes[at]),
            float(weight[at]),
            float(within[at] / weight[at]) if weight[at] else np.nan,
            float(within[at] - task.resolution * out[at] * into[at]),
            float(stability[at]),
            [task.nodes[node] for node in by_strength[starts[at] :][: min(leaders, sizes[at])]],
        )
        for at in np.argsort(-sizes, kind="stable")[:most]
    ]
