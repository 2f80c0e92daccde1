"""Passes over a network, each cut into parts for the free threads. No result depends on the cut."""

from __future__ import annotations

import threading
from functools import partial

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.graphs.rows import ranges
from covns_islands.kernels import contraction
from covns_islands.kernels import labels as labelling
from covns_islands.kernels import network as networks
from covns_islands.kernels.moves import link_norms
from covns_islands.kernels.network import Labels, LinkRows, Network
from covns_islands.kernels.periods import rows_within
from covns_islands.model.parallel_rows import rows_in_parts

# The time that a pass takes for each link, where contraction takes 1.
SCORING_COST, LINKING_COST, SWEEP_COST = 0.5, 0.5, 4.0
_PART_LINKS = 125_000
_MOST_THREADS = 16


def threads_for(links: int, cost: float = 1.0) -> int:
    pool = current_pool()
    return min(pool.free_threads, _MOST_THREADS, 1 + int(cost * links) // pool.least_work)


def parts_for(links: int, cost: float = 1.0) -> int:
    """As many parts for each thread as are worth a call from Python, so that all end together."""
    threads = threads_for(links, cost)
    return 1 if threads == 1 else threads * max(int(cost * links) // (threads * _PART_LINKS), 1)


def partition_value(network: Network, labels: Labels) -> float:
    """The links inside communities, less the null model's charge: H, up to a constant."""
    values = current_pool().map(lambda part: networks.value(network, labels, *part), _scan(network))
    return sum(inside for inside, _ in values) / 2 - values[0][1]


def node_temperatures(network: Network) -> NDArray[np.float64]:
    """Each node's unit of temperature: the square root of the sum of its squared links.

    That is the size of the random differences between its links to the communities. In this unit,
    one schedule disturbs hubs and leaves alike, at any level and for any distribution of weights.
    """
    norms = np.empty(networks.node_count(network))
    current_pool().map(lambda part: link_norms(network[:3], norms, *part), _scan(network))
    return norms


def links_within(network: Network, labels: Labels) -> LinkRows:
    """The links whose two nodes have the same label."""

    def room_for(first: int, last: int) -> int:
        return int(network.offsets[last] - network.offsets[first])

    return rows_in_parts(_scan(network), room_for, partial(rows_within, network[:3], labels))


def intersection(first: Labels, second: Labels) -> Labels:
    """The groups of nodes that are together in both partitions, connected or not."""
    count = int(max(first.max(initial=0), second.max(initial=0))) + 1
    return contraction.intersection(first, second, count)


def common_components(network: Network, first: Labels, second: Labels) -> Labels:
    """The connected groups of nodes that are together in both partitions, numbered from 0."""
    groups, threads = np.empty_like(first), threads_for(len(network.neighbours))
    parts = 2 * threads if threads > 1 else 1
    flood = partial(labelling.flood, network[:3], first, second, groups, parts=parts)
    current_pool().map(flood, range(parts))
    labelling.renumber(groups)
    return groups


def contracted_network(network: Network, groups: Labels, count: int) -> Network:
    """The network whose nodes are the `count` groups."""
    members, starts = contraction.members_by_label(groups, count)
    null, of_thread = [], threading.local()

    def fill(first: int, last: int, rows: LinkRows) -> None:
        if first == 0:
            null.append(contraction.merged_null(network, members, starts, count))
        if not hasattr(of_thread, "sums"):
            of_thread.sums = np.zeros(count, np.int64)
        contraction.group_rows(
            network[:3], groups, members, starts, first, last, of_thread.sums, rows
        )

    parts, links = [(0, count)], None
    if (part_count := parts_for(len(network.neighbours))) > 1:
        links = contraction.links_by_label(network.offsets, groups, count)
        parts = ranges(links, part_count)

    def room_for(first: int, last: int) -> int:
        most = len(network.neighbours) if links is None else int(links[last] - links[first])
        return min(most, (last - first) * count)

    rows = rows_in_parts(parts, room_for, fill)
    return Network(*rows, null[0])


def _scan(network: Network) -> list[tuple[int, int]]:
    """The parts of a pass that only reads each link."""
    return ranges(network.offsets, parts_for(len(network.neighbours), SCORING_COST))
