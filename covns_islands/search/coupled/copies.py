"""Where each node of a coupled family's network belongs: its graph, period and chain of ties."""

from collections.abc import Iterator
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.labels import looked_up
from covns_islands.kernels.network import Labels
from covns_islands.model.ties import Ties
from covns_islands.search.context import SearchContext


class Chains(NamedTuple):
    """Each copy's next one, or itself at the end of its chain. The first copy of each chain."""

    onward: Labels
    heads: Labels


class Copies:
    """Each array has a value for each copy.

    Copies that cannot part are one node of the network, and count here as the first of them.
    """

    def __init__(self, context: SearchContext, ties: Ties) -> None:
        self._context, self._problem, self._ties = context, context.problem, ties
        self.graphs = len(context.problem.layers)
        self.are_ordered = len(ties.pairs) > 0 or ties.cliques is None

    def periods(self, length: int, offset: int) -> Labels:
        """Each copy's period of `length` graphs. A fixed node that has no arcs is alone in one.

        Only graphs with arcs count towards the `length`, so a border does not shift the periods.
        With no `offset`, a short last period is evened out with the one before, because so few
        graphs may not show their communities: 4 + 2 graphs become 3 + 3, and 4 + 1 become 5.
        """
        has_arcs = [len(layer.rows.weights) > 0 for layer in self._problem.layers]
        places = np.maximum(np.cumsum(has_arcs) - 1, 0)
        periods = (places + offset) // length
        whole, rest = divmod(places[-1] + 1, length)
        if whole and rest and not offset:
            periods[places >= whole * length - (length - rest) // 2] = whole - (2 * rest < length)
        periods = periods.astype(np.uint32).take(self.layers)
        if not self.are_constrained:
            alone = np.flatnonzero(self._is_fixed)
            periods[alone] = self.graphs + 1 + np.arange(len(alone))
        return periods

    def along_chains(self, ties: int) -> Iterator[Labels]:
        """The copy that lies so many `ties` after each, or ends its chain. Then the same before."""
        for onward, _ in self.chains:
            yield reduce(looked_up, [onward] * ties)

    @cached_property
    def chains(self) -> list[Chains]:
        """The chains of ordered ties, forward in time and then backward."""
        alone, (earlier, later) = self._context.singletons(), self.pairs.T
        forward, backward = alone.copy(), alone.copy()
        forward[earlier], backward[later] = later, earlier
        has_next, has_previous = forward != alone, backward != alone
        return [
            Chains(forward, alone[has_next & ~has_previous]),
            Chains(backward, alone[has_previous & ~has_next]),
        ]

    @cached_property
    def layers(self) -> Labels:
        """The position of each copy's graph."""
        sizes = [len(layer.order) for layer in self._problem.layers]
        return self._context.model.by_node(np.arange(self.graphs, dtype=np.uint32).repeat(sizes))

    @cached_property
    def nodes(self) -> Labels:
        """The node that each is a copy of, or else its fixed label."""
        nodes, fixed = self._ties.nodes, self._problem.fixed
        if fixed is not None:
            nodes = np.where(fixed < 0, nodes, nodes.max(initial=0) + 1 + fixed).astype(np.uint32)
        return self._context.model.by_node(nodes)

    @cached_property
    def pairs(self) -> Labels:
        """The ordered ties between free copies: a row for each, with a copy and the next one."""
        model, pairs = self._context.model, self._ties.pairs
        if model.node_of_copy is None:
            return np.array(pairs, np.uint32, order="C")
        pairs = model.node_of_copy.take(pairs)
        return pairs[(pairs[:, 0] != pairs[:, 1]) & ~self._is_fixed.take(pairs).any(axis=1)]

    @cached_property
    def are_constrained(self) -> bool:
        """Whether a size limit or a fixed label bears on any arc."""
        problem = self._problem
        if problem.max_size is not None or problem.fixed is None:
            return problem.max_size is not None
        has_arcs = np.concatenate([np.diff(layer.rows.offsets) > 0 for layer in problem.layers])
        return bool((problem.fixed[has_arcs] >= 0).any())

    @cached_property
    def _is_fixed(self) -> NDArray[np.bool_]:
        if self._problem.fixed is None:
            return np.zeros(len(self.layers), bool)
        return self._context.model.by_node(self._problem.fixed >= 0)
