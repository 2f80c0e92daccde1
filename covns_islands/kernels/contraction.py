"""Contraction (Leiden's aggregation): each group of nodes becomes one node.

Moving a contracted node changes the objective exactly as moving its whole group would.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.huge_pages import empty, zeros
from covns_islands.compiling.inline import ZERO, span, upto
from covns_islands.compiling.jit import in_place_kernel, inner, kernel
from covns_islands.compiling.prefetch import prefetch
from covns_islands.kernels.labels import renumber
from covns_islands.kernels.network import (
    AHEAD,
    CACHED_NODES,
    SEEN,
    Labels,
    LinkRows,
    Network,
    prefetch_rows,
    prefetch_starts,
)


@kernel
def members_by_label(labels: Labels, count: int) -> tuple[Labels, Labels]:
    """`(members, starts)`, where label c has the nodes `members[starts[c]:starts[c + 1]]`."""
    starts = zeros(count + 2, np.uint32)
    for label in labels:
        starts[np.uint64(label + 2)] += 1
    for label in range(count):
        starts[label + 2] += starts[label + 1]
    members = empty(len(labels), np.uint32)
    for node in upto(len(labels)):
        slot = np.uint64(labels[node] + 1)
        members[starts[slot]] = node
        starts[slot] += 1
    return members, starts


@kernel
def links_by_label(offsets: NDArray[np.uint64], labels: Labels, count: int) -> NDArray[np.uint64]:
    """The `offsets` that a network would have if each label's rows were joined into one."""
    joined = zeros(count + 1, np.uint64)
    for node in upto(len(labels)):
        joined[np.uint64(labels[node] + 1)] += offsets[np.uint32(node + 1)] - offsets[node]
    for label in range(count):
        joined[label + 1] += joined[label]
    return joined


@kernel
def intersection(first: Labels, second: Labels, count: int) -> Labels:
    """The groups of nodes that are together in both partitions, connected or not, numbered from 0.

    All their labels are below `count`. This reads no links, and so is quicker than `overlay`.
    """
    members, starts = members_by_label(first, count)
    groups, leaders = empty(len(first), np.uint32), empty(count, np.uint32)
    for label in upto(count):
        for at in span(starts, label):
            leaders[second[members[at]]] = members[at]
        for at in span(starts, label):
            groups[members[at]] = leaders[second[members[at]]]
    renumber(groups)
    return groups


@in_place_kernel
def group_rows(
    rows: LinkRows,
    groups: Labels,
    members: Labels,
    starts: Labels,
    first: int,
    last: int,
    links: NDArray[np.int64],
    into: LinkRows,
) -> None:
    """Write the contracted rows of the groups from `first` up to `last` to `into`.

    The offsets of `into` start at group `first`. `links` is scratch with a slot for each group, all
    0 before and after. Links inside a group are dropped, since no move changes them.
    """
    offsets, neighbours, weights = rows
    group_offsets, group_neighbours, group_weights = into
    filled = 0
    for group in range(first, last):
        row_start = filled
        links[group] = SEEN  # As if already listed, which leaves the diagonal out.
        for at in span(starts, group):
            if len(members) > CACHED_NODES and at + AHEAD < len(members):
                prefetch_rows(rows, members, np.int64(at), groups)
                if len(links) > 4 * CACHED_NODES:
                    for arc in span(offsets, members[np.int64(at) + AHEAD // 6]):
                        prefetch(links, groups[neighbours[arc]])
            elif at + AHEAD < len(members):
                prefetch_starts(rows, members, np.int64(at))
            for arc in span(offsets, members[at]):
                other = groups[neighbours[arc]]
                before = links[other]
                group_neighbours[np.uint64(filled)] = other
                links[other] = (before | SEEN) + weights[arc]
                filled += before == 0
        links[group] = 0
        for slot in range(np.uint64(row_start), np.uint64(filled)):
            group_weights[slot] = links[group_neighbours[slot]] - SEEN
            links[group_neighbours[slot]] = 0
        group_offsets[group - first + 1] = filled


@kernel
def merged_null(network: Network, members: Labels, starts: Labels, count: int) -> Any:
    """The contracted null model, for Python to call."""
    return network.null.merged(members, starts, count)


@inner
def contract(network: Network, groups: Labels, count: int) -> Network:
    """The network whose nodes are the `count` groups."""
    members, starts = members_by_label(groups, count)
    capacity = min(len(network.neighbours), count * count) + 1
    rows = zeros(count + 1, np.uint64), empty(capacity, np.uint32), empty(capacity, np.int64)
    group_rows(network[:3], groups, members, starts, ZERO, count, zeros(count, np.int64), rows)
    filled = np.int64(rows[0][count])
    null = network.null.merged(members, starts, count)
    return Network(rows[0], rows[1][:filled], rows[2][:filled], null)


@kernel
def labels_of_groups(labels: Labels, groups: Labels, count: int) -> Labels:
    """The partition `labels`, as a partition of the `count` groups.

    No group may span two communities. Each community is labelled by the number of one of its
    groups.
    """
    coarse, named = empty(count, np.uint32), empty(len(labels), np.uint32)
    for node in upto(len(labels)):
        named[labels[node]] = groups[node]
    for node in upto(len(labels)):
        coarse[groups[node]] = named[labels[node]]
    return coarse
