"""The islands of one rank, and the threads that take their turns."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from covns_islands.engine import signals
from covns_islands.engine.deme import Blueprint, Deme, Migrant, State
from covns_islands.engine.messages import Arrival, Orders, RankReport, Report, Turn
from covns_islands.engine.transport import Transport


class Settler(NamedTuple):
    """An island on its way to a rank, new or with the state that it has reached."""

    island: int
    blueprint: Blueprint
    state: State | None


class Host:
    """Islands share nothing during an epoch, so threads cannot change a result."""

    def __init__(self, seed: int, workers: int) -> None:
        self.demes: dict[int, Deme] = {}
        self._seed = seed
        self._pool = ThreadPoolExecutor(workers, "covns") if workers > 1 else None

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def settle(self, settlers: Iterable[Settler]) -> None:
        for island, blueprint, state in settlers:
            deme = blueprint.build(np.random.SeedSequence(self._seed, spawn_key=(island,)))
            if state is not None:
                deme.restore(state)
            self.demes[island] = deme

    def collect(self, take: Callable[[Any], Any]) -> dict[int, Any]:
        """`take` of every deme, by island."""
        return dict(zip(self.demes, self._map(take, list(self.demes.values())), strict=True))

    def run_epoch(self, orders: Orders, transport: Transport) -> RankReport:
        """Trade migrants, all emitted before any is received; then let each island search."""
        deadline = time.perf_counter() + orders.seconds_left
        migrants = self._trade(orders, transport)
        start = time.perf_counter()
        if orders.first:
            # Every island gets a first solution before any looks for a better one.
            openings = self._map(self._open, orders.turns)
            rests = [
                turn._replace(allowance=turn.allowance - opening.work)
                for turn, opening in zip(orders.turns, openings, strict=True)
            ]
        else:
            openings, rests = [], orders.turns
        reports = self._map(lambda turn: self._take(turn, migrants, deadline), rests)
        for at, opening in enumerate(openings):
            reports[at] = reports[at]._replace(
                work=reports[at].work + opening.work,
                cpu_seconds=reports[at].cpu_seconds + opening.cpu_seconds,
            )
        return RankReport(reports, time.perf_counter() - start, signals.caught())

    def _trade(self, orders: Orders, transport: Transport) -> dict[int, Migrant]:
        emitted = {source: _checked(self.demes[source].emit()) for source, _ in orders.sends}
        arrived = transport.exchange(
            [(rank, emitted[source]) for source, rank in orders.sends],
            [rank for _, rank in orders.receives],
        )
        return {source: each for (source, _), each in zip(orders.receives, arrived, strict=True)}

    def _open(self, turn: Turn) -> Report:
        start, deme = time.thread_time(), self.demes[turn.island]
        work = max(deme.evolve(turn.allowance), 1)
        return Report(turn.island, deme.score, work, [], time.thread_time() - start)

    def _take(self, turn: Turn, migrants: dict[int, Migrant], deadline: float) -> Report:
        start, deme = time.thread_time(), self.demes[turn.island]
        left, arrivals = turn.allowance, []
        for source in turn.sources:
            if time.perf_counter() < deadline:
                before = deme.score
                receipt = deme.receive(migrants[source])
                arrivals.append(Arrival(source, deme.score - before, *receipt))
                left -= receipt.work
        work = 0
        while work < left and time.perf_counter() < deadline:
            work += max(deme.evolve(left - work), 1)
        return Report(turn.island, deme.score, work, arrivals, time.thread_time() - start)

    def _map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if self._pool is None or len(items) < 2:
            return [function(item) for item in items]
        return list(self._pool.map(function, items))


def _checked(migrant: Migrant) -> Migrant:
    """Refuse on one rank too what could not travel between two."""
    if not isinstance(migrant, np.ndarray) or migrant.ndim != 1 or migrant.dtype.kind not in "biuf":
        raise TypeError("Deme.emit must return a one-dimensional numpy array of numbers")
    return migrant
