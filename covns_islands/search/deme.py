"""One island's search (its deme): a variable neighbourhood search, and then a memetic algorithm.

The deme shakes and improves its best partition, the *incumbent*, until that stalls. It then evolves
a subpopulation of fresh partitions by the same shakes, and shakes the incumbent only now and then.
A subpopulation that converges leaves its best to the elites, and a larger one starts from nothing.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import State
from covns_islands.kernels.network import Labels
from covns_islands.kernels.stability import stability
from covns_islands.model.problem import Problem
from covns_islands.model.task import Answer
from covns_islands.search.annealing import Annealing
from covns_islands.search.context import SAME_SCORE, SearchContext, Solution
from covns_islands.search.first_partitions import FirstPartitions
from covns_islands.search.migration import Migration
from covns_islands.search.parameters import DEFAULTS, SearchParameters
from covns_islands.search.population import Members, Population, draw_mates
from covns_islands.search.stalling import Stalling
from covns_islands.search.warm_up import warm_up

ANNEAL_GROUPS, ANNEAL_NODES, DECOMPOSE = SHAKES = range(3)
_INCUMBENT = -1


class PlusDeme:
    """Follows the protocol `Deme`. A call of `evolve` takes about the work of effort "fast"."""

    def __init__(
        self,
        problem: Problem,
        seed: np.random.SeedSequence,
        parameters: SearchParameters = DEFAULTS,
    ) -> None:
        self._context = context = SearchContext(problem, seed, parameters)
        warm_up(problem, parameters, shakes=True)
        self._parameters, self._members = parameters, Members(context)
        self._first_partitions = FirstPartitions(context)
        self._stalling = Stalling(context, self._members)
        migration = Migration(context, self._members, self._stalling)
        self.emit, self.receive = migration.emit, migration.receive
        self._recent_descents: list[Labels] = []
        # The work of each kind of shake so far. The one that has had least comes next.
        self._work_of_kinds = np.zeros(len(SHAKES))
        self._annealing: Annealing | None = None
        # The shake under way: whom it shakes (the incumbent, or the member of the subpopulation at
        # this position), and which of the SHAKES it is.
        self._subject, self._kind = _INCUMBENT, 0

    @property
    def score(self) -> float:
        return self._members.incumbent.score

    @property
    def labels(self) -> Labels:
        """The incumbent, with a label for each copy."""
        return self._context.model.by_copy(self._members.incumbent.labels)

    @property
    def is_between_shakes(self) -> bool:
        return self._annealing is None

    def evolve(self, work: int) -> int:
        context, parameters, stalling = self._context, self._parameters, self._stalling
        context.work = 0
        if self.score == -np.inf:
            *_, labels = self._first_partitions.fast_search()
            self._members.incumbent = context.scored(labels)
            stalling.marked_score = self.score
            return context.work
        if not len(context.network.neighbours):
            return work  # With no links, every node stays alone.
        had_stalled = stalling.has_stalled
        if self._annealing is not None:
            if (annealed := self._annealing.step()) is not None:
                self._end_shake(annealed)
        elif had_stalled:
            self._evolve_subpopulation()
        else:
            sweeps = parameters.sweeps * (1 + stalling.age) ** parameters.age_power
            kind = int(self._work_of_kinds.argmin())
            self._shake(_INCUMBENT, kind, sweeps, parameters.mate_chance)
        if not had_stalled:
            self._work_of_kinds[self._kind] += context.work
            stalling.lifetime += context.work
        if self._annealing is None:
            stalling.note_score(self.score)
        return max(context.work, 1)

    def answer(self) -> list[Answer]:
        context, members, by_copy = self._context, self._members, self._context.model.by_copy
        labels = context.connected(members.incumbent.labels)
        others = [*members.elites.members, *members.subpopulation.members][: members.elites.room]
        samples = np.stack([labels, *self._recent_descents, *(other.labels for other in others)])
        stable = stability(context.network, labels, samples)
        return context.problem.answers(by_copy(labels), by_copy(stable))

    def save(self) -> State:
        """The keys are part of the file format, in which "brood" is the subpopulation.

        The last row of "portfolio" is the work of each kind of shake, up to a constant.
        """
        members, young = self._members, self._members.subpopulation
        solutions = [members.incumbent, *members.elites.members, *young.members]
        return {
            "partitions": np.stack(
                [*(solution.labels for solution in solutions), *self._recent_descents]
            ),
            "scores": np.array([solution.score for solution in solutions]),
            "brood": np.array([len(young), young.room, young.failures]),
            "subject": np.array(self._subject),
            "kind": np.array(self._kind),
            **{name: np.array(getattr(self._stalling, name)) for name in Stalling.SAVED},
            "portfolio": self._work_of_kinds[None].copy(),
            "stream": self._context.stream,
            **(self._annealing.save() if self._annealing else {}),
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        context, members = self._context, self._members
        partitions, scores = state["partitions"], state["scores"].tolist()
        members.incumbent, *others = map(Solution, partitions, scores)
        young, room, failures = state["brood"].tolist()
        members.elites = Population(context, members.elites.room, others[: len(others) - young])
        members.subpopulation = Population(context, room, others[len(others) - young :])
        members.subpopulation.failures = failures
        self._recent_descents = list(partitions[len(scores) :])
        self._subject, self._kind = int(state["subject"]), int(state["kind"])
        for name in Stalling.SAVED:
            setattr(self._stalling, name, state[name].item())
        self._work_of_kinds = state["portfolio"][-1].copy()
        context.stream = state["stream"].copy()
        self._annealing = Annealing.restored(context, state)

    @property
    def _shaken(self) -> Solution:
        if self._subject == _INCUMBENT:
            return self._members.incumbent
        return self._members.subpopulation.members[self._subject]

    def _evolve_subpopulation(self) -> None:
        """Fill the subpopulation by one partition, or start a shake."""
        context, parameters, members = self._context, self._parameters, self._members
        members.restart_if_converged()
        if context.uniform() < parameters.incumbent_chance:
            subject = _INCUMBENT
        elif len(members.subpopulation) < members.subpopulation.room:
            return members.add_child(context.scored(self._first_partitions.thorough()))
        else:
            subject = int(context.uniform() * len(members.subpopulation))
        kind = DECOMPOSE if context.uniform() < parameters.decomposition_chance else ANNEAL_GROUPS
        sweeps = context.log_uniform(*parameters.subpopulation_sweeps)
        self._shake(subject, kind, sweeps, 1 - parameters.descent_mate_chance)

    def _shake(self, subject: int, kind: int, sweeps: float, mate_chance: float) -> None:
        self._subject, self._kind = subject, kind
        context, labels = self._context, self._shaken.labels
        if kind == DECOMPOSE:
            budget = self._parameters.decomposition_passes * context.pass_work
            self._end_shake(context.decompose(context.network, labels, budget))
        else:
            groups = self._groups_to_move(mate_chance) if kind == ANNEAL_GROUPS else None
            temperature = context.log_uniform(*self._parameters.temperatures)
            self._annealing = Annealing(context, labels, groups, temperature, int(sweeps))

    def _end_shake(self, labels: Labels) -> None:
        context, members, before = self._context, self._members, self._shaken
        coupled = self._first_partitions.coupled
        if coupled and not np.array_equal(labels, before.labels):
            labels = coupled.with_copies_moved(labels)
        # A migrant may have replaced the partition while it was being annealed.
        if self._annealing and not np.array_equal(self._annealing.origin, before.labels):
            labels = context.recombine(context.network, before.labels, labels)
        self._annealing, after = None, context.scored(labels)
        has_gained = after.score > before.score + SAME_SCORE
        if self._subject != _INCUMBENT:
            members.add_child(after if has_gained else before)
        elif after.score > before.score - SAME_SCORE:
            # An equally good partition is taken too, so that the search drifts across plateaus.
            members.incumbent = after if has_gained else before._replace(labels=after.labels)

    def _groups_to_move(self, mate_chance: float) -> Labels:
        """The groups that the shaken partition has in common with one or a few others."""
        context, members, shaken, others = self._context, self._members, self._shaken, []
        # The subpopulation never mates with the elites, or it would only find them again.
        mates = members.subpopulation.members
        if self._subject == _INCUMBENT:
            mates = mates + members.elites.members
        if context.uniform() < mate_chance:
            others = draw_mates((mate for mate in mates if mate.score != shaken.score), context)
        if not others:
            latest = [self._first_partitions.rough(), *self._recent_descents]
            self._recent_descents = latest[: self._parameters.recent_descents]
            others = self._recent_descents[: 1 + int(3 * context.uniform() ** 2)]
        return context.common_groups(shaken.labels, others)
