"""Rank 0's side of the epoch loop: turning the ledger's decisions into each rank's orders."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import Blueprint, State
from covns_islands.engine.host import Settler
from covns_islands.engine.ledger import Ledger
from covns_islands.engine.messages import Orders, RankReport
from covns_islands.engine.placement import place, rebalance
from covns_islands.engine.rules import Rules
from covns_islands.files import SAVE_SECONDS, next_save

if TYPE_CHECKING:
    from covns_islands.engine.checkpoint import CheckpointFile, Snapshot

# The first checkpoint's cost is not yet known, except as a small part of an epoch's. It waits for
# this many epochs, or seconds, whichever come sooner.
_FIRST_CHECKPOINT_EPOCHS, _FIRST_CHECKPOINT_SECONDS = 12, 60.0


class Progress(NamedTuple):
    """How a run stands after an epoch."""

    epoch: int
    seconds: float
    fraction: float
    scores: Sequence[float]
    converged: int


@dataclass(frozen=True)
class Job:
    """A run, as rank 0 describes it. `harvest` turns each finished deme into its solution."""

    blueprints: Sequence[Blueprint]
    rules: Rules
    harvest: Callable[[Any], Any]
    workers: int = 1
    progress: Callable[[Progress], None] | None = None
    start_from: "Snapshot | None" = None
    checkpoint: "CheckpointFile | None" = None
    checkpoint_seconds: float | None = None
    checkpoint_when_done: bool = False


@dataclass(frozen=True)
class Outcome:
    """A finished run: a solution and a score for each island, and what happened on the way."""

    solutions: list[Any]
    scores: list[float]
    stop_reason: str
    epochs: int
    seconds: float
    migrations: NDArray[np.void]
    improvements: NDArray[np.void]
    work: list[int]
    rank_times: list[tuple[float, float, float]]


class Leader:
    """Holds what depends on the machine: the clock, the placement and checkpoints."""

    def __init__(self, job: Job, ranks: int) -> None:
        self._job, self._ranks = job, ranks
        self._ledger = Ledger(job.blueprints, job.rules)
        if job.start_from is not None:
            self._ledger.restore(job.start_from.ledger)
        self._homes = place([share + 1 for share in self._ledger.shares], ranks)
        self._first_epoch = self._ledger.epoch
        self._island_costs = [[0.0, 0] for _ in job.blueprints]
        self._rank_costs = [[0.0, 0.0] for _ in range(ranks)]
        self._began = self._resumed = self._checkpoint_due = 0.0

    @property
    def epoch(self) -> int:
        return self._ledger.epoch

    @property
    def done(self) -> bool:
        return self._ledger.stop_reason() is not None

    def founders(self) -> list[list[Settler]]:
        """Every island, by the rank that hosts it."""
        start = self._job.start_from
        return self.settlers(dict(enumerate(start.islands if start else [None] * len(self._homes))))

    def settlers(self, states: dict[int, Any]) -> list[list[Settler]]:
        by_rank: list[list[Settler]] = [[] for _ in range(self._ranks)]
        for island, state in sorted(states.items()):
            by_rank[self._homes[island]].append(
                Settler(island, self._job.blueprints[island], state)
            )
        return by_rank

    def start_clock(self) -> None:
        self._resumed = time.perf_counter()
        self._began = self._resumed - self._ledger.seconds
        self._checkpoint_due = self._resumed + (self._job.checkpoint_seconds or SAVE_SECONDS)

    def record(self, answers: list[RankReport]) -> None:
        ledger, reports = self._ledger, []
        for answer, costs in zip(answers, self._rank_costs, strict=True):
            reports += answer.reports
            costs[0] += answer.seconds
            for report in answer.reports:
                costs[1] += report.cpu_seconds
                cost = self._island_costs[report.island]
                cost[0] += report.cpu_seconds
                cost[1] += report.work + sum(arrival.work for arrival in report.arrivals)
        ledger.record(reports, time.perf_counter() - self._began)
        if self._job.progress is not None:
            converged = sum(stale >= 1 for stale in ledger.staleness)
            self._job.progress(
                Progress(
                    ledger.epoch, ledger.seconds, ledger.fraction_done(), ledger.scores, converged
                )
            )

    def write_checkpoint(self, states: dict[int, State], began: float) -> None:
        from covns_islands.engine.checkpoint import Snapshot

        assert self._job.checkpoint is not None
        islands = [states[island] for island in range(len(states))]
        self._job.checkpoint.write(Snapshot(self._ledger.save(), islands))
        now, interval = time.perf_counter(), self._job.checkpoint_seconds
        self._checkpoint_due = now + interval if interval else next_save(began, now)

    def outcome(self, solutions: dict[int, Any]) -> Outcome:
        ledger = self._ledger
        elapsed = self._began + ledger.seconds - self._resumed
        return Outcome(
            solutions=[solutions[island] for island in range(len(solutions))],
            scores=ledger.scores,
            stop_reason=ledger.stop_reason() or "signal",
            epochs=ledger.epoch,
            seconds=ledger.seconds,
            migrations=ledger.migrations.array(),
            improvements=ledger.improvements.array(),
            work=ledger.work,
            rank_times=[(busy, max(elapsed - busy, 0.0), cpu) for busy, cpu in self._rank_costs],
        )

    def checkpoint_is_due(self) -> bool:
        epochs, now = self.epoch - self._first_epoch, time.perf_counter()
        if self._job.checkpoint is None or epochs == 0 or now < self._checkpoint_due:
            return False
        return (
            self._job.checkpoint_seconds is not None
            or epochs >= _FIRST_CHECKPOINT_EPOCHS
            or now - self._resumed >= _FIRST_CHECKPOINT_SECONDS
        )

    def orders(self) -> list[Orders]:
        ledger, homes = self._ledger, self._homes
        left = (ledger.rules.time_limit or math.inf) - (time.perf_counter() - self._began)
        orders = [Orders([], [], [], left, ledger.epoch == 0) for _ in range(self._ranks)]
        routes: set[tuple[int, int]] = set()
        for turn in ledger.turns():
            orders[homes[turn.island]].turns.append(turn)
            routes.update((source, homes[turn.island]) for source in turn.sources)
        for source, rank in sorted(routes):
            orders[homes[source]].sends.append((source, rank))
            orders[rank].receives.append((source, homes[source]))
        return orders

    def move_islands(self) -> list[list[int]] | None:
        """As islands converge, shift the others to idle ranks. Gives those leaving each rank."""
        ledger = self._ledger
        if not 1 < self._ranks < len(self._homes):
            return None
        if ledger.epoch == self._first_epoch:
            return None
        loads = [
            allowance * seconds / max(work, 1)
            for allowance, (seconds, work) in zip(
                ledger.allowances(), self._island_costs, strict=True
            )
        ]
        moves = rebalance(loads, self._homes, self._ranks)
        if not moves:
            return None
        leaving: list[list[int]] = [[] for _ in range(self._ranks)]
        for island, rank in moves.items():
            leaving[self._homes[island]].append(island)
            self._homes[island] = rank
        return leaving
