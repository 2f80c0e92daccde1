"""The form of a problem that covns-plus searches, and the value of a partition of it.

The *link* between two nodes is w(u, v) + w(v, u). Up to a constant and a factor, every objective is

    value = (sum of the links inside communities) - (sum of the communities' null-model costs)

Kernels report their *work*, a count of scanned arcs that stands in for time and is reproducible.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.inline import inline, span, upto
from covns_islands.compiling.jit import kernel
from covns_islands.compiling.prefetch import prefetch
from covns_islands.kernels.null import ManyTerms, OneTerm

Labels = NDArray[np.uint32]
LinkRows = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]
"""A CSR matrix: offsets, neighbours and weights. `network[:3]` is one. A kernel that needs no more
than that is compiled once for both null models.
"""

TOTAL = 2 * 4.123456789e12
"""The weights are scaled to even integers that sum to about this. Sums are then exact in any order,
the unit of the user's weights drops out, and the innermost loops use fast integer additions.
"""
SEEN = 1
"""The lowest bit, set in a running sum of links. It tells links that sum to 0 from no link."""
LEAST_GAIN = 0.02
"""A move must gain more than this, so that rounding error cannot make equal moves cycle."""
NODE_WORK = 12
"""The work of visiting a node, in scanned arcs."""
TERM_WORK = 3
"""The work of one of a node's terms in a pass, in scanned arcs."""
CACHED_NODES = 50_000
"""Above this many nodes, labels and totals outgrow the CPU's cache, and kernels prefetch."""
AHEAD = 24
"""How many nodes ahead of the current one prefetching starts."""


class Network(NamedTuple):
    """A symmetric CSR matrix of links with no diagonal, and a null model.

    The direction of arcs matters only to the null model, so this is exact for directed graphs. A
    link may be negative or 0, and a row may repeat a neighbour. Indices are unsigned, which spares
    numba its check for negative ones. Labels are always less than the number of nodes.
    """

    offsets: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    weights: NDArray[np.int64]
    null: OneTerm | ManyTerms


@inline
def node_count(network: Network) -> int:
    return len(network.offsets) - 1


@inline
def scan_work(network: Network) -> int:
    """The work of one pass over a network."""
    terms = TERM_WORK * network.null.entry_count()
    return len(network.neighbours) + NODE_WORK * (len(network.offsets) - 1) + terms


@inline
def degree(network: Network, node: Any) -> Any:
    """The number of entries in a node's row."""
    return np.int64(network.offsets[np.uint32(node + 1)] - network.offsets[node])


@inline
def prefetch_starts(rows: LinkRows, nodes: Labels, at: Any) -> None:
    """`prefetch_rows` for a network whose tables fit the cache: only the start of a later row."""
    offsets, neighbours, weights = rows
    prefetch(offsets, nodes[at + AHEAD // 3])
    start = np.int64(offsets[nodes[at + AHEAD // 6]])
    prefetch(neighbours, start)
    prefetch(weights, start)
    prefetch(weights, start + 8)


@inline
def prefetch_rows(rows: LinkRows, nodes: Labels, at: Any, table: NDArray[Any]) -> None:
    """Prefetch the rows of the nodes that follow `nodes[at]`, and `table` at their neighbours.

    Each address depends on the one before (offset, row, entry of `table`), so each is requested for
    a nearer node than the one before. At least `AHEAD` nodes must follow `at`.
    """
    offsets, neighbours, weights = rows
    prefetch(offsets, nodes[at + AHEAD])
    start = np.int64(offsets[nodes[at + 2 * AHEAD // 3]])
    for step in range(0, 32, 8):
        prefetch(neighbours, start + step)
        prefetch(weights, start + step)
    for arc in span(offsets, nodes[at + AHEAD // 3]):
        prefetch(table, neighbours[arc])


@kernel
def value(network: Network, labels: Labels, first: int, last: int) -> tuple[int, float]:
    """The two parts of a partition's value, for the rows from `first` up to `last`.

    Returns `(inside, cost)`. `inside` sums the rows' links within communities, which counts each
    link from both ends. `cost` is the null-model cost of the whole partition if `first` is 0, and
    else 0. Summed over ranges that cover all rows, value = inside / 2 - cost. Constraints are not
    checked.
    """
    inside = 0
    for node in range(np.uint64(first), np.uint64(last)):
        if len(labels) > 8 * CACHED_NODES and np.int64(node) + AHEAD < last:
            for arc in span(network.offsets, np.int64(node) + AHEAD // 3):
                prefetch(labels, network.neighbours[arc])
        label = labels[node]
        for arc in span(network.offsets, node):
            inside += network.weights[arc] * (labels[network.neighbours[arc]] == label)
    if first > 0:
        return inside, 0.0
    totals = network.null.new_totals()
    for node in upto(len(labels)):
        network.null.add_node(totals, np.uint32(node), labels[node], 1.0)
    return inside, network.null.total_cost(totals)
