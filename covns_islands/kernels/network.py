"""The form of a graph that covns-plus searches, and the value of a partition of it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.jit import inner, kernel
from covns_islands.kernels.pages import spacious
from covns_islands.kernels.prefetch import prefetch

Labels = NDArray[np.uint32]

# Weights are whole numbers that sum to about this. Sums are then exact in any order, the unit of
# the user's weights drops out, and integer adds keep the innermost loops short.
TOTAL = 4.123456789e12
# In the same units; far above rounding error, so that ties cannot cycle.
LEAST_GAIN = 0.01
# Work is counted in arcs scanned. Visiting a node costs about as much as this many.
NODE_WORK = 12
# With more nodes than this, their labels and records no longer stay near the processor.
CACHED_NODES = 50_000
AHEAD = 8


class Network(NamedTuple):
    """Symmetric rows of w(u, v) + w(v, u) with no diagonal, and each node's two strengths.

    This is exact for directed modularity, and closed under contraction and under taking whole
    communities. `penalty` is the resolution over the total weight. Unsigned indices spare numba
    its check for negative ones. Labels of a network are always below its number of nodes.
    """

    offsets: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    weights: NDArray[np.int64]
    outs: NDArray[np.float64]
    ins: NDArray[np.float64]
    penalty: float


@inner
def node_count(network: Network) -> int:
    return len(network.outs)


@inner
def scan_work(network: Network) -> int:
    """The work of one pass over a network."""
    return len(network.neighbours) + NODE_WORK * len(network.outs)


@inner
def arcs_of(network: Network, node: Any) -> range:
    return range(network.offsets[node], network.offsets[np.uint32(node + 1)])


@inner
def degree(network: Network, node: Any) -> Any:
    return np.int64(network.offsets[np.uint32(node + 1)] - network.offsets[node])


@inner
def upto(count: Any) -> range:
    """An unsigned range."""
    return range(np.uint64(count))


@inner
def fetch_ahead(network: Network, nodes: Labels, at: int, table: NDArray[Any]) -> None:
    """Start loading the rows of the nodes after `nodes[at]`, and their neighbours' entries.

    Each link of that chain is asked for a few nodes before the next. `AHEAD` more must exist.
    """
    prefetch(network.offsets, nodes[at + AHEAD])
    start = np.int64(network.offsets[nodes[at + AHEAD // 2]])
    for step in range(0, 32, 8):
        prefetch(network.neighbours, start + step)
        prefetch(network.weights, start + step)
    for arc in arcs_of(network, nodes[at + 2]):
        prefetch(table, network.neighbours[arc])


@kernel
def build(
    offsets: NDArray[np.int64],
    targets: NDArray[np.int32],
    weights: NDArray[np.float64],
    total_weight: float,
    directed: bool,
    resolution: float,
) -> tuple[Network, float, float]:
    """The network of a graph's rows, with its total weight and its loops' weight, in its units."""
    count = len(offsets) - 1
    # Each row gets room for its own arcs, followed by the arcs that come into it.
    ends = np.zeros(count + 1, np.int64)
    if directed:
        for arc in upto(len(targets)):
            ends[np.uint32(targets[arc] + 1)] += 1
    incoming = 0
    for node in range(count):
        incoming += ends[node]
        ends[node] = offsets[node + 1] + incoming
    room = len(targets) * (1 + directed) + 1
    neighbours, units = np.empty(room, np.uint32), np.empty(room, np.int64)
    spacious(neighbours)
    spacious(units)
    outs, ins = np.empty(count), np.zeros(count)
    total = loops = 0
    if directed:
        for node in range(count):
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
                target = np.uint32(targets[arc])
                slot = np.uint64(ends[target])
                neighbours[slot], units[slot] = node, _in_units(weights[arc], total_weight)
                ends[target] += 1
    starts = np.zeros(count + 1, np.uint64)
    slot_of = np.zeros(count, np.int64)  # One more than the slot that a neighbour last took.
    filled = row = 0
    for node in range(count):
        first, out, into = filled, 0, 0
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            target, weight = np.uint32(targets[arc]), _in_units(weights[arc], total_weight)
            out += weight
            if target == node:
                loops += weight
            elif weight > 0:
                neighbours[np.uint64(filled)] = target
                units[np.uint64(filled)] = weight if directed else 2 * weight
                filled += 1
                slot_of[target] = filled
        for arc in range(np.uint64(row + offsets[node + 1] - offsets[node]), np.uint64(ends[node])):
            source, weight = neighbours[arc], units[arc]
            into += weight
            if source != node and weight > 0:
                new = slot_of[source] <= first
                slot = np.uint64(filled if new else slot_of[source] - 1)
                neighbours[slot], units[slot] = source, weight + units[slot] * (not new)
                filled += new
        row = ends[node]
        starts[node + 1] = filled
        outs[node], ins[node] = out, into if directed else out
        total += out
    total = max(total, 1)
    network = Network(starts, neighbours[:filled], units[:filled], outs, ins, resolution / total)
    return network, float(total), float(loops)


@inner
def _in_units(weight: float, total_weight: float) -> Any:
    """Rounded, but never to nothing: a light arc still ties its ends together."""
    return max(np.int64(weight / total_weight * TOTAL + 0.5), 1) if weight > 0 else 0


@kernel
def value(network: Network, labels: Labels) -> float:
    """Q times the total weight, less the weight that lies within single nodes."""
    count = node_count(network)
    outs, ins = np.zeros(count), np.zeros(count)
    inside = 0
    for node in upto(count):
        label = labels[node]
        outs[label] += network.outs[node]
        ins[label] += network.ins[node]
        for arc in arcs_of(network, node):
            inside += network.weights[arc] * (labels[network.neighbours[arc]] == label)
    expected = 0.0
    for label in upto(count):
        expected += outs[label] * ins[label]
    return inside / 2 - network.penalty * expected
