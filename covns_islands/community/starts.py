"""First partitions: the opening of every search, and fresh ones for broods and guides."""

from collections.abc import Iterator
from functools import cached_property, partial, reduce

import numpy as np

from covns_islands.community.searches import Searches
from covns_islands.community.workbench import LARGE_ARCS, Workbench
from covns_islands.crew import crew
from covns_islands.graphs.objectives import CPM
from covns_islands.kernels.contraction import labels_of_groups
from covns_islands.kernels.descent import ROUGH, SETTLED, THOROUGH
from covns_islands.kernels.moves import heat_scales
from covns_islands.kernels.network import Labels, Network, node_count
from covns_islands.kernels.random import new_streams

# A coupled family starts from its graphs alone, and from them summed in windows of this many.
_WINDOW = 4
# And at this many times the resolution. A descent soon merges what is too fine, but it cannot
# part two communities that were merged for a stretch of time.
_FINER = 1.5
# A large graph whose second descent still gains much is noisy, and goes on with short melts while
# those gain. Much is this times the cube of its quality, since a clear structure is soon found.
# Under cpm or a size limit, full communities block most moves, so a small graph gets one melt too.
_MUCH, _LEAST_GAIN, _MOST_MELTS = 0.1, 0.001, 8
_HEATS = np.linspace(0.2, 0.1, 8)
_SEAM_CHANCE, _RETRACKINGS = 0.5, 2


class Starts:
    """A descent from nothing would join a node's copies before any community has formed.

    So a coupled family is first searched in windows of time, each by itself, and then tied.
    """

    def __init__(self, bench: Workbench) -> None:
        self._bench, self._ties = bench, bench.problem.ties
        self._graphs = len(bench.problem.layers)

    def opening(self) -> Iterator[Labels]:
        """All that effort "fast" does: better and better partitions, a step apart."""
        bench, start = self._bench, self._bench.warm_start()
        if start is not None:
            found, problem = bench.descend(bench.network, start), bench.problem
            # Moves made at once can lose a little. A start may break a constraint, though.
            is_allowed = problem.max_size is None and problem.fixed is None
            if problem.communities or (is_allowed and problem.arcs >= LARGE_ARCS):
                found = max(bench.scored(found), bench.scored(start), key=lambda s: s.score).labels
            yield found
            return
        if self._ties is None:
            rough = self.rough()
        else:
            rough = self._blended([1, _WINDOW if self._ties.ordered else self._graphs])
        yield rough
        yield (labels := self._thorough(rough))
        if bench.problem.arcs >= LARGE_ARCS:
            before, after = bench.quality(rough), bench.quality(labels)
            melts = _MOST_MELTS * (after - before > max(_MUCH * after**3, _LEAST_GAIN))
        else:
            melts = int(bench.problem.max_size is not None or bench.problem.objective == CPM.name)
        for _ in range(melts):
            melted = bench.anneal(bench.network, labels, heat_scales(bench.network), _HEATS)
            found = bench.descend(bench.network, melted, ROUGH)
            if (gain := bench.quality(found) - bench.quality(labels)) > 0:
                yield (labels := found)
            if gain < _LEAST_GAIN:
                return

    def rough(self) -> Labels:
        """A quick partition from nothing."""
        bench = self._bench
        if self._ties is None:
            return bench.descend(bench.network, bench.alone(), ROUGH)
        return self._windowed(bench, self._random_windows())

    def fresh(self) -> Labels:
        """A good partition from nothing."""
        return self._thorough(self.rough())

    def seams(self, labels: Labels) -> list[Labels]:
        """Now and then, a partition of a coupled family along which its communities may part.

        By node, it leaves each run of copies free to move; by time, each stretch of a community.
        """
        if self._ties is None or (chance := self._bench.uniform()) > _SEAM_CHANCE:
            return []
        if chance < _SEAM_CHANCE / 2:
            return [self._nodes]
        if chance < 3 * _SEAM_CHANCE / 4:
            return [self._random_windows()]
        slabs, network = self._slabs(labels)
        return [_from_nothing(self._bench, network, THOROUGH).take(slabs)]

    def _thorough(self, labels: Labels) -> Labels:
        bench = self._bench
        if self._ties is None:
            return bench.descend(bench.network, labels, SETTLED)
        # No move of nodes lets two communities merge, or change places, for a stretch of time.
        slabs, network = self._slabs(labels)
        labels = labels_of_groups(labels, slabs, node_count(network))
        for _ in range(_RETRACKINGS):
            labels = bench.recombine(network, labels, _from_nothing(bench, network, THOROUGH))
        return bench.descend(bench.network, labels.take(slabs))

    def _slabs(self, labels: Labels) -> tuple[Labels, Network]:
        """The part of each community in each graph, and the small network of those."""
        slabs = self._bench.overlay(self._bench.network, labels, self._layers)
        return slabs, self._bench.contract(self._bench.network, slabs)

    def _blended(self, lengths: list[int]) -> Labels:
        """Each start is best at its own pace of change, and recombining keeps the best of each."""
        bench, layers = self._bench, self._layers
        searches = [
            Searches(each, bench.shared_links) for each in new_streams(bench.stream, len(lengths))
        ]
        starts = crew().map(
            lambda at: self._windowed(searches[at], layers // np.uint32(lengths[at])),
            range(len(lengths)),
        )
        bench.work += sum(each.work for each in searches)
        return reduce(partial(bench.recombine, bench.network), starts)

    def _windowed(self, searches: Searches, windows: Labels) -> Labels:
        """Search each window with its copies of a node as one, then tie what that found."""
        whole = self._bench.network
        whole = whole._replace(null=whole.null.scaled(_FINER, 1.0))
        keys = windows.astype(np.int64) << 32 | self._nodes
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        groups, network = inverse.astype(np.uint32), whole
        if len(firsts) < len(groups):
            network, windows = searches.contract(whole, groups), windows.take(firsts)
        else:
            groups = self._bench.alone()
        degrees = np.diff(network.offsets).astype(np.intp)
        across = windows.repeat(degrees) != windows.take(network.neighbours)
        apart = network._replace(
            weights=np.where(across, 0, network.weights), null=network.null.scaled(1.0, 0.0)
        )
        found = _from_nothing(searches, apart)
        tied = _from_nothing(searches, searches.contract(network, found)).take(found).take(groups)
        return searches.descend(whole, tied, ROUGH)

    def _random_windows(self) -> Labels:
        """Each node's window, for windows of any length from one graph to all."""
        length = round(self._graphs ** self._bench.uniform())
        return (self._layers + np.uint32(length * self._bench.uniform())) // np.uint32(length)

    @cached_property
    def _layers(self) -> Labels:
        sizes = [len(layer.order) for layer in self._bench.problem.layers]
        return self._bench.model.narrowed(np.arange(self._graphs, dtype=np.uint32).repeat(sizes))

    @cached_property
    def _nodes(self) -> Labels:
        """Which node each is a copy of. A fixed label is a node of its own."""
        assert self._ties is not None
        nodes, fixed = self._ties.nodes, self._bench.problem.fixed
        if fixed is not None:
            nodes = np.where(fixed < 0, nodes, len(nodes) + fixed).astype(np.uint32)
        return self._bench.model.narrowed(nodes)


def _from_nothing(searches: Searches, network: Network, style: np.int64 = ROUGH) -> Labels:
    return searches.descend(network, np.arange(node_count(network), dtype=np.uint32), style)
