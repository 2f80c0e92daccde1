"""One node's move: sum its links by community, choose a community, and update the totals.

The gain of placing node u in community c, compared with leaving it alone, is

    gain(u, c) = (links from u to c) - null.cost(u, c)

A node's *margin* is the gain of its own community less that of the best alternative. A node with a
positive margin stays where it is, so the loops over nodes keep margins to skip most visits. Local
moving, refinement, annealing and the threaded sweeps are all built from these helpers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.huge_pages import empty, zeros
from covns_islands.compiling.inline import inline, span, upto, with_methods
from covns_islands.compiling.jit import inner, kernel
from covns_islands.kernels.labels import NO_LABEL
from covns_islands.kernels.network import (
    LEAST_GAIN,
    NODE_WORK,
    SEEN,
    TERM_WORK,
    Labels,
    Network,
    degree,
)

_GUMBEL = -np.log(-np.log((np.arange(256) + 0.5) / 256))
"""256 quantiles of the Gumbel distribution. Taking the largest gain + T * Gumbel noise draws a
community with probability proportional to exp(gain / T), without computing an exponential.
"""
FROZEN_MARGIN = 5.0
"""Annealing skips a node whose margin exceeds this times its temperature, since an alternative is
then under exp(-5) times as likely as staying.
"""
NO_NOISE = np.uint64(0)
"""The `bits` of a move at temperature 0."""
_MOST_LOOKUPS = 12
"""A visit looks up at most this many totals for each of the node's terms and adjacent communities.
To look up every pair would be quadratic for a hub that spans many graphs, or ties many nodes.
"""


class CommunityState(NamedTuple):
    """The null model's totals and the number of nodes of each community, by label.

    `unused` is a stack of the labels that have no nodes: `unused[0]` is its height, and the labels
    follow.
    """

    totals: Any
    sizes: NDArray[np.uint32]
    unused: Labels


@with_methods
class NeighbourWeights(NamedTuple):
    """One thread's scratch table for summing a node's links by community.

    `links` has a slot for each label, and is all 0 between nodes. `listed` names the slots in use,
    except that of the node's own community.
    """

    links: NDArray[np.int64]
    listed: Labels

    @inline
    def slot(self, label: Any) -> Any:
        return label

    @inline
    def label(self, slot: Any) -> Any:
        return slot


@with_methods
class HashedNeighbourWeights(NamedTuple):
    """`NeighbourWeights` as a hash table, which stays in the CPU's cache on any network.

    `labels` holds each slot's key. Only slots 0 to `mask[0]` are used, which is set by the node's
    degree. If `labels` is empty there is no hashing, and each label is its own slot.
    """

    links: NDArray[np.int64]
    listed: Labels
    labels: Labels
    mask: NDArray[np.uint64]

    @inline
    def slot(self, label: Any) -> Any:
        if not len(self.labels):
            return np.uint64(label)
        slot = np.uint64(label) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32) & self.mask[0]
        # Probe while the slot is used by another label. A product makes that one branch, not two.
        while np.int64(self.labels[slot] ^ label) * self.links[slot]:
            slot = (slot + np.uint64(1)) & self.mask[0]
        self.labels[slot] = label
        return slot

    @inline
    def label(self, slot: Any) -> Any:
        return self.labels[slot] if len(self.labels) else np.uint32(slot)


@kernel
def community_state(network: Network, labels: Labels) -> CommunityState:
    """Count the totals, sizes and unused labels of a partition."""
    count = len(labels)
    totals, sizes = network.null.new_totals(), zeros(count, np.uint32)
    for node in upto(count):
        network.null.add_node(totals, np.uint32(node), labels[node], 1.0)
        sizes[labels[node]] += 1
    unused, height = empty(count + 2, np.uint32), 0
    for label in upto(count):
        unused[np.uint64(height + 1)] = label
        height += sizes[label] == 0
    unused[0] = height
    return CommunityState(totals, sizes, unused)


@inner
def new_neighbour_weights(count: int) -> NeighbourWeights:
    """An empty table for a network of `count` nodes."""
    return NeighbourWeights(zeros(count, np.int64), empty(count + 1, np.uint32))


@inner
def new_hashed_neighbour_weights(degree: int, slots: int) -> HashedNeighbourWeights:
    """An empty table for nodes of at most this degree. Given `slots`, one for each label."""
    keys = 0 if slots else table_mask(degree) + 1
    listed, mask = empty(degree + 1, np.uint32), zeros(1, np.uint64)
    return HashedNeighbourWeights(
        zeros(slots + keys, np.int64), listed, empty(keys, np.uint32), mask
    )


@inline
def table_mask(degree: int) -> int:
    """One less than the size of a node's hash table: a power of two, at most an eighth full."""
    mask = 1023
    while mask < 8 * degree:
        mask = 2 * mask + 1
    return mask


