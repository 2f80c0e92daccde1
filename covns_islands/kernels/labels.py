"""Small operations on arrays of labels."""

import numpy as np

from covns_islands.kernels.jit import inner, kernel
from covns_islands.kernels.network import (
    AHEAD,
    CACHED_NODES,
    Labels,
    Network,
    arcs_of,
    fetch_ahead,
    node_count,
    upto,
)
from covns_islands.kernels.pages import spacious
from covns_islands.kernels.random import Stream, below, bits

NO_LABEL = np.uint32(2**32 - 1)
# Visiting nodes in runs keeps their rows streaming through the cache.
_LEAST_RUNS, _LONGEST_RUN = 128, 256


@inner
def unset(count: int) -> Labels:
    labels = np.empty(count, np.uint32)
    spacious(labels)
    return labels


@inner
def copied(labels: Labels) -> Labels:
    copy = unset(len(labels))
    for node in upto(len(labels)):
        copy[node] = labels[node]
    return copy


@inner
def blank(count: int) -> Labels:
    labels = unset(count)
    for node in upto(count):
        labels[node] = NO_LABEL
    return labels


@inner
def singletons(count: int) -> Labels:
    labels = unset(count)
    for node in upto(count):
        labels[node] = node
    return labels


@inner
def looked_up(table: Labels, keys: Labels) -> Labels:
    """`table[keys]`, which numba is slow to compile."""
    values = unset(len(keys))
    for at in upto(len(keys)):
        values[at] = table[keys[at]]
    return values


@inner
def renumber(labels: Labels) -> int:
    """Number the labels from 0 by first appearance, in place; return how many there are."""
    numbers = blank(len(labels))
    count = 0
    for node in upto(len(labels)):
        known = numbers[labels[node]]
        number = np.uint32(count) if known == NO_LABEL else known
        count += known == NO_LABEL
        numbers[labels[node]] = number
        labels[node] = number
    return count


@inner
def random_order(count: int, stream: Stream) -> Labels:
    """The numbers below `count`, in shuffled runs."""
    length = min(count // _LEAST_RUNS + 1, _LONGEST_RUN)
    runs = singletons((count + length - 1) // length)
    for at in range(len(runs) - 1, 0, -1):
        other = below(stream, at + 1)
        runs[at], runs[other] = runs[other], runs[at]
    if length == 1:
        return runs
    order = np.empty(count, np.uint32)
    filled = 0
    for run in runs:
        for node in range(run * length, min((run + 1) * length, count)):
            order[np.uint64(filled)] = node
            filled += 1
    # Along a path of rising weights, each node would join the next just before that one left.
    coins = np.uint64(0)
    for pair in range(count // 2):
        coins = coins >> np.uint64(1) if pair % 64 else bits(stream)
        flip = np.int64(coins & np.uint64(1))
        left, right = order[2 * pair + flip], order[2 * pair + 1 - flip]
        order[2 * pair], order[2 * pair + 1] = left, right
    return order


@kernel
def overlay(network: Network, first: Labels, second: Labels) -> tuple[Labels, int]:
    """The connected groups of nodes that are together in both partitions, and their number.

    With one partition given twice, this splits its communities into their connected parts.
    """
    count = node_count(network)
    groups = blank(count)
    # A node's pair of labels while it waits to be reached, so that an arc costs one look-up.
    waiting = np.empty(count, np.int64)
    spacious(waiting)
    for node in upto(count):
        waiting[node] = np.int64(first[node]) << 32 | np.int64(second[node])
    queue = np.empty(count + 1, np.uint32)
    found = 0
    for root in upto(count):
        pair = waiting[root]
        if pair < 0:
            continue
        waiting[root], queue[0], head, tail = -1, root, 0, 1
        while head < tail:
            if count > CACHED_NODES and head + AHEAD < tail:
                fetch_ahead(network, queue, head, waiting)
            node = queue[np.uint64(head)]
            groups[node] = found
            head += 1
            for arc in arcs_of(network, node):
                other = network.neighbours[arc]
                reached = waiting[other] == pair
                queue[np.uint64(tail)] = other
                tail += reached
                waiting[other] |= -np.int64(reached)
        found += 1
    return groups, found
