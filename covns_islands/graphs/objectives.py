"""The one definition of modularity."""

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph, layout


def modularity_of(graph: Graph, labels: NDArray[np.integer], resolution: float = 1.0) -> float:
    """Leicht and Newman's Q of `labels`: one small non-negative integer per node."""
    total = graph.total_weight
    if total == 0:
        return 0.0
    (offsets, targets, weights), order, outs, ins = layout(graph)
    by_row = labels.take(order)
    inside = by_row.repeat(offsets[1:] - offsets[:-1]) == by_row.take(targets)
    expected = (np.bincount(by_row, outs) / total) * (np.bincount(by_row, ins) / total)
    return float(np.einsum("i,i", weights, inside) / total - resolution * expected.sum())
