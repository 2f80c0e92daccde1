"""Sparse rows that several threads write at once.

A row's length is not known until it is written. So each range of rows but the first is written
into a buffer, which is copied into place as soon as all the ranges before it are done.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence

import numpy as np

from covns_islands.base.threads import current_pool
from covns_islands.kernels.network import LinkRows


def new_rows(count: int, room: int) -> LinkRows:
    return np.zeros(count + 1, np.uint64), np.empty(room, np.uint32), np.empty(room, np.int64)


def rows_in_parts(
    parts: Sequence[tuple[int, int]],
    room_for: Callable[[int, int], int],
    fill: Callable[[int, int, LinkRows], None],
) -> LinkRows:
    """`fill(first, last, rows)` writes each part, which has at most `room_for` it links."""
    whole = new_rows(parts[-1][1], room_for(0, parts[-1][1]) + 1)
    joiner = _Joiner(whole)

    def make(part: tuple[int, int]) -> None:
        rows = joiner.buffer(*part, room_for(*part) + 1)
        fill(*part, rows)
        joiner.join(part[0], rows)

    current_pool().map(make, parts)
    filled = int(whole[0][-1])
    return whole[0], whole[1][:filled], whole[2][:filled]


class _Joiner:
    """Copies parts into place in order, whatever order they come in. No thread ever waits."""

    def __init__(self, whole: LinkRows) -> None:
        self._whole, self._lock, self._rows, self._links = whole, threading.Lock(), 0, 0
        self._early: dict[int, LinkRows] = {}
        self._spare: list[LinkRows] = []

    def buffer(self, first: int, last: int, room: int) -> LinkRows:
        """Buffers are reused for later parts, since fresh memory is as slow to touch as to fill."""
        count = last - first
        if first == 0:
            return self._whole[0][: count + 1], *self._whole[1:]
        with self._lock:
            used = self._spare.pop() if self._spare else None
        if used is None or len(used[1]) < room:
            return new_rows(count, room + room // 4)
        return np.zeros(count + 1, np.uint64), used[1], used[2]

    def join(self, first: int, part: LinkRows) -> None:
        ready = []
        with self._lock:
            self._early[first] = part
            while (rows := self._early.pop(self._rows, None)) is not None:
                ready.append((self._rows, self._links, rows))
                self._rows += len(rows[0]) - 1
                self._links += int(rows[0][-1])
        for row, link, rows in ready:
            if row > 0:
                self._place(rows, row, link)

    def _place(self, part: LinkRows, row: int, link: int) -> None:
        """Copy a part to where that row and link begin."""
        (offsets, neighbours, weights), length = self._whole, int(part[0][-1])
        np.add(part[0][1:], np.uint64(link), out=offsets[row + 1 : row + len(part[0])])
        neighbours[link : link + length] = part[1][:length]
        weights[link : link + length] = part[2][:length]
        self._spare.append(part)
