"""A list of arcs as compressed rows that do not depend, even in the last bit, on its order."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool

_LIMB_BITS = 31
_PART_ARCS, _MOST_PARTS = 200_000, 16
_T = TypeVar("_T")


class Rows(NamedTuple):
    """Arcs as compressed sparse rows, repeats summed, targets ascending within each row.

    An undirected edge is stored as two arcs, and an undirected loop with twice its weight.
    """

    offsets: NDArray[np.int64]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64]


def compress(
    count: int,
    tails: NDArray[np.int32],
    heads: NDArray[np.int32],
    weights: NDArray[np.float64],
    directed: bool,
) -> Rows:
    """The rows of `count` nodes, from checked arcs or edges in any order."""
    if not directed:
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        weights = np.concatenate([weights, weights])
    # A sparse matrix and many files have their arcs in order already, each once.
    follows = (tails[1:] > tails[:-1]) | ((tails[1:] == tails[:-1]) & (heads[1:] > heads[:-1]))
    if not follows.all():
        # A sum that overflows is infinite, which the graph refuses.
        with np.errstate(over="ignore", invalid="ignore"):
            tails, heads, weights = _sorted_and_summed(count, tails, heads, weights)
    # A row starts where the first tail that is not below it does.
    starts = np.flatnonzero(np.append(len(tails) > 0, tails[1:] != tails[:-1]))
    offsets = np.append(starts, len(tails)).repeat(np.diff(tails[starts], prepend=-1, append=count))
    # Adding 0 copies the weights, and turns -0.0 into 0.0, which has other bytes.
    return Rows(offsets.astype(np.int64, copy=False), heads.astype(np.int32), weights + 0.0)


def sources_of(offsets: NDArray[np.int64]) -> NDArray[np.int32]:
    """The row of each stored arc."""
    return np.arange(len(offsets) - 1, dtype=np.int32).repeat(np.diff(offsets))


def ranges(offsets: NDArray[Any], parts: int) -> list[tuple[int, int]]:
    """At most `parts` ranges of rows, of about equal length in `offsets`."""
    if parts == 1 or len(offsets) == 1:
        return [(0, len(offsets) - 1)]
    cuts = offsets.searchsorted(
        (np.arange(1, parts) * int(offsets[-1]) // parts).astype(offsets.dtype)
    )
    return list(pairwise(sorted({0, *cuts.tolist(), len(offsets) - 1})))


def over_arcs(rows: Rows, function: Callable[..., _T]) -> list[_T]:
    """`function(sources, targets, weights)` of each of a few ranges of rows, which threads share.

    The ranges depend on the rows alone, so sums over them are the same on any number of threads.
    """
    offsets, targets, weights = rows

    def of_range(part: tuple[int, int]) -> _T:
        first, last = part
        arcs = slice(offsets[first], offsets[last])
        return function(first + sources_of(offsets[first : last + 1]), targets[arcs], weights[arcs])

    parts = min(len(targets) // _PART_ARCS + 1, _MOST_PARTS)
    return current_pool().map(of_range, ranges(offsets, parts))


def mirrored_weights(rows: Rows) -> NDArray[np.float64] | None:
    """The weight of each arc's opposite, or None if the rows are not symmetric.

    Opposite weights may differ by the rounding of a float32.
    """
    from scipy import sparse

    offsets, targets, weights = rows
    count = len(offsets) - 1
    # With offsets as narrow as the targets, scipy does not widen those.
    narrow = offsets.astype(np.int32) if len(targets) < 2**31 else offsets
    mirror = sparse.csr_array((weights, targets, narrow), (count, count)).tocsc()
    if not (np.array_equal(mirror.indptr, offsets) and np.array_equal(mirror.indices, targets)):
        return None
    differs = mirror.data != weights
    return mirror.data if np.allclose(mirror.data[differs], weights[differs], 4e-7, 0) else None


def strengths(rows: Rows) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The weight that leaves, and the weight that enters, each row's node."""
    outs, ins = np.zeros((2, len(rows.offsets) - 1))
    has_arcs = np.diff(rows.offsets) > 0
    outs[has_arcs] = np.add.reduceat(rows.weights, rows.offsets[:-1][has_arcs])
    np.add.at(ins, rows.targets, rows.weights)
    return outs, ins


def _sorted_and_summed(
    count: int, tails: NDArray[np.int32], heads: NDArray[np.int32], weights: NDArray[np.float64]
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    node_bits = max(count - 1, 0).bit_length()
    keys = tails.astype(np.uint64)
    keys <<= node_bits
    keys |= heads.view(np.uint32)
    keys, weights = _sorted(keys, 2 * node_bits, weights)
    is_first = np.append(True, keys[1:] != keys[:-1])
    if not is_first.all():
        # Only the arcs that repeat are summed, and each sum takes the place of the first.
        repeated = np.flatnonzero(~(is_first & np.append(is_first[1:], True)))
        starts = np.flatnonzero(is_first[repeated])
        weights[repeated[starts]] = _sum_runs(weights[repeated], starts)
        keys, weights = keys[is_first], weights[is_first]
    tails, heads = (keys >> node_bits).astype(np.int32), keys.astype(np.int32)
    return tails, np.bitwise_and(heads, (1 << node_bits) - 1, out=heads), weights


def _sorted(
    keys: NDArray[np.uint64], key_bits: int, weights: NDArray[np.float64]
) -> tuple[NDArray[np.uint64], NDArray[np.float64]]:
    """The keys in order, and a copy of the weights to match. Overwrites `keys`."""
    index_bits = max(len(keys) - 1, 0).bit_length()
    if key_bits + index_bits > 64:
        order = np.argsort(keys)
        return keys[order], weights[order]
    # Sorting plain numbers is several times faster than argsort, so each key carries its index.
    keys <<= index_bits
    keys |= np.arange(len(keys), dtype=np.uint64)
    keys.sort()
    weights = weights.take((keys & ((1 << index_bits) - 1)).view(np.int64))
    keys >>= index_bits
    return keys, weights


def _sum_runs(weights: NDArray[np.float64], starts: NDArray[np.intp]) -> NDArray[np.float64]:
    """The sum of each run of weights, the same whatever the order within a run.

    Sums of integers are exact. So any other weight becomes two 31-bit integers, which hold the 62
    bits below the largest weight of its run.
    """
    magnitudes = np.abs(weights)
    if magnitudes.sum() < 2**53 and np.array_equal(weights, np.rint(weights)):
        return np.add.reduceat(weights, starts)
    sizes = np.diff(starts, append=len(weights))
    shifts = _LIMB_BITS - np.frexp(np.maximum.reduceat(magnitudes, starts))[1]
    scaled = np.ldexp(weights, shifts.repeat(sizes))
    high = scaled.astype(np.int64)
    scaled -= high
    scaled *= 2.0**_LIMB_BITS
    low = np.rint(scaled, out=scaled).astype(np.int64)
    sums = np.add.reduceat(high, starts) + np.add.reduceat(low, starts) / 2.0**_LIMB_BITS
    return np.ldexp(sums, -shifts)
