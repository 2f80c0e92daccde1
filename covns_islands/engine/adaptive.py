"""Adaptive migration: each island learns which sources pay, and whether any does."""

from collections.abc import Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import Blueprint, State
from covns_islands.engine.messages import Report
from covns_islands.engine.sources import Sources, stream

# An island weighs this many sources at a time, so its cost does not grow with their number.
SHORTLIST = 12
MOST_MIGRANTS = 3
# The part of an island's work that goes to migrants stays within these bounds.
LEAST_PART, MOST_PART = 0.05, 0.8
# The weight of drawing nothing. A source as good as the receiver, and paying, weighs 1.
NONE_WEIGHT = 0.02
MEMORY = 0.75

SOURCE = np.dtype([("island", "i8"), ("promise", "f8"), ("payoff", "f8"), ("score_sent", "f8")])
ACCOUNT = np.dtype(
    [
        ("budget", "f8"),
        ("migrant_cost", "f8"),
        ("own_gain", "f8"),
        ("own_work", "f8"),
        ("migrant_gain", "f8"),
        ("migrant_work", "f8"),
    ]
)


class Adaptive(Sources):
    """Two decisions, both by gain per unit of work.

    How much: an island's work is split between its own search and migrants in proportion to what
    each has lately gained. From whom: a source is drawn by how good its migrants look on arrival,
    times how well they have paid. One that has not improved since it last sent is seldom drawn.
    """

    def __init__(self, seed: int, blueprints: Sequence[Blueprint]) -> None:
        count = len(blueprints)
        self._seed = seed
        self._shortlists = np.zeros((count, min(count - 1, SHORTLIST)), SOURCE)
        self._shortlists[:] = (0, np.nan, 0.5, np.nan)
        for island, blueprint in enumerate(blueprints):
            self._shortlists["island"][island] = _shortlist(island, blueprint.relatives, count)
        self._accounts = np.zeros(count, ACCOUNT)
        self._most_budget = np.array([blueprint.work for blueprint in blueprints], float)
        # Enough for two migrants, at a guess of their cost.
        self._accounts["migrant_cost"] = self._most_budget / 6
        self._accounts["budget"] = 2 * self._accounts["migrant_cost"]

    def choose(
        self, epoch: int, islands: Sequence[int], scores: Sequence[float]
    ) -> list[list[int]]:
        shortlists, accounts = self._shortlists[islands], self._accounts[islands]
        weights = _weights(shortlists)
        weights[shortlists["score_sent"] == np.array(scores)[shortlists["island"]]] *= 0.1
        # Sorting exponential waiting times draws without replacement, in proportion to weight.
        waits = stream(self._seed, epoch).exponential(size=(len(islands), weights.shape[1] + 1))
        source_waits, none_waits = waits[:, 1:] / weights, waits[:, :1] / NONE_WEIGHT
        affordable = np.ceil(accounts["budget"] / accounts["migrant_cost"]).clip(0, MOST_MIGRANTS)
        counts = np.minimum((source_waits < none_waits).sum(axis=1), affordable.astype(int))
        drawn = np.take_along_axis(shortlists["island"], source_waits.argsort(axis=1), axis=1)
        return [row[:count] for row, count in zip(drawn.tolist(), counts.tolist(), strict=True)]

    def learn(self, epoch: int, reports: Sequence[Report], scores: Sequence[float]) -> None:
        for report in reports:
            if np.isfinite(scores[report.island]):
                own_rate = self._settle_account(report, scores[report.island])
                self._rate_sources(report, own_rate, scores)
        if self._shortlists.shape[1] < len(scores) - 1:
            self._replace_worst(epoch, [report.island for report in reports if report.arrivals])

    def save(self) -> State:
        return {"shortlists": self._shortlists, "accounts": self._accounts}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._shortlists, self._accounts = state["shortlists"].copy(), state["accounts"].copy()

    def _settle_account(self, report: Report, score_before: float) -> float:
        """Update an island's account, and return its own search's gain per unit of work."""
        island = report.island
        budget, cost, own_gain, own_work, migrant_gain, migrant_work = self._accounts[island].item()
        gained = sum(arrival.gain for arrival in report.arrivals)
        spent = sum(arrival.work for arrival in report.arrivals)
        if report.work:
            own_gain = MEMORY * own_gain + max(report.score - score_before - gained, 0.0)
            own_work = MEMORY * own_work + report.work
        if spent:
            migrant_gain = MEMORY * migrant_gain + max(gained, 0.0)
            migrant_work = MEMORY * migrant_work + spent
            cost = MEMORY * cost + (1 - MEMORY) * spent / len(report.arrivals)
        own_rate, migrant_rate = own_gain / max(own_work, 1), migrant_gain / max(migrant_work, 1)
        part = migrant_rate / (migrant_rate + own_rate) if migrant_rate > 0 else 0.0
        earned = min(max(part, LEAST_PART), MOST_PART) * (report.work + spent)
        budget = min(budget + earned - spent, self._most_budget[island])
        self._accounts[island] = budget, cost, own_gain, own_work, migrant_gain, migrant_work
        return own_rate

    def _rate_sources(self, report: Report, own_rate: float, scores: Sequence[float]) -> None:
        shortlist = self._shortlists[report.island]
        for source, gain, work, promise in report.arrivals:
            slot = shortlist["island"].tolist().index(source)
            rate = gain / max(work, 1)
            reward = rate / (rate + own_rate) if rate > 0 else 0.0
            payoff = MEMORY * shortlist["payoff"][slot] + (1 - MEMORY) * reward
            shortlist[slot] = source, min(max(0.0, promise), 1.0), payoff, scores[source]

    def _replace_worst(self, epoch: int, islands: list[int]) -> None:
        """Where the worst source on a shortlist has proved useless, let a stranger try."""
        count = len(self._shortlists)
        weights = _weights(self._shortlists[islands])
        steps = stream(self._seed, epoch, purpose=1).integers(1, count, len(islands))
        for island, row, step in zip(islands, weights, steps.tolist(), strict=True):
            stranger, worst = (island + step) % count, row.argmin()
            if row[worst] < NONE_WEIGHT / 10 and stranger not in self._shortlists["island"][island]:
                self._shortlists[island, worst] = stranger, np.nan, 0.1, np.nan


def _weights(shortlists: NDArray[np.void]) -> NDArray[np.float64]:
    """An untried source is presumed promising, the more so the earlier it is listed."""
    presumed = 0.5 ** np.minimum(np.arange(shortlists.shape[1]) // 2, 2)
    promise = shortlists["promise"]
    looks = np.where(np.isnan(promise), presumed, promise**6)
    return looks * (shortlists["payoff"] + 0.02) + 1e-4


def _shortlist(island: int, relatives: Sequence[int], count: int) -> list[int]:
    """The island's relatives, then its neighbours in order of distance."""
    nearby = (island + sign * distance for distance in range(1, SHORTLIST + 1) for sign in (-1, 1))
    others = dict.fromkeys(
        other for other in chain(relatives, nearby) if other != island and 0 <= other < count
    )
    return list(islice(others, SHORTLIST))
