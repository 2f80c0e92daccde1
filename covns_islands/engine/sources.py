"""Source selection: from which islands each island draws its migrants."""

from collections.abc import Sequence

import numpy as np

from covns_islands.engine.deme import State
from covns_islands.engine.messages import IslandReport


class SourcePolicy:
    """No migration, and the base of the other policies.

    `choose` changes nothing, so that a checkpoint taken before or after it is the same.
    """

    def choose(self, epoch: int, islands: list[int], scores: list[float]) -> list[list[int]]:
        """The sources of each of `islands` in this epoch."""
        return [[] for _ in islands]

    def learn(self, epoch: int, reports: Sequence[IslandReport], scores: Sequence[float]) -> None:
        """Learn from an epoch's reports. `scores` are those from before that epoch."""

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """Continue from what `save` returned."""


class Relatives(SourcePolicy):
    """Each island draws from all its relatives, in every epoch."""

    def __init__(self, relatives: Sequence[Sequence[int]]) -> None:
        self._relatives = relatives

    def choose(self, epoch: int, islands: list[int], scores: list[float]) -> list[list[int]]:
        return [list(self._relatives[island]) for island in islands]


class Random(SourcePolicy):
    """Each island draws `count` times, uniformly, from the others."""

    def __init__(self, seed: int, count: int) -> None:
        self._seed, self._count = seed, count

    def choose(self, epoch: int, islands: list[int], scores: list[float]) -> list[list[int]]:
        steps = stream(self._seed, epoch).integers(1, len(scores), (len(islands), self._count))
        return ((np.array(islands, int)[:, None] + steps) % len(scores)).tolist()


def stream(seed: int, epoch: int, purpose: int = 0) -> np.random.Generator:
    """An epoch's random stream. Its spawn key is longer than an island's, so the two differ."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, purpose, epoch)))
