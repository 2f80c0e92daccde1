"""The search context: one problem's network, with one random stream and one count of work."""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from covns_islands.kernels.network import Labels, Network, node_count, scan_work
from covns_islands.kernels.random import new_stream
from covns_islands.model import passes
from covns_islands.model.building import Model, build
from covns_islands.model.problem import Problem, with_singletons
from covns_islands.search.multilevel import CALL_WORK, Multilevel
from covns_islands.search.parameters import DEFAULTS, SearchParameters

# Scores that differ by less are equal but for rounding.
SAME_SCORE = 1e-13
# The penalty for each community too many or too few. It is more than any two qualities differ by.
_COUNT_PENALTY = 4.0
_HASH_MULTIPLIER = np.uint32(0x9E3779B1)


class Solution(NamedTuple):
    """A partition of the whole network, which is never changed in place, and its score."""

    labels: Labels
    score: float


NO_SOLUTION = Solution(np.empty(0, np.uint32), -np.inf)


class SearchContext(Multilevel):
    """The network is built on first use, so that building counts as part of the search's time."""

    def __init__(
        self,
        problem: Problem,
        seed: np.random.SeedSequence,
        parameters: SearchParameters = DEFAULTS,
    ) -> None:
        self.problem, self.is_large = problem, problem.arcs >= parameters.large_arcs
        super().__init__(new_stream(seed), parameters, self.is_large)
        self._model: Model | None = None
        self._last_qualities: list[tuple[Labels, float]] = []
        self._last_connected: Labels | None = None

    @property
    def model(self) -> Model:
        # Not a cached_property: in Python 3.11 its lock would let only one island build at a time.
        if self._model is None:
            self._model = build(self.problem)
        return self._model

    @property
    def network(self) -> Network:
        return self.model.network

    @property
    def pass_work(self) -> int:
        """The work of one pass over the whole network."""
        return scan_work(self.network) + CALL_WORK

    @cached_property
    def singleton_quality(self) -> float:
        """With every node alone. It is near 0, unless there are loops or the resolution is high."""
        return self.quality(self.singletons())

    def singletons(self) -> Labels:
        return np.arange(node_count(self.network), dtype=np.uint32)

    def warm_start(self) -> Labels | None:
        initial = self.problem.initial
        if initial is None or self.model.node_of_copy is None:
            return initial
        return with_singletons(self.model.by_node(initial))

    def quality(self, labels: Labels) -> float:
        """Labels are never changed in place, so the last three qualities are remembered."""
        for known, quality in self._last_qualities:
            if known is labels:
                return quality
        quality = (
            passes.partition_value(self.network, labels) + self.model.constant
        ) / self.model.total
        self._last_qualities = [(labels, quality), *self._last_qualities[:2]]
        return quality

    def scored(self, labels: Labels) -> Solution:
        """The score is the quality, less a penalty if the problem wants another community count."""
        self.work += self.pass_work // 3
        if self.problem.communities is None:
            return Solution(labels, self.quality(labels))
        labels = self.connected(labels)
        miss = abs(int(np.count_nonzero(np.bincount(labels))) - self.problem.communities)
        return Solution(labels, self.quality(labels) - _COUNT_PENALTY * miss)

    def common_groups(self, first: Labels, others: list[Labels]) -> Labels:
        """The connected groups of nodes that are together in all these partitions.

        The labels of the others are hashed into one, so that any number of them takes one pass.
        """
        hashed = reduce(lambda a, b: a * _HASH_MULTIPLIER + b, others)
        return self.overlay(self.network, first, hashed)

    def connected(self, labels: Labels) -> Labels:
        """Split each community into its connected parts, unless that lowers the quality.

        It can only do so if the null model attracts, as negative weights and unordered ties do.
        """
        if labels is self._last_connected:
            # The work must not depend on what is remembered, which a checkpoint does not hold.
            self.work += self.pass_work // 2
            return labels
        parts = self.overlay(self.network, labels, labels)
        if np.array_equal(parts, labels):
            parts = labels  # The same object, whose quality may be remembered.
        elif self.network.null.attracts() and self.quality(parts) < self.quality(labels):
            return labels
        self._last_connected = parts
        return parts
