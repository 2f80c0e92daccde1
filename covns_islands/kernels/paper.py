"""The CoVNS paper's search: its encoding and repair, and its four successor functions.

The paper copies, repairs and evaluates each successor in full. Here a successor is a list of at
most three moves, scored from the moved nodes' arcs alone. A label is then only a slot for a
community's totals, and is repaired when the individual leaves its deme.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.jit import inner, kernel
from covns_islands.kernels.random import Stream, below

Labels = NDArray[np.int32]
Moves = NDArray[np.int64]

CE1, CE3, CC1, CC3 = range(4)
NODE, ORIGIN, TARGET = range(3)
OUT, IN = range(2)
# A gain below this part of the moved nodes' strength is rounding error on a tie.
ROUNDING = 1e-12


class Network(NamedTuple):
    """A graph of V nodes, its weights divided by their sum.

    The rows hold w(u, v) + w(v, u), without the diagonal, which `loops` sums. `strengths` has the
    shape (V, 2). Indices are unsigned, which spares numba's check for negative ones.
    """

    offsets: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    weights: NDArray[np.float64]
    strengths: NDArray[np.float64]
    loops: float
    resolution: float


class Population(NamedTuple):
    """N individuals, one in each row of every array, with V + 1 slots for communities.

    `slots[i]` lists the `communities[i]` slots in use and then the free ones, so that either kind
    is drawn in constant time; `places[i]` is its inverse. `sizes` and `totals` are by slot.
    """

    labels: NDArray[np.uint32]
    scores: NDArray[np.float64]
    communities: NDArray[np.int64]
    slots: NDArray[np.uint32]
    places: NDArray[np.uint32]
    sizes: NDArray[np.int32]
    totals: NDArray[np.float64]


def new_population(individuals: int, nodes: int) -> Population:
    """Room for a deme. Each individual must be given its labels by `settle`."""
    by_slot = (individuals, nodes + 1)
    return Population(
        labels=np.zeros((individuals, nodes), np.uint32),
        scores=np.zeros(individuals),
        communities=np.zeros(individuals, np.int64),
        slots=np.zeros(by_slot, np.uint32),
        places=np.zeros(by_slot, np.uint32),
        sizes=np.zeros(by_slot, np.int32),
        totals=np.zeros((*by_slot, 2)),
    )


@kernel
def repair(labels: Labels) -> Labels:
    """The same partition, its communities numbered from 0 in order of first appearance."""
    largest = 0
    for label in labels:
        largest = max(largest, label)
    renamed = np.zeros(largest + 1, np.int32)
    repaired = np.empty(len(labels), np.int32)
    seen = 0
    for node in range(len(labels)):
        if renamed[labels[node]] == 0:
            seen += 1
            renamed[labels[node]] = seen
        repaired[node] = renamed[labels[node]] - 1
    return repaired


@kernel
def random_labels(key: np.uint64, genes: NDArray[np.int32], bound: int) -> Labels:
    """The labels below `bound` that the random individual `key` has at these genes.

    Each depends on the key and the gene alone, so demes share a population without holding it.
    """
    labels = np.empty(len(genes), np.int32)
    stream = np.empty(1, np.uint64)
    for node in range(len(genes)):
        stream[0] = key + np.uint64(genes[node]) * np.uint64(0xD1342543DE82EF95)
        labels[node] = below(stream, bound)
    return labels


@kernel
def random_scores(
    network: Network, keys: NDArray[np.uint64], genes: NDArray[np.int32], bound: int
) -> NDArray[np.float64]:
    """The Q of each individual of `random_labels`."""
    scores = np.empty(len(keys))
    totals = np.zeros((bound, 2))
    for individual in range(len(keys)):
        labels = random_labels(keys[individual], genes, bound)
        scores[individual] = _evaluate(network, labels, totals)
        for label in labels:
            totals[label, OUT] = totals[label, IN] = 0.0
    return scores


@kernel
def settle(network: Network, population: Population, individual: int, labels: Labels) -> None:
    """Give an individual these repaired labels, and evaluate it in full."""
    sizes, totals = population.sizes[individual], population.totals[individual]
    for slot in range(len(sizes)):
        population.slots[individual, slot] = population.places[individual, slot] = slot
        sizes[slot] = 0
        totals[slot, OUT] = totals[slot, IN] = 0.0
    communities = 0
    for node in range(len(labels)):
        population.labels[individual, node] = labels[node]
        sizes[labels[node]] += 1
        communities = max(communities, labels[node] + 1)
    population.communities[individual] = communities
    population.scores[individual] = _evaluate(network, labels, totals)


@kernel
def search(
    network: Network, population: Population, stream: Stream, individual: int, steps: int
) -> None:
    """Try `steps` successors, one for each individual in turn from this one, keeping the better."""
    if len(network.strengths) == 0:
        return
    moves = np.empty((3, 3), np.int64)
    for _ in range(steps):
        count = propose(population, individual, below(stream, 4), stream, moves)
        gain = _gain(network, population, individual, moves, count)
        if gain > 0:
            _accept(network, population, individual, moves, count)
            population.scores[individual] += gain
        individual = individual + 1 if individual + 1 < len(population.scores) else 0


@inner
def propose(
    population: Population, individual: int, operator: int, stream: Stream, moves: Moves
) -> int:
    """Draw an operator's moves into the rows of `moves`, and return how many there are.

    The nodes are distinct. Each draws its target from the individual's communities, its own
    included; under CC, the first free slot stands for one new community.
    """
    nodes = population.labels.shape[1]
    count = min(3 if (operator == CE3) | (operator == CC3) else 1, nodes)
    choices = population.communities[individual] + (operator >= CC1)
    drawn = 0
    while drawn < count:
        node = below(stream, nodes)
        if (drawn > 0 and node == moves[0, NODE]) or (drawn > 1 and node == moves[1, NODE]):
            continue
        moves[drawn, NODE] = node
        moves[drawn, ORIGIN] = population.labels[individual, node]
        moves[drawn, TARGET] = population.slots[individual, below(stream, choices)]
        drawn += 1
    return count


@inner
def _gain(
    network: Network, population: Population, individual: int, moves: Moves, count: int
) -> float:
    """What the moves add to Q, or 0 for a tie. The population is left as it was found."""
    labels, totals, strengths = population.labels, population.totals, network.strengths
    gain = moved = 0.0
    for move in range(count):
        node, origin, target = moves[move, NODE], moves[move, ORIGIN], moves[move, TARGET]
        if origin == target:
            continue
        links = 0.0
        for arc in range(network.offsets[node], network.offsets[node + 1]):
            label = labels[individual, network.neighbours[arc]]
            links += network.weights[arc] * ((label == target) - (label == origin))
        # How much more strength the node finds in its target than it leaves in its origin. Totals
        # are corrected for the earlier moves and not written, as undoing a float sum is inexact.
        out, into = strengths[node, OUT], strengths[node, IN]
        more_out = totals[individual, target, OUT] - totals[individual, origin, OUT] + out
        more_in = totals[individual, target, IN] - totals[individual, origin, IN] + into
        for earlier in range(move):
            other, left, joined = moves[earlier, NODE], moves[earlier, ORIGIN], moves[earlier, TARGET]
            sign = (joined == target) - (left == target) - (joined == origin) + (left == origin)
            more_out += sign * strengths[other, OUT]
            more_in += sign * strengths[other, IN]
        gain += links - network.resolution * (out * more_in + into * more_out)
        moved += out + into
        labels[individual, node] = target
    for move in range(count):
        labels[individual, moves[move, NODE]] = moves[move, ORIGIN]
    return gain if abs(gain) > ROUNDING * (1 + network.resolution) * moved else 0.0


@inner
def _accept(
    network: Network, population: Population, individual: int, moves: Moves, count: int
) -> None:
    labels, _, communities, slots, places, sizes, totals = population
    for move in range(count):
        node, origin, target = moves[move, NODE], moves[move, ORIGIN], moves[move, TARGET]
        labels[individual, node] = target
        sizes[individual, origin] -= 1
        sizes[individual, target] += 1
        for way in range(2):
            totals[individual, origin, way] -= network.strengths[node, way]
            totals[individual, target, way] += network.strengths[node, way]
    used = communities[individual]
    used += sizes[individual, slots[individual, used]] > 0
    for move in range(count):
        origin = moves[move, ORIGIN]
        place = places[individual, origin]
        if sizes[individual, origin] == 0 and place < used:
            used -= 1
            last = slots[individual, used]
            slots[individual, place], places[individual, last] = last, place
            slots[individual, used], places[individual, origin] = origin, used
            totals[individual, origin, OUT] = totals[individual, origin, IN] = 0.0
    communities[individual] = used


@inner
def _evaluate(network: Network, labels: Labels, totals: NDArray[np.float64]) -> float:
    """Q, in full. Each community's strengths are added to `totals`, which must start at zero."""
    inside = expected = 0.0
    for node in range(len(labels)):
        totals[labels[node], OUT] += network.strengths[node, OUT]
        totals[labels[node], IN] += network.strengths[node, IN]
        for arc in range(network.offsets[node], network.offsets[node + 1]):
            inside += network.weights[arc] * (labels[network.neighbours[arc]] == labels[node])
    for node in range(len(labels)):
        expected += network.strengths[node, OUT] * totals[labels[node], IN]
    return network.loops + inside / 2 - network.resolution * expected
