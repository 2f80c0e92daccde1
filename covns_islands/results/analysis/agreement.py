"""How well two partitions of the same nodes agree: NMI, AMI and ARI, in linear memory."""

from math import comb, lgamma
from typing import Any

import numpy as np

from covns_islands.model.matching import Integers, overlap, renumbered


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
    log_factorial = np.fromiter(map(lgamma, range(1, n + 2)), float, n + 1)

    def log_choose(top: Any, bottom: Any) -> Any:
        return log_factorial[top] - log_factorial[bottom] - log_factorial[top - bottom]

    sizes, repeats = np.unique(columns, return_counts=True)
    for a, times in zip(*np.unique(rows, return_counts=True), strict=True):
        # By Bernstein's inequality, k is further from its mean with a probability below 1e-17.
        mean = a * sizes / n
        spread = 9 * np.sqrt(mean) + 30
        low = np.maximum(np.maximum(a + sizes - n, 1), (mean - spread).astype(np.int64))
        counts = np.minimum(np.minimum(a, sizes), (mean + spread).astype(np.int64)) - low + 1
        k = np.arange(counts.sum()) + (low + counts - counts.cumsum()).repeat(counts)
        b = sizes.repeat(counts)
        chance = np.exp(log_choose(a, k) + log_choose(n - a, b - k) - log_choose(n, b))
        total += times * (repeats.repeat(counts) * chance * k / n * np.log(n * k / (a * b))).sum()
    return float(total)


def _entropy(sizes: Integers) -> float:
    shares = np.sort(sizes[sizes > 0]) / max(sizes.sum(), 1)
    return float(-(shares * np.log(shares)).sum())
