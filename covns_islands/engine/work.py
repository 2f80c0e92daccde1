"""A rank's work in one epoch. It is done a step at a time, so it can be saved after any step."""

import heapq
import threading
import time
from collections.abc import Container, Mapping
from dataclasses import dataclass, field

import numpy as np

from covns_islands.engine.deme import Deme, Migrant, State
from covns_islands.engine.messages import Arrival

_PREFIX = "turn/"


@dataclass
class WorkItem:
    """An island takes in its `waiting` migrants, and then searches until no work is `left`."""

    left: int
    waiting: list[tuple[int, Migrant]]
    arrivals: list[Arrival] = field(default_factory=list)
    work: int = 0
    cpu_seconds: float = 0.0
    # `evolve` returned 0: the deme is inside a long step, and holds its memory until that ends.
    mid_step: bool = False

    @property
    def unfinished(self) -> bool:
        return self.left > 0 or bool(self.waiting)

    @property
    def spent(self) -> int:
        return self.work + sum(arrival.work for arrival in self.arrivals)

    def step(self, deme: Deme) -> None:
        """Take in one migrant or, if none is waiting, call `evolve` once."""
        start = time.thread_time()
        if self.waiting:
            (source, migrant), before = self.waiting.pop(0), deme.score
            receipt = deme.receive(migrant)
            self.arrivals.append(Arrival(source, deme.score - before, *receipt))
            self.left -= receipt.work
        else:
            used = deme.evolve(self.left)
            self.mid_step, work = used == 0, max(used, 1)
            self.work, self.left = self.work + work, self.left - work
        self.cpu_seconds += time.thread_time() - start

    def save(self) -> State:
        sources = [source for source, _ in self.waiting]
        state = {
            "counts": np.array([self.left, self.work, *sources], "i8"),
            "cpu_seconds": np.array(self.cpu_seconds),
            "arrivals": np.array(self.arrivals, "i8, f8, i8, f8"),
            **{f"migrant {at}": migrant for at, (_, migrant) in enumerate(self.waiting)},
        }
        return {_PREFIX + name: array for name, array in state.items()}

    @classmethod
    def pop_from(cls, state: State) -> "WorkItem | None":
        """Remove and return the item in an island's state, if any. The rest is the deme's state."""
        names = [name for name in state if name.startswith(_PREFIX)]
        saved = {name.removeprefix(_PREFIX): state.pop(name) for name in names}
        if not saved:
            return None
        left, work, *sources = saved["counts"].tolist()
        waiting = [(source, saved[f"migrant {at}"]) for at, source in enumerate(sources)]
        arrivals = [Arrival(*row) for row in saved["arrivals"].tolist()]
        return cls(left, waiting, arrivals, work, float(saved["cpu_seconds"]))


class WorkQueue:
    """The islands that have work left in this epoch and are not running on a thread.

    The island with the most work left goes first. So threads finish together, and the `deadline`
    cuts all islands short alike. Two kinds go before it: first an island inside a long step, so
    that it frees that step's memory, and then a `new` one, even past the deadline, because it has
    no solution yet.
    """

    def __init__(self, items: Mapping[int, WorkItem], new: Container[int], deadline: float) -> None:
        self._items, self._new, self._deadline = items, new, deadline
        self._free = sorted(
            self._entry(island) for island, item in items.items() if item.unfinished
        )
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._free)

    def take(self) -> int | None:
        with self._lock:
            while self._free:
                island = heapq.heappop(self._free)[-1]
                if self._may_step(island):
                    return island
        return None

    def put_back(self, island: int) -> None:
        if self._items[island].unfinished:
            with self._lock:
                heapq.heappush(self._free, self._entry(island))

    def take_half(self, move_cost: Mapping[int, float]) -> list[int]:
        """Remove islands with about half the remaining work, to give them to an idle rank.

        An island is taken only if it has more work left than its `move_cost`.
        """
        with self._lock:
            # Past the deadline no rank may continue an item, so it would go back and forth forever.
            items = {at: item for at, item in self._items.items() if self._may_step(at)}
            left = {island: items[island].left for *_, island in self._free if island in items}
            room, taken = sum(max(item.left, 0) for item in items.values()), []
            for island in sorted(left, key=left.__getitem__, reverse=True):
                # Both ranks must then finish sooner than this one would have alone.
                worthwhile = min(left[island], room - left[island]) > move_cost[island]
                if worthwhile and not self._items[island].mid_step:
                    taken.append(island)
                    room -= 2 * left[island]
            self._free = sorted(entry for entry in self._free if entry[-1] not in taken)
        return taken

    def _may_step(self, island: int) -> bool:
        return island in self._new or time.perf_counter() < self._deadline

    def _entry(self, island: int) -> tuple[bool, bool, int, int]:
        item = self._items[island]
        return not item.mid_step, island not in self._new, -item.left, island
