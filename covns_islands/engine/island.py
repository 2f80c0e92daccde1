"""An island on its rank. It works a step at a time, so that it can be saved after any step."""

import heapq
import threading
import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from covns_islands.engine.deme import Blueprint, Migrant, State
from covns_islands.engine.messages import Arrival, IslandReport

# In a saved state: the prefix of the keys about the epoch, and the mark of a new island.
_EPOCH, _NEW = "turn/", "island/new"
# An estimate of the cost of moving an island to another rank, beside building it again.
_MOVE_SECONDS = 0.001


class IslandSpec(NamedTuple):
    """What a rank needs to host an island: its blueprint and, if it has been saved, its state."""

    number: int
    blueprint: Blueprint
    state: State | None


class Island:
    """In an epoch its deme takes in the `waiting` migrants, and searches until no work is `left`.

    It `is_new` until its first step. It `is_mid_step` if `evolve` has returned 0: the deme is then
    inside a long step, and holds that step's memory.
    """

    def __init__(self, spec: IslandSpec, seed: int) -> None:
        start, (self.number, self.blueprint, state) = time.thread_time(), spec
        self.deme = self.blueprint.build(np.random.SeedSequence(seed, spawn_key=(self.number,)))
        self.is_new, self.is_mid_step = state is None or _NEW in state, False
        self.begin_epoch(0, [])
        if state is not None:
            self._restore(state)
        self.move_seconds = _MOVE_SECONDS + time.thread_time() - start

    def begin_epoch(self, allowance: int, migrants: list[tuple[int, Migrant]]) -> None:
        self.left, self.waiting = allowance, migrants
        self.work, self.cpu_seconds, self.arrivals = 0, 0.0, list[Arrival]()

    @property
    def has_work(self) -> bool:
        return self.left > 0 or bool(self.waiting)

    @property
    def spent(self) -> int:
        return self.work + sum(arrival.work for arrival in self.arrivals)

    def step(self) -> None:
        """Take in one migrant or, if none is waiting, call `evolve` once."""
        start, deme = time.thread_time(), self.deme
        if self.waiting:
            (source, migrant), before = self.waiting.pop(0), deme.score
            receipt = deme.receive(migrant)
            self.arrivals.append(Arrival(source, deme.score - before, *receipt))
            self.left -= receipt.work
        else:
            used = deme.evolve(self.left)
            self.is_mid_step, work = used == 0, max(used, 1)
            self.work, self.left = self.work + work, self.left - work
        self.cpu_seconds += time.thread_time() - start
        self.is_new = False

    def report(self) -> IslandReport:
        score = self.deme.score
        return IslandReport(self.number, score, self.work, self.arrivals, self.cpu_seconds)

    def save(self) -> State:
        sources = [source for source, _ in self.waiting]
        epoch = {
            "counts": np.array([self.left, self.work, *sources], "i8"),
            "cpu_seconds": np.array(self.cpu_seconds),
            "arrivals": np.array(self.arrivals, "i8, f8, i8, f8"),
            **{f"migrant {at}": migrant for at, (_, migrant) in enumerate(self.waiting)},
        }
        state = {_NEW: np.array(True)} if self.is_new else self.deme.save()
        return {**state, **{_EPOCH + name: array for name, array in epoch.items()}}

    def _restore(self, state: State) -> None:
        names = [name for name in state if name.startswith(_EPOCH)]
        if epoch := {name.removeprefix(_EPOCH): state.pop(name) for name in names}:
            self.left, self.work, *sources = epoch["counts"].tolist()
            self.waiting = [(source, epoch[f"migrant {at}"]) for at, source in enumerate(sources)]
            self.arrivals = [Arrival(*row) for row in epoch["arrivals"].tolist()]
            self.cpu_seconds = float(epoch["cpu_seconds"])
        if not self.is_new:
            self.deme.restore(state)


class WorkQueue:
    """The islands that have work left in this epoch and are not running on a thread.

    The island with the most work left goes first. So threads finish together, and the `deadline`
    cuts all islands short alike. Two kinds go before it: first an island inside a long step, so
    that it frees that step's memory, and then a new one, even past the deadline, because it has no
    solution yet.
    """

    def __init__(self, islands: Iterable[Island], deadline: float) -> None:
        self._islands, self._deadline, self._lock = list(islands), deadline, threading.Lock()
        self._free = sorted(_entry(island) for island in self._islands if island.has_work)

    def __len__(self) -> int:
        return len(self._free)

    def take(self) -> Island | None:
        with self._lock:
            while self._free:
                if self._may_step(island := heapq.heappop(self._free)[-1]):
                    return island
        return None

    def put_back(self, island: Island) -> None:
        if island.has_work:
            with self._lock:
                heapq.heappush(self._free, _entry(island))

    def take_half(self) -> list[Island]:
        """Remove islands with about half the remaining work, to give them to an idle rank."""
        with self._lock:
            seconds = sum(island.cpu_seconds for island in self._islands)
            speed = sum(island.spent for island in self._islands) / max(seconds, 1e-9)
            # Past the deadline no rank may continue an island, so it would go back and forth.
            room = sum(max(island.left, 0) for island in self._islands if self._may_step(island))
            free = [island for *_, island in self._free if self._may_step(island)]
            taken = []
            for island in sorted(free, key=lambda island: -island.left):
                # Both ranks must then finish sooner than this one would have alone.
                saving = min(island.left, room - island.left) - speed * island.move_seconds
                if saving > 0 and not island.is_mid_step:
                    taken.append(island)
                    room -= 2 * island.left
            self._islands = [island for island in self._islands if island not in taken]
            self._free = sorted(entry for entry in self._free if entry[-1] not in taken)
        return taken

    def _may_step(self, island: Island) -> bool:
        return island.is_new or time.perf_counter() < self._deadline


def _entry(island: Island) -> tuple[bool, bool, int, int, Island]:
    return not island.is_mid_step, not island.is_new, -island.left, island.number, island
