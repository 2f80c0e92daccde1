"""One simulated annealing of a partition, taken in short steps so that a time limit is kept."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import State
from covns_islands.kernels.contraction import labels_of_groups
from covns_islands.kernels.descent import LEIDEN, LOCAL_MOVING
from covns_islands.kernels.labels import renumber
from covns_islands.kernels.network import Labels, node_count, scan_work
from covns_islands.model.passes import node_temperatures
from covns_islands.search.context import SearchContext


class Annealing:
    """Starts from the partition `origin`, and moves whole `groups` of nodes, or else single nodes.

    The nodes of a group hold one another in place, so no series of single moves would shift it. The
    network of groups is also small, so its sweeps are quick. Checkpoints call an annealing "melt".
    """

    def __init__(
        self,
        context: SearchContext,
        origin: Labels,
        groups: Labels | None,
        temperature: float,
        sweeps: int,
    ) -> None:
        self.origin, self._context, self._groups = origin, context, groups
        self._temperature, self._sweeps = temperature, sweeps
        self._network, self._start = context.network, origin
        if groups is not None:
            self._network = context.contract(context.network, groups)
            self._start = labels_of_groups(origin, groups, node_count(self._network))
            renumber(self._start)
        self._node_temperatures = node_temperatures(self._network)
        self._labels, self._swept = self._start, 0

    def step(self) -> Labels | None:
        """Make some sweeps. After the last, return a partition that is no worse than the origin."""
        if self._swept == self._sweeps:
            return self._finish()
        self._cool(min(self._sweeps_per_step(), self._sweeps - self._swept))
        return None

    def in_one_step(self) -> Labels:
        """The whole annealing, shortened to the sweeps that fit in one step."""
        self._sweeps = min(self._sweeps_per_step(), self._sweeps)
        self._cool(self._sweeps)
        return self._finish()

    def save(self) -> State:
        schedule = np.array([self._temperature, self._sweeps, self._swept])
        state = {"melt_origin": self.origin, "melt_labels": self._labels, "melt_schedule": schedule}
        return state if self._groups is None else {**state, "melt_groups": self._groups}

    @classmethod
    def restored(
        cls, context: SearchContext, state: Mapping[str, NDArray[Any]]
    ) -> "Annealing | None":
        if "melt_origin" not in state:
            return None
        temperature, sweeps, swept = state["melt_schedule"].tolist()
        self = cls(
            context, state["melt_origin"], state.get("melt_groups"), temperature, int(sweeps)
        )
        self._labels, self._swept = state["melt_labels"].copy(), int(swept)
        return self

    def _sweeps_per_step(self) -> int:
        context, parameters = self._context, self._context.parameters
        work = max(parameters.step_passes * context.pass_work, parameters.least_step_work)
        return work // (scan_work(self._network) + 1)

    def _cool(self, sweeps: int) -> None:
        context, done = self._context, np.arange(self._swept, self._swept + sweeps) / self._sweeps
        schedule = self._temperature * (1 - (1 - context.parameters.cooling) * done)
        self._labels = context.anneal(
            self._network, self._labels, self._node_temperatures, schedule
        )
        self._swept += sweeps

    def _finish(self) -> Labels:
        """Descend, and recombine with the origin, which keeps the better parts of each."""
        context, network = self._context, self._network
        child = context.recombine(network, self._start, context.descend(network, self._labels))
        if self._groups is None:
            return child
        if np.array_equal(child, self._start):
            return self.origin
        # With ordered ties the deme moves chains next, which gains more for its work than levels.
        ties = context.problem.ties
        style = LOCAL_MOVING if ties is not None and len(ties.pairs) else LEIDEN
        return context.descend(context.network, child.take(self._groups), style)
