"""The one epoch loop, shared by every method and every transport. It runs on rank 0."""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from covns_islands.base.settings import named
from covns_islands.base.text import counted
from covns_islands.engine import signals
from covns_islands.engine.deme import State
from covns_islands.engine.driver import Ranks
from covns_islands.engine.host import Host
from covns_islands.engine.island import IslandSpec
from covns_islands.engine.job import Job, Outcome, Progress
from covns_islands.engine.launcher import Machine
from covns_islands.engine.messages import RankPlan, RankReport
from covns_islands.engine.placement import place, stealing_peers, threads_of
from covns_islands.engine.scheduler import Scheduler

# Rank 0 holds about this many bytes of a checkpoint at a time, or one island's if that is more.
_BATCH_BYTES = 2**24
# Until one checkpoint has been timed, we know only that it costs much less than an epoch. So the
# first waits for this many epochs or this many seconds, whichever comes sooner.
_FIRST_CHECKPOINT_EPOCHS, _FIRST_CHECKPOINT_SECONDS = 12, 60.0

log = logging.getLogger(__name__)


def run_job(job: Job, ranks: Ranks) -> Outcome:
    """Run epochs until the job is done. A signal stops it after the steps under way.

    If that is before every island has a solution, it raises `Stopped`.
    """
    coordinator = Coordinator(job, ranks)
    while coordinator.goes_on:
        if coordinator.checkpoint_is_due:
            coordinator.write_checkpoint()
        coordinator.record(ranks.each(Host.run_epoch, coordinator.plans().__getitem__))
    if job.checkpoint is not None and (job.checkpoint_when_done or not coordinator.stop_reason):
        coordinator.write_checkpoint()
    return coordinator.outcome()


