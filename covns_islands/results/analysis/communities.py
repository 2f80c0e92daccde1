"""One graph's communities: their sizes, weights and leaders, their flows, and the nodes' roles.

Everything is a sum over arcs, in linear time and memory. An undirected edge is two arcs.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph, arc_list
from covns_islands.model.matching import Integers
from covns_islands.model.objectives import Objective, Strengths

Floats = NDArray[np.float64]


class Profile(NamedTuple):
    """One community. A node's strength is the sum of |weight| over its arcs, in and out.

    community: its id. nodes: how many it has.
    weight: its share of the graph's total strength.
    inside: the share of its own strength that stays within it.
    quality: its term of the objective; the terms of all communities sum to the task's quality.
    stability: the mean stability of its nodes, or NaN if that was not measured.
    """

    community: int
    nodes: int
    weight: float
    inside: float
    quality: float
    stability: float


class Communities:
    """`ids` gives each node's community. An array by community follows the order of `distinct`."""

    def __init__(self, graph: Graph, ids: Integers) -> None:
        self.graph, self.ids = graph, ids

    @cached_property
    def distinct(self) -> Integers:
        """The communities' ids, rising."""
        return np.unique(self.ids)

    @cached_property
    def labels(self) -> Integers:
        """Each node's community, as a position in `distinct`."""
        return self.distinct.searchsorted(self.ids).astype(np.int32)

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.labels)

    @cached_property
    def strengths(self) -> Floats:
        """Each node's positive weight, out plus in. It makes a leader, and enemies do not."""
        sources, targets, weights = arc_list(self.graph)
        positive = np.maximum(weights, 0)
        return self._by_node(sources, positive) + self._by_node(targets, positive)

    def largest(self, most: int) -> Integers:
        """The labels of the `most` largest communities, largest first."""
        return np.argsort(-self.sizes, kind="stable")[:most]

    def leaders(self, most: int) -> dict[int, list[int]]:
        """By id, the positions of the community's `most` strongest nodes."""
        order, starts = np.lexsort((-self.strengths, self.labels)), self.sizes.cumsum() - self.sizes
        ends = starts + np.minimum(self.sizes, most)
        spans = zip(self.distinct.tolist(), starts.tolist(), ends.tolist(), strict=True)
        return {community: order[start:end].tolist() for community, start, end in spans}

    def means(self, values: NDArray[Any]) -> Floats:
        """By community, the mean of its nodes' values."""
        return self._by_community(self.labels, values) / self.sizes

    def weights(self, *, absolute: bool = False) -> dict[str, Floats]:
        """By community, the weight of the arcs within it, out of it and into it."""
        sources, targets, weights = arc_list(self.graph)
        tails, heads = self.labels[sources], self.labels[targets]
        weights = np.abs(weights) if absolute else weights
        crossing = np.where(tails == heads, 0, weights)
        return {
            "inside": self._by_community(tails, weights - crossing),
            "leaving": self._by_community(tails, crossing),
            "entering": self._by_community(heads, crossing),
        }

    def flows(self) -> Any:
        """The weight from each community to each, as a scipy matrix in coordinate form.

        It has an entry for each pair with an arc, even if their weights cancel, sorted by row.
        """
        sources, targets, weights = arc_list(self.graph)
        return self._summed(weights, self.labels[sources], self.labels[targets])

    def roles(self, signed: bool) -> dict[str, Floats]:
        """For each node, the measures of Guimerà and Amaral, which docs/findings.md defines.

        If `signed`, negative weights get a participation of their own. Rubinov and Sporns keep the
        signs apart, since a node with enemies everywhere is no bridge.
        """
        sources, targets, weights = arc_list(self.graph)
        # Each arc counts at both its ends.
        nodes, neighbours = np.concatenate([sources, targets]), np.concatenate([targets, sources])
        weights, communities = np.concatenate([weights, weights]), self.labels[neighbours]

        def participation(magnitudes: Floats) -> Floats:
            parts = self._summed(magnitudes, nodes, communities)
            totals = self._by_node(parts.row, parts.data)
            shares = parts.data / np.where(totals > 0, totals, 1)[parts.row]
            return self._by_node(parts.row, shares * (1 - shares))

        roles = {
            "strength": self._by_node(nodes, weights),
            "participation": participation(np.maximum(weights, 0)),
        }
        if signed:
            roles["negative_participation"] = participation(np.maximum(-weights, 0))
        is_inside = self.labels[nodes] == communities
        roles["within_z"] = self._z_scores(self._by_node(nodes[is_inside], weights[is_inside]))
        return roles

    def profiles(
        self, objective: Objective, resolution: float, stability: NDArray[Any], most: int
    ) -> list[Profile]:
        """Of the `most` largest communities, largest first."""
        sources, targets, weights = arc_list(self.graph)
        total = np.abs(weights).sum() or 1.0
        signs = np.maximum(weights / total, 0), np.maximum(-weights / total, 0)
        sums = (self._by_node(ends, part) for part in signs for ends in (sources, targets))
        null = objective.null(Strengths(*sums), 1 / total)
        expected = -null.self_pairs * self.sizes / max(len(self.ids), 1)
        for outs, ins, penalty in null.terms:
            expected += penalty * np.bincount(self.labels, outs) * np.bincount(self.labels, ins)
        inside, leaving, entering = self.weights(absolute=True).values()
        strength = inside + (leaving + entering) / 2
        columns = (
            self.distinct,
            self.sizes,
            strength / total,
            inside / np.where(strength, strength, np.nan),
            self.weights()["inside"] / total - resolution * expected,
            self.means(stability),
        )
        return list(map(Profile, *(column[self.largest(most)].tolist() for column in columns)))

    def _z_scores(self, values: Floats) -> Floats:
        """Of each node's value, among those of its community."""
        # In units of the community's mean magnitude, so that no square overflows or vanishes.
        unit = self.means(np.abs(values))[self.labels]
        scaled = values / np.where(unit > 0, unit, 1)
        excess = scaled - self.means(scaled)[self.labels]
        deviation = np.sqrt(self.means(excess**2))[self.labels]
        # A smaller deviation is the rounding of equal sums.
        return np.divide(excess, deviation, out=np.zeros(len(values)), where=deviation > 1e-12)

    def _by_node(self, nodes: Integers, values: NDArray[Any]) -> Floats:
        # bincount gives integers if there are no values.
        return np.bincount(nodes, values, len(self.ids)).astype(float, copy=False)

    def _by_community(self, labels: Integers, values: NDArray[Any]) -> Floats:
        return np.bincount(labels, values, len(self.distinct)).astype(float, copy=False)

    def _summed(self, values: Floats, rows: Integers, columns: Integers) -> Any:
        from scipy import sparse

        return sparse.csr_array((values, (rows, columns)), (len(self.ids) + 1,) * 2).tocoo()
