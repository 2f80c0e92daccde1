"""Moving all the copies of a node at once, along the *chain* of its ordered ties.

A single copy seldom moves, since it would break two ties. But given the labels of all other nodes,
the best labels for a whole chain are a longest path, which the Viterbi algorithm finds in one pass.
The copies are in different graphs, so none changes the null-model cost of another.

Threads propose paths for all chains from the same partition. One then commits those that still
gain. In both, `onward` has each copy's next one, or the copy itself at the end of its chain.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.huge_pages import empty
from covns_islands.compiling.inline import inline, span, upto
from covns_islands.compiling.jit import in_place_kernel, kernel
from covns_islands.kernels.labels import NO_LABEL, unlabelled
from covns_islands.kernels.move_gains import (
    NeighbourWeights,
    add_link,
    bound_work,
    margin_bound,
    new_neighbour_weights,
    take_link,
    visit_work,
)
from covns_islands.kernels.network import LEAST_GAIN, SEEN, Labels, Network

_PATH = np.dtype([("label", "u4"), ("since", "u4"), ("score", "f8")])
"""Labels for the start of a chain, which end with a spell in `label` from the position `since` on.
Before that they follow the best path that ends there.
"""


class Proposals(NamedTuple):
    """The partition `labels`, which are below `communities`, and their `totals`.

    `proposed` equals `labels` where no move is proposed. Only a chain with a `due` copy is visited.
    """

    labels: Labels
    communities: int
    totals: Any
    proposed: Labels
    due: NDArray[np.bool_]


class _Scratch(NamedTuple):
    """The copies of one chain, the paths that may still win, and each position's best path.

    `since` has that field of the `live` paths by label, and is otherwise `NO_LABEL`.
    """

    chain: Labels
    live: NDArray[np.void]
    best: NDArray[np.void]
    since: Labels
    table: NeighbourWeights


@kernel
def propose_paths(
    network: Network, proposals: Proposals, onward: Labels, heads: Labels, longest: int
) -> int:
    """Propose the best labels for the chains that start at `heads`. Returns the work.

    A path can take up a label only at a copy that is adjacent to it, so the direction matters. No
    chain has more than `longest` copies.
    """
    labels, communities, totals, proposed, due = proposals
    chain, best, work = empty(longest, np.uint32), empty(longest, _PATH), 0
    live, table = empty(communities + 1, _PATH), new_neighbour_weights(communities)
    scratch = _Scratch(chain, live, best, unlabelled(communities), table)
    for node in heads:
        length, is_due = 0, False
        while length == 0 or node != chain[length - 1]:
            chain[length], is_due, due[node] = node, is_due | due[node], False
            node, length = onward[node], length + 1
        work += 2 * length
        if not is_due:
            continue
        may_gain, spent = _may_gain(network, labels, totals, chain, length)
        work += spent
        if not may_gain:
            continue
        gain, spent = _find_paths(network, labels, totals, scratch, length)
        work += spent
        if gain > LEAST_GAIN:
            path = best[length - 1]
            for position in range(length - 1, -1, -1):
                path = path if position >= path["since"] else best[position]
                proposed[chain[position]] = path["label"]
    return work


@in_place_kernel
def commit_paths(network: Network, proposals: Proposals, onward: Labels) -> float:
    """Move each segment of consecutive proposals if it gains, given the earlier moves.

    Here `onward` must lead to higher numbers. Neighbours that a move disturbs become due, and so
    does a segment that stays. Returns the gain.
    """
    labels, _, _, proposed, due = proposals
    gained = 0.0
    for first in upto(len(labels)):
        if proposed[first] == labels[first]:
            continue
        node, length, gain = np.uint32(first), 0, 0.0
        while proposed[node] != labels[node]:
            gain, length = gain + _swap(network, proposals, node), length + 1
            if onward[node] == node:
                break
            node = onward[node]
        node = np.uint32(first)
        for _ in range(length):
            if gain > LEAST_GAIN:
                for arc in span(network.offsets, node):
                    due[network.neighbours[arc]] |= labels[network.neighbours[arc]] != labels[node]
            else:
                _swap(network, proposals, node)
                due[node] = True
            proposed[node], node = labels[node], onward[node]
        gained += gain if gain > LEAST_GAIN else 0.0
    return gained


@inline
def _swap(network: Network, proposals: Proposals, node: Any) -> float:
    """Exchange a copy's label with its proposed one. Returns the gain."""
    null, (labels, _, totals, proposed, _) = network.null, proposals
    old, new, links = labels[node], proposed[node], 0
    for arc in span(network.offsets, node):
        label = labels[network.neighbours[arc]]
        links += network.weights[arc] * (int(label == new) - int(label == old))
    gain = links - null.cost(totals, node, new, False) + null.cost(totals, node, old, True)
    null.add_node(totals, node, old, -1.0)
    null.add_node(totals, node, new, 1.0)
    labels[node], proposed[node] = new, old
    return gain


