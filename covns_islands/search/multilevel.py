"""The steps of the search that draw random numbers, on a network of any size.

A small network is handled within one call of a kernel. A large one is handled here in Python, one
pass at a time, so that each pass can be shared among threads.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.compiling.barrier import WORK
from covns_islands.kernels import contraction, decomposition, descent, moves, recombination, sweeps
from covns_islands.kernels import labels as labelling
from covns_islands.kernels.labels import looked_up
from covns_islands.kernels.network import Labels, Network, node_count, scan_work
from covns_islands.kernels.random import Stream, draw, new_streams
from covns_islands.model import passes
from covns_islands.search.parameters import SearchParameters

# A call from Python takes about as long as scanning this many arcs.
CALL_WORK = 3000
# Each network that was contracted, from the largest on, with the group of each of its nodes.
Levels = list[tuple[Network, Labels]]


class Multilevel:
    """Each step adds to `work`, and leaves its arguments as they were.

    In a `parallel` search, the nodes of a large level move in sweeps that threads can share.
    Otherwise they move one by one. The two give different labels, so the choice depends on the size
    of the problem alone, and never on the number of threads.
    """

    def __init__(self, stream: Stream, parameters: SearchParameters, parallel: bool) -> None:
        self.stream, self.parameters, self.work = stream, parameters, 0
        self._parallel_links = parameters.parallel_links if parallel else np.inf

    def is_parallel(self, network: Network) -> bool:
        return len(network.neighbours) >= self._parallel_links

    def uniform(self) -> float:
        return draw(self.stream)

    def log_uniform(self, least: float, most: float) -> float:
        return least * (most / least) ** self.uniform()

    def overlay(self, network: Network, first: Labels, second: Labels) -> Labels:
        """The connected groups of nodes that are together in both partitions."""
        self.work += (scan_work(network) + CALL_WORK) // 2
        return passes.common_components(network, first, second)

    def intersection(self, first: Labels, second: Labels) -> Labels:
        """The groups of nodes that are together in both partitions, connected or not."""
        self.work += 3 * len(first) + CALL_WORK
        return passes.intersection(first, second)

    def contract(self, network: Network, groups: Labels) -> Network:
        """The network whose nodes are these groups, which are numbered from 0."""
        self.work += scan_work(network) + CALL_WORK
        return passes.contracted_network(
            network, groups, int(groups.max()) + 1 if len(groups) else 0
        )

    def recombine(self, network: Network, first: Labels, second: Labels) -> Labels:
        """A child of two partitions. See the kernel `recombine`."""
        if not self.is_parallel(network):
            child, _, work = recombination.recombine(network, first, second, self.stream)
            self.work += work + CALL_WORK
            return child
        groups = self.overlay(network, first, second)
        small = self.contract(network, groups)
        count = node_count(small)
        parents = (
            contraction.labels_of_groups(parent, groups, count) for parent in (first, second)
        )
        better = max(parents, key=lambda labels: passes.partition_value(small, labels))
        return self.descend(small, better).take(groups)

    def descend(self, network: Network, labels: Labels, style: np.int64 = descent.LEIDEN) -> Labels:
        """The multilevel descent. Its kernel `descend` takes over once the levels are small.

        The loop stands here as well as there because a kernel cannot call on Python's threads, and
        the decomposition calls the kernel thousands of times without returning to Python.
        """
        levels: list[tuple[Network, Labels, Labels]] = []
        skipped_levels = 2 if style == descent.LEIDEN_FROM_OPTIMUM else 0
        is_louvain = style in (descent.LOUVAIN, descent.QUICK_LOUVAIN)
        while self.is_parallel(network):
            labels = labels.copy() if skipped_levels > 0 else self._moved(network, labels)
            skipped_levels -= 1
            groups, count = labels, labelling.renumber(labels)
            if count == len(labels) or style == descent.LOCAL_MOVING:
                break
            if not is_louvain:
                refined = self._swept(sweeps.REFINE, network, _alone(network), within=labels)
                if (parts := labelling.renumber(refined)) < len(labels):
                    groups = refined if levels else _numbered_by_community(refined, parts, labels)
                    count = parts
            if levels and (is_louvain or self._is_too_large(network, levels[-1][0])):
                below, its_groups, its_labels = levels.pop()
                levels.append((below, looked_up(groups, its_groups), its_labels))
            else:
                levels.append((network, groups, labels))
            labels = contraction.labels_of_groups(labels, groups, count)
            network = self.contract(network, groups)
        else:
            rest = (
                descent.LEIDEN
                if skipped_levels <= 0 and style == descent.LEIDEN_FROM_OPTIMUM
                else style
            )
            labels, _, work = descent.descend(network, labels, self.stream, rest)
            self.work += work + CALL_WORK
            if not levels:
                return labels
        while levels:
            network, groups, labels_on_the_way_up = levels.pop()
            labels = looked_up(labels, groups)
            labelling.renumber(labels)
            if not np.array_equal(labels, labels_on_the_way_up):
                labels = self._moved(network, labels)
        labelling.renumber(labels)
        return labels

    def from_singletons(self, network: Network, style: np.int64 = descent.LOUVAIN) -> Labels:
        return self.descend(network, _alone(network), style)

    def from_groups(
        self, network: Network, groups: Labels, style: np.int64 = descent.LOUVAIN
    ) -> Labels:
        """A descent from nothing in which each group, numbered from 0, moves as one node."""
        return self.from_singletons(self.contract(network, groups), style).take(groups)

    def coarsened(self, network: Network, within: Labels, times: int) -> tuple[Network, Levels]:
        """A large network contracted several times, each after a sweep of merges `within` these."""
        levels: Levels = []
        for _ in range(times):
            groups = self._swept(sweeps.REFINE, network, _alone(network), within=within)
            within = contraction.labels_of_groups(within, groups, labelling.renumber(groups))
            levels.append((network, groups))
            network = self.contract(network, groups)
        return network, levels

    def projected(self, labels: Labels, levels: Levels) -> Labels:
        """Labels of a contracted network for the original one, with local moving at each level."""
        while levels:  # Each is freed for the next, since fresh memory is slow to touch.
            network, groups = levels.pop()
            labels = self.descend(network, labels.take(groups), descent.LOCAL_MOVING)
        return labels

    def anneal(
        self,
        network: Network,
        labels: Labels,
        temperatures: NDArray[np.float64],
        schedule: NDArray[np.float64],
    ) -> Labels:
        """One sweep for each value of `schedule`, which multiplies the nodes' `temperatures`."""
        if self.is_parallel(network):
            return self._swept(sweeps.ANNEAL, network, labels, None, temperatures, schedule)
        labels = labels.copy()
        self.work += moves.anneal(network, labels, self.stream, temperatures, schedule) + CALL_WORK
        return labels

    def decompose(self, network: Network, labels: Labels, budget: int) -> Labels:
        """The decomposition search. Threads take a large network's communities in regions."""
        labels, count = labels.copy(), self.parameters.regions
        if not self.is_parallel(network):
            self.work += decomposition.search(network, labels, self.stream, budget)[1] + CALL_WORK
            return labels
        region_stream, *streams = new_streams(self.stream, 1 + count)
        regions = np.random.default_rng(region_stream).integers(
            count, size=len(labels), dtype=np.uint8
        )
        regions = regions.take(labels)

        def search(region: int) -> int:
            nodes = np.flatnonzero(regions == region).astype(np.uint32)
            if not len(nodes):
                return 0
            part, part_labels, cutting_work = _cut_out(network, labels, nodes)
            share = budget * len(nodes) // len(labels)
            work = decomposition.search(part, part_labels, streams[region], share)[1]
            labels[nodes] = nodes.take(part_labels)
            return cutting_work + work

        self.work += sum(current_pool().map(search, range(count)))
        labelling.renumber(labels)
        return labels

    def _moved(self, network: Network, labels: Labels) -> Labels:
        return self._swept(sweeps.MOVE, network, labels, least_moved=self.parameters.least_moved)

    def _swept(
        self, kind: int, network: Network, labels: Labels, *more: Any, **named: Any
    ) -> Labels:
        threads = passes.threads_for(len(network.neighbours), passes.SWEEP_COST)
        totals, shared = sweeps.new_sweeps(
            kind, network, labels, self.stream, threads, *more, **named
        )
        current_pool().map(lambda _: sweeps.sweep(network, totals, shared), range(threads))
        self.work += int(shared.barrier[WORK])
        return shared.labels

    def _is_too_large(self, level: Network, below: Network) -> bool:
        """Whether a level is too large to keep for the way back down."""
        return len(level.neighbours) > max(len(below.neighbours) // 2, self.parameters.kept_links)


def _cut_out(network: Network, labels: Labels, nodes: Labels) -> tuple[Network, Labels, int]:
    """The network induced by `nodes`, their labels numbered from 0, and the work."""
    places = np.full(len(labels), labelling.NO_LABEL)
    places[nodes] = np.arange(len(nodes))
    part, work = decomposition.subnetwork(network, nodes, places)
    return part, np.unique(labels[nodes], return_inverse=True)[1].astype(np.uint32), work


def _alone(network: Network) -> Labels:
    return np.arange(node_count(network), dtype=np.uint32)


def _numbered_by_community(groups: Labels, count: int, labels: Labels) -> Labels:
    """Number each community's groups consecutively, so that most links stay near in memory."""
    communities = contraction.labels_of_groups(labels, groups, count)
    order, _ = contraction.members_by_label(communities, count)
    numbers = np.empty_like(order)
    numbers[order] = np.arange(count, dtype=np.uint32)
    return looked_up(numbers, groups)
