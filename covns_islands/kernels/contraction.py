"""Grouping nodes within their communities, and contracting the groups."""

import numpy as np

from covns_islands.kernels.jit import inner, kernel
from covns_islands.kernels.labels import renumber, singletons
from covns_islands.kernels.moves import blank_tallies, enter, take_gain
from covns_islands.kernels.network import (
    AHEAD,
    CACHED_NODES,
    NODE_WORK,
    Labels,
    Network,
    arcs_of,
    degree,
    fetch_ahead,
    node_count,
    upto,
)
from covns_islands.kernels.pages import spacious


@inner
def refine(network: Network, labels: Labels, order: Labels) -> tuple[Labels, int, int]:
    """Connected groups within communities, their number, and the work (Traag et al.'s refinement).

    In the given order, each node that is still alone joins the group that suits it best.
    """
    count = node_count(network)
    groups = singletons(count)
    tallies = blank_tallies(count)
    for node in upto(count):
        enter(network, tallies, node, node, 1)
    linked = np.empty(count + 1, np.uint32)
    work = 4 * count
    for turn, node in enumerate(order):
        if count > CACHED_NODES and turn + AHEAD < count:
            fetch_ahead(network, order, turn, labels)
        if tallies[node]["size"] != 1:
            continue
        home, candidates = labels[node], 0
        for arc in arcs_of(network, node):
            other = network.neighbours[arc]
            inside = labels[other] == home
            group = groups[other if inside else node]
            record = tallies[group]
            linked[np.uint64(candidates)] = group
            candidates += inside & (record["link"] == 0)
            record["link"] += network.weights[arc] * inside
        out_penalty = network.penalty * network.outs[node]
        in_penalty = network.penalty * network.ins[node]
        best, best_gain = node, 0.0
        for at in upto(candidates):
            gain = take_gain(tallies[linked[at]], out_penalty, in_penalty)
            best = linked[at] if gain > best_gain else best
            best_gain = max(gain, best_gain)
        enter(network, tallies, node, node, -1)
        enter(network, tallies, node, best, 1)
        groups[node] = best
        work += NODE_WORK + degree(network, node) + candidates
    return groups, renumber(groups), work


@inner
def members_by_label(labels: Labels, count: int) -> tuple[Labels, Labels]:
    """The nodes sorted by label, and where each of the `count` labels starts among them."""
    starts = np.zeros(count + 2, np.uint32)
    for label in labels:
        starts[np.uint64(label + 2)] += 1
    for label in range(count):
        starts[label + 2] += starts[label + 1]
    members = np.empty(len(labels), np.uint32)
    for node in upto(len(labels)):
        slot = np.uint64(labels[node] + 1)
        members[starts[slot]] = node
        starts[slot] += 1
    return members, starts


@kernel
def contract(network: Network, groups: Labels, count: int) -> Network:
    """The network whose nodes are the `count` groups. Every change of Q stays as it was."""
    members, starts = members_by_label(groups, count)
    room = min(len(network.neighbours), count * count) + 1
    offsets = np.zeros(count + 1, np.uint64)
    neighbours, weights = np.empty(room, np.uint32), np.empty(room, np.int64)
    spacious(neighbours)
    spacious(weights)
    outs, ins = np.zeros(count), np.zeros(count)
    links = np.zeros(count, np.int64)
    filled = 0
    for group in range(count):
        first = filled
        links[group] = 1  # As if already listed, which leaves the diagonal out.
        for at in range(starts[group], starts[group + 1]):
            if len(members) > CACHED_NODES and at + AHEAD < len(members):
                fetch_ahead(network, members, at, groups)
            node = members[at]
            outs[group] += network.outs[node]
            ins[group] += network.ins[node]
            for arc in arcs_of(network, node):
                other = groups[network.neighbours[arc]]
                neighbours[np.uint64(filled)] = other
                filled += links[other] == 0
                links[other] += network.weights[arc]
        links[group] = 0
        for slot in range(np.uint64(first), np.uint64(filled)):
            weights[slot] = links[neighbours[slot]]
            links[neighbours[slot]] = 0
        offsets[group + 1] = filled
    return Network(offsets, neighbours[:filled], weights[:filled], outs, ins, network.penalty)


@kernel
def labels_of_groups(labels: Labels, groups: Labels, count: int) -> Labels:
    """The partition of a contracted network, where no group straddles two communities."""
    numbered = labels.copy()
    renumber(numbered)
    coarse = np.empty(count, np.uint32)
    for node in upto(len(labels)):
        coarse[groups[node]] = numbered[node]
    return coarse
