"""Searching the periods of a coupled family, or its single graphs, each by itself."""

from itertools import pairwise

import numpy as np

from covns_islands.base.threads import current_pool
from covns_islands.kernels.descent import QUICK_LOUVAIN
from covns_islands.kernels.labels import renumber
from covns_islands.kernels.network import Labels, Network, node_count
from covns_islands.kernels.null import OneTerm
from covns_islands.kernels.periods import pooled_null
from covns_islands.kernels.random import new_streams
from covns_islands.model.passes import links_within
from covns_islands.search.context import SearchContext
from covns_islands.search.coupled.copies import Copies
from covns_islands.search.coupled.damping import damped, evenness
from covns_islands.search.coupled.noise import annealed_if_noisy, beats_noise
from covns_islands.search.multilevel import Multilevel


class Periods:
    """The family's `network` in which a node's copies in each period are one node."""

    def __init__(self, context: SearchContext, copies: Copies, length: int, offset: int) -> None:
        self._context, self._parameters, self._copies = context, context.parameters, copies
        periods = copies.periods(length, offset)
        self.node_of_copy = context.intersection(copies.nodes, periods)
        self.network = context.contract(context.network, self.node_of_copy)
        self._periods = self.by_node(periods)

    @property
    def repeat_arcs(self) -> bool:
        """Whether the graphs share so many arcs that the periods have few links."""
        most_links = self._parameters.repeating_links * len(self._context.network.neighbours)
        return len(self.network.neighbours) <= most_links

    def by_node(self, values: Labels) -> Labels:
        """From a value for each copy, which must not vary within a node, to one for each node."""
        by_node = np.empty(node_count(self.network), np.uint32)
        by_node[self.node_of_copy] = values
        return by_node

    def communities(self) -> Labels:
        """Search each period alone, and then join the periods' communities along the ties.

        Those are first cut by where their nodes are in the periods before and after. Otherwise two
        communities that one period has merged in error would be merged for all time.
        """
        context, groups = self._context, self._searched_apart()
        ties = self.node_of_copy.take(self._copies.pairs)
        earlier, later = ties[ties[:, 0] != ties[:, 1]].T
        before, after = groups.copy(), groups.copy()
        before[later], after[earlier] = groups.take(earlier), groups.take(later)
        groups = context.intersection(context.intersection(groups, before), after)
        return context.from_groups(_finer(context, self.network), groups, QUICK_LOUVAIN)

    def _searched_apart(self) -> Labels:
        """If damped weights show only noise, the communities may lie in the full weights."""
        context, periods = self._context, self._periods
        apart = without_ties(context, self._copies, self.network, periods)
        may_damp = not (self._copies.are_constrained or self.repeat_arcs)
        if may_damp and evenness(apart) < self._parameters.least_evenness:
            context.work += len(apart.neighbours)
            roots = damped(apart, periods, context.problem.objective)
            labels = annealed_if_noisy(context, roots, searched_in_batches(context, roots, periods))
            if beats_noise(roots, labels):
                return labels
        return annealed_if_noisy(context, apart, searched_in_batches(context, apart, periods))


def graph_communities(context: SearchContext, copies: Copies) -> Labels:
    """The communities that each graph has by itself."""
    graphs = copies.periods(length=1, offset=0)
    apart = without_ties(context, copies, context.network, graphs)
    return searched_in_batches(context, apart, graphs)


def without_ties(
    context: SearchContext, copies: Copies, network: Network, periods: Labels
) -> Network:
    """The periods with no links between them. Without constraints, they can share one term."""
    context.work += len(network.neighbours) // 2
    if copies.are_constrained:
        return Network(*links_within(network, periods), network.null.scaled(1.0, 0.0))
    null = pooled_null(network.null, periods, int(periods.max(initial=0)) + 1)
    return Network(*links_within(network, periods), null)


def searched_in_batches(search: Multilevel, apart: Network, periods: Labels) -> Labels:
    """A quick search of periods that no link joins, at a raised resolution.

    A batch of periods fits the processor's cache where the whole family would not, and threads can
    take a batch each.
    """
    parameters, apart = search.parameters, _finer(search, apart)
    batches = _batches(apart, periods, parameters.batch_links)
    if len(batches) < 2 or not isinstance(apart.null, OneTerm):
        return search.from_singletons(apart, QUICK_LOUVAIN)
    labels, streams = np.empty_like(periods), new_streams(search.stream, len(batches))

    def descend(at: int) -> int:
        first, last = batches[at]
        batch = _between(apart, first, last)
        is_large = search.is_parallel(batch) and len(batch.neighbours) >= parameters.large_arcs
        batch_search = Multilevel(streams[at], parameters, parallel=is_large)
        labels[first:last] = batch_search.from_singletons(batch, QUICK_LOUVAIN) + np.uint32(first)
        return batch_search.work

    search.work += sum(current_pool().map(descend, range(len(batches))))
    renumber(labels)
    return labels


def _batches(network: Network, periods: Labels, links: int) -> list[tuple[int, int]]:
    """Ranges of nodes that hold whole periods, with about this many links if a period has fewer."""
    # The periods ascend, but for the nodes that are alone in one. Those have no links to cut.
    ascending = np.minimum.accumulate(periods[::-1])[::-1]
    starts = np.flatnonzero(ascending[1:] != ascending[:-1]) + 1
    numbers = network.offsets.take(starts).astype(np.int64) // links
    cuts = starts[np.diff(numbers, prepend=0) > 0]
    return list(pairwise([0, *cuts.tolist(), node_count(network)]))


def _between(network: Network, first: int, last: int) -> Network:
    """The nodes from `first` up to `last`, which have no links to others, numbered from 0."""
    assert isinstance(network.null, OneTerm)
    offsets = network.offsets[first : last + 1]
    links = slice(offsets[0], offsets[-1])
    null = network.null._replace(strengths=network.null.strengths[first:last])
    neighbours = network.neighbours[links] - np.uint32(first)
    return Network(offsets - offsets[0], neighbours, network.weights[links], null)


def _finer(search: Multilevel, network: Network) -> Network:
    return network._replace(null=network.null.scaled(search.parameters.start_resolution, 1.0))
