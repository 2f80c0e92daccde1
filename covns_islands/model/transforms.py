"""Transforms of the weights. A few very heavy arcs can hide the communities of all the rest."""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.graphs.graph import Graph, given_arcs, store_rows
from covns_islands.graphs.rows import Rows, compress, over_arcs, sources_of
from covns_islands.graphs.spill_file import keep_like
from covns_islands.model.family import Family

# The weights of a larger family are judged on a regular sample of about this many arcs.
_MOST_SAMPLED_ARCS = 2**20
# Weights are heavy-tailed if mean(w^2) / mean(w)^2 is above this. For equal weights it is 1.
_HEAVY = 1.5


class Transform(NamedTuple):
    """Of a weight w, "log" gives sign(w) log(1 + |w| / unit), and "binary" gives sign(w).

    Before that, loops are left out unless `loops`, and each arc gets its opposite unless
    `directions`.
    """

    name: str = "none"
    unit: float = 1.0
    loops: bool = True
    directions: bool = True

    @classmethod
    def of(cls, name: str, graphs: Sequence[Graph]) -> "Transform":
        """The unit is the family's median |w|, so the unit of the given weights does not matter."""
        if name != "log":
            return cls(name)
        sizes = weight_sizes(graphs)
        return cls(name, float(np.median(sizes)) if len(sizes) else 1.0)

    def weights(self, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.name != "log":
            return np.sign(weights) if self.name == "binary" else weights
        with np.errstate(over="ignore"):
            ratios = np.minimum(np.abs(weights) / self.unit, np.finfo(float).max)
        return np.sign(weights) * np.log1p(ratios)

    def graph(self, graph: Graph) -> Graph:
        if self == AS_GIVEN:
            return graph
        rows = graph.layout.rows
        if not self.loops:
            rows = selected(rows, sources_of(rows.offsets) != rows.targets)
        if graph.directed and not self.directions:
            rows = compress(graph.node_count, sources_of(rows.offsets), *rows[1:], directed=False)
        offsets, targets, weights = rows
        # An undirected loop is stored with twice its weight.
        times = 1.0 if graph.directed else 1.0 + (sources_of(offsets) == targets)
        return with_rows(graph, Rows(offsets, targets, times * self.weights(weights / times)))

    def family(self, family: Family) -> Family:
        if self == AS_GIVEN:
            return family
        return family.with_graphs(current_pool().map(self.graph, family.graphs))


AS_GIVEN = Transform()


def evidence_transform(graphs: Sequence[Graph]) -> Transform:
    """How weights count as evidence, in the held-out score and in the confidence.

    Heavy-tailed weights count by their logarithm, or one arc could pass for a hundred.
    """
    sizes = weight_sizes(graphs)
    relative = sizes / sizes.max(initial=0)
    is_heavy = len(sizes) * np.square(relative).sum() > _HEAVY * relative.sum() ** 2
    return Transform.of("log" if is_heavy else "none", graphs)


def weight_sizes(graphs: Sequence[Graph]) -> NDArray[np.float64]:
    """The |w| that are not 0, of all arcs or of a sample."""
    stride = sum(graph.arcs for graph in graphs) // _MOST_SAMPLED_ARCS + 1
    sizes = np.abs(np.concatenate([_given_weights(graph, stride) for graph in graphs]))
    return sizes[sizes > 0]


def _given_weights(graph: Graph, stride: int) -> NDArray[np.float64]:
    return given_arcs(graph)[2] if stride == 1 else graph.layout.rows.weights[::stride]


def absolute_strengths(graph: Graph, measure: Transform = AS_GIVEN) -> NDArray[np.float64]:
    """For each row, the |w| of the arcs that leave or enter it, loops apart."""

    def sums(sources: NDArray[Any], targets: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
        sizes = np.where(sources == targets, 0, measure.weights(np.abs(weights)))
        outs, ins = (np.bincount(ends, sizes, graph.node_count) for ends in (sources, targets))
        return outs + ins

    return sum(over_arcs(graph.layout.rows, sums), np.zeros(graph.node_count))


def selected(rows: Rows, is_kept: NDArray[np.bool_]) -> Rows:
    kept = np.flatnonzero(is_kept)
    return Rows(kept.searchsorted(rows.offsets), rows.targets.take(kept), rows.weights.take(kept))


def as_sparse(graph: Graph) -> Any:
    """The weights by stored row, as a scipy array that shares the graph's memory."""
    from scipy.sparse import csr_array

    return csr_array(graph.layout.rows[::-1], shape=(graph.node_count,) * 2)


def with_rows(graph: Graph, rows: Rows) -> Graph:
    """A graph with the same nodes, in the same rows, and other arcs."""
    other = copy(graph)
    store_rows(other, graph.layout.order, rows)
    keep_like(graph, other)
    return other