@inline
def add_link(table: Any, listed: int, label: Any, weight: Any) -> int:
    """Add `weight` to a community's sum, listing it if it is new. Returns the new `listed`."""
    slot = table.slot(label)
    before = table.links[slot]
    # Always writing and sometimes advancing avoids a branch that no processor can predict.
    table.listed[np.uint64(listed)] = slot
    table.links[slot] = (before | SEEN) + weight
    return listed + (before == 0)


@inline
def sum_links(network: Network, labels: Labels, table: Any, node: Any) -> int:
    """Sum a node's links by community into `table`. Returns how many others it listed."""
    table.links[table.slot(labels[node])], listed = SEEN, 0
    for arc in span(network.offsets, node):
        listed = add_link(table, listed, labels[network.neighbours[arc]], network.weights[arc])
    return listed


@inline
def sum_links_within(
    network: Network, groups: Labels, communities: Labels, table: Any, node: Any
) -> int:
    """`sum_links` by group, for Leiden's refinement. It skips links to other communities."""
    community = communities[node]
    table.links[table.slot(groups[node])], listed = SEEN, 0
    for arc in span(network.offsets, node):
        other = network.neighbours[arc]
        inside = communities[other] == community
        group = groups[other if inside else node]
        listed = add_link(table, listed, group, network.weights[arc] * inside)
    return listed


@inline
def take_link(table: Any, slot: Any) -> float:
    """Read a slot's sum of links, and clear the slot."""
    link = table.links[slot] - SEEN
    table.links[slot] = 0
    return float(link)


