"""The ties of a coupled family: the interlayer edges between a node's copies (Mucha et al. 2010).

A *copy* is a node as it appears in one graph. Copies are numbered graph after graph, and within a
graph in the order of its stored rows.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.uint32]


class Ties(NamedTuple):
    """A tie adds its weight to the joint objective if its two copies are in one community.

    Attributes
    ----------
    nodes
        For each copy, the number of its node.
    pairs, weights
        The ties that are listed one by one: a row of two copies, and a weight, for each.
    cliques, clique_weight
        For each copy a number, such that all copies with the same number are tied to one another.
        To list those ties would take quadratic memory. None if there are no such ties.
    """

    nodes: Numbers
    pairs: Numbers
    weights: NDArray[np.float64]
    cliques: Numbers | None = None
    clique_weight: float = 0.0

    @property
    def total(self) -> float:
        """The weight of all ties."""
        in_cliques = 0 if self.cliques is None else _pairs_among(np.bincount(self.cliques))
        return float(self.weights.sum()) + self.clique_weight * in_cliques

    def times(self, factor: float) -> "Ties":
        return self._replace(
            weights=factor * self.weights, clique_weight=factor * self.clique_weight
        )

    def at_most(self, weight: float) -> "Ties":
        clique_weight = min(self.clique_weight, weight)
        return self._replace(weights=np.minimum(self.weights, weight), clique_weight=clique_weight)

    def kept(self, labels: NDArray[np.integer]) -> float:
        """The weight of the ties whose two copies have the same label."""
        weight = float(self.weights[np.equal(*labels[self.pairs.T])].sum())
        if self.cliques is None:
            return weight
        sizes = np.unique(self.cliques.astype(np.int64) << 32 | labels, return_counts=True)[1]
        return weight + self.clique_weight * _pairs_among(sizes)

    def weakest(self) -> NDArray[np.float64]:
        """For each node, the weight of its lightest tie."""
        heaviest = self.weights.max(initial=0) if self.cliques is None else self.clique_weight
        weakest = np.full(len(np.bincount(self.nodes)), heaviest, np.float64)
        lighter = self.weights < heaviest
        np.minimum.at(weakest, self.nodes[self.pairs[lighter, 0]], self.weights[lighter])
        return weakest


def layers_in_time(
    nodes: Numbers, layers: NDArray[np.intp], times: NDArray[np.intp], weight: float
) -> Ties:
    """Tie each copy to its node's next copy in the same layer, and to all others at the same time.

    Copies of a node that no chain of such ties joins count as different nodes.
    """
    from scipy.sparse import coo_array, csgraph

    pairs = consecutive_pairs(layers.astype(np.int64) << 32 | nodes)
    cliques = np.unique(times.astype(np.int64) << 32 | nodes, return_inverse=True)[1]
    joined = coo_array((np.ones(len(pairs)), tuple(cliques[pairs.T])), (len(nodes),) * 2)
    parts = csgraph.connected_components(joined, directed=False)[1][cliques].astype(np.uint32)
    return Ties(parts, pairs, np.full(len(pairs), weight), cliques.astype(np.uint32), weight)


def consecutive_pairs(groups: NDArray[np.integer]) -> Numbers:
    """A row for each copy and the next copy that has the same number in `groups`."""
    return next(_pairs_by_distance(groups))


def all_pairs(groups: NDArray[np.integer]) -> Numbers:
    """A row for every two copies that have the same number in `groups`."""
    return np.concatenate(list(_pairs_by_distance(groups)))


def _pairs_by_distance(groups: NDArray[np.integer]) -> Iterator[Numbers]:
    """Each copy with the next in its group, then each with the next but one, and so on."""
    groups = groups.astype(np.min_scalar_type(groups.max(initial=0)))  # Narrow keys sort faster.
    by_group = groups.argsort(kind="stable").astype(np.uint32)
    in_order = groups.take(by_group)
    for distance in count(1):
        same = in_order[:-distance] == in_order[distance:]
        yield np.column_stack([by_group[:-distance][same], by_group[distance:][same]])
        if not same.any():
            return


def _pairs_among(sizes: NDArray[np.integer]) -> int:
    return int(sizes @ (sizes - 1) // 2)
