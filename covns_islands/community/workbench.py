"""The kernels of covns-plus applied to one problem, with one random stream and one work count."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.community.problem import Problem
from covns_islands.kernels import annealing, contraction, descent, neighbourhoods, recombination
from covns_islands.kernels.labels import overlay
from covns_islands.kernels.network import Labels, Network, build, scan_work, value
from covns_islands.kernels.random import draw, new_stream

# A call from Python takes about as long as scanning this many arcs.
_CALL_WORK = 3000


class Solution(NamedTuple):
    """A partition of the whole graph, which is never changed in place, and its Q."""

    labels: Labels
    score: float


class Workbench:
    """Building the network is part of the search, so it waits for first use."""

    def __init__(self, problem: Problem, seed: np.random.SeedSequence) -> None:
        self.problem = problem
        self.stream = new_stream(seed)
        self.work = 0

    @cached_property
    def _built(self) -> tuple[Network, float, float]:
        problem = self.problem
        return build(*problem.rows, problem.total_weight, problem.directed, problem.resolution)

    @property
    def network(self) -> Network:
        return self._built[0]

    @property
    def scan(self) -> int:
        """The work of one pass over the whole graph."""
        return scan_work(self.network) + _CALL_WORK

    @cached_property
    def trivial_score(self) -> float:
        """The Q of every node alone: near 0, unless there are loops or the resolution is high."""
        network, total, loops = self._built
        return (loops - network.penalty * float((network.outs * network.ins).sum())) / total

    def uniform(self) -> float:
        return draw(self.stream)

    def scored(self, labels: Labels) -> Solution:
        network, total, loops = self._built
        self.work += self.scan // 3
        return Solution(labels, (value(network, labels) + loops) / total)

    def rough_descent(self) -> Labels:
        """A rough descent from every node alone."""
        alone = np.arange(len(self.problem.order), dtype=np.uint32)
        return self.descend(self.network, alone, descent.ROUGH)

    def double_descent(self) -> Labels:
        """A rough descent, and a thorough one from there."""
        return self.descend(self.network, self.rough_descent(), descent.SETTLED)

    def opening(self) -> Labels:
        """All that effort "fast" does: descend from the warm start, or from nothing."""
        initial = self.problem.initial
        return self.double_descent() if initial is None else self.descend(self.network, initial)

    def descend(
        self, network: Network, labels: Labels, style: np.int64 = descent.THOROUGH
    ) -> Labels:
        labels, _, work = descent.descend(network, labels, self.stream, style)
        self.work += work + _CALL_WORK
        return labels

    def recombine(self, network: Network, first: Labels, second: Labels) -> Labels:
        labels, _, work = recombination.recombine(network, first, second, self.stream)
        self.work += work + _CALL_WORK
        return labels

    def anneal(
        self,
        network: Network,
        scales: NDArray[np.float64],
        labels: Labels,
        heats: tuple[float, float],
        sweeps: int,
    ) -> None:
        self.work += annealing.anneal(network, labels, self.stream, scales, *heats, sweeps)
        self.work += _CALL_WORK

    def search_neighbourhoods(self, labels: Labels, work: int) -> Labels:
        labels = labels.copy()
        self.work += neighbourhoods.search(self.network, labels, self.stream, work)[1] + _CALL_WORK
        return labels

    def overlay(self, first: Labels, second: Labels) -> Labels:
        """The connected groups on which two partitions agree."""
        self.work += self.scan // 2
        return overlay(self.network, first, second)[0]

    def contract(self, groups: Labels, labels: Labels) -> tuple[Network, Labels]:
        """The network of the groups, and `labels` as a partition of it."""
        count = int(groups.max(initial=0)) + bool(len(groups))
        self.work += self.scan
        return (
            contraction.contract(self.network, groups, count),
            contraction.labels_of_groups(labels, groups, count),
        )
