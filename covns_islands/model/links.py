"""Turning the graphs' arcs into links: w(u, v) + w(v, u), in whole units."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate, groupby, pairwise
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.graphs.rows import Rows, ranges
from covns_islands.kernels import building
from covns_islands.kernels.network import Labels, LinkRows
from covns_islands.model import passes
from covns_islands.model.parallel_rows import new_rows, rows_in_parts
from covns_islands.model.problem import Layer

_NO_ARCS = np.empty(0, np.uint64), np.empty(0, building.ARRIVAL)
# The table that finds a node's opposite arcs has at most 2 to this power slots, to fit the cache.
_MOST_SLOT_BITS = 15
# Small graphs are linked in batches of at most this many arcs, or the calls would cost the most.
_BATCH_ARCS = 2**16


def links_of_layers(
    layers: Sequence[Layer], unit: building.Unit
) -> tuple[Sequence[LinkRows], NDArray[np.float64]]:
    """`links_of` several graphs: rows that are yet to be `stacked`, and the sums of all copies."""

    def link(batch: list[Layer]) -> tuple[LinkRows, NDArray[np.float64]]:
        rows = _side_by_side([layer.rows for layer in batch])
        return links_of(rows, any(layer.directed for layer in batch), unit)

    parts, sums = zip(*current_pool().map(link, _batches(layers)), strict=True)
    return parts, sums[0] if len(sums) == 1 else np.concatenate(sums, axis=1)


def links_of(
    arcs: Rows, directed: bool, unit: building.Unit
) -> tuple[LinkRows, NDArray[np.float64]]:
    """The links, and the five sums of each node that the kernel `link_rows` gives."""
    offsets, targets, weights = arcs
    rows = offsets.view(np.uint64), targets.view(np.uint32), weights
    incoming = _transposed(rows, unit) if directed else _NO_ARCS
    count = len(offsets) - 1
    sums = np.empty((5, count))

    def room_for(first: int, last: int) -> int:
        sides = (rows, incoming) if directed else (rows,)
        return sum(int(side[0][last] - side[0][first]) for side in sides)

    def fill(first: int, last: int, into: LinkRows) -> None:
        slots = np.empty(1 << min(count.bit_length(), _MOST_SLOT_BITS), np.uint64)
        building.link_rows(rows, incoming, first, last, unit, slots, sums, into)

    parts = ranges(offsets, passes.parts_for(room_for(0, count), passes.LINKING_COST))
    return rows_in_parts(parts, room_for, fill), sums


def stacked(parts: Sequence[LinkRows], ends: Labels, weights: NDArray[np.int64]) -> LinkRows:
    """The links of several graphs as those of one, whose nodes are the copies.

    There are more: link i joins the two copies `ends[i]` by `weights[i]`.
    """
    if len(parts) == 1 and not len(ends):
        return parts[0]
    *firsts, count = accumulate((len(part[0]) - 1 for part in parts), initial=0)
    *before, links = accumulate((len(part[1]) for part in parts), initial=0)
    more = building.rows_of_pairs(count, ends, weights)
    whole = new_rows(count, links + len(more[1]))

    def stack(at: int) -> None:
        link = before[at] + int(more[0][firsts[at]])
        building.stack_rows(parts[at], more, whole, firsts[at], link)

    current_pool().map(stack, range(len(parts)))
    return whole


def _batches(layers: Sequence[Layer]) -> list[list[Layer]]:
    """A graph whose arcs cross a multiple of `_BATCH_ARCS` is alone, so no large one is copied."""
    ends = accumulate((len(layer.rows.targets) for layer in layers), initial=0)
    spans = pairwise(end // _BATCH_ARCS for end in ends)
    batches = groupby(zip(spans, layers, strict=True), itemgetter(0))
    return [[layer for _, layer in batch] for _, batch in batches]


def _side_by_side(graphs: list[Rows]) -> Rows:
    """The disjoint union of graphs."""
    if len(graphs) == 1:
        return graphs[0]
    nodes, arcs = np.array([(len(graph.offsets) - 1, len(graph.targets)) for graph in graphs]).T
    offsets = np.concatenate([[0], *(graph.offsets[1:] for graph in graphs)])
    offsets[1:] += (arcs.cumsum() - arcs).repeat(nodes)
    targets = np.concatenate([graph.targets for graph in graphs])
    targets += (nodes.cumsum() - nodes).astype(targets.dtype).repeat(arcs)
    return Rows(offsets, targets, np.concatenate([graph.weights for graph in graphs]))


def _transposed(rows: LinkRows, unit: building.Unit) -> building.Incoming:
    """The arcs sorted by target, by a counting sort in which each thread has a range of rows."""
    offsets, targets, _ = rows
    parts = ranges(offsets, passes.threads_for(len(targets)))
    places = np.zeros((len(parts), len(offsets)), np.uint64)

    def scatter(into: NDArray[np.void], shift: int) -> None:
        def part(at: int) -> None:
            building.transpose(rows, *parts[at], unit, places[at, shift:], into)

        current_pool().map(part, range(len(parts)))

    scatter(_NO_ARCS[1], 1)  # With nowhere to write, this only counts.
    starts = reduce(np.add, places).cumsum()
    running = starts[:-1]
    for counts in places[:-1]:
        counts[:-1], running = running, running + counts[1:]
    places[-1, :-1] = running
    scatter(arrivals := np.empty(len(targets), building.ARRIVAL), 0)
    return starts, arrivals
