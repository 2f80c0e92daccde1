"""An island's turn in one epoch, taken a step at a time so that it can be saved after any."""

import time
from dataclasses import dataclass, field

import numpy as np

from covns_islands.engine.deme import Deme, Migrant, State
from covns_islands.engine.messages import Arrival, Report

_PREFIX = "turn/"


@dataclass
class TurnUnderWay:
    """The migrants that are `waiting`, by source, and then the island's own search."""

    left: int
    waiting: list[tuple[int, Migrant]]
    arrivals: list[Arrival] = field(default_factory=list)
    work: int = 0
    cpu_seconds: float = 0.0
    # A step that counts no work is part of a longer one, whose memory is held until it ends.
    midway: bool = False
    migrant_work: int = 0

    @property
    def load(self) -> int:
        """The work that it is likely still to take."""
        return max(self.left, len(self.waiting) * self.migrant_work)

    @property
    def unfinished(self) -> bool:
        return self.left > 0 or bool(self.waiting)

    @property
    def spent(self) -> int:
        return self.work + sum(arrival.work for arrival in self.arrivals)

    def step(self, deme: Deme) -> None:
        start = time.thread_time()
        if self.waiting:
            (source, migrant), before = self.waiting.pop(0), deme.score
            receipt = deme.receive(migrant)
            self.arrivals.append(Arrival(source, deme.score - before, *receipt))
            self.left -= receipt.work
        else:
            used = deme.evolve(self.left)
            self.midway, work = used == 0, max(used, 1)
            self.work, self.left = self.work + work, self.left - work
        self.cpu_seconds += time.thread_time() - start

    def report(self, island: int, score: float) -> Report:
        return Report(island, score, self.work, self.arrivals, self.cpu_seconds)

    def save(self) -> State:
        state = {
            "counts": np.array([self.left, self.work, *(each for each, _ in self.waiting)], "i8"),
            "cpu_seconds": np.array(self.cpu_seconds),
            "arrivals": np.array(self.arrivals, "i8, f8, i8, f8"),
            **{f"migrant {at}": migrant for at, (_, migrant) in enumerate(self.waiting)},
        }
        return {_PREFIX + name: array for name, array in state.items()}

    @classmethod
    def taken_from(cls, state: State) -> "TurnUnderWay | None":
        """The turn in an island's state, if it has one. What remains is the deme's."""
        names = [name for name in state if name.startswith(_PREFIX)]
        saved = {name.removeprefix(_PREFIX): state.pop(name) for name in names}
        if not saved:
            return None
        left, work, *sources = saved["counts"].tolist()
        waiting = [(source, saved[f"migrant {at}"]) for at, source in enumerate(sources)]
        arrivals = [Arrival(*row) for row in saved["arrivals"].tolist()]
        return cls(left, waiting, arrivals, work, float(saved["cpu_seconds"]))
