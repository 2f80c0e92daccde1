"""Turning one graph's arcs into links: w(u, v) + w(v, u), in whole units."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.kernels import building
from covns_islands.kernels.building import LinkRows
from covns_islands.model import passes
from covns_islands.model.parallel_rows import new_rows, place_rows, rows_in_parts
from covns_islands.model.problem import Layer

_NO_ARCS = np.empty(0, np.uint64), np.empty(0, building.ARRIVAL)
# The table that finds a node's opposite arcs has at most 2 to this power slots, to fit the cache.
_MOST_SLOT_BITS = 15


def links_of(layer: Layer, unit: building.Unit) -> tuple[LinkRows, NDArray[np.float64]]:
    """The links, and the five sums of each node that the kernel `link_rows` gives."""
    offsets, targets, weights = layer.rows
    rows = offsets.view(np.uint64), targets.view(np.uint32), weights
    incoming = _transposed(rows, unit) if layer.directed else _NO_ARCS
    count = len(offsets) - 1
    sums = np.empty((5, count))

    def room_for(first: int, last: int) -> int:
        sides = (rows, incoming) if layer.directed else (rows,)
        return sum(int(side[0][last] - side[0][first]) for side in sides)

    def fill(first: int, last: int, slots: NDArray[Any], into: LinkRows) -> None:
        building.link_rows(rows, incoming, first, last, unit, slots, sums, into)

    parts = passes.ranges(offsets, passes.parts_for(room_for(0, count), passes.LINKING_COST))
    scratch = partial(np.empty, 1 << min(count.bit_length(), _MOST_SLOT_BITS), np.uint64)
    return rows_in_parts(parts, room_for, scratch, fill), sums


def stacked(parts: Sequence[LinkRows]) -> LinkRows:
    """The links of several graphs as those of one, whose nodes are the copies."""
    if len(parts) == 1:
        return parts[0]
    whole = new_rows(sum(len(part[0]) - 1 for part in parts), sum(len(part[1]) for part in parts))
    node = link = 0
    for part in parts:
        place_rows(part, whole, node, link, shift=node)
        node, link = node + len(part[0]) - 1, link + len(part[1])
    return whole


def _transposed(rows: LinkRows, unit: building.Unit) -> building.Incoming:
    """The arcs sorted by target, by a counting sort in which each thread has a range of rows."""
    offsets, targets, _ = rows
    parts = passes.ranges(offsets, passes.threads_for(len(targets)))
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
