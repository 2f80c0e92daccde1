"""Adaptive migration: each island learns which sources help it, and whether any does."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import Blueprint, State
from covns_islands.engine.messages import IslandReport
from covns_islands.engine.sources import SourcePolicy, stream

# An island considers this many sources at a time, so its cost does not grow with their number.
SHORTLIST = 12
MOST_MIGRANTS = 3
# The fraction of an island's work that goes to migrants stays within these bounds.
LEAST_FRACTION, MOST_FRACTION = 0.05, 0.8
# The weight of drawing no migrant. A source whose migrants look perfect and always gain has 1.
NONE_WEIGHT = 0.02
DECAY = 0.75  # Of the moving averages, per update.

SOURCE = np.dtype([("island", "i8"), ("promise", "f8"), ("payoff", "f8"), ("score_sent", "f8")])
STATISTICS = np.dtype(
    [
        ("budget", "f8"),
        ("migrant_cost", "f8"),
        ("own_gain", "f8"),
        ("own_work", "f8"),
        ("migrant_gain", "f8"),
        ("migrant_work", "f8"),
    ]
)


class Adaptive(SourcePolicy):
    """Decide how many migrants an island takes, and from where, by gain per unit of work.

    How many: an island has a budget of work for migrants. Each epoch adds the fraction m / (m + s)
    of its work to that budget, where m and s are the recent gains per unit of work of migrants and
    of its own search.

    From which: a source is drawn with a weight of about promise**6 * payoff. `promise` is how good
    its last migrant looked on arrival, and `payoff` is a moving average of m / (m + s) for its
    migrants. The weight is a tenth of that if the source has not improved since it last sent one.
    """

    def __init__(self, seed: int, blueprints: Sequence[Blueprint]) -> None:
        count = len(blueprints)
        self._seed = seed
        self._shortlists = np.zeros((count, min(count - 1, SHORTLIST)), SOURCE)
        self._shortlists[:] = (0, np.nan, 0.5, np.nan)
        for island, blueprint in enumerate(blueprints):
            self._shortlists["island"][island] = _shortlist(island, blueprint.relatives, count)
        self._statistics = np.zeros(count, STATISTICS)
        self._most_budget = np.array([blueprint.work for blueprint in blueprints], float)
        # Enough for two migrants, at a guess of their cost.
        self._statistics["migrant_cost"] = self._most_budget / 6
        self._statistics["budget"] = 2 * self._statistics["migrant_cost"]

    def choose(self, epoch: int, islands: list[int], scores: list[float]) -> list[list[int]]:
        shortlists, statistics = self._shortlists[islands], self._statistics[islands]
        weights = _weights(shortlists)
        weights[shortlists["score_sent"] == np.array(scores)[shortlists["island"]]] *= 0.1
        # Sorting exponential waiting times draws without replacement, in proportion to weight.
        waits = stream(self._seed, epoch).exponential(size=(len(islands), weights.shape[1] + 1))
        source_waits, none_waits = waits[:, 1:] / weights, waits[:, :1] / NONE_WEIGHT
        affordable = np.ceil(statistics["budget"] / statistics["migrant_cost"]).astype(int)
        counts = (source_waits < none_waits).sum(axis=1).clip(max=affordable.clip(0, MOST_MIGRANTS))
        drawn = np.take_along_axis(shortlists["island"], source_waits.argsort(axis=1), axis=1)
        return [row[:count] for row, count in zip(drawn.tolist(), counts.tolist(), strict=True)]

    def learn(self, epoch: int, reports: Sequence[IslandReport], scores: Sequence[float]) -> None:
        for report in reports:
            if np.isfinite(scores[report.island]):
                own_rate = self._update_budget(report, scores[report.island])
                self._rate_sources(report, own_rate, scores)
        if self._shortlists.shape[1] < len(scores) - 1:
            self._replace_worst(epoch, [report.island for report in reports if report.arrivals])

    def save(self) -> State:
        return {"shortlists": self._shortlists, "accounts": self._statistics}

    def restore(self, state: State) -> None:
        self._shortlists, self._statistics = state["shortlists"].copy(), state["accounts"].copy()

    def _update_budget(self, report: IslandReport, score_before: float) -> float:
        """Update an island's budget for migrants, and return its own search's gain per work."""
        island, statistics = report.island, self._statistics[report.island]
        budget, cost, own_gain, own_work, migrant_gain, migrant_work = statistics.item()
        gained = sum(arrival.gain for arrival in report.arrivals)
        spent = sum(arrival.work for arrival in report.arrivals)
        if report.work:
            own_gain = DECAY * own_gain + max(report.score - score_before - gained, 0.0)
            own_work = DECAY * own_work + report.work
        if spent:
            migrant_gain = DECAY * migrant_gain + max(gained, 0.0)
            migrant_work = DECAY * migrant_work + spent
            cost = DECAY * cost + (1 - DECAY) * spent / len(report.arrivals)
        own_rate, migrant_rate = own_gain / max(own_work, 1), migrant_gain / max(migrant_work, 1)
        fraction = migrant_rate / (migrant_rate + own_rate) if migrant_rate > 0 else 0.0
        earned = min(max(fraction, LEAST_FRACTION), MOST_FRACTION) * (report.work + spent)
        budget = min(budget + earned - spent, self._most_budget[island])
        self._statistics[island] = budget, cost, own_gain, own_work, migrant_gain, migrant_work
        return own_rate

    def _rate_sources(self, report: IslandReport, own_rate: float, scores: Sequence[float]) -> None:
        shortlist = self._shortlists[report.island]
        for source, gain, work, promise in report.arrivals:
            slot = shortlist["island"].tolist().index(source)
            rate = gain / max(work, 1)
            reward = rate / (rate + own_rate) if rate > 0 else 0.0
            payoff = DECAY * shortlist["payoff"][slot] + (1 - DECAY) * reward
            shortlist[slot] = source, min(max(0.0, promise), 1.0), payoff, scores[source]

    def _replace_worst(self, epoch: int, islands: list[int]) -> None:
        """Where the worst source on a shortlist has proved useless, try a random island instead."""
        count = len(self._shortlists)
        weights = _weights(self._shortlists[islands])
        steps = stream(self._seed, epoch, purpose=1).integers(1, count, len(islands))
        for island, row, step in zip(islands, weights, steps.tolist(), strict=True):
            newcomer, worst = (island + step) % count, row.argmin()
            if row[worst] < NONE_WEIGHT / 10 and newcomer not in self._shortlists["island"][island]:
                self._shortlists[island, worst] = newcomer, np.nan, 0.1, np.nan


def _weights(shortlists: NDArray[np.void]) -> NDArray[np.float64]:
    """Each source's weight in the draw. Untried ones presume a promise that falls down the list."""
    presumed = 0.5 ** np.minimum(np.arange(shortlists.shape[1]) // 2, 2)
    promise = shortlists["promise"]
    appeal = np.where(np.isnan(promise), presumed, promise**6)
    return appeal * (shortlists["payoff"] + 0.02) + 1e-4


def _shortlist(island: int, relatives: Sequence[int], count: int) -> list[int]:
    """The island's relatives, then its neighbours in order of distance."""
    nearby = (island + sign * distance for distance in range(1, SHORTLIST + 1) for sign in (-1, 1))
    others = (at for at in chain(relatives, nearby) if at != island and 0 <= at < count)
    return list(dict.fromkeys(others))[:SHORTLIST]
