"""Threads for the steps of reading that numpy and Arrow take without the interpreter's lock."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool, usable_cpus, using_threads

# With fewer rows, starting a thread costs more than it saves.
_LEAST_ROWS = 200_000
# With fewer for each item, threads only take turns at the Python between numpy's calls.
_LEAST_ROWS_EACH = 5000


def threads_for(rows: int) -> int:
    return min(usable_cpus(), rows // _LEAST_ROWS)


def in_parallel(function: Callable[[Any], Any], items: Sequence[Any], rows: int) -> list[Any]:
    """`function` of each item, in order. Together they cover so many `rows`."""
    threads = threads_for(rows)
    if threads < 2 or rows < _LEAST_ROWS_EACH * len(items):
        return [*map(function, items)]
    with using_threads(threads):
        return current_pool().map(function, items)


def concatenated(
    function: Callable[[Any], Any], items: Sequence[Any], sizes: list[int], dtype: type
) -> NDArray[Any]:
    """The arrays that `function` makes of the items, which will have these `sizes`, as one."""
    starts = [0, *accumulate(sizes)]
    values: NDArray[Any] = np.empty(starts[-1], dtype)

    def fill(at: int) -> None:
        values[starts[at] : starts[at + 1]] = function(items[at])

    in_parallel(fill, range(len(items)), len(values))
    return values


def by_chunk(function: Callable[[Any], Any], column: Any, dtype: type) -> NDArray[Any]:
    """An Arrow function of each cell of a column, as a numpy array."""
    chunks = getattr(column, "chunks", [column])
    return concatenated(
        lambda chunk: np.asarray(function(chunk)), chunks, [*map(len, chunks)], dtype
    )