class Coordinator:
    """Holds all that depends on the machine: the clock, each island's rank, and checkpoints.

    What decides the result is in the `Scheduler`, which knows nothing of ranks.
    """

    def __init__(self, job: Job, ranks: Ranks) -> None:
        """Builds the islands on their ranks."""
        self._job, self._ranks, self._scheduler = job, ranks, Scheduler(job.blueprints, job.rules)
        # An epoch that a signal interrupts is not recorded by the scheduler.
        self._is_mid_epoch = self._is_halted = self._has_run = False
        self._scores: dict[int, float] = {}
        if job.start_from is not None:
            self._scheduler.restore(job.start_from.ledger)
            self._is_mid_epoch = bool(job.start_from.ledger.get("midway", False))
        self._first_epoch = self._scheduler.epoch
        self._rank_of = place([share + 1 for share in self._scheduler.shares], ranks.size)
        self._seconds_per_work = [1.0] * len(job.blueprints)
        self._search_seconds, self._cpu_seconds = [0.0] * ranks.size, [0.0] * ranks.size
        is_interruptible = not job.checkpoint_when_done
        self._machines = ranks.all(Host.begin, (job.rules.seed, job.workers, is_interruptible))
        _warn_of_binding(job.workers, self._machines, ranks)
        hosted = self._by_rank(range(len(job.blueprints)))
        ranks.each(Host.build, lambda rank: self._specs(hosted[rank]), hosted)
        # Loading and compiling are not search: the clock starts once every rank is ready.
        self._resumed = time.perf_counter()
        self._began = self._resumed - self._scheduler.seconds

    @property
    def stop_reason(self) -> str | None:
        """Why the job is complete, if it is."""
        return None if self._is_mid_epoch else self._scheduler.stop_reason()

    @property
    def goes_on(self) -> bool:
        """A signal counts only once there is something to save."""
        has_state = self._scheduler.epoch > 0 or self._has_run
        return not (self.stop_reason or self._is_halted or (has_state and self._ranks.signal))

    @property
    def checkpoint_is_due(self) -> bool:
        epochs, now = self._scheduler.epoch - self._first_epoch, time.perf_counter()
        if (file := self._job.checkpoint) is None or epochs == 0 or now < file.due:
            return False
        has_waited = now - self._resumed >= _FIRST_CHECKPOINT_SECONDS
        return bool(file.interval) or has_waited or epochs >= _FIRST_CHECKPOINT_EPOCHS

    def plans(self) -> list[RankPlan]:
        """Each rank's plan for the next epoch."""
        scheduler, rank_of = self._scheduler, self._rank_of
        left = (scheduler.rules.time_limit or math.inf) - (time.perf_counter() - self._began)
        loads: list[list[float]] = [[] for _ in self._machines]
        for island, allowance, _ in (quotas := scheduler.quotas()):
            loads[rank_of[island]].append(allowance * self._seconds_per_work[island])
        threads = threads_of(self._machines, list(map(bool, loads)), self._job.workers)
        plans = [
            RankPlan({}, [], [], left, count, self._is_mid_epoch, peer)
            for count, peer in zip(threads, stealing_peers(loads), strict=True)
        ]
        routes: set[tuple[int, int]] = set()
        for quota in () if self._is_mid_epoch else quotas:
            plans[rank_of[quota.island]].quotas[quota.island] = quota
            routes.update((source, rank_of[quota.island]) for source in quota.sources)
        for source, rank in sorted(routes):
            plans[rank_of[source]].sends.append((source, rank))
            plans[rank].receives.append((source, rank_of[source]))
        return plans

    def record(self, replies: list[RankReport]) -> None:
        """Take in the ranks' reports of an epoch."""
        scheduler, reports = self._scheduler, []
        for rank, reply in enumerate(replies):
            reports += reply.reports
            self._search_seconds[rank] += reply.seconds
            for island, _, work, arrivals, cpu_seconds in reply.reports:
                self._cpu_seconds[rank] += cpu_seconds
                work += sum(arrival.work for arrival in arrivals)
                self._seconds_per_work[island] = cpu_seconds / max(work, 1)
            for island in reply.stolen:
                self._rank_of[island] = rank
        scheduler.seconds, self._has_run = time.perf_counter() - self._began, True
        self._is_mid_epoch = not all(reply.finished for reply in replies)
        self._scores = {report.island: report.score for report in reports}
        if self._is_mid_epoch:
            return
        scheduler.record(reports, scheduler.seconds)
        if self._job.progress is not None:
            converged = sum(stale >= 1 for stale in scheduler.staleness)
            step = scheduler.epoch, scheduler.seconds, scheduler.fraction_done(), scheduler.scores
            progress = Progress(*step, converged, len(self._rank_of))
            self._is_halted = bool(self._job.progress(progress))

    def write_checkpoint(self) -> None:
        assert self._job.checkpoint is not None
        ledger = {**self._scheduler.save(), "midway": np.array(self._is_mid_epoch)}
        self._job.checkpoint.write(ledger, self._states())

    def outcome(self) -> Outcome:
        job, scheduler = self._job, self._scheduler
        has_solutions = scheduler.epoch > 0 or len(self._scores) == len(job.blueprints)
        if not (has_solutions or job.checkpoint_when_done):
            raise signals.Stopped
        solutions = _merged(self._ranks.all(Host.finish, job.harvest))
        elapsed = self._began + scheduler.seconds - self._resumed
        times = zip(self._search_seconds, self._cpu_seconds, strict=True)
        return Outcome(
            solutions=[solutions[island] for island in range(len(solutions))],
            scores=[self._scores.get(at, score) for at, score in enumerate(scheduler.scores)],
            stop_reason=self.stop_reason or ("progress" if self._is_halted else "signal"),
            epochs=scheduler.epoch,
            seconds=scheduler.seconds,
            migrations=scheduler.migrations,
            improvements=scheduler.improvements,
            work=scheduler.work,
            rank_times=[(busy, max(elapsed - busy, 0.0), cpu) for busy, cpu in times],
        )

    def _by_rank(self, islands: Iterable[int]) -> dict[int, list[int]]:
        hosted: dict[int, list[int]] = {}
        for island in islands:
            hosted.setdefault(self._rank_of[island], []).append(island)
        return hosted

    def _specs(self, islands: list[int]) -> list[IslandSpec]:
        states = self._job.start_from.states(islands) if self._job.start_from else {}
        return [IslandSpec(at, self._job.blueprints[at], states.get(at)) for at in islands]

    def _states(self) -> Iterator[dict[int, State]]:
        """Every island's state, in batches. The size of one reply sets how many to ask for next."""
        islands = sorted(range(len(self._rank_of)), key=lambda at: -self._job.blueprints[at].work)
        batch, count, held = dict[int, State](), 1, 0
        while islands:
            asked, islands = self._by_rank(islands[:count]), islands[count:]
            states = _merged(self._ranks.each(Host.save, asked.__getitem__, asked))
            size = sum(array.nbytes for state in states.values() for array in state.values())
            count = max(min(count * _BATCH_BYTES // max(size, 1), 16 * count), 1)
            batch, held = batch | states, held + size
            if 2 * held >= _BATCH_BYTES or not islands:
                yield batch
                batch, held = {}, 0


def _warn_of_binding(workers: int, machines: list[Machine], ranks: Ranks) -> None:
    """Warn if a rank has more threads than it is bound to CPUs: once, however many jobs follow."""
    short = [rank for rank, host in enumerate(machines) if host.bound and host.cpus < workers]
    if short and not ranks.warned_of_binding:
        ranks.warned_of_binding = True
        log.warning(
            "%s is bound to %s, so its %d threads will wait for one another; lower %s, or allow "
            "more CPUs (srun --cpus-per-task, mpirun --bind-to none, or the container's limit)",
            f"rank {short[0]}" if ranks.size > 1 else "this process",
            *(counted(machines[short[0]].cpus, "CPU"), workers, named("workers")),
        )


def _merged(parts: Iterable[dict[int, Any]]) -> dict[int, Any]:
    return {island: value for part in parts for island, value in part.items()}
