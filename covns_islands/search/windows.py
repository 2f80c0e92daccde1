"""Searching a coupled family in stretches of time that know nothing of one another.

A stretch is a *window* of a few graphs, in which a node's copies move as one, or a single graph.
"""

from typing import NamedTuple

import numpy as np

from covns_islands.kernels.network import Labels, Network, node_count
from covns_islands.kernels.windows import links_within, pooled_null
from covns_islands.model.passes import partition_value
from covns_islands.search.context import SearchContext
from covns_islands.search.copies import Copies
from covns_islands.search.damping import damped, evenness
from covns_islands.search.faint import (
    annealed_if_faint,
    beats_noise,
    may_hide_communities,
    noise_level,
)
from covns_islands.search.multilevel import cut_out
from covns_islands.search.separately import searched_separately


class Contracted(NamedTuple):
    """A network of groups, the group of each node before contraction, and the groups' labels."""

    network: Network
    groups: Labels
    labels: Labels

    @property
    def expanded(self) -> Labels:
        """The labels for the nodes before contraction."""
        return self.labels.take(self.groups)


class Windows:
    def __init__(self, context: SearchContext, copies: Copies) -> None:
        self._context, self._parameters, self._copies = context, context.parameters, copies
        self._may_be_faint = may_hide_communities(context.problem, context.parameters)

    def searched(self, length: int, offset: int, faint_level: float = 0.0) -> Contracted:
        """Search each window alone, with a node's copies in it as one. Then join the windows."""
        context, network = self._context, self._context.network
        groups, windows = context.singletons(), self._copies.windows(length, offset)
        if length > 1:
            groups = context.intersection(self._copies.nodes, windows)
            network = context.contract(network, groups)
            windows = by_group(windows, groups, network)
        apart = self.apart(network, windows)
        if length > 1 and self._needs_damping(network, apart):
            found = self._descended_with_damping(apart, windows, faint_level)
        else:
            found = self._descended(apart, faint_level)
        del apart
        joined = context.from_singletons(context.contract(self._finer(network), found)).take(found)
        return Contracted(network, groups, joined)

    def graphs_alone(self, labels: Labels) -> Labels | None:
        """Each graph's own communities, or None if the graphs are too faint to show them.

        Graphs that end below the noise level cannot add to `labels` that change slowly. Otherwise,
        large ones are annealed, unless `labels` has found their communities already, or a trial on
        one of them shows that it would not pay.
        """
        context, layers = self._context, self._copies.layers
        apart = self.apart(context.network, layers)
        alone = searched_separately(context, self._finer(apart), layers)
        is_slow = self._copies.change_slowly(labels)
        if not (is_slow or self._may_be_faint) or beats_noise(apart, alone):
            return alone
        if is_slow:
            return None
        own = context.intersection(layers, labels)
        if beats_noise(apart, own) or not self._annealing_beats(apart, own):
            return None
        return annealed_if_faint(context, apart, alone, self._parameters.faint_levels[1])

    def apart(self, network: Network, windows: Labels) -> Network:
        """The windows with no links between them.

        Without constraints, they can all share one term of the null model.
        """
        self._context.work += len(network.neighbours) // 2
        if self._copies.are_constrained:
            return Network(*links_within(network, windows), network.null.scaled(1.0, 0.0))
        null = pooled_null(network.null, windows, int(windows.max(initial=0)) + 1)
        return Network(*links_within(network, windows), null)

    def repeat_arcs(self, windows: Network) -> bool:
        """Whether the graphs share so many arcs that their windows have few links."""
        most_links = self._parameters.small_windows * len(self._context.network.neighbours)
        return len(windows.neighbours) <= most_links

    def _needs_damping(self, windows: Network, apart: Network) -> bool:
        """Whether the windows' arcs are mostly new in each graph, and of uneven weight."""
        if self._copies.are_constrained or self.repeat_arcs(windows):
            return False
        return evenness(apart) < self._parameters.least_evenness

    def _descended_with_damping(
        self, apart: Network, windows: Labels, faint_level: float
    ) -> Labels:
        """If the damped windows show only noise, their communities may lie in the full weights."""
        self._context.work += len(apart.neighbours)
        gentle = damped(apart, windows, self._context.problem.objective)
        found = self._descended(gentle, faint_level)
        return found if beats_noise(gentle, found) else self._descended(apart, faint_level)

    def _descended(self, apart: Network, faint_level: float) -> Labels:
        """Windows from single nodes. Large ones that end below `faint_level` are also annealed."""
        found = self._context.from_singletons(self._finer(apart))
        if faint_level and self._may_be_faint:
            return annealed_if_faint(self._context, apart, found, faint_level)
        return found

    def _annealing_beats(self, apart: Network, labels: Labels) -> bool:
        """Whether a search with annealing fits the largest graph better than `labels` does.

        It must also reach half the noise level, which a graph with no parts, like a star, cannot.
        """
        context = self._context
        largest = np.argmax([len(layer.rows.weights) for layer in context.problem.layers])
        nodes = np.flatnonzero(self._copies.layers == largest).astype(np.uint32)
        graph, ours, work = cut_out(apart, labels, nodes)
        context.work += work
        found = self._descended(graph, self._parameters.faint_levels[1])
        return partition_value(graph, found) > max(
            partition_value(graph, ours), noise_level(graph) / 2
        )

    def _finer(self, network: Network) -> Network:
        return network._replace(null=network.null.scaled(self._parameters.start_resolution, 1.0))


def by_group(values: Labels, groups: Labels, contracted: Network) -> Labels:
    """From a value for each node, which is the same throughout a group, to one for each group."""
    of_groups = np.empty(node_count(contracted), np.uint32)
    of_groups[groups] = values
    return of_groups
