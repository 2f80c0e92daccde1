"""The first partitions of a coupled family, and the ways in which its copies move together.

A descent from single copies would join each node's copies before any community had formed. So the
search starts from the communities of short periods, and then regroups what those have hidden.
"""

from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.contraction import labels_of_groups
from covns_islands.kernels.descent import LEIDEN, LOCAL_MOVING, QUICK_LEIDEN
from covns_islands.kernels.labels import looked_up
from covns_islands.kernels.network import Labels, Network, node_count
from covns_islands.model.passes import node_temperatures
from covns_islands.model.ties import Ties
from covns_islands.search.context import SearchContext
from covns_islands.search.coupled.chains import with_chains_moved
from covns_islands.search.coupled.copies import Copies
from covns_islands.search.coupled.periods import Periods, graph_communities


class CoupledSteps:
    def __init__(self, context: SearchContext, ties: Ties) -> None:
        self._context, self._parameters = context, context.parameters
        self._copies = Copies(context, ties)

    def fast_search(self) -> Iterator[Labels]:
        """A first partition, and then better ones."""
        length = self._parameters.period if self._copies.are_ordered else self._copies.graphs
        labels = self._from_periods(length, offset=0)
        yield labels
        yield from self.improvements(labels)

    def rough(self) -> Labels:
        """A quick partition, from periods of a random length and offset."""
        length = round(self._copies.graphs ** self._context.uniform())
        return self._from_periods(length, offset=int(length * self._context.uniform()))

    def improvements(self, labels: Labels) -> Iterator[Labels]:
        """Try one grouping of the copies after another, until one gains little.

        The network of the groups is searched from nothing, and the outcome is recombined with the
        partition so far. So no grouping can lose.
        """
        context, network, parameters = self._context, self._context.network, self._parameters
        least_gain = parameters.regrouping_gain * context.problem.arc_share
        groupings = [self._graph_communities] + [self._reannealed] * parameters.start_annealings
        if self._copies.are_ordered:
            labels = self._with_events_timed(labels)
        for grouping in groupings:
            before = context.quality(labels)
            regrouped = context.from_groups(network, grouping(labels), LEIDEN)
            labels = self.with_copies_moved(context.recombine(network, labels, regrouped))
            yield labels
            if context.quality(labels) - before < least_gain:
                return

    def with_copies_moved(self, labels: Labels) -> Labels:
        """Move each node's copies together along its ordered ties, or else move them one by one."""
        if len(self._copies.pairs):
            return with_chains_moved(self._context, self._copies, labels)
        return self._context.descend(self._context.network, labels, LOCAL_MOVING)

    def _from_periods(self, length: int, offset: int) -> Labels:
        """The communities of the periods, in which a node's copies have moved as one.

        A short annealing then parts the copies. If the graphs repeat their arcs, few copies will
        want to part, and it pays more to move whole spells and then single copies.
        """
        context, periods = self._context, Periods(self._context, self._copies, length, offset)
        labels = periods.communities()
        if not (self._copies.are_ordered and periods.repeat_arcs):
            return self._annealed(looked_up(labels, periods.node_of_copy))
        spells = context.intersection(periods.by_node(self._copies.nodes), labels)
        labels = context.descend(*self._contracted(periods.network, spells, labels))
        labels = labels.take(spells).take(periods.node_of_copy)
        return context.descend(context.network, labels, LOCAL_MOVING)

    def _with_events_timed(self, labels: Labels) -> Labels:
        """Let each merge and split move from the end of a period to the graph in which it happens.

        For that, each graph's communities are cut by where their nodes are one period earlier and
        later, and the parts are regrouped.
        """
        context, copies = self._context, self._copies
        one_period_away = copies.along_chains(self._parameters.period)
        cuts = [looked_up(labels, others) for others in one_period_away]
        parts = reduce(context.intersection, [labels, *cuts], copies.layers)
        network, labels = self._contracted(context.network, parts, labels)
        regrouped = context.from_singletons(network, QUICK_LEIDEN)
        return context.recombine(network, labels, regrouped).take(parts)

    def _contracted(
        self, network: Network, groups: Labels, labels: Labels
    ) -> tuple[Network, Labels]:
        """The network of groups that lie within communities, and the groups' labels."""
        contracted = self._context.contract(network, groups)
        return contracted, labels_of_groups(labels, groups, node_count(contracted))

    def _graph_communities(self, _: Labels) -> Labels:
        """Each graph's own communities, which show the changes that are too quick for a period."""
        return graph_communities(self._context, self._copies)

    def _reannealed(self, labels: Labels) -> Labels:
        return self._context.descend(self._context.network, self._annealed(labels))

    def _annealed(self, labels: Labels) -> Labels:
        context, parameters = self._context, self._parameters
        schedule = np.linspace(*parameters.coupled_temperatures, parameters.start_sweeps)
        return context.anneal(context.network, labels, self._temperatures, schedule)

    @cached_property
    def _temperatures(self) -> NDArray[np.float64]:
        return node_temperatures(self._context.network)
