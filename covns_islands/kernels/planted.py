"""The arrays of the planted partition model, which `inference.model` defines and `gibbs` samples.

Copies are numbered node after node here, and within a node by time. A node has a *state*, a
hidden label, at each time. Its states form its *path*, and each state has one or more copies.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.inline import inline, span, upto
from covns_islands.compiling.jit import in_place_kernel
from covns_islands.kernels.network import Labels, LinkRows

Floats = NDArray[np.float64]
COPY = np.dtype([("outs", "f8"), ("ins", "f8"), ("graph", "u4"), ("fixed", "u4")])
BLOCK = np.dtype(
    [(name, "f8") for name in ("gain", "penalty", "share", "outs", "ins", "loops", "size")]
)
"""A community in one graph. The first three fields are parameters. The others are sums over its
members, which the sampler keeps up to date: `loops` is that of `outs` times `ins`.
"""


class Paths(NamedTuple):
    """The data, which sampling never changes.

    `offsets`, `neighbours` and `weights` are the links of each copy, as a CSR matrix. Node v has
    the states from `first_state[v]`, and state s the copies from `first_copy[s]`. `transition` is
    each state's index into `Rates.keep`. Graph g has the copies `members[first_member[g]:]`.
    """

    offsets: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    weights: NDArray[np.float32]
    copies: NDArray[np.void]
    first_state: NDArray[np.uint32]
    first_copy: NDArray[np.uint32]
    transition: NDArray[np.uint32]
    first_member: NDArray[np.uint32]
    members: NDArray[np.uint32]


class Blocks(NamedTuple):
    """The communities that each graph may have. A copy never takes a label with no block.

    Label c has the blocks from `starts[c]`, and `graphs` has the graph of each, in rising order.
    For drawing a label, `running_shares` sums the shares graph after graph, so those of graph g lie
    between g and g + 1. `running_labels` has the label of each.
    """

    starts: NDArray[np.int64]
    graphs: NDArray[np.uint32]
    values: NDArray[np.void]
    running_shares: Floats
    running_labels: Labels


class Rates(NamedTuple):
    """The parameters that are not those of a block.

    Attributes
    ----------
    keep
        For each transition, the chance that a state keeps the last label. It is 0 to begin a path.
    fidelity
        For each graph, the chance that a copy takes the label of its state.
    cohesion
        For each graph, the share of its weight that is drawn within communities.
    scale
        For each graph, how many independent arcs a unit of weight counts as.
    """

    keep: Floats
    fidelity: Floats
    cohesion: Floats
    scale: Floats


@inline
def block_of(blocks: Blocks, label: Any, graph: Any, graphs: int) -> int:
    """The index of a label's block in one of so many `graphs`, or -1 if it has none."""
    low, high = blocks.starts[label], blocks.starts[np.uint32(label + 1)]
    if high - low == graphs:
        return low + np.int64(graph)
    while low < high:
        middle = (low + high) >> 1
        if blocks.graphs[middle] == graph:
            return middle
        low, high = (middle + 1, high) if blocks.graphs[middle] < graph else (low, middle)
    return -1


@inline
def label_at(blocks: Blocks, point: float) -> Any:
    """The label whose share holds `point`, which is a graph's number plus a fraction."""
    low, high = 0, len(blocks.running_shares) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if blocks.running_shares[middle] <= point else (low, middle)
    return blocks.running_labels[low]


@inline
def add_copy(block: Any, copy: Any, sign: float) -> None:
    block["outs"] += sign * copy["outs"]
    block["ins"] += sign * copy["ins"]
    block["loops"] += sign * copy["outs"] * copy["ins"]
    block["size"] += sign


@in_place_kernel
def place_links(rows: LinkRows, places: Labels, unit: float, paths: Paths) -> None:
    """Copy one graph's links into `paths`, times `unit`. Its node i is the copy `places[i]`."""
    offsets, neighbours, weights = rows
    for node in upto(len(places)):
        at = paths.offsets[places[node]]
        for arc in span(offsets, node):
            paths.neighbours[at], paths.weights[at] = places[neighbours[arc]], unit * weights[arc]
            at += np.uint64(1)


@in_place_kernel
def count_blocks(paths: Paths, blocks: Blocks, labels: Labels, inside: Floats) -> None:
    """Add each copy to its block, and each graph's weight within communities to `inside`."""
    for at in upto(len(labels)):
        copy, within = paths.copies[at], 0.0
        add_copy(blocks.values[block_of(blocks, labels[at], copy["graph"], len(inside))], copy, 1.0)
        for arc in span(paths.offsets, at):
            within += paths.weights[arc] * (labels[paths.neighbours[arc]] == labels[at])
        inside[copy["graph"]] += within / 2


@in_place_kernel
def link_moments(
    paths: Paths, labels: Labels, extra: Floats, background: Floats, moments: Floats
) -> None:
    """Add to each graph's row of `moments` the sums of w * w and of w * E[w] over its links.

    E[w] is (out_u in_v + out_v in_u) times the graph's `background` rate, to which a link within a
    community adds the `extra` of either copy.
    """
    for at in upto(len(labels)):
        copy, squares, products = paths.copies[at], 0.0, 0.0
        for arc in span(paths.offsets, at):
            other, weight = paths.neighbours[arc], np.float64(paths.weights[arc])
            pair = copy["outs"] * paths.copies[other]["ins"]
            pair += copy["ins"] * paths.copies[other]["outs"]
            rate = background[copy["graph"]] + extra[at] * (labels[other] == labels[at])
            squares, products = squares + weight * weight, products + weight * pair * rate
        moments[copy["graph"], 0] += squares / 2
        moments[copy["graph"], 1] += products / 2
