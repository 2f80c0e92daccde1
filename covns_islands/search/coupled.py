"""The steps of the search that know a coupled family's graphs and ties.

A descent from single copies would first join each node's copies, before any community has formed.
So the graphs are first searched in windows of time, each window by itself, and then tied together.
Most steps then move groups of copies as one:

- A *run* is a node's copies in one community.
- A *layer community* is a community's copies in one graph.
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

        Long windows suit slow change. If that start proves far from a local optimum, compared with
        what all the ties are worth, the graphs are also searched one by one. If they are too faint
        for that, the start is annealed for longer.
        """
        parameters, copies = self._parameters, self._copies
        length = parameters.window if copies.are_ordered else copies.graphs
        windows = self._windowed(length, 0, parameters.faint_levels[0])
        settled = self._settled_in_windows(windows)
        rough = self._regrouped(self._annealed(windows.expanded) if settled is None else settled)
        del windows
        yield (labels := self.with_copies_moved(rough))
        if settled is not None and self._is_steady(self._runs(labels)):
            return
        if not self._gains(rough, labels, parameters.second_start_gains[0]):
            before, (labels, is_steady) = labels, self._deepened(labels)
            yield labels
            if is_steady or not self._gains(before, labels, parameters.second_start_gains[1]):
                return
        if self._may_be_faint and self._are_faint_alone(labels):
            again = self._annealed(labels, parameters.second_sweeps)
            again = self.with_copies_moved(self._regrouped(again))
        else:
            again = self._with_second_start(labels)
        yield max(again, labels, key=self._context.quality)

    def rough(self) -> Labels:
        """A quick partition, from windows of a random length."""
        return self._annealed(self._windowed(*self._random_windows()).expanded)

    def refined(self, labels: Labels) -> Labels:
        return self._deepened(self.with_copies_moved(self._regrouped(labels)))[0]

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
        context.work += move_chains(context.network, labels, pairs, self._parameters.chain_passes)[
            1
        ]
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

    def _regrouped(self, labels: Labels) -> Labels:
        """Move whole layer communities. Only so can communities merge, or swap, for a time."""
        parts = self._context.intersection(self._copies.layers, labels)
        small = self._contracted(self._context.network, parts, labels)
        return self._with_groups_moved(small, afresh=self._copies.are_ordered)

    def _deepened(self, labels: Labels) -> tuple[Labels, bool]:
        """Try to split each community, and then descend thoroughly. Also tells if few nodes move.

        If few do, the descent needs only the network of runs.
        """
        context, runs = self._context, self._runs(labels)
        split = self._split(self._contracted(context.network, runs, labels))
        if self._is_steady(runs):
            return context.descend(context.network, self._descended(split), LOCAL), True
        whole = _Contracted(context.network, context.singletons(), split.expanded)
        return self._descended(whole), False

    def _are_faint_alone(self, labels: Labels) -> bool:
        """Whether a search of the largest graph ends below both the noise level and `labels`."""
        context = self._context
        largest = np.argmax([len(layer.rows.weights) for layer in context.problem.layers])
        nodes = np.flatnonzero(self._copies.layers == largest).astype(np.uint32)
        part, ours, work = cut_out(context.network, labels, nodes)
        context.work += work
        graph, alone = (
            self._apart(part, np.zeros_like(nodes)),
            np.arange(len(nodes), dtype=np.uint32),
        )
        found = partition_value(graph, self._searched(graph, self._parameters.faint_levels[1]))
        noise = partition_value(graph, alone) + noise_level(graph)
        return found < min(noise, partition_value(graph, ours))

    def _with_second_start(self, labels: Labels) -> Labels:
        """Recombine with a search of the graphs one by one, which suits a quick change."""
        context, whole = self._context, self._context.network
        if not self._copies.are_ordered:  # They began as one window, so they have further to part.
            labels = self._annealed(labels, self._parameters.second_sweeps)
        alone = self._windowed(1, 0, self._parameters.faint_levels[1]).expanded
        alone = context.descend(whole, alone, LOCAL)
        return self.refined(context.recombine(whole, labels, alone))

    def _split(self, runs: _Contracted) -> _Contracted:
        """Search each community alone and regroup the pieces, to part two that a window merged."""
        pieces = self._context.from_singletons(self._apart(runs.network, runs.labels))
        small = self._contracted(runs.network, pieces, runs.labels)
        return runs._replace(labels=self._with_groups_moved(small, afresh=True))

    def _with_groups_moved(self, small: _Contracted, *, afresh: bool) -> Labels:
        """A descent. With `afresh`, it is recombined with another that starts from singletons."""
        context, network = self._context, small.network
        found = context.descend(network, small.labels)
        if afresh:
            found = context.recombine(network, found, context.from_singletons(network, THOROUGH))
        return found.take(small.groups)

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

    def _is_steady(self, runs: Labels) -> bool:
        """Whether the nodes have few runs, which are as long as a window."""
        few = self._parameters.few_runs * self._copies.distinct_nodes
        return _count(runs) <= min(few, len(runs) / self._parameters.window)

    def _gains(self, before: Labels, after: Labels, least: float) -> bool:
        """Whether the quality rose by `least` times the ties' share of all weight."""
        context, parameters = self._context, self._parameters
        tie_share = max(1 - context.problem.arc_share, parameters.least_tie_share)
        return -context.quality(before) + context.quality(after) >= least * tie_share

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
