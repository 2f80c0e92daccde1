"""How two labellings of the same nodes overlap, in memory linear in the nodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer]


class Overlap(NamedTuple):
    """`shared[i]` nodes have both the labels `left[i]` and `right[i]`. Sorted by left, right."""

    left: Integers
    right: Integers
    shared: Integers


def overlap(left: Integers, right: Integers) -> Overlap:
    """Count the nodes of each pair of labels, leaving out any node with a negative label."""
    both = (left >= 0) & (right >= 0)
    pairs, shared = np.unique(left[both].astype(np.int64) << 32 | right[both], return_counts=True)
    return Overlap(pairs >> 32, pairs & 0xFFFFFFFF, shared)


def normalized_mutual_information(left: Integers, right: Integers) -> float:
    """Mutual information over the mean of the two entropies: 1 for the same partition."""
    apart = _entropy(np.bincount(left)) + _entropy(np.bincount(right))
    if apart == 0:
        return 1.0
    return min(1.0, max(0.0, 2 - 2 * _entropy(overlap(left, right).shared) / apart))


def best_matching(left: Integers, right: Integers, weights: NDArray[np.float64]) -> Integers:
    """The positions of the pairs in a heaviest one-to-one matching. Weights are positive."""
    rows, columns = _renumbered(left), _renumbered(right)
    # A pair that outweighs its best rivals on both sides together is in every best matching.
    # Between related graphs that settles nearly all, and the solver is often not even imported.
    certain = weights > _best_rival(rows, weights) + _best_rival(columns, weights)
    settled = (np.bincount(rows, certain) > 0)[rows] | (np.bincount(columns, certain) > 0)[columns]
    contested = np.flatnonzero(~settled)
    if contested.size:
        certain[contested] = _assign(rows[contested], columns[contested], weights[contested])
    return np.flatnonzero(certain)


def _entropy(sizes: Integers) -> float:
    shares = np.sort(sizes[sizes > 0]) / max(sizes.sum(), 1)
    return float(-(shares * np.log(shares)).sum())


def _renumbered(values: Integers) -> Integers:
    return np.unique(values, return_inverse=True)[1]


def _best_rival(ends: Integers, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each pair, the weight of the heaviest other pair with the same end, or 0."""
    best, second = np.zeros((2, len(ends)))
    np.maximum.at(best, ends, weights)
    is_best = weights == best[ends]
    np.maximum.at(second, ends[~is_best], weights[~is_best])
    alone_at_top = is_best & (np.bincount(ends, is_best)[ends] == 1)
    return np.where(alone_at_top, second[ends], best[ends])


def _assign(left: Integers, right: Integers, weights: NDArray[np.float64]) -> NDArray[np.bool_]:
    from scipy.sparse import csgraph, csr_array

    rows, columns = _renumbered(left), _renumbered(right)
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    # The solver matches everything, so each label gets a mirror image to match instead of a
    # partner, and the images of partners match each other. That makes the problem square, which
    # scipy solves many times faster. It takes a zero for a missing pair, so 1 is added throughout.
    tails = np.concatenate([rows, height + columns, np.arange(height + width)], dtype=np.int32)
    heads = np.concatenate(
        [columns, width + rows, width + np.arange(height), np.arange(width)], dtype=np.int32
    )
    values = np.concatenate([weights, weights, np.zeros(height + width)]) + 1
    matrix = csr_array((values, (tails, heads)))
    partner = csgraph.min_weight_full_bipartite_matching(matrix, maximize=True)[1]
    return partner[rows] == columns
