"""The steps of the search that know a coupled family's graphs and ties.

A descent from single copies would first join each node's copies, before any community has formed.
So the graphs are first searched in windows of time, each window by itself, and then tied together.
Most steps then move groups of copies as one:

- A *run* is a node's copies in one community.
- A *layer community* is a community's copies in one graph.
- A *piece* is a connected part of a layer community that its graph's own search keeps together.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.chains import move_chains
from covns_islands.kernels.contraction import labels_of_groups
from covns_islands.kernels.descent import LOCAL, THOROUGH
from covns_islands.kernels.labels import renumber
from covns_islands.kernels.moves import node_temperatures
from covns_islands.kernels.network import Labels, Network, node_count
from covns_islands.kernels.windows import links_within, pooled_null
from covns_islands.model.passes import partition_value
from covns_islands.model.ties import Ties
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


class _Contracted(NamedTuple):
    """A network of groups, the group of each node before contraction, and the groups' labels."""

    network: Network
    groups: Labels
    labels: Labels

    @property
    def expanded(self) -> Labels:
        """The labels for the nodes before contraction."""
        return self.labels.take(self.groups)


class CoupledSteps:
    def __init__(self, context: SearchContext, ties: Ties) -> None:
        self._context, self._parameters = context, context.parameters
        self._copies = Copies(context, ties)
        self._may_be_faint = may_hide_communities(context.problem, context.parameters)

    def fast_search(self) -> Iterator[Labels]:
        """A first partition, and then better ones.

        Windows suit slow change, and are all that a steady family needs if it repeats its arcs.
        """
        parameters, copies = self._parameters, self._copies
        length = parameters.window if copies.are_ordered else copies.graphs
        windows = self._windowed(length, 0, parameters.faint_levels[0])
        if (settled := self._settled_in_windows(windows)) is None:
            labels = self._annealed(windows.expanded)
        else:
            labels = self.with_copies_moved(self._with_layers_regrouped(settled))
        del windows
        yield labels
        if settled is None or not self._is_steady(labels):
            yield from self._refinements(labels)

    def rough(self) -> Labels:
        """A quick partition, from windows of a random length."""
        return self._annealed(self._windowed(*self._random_windows()).expanded)

    def refined(self, labels: Labels) -> Labels:
        """A rough partition, improved as the last steps of `fast_search` would."""
        *_, labels = self._refinements(labels)
        return labels

    def splitting_partitions(self, labels: Labels) -> list[Labels]:
        """Now and then, a partition along which to cut the communities into groups.

        Half of the cuts are by node, so that a group is a run of one node's copies. A quarter are
        by window of time. The rest match the communities of the graphs with one another afresh.
        """
        context, copies, share = self._context, self._copies, self._parameters.cut_chance
        if (draw := context.uniform()) > share:
            return []
        if draw < share / 2:
            return [copies.nodes]
        if draw < 3 * share / 4:
            return [copies.windows(*self._random_windows())]
        parts = context.overlay(context.network, labels, copies.layers)
        return [
            context.from_singletons(context.contract(context.network, parts), THOROUGH).take(parts)
        ]

    def with_copies_moved(self, labels: Labels) -> Labels:
        """Move each node's copies together along its ordered ties, or else move them one by one."""
        context, pairs = self._context, self._copies.pairs
        if not len(pairs):
            return context.descend(context.network, labels, LOCAL)
        labels = labels.copy()
        _, work = move_chains(context.network, labels, pairs, self._parameters.chain_passes)
        context.work += work
        renumber(labels)
        return labels

    def _windowed(self, length: int, offset: int, faint_level: float = 0.0) -> _Contracted:
        """Search each window alone, with a node's copies in it as one. Then join the windows."""
        context, network = self._context, self._context.network
        groups, windows = context.singletons(), self._copies.windows(length, offset)
        if length > 1:
            groups = context.intersection(self._copies.nodes, windows)
            network = context.contract(network, groups)
            windows = _by_group(windows, groups, network)
        apart = self._apart(network, windows)
        if length > 1 and self._needs_damping(network, apart):
            found = self._searched_with_damping(apart, windows, faint_level)
        else:
            found = self._searched(apart, faint_level)
        del apart
        joined = context.from_singletons(context.contract(self._finer(network), found)).take(found)
        return _Contracted(network, groups, joined)

    def _repeats_arcs(self, windows: Network) -> bool:
        """Whether the graphs share so many arcs that their windows have few links."""
        most_links = self._parameters.small_windows * len(self._context.network.neighbours)
        return len(windows.neighbours) <= most_links

    def _needs_damping(self, windows: Network, apart: Network) -> bool:
        """Whether the windows' arcs are mostly new in each graph, and of uneven weight."""
        if self._copies.are_constrained or self._repeats_arcs(windows):
            return False
        return evenness(apart) < self._parameters.least_evenness

    def _searched_with_damping(self, apart: Network, windows: Labels, faint_level: float) -> Labels:
        """If the damped windows show only noise, their communities may lie in the full weights."""
        self._context.work += len(apart.neighbours)
        gentle = damped(apart, windows, self._context.problem.objective)
        found = self._searched(gentle, faint_level)
        return found if beats_noise(gentle, found) else self._searched(apart, faint_level)

    def _searched(self, apart: Network, faint_level: float) -> Labels:
        """Windows from single nodes. Large ones that end below `faint_level` are also annealed."""
        found = self._context.from_singletons(self._finer(apart))
        if faint_level and self._may_be_faint:
            return annealed_if_faint(self._context, apart, found, faint_level)
        return found

    def _settled_in_windows(self, windows: _Contracted) -> Labels | None:
        """Split and descend while a window's copies still move as one, or None if that won't pay.

        It pays if the graphs repeat their arcs, so that windows have few links, and few nodes move.
        """
        context, parameters, copies = self._context, self._parameters, self._copies
        network, groups, labels = windows
        if not copies.are_ordered or not self._repeats_arcs(network):
            return None
        runs = context.intersection(_by_group(copies.nodes, groups, network), labels)
        few, many = (each * copies.distinct_nodes for each in parameters.window_runs)
        if _count(runs) > many:
            return None
        split = self._split(self._contracted(network, runs, labels))
        if _count(runs) <= few:
            return self._mended(self._descended(split).take(groups))
        # Runs that are cut in the middle of each window let a group move for part of the time.
        labels = split.expanded.take(groups)
        shifted = copies.windows(parameters.window, parameters.window // 2)
        cut = context.intersection(self._runs(labels), shifted)
        return self._mended(self._descended(self._contracted(context.network, cut, labels)))

    def _annealed(self, labels: Labels, sweeps: int | None = None) -> Labels:
        """The copies of a node have moved as one, and a short annealing parts them soonest."""
        context, parameters = self._context, self._parameters
        schedule = np.linspace(*parameters.window_temperatures, sweeps or parameters.window_sweeps)
        return self._mended(context.anneal(context.network, labels, self._temperatures, schedule))

    def _mended(self, labels: Labels) -> Labels:
        """Only a descent is sure to mend a constraint that the windows broke."""
        if not self._copies.are_constrained:
            return labels
        return self._context.descend(self._context.network, labels, LOCAL)

    def _refinements(self, labels: Labels) -> Iterator[Labels]:
        """Find what the windows hid: merges, splits and quick change.

        A search of each graph alone cuts the communities into pieces, which are regrouped. If that
        gains much, smaller groups are likely to gain as well, and a thorough descent follows.
        """
        context, parameters, network = self._context, self._parameters, self._context.network
        if (alone := self._searched_alone(labels)) is None:
            yield from self._refinements_of_faint_graphs(labels)
            return
        yield (found := self._regrouped(network, context.overlay(network, alone, labels), labels))
        if not self._gains(labels, found, parameters.thorough_gain):
            yield self.with_copies_moved(found)
            return
        if self._gains(labels, found, parameters.regrouping_gain):
            # The windows were so far off that their communities cut the pieces too small.
            found = self._regrouped(network, context.overlay(network, alone, found), found)
        again = self._descended(_Contracted(network, context.singletons(), self._annealed(found)))
        yield max(self.with_copies_moved(again), found, key=context.quality)

    def _refinements_of_faint_graphs(self, labels: Labels) -> Iterator[Labels]:
        """Communities that no graph shows alone are split by the arcs of all graphs together."""
        context = self._context
        found = self._with_layers_regrouped(labels) if self._copies.are_ordered else labels
        split = self._split(self._contracted(context.network, self._runs(found), found))
        yield (found := self.with_copies_moved(split.expanded))
        if self._gains(labels, found, self._parameters.annealing_gain):
            again = self._annealed(found, self._parameters.faint_sweeps)
            again = self.with_copies_moved(again)
            yield max(again, found, key=context.quality)

    def _searched_alone(self, labels: Labels) -> Labels | None:
        """Each graph's own communities, or None if the graphs are too faint to show them.

        Graphs that end below the noise level are annealed, unless `labels` has found their
        communities already, or a trial on one of them shows that it would not pay.
        """
        context, layers = self._context, self._copies.layers
        apart = self._apart(context.network, layers)
        alone = searched_separately(context, self._finer(apart), layers)
        if not self._may_be_faint:
            return alone
        own, noise = context.intersection(layers, labels), noise_level(apart)
        if partition_value(apart, alone) >= noise:
            return alone
        if partition_value(apart, own) >= noise or not self._annealing_beats(apart, own):
            return None
        return annealed_if_faint(context, apart, alone, self._parameters.faint_levels[1])

    def _annealing_beats(self, apart: Network, labels: Labels) -> bool:
        """Whether a search with annealing fits the largest graph better than `labels` does.

        It must also reach half the noise level, which a graph with no parts, like a star, cannot.
        """
        context = self._context
        largest = np.argmax([len(layer.rows.weights) for layer in context.problem.layers])
        nodes = np.flatnonzero(self._copies.layers == largest).astype(np.uint32)
        graph, ours, work = cut_out(apart, labels, nodes)
        context.work += work
        found = self._searched(graph, self._parameters.faint_levels[1])
        return partition_value(graph, found) > max(
            partition_value(graph, ours), noise_level(graph) / 2
        )

    def _with_layers_regrouped(self, labels: Labels) -> Labels:
        """Move whole layer communities, which lets communities merge, or swap, for a time."""
        parts = self._context.intersection(self._copies.layers, labels)
        return self._regrouped(self._context.network, parts, labels)

    def _split(self, runs: _Contracted) -> _Contracted:
        """Search each community alone and regroup the pieces, to part two that a window merged."""
        pieces = self._context.from_singletons(self._apart(runs.network, runs.labels))
        return runs._replace(labels=self._regrouped(runs.network, pieces, runs.labels))

    def _regrouped(self, network: Network, groups: Labels, labels: Labels) -> Labels:
        """Move whole groups, and recombine that with a search of the groups from nothing."""
        context, small = self._context, self._contracted(network, groups, labels)
        moved = context.descend(small.network, small.labels, LOCAL)
        afresh = context.from_singletons(small.network, THOROUGH)
        return context.recombine(small.network, moved, afresh).take(groups)

    def _descended(self, start: _Contracted) -> Labels:
        """A thorough descent. A large one ends at once if moving its first groups gains little.

        If the finest subcommunities gain little by moving, the coarser ones nearly never gain. And
        on a noisy graph each coarser level would take as long as the first.
        """
        context, network, labels = self._context, start.network, start.labels
        if not context.is_parallel(network):
            return context.descend(network, labels).take(start.groups)
        inside = self._apart(network, labels) if self._copies.are_ordered else network
        small, groups, before = self._contracted(network, context.refine(inside, labels), labels)
        after = context.descend(small, before, LOCAL)
        gain = partition_value(small, after) - partition_value(small, before)
        if gain <= self._parameters.settled_gain * context.problem.arc_share * context.model.total:
            return after.take(groups).take(start.groups)
        return context.projected(context.descend(small, after), [(network, groups)]).take(
            start.groups
        )

    def _finer(self, network: Network) -> Network:
        return network._replace(null=network.null.scaled(self._parameters.start_resolution, 1.0))

    def _apart(self, network: Network, windows: Labels) -> Network:
        """The windows with no links between them.

        Without constraints, they can all share one term of the null model.
        """
        self._context.work += len(network.neighbours) // 2
        if self._copies.are_constrained:
            return Network(*links_within(network, windows), network.null.scaled(1.0, 0.0))
        null = pooled_null(network.null, windows, _count(windows))
        return Network(*links_within(network, windows), null)

    def _contracted(self, network: Network, groups: Labels, labels: Labels) -> _Contracted:
        small = self._context.contract(network, groups)
        return _Contracted(small, groups, labels_of_groups(labels, groups, node_count(small)))

    def _runs(self, labels: Labels) -> Labels:
        return self._context.intersection(self._copies.nodes, labels)

    def _is_steady(self, labels: Labels) -> bool:
        """Whether the nodes have few runs, which are as long as a window."""
        few = self._parameters.few_runs * self._copies.distinct_nodes
        return _count(self._runs(labels)) <= min(few, len(labels) / self._parameters.window)

    def _gains(self, before: Labels, after: Labels, least: float) -> bool:
        """Whether the quality rose by `least` times the arcs' share of all weight."""
        context = self._context
        return context.quality(after) - context.quality(before) >= least * context.problem.arc_share

    def _random_windows(self) -> tuple[int, int]:
        """A length from one graph to all, and an offset."""
        length = round(self._copies.graphs ** self._context.uniform())
        return length, int(length * self._context.uniform())

    @cached_property
    def _temperatures(self) -> NDArray[np.float64]:
        return node_temperatures(self._context.network)


def _by_group(values: Labels, groups: Labels, contracted: Network) -> Labels:
    """From a value for each node, which is the same throughout a group, to one for each group."""
    by_group = np.empty(node_count(contracted), np.uint32)
    by_group[groups] = values
    return by_group


def _count(groups: Labels) -> int:
    return int(groups.max(initial=0)) + 1
