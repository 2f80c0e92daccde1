"""How well two partitions of the same nodes agree: NMI, AMI and ARI, in linear memory."""

from math import comb, lgamma
from typing import Any

import numpy as np

from covns_islands.model.matching import Integers, overlap, renumbered

_PAIRS_AT_ONCE = 256


def agreement(first: Integers, second: Integers) -> dict[str, Any]:
    """`ami`, `nmi` and `ari` as scikit-learn defines them, on the `nodes` that both sides label.

    A negative label is none. Without any such node, the three measures are None.
    """
    left, right, shared = overlap(first, second)
    if not len(shared):
        return {"ami": None, "nmi": None, "ari": None, "nodes": 0}
    # The row sums and column sums of the contingency table, whose non-zero cells are `shared`.
    rows, columns = (
        np.bincount(renumbered(side), shared).astype(np.int64) for side in (left, right)
    )
    nodes = int(shared.sum())
    if len(rows) == len(columns) == len(shared):
        return {"ami": 1.0, "nmi": 1.0, "ari": 1.0, "nodes": nodes}
    mean_entropy = (_entropy(rows) + _entropy(columns)) / 2
    information, ami = max(2 * mean_entropy - _entropy(shared), 0.0), 0.0
    # Against one community, or against single nodes, every partition has the expected information.
    if min(len(rows), len(columns)) > 1 and max(len(rows), len(columns)) < nodes:
        expected = _expected_information(rows, columns)
        ami = (information - expected) / (mean_entropy - expected)
    # Python's integers, since a product of two counts of pairs overflows 64 bits.
    in_first, in_second, in_both = (int((n * (n - 1) // 2).sum()) for n in (rows, columns, shared))
    pairs, chance = comb(nodes, 2), in_first * in_second
    ari = 2 * (in_both * pairs - chance) / ((in_first + in_second) * pairs - 2 * chance)
    return {"ami": ami, "nmi": information / mean_entropy, "ari": ari, "nodes": nodes}


def with_planted(labels: Integers, planted: Integers | None) -> dict[str, Any]:
    """`nmi`, `ami` and `compared_nodes`, if there are planted labels."""
    if planted is None:
        return {}
    measures = agreement(labels, planted)
    return {"nmi": measures["nmi"], "ami": measures["ami"], "compared_nodes": measures["nodes"]}


def _expected_information(rows: Integers, columns: Integers) -> float:
    """E[MI] of two random partitions whose communities have these sizes.

    The overlap k of two communities of sizes a and b is hypergeometric, and adds
    k/n log(n k / (a b)). That depends on the sizes alone, so each pair of distinct sizes is
    summed once. There are at most sqrt(2 n) distinct sizes, however many communities there are.
    """
    n, total = int(rows.sum()), 0.0
    log_factorial = np.fromiter(map(lgamma, range(1, n + 2)), float, n + 1).take
    sizes, repeats = zip(
        *(np.unique(side, return_counts=True) for side in (rows, columns)), strict=True
    )
    pairs = np.stack([*np.meshgrid(*sizes), np.outer(*repeats).T]).reshape(3, -1)
    for start in range(0, pairs.shape[1], _PAIRS_AT_ONCE):
        a, b, times = pairs[:, start : start + _PAIRS_AT_ONCE]
        # By Bernstein's inequality, k is further from its mean with a probability below 1e-17.
        mean = a * b / n
        spread = 13 + np.sqrt(170 + 80 * mean)
        low = np.maximum(np.maximum(a + b - n, 1), (mean - spread).astype(np.int64))
        counts = np.minimum(np.minimum(a, b), (mean + spread).astype(np.int64)) - low + 1
        k = np.arange(counts.sum()) + (low + counts - counts.cumsum()).repeat(counts)
        # The chance of k is the product of the factorials of the margins of a table of two by
        # two, over that of the factorials of n and of its cells.
        margins = log_factorial([a, b, n - a, n - b]).sum(axis=0) - log_factorial(n)
        cells = k, a.repeat(counts) - k, b.repeat(counts) - k, (n - a - b).repeat(counts) + k
        chances = np.exp(margins.repeat(counts) - sum(map(log_factorial, cells)))
        total += (times.repeat(counts) * chances * k * np.log(k / mean.repeat(counts))).sum()
    return float(total / n)


def _entropy(sizes: Integers) -> float:
    shares = np.sort(sizes[sizes > 0]) / max(sizes.sum(), 1)
    return float(-(shares * np.log(shares)).sum())
