"""Which rank hosts which island. This changes how long a run takes, and never its result."""

import heapq
from collections import Counter
from collections.abc import Sequence

from covns_islands.engine.launcher import Machine

# A move between epochs keeps every rank waiting, and partners even out what is less than this part
# of the busiest rank's epoch.
_WORTHWHILE = 0.25


def place(loads: Sequence[float], ranks: int) -> list[int]:
    """A rank for each island: the heaviest first, each on the rank with the least so far."""
    if len(loads) <= ranks:
        return list(range(len(loads)))
    homes = [0] * len(loads)
    totals = [(0.0, rank) for rank in range(ranks)]
    for island in sorted(range(len(loads)), key=lambda island: -loads[island]):
        total, homes[island] = totals[0]
        heapq.heapreplace(totals, (total + loads[island], homes[island]))
    return homes


def partners_of(turns: Sequence[Sequence[int]]) -> list[int | None]:
    """Pair the ranks, the busiest with the idlest, given the work of each one's turns."""
    order = sorted(range(len(turns)), key=lambda rank: sum(turns[rank]))
    partners: list[int | None] = [None] * len(turns)
    for idle, busy in zip(order[: len(order) // 2], reversed(order), strict=False):
        if len(turns[idle]) > 1 or len(turns[busy]) > 1:
            partners[idle], partners[busy] = busy, idle
    return partners


def threads_of(machines: Sequence[Machine], busy: Sequence[bool], workers: int) -> list[int]:
    """Each rank's threads. One with nothing to do lends its own to those on the same machine."""
    ranks = Counter(machine.name for machine in machines)
    working = Counter(
        machine.name for machine, is_busy in zip(machines, busy, strict=True) if is_busy
    )
    return [
        max(workers, min(workers * ranks[name], cpus) // working[name]) if is_busy else workers
        for (name, cpus), is_busy in zip(machines, busy, strict=True)
    ]


def rebalance(loads: Sequence[float], homes: Sequence[int], ranks: int) -> dict[int, int]:
    """New ranks for the few islands whose move evens out the load, or none if it gains little."""
    totals = [0.0] * ranks
    hosted: list[list[int]] = [[] for _ in range(ranks)]
    for island, rank in enumerate(homes):
        totals[rank] += loads[island]
        hosted[rank].append(island)
    before = max(totals)
    moves: dict[int, int] = {}
    while True:
        busiest, idlest = totals.index(max(totals)), totals.index(min(totals))
        gap = totals[busiest] - totals[idlest]
        movable = [island for island in hosted[busiest] if 0 < loads[island] < 0.9 * gap]
        if not movable or gap < _WORTHWHILE * totals[busiest]:
            return moves if max(totals) < (1 - _WORTHWHILE) * before else {}
        island = min(movable, key=lambda island: abs(loads[island] - gap / 2))
        hosted[busiest].remove(island)
        totals[busiest] -= loads[island]
        totals[idlest] += loads[island]
        moves[island] = idlest
