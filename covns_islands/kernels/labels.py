"""Small operations on arrays of labels."""

import numpy as np

from covns_islands.compiling.huge_pages import empty
from covns_islands.compiling.inline import ONE, ZERO, inline, span, upto
from covns_islands.compiling.jit import inner, kernel
from covns_islands.kernels.network import (
    AHEAD,
    CACHED_NODES,
    Labels,
    LinkRows,
    Network,
    prefetch_rows,
    prefetch_starts,
)
from covns_islands.kernels.random import Stream, below, bits

NO_LABEL = np.uint32(2**32 - 1)
_LEAST_CHUNKS, _LONGEST_CHUNK = 128, 256
"""`random_order` aims at this many chunks, and caps their length."""


@inner
def copied(labels: Labels) -> Labels:
    copy = empty(len(labels), np.uint32)
    for node in upto(len(labels)):
        copy[node] = labels[node]
    return copy


@inner
def unlabelled(count: int) -> Labels:
    """`count` times `NO_LABEL`."""
    labels = empty(count, np.uint32)
    for node in upto(count):
        labels[node] = NO_LABEL
    return labels


@inner
def singletons(count: int) -> Labels:
    """The partition in which each of `count` nodes is alone."""
    labels = empty(count, np.uint32)
    for node in upto(count):
        labels[node] = node
    return labels


@kernel
def looked_up(table: Labels, keys: Labels) -> Labels:
    """`table[keys]`, for which numpy would first widen the keys."""
    values = empty(len(keys), np.uint32)
    for at in upto(len(keys)):
        values[at] = table[keys[at]]
    return values


@kernel
def renumber(labels: Labels) -> int:
    """Number the labels from 0 by first appearance, in place; return how many there are."""
    numbers = unlabelled(len(labels))
    count = 0
    for node in upto(len(labels)):
        known = numbers[labels[node]]
        number = np.uint32(count) if known == NO_LABEL else known
        count += known == NO_LABEL
        numbers[labels[node]] = number
        labels[node] = number
    return count


@inline
def shuffle(values: Labels, stream: Stream) -> None:
    """Fisher-Yates, in place."""
    for at in range(len(values) - 1, 0, -1):
        other = below(stream, at + 1)
        values[at], values[other] = values[other], values[at]


@inner
def random_order(count: int, stream: Stream) -> Labels:
    """The numbers below `count`, as chunks of consecutive numbers in random order.

    Chunks keep the reading of rows sequential. Adjacent pairs are then swapped at random. Without
    that, on a path of rising weights each node would join the next just before that one left, and
    local moving would take quadratic work.
    """
    length = min(count // _LEAST_CHUNKS + 1, _LONGEST_CHUNK)
    chunks = singletons((count + length - 1) // length)
    shuffle(chunks, stream)
    if length == 1:
        return chunks
    order = empty(count, np.uint32)
    filled = 0
    for chunk in chunks:
        for node in range(chunk * length, min((chunk + 1) * length, count)):
            order[np.uint64(filled)] = node
            filled += 1
    coins = np.uint64(0)
    for pair in range(count // 2):
        coins = coins >> np.uint64(1) if pair % 64 else bits(stream)
        flip = np.int64(coins & np.uint64(1))
        left, right = order[2 * pair + flip], order[2 * pair + 1 - flip]
        order[2 * pair], order[2 * pair + 1] = left, right
    return order


@kernel
def flood(
    rows: LinkRows, first: Labels, second: Labels, groups: Labels, part: int, parts: int
) -> None:
    """Breadth-first search for the connected groups of nodes that both partitions keep together.

    Sets `groups[node]` to the group's lowest node. A call handles only the nodes whose first label
    is `part` modulo `parts`, so all parts can run at once.
    """
    count, (offsets, neighbours, _) = len(first), rows
    # Each node's two labels in one integer, or -1 once it is reached. Threads that shared this
    # array would keep taking its cache lines from one another.
    keys = empty(count, np.int64)
    for node in upto(count):
        keys[node] = np.int64(first[node]) << 32 | np.int64(second[node])
    queue = empty(count + 1, np.uint32)
    for root in upto(count):
        pair = keys[root]
        if pair < 0 or (parts > 1 and np.uint32(pair >> 32) % np.uint32(parts) != part):
            continue
        keys[root], queue[0], head, tail = -1, root, 0, 1
        while head < tail:
            if count > CACHED_NODES and head + AHEAD < tail:
                prefetch_rows(rows, queue, head, keys)
            elif head + AHEAD < tail:
                prefetch_starts(rows, queue, head)
            node = queue[np.uint64(head)]
            groups[node] = root
            head += 1
            for arc in span(offsets, node):
                other = neighbours[arc]
                reached = keys[other] == pair
                queue[np.uint64(tail)] = other
                tail += reached
                keys[other if reached else node] = -1


@inner
def overlay(network: Network, first: Labels, second: Labels) -> tuple[Labels, int]:
    """The connected groups of nodes that are together in both partitions, and their number."""
    groups = empty(len(first), np.uint32)
    flood(network[:3], first, second, groups, ZERO, ONE)
    return groups, renumber(groups)
