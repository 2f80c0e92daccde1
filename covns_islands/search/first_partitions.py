"""Partitions found from nothing: the start of every search, and new members of a subpopulation."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.descent import LEIDEN_FROM_OPTIMUM, LOUVAIN
from covns_islands.kernels.network import Labels, node_count
from covns_islands.model.objectives import CPM
from covns_islands.model.passes import node_temperatures, partition_value
from covns_islands.model.problem import Problem
from covns_islands.search.context import SearchContext
from covns_islands.search.coupled.noise import beats_noise
from covns_islands.search.coupled.steps import CoupledSteps


def has_full_communities(problem: Problem) -> bool:
    """Under cpm or a size limit, full communities block most single moves, and annealing pays."""
    return problem.max_size is not None or problem.objective == CPM.name


class FirstPartitions:
    def __init__(self, context: SearchContext) -> None:
        self._context, self._parameters, ties = context, context.parameters, context.problem.ties
        self.coupled = None if ties is None else CoupledSteps(context, ties)

    def fast_search(self) -> Iterator[Labels]:
        """All that the effort "fast" does. It yields a better partition after each step."""
        context, parameters = self._context, self._parameters
        if (start := context.warm_start()) is not None:
            yield self._improved(start)
            return
        partitions: list[Labels] = []
        for labels in self._descents() if self.coupled is None else self.coupled.fast_search():
            partitions = [*partitions[-1:], labels]
            yield labels
        schedule = np.linspace(*parameters.start_temperatures, parameters.start_sweeps)
        for _ in range(annealings := self._annealings_after(partitions[0], labels)):
            annealed = self._annealed(labels, schedule)
            if (gain := context.quality(annealed) - context.quality(labels)) > 0:
                yield (labels := annealed)
            if gain < parameters.least_gain:
                break
        may_be_weak = annealings > 0 if context.is_large else parameters.long_annealing_if_small
        if (
            may_be_weak
            and self.coupled is None
            and not beats_noise(context.network, labels, parameters.noise_factor)
        ):
            schedule = np.linspace(*parameters.long_temperatures, parameters.long_sweeps)
            yield max(labels, self._annealed(labels, schedule), key=context.quality)

    def rough(self) -> Labels:
        """A quick partition, as Louvain finds it."""
        if self.coupled is None:
            return self._context.from_singletons(self._context.network)
        return self.coupled.rough()

    def thorough(self) -> Labels:
        """A rough partition, improved as Leiden would."""
        if self.coupled is None:
            return self._context.descend(self._context.network, self.rough(), LEIDEN_FROM_OPTIMUM)
        *_, labels = self.coupled.improvements(self.rough())
        return labels

    def _annealed(self, labels: Labels, schedule: NDArray[np.float64]) -> Labels:
        context, network = self._context, self._context.network
        annealed = context.anneal(network, labels, node_temperatures(network), schedule)
        return context.descend(network, annealed, LOUVAIN)

    def _annealings_after(self, before: Labels, after: Labels) -> int:
        """How many annealings may pay, given the last two partitions of the descents."""
        context, parameters = self._context, self._parameters
        is_full = has_full_communities(context.problem)
        if not context.is_large:
            return 1 if is_full else 0
        if self.coupled is not None and not is_full:
            return 0  # It has been annealed already.
        quality = context.quality(after)
        least_gain = max(parameters.noisy_gain * quality**3, parameters.least_gain)
        return parameters.start_annealings if quality - context.quality(before) > least_gain else 0

    def _descents(self) -> Iterator[Labels]:
        """Louvain's descent and then Leiden's, on a coarser network if the degree is low."""
        context, parameters, network = self._context, self._parameters, self._context.network
        has_low_degree = len(network.neighbours) < parameters.low_degree * node_count(network)
        if context.is_large and has_low_degree:
            coarse, levels = context.coarsened(network, np.zeros_like(context.singletons()), 2)
            labels = context.from_singletons(coarse)
            contracted = (int(network.weights.sum()) - int(coarse.weights.sum())) / 2
            value = partition_value(coarse, labels) + contracted + context.model.constant
            if value >= parameters.clear_quality * context.model.total:
                labels = context.descend(coarse, labels, LEIDEN_FROM_OPTIMUM)
                del coarse
                yield context.connected(context.projected(labels, levels))
                return
            rough = context.projected(labels, levels)
        else:
            rough = context.descend(network, context.singletons(), LOUVAIN)
        yield rough
        yield context.descend(network, rough, LEIDEN_FROM_OPTIMUM)

    def _improved(self, start: Labels) -> Labels:
        """A descent from a warm start, or the start itself if that is allowed and scores higher.

        Parallel moves can lose a little, and a descent can change the number of communities.
        """
        context, problem = self._context, self._context.problem
        descended = context.descend(context.network, start)
        is_allowed = problem.max_size is None and problem.fixed is None
        if problem.communities or (is_allowed and context.is_large):
            return max(map(context.scored, (descended, start)), key=attrgetter("score")).labels
        return descended
