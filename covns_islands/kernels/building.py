"""Turning a graph's CSR rows of arcs into a network's rows of links.

`transpose` and `link_rows` take the rows from `first` up to `last`, so threads can share a graph.
"""

from math import frexp, ldexp
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling.huge_pages import empty, zeros
from covns_islands.compiling.inline import inline, span, upto
from covns_islands.compiling.jit import in_place_kernel, kernel
from covns_islands.compiling.prefetch import prefetch
from covns_islands.kernels.network import AHEAD, CACHED_NODES, LinkRows

Unit = tuple[float, float]
"""Two factors, whose product converts a weight to half its size in a network's integer units."""
OUT, IN, NEGATIVE_OUT, NEGATIVE_IN, LOOP = range(5)
"""The rows of the array `sums`: each node's positive strengths, the magnitudes of its negative
strengths, and the weight of its self-loop.
"""
ARRIVAL = np.dtype([("source", "u4"), ("weight", "i8")])
"""An incoming arc. These are written in random order, so both fields share a cache line."""
Incoming = tuple[NDArray[np.uint64], NDArray[np.void]]


@in_place_kernel
def transpose(
    rows: LinkRows,
    first: int,
    last: int,
    unit: Unit,
    places: NDArray[np.uint64],
    into: NDArray[Any],
) -> None:
    """One pass of a counting sort of arcs by target.

    If `into` is empty, adds to `places[v]` the number of arcs into v. Otherwise writes each such
    arc to `into[places[v]]`, and advances `places[v]`.
    """
    offsets, targets, weights = rows
    prefetch_until = np.int64(offsets[last]) - 4 * AHEAD if len(places) > CACHED_NODES else 0
    if not len(into):
        for arc in range(offsets[first], offsets[last]):
            if np.int64(arc) < prefetch_until:
                prefetch(places, targets[arc + np.uint64(4 * AHEAD)])
            places[targets[arc]] += np.uint64(1)
        return
    for node in range(np.uint64(first), np.uint64(last)):
        for arc in span(offsets, node):
            if np.int64(arc) < prefetch_until:
                prefetch(places, targets[arc + np.uint64(4 * AHEAD)])
                prefetch(into, places[targets[arc + np.uint64(2 * AHEAD)]])
            place = places[targets[arc]]
            places[targets[arc]] = place + np.uint64(1)
            into[place]["source"], into[place]["weight"] = node, _in_units(weights[arc], unit)


@in_place_kernel
def link_rows(
    rows: LinkRows,
    incoming: Incoming,
    first: int,
    last: int,
    unit: Unit,
    slots: NDArray[np.uint64],
    sums: NDArray[np.float64],
    into: LinkRows,
) -> None:
    """Write the links w(u, v) + w(v, u) of some nodes to `into`, and their strengths to `sums`.

    For an undirected graph, both arrays of `incoming` are empty. `slots` is scratch, whose length
    is a power of two and whose contents do not matter. It maps the low bits of a neighbour's number
    to the position of its link. If two neighbours collide there, one may get two links, which is
    harmless. The offsets of `into` start at node `first`.
    """
    offsets, neighbours, weights = into
    directed, filled, mask = len(incoming[0]) > 0, np.uint64(0), np.uint64(len(slots) - 1)
    for node in range(np.uint64(first), np.uint64(last)):
        row_start, out, negative_out, loop = filled, 0, 0, 0
        for arc in span(rows[0], node):
            other, weight = rows[1][arc], _in_units(rows[2][arc], unit)
            out, negative_out = out + weight, negative_out - min(weight, 0)
            if other == node:
                loop = weight
            elif weight != 0:
                neighbours[filled], weights[filled] = other, weight if directed else 2 * weight
                if directed:
                    slots[other & mask] = filled
                filled += np.uint64(1)
        into_node, negative_in, outs = out, negative_out, filled - row_start
        if directed:
            into_node = negative_in = 0
            for arc in span(incoming[0], node):
                other, weight = incoming[1][arc]["source"], incoming[1][arc]["weight"]
                into_node, negative_in = into_node + weight, negative_in - min(weight, 0)
                if other != node and weight != 0:
                    neighbours[filled], weights[filled] = other, 0
                    slot = slots[other & mask]
                    slot = slot if slot - row_start < outs else filled
                    slot = slot if neighbours[slot] == other else filled
                    weights[slot] += weight
                    filled += np.uint64(slot == filled)
        offsets[node + np.uint64(1) - np.uint64(first)] = filled
        sums[OUT, node], sums[NEGATIVE_OUT, node] = out + negative_out, negative_out
        sums[IN, node], sums[NEGATIVE_IN, node] = into_node + negative_in, negative_in
        sums[LOOP, node] = loop


def unit_of(weight: float, units: float) -> Unit:
    """The unit in which `weight` becomes `units`. It has two factors because one could overflow."""
    shift = ldexp(1.0, -max(frexp(weight)[1], -1000))
    return shift, units / 2 / (weight * shift)


@inline
def _in_units(weight: float, unit: Unit) -> Any:
    """A weight as an even integer. Only 0 becomes 0, so a light arc still connects its ends."""
    size = 2 * max(np.int64(abs(weight) * unit[0] * unit[1] + 0.5), np.int64(weight != 0))
    return size if weight >= 0 else -size


@kernel
def rows_of_pairs(count: int, ends: NDArray[np.uint32], weights: NDArray[np.int64]) -> LinkRows:
    """The rows of `count` nodes, in which link i joins the two nodes `ends[i]` by `weights[i]`."""
    places = zeros(count + 2, np.uint64)
    for link in upto(len(weights)):
        for side in range(2):
            places[np.uint64(ends[link, side] + 2)] += np.uint64(1)
    for node in range(count):
        places[node + 2] += places[node + 1]
    neighbours, units = empty(2 * len(weights), np.uint32), empty(2 * len(weights), np.int64)
    for link in upto(len(weights)):
        for side in range(2):
            slot = np.uint64(ends[link, side] + 1)
            neighbours[places[slot]], units[places[slot]] = ends[link, 1 - side], weights[link]
            places[slot] += np.uint64(1)
    return places[: count + 1], neighbours, units


@in_place_kernel
def stack_rows(part: LinkRows, more: LinkRows, whole: LinkRows, first: int, link: int) -> None:
    """Copy a graph's rows into a family's, in which its nodes start at `first`, and its links at
    `link`. Each row is followed by that node's row of `more`, which are the family's too.
    """
    offsets, neighbours, weights = whole
    filled = np.uint64(link)
    for row in range(len(part[0]) - 1):
        for arc in span(part[0], row):
            neighbours[filled], weights[filled] = part[1][arc] + first, part[2][arc]
            filled += np.uint64(1)
        for arc in span(more[0], first + row):
            neighbours[filled], weights[filled] = more[1][arc], more[2][arc]
            filled += np.uint64(1)
        offsets[first + row + 1] = filled
