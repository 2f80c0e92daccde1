"""The steps of the search that know a coupled family's graphs and ties.

A descent from single copies would first join each node's copies, before any community has formed.
So the graphs are first searched in windows of time, each window by itself, and then tied together.
Most steps then move groups of copies as one:

- A *run* is a node's copies in one community.
- A *layer community* is a community's copies in one graph.
- A *piece* is a connected part of a layer community that its graph's own search keeps together.
"""

from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.chains import move_chains
from covns_islands.kernels.contraction import labels_of_groups
from covns_islands.kernels.descent import BRISK, LOCAL, THOROUGH
from covns_islands.kernels.labels import renumber
from covns_islands.kernels.moves import node_temperatures
from covns_islands.kernels.network import Labels, Network, node_count
from covns_islands.model.passes import partition_value
from covns_islands.model.ties import Ties
from covns_islands.search.context import SearchContext
from covns_islands.search.copies import Copies
from covns_islands.search.windows import Contracted, Windows, by_group


class CoupledSteps:
    def __init__(self, context: SearchContext, ties: Ties) -> None:
        self._context, self._parameters = context, context.parameters
        self._copies = Copies(context, ties)
        self._windows = Windows(context, self._copies)
        self._window = self._parameters.window if self._copies.are_ordered else self._copies.graphs

    def fast_search(self) -> Iterator[Labels]:
        """A first partition, and then better ones.

        Windows suit slow change, and are all that a steady family needs if it repeats its arcs.
        """
        windows = self._windows.searched(self._window, 0, self._parameters.faint_levels[0])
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
        return self._annealed(self._windows.searched(*self._random_windows()).expanded)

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

    def _settled_in_windows(self, windows: Contracted) -> Labels | None:
        """Descend while a window's copies still move as one, or None if that won't pay.

        It pays if the graphs repeat their arcs, so that windows have few links, and few nodes move.
        """
        context, parameters, copies = self._context, self._parameters, self._copies
        network, groups, labels = windows
        if not copies.are_ordered or not self._windows.repeat_arcs(network):
            return None
        runs = context.intersection(by_group(copies.nodes, groups, network), labels)
        few, many = (each * copies.distinct_nodes for each in parameters.window_runs)
        if _count(runs) > many:
            return None
        if _count(runs) <= few:
            found = self._descended(self._contracted(network, runs, labels))
            return self._mended(found.take(groups))
        # Runs that are cut in the middle of each window let a group move for part of the time.
        labels = windows.expanded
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
        if (alone := self._windows.graphs_alone(labels)) is None:
            yield from self._refinements_of_faint_graphs(labels)
            return
        is_long = self._copies.graphs > parameters.few_windows * self._window
        found = self._with_layers_regrouped(labels) if is_long else labels
        yield (found := self._with_pieces_regrouped(found, alone))
        if not self._gains(labels, found, parameters.thorough_gain):
            yield self.with_copies_moved(found)
            return
        if self._gains(labels, found, parameters.regrouping_gain):
            # The windows were so far off that their communities cut the pieces too small.
            found = self._with_pieces_regrouped(found, alone)
        again = self._descended(Contracted(network, context.singletons(), self._annealed(found)))
        yield max(self.with_copies_moved(again), found, key=context.quality)

    def _refinements_of_faint_graphs(self, labels: Labels) -> Iterator[Labels]:
        """Communities that no graph shows alone are split by the arcs of a whole window."""
        context = self._context
        found = self._with_layers_regrouped(labels) if self._copies.are_ordered else labels
        yield (found := self.with_copies_moved(self._with_communities_split(found)))
        has_gained = self._gains(labels, found, self._parameters.settled_gain)
        if has_gained and not self._copies.change_slowly(found):
            again = self._annealed(found, self._parameters.faint_sweeps)
            again = self.with_copies_moved(again)
            yield max(again, found, key=context.quality)

    def _with_pieces_regrouped(self, labels: Labels, alone: Labels) -> Labels:
        """Move whole pieces, given the communities that each graph has `alone`."""
        network = self._context.network
        return self._regrouped(network, self._context.overlay(network, alone, labels), labels)

    def _with_layers_regrouped(self, labels: Labels) -> Labels:
        """Move whole layer communities, which lets communities merge, or swap, for a time.

        They are first cut by their nodes' labels a window earlier and later. A merge or split can
        so move to the graph in which it happens, and one that a window made in error can be undone.
        """
        cuts = map(labels.take, self._copies.along_chains(self._window))
        parts = reduce(self._context.intersection, (labels, *cuts), self._copies.layers)
        return self._regrouped(self._context.network, parts, labels)

    def _with_communities_split(self, labels: Labels) -> Labels:
        """Search each community alone in each window and regroup the parts, to undo merges.

        A search of all its time at once would cut a long community by time instead.
        """
        context = self._context
        stretches = context.intersection(self._copies.windows(self._window, 0), labels)
        network, runs, labels = self._contracted(context.network, self._runs(stretches), labels)
        apart = self._windows.apart(network, by_group(stretches, runs, network))
        parts = context.from_singletons(apart)
        return self._regrouped(network, parts, labels).take(runs)

    def _regrouped(self, network: Network, groups: Labels, labels: Labels) -> Labels:
        """Move whole groups, and recombine that with a search of the groups from nothing."""
        context, small = self._context, self._contracted(network, groups, labels)
        moved = context.descend(small.network, small.labels, LOCAL)
        afresh = context.from_singletons(small.network, BRISK)
        return context.recombine(small.network, moved, afresh).take(groups)

    def _descended(self, start: Contracted) -> Labels:
        """A thorough descent. A large one ends at once if moving its first groups gains little.

        If the finest subcommunities gain little by moving, the coarser ones nearly never gain. And
        on a noisy graph each coarser level would take as long as the first.
        """
        context, network, labels = self._context, start.network, start.labels
        if not context.is_parallel(network):
            return context.descend(network, labels).take(start.groups)
        inside = self._windows.apart(network, labels) if self._copies.are_ordered else network
        small, groups, before = self._contracted(network, context.refine(inside, labels), labels)
        after = context.descend(small, before, LOCAL)
        gain = partition_value(small, after) - partition_value(small, before)
        if gain <= self._parameters.settled_gain * context.problem.arc_share * context.model.total:
            return after.take(groups).take(start.groups)
        return context.projected(context.descend(small, after), [(network, groups)]).take(
            start.groups
        )

    def _contracted(self, network: Network, groups: Labels, labels: Labels) -> Contracted:
        small = self._context.contract(network, groups)
        return Contracted(small, groups, labels_of_groups(labels, groups, node_count(small)))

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


def _count(groups: Labels) -> int:
    return int(groups.max(initial=0)) + 1
