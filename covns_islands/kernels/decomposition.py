"""Decomposition VNS (after Aloise et al.): cut out a few communities, shake them, and descend."""

import numpy as np

from covns_islands.compiling.huge_pages import empty, zeros
from covns_islands.compiling.inline import span, upto
from covns_islands.compiling.jit import inner, kernel
from covns_islands.kernels.descent import LEIDEN, descend
from covns_islands.kernels.labels import NO_LABEL, looked_up, renumber, singletons, unlabelled
from covns_islands.kernels.network import (
    LEAST_GAIN,
    NODE_WORK,
    TERM_WORK,
    Labels,
    Network,
    degree,
    node_count,
)
from covns_islands.kernels.random import Stream, below
from covns_islands.kernels.recombination import recombine

_MOST_COMMUNITIES = 4
"""The largest k of `search`."""
_STEP_WORK = 1000
"""The fixed work of setting up a step."""


@kernel
def search(
    network: Network,
    labels: Labels,
    stream: Stream,
    budget: int,
) -> tuple[float, int]:
    """Improve `labels` in place for about `budget` work. Returns the gain and the work.

    A step cuts out k adjacent communities, shakes their partition, descends, and recombines the
    result with the old partition. The objective is a sum over communities, so a step reads only
    that part of the network. k returns to 1 after a gain, and otherwise cycles from 1 to
    `_MOST_COMMUNITIES`.
    """
    count = node_count(network)
    # Each community is a linked list of nodes, from heads[label] along `following`.
    heads, following = unlabelled(count), unlabelled(count)
    for node in upto(count):
        following[node], heads[labels[node]] = heads[labels[node]], node
    unused, height = unlabelled(count + 1), 0  # A stack of the labels that have no nodes.
    for label in upto(count):
        unused[height] = label
        height += heads[label] == NO_LABEL
    places, members = unlabelled(count), unlabelled(count)
    gained, work, size = 0.0, 3 * count, 1
    while work < budget:
        nodes = _adjacent_communities(
            network, labels, heads, following, size, stream, places, members
        )
        part, cut_work = subnetwork(network, nodes, places)
        # Within the part, a community is labelled by the position of its list's first node.
        before = looked_up(labels, nodes)
        for at in upto(len(nodes)):
            before[at] = places[heads[before[at]]]
        for node in nodes:
            places[node] = NO_LABEL
        size = size + 1 if size < _MOST_COMMUNITIES else 1
        work += cut_work + _STEP_WORK
        if len(nodes) < 2:
            continue
        shaken = _shaken(before, stream)
        after, _, spent = descend(part, shaken, stream, LEIDEN)
        work += spent
        after, gain, spent = recombine(part, before, after, stream)
        work += spent
        if gain <= LEAST_GAIN:
            continue
        gained, size = gained + gain, 1
        for node in nodes:
            if heads[labels[node]] != NO_LABEL:
                heads[labels[node]] = NO_LABEL
                unused[height], height = labels[node], height + 1
        fresh = unlabelled(len(nodes))
        for at in upto(len(nodes)):
            if fresh[after[at]] == NO_LABEL:
                fresh[after[at]], height = unused[height - 1], height - 1
            node, label = nodes[at], fresh[after[at]]
            labels[node], following[node], heads[label] = label, heads[label], node
    renumber(labels)
    return gained, work


@inner
def _shaken(labels: Labels, stream: Stream) -> Labels:
    """Either every node alone, or with the communities of the first and the last node merged."""
    shaken = singletons(len(labels))
    if below(stream, 2):
        for node in upto(len(labels)):
            shaken[node] = labels[0] if labels[node] == labels[-1] else labels[node]
    return shaken


@inner
def _adjacent_communities(
    network: Network,
    labels: Labels,
    heads: Labels,
    following: Labels,
    size: int,
    stream: Stream,
    places: Labels,
    members: Labels,
) -> Labels:
    """The nodes of a random node's community, and of up to `size` - 1 adjacent ones.

    They are written to the start of `members`, and `places[node]` is set to each one's position
    there.
    """
    label = labels[below(stream, len(labels))]
    filled = 0
    for _ in range(size):
        node = heads[label]
        while node != NO_LABEL:
            members[filled], places[node] = node, filled
            filled += 1
            node = following[node]
        # The next community is the far end of a random arc that leaves those taken so far.
        label = NO_LABEL
        for _ in range(2 * filled + 8):
            node = members[below(stream, filled)]
            if degree(network, node):
                arc = network.offsets[node] + np.uint64(below(stream, degree(network, node)))
                if places[network.neighbours[arc]] == NO_LABEL:
                    label = labels[network.neighbours[arc]]
                    break
        if label == NO_LABEL:
            break
    return members[:filled]


@kernel
def subnetwork(network: Network, nodes: Labels, places: Labels) -> tuple[Network, int]:
    """The network induced by `nodes`, and the work. They keep their strengths in the whole.

    `places` gives each of `nodes` its position among them, and every other node `NO_LABEL`.
    """
    capacity = 1
    for node in nodes:
        capacity += degree(network, node)
    offsets = zeros(len(nodes) + 1, np.uint64)
    neighbours, weights = empty(capacity, np.uint32), empty(capacity, np.int64)
    filled = 0
    for at in range(len(nodes)):
        node = nodes[at]
        for arc in span(network.offsets, node):
            place = places[network.neighbours[arc]]
            neighbours[np.uint64(filled)], weights[np.uint64(filled)] = place, network.weights[arc]
            filled += place != NO_LABEL
        offsets[at + 1] = filled
    null = network.null.merged(nodes, singletons(len(nodes) + 1), len(nodes))
    part = Network(offsets, neighbours[:filled], weights[:filled], null)
    return part, capacity + NODE_WORK * len(nodes) + TERM_WORK * null.entry_count()