@inline
def most_candidates(network: Network, node: Any, listed: int) -> int:
    """Of the `listed` communities adjacent to a node, for how many a visit can afford the cost."""
    terms = network.null.term_count(node)
    if terms <= _MOST_LOOKUPS:
        return listed
    return min(listed, _MOST_LOOKUPS + _MOST_LOOKUPS * listed // terms)


@inline
def visit_work(network: Network, node: Any, listed: int) -> int:
    """The work of `sum_links` and `best_move`."""
    terms = network.null.term_count(node) * (TERM_WORK + most_candidates(network, node, listed))
    return NODE_WORK + degree(network, node) + listed + terms


@inline
def bound_work(network: Network, node: Any) -> int:
    """The work of `margin_bound`."""
    return (NODE_WORK + degree(network, node)) // 2 + TERM_WORK * network.null.term_count(node)


@inline
def best_move(
    network: Network,
    totals: Any,
    table: Any,
    listed: int,
    node: Any,
    current: Any,
    temperature: float,
    bits: Any,
) -> tuple[Any, float, float, float]:
    """Choose a community for a node whose links are summed in `table`, and clear the table.

    At temperature 0 the highest gain wins, and the current community wins a tie. At a temperature T
    > 0, a community is drawn with probability proportional to exp(gain / T), using the 64 random
    `bits`. If every gain is negative, the node leaves to be alone. Returns:

    - the chosen label, or `NO_LABEL` for a new community;
    - the change of the objective that the move would make;
    - the margin of the choice over the best alternative, which includes being alone;
    - the *slack*, (links + noise) of the choice less that of the current community. The choice
      beats staying as long as cost(choice) - cost(current) < slack, which lets `sweeps` check a
      move again after the totals have changed.
    """
    null = network.null
    stay_link = take_link(table, table.slot(current))
    stay = stay_link + LEAST_GAIN - null.cost(totals, node, current, True)
    noise = temperature * _GUMBEL[bits >> np.uint64(56)] if temperature > 0 else 0.0
    stay_benefit = stay_link + LEAST_GAIN + noise
    best, best_link, best_gain, best_noisy = current, np.int64(stay_link), stay, stay + noise
    top, second = stay, 0.0
    attraction = null.attraction(totals, node, current)
    affordable, heavy = most_candidates(network, node, listed), 0.0
    for at in upto(listed):
        label, link = table.label(table.listed[at]), take_link(table, table.listed[at])
        if temperature > 0:
            bits = bits * np.uint64(0xD1342543DE82EF95) + np.uint64(1)
            noise = temperature * _GUMBEL[bits >> np.uint64(56)]
        # An upper bound on the gain. The exact cost is looked up only if it could win.
        gain = link + attraction
        if not null.term_count(node):
            gain = link - null.cost(totals, node, label, False)
        elif gain + noise > best_noisy:
            # Past what it can afford, a hub tries only links twice as heavy as any that it tried.
            if affordable <= 0 and link <= heavy:
                continue
            gain = link - null.cost(totals, node, label, False)
            affordable, heavy = affordable - 1, max(heavy, 2 * link)
        noisy = gain + noise if temperature > 0 else gain
        better = noisy > best_noisy
        second = max(second, min(gain, top))
        top = max(top, gain)
        best = label if better else best
        # A processor can choose between two integers without a branch, but not between two floats.
        best_link = np.int64(link) if better else best_link
        # At temperature 0 both equal `top`. Saying so lets the compiler drop them.
        best_gain = (gain if better else best_gain) if temperature > 0 else top
        best_noisy = max(noisy, best_noisy) if temperature > 0 else top
    if top < 0 or best_gain == -np.inf:
        best, best_link, best_gain, best_noisy = NO_LABEL, np.int64(0), 0.0, noise
    slack = best_link + (best_noisy - best_gain) - stay_benefit
    return best, best_gain - stay + LEAST_GAIN, best_gain - second, slack


@inline
def move(network: Network, state: CommunityState, node: Any, current: Any, label: Any) -> Any:
    """Move a node in `state` from `current` to `label`, or for `NO_LABEL` to an unused label.

    Returns the new label, which the caller must write to its array of labels.
    """
    unused = state.unused
    if label == NO_LABEL:
        label = unused[unused[0]]
        unused[0] -= 1
    network.null.add_node(state.totals, node, current, -1.0)
    network.null.add_node(state.totals, node, label, 1.0)
    state.sizes[current] -= 1
    state.sizes[label] += 1
    unused[np.uint64(unused[0] + 1)] = current
    unused[0] += state.sizes[current] == 0
    return label


@inline
def margin_loss(weight: Any, label: Any, left: Any, joined: Any) -> Any:
    """The most that a node in community `label` loses of its margin when a neighbour moves.

    The neighbour, linked by `weight`, went from `left` to `joined`. For a positive weight the loss
    is 2 * weight if it left the node's community, 0 if it joined it, and else weight. A negative
    weight swaps the first two cases. The change of null-model costs is ignored.
    """
    weakened, favoured = (left, joined) if weight >= 0 else (joined, left)
    # Interpreted, the sum of two numpy booleans would be their `or`.
    return abs(weight) * (int(label != favoured) + int(label == weakened))


@inline
def margin_bound(network: Network, labels: Labels, totals: Any, node: Any) -> float:
    """A lower bound on a node's margin, as if all its outside links led to one community:

        (links inside) - (positive links outside) - cost - attraction

    It needs no table, and so takes a third of the time of `sum_links` and `best_move`.
    """
    current, balance = labels[node], 0
    for arc in span(network.offsets, node):
        weight = network.weights[arc]
        outside = max(weight, 0)
        balance += (weight + outside) * (labels[network.neighbours[arc]] == current) - outside
    null = network.null
    return balance - null.cost(totals, node, current, True) - null.attraction(totals, node, current)
