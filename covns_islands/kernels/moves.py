"""Loops that move one node at a time: Leiden's local moving and refinement, and annealing."""

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.huge_pages import empty, zeros
from covns_islands.compiling.inline import span, upto
from covns_islands.compiling.jit import in_place_kernel, inner, kernel
from covns_islands.kernels.labels import random_order, singletons
from covns_islands.kernels.move_gains import (
    FROZEN_MARGIN,
    NO_NOISE,
    best_move,
    bound_work,
    community_state,
    margin_bound,
    margin_loss,
    move,
    new_neighbour_weights,
    sum_links,
    sum_links_within,
    visit_work,
)
from covns_islands.kernels.network import (
    NODE_WORK,
    Labels,
    LinkRows,
    Network,
    degree,
    node_count,
    scan_work,
)
from covns_islands.kernels.random import Stream, bits

MOST_SCANS = 24
"""Local moving stops after the work of this many passes. On a path, a border between communities
can advance one node in each pass, which would take quadratic work. The next level finishes sooner.
"""


@inner
def move_nodes(network: Network, labels: Labels, order: Labels, scans: int) -> tuple[float, int]:
    """Leiden's local moving. Changes `labels` in place, and returns the gain and the work.

    The queue starts with all nodes, in `order`. Leiden queues the neighbours of every node that
    moves. Here a neighbour is queued only once such moves could have used up its margin, which
    spares most visits to hubs. If a community breaks a constraint, nodes leave it until it holds,
    and the gain is infinite. It stops early after the work of `scans` passes.
    """
    count = node_count(network)
    state, table = community_state(network, labels), new_neighbour_weights(count)
    queue = empty(count + 1, np.uint32)
    margins = empty(count, np.float64)  # Infinite while a node is in the queue.
    for at in upto(count):
        queue[at], margins[at] = order[at], np.inf
    head, tail = 0, count
    gained, work = 0.0, 2 * count
    most_work = scans * scan_work(network)
    # With under half of the labels in use, most nodes stay, and `margin_bound` tells which.
    formed = 2 * state.unused[0] > count
    # Otherwise nearly all move, so the first pass queues every node again and keeps no margins.
    first_visits = 0 if formed else count
    while head != tail and work < most_work:
        node = queue[np.uint64(head)]
        head = head + 1 if head < count else 0
        if formed:
            margins[node] = margin_bound(network, labels, state.totals, node)
            work += bound_work(network, node)
            if margins[node] >= 0:
                continue
        current, listed = labels[node], sum_links(network, labels, table, node)
        best, gain, margins[node], _ = best_move(
            network, state.totals, table, listed, node, current, 0.0, NO_NOISE
        )
        work += visit_work(network, node, listed)
        if best != current:
            best = labels[node] = move(network, state, node, current, best)
            gained += gain
        if first_visits:
            first_visits -= 1
            margins[node], queue[np.uint64(tail)] = np.inf, node
            tail = tail + 1 if tail < count else 0
        elif best != current:
            work += NODE_WORK + degree(network, node)
            for arc in span(network.offsets, node):
                other = network.neighbours[arc]
                margin = margins[other] - margin_loss(
                    network.weights[arc], labels[other], current, best
                )
                unsettled = margin < 0
                margins[other] = np.inf if unsettled else margin
                queue[np.uint64(tail)] = other
                tail += unsettled
                tail = tail if tail <= count else 0
    return gained, work


@inner
def refine(network: Network, labels: Labels, order: Labels) -> tuple[Labels, int]:
    """Leiden's refinement (Traag et al.): split each community into connected groups.

    All nodes start alone. In `order`, each that is still alone joins the adjacent group of its own
    community with the highest gain, if that is positive. Returns the groups, each labelled by one
    of its nodes, and the work.
    """
    count = node_count(network)
    groups = singletons(count)
    state, table = community_state(network, groups), new_neighbour_weights(count)
    work = 4 * count
    for node in order:
        if state.sizes[node] != 1:
            continue
        listed = sum_links_within(network, groups, labels, table, node)
        best = best_move(network, state.totals, table, listed, node, node, 0.0, NO_NOISE)[0]
        if best != node:
            groups[node] = move(network, state, node, node, best)
        work += visit_work(network, node, listed)
    return groups, work


@in_place_kernel
def link_norms(rows: LinkRows, norms: NDArray[np.float64], first: int, last: int) -> None:
    """Write the square root of the sum of each node's squared links, from `first` up to `last`."""
    offsets, _, weights = rows
    for node in range(np.uint64(first), np.uint64(last)):
        squares = 0.0
        for arc in span(offsets, node):
            squares += float(weights[arc]) * float(weights[arc])
        norms[node] = np.sqrt(squares)


@kernel
def anneal(
    network: Network,
    labels: Labels,
    stream: Stream,
    temperatures: NDArray[np.float64],
    schedule: NDArray[np.float64],
) -> int:
    """Heat-bath annealing. Changes `labels` in place, and returns the work.

    Pass i redraws each node's community at the temperature `schedule[i] * temperatures[node]`. This
    can reshape communities that are too large for `decomposition.py`.
    """
    count = node_count(network)
    state, table = community_state(network, labels), new_neighbour_weights(count)
    margins = zeros(count, np.float64)
    order = random_order(count, stream)
    work = 4 * count
    for factor in schedule:
        work += 2 * count
        for node in order:
            temperature = factor * temperatures[node]
            if margins[node] > FROZEN_MARGIN * temperature:
                continue
            current, listed = labels[node], sum_links(network, labels, table, node)
            best, _, margins[node], _ = best_move(
                network, state.totals, table, listed, node, current, temperature, bits(stream)
            )
            work += visit_work(network, node, listed) + listed
            if best == current:
                continue
            best = labels[node] = move(network, state, node, current, best)
            work += NODE_WORK + degree(network, node)
            for arc in span(network.offsets, node):
                other = network.neighbours[arc]
                margins[other] -= margin_loss(network.weights[arc], labels[other], current, best)
    return work
