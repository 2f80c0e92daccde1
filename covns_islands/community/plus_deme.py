"""The deme of covns-plus: a champion, a succession of challengers, and the elites that they leave.

One partition at a time is shaken and improved until it stalls. The champion then makes way for a
fresh challenger; a stalled challenger joins the elites and is recombined with the champion.
"""

from collections.abc import Mapping
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.community.melt import Melt
from covns_islands.community.portfolio import Portfolio
from covns_islands.community.problem import Problem
from covns_islands.community.starts import Starts
from covns_islands.community.task import Answer
from covns_islands.community.warm_up import warm_up
from covns_islands.community.workbench import NO_SOLUTION, Solution, Workbench
from covns_islands.engine.deme import Migrant, Receipt, State
from covns_islands.kernels.fitting import fit
from covns_islands.kernels.neighbourhoods import subnetwork
from covns_islands.kernels.network import Labels
from covns_islands.kernels.stability import stability

MELT_GROUPS, MELT_NODES, DECOMPOSE = range(3)
# A melt starts at a heat between these, and lasts longer with age: that of its partition, or for
# a melt of nodes that of the deme, since on a noisy graph only a long one gains anything.
HEATS = (0.1, 0.3)
SWEEPS, AGE_SCANS, AGE_POWER = 12, 100, 0.7
DECOMPOSE_SCANS = 8
GUIDES, ELITES, ELITE_CHANCE = 4, 6, 0.7
# A partition has stalled once it has gained no more than this in so many passes' worth of work,
# and in this part of the work that it took to get there.
STALL_GAIN, STALL_SCANS = 1e-5, 80
STALL_PART = 0.5
# Scores that differ by less are rounding error.
SAME_SCORE = 1e-13
# A migrant that looks worse than this on arrival is turned away, at the cost of one pass.
LEAST_PROMISE = 0.3

_SCALARS = ("challenging", "kind", "shake_work", "lifetime", "age", "marked_age", "marked_score")


