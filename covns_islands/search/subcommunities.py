"""Searching a large problem at many resolutions, without starting from single nodes each time.

Most of a search's time goes into the first levels, where nodes join their close neighbours whatever
the resolution. So those levels are made once, within the communities that one search has found.
"""

import numpy as np

from covns_islands.kernels.descent import LEIDEN, LOCAL_MOVING
from covns_islands.kernels.network import Labels, Network
from covns_islands.kernels.random import new_stream
from covns_islands.model.problem import Problem
from covns_islands.search.context import SearchContext
from covns_islands.search.multilevel import Multilevel

_LEVELS = 3


class Subcommunities:
    """The levels within `labels`, which has one for each copy. No weight may be negative."""

    def __init__(self, problem: Problem, labels: Labels, seed: np.random.SeedSequence) -> None:
        self._context, self._seed = SearchContext(problem, seed), seed
        model = self._context.model
        self._top, self._levels = self._context.coarsened(
            model.network, model.by_node(labels), _LEVELS
        )

    def searched_at(self, factor: float) -> Labels:
        """A partition at this multiple of the problem's resolution. Threads may call it at once.

        The top level is searched from nothing, and each lower one from the labels of that above.
        On a large level a whole descent would take ten times as long as local moving.
        """

        def scaled(network: Network) -> Network:
            return network._replace(null=network.null.scaled(factor, 1.0))

        search = Multilevel(
            new_stream(self._seed), self._context.parameters, self._context.is_large
        )
        labels = search.from_singletons(scaled(self._top), LEIDEN)
        for network, groups in reversed(self._levels):
            style = LOCAL_MOVING if search.is_parallel(network) else LEIDEN
            labels = search.descend(scaled(network), labels.take(groups), style)
        return self._context.model.by_copy(labels)
