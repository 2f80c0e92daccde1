"""The islands of one rank, and the threads that take their turns."""

import heapq
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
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


class _TurnUnderWay:
    """An island's migrants, and then its own search, a step at a time."""

    def __init__(self, deme: Deme, turn: Turn, migrants: dict[int, Migrant]) -> None:
        self.left = turn.allowance
        self._deme, self._turn, self._migrants = deme, turn, migrants
        self._arrivals: list[Arrival] = []
        self._work, self._cpu_seconds = 0, 0.0

    @property
    def unfinished(self) -> bool:
        return self.left > 0 or len(self._arrivals) < len(self._turn.sources)

    def step(self) -> None:
        start, deme = time.thread_time(), self._deme
        if len(self._arrivals) < len(self._turn.sources):
            source, before = self._turn.sources[len(self._arrivals)], deme.score
            receipt = deme.receive(self._migrants[source])
            self._arrivals.append(Arrival(source, deme.score - before, *receipt))
            self.left -= receipt.work
        else:
            work = max(deme.evolve(self.left), 1)
            self._work, self.left = self._work + work, self.left - work
        self._cpu_seconds += time.thread_time() - start

    def report(self) -> Report:
        island, score = self._turn.island, self._deme.score
        return Report(island, score, self._work, self._arrivals, self._cpu_seconds)


class Host:
    """Islands share nothing during an epoch, so threads cannot change a result."""

    def __init__(self, transport: Transport) -> None:
        self.demes: dict[int, Deme] = {}
        self._transport, self._seed, self._workers = transport, 0, 1
        self._pool: ThreadPoolExecutor | None = None
        self._held = ExitStack()

    def close(self) -> None:
        self._held.close()
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def catch(self, numbers: Sequence[int]) -> None:
        """Note these signals instead of dying of them, for as long as this host lasts."""
        self._held.enter_context(signals.catching(numbers))

    def begin(self, job: tuple[int, int]) -> None:
        """Make ready for a job of this seed and this many threads."""
        self.demes, (self._seed, self._workers) = {}, job
        if self._pool is not None:
            self._pool.shutdown()
        self._pool = ThreadPoolExecutor(self._workers, "covns") if self._workers > 1 else None

    def settle(self, settlers: Iterable[Settler]) -> None:
        for island, blueprint, state in settlers:
            deme = blueprint.build(np.random.SeedSequence(self._seed, spawn_key=(island,)))
            if state is not None:
                deme.restore(state)
            self.demes[island] = deme

    def collect(self, take: Callable[[Any], Any]) -> dict[int, Any]:
        """`take` of every deme, by island."""
        return dict(zip(self.demes, self._map(take, list(self.demes.values())), strict=True))

    def release(self, islands: Iterable[int]) -> dict[int, State]:
        return {island: self.demes.pop(island).save() for island in islands}

    def finish(self, harvest: Callable[[Any], Any]) -> dict[int, Any]:
        solutions, self.demes = self.collect(harvest), {}
        return solutions

    def run_epoch(self, orders: Orders) -> RankReport:
        """Trade migrants, all emitted before any is received; then let each island search."""
        deadline = time.perf_counter() + orders.seconds_left
        migrants = self._trade(orders)
        start = time.perf_counter()
        turns = [_TurnUnderWay(self.demes[turn.island], turn, migrants) for turn in orders.turns]
        if orders.first:
            # Every island gets a first solution, however little time there is.
            self._map(_TurnUnderWay.step, turns)
        self._take_turns(turns, deadline)
        reports = [turn.report() for turn in turns]
        return RankReport(reports, time.perf_counter() - start)

    def _trade(self, orders: Orders) -> dict[int, Migrant]:
        emitted = {source: _checked(self.demes[source].emit()) for source, _ in orders.sends}
        arrived = self._transport.exchange(
            [(rank, emitted[source]) for source, rank in orders.sends],
            [rank for _, rank in orders.receives],
        )
        return {source: each for (source, _), each in zip(orders.receives, arrived, strict=True)}

    def _take_turns(self, turns: list[_TurnUnderWay], deadline: float) -> None:
        """Each thread takes one step at a time, of whichever free island has most work left.

        So the threads finish together, and a deadline cuts all turns short alike.
        """
        free = [(-turn.left, at) for at, turn in enumerate(turns) if turn.unfinished]
        heapq.heapify(free)
        lock = threading.Lock()

        def work(_: int) -> None:
            at = None
            while True:
                with lock:
                    if at is not None and turns[at].unfinished:
                        heapq.heappush(free, (-turns[at].left, at))
                    if not free or time.perf_counter() >= deadline:
                        return
                    _, at = heapq.heappop(free)
                turns[at].step()

        self._map(work, range(min(self._workers, len(free))))

    def _map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if self._pool is None or len(items) < 2:
            return [function(item) for item in items]
        return list(self._pool.map(function, items))


def _checked(migrant: Migrant) -> Migrant:
    """Refuse on one rank too what could not travel between two."""
    if not isinstance(migrant, np.ndarray) or migrant.ndim != 1 or migrant.dtype.kind not in "biuf":
        raise TypeError("Deme.emit must return a one-dimensional numpy array of numbers")
    return migrant
