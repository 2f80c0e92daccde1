"""Rank 0's side of the epoch loop: it turns the scheduler's quotas into a plan for each rank."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from covns_islands.base.files import SAVE_SECONDS, next_save
from covns_islands.engine.deme import State
from covns_islands.engine.host import IslandSpec
from covns_islands.engine.job import Job, Outcome, Progress
from covns_islands.engine.launcher import Machine
from covns_islands.engine.messages import RankPlan, RankReport
from covns_islands.engine.placement import place, stealing_peers, threads_of
from covns_islands.engine.scheduler import Scheduler

# Until one checkpoint has been timed, we know only that it costs much less than an epoch. So the
# first waits for this many epochs or this many seconds, whichever comes sooner.
_FIRST_CHECKPOINT_EPOCHS, _FIRST_CHECKPOINT_SECONDS = 12, 60.0


class Coordinator:
    """Holds all that depends on the machine: the clock, each island's rank, and checkpoints.

    What decides the result is in the `Scheduler`, which knows nothing of ranks.
    """

    def __init__(self, job: Job, machines: Sequence[Machine]) -> None:
        self._job, self._machines = job, machines
        self._scheduler = Scheduler(job.blueprints, job.rules)
        # `mid_epoch`: a signal interrupted an epoch, which the scheduler has not recorded.
        self.mid_epoch = self.halted = False
        self._scores: dict[int, float] = {}
        if job.start_from is not None:
            self._scheduler.restore(job.start_from.ledger)
            self.mid_epoch = bool(job.start_from.ledger.get("midway", False))
        self._rank_of = place([share + 1 for share in self._scheduler.shares], len(machines))
        self._initial_islands = self.by_rank(range(len(self._rank_of)))
        self._first_epoch, self._epoch_started = self._scheduler.epoch, False
        self._seconds_per_work = [1.0] * len(job.blueprints)
        self._search_seconds, self._cpu_seconds = [0.0] * len(machines), [0.0] * len(machines)
        self._began = self._resumed = self._checkpoint_due = 0.0

    @property
    def has_state(self) -> bool:
        """Whether there is anything to save."""
        return self._scheduler.epoch > 0 or self._epoch_started

    @property
    def has_solutions(self) -> bool:
        """Whether every island has a solution."""
        return self._scheduler.epoch > 0 or len(self._scores) == len(self._rank_of)

    @property
    def done(self) -> bool:
        return not self.mid_epoch and self._scheduler.stop_reason() is not None

    def by_rank(self, islands: Iterable[int]) -> dict[int, list[int]]:
        hosted: dict[int, list[int]] = {}
        for island in islands:
            hosted.setdefault(self._rank_of[island], []).append(island)
        return hosted

    def largest_first(self) -> list[int]:
        blueprints = self._job.blueprints
        return sorted(range(len(blueprints)), key=lambda island: -blueprints[island].work)

    def initial_islands(self, rank: int) -> list[IslandSpec]:
        """The islands that a rank starts with, and their states if the job resumes."""
        islands, start = self._initial_islands.get(rank, []), self._job.start_from
        states = start.states(islands) if start and islands else {}
        return [IslandSpec(at, self._job.blueprints[at], states.get(at)) for at in islands]

    def start_clock(self) -> None:
        self._resumed = time.perf_counter()
        self._began = self._resumed - self._scheduler.seconds
        self._checkpoint_due = self._resumed + (self._job.checkpoint_seconds or SAVE_SECONDS)

    def record(self, replies: list[RankReport]) -> None:
        """Take in the ranks' reports. An interrupted epoch is not passed on to the scheduler."""
        scheduler, reports = self._scheduler, []
        for rank, reply in enumerate(replies):
            for island in reply.stolen:
                self._rank_of[island] = rank
            reports += reply.reports
            self._search_seconds[rank] += reply.seconds
            for island, _, work, arrivals, cpu_seconds in reply.reports:
                self._cpu_seconds[rank] += cpu_seconds
                work += sum(arrival.work for arrival in arrivals)
                self._seconds_per_work[island] = cpu_seconds / max(work, 1)
        seconds = time.perf_counter() - self._began
        self.mid_epoch, self._epoch_started = not all(reply.finished for reply in replies), True
        self._scores = {report.island: report.score for report in reports}
        if self.mid_epoch:
            scheduler.seconds = seconds
            return
        scheduler.record(reports, seconds)
        if self._job.progress is not None:
            converged = sum(stale >= 1 for stale in scheduler.staleness)
            step = scheduler.epoch, scheduler.seconds, scheduler.fraction_done(), scheduler.scores
            self.halted = bool(self._job.progress(Progress(*step, converged, len(self._rank_of))))

    def write_checkpoint(self, batches: Iterable[dict[int, State]], began: float) -> None:
        assert self._job.checkpoint is not None
        state = {**self._scheduler.save(), "midway": np.array(self.mid_epoch)}
        self._job.checkpoint.write(state, batches)
        now, interval = time.perf_counter(), self._job.checkpoint_seconds
        self._checkpoint_due = now + interval if interval else next_save(began, now)

    def outcome(self, solutions: dict[int, Any]) -> Outcome:
        scheduler = self._scheduler
        elapsed = self._began + scheduler.seconds - self._resumed
        cut_short = "progress" if self.halted else "signal"
        return Outcome(
            solutions=[solutions[island] for island in range(len(solutions))],
            scores=[
                self._scores.get(island, score) for island, score in enumerate(scheduler.scores)
            ],
            stop_reason=(self.done and scheduler.stop_reason()) or cut_short,
            epochs=scheduler.epoch,
            seconds=scheduler.seconds,
            migrations=scheduler.migrations,
            improvements=scheduler.improvements,
            work=scheduler.work,
            rank_times=[
                (busy, max(elapsed - busy, 0.0), cpu)
                for busy, cpu in zip(self._search_seconds, self._cpu_seconds, strict=True)
            ],
        )

    def checkpoint_is_due(self) -> bool:
        epochs, now = self._scheduler.epoch - self._first_epoch, time.perf_counter()
        if self._job.checkpoint is None or epochs == 0 or now < self._checkpoint_due:
            return False
        return (
            self._job.checkpoint_seconds is not None
            or epochs >= _FIRST_CHECKPOINT_EPOCHS
            or now - self._resumed >= _FIRST_CHECKPOINT_SECONDS
        )

    def plans(self) -> list[RankPlan]:
        """Each rank's plan for the next epoch."""
        scheduler, rank_of = self._scheduler, self._rank_of
        left = (scheduler.rules.time_limit or math.inf) - (time.perf_counter() - self._began)
        quotas, loads = scheduler.quotas(), list[list[float]]([] for _ in self._machines)
        for island, allowance, _ in quotas:
            loads[rank_of[island]].append(allowance * self._seconds_per_work[island])
        threads = threads_of(self._machines, list(map(bool, loads)), self._job.workers)
        plans = [
            RankPlan([], [], [], left, count, self.mid_epoch, peer)
            for count, peer in zip(threads, stealing_peers(loads), strict=True)
        ]
        routes: set[tuple[int, int]] = set()
        for quota in () if self.mid_epoch else quotas:
            plans[rank_of[quota.island]].quotas.append(quota)
            routes.update((source, rank_of[quota.island]) for source in quota.sources)
        for source, rank in sorted(routes):
            plans[rank_of[source]].sends.append((source, rank))
            plans[rank].receives.append((source, rank_of[source]))
        return plans
