"""Passes over a network, in as many parts as keep the crew busy. No outcome depends on those."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import pairwise
from threading import get_ident
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.crew import crew
from covns_islands.kernels import contraction
from covns_islands.kernels import labels as labelling
from covns_islands.kernels import network as networks
from covns_islands.kernels.building import Rows
from covns_islands.kernels.network import Labels, Network

# With fewer links for each, threads lose more by waking and by each other's caches than they gain.
_THREAD_LINKS = 200_000
_PART_LINKS = 250_000
_MOST_THREADS = 16


def threads_for(links: int) -> int:
    return min(crew().hands, _MOST_THREADS, 1 + links // _THREAD_LINKS)


def ranges(offsets: NDArray[Any], parts: int) -> list[tuple[int, int]]:
    """At most `parts` ranges of rows, of about equal length in `offsets`."""
    if parts == 1 or len(offsets) == 1:
        return [(0, len(offsets) - 1)]
    cuts = offsets.searchsorted(
        (np.arange(1, parts) * int(offsets[-1]) // parts).astype(offsets.dtype)
    )
    return list(pairwise(sorted({0, *cuts.tolist(), len(offsets) - 1})))


def parts_for(links: int) -> int:
    threads = threads_for(links)
    return 1 if threads == 1 else max(3 * threads, links // _PART_LINKS)


def new_rows(count: int, room: int) -> Rows:
    return np.zeros(count + 1, np.uint64), np.empty(room, np.uint32), np.empty(room, np.int64)


def rows_in_parts(
    parts: Sequence[tuple[int, int]],
    room: int,
    room_for: Callable[[int, int], int],
    new_scratch: Callable[[], NDArray[Any]],
    fill: Callable[[int, int, NDArray[Any], Rows], None],
) -> Rows:
    """The rows that `fill` writes for each range. A part joins them once it knows where.

    Each thread hands its scratch array on from one part to the next.
    """
    scratches: dict[int, NDArray[Any]] = {}
    whole = new_rows(parts[-1][1], room + 1)
    starts: list[Future[int]] = [Future() for _ in range(len(parts) + 1)] if parts[1:] else []

    def make(at: int) -> None:
        (first, last), length = parts[at], 0
        try:
            offsets, *columns = rows = new_rows(last - first, room_for(first, last) + 1)
            thread = get_ident()
            if thread not in scratches:
                scratches[thread] = new_scratch()
            fill(first, last, scratches[thread], rows)
            length = int(offsets[-1])
        finally:
            start = starts[at].result() if at else 0
            starts[at + 1].set_result(start + length)
        whole[0][first + 1 : last + 1] = offsets[1:] + np.uint64(start)
        for column, part in zip(whole[1:], columns, strict=True):
            column[start : start + length] = part[:length]

    if starts:
        crew().map(make, range(len(parts)))
    else:
        fill(*parts[0], new_scratch(), whole)
    filled = int(whole[0][-1])
    return whole[0], whole[1][:filled], whole[2][:filled]


def value(network: Network, labels: Labels) -> float:
    """The objective, but for a constant."""
    parts = ranges(network.offsets, parts_for(len(network.neighbours)))
    found = crew().map(lambda part: networks.value(network, labels, *part), parts)
    return sum(inside for inside, _ in found) / 2 - found[0][1]


def overlay(network: Network, first: Labels, second: Labels) -> Labels:
    """The connected groups on which two partitions agree, numbered from 0."""
    waiting, groups = labelling.pairs(first, second), np.empty_like(first)
    parts = 2 * threads_for(len(network.neighbours)) - 1
    parts += parts > 1
    crew().map(lambda part: labelling.flood(network, waiting, groups, part, parts), range(parts))
    labelling.renumber(groups)
    return groups


def contract(network: Network, groups: Labels, count: int) -> Network:
    members, starts = contraction.members_by_label(groups, count)
    null = []

    def room_for(first: int, last: int) -> int:
        nodes = members[starts[first] : starts[last]]
        links = network.offsets[1:].take(nodes).sum() - network.offsets.take(nodes).sum()
        return min(int(links), (last - first) * count)

    def fill(first: int, last: int, links: NDArray[Any], rows: Rows) -> None:
        contraction.group_rows(network, groups, members, starts, first, last, links, rows)
        if last == count:
            null.append(contraction.merged_null(network, members, starts, count))

    parts = ranges(starts[: count + 1], parts_for(len(network.neighbours)))
    room, scratch = min(len(network.neighbours), count * count), partial(np.zeros, count, np.int64)
    rows = rows_in_parts(parts, room, room_for, scratch, fill)
    return Network(*rows, null[0])
