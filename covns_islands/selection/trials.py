"""Trials: the short searches before the real one, which choose its settings and validate it.

They run as jobs of their own, on all ranks and threads. They do not use the run's seed, so the same
data always get the same settings and verdicts. The real search is the same with them or without.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import PLUS, Settings
from covns_islands.base.threads import current_pool
from covns_islands.engine.deme import Blueprint
from covns_islands.engine.driver import Ranks
from covns_islands.engine.job import Job, Outcome, Rules
from covns_islands.engine.loop import run_job
from covns_islands.engine.signals import Stopped, caught
from covns_islands.model.family import Family, by_copy
from covns_islands.model.problem import Problem, problems_of
from covns_islands.search.blocks.cutting import block_ranges
from covns_islands.search.parameters import DEFAULTS, SearchParameters
from covns_islands.search.plan import plan

if TYPE_CHECKING:
    from covns_islands.inference.posterior import Posterior
    from covns_islands.search.subcommunities import Subcommunities

FOR_CHOOSING, FOR_COMMUNITY_COUNT, FOR_FOLDS, FOR_SAMPLING, FOR_SUBCOMMUNITIES = range(5)
_SEED = 0
# A trial by one of the paper's methods may take this share of the run's time limit.
_PAPER_TIME_SHARE = 0.02

# A label for each copy of a family.
Labels = NDArray[np.integer]


class Trials:
    """Runs trials, and keeps their clock. `spent` are the seconds of those before a checkpoint.

    `scores` holds what trials have found so far, as JSON values. Checkpoints keep it, so a resumed
    run repeats nothing. Call `on_progress` whenever it has grown.
    """

    def __init__(
        self,
        ranks: Ranks,
        settings: Settings,
        spent: float = 0.0,
        scores: dict[str, Any] | None = None,
    ) -> None:
        self.ranks, self.settings = ranks, settings
        self.scores = {} if scores is None else scores
        self.on_progress: Callable[[], None] = lambda: None
        self._began, self._thread = time.perf_counter() - spent, threading.current_thread()

    @property
    def seconds(self) -> float:
        """The time so far. As in the real search, loading and compiling kernels does not count."""
        return time.perf_counter() - self._began

    @property
    def trade_migrants(self) -> bool:
        """Blocks and the paper's demes do, so each of their searches is a job of its own."""
        return self.settings.method != PLUS or self.settings.asks_for_blocks

    def seconds_left(self, share: float) -> float:
        """Until this share of the run's time limit is used."""
        return share * (self.settings.time_limit or np.inf) - self.seconds

    def seed(self, *key: int) -> np.random.SeedSequence:
        """The leading 1 keeps these seeds apart from those of the islands and the epochs."""
        return np.random.SeedSequence(_SEED, spawn_key=(1, *key))

    def search(
        self, numbered: Sequence[tuple[int, Family]], purpose: int, *, anneals: bool = False
    ) -> list[Labels]:
        """The labels of each numbered family, at the effort "fast".

        The number and the purpose give the seed, whatever else is tried at the same time. With
        `anneals`, even a small graph gets a long annealing if it ends near the noise level.
        """
        if self.trade_migrants:
            return [self._search_as_planned(family) for _, family in numbered]
        problems = [problems_of([family], self.settings) for _, family in numbered]
        parameters = replace(DEFAULTS, long_annealing_if_small=anneals)
        blueprints = [
            Blueprint(
                partial(_deme, problem, parameters, self.seed(purpose, number, at)),
                problem.size + 1,
            )
            for (number, _), parts in zip(numbered, problems, strict=True)
            for at, (_, problem) in enumerate(parts)
        ]
        if not blueprints:
            return []
        rules = Rules(_SEED, "none", epochs=1)
        outcome = self.outcome(Job(blueprints, rules, methodcaller("emit")))
        labels = iter(outcome.solutions)
        return [np.concatenate([next(labels) for _ in parts]) for parts in problems]

    def subcommunities(
        self, families: Sequence[Family], labels: Sequence[Labels]
    ) -> "list[Subcommunities]":
        """Of each family, within the `labels` that `search` gave it. They stay on this rank."""
        from covns_islands.search.subcommunities import Subcommunities

        problems = [problems_of([family], self.settings)[0][1] for family in families]
        seeds = [self.seed(FOR_SUBCOMMUNITIES, at) for at in range(len(families))]
        return current_pool().map(Subcommunities, problems, labels, seeds)

    def outcome(self, job: Job) -> Outcome:
        """A signal raises `Stopped`."""
        before = time.perf_counter()
        self._stop_if_signalled()
        outcome = run_job(replace(job, workers=self.settings.workers or 1), self.ranks)
        self._stop_if_signalled()
        self._began += time.perf_counter() - before - outcome.seconds
        return outcome

    def posteriors(
        self, families: Sequence[Family], starts: Sequence[Labels], seconds: float, **sweeping: bool
    ) -> "list[Posterior]":
        """The planted model, fitted on this rank to each family from the labels in `starts`.

        All of them together take about `seconds` at most. `sweeping` goes to `SweepCounts.of`. A
        signal raises `Stopped`.
        """
        from covns_islands.inference import posterior
        from covns_islands.inference.in_blocks import infer_in_blocks

        before = time.perf_counter()
        posterior.load_kernels()
        self._began += time.perf_counter() - before
        sweeps = posterior.SweepCounts.of(families[0], **sweeping)
        blocks = block_ranges(families[0], self.settings)
        seed, seconds = self.seed(FOR_SAMPLING), seconds / len(starts) / len(blocks)

        def fit(family: Family, labels: Labels) -> "Posterior":
            return posterior.infer(family, labels, seed, sweeps, seconds, self._stop_if_signalled)

        if len(blocks) > 1:
            return list(map(partial(infer_in_blocks, blocks=blocks, infer=fit), families, starts))
        return current_pool().map(fit, families, starts)

    def _search_as_planned(self, family: Family) -> Labels:
        settings = replace(self.settings, seed=_SEED)
        if settings.method == PLUS:
            settings = replace(settings, effort="fast", epochs=None, time_limit=None, islands=None)
        elif settings.time_limit:
            settings = replace(settings, time_limit=_PAPER_TIME_SHARE * settings.time_limit)
        search = plan([family], settings)
        outcome = self.outcome(search.job)
        answers = search.answers(outcome.solutions, outcome.scores)
        return by_copy(family.graphs, [answer.labels for answer in answers])

    def _stop_if_signalled(self) -> None:
        """Only the thread that runs the pipeline may ask MPI about the other ranks."""
        if self.ranks.signal if threading.current_thread() is self._thread else caught():
            raise Stopped


def _deme(
    problem: Problem, parameters: SearchParameters, seed: np.random.SeedSequence, _: object
) -> Any:
    from covns_islands.search.fast_deme import FastDeme

    return FastDeme(problem, seed, parameters)
