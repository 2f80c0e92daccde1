"""From a graph's rows to a network's. Each kernel does a range of rows, so threads can share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.jit import kernel
from covns_islands.kernels.leaves import leaf, span, upto

# Offsets, neighbours and weights.
Rows = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]
# The columns of a node's sums. Negative weights are summed apart, as magnitudes.
OUT, IN, NEGATIVE_OUT, NEGATIVE_IN, LOOP = range(5)


@kernel
def transpose(rows: Rows, first: int, last: int, places: NDArray[np.uint64], into: Rows) -> None:
    """Write each arc of some rows at its target's next place. With no room, only count them."""
    offsets, targets, weights = rows
    for node in range(np.uint64(first), np.uint64(last)):
        for arc in span(offsets, node):
            place = places[targets[arc]]
            places[targets[arc]] = place + np.uint64(1)
            if len(into[1]):
                into[1][place], into[2][place] = node, weights[arc]


@kernel
def link_rows(
    rows: Rows,
    incoming: Rows,
    first: int,
    last: int,
    total: float,
    units: float,
    sums: NDArray[np.float64],
    into: Rows,
) -> None:
    """Merge some nodes' arcs out and in, both ascending, into links; and set their `sums`.

    A weight of `total` becomes `units`. The offsets of `into` count from the first of the nodes.
    """
    filled = np.uint64(0)
    for node in range(np.uint64(first), np.uint64(last)):
        sent, sent_end = rows[0][node], rows[0][node + np.uint64(1)]
        got, got_end = incoming[0][node], incoming[0][node + np.uint64(1)]
        out = negative_out = into_node = negative_in = loop = 0
        while (sent < sent_end) | (got < got_end):
            target = rows[1][sent] if sent < sent_end else np.uint32(2**32 - 1)
            source = incoming[1][got] if got < got_end else np.uint32(2**32 - 1)
            other = min(target, source)
            forth = _in_units(rows[2][sent] if target == other else 0.0, total, units)
            back = _in_units(incoming[2][got] if source == other else 0.0, total, units)
            sent, got = sent + np.uint64(target == other), got + np.uint64(source == other)
            out, negative_out = out + max(forth, 0), negative_out - min(forth, 0)
            into_node, negative_in = into_node + max(back, 0), negative_in - min(back, 0)
            loop += forth * (other == node)
            into[1][filled], into[2][filled] = other, forth + back
            filled += np.uint64((other != node) & ((forth | back) != 0))
        into[0][node - np.uint64(first - 1)] = filled
        sums[node, OUT], sums[node, NEGATIVE_OUT] = out, negative_out
        sums[node, IN], sums[node, NEGATIVE_IN], sums[node, LOOP] = into_node, negative_in, loop


@leaf
def _in_units(weight: float, total: float, units: float) -> Any:
    """Rounded to an even number, but never to nothing: a light arc still ties its ends together."""
    size = 2 * max(np.int64(abs(weight) / total * (units / 2) + 0.5), np.int64(weight != 0))
    return size if weight >= 0 else -size


@kernel
def with_links(rows: Rows, ends: NDArray[np.uint32], weights: NDArray[np.int64]) -> Rows:
    """These rows with more links, each between the two nodes in a row of `ends`."""
    count = len(rows[0]) - 1
    offsets, places = np.zeros(count + 1, np.uint64), np.zeros(count, np.uint64)
    for link in upto(len(weights)):
        for side in range(2):
            places[ends[link, side]] += np.uint64(1)
    room = len(rows[1]) + 2 * len(weights)
    neighbours, units = np.empty(room, np.uint32), np.empty(room, np.int64)
    for node in range(count):
        place = offsets[node]
        for arc in span(rows[0], node):
            neighbours[place], units[place] = rows[1][arc], rows[2][arc]
            place += np.uint64(1)
        offsets[node + 1], places[node] = place + places[node], place
    for link in upto(len(weights)):
        for side in range(2):
            node = ends[link, side]
            neighbours[places[node]], units[places[node]] = ends[link, 1 - side], weights[link]
            places[node] += np.uint64(1)
    return offsets, neighbours, units