@inline
def _may_gain(
    network: Network, labels: Labels, totals: Any, chain: Labels, length: int
) -> tuple[bool, int]:
    """Whether a bound leaves it open that a segment of the chain gains by moving, and the work.

    A segment gains at most the negative sum of its copies' margins, plus twice the ties inside it
    that those margins count as broken.
    """
    bound, work = 0.0, 0
    for at in range(length):
        node, after = chain[at], chain[min(at + 1, length - 1)]
        bound -= margin_bound(network, labels, totals, node)
        work += bound_work(network, node)
        if bound > 0:
            return True, work
        tie = 0
        for arc in span(network.offsets, node):
            tie += network.weights[arc] * (network.neighbours[arc] == after)
        bound = max(bound + 2 * tie, 0.0) if labels[after] == labels[node] else 0.0
    return False, work


@inline
def _find_paths(
    network: Network, labels: Labels, totals: Any, scratch: _Scratch, length: int
) -> tuple[float, int]:
    """Fill in `scratch.best`. Returns the gain of the last over the present labels, and the work.

    A path stays live while keeping its tie to the next copy beats leaving the best path there. Its
    `score` is then that margin, which the next copy adds to its links to the path's label.
    """
    null, (chain, live, best, since, table) = network.null, scratch
    gain, work, carried = 0.0, 0, 0
    for at in range(length):
        node, before, after = chain[at], chain[max(at - 1, 0)], chain[min(at + 1, length - 1)]
        current, tie, listed = labels[node], 0, 0
        table.links[current] = SEEN
        for arc in span(network.offsets, node):
            other, weight = network.neighbours[arc], network.weights[arc]
            tie += weight * (other == after)
            is_arc = (other != before) & (other != after)
            listed = add_link(table, listed, labels[other], weight * is_arc)
        cost = null.cost(totals, node, current, True)
        gain -= table.links[current] - SEEN - cost + tie * (labels[after] == current)
        for slot in upto(carried):
            path = live[slot]
            listed = add_link(table, listed, path["label"], np.int64(path["score"]) & ~SEEN)
            since[path["label"]] = path["since"]
        top, attraction = take_link(table, current) - cost, null.attraction(totals, node, current)
        _extend(live[0], since, current, at, top)
        winner, extended = 0, 1
        for slot in upto(listed):
            label = table.listed[slot]
            link = take_link(table, label)
            if link + attraction + tie > top:
                score = link - null.cost(totals, node, label, False)
                _extend(live[np.uint64(extended)], since, label, at, score)
                winner = extended if score > top else winner
                top, extended = max(top, score), extended + 1
            since[label] = NO_LABEL
        best[at], since[current], gain, carried = live[winner], NO_LABEL, gain + top, 0
        for slot in upto(extended):
            live[slot]["score"] += tie - top
            live[np.uint64(carried)] = live[slot]
            carried += live[slot]["score"] > 0
        work += visit_work(network, node, listed)
    return gain, work


@inline
def _extend(path: Any, since: Labels, label: Any, position: int, score: float) -> None:
    """Write the path that has `label` at this position: a live one, or else a new spell."""
    path["label"], path["since"], path["score"] = label, min(since[label], position), score
