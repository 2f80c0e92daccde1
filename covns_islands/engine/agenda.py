"""Which island of a rank takes the next step."""

import heapq
import threading
import time
from collections.abc import Container, Mapping

from covns_islands.engine.turn import TurnUnderWay


class Agenda:
    """The turns that are unfinished and that no thread holds. Most work left goes first.

    So threads finish together, and a `deadline` cuts all turns short alike, though not before each
    `new` island has a first solution. The `kept` longest turns come last: what remains near the end
    is then in few islands, and worth moving to an idle rank.
    """

    def __init__(
        self, turns: Mapping[int, TurnUnderWay], new: Container[int], deadline: float, kept: int
    ) -> None:
        self._turns, self._new, self._deadline = turns, new, deadline
        self._kept = set(heapq.nlargest(kept, turns, key=lambda island: turns[island].load))
        self._free = sorted(self._entry(each) for each, turn in turns.items() if turn.unfinished)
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
        if self._turns[island].unfinished:
            with self._lock:
                heapq.heappush(self._free, self._entry(island))

    def take_half(self, least: Mapping[int, float]) -> list[int]:
        """Islands with about half the work that is left, each with at least its `least`."""
        with self._lock:
            # Turns that no rank may continue would be handed back and forth without end.
            loads = {each: turn.load for each, turn in self._turns.items() if self._may_step(each)}
            left = {island: loads[island] for *_, island in self._free if island in loads}
            room, taken = sum(loads.values()), []
            for island in sorted(left, key=left.__getitem__, reverse=True):
                # Both the taker and the giver must end sooner than the giver would have.
                worthwhile = min(left[island], room - left[island]) > least[island]
                if worthwhile and not self._turns[island].midway:
                    taken.append(island)
                    room -= 2 * left[island]
            self._free = sorted(entry for entry in self._free if entry[-1] not in taken)
        return taken

    def _may_step(self, island: int) -> bool:
        return island in self._new or time.perf_counter() < self._deadline

    def _entry(self, island: int) -> tuple[bool, bool, bool, int, int]:
        turn = self._turns[island]
        return not turn.midway, island not in self._new, island in self._kept, -turn.load, island