class PlusDeme:
    """See `Deme`. One call of `evolve` takes one step, of about the work of effort "fast"."""

    def __init__(self, problem: Problem, seed: np.random.SeedSequence) -> None:
        warm_up(problem, _searches, _passes)
        self._bench = Workbench(problem, seed)
        self._starts = Starts(self._bench)
        self._stall_gain = STALL_GAIN * problem.stake
        self._best = self._current = NO_SOLUTION
        self._elites: list[Solution] = []
        # The latest rough descents. Where they differ from a partition, its nodes may be loose.
        self._guides: list[Labels] = []
        self._portfolio = Portfolio(3)
        self._melt: Melt | None = None
        self._challenging = False
        # The shake under way, its work so far, and the work of all shakes.
        self._kind = self._shake_work = self._lifetime = 0
        # The work on the current partition, in all and when it last gained, and its score then.
        self._age = self._marked_age = 0
        self._marked_score = -np.inf

    @property
    def score(self) -> float:
        return self._best.score

    def evolve(self, work: int) -> int:
        bench = self._bench
        bench.work = 0
        if self._best.score == -np.inf:
            *_, opened = self._starts.opening()
            self._take_up(bench.scored(opened), challenging=False)
        elif not len(bench.network.neighbours):
            return work  # With no links, every node stays alone.
        elif self._melt is None and self._stalled():
            self._change_sides()
        else:
            self._shake()
        return bench.work

    def emit(self) -> Migrant:
        names, nodes = self._directory
        number = np.array([self._bench.problem.number], np.uint32)
        return np.concatenate([names, self._best.labels.take(nodes), number])

    def receive(self, migrant: Migrant) -> Receipt:
        bench = self._bench
        bench.work = 0
        half = len(migrant) // 2
        labels = fit(*self._directory, migrant[:half], migrant[half : 2 * half])
        if migrant[2 * half :].tolist() == [bench.problem.number]:
            return self._receive_from_sibling(bench.scored(labels))
        arrived = bench.quality(labels)
        bench.work += bench.scan // 3
        room = self.score - bench.trivial_score
        promise = min((arrived - bench.trivial_score) / room, 1.0) if room > 0 else 0.0
        if promise >= LEAST_PROMISE and abs(arrived - self.score) > SAME_SCORE:
            guest = bench.scored(bench.descend(bench.network, labels))
            self._keep_elite(guest)
            better = guest if guest.score > self.score else self._best
            groups = self._agreed([self._best.labels, guest.labels])
            melt = Melt(bench, better.labels, groups, self._heat(), SWEEPS)
            self._consider(bench.scored(melt.at_once()))
        return Receipt(bench.work, promise)

    def _receive_from_sibling(self, guest: Solution) -> Receipt:
        """Only the champion takes it in, and the current partition goes on as a challenger.

        Else the islands of one problem would soon all hold the same partition.
        """
        bench = self._bench
        if abs(guest.score - self.score) > SAME_SCORE:
            self._keep_elite(guest)
            child = bench.scored(bench.recombine(bench.network, self._best.labels, guest.labels))
            if child.score > self.score + SAME_SCORE:
                self._best, self._challenging = child, True
        return Receipt(bench.work)

    def answer(self) -> list[Answer]:
        bench = self._bench
        labels = bench.connected(self._best.labels)
        samples = np.stack([labels, *self._guides, *(elite.labels for elite in self._elites)])
        return bench.answers(labels, stability(bench.network, labels, samples))

    def save(self) -> State:
        solutions = [self._best, self._current, *self._elites]
        return {
            "partitions": np.stack([*(each.labels for each in solutions), *self._guides]),
            "scores": np.array([each.score for each in solutions]),
            **{name: np.array(getattr(self, f"_{name}")) for name in _SCALARS},
            "portfolio": self._portfolio.save(),
            "stream": self._bench.stream,
            **(self._melt.save() if self._melt else {}),
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        partitions, scores = state["partitions"], state["scores"].tolist()
        self._best, self._current, *self._elites = map(Solution, partitions, scores)
        self._guides = list(partitions[len(scores) :])
        for name in _SCALARS:
            setattr(self, f"_{name}", state[name].item())
        self._portfolio.restore(state["portfolio"])
        self._bench.stream = state["stream"].copy()
        self._melt = Melt.restored(self._bench, state)

    @cached_property
    def _directory(self) -> tuple[NDArray[np.uint32], Labels]:
        """The numbers of our nodes' names, ascending, and the node that has each."""
        problem, model = self._bench.problem, self._bench.model
        rows = np.arange(problem.nodes, dtype=np.uint32)
        names = model.narrowed(rows if problem.names is None else problem.names)
        nodes = names.argsort(kind="stable").astype(np.uint32)
        return names[nodes], nodes

    def _shake(self) -> None:
        """Start a shake of the current partition, or go on with the one under way."""
        bench, current = self._bench, self._current
        if self._melt is not None:
            labels = self._melt.step()
            if labels is not None:
                if not np.array_equal(self._melt.origin, current.labels):
                    labels = bench.recombine(bench.network, current.labels, labels)
                self._melt = None
        else:
            self._kind, self._shake_work, labels = self._portfolio.choose(), 0, None
            if self._kind == DECOMPOSE:
                labels = bench.decompose(
                    bench.network, current.labels, DECOMPOSE_SCANS * bench.scan
                )
            else:
                groups = self._loose_groups() if self._kind == MELT_GROUPS else None
                age = self._lifetime if groups is None else self._age
                sweeps = int(SWEEPS * (1 + age / bench.scan / AGE_SCANS) ** AGE_POWER)
                self._melt = Melt(bench, current.labels, groups, self._heat(), sweeps)
        if labels is not None:
            found = bench.scored(labels)
            gain = max(found.score - current.score - SAME_SCORE, 0.0)
            self._portfolio.record(self._kind, gain, self._shake_work + bench.work)
            # A tie is taken too, to drift across plateaus.
            if found.score > current.score - SAME_SCORE:
                self._current = found
                self._consider(found)
        self._shake_work += bench.work
        self._age += bench.work
        self._lifetime += bench.work
        if self._current.score > self._marked_score + self._stall_gain:
            self._marked_score, self._marked_age = self._current.score, self._age

    def _heat(self) -> float:
        return HEATS[0] * (HEATS[1] / HEATS[0]) ** self._bench.uniform()

    def _loose_groups(self) -> Labels:
        """The groups on which the current partition agrees with one or a few others."""
        bench = self._bench
        others = self._starts.seams(self._current.labels)
        # A challenger keeps clear of the elites, or it would only find them again.
        if not others and not self._challenging and bench.uniform() < ELITE_CHANCE:
            others = [elite.labels for elite in self._elites if bench.uniform() < 0.5]
        if not others:
            self._guides = [self._starts.rough(), *self._guides[: GUIDES - 1]]
            others = self._guides[: 1 + int(3 * bench.uniform() ** 2)]
        return self._agreed([self._current.labels, *others])

    def _agreed(self, partitions: list[Labels]) -> Labels:
        return reduce(partial(self._bench.overlay, self._bench.network), partitions)

    def _stalled(self) -> bool:
        idle = self._age - self._marked_age
        return idle > max(STALL_SCANS * self._bench.scan, STALL_PART * self._marked_age)

    def _change_sides(self) -> None:
        bench, retiring = self._bench, self._current
        self._keep_elite(retiring)
        if self._challenging:
            self._take_up(self._best, challenging=False)
            parents = [self._best, retiring, *self._elites[:2]]
            groups = self._agreed([parent.labels for parent in parents])
            self._kind, self._shake_work = MELT_GROUPS, 0
            self._melt = Melt(bench, self._best.labels, groups, self._heat(), 8 * SWEEPS)
        else:
            self._take_up(bench.scored(self._starts.fresh()), challenging=True)

    def _take_up(self, solution: Solution, *, challenging: bool) -> None:
        self._current, self._challenging = solution, challenging
        self._age, self._marked_age, self._marked_score = 0, 0, solution.score
        self._consider(solution)

    def _consider(self, solution: Solution) -> None:
        if solution.score > self._best.score + SAME_SCORE:
            self._best = solution
            if not self._challenging:
                self._current = solution

    def _keep_elite(self, solution: Solution) -> None:
        if all(abs(elite.score - solution.score) > SAME_SCORE for elite in self._elites):
            self._elites = sorted([*self._elites, solution], key=lambda each: -each.score)[:ELITES]


def _searches(bench: Workbench) -> None:
    *_, labels = Starts(bench).opening()
    labels = bench.connected(bench.decompose(bench.network, labels, 1))
    Melt(bench, bench.scored(labels).labels, labels, bench.uniform(), 1).at_once()


def _passes(bench: Workbench) -> None:
    labels = bench.alone()
    subnetwork(bench.network, labels, labels)
    Melt(bench, labels, None, bench.uniform(), 1).step()
    fit(labels, labels, labels, labels)
    stability(bench.network, labels, np.stack([labels, labels]))
