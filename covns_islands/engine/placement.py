"""Which rank hosts which island. This changes how long a run takes, and never its result."""

import heapq
from collections.abc import Sequence

# A move costs a copy of the island, so it must shorten the busiest rank's epoch by this part.
_WORTHWHILE = 0.08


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
