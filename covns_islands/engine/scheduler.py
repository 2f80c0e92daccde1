"""Scheduling: how much work each island gets, where its migrants come from, and when all stop."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.adaptive import Adaptive
from covns_islands.engine.deme import Blueprint, State
from covns_islands.engine.job import Rules
from covns_islands.engine.messages import IslandReport, Quota
from covns_islands.engine.sources import Random, Relatives, SourcePolicy

IMPROVEMENT = np.dtype(
    [("island", "i4"), ("epoch", "i8"), ("seconds", "f8"), ("work", "i8"), ("score", "f8")]
)
MIGRATION = np.dtype(
    [("epoch", "i8"), ("source", "i4"), ("target", "i4"), ("gain", "f8"), ("work", "i8")]
)
# In a run of fixed length, a converged island's share of an epoch is divided by this.
_CONVERGED_DIVISOR = 8
_STAGNANT_FRACTION = 0.4
_SAVED_LISTS = ("scores", "work", "credit", "marked_score", "marked_work")


class Scheduler:
    """Rank 0's record of every island's score and work, and the decisions that follow from it.

    No decision depends on ranks or threads, and the clock enters only through the time limit. That
    is why a seed gives the same result on any machine.
    """

    def __init__(self, blueprints: Sequence[Blueprint], rules: Rules) -> None:
        count = len(blueprints)
        self.rules = rules
        self._open_ended = rules.epochs is None and rules.time_limit is None
        self.epoch = 0
        self.seconds = 0.0
        self.scores = [-math.inf] * count
        self.work = [0] * count
        # Zero or negative: work that an island overspent, to be taken off its next epoch.
        self.credit = [0] * count
        # Each island's score and work when it last improved by more than the tolerance.
        self.marked_score = [-math.inf] * count
        self.marked_work = [0] * count
        # The rows of the two logs, packed, since a long run has millions.
        self._improvements, self._migrations = bytearray(), bytearray()
        self._full_shares = [blueprint.work for blueprint in blueprints]
        self._source_policy = _source_policy(blueprints, rules)
        self._update_shares()

    @property
    def improvements(self) -> NDArray[np.void]:
        return np.frombuffer(self._improvements.copy(), IMPROVEMENT)

    @property
    def migrations(self) -> NDArray[np.void]:
        return np.frombuffer(self._migrations.copy(), MIGRATION)

    def stop_reason(self) -> str | None:
        """Why the run is complete, or None if it goes on."""
        rules = self.rules
        if self.epoch == 0:
            return None
        if rules.epochs is not None:
            return "epochs" if self.epoch >= rules.epochs else None
        if rules.time_limit is not None:
            return "time_limit" if self.seconds >= rules.time_limit else None
        if any(self.shares):
            return None
        return "stagnation" if rules.budget is None else "evaluations"

    def fraction_done(self) -> float:
        """How far the run is; under the stagnation rule a guess, which can fall."""
        rules = self.rules
        if rules.epochs is not None:
            return self.epoch / rules.epochs
        if rules.time_limit is not None:
            return min(self.seconds / rules.time_limit, 1.0)
        if rules.budget is not None:
            return min(self.work) / max(rules.budget, 1)
        return sum(min(stale, 1.0) for stale in self.staleness) / len(self.staleness)

    def quotas(self) -> list[Quota]:
        """The next epoch's quota for each island that has work to do."""
        allowances = [self._allowance(island, share) for island, share in enumerate(self.shares)]
        islands = [island for island, allowance in enumerate(allowances) if allowance > 0]
        policy = self._source_policy if self.epoch and islands else SourcePolicy()
        sources = policy.choose(self.epoch, islands, self.scores)
        drawn = zip(islands, sources, strict=True)
        return [Quota(island, allowances[island], source) for island, source in drawn]

    def record(self, reports: list[IslandReport], seconds: float) -> None:
        """Close an epoch, which ended `seconds` into the search."""
        reports.sort()
        self._source_policy.learn(self.epoch, reports, self.scores)
        self.epoch += 1
        self.seconds = seconds
        for island, share in enumerate(self.shares):
            self.credit[island] += share
        improvements, migrations = [], []
        for report in reports:
            island, score, work = report.island, report.score, report.work
            for arrival in report.arrivals:
                migrations.append((self.epoch, arrival.source, island, arrival.gain, arrival.work))
                work += arrival.work
            self.work[island] += work
            self.credit[island] = min(self.credit[island] - work, 0)
            if score > self.scores[island]:
                improvements.append((island, self.epoch, seconds, self.work[island], score))
            self.scores[island] = score
            if score > self.marked_score[island] + self._tolerance(island):
                self.marked_score[island], self.marked_work[island] = score, self.work[island]
        self._improvements += np.array(improvements, IMPROVEMENT).tobytes()
        self._migrations += np.array(migrations, MIGRATION).tobytes()
        self._update_shares()

    def save(self) -> State:
        return {
            "epoch": np.array(self.epoch),
            "seconds": np.array(self.seconds),
            "improvements": self.improvements,
            "migrations": self.migrations,
            **{name: np.array(getattr(self, name)) for name in _SAVED_LISTS},
            **self._source_policy.save(),
        }

    def restore(self, state: State) -> None:
        self.epoch, self.seconds = int(state["epoch"]), float(state["seconds"])
        self._improvements += state["improvements"].astype(IMPROVEMENT).tobytes()
        self._migrations += state["migrations"].astype(MIGRATION).tobytes()
        for name in _SAVED_LISTS:
            setattr(self, name, state[name].tolist())
        self._source_policy.restore(state)
        self._update_shares()

    def _tolerance(self, island: int) -> float:
        """The least gain that counts as an improvement.

        On a hard problem small gains never cease. So in a run that only stagnation can end, the
        tolerance grows with the square of the work beyond `patience` epochs.
        """
        spans = self.work[island] / (self.rules.patience * self._full_shares[island])
        return self.rules.tolerance * (max(spans, 1.0) ** 2 if self._open_ended else 1.0)

    def _allowance(self, island: int, share: int) -> int:
        allowance = self.credit[island] + share
        if self.rules.budget is None:
            return allowance
        return min(allowance, self.rules.budget - self.work[island])

    def _update_shares(self) -> None:
        """Compute each island's staleness, and from that its share of the next epoch.

        Staleness is the work since the last improvement, over max(`patience` epochs of work, 40% of
        all work so far). An island has converged when it reaches 1.
        """
        rules, full, open_ended = self.rules, self._full_shares, self._open_ended
        self.staleness = [
            (work - marked) / max(rules.patience * share, _STAGNANT_FRACTION * work)
            for work, marked, share in zip(self.work, self.marked_work, full, strict=True)
        ]
        freshest: dict[int, float] = {}
        for team, stale in zip(rules.teams, self.staleness, strict=False):
            freshest[team] = min(stale, freshest.get(team, stale))
        self.staleness = [freshest[team] for team in rules.teams] or self.staleness
        if rules.budget is not None:
            self.shares = np.where(np.less(self.work, rules.budget), full, 0).tolist()
        elif not open_ended and (rules.even_shares or min(self.staleness) >= 1):
            self.shares = full
        else:
            self.shares = [
                share if stale < 1 else 0 if open_ended else -(-share // _CONVERGED_DIVISOR)
                for share, stale in zip(full, self.staleness, strict=True)
            ]
        if self.epoch < rules.short_epochs:
            part = (1 + 2 * self.epoch / rules.short_epochs) / 3
            self.shares = [math.ceil(part * share) for share in self.shares]


def _source_policy(blueprints: Sequence[Blueprint], rules: Rules) -> SourcePolicy:
    if rules.migration == "none" or len(blueprints) == 1:
        return SourcePolicy()
    if rules.migration == "relatives":
        return Relatives([blueprint.relatives for blueprint in blueprints])
    if rules.migration == "ring":
        return Relatives([[(island - 1) % len(blueprints)] for island in range(len(blueprints))])
    if rules.migration == "random":
        return Random(rules.seed, rules.migrants)
    return Adaptive(rules.seed, blueprints)
