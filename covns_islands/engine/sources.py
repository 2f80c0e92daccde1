"""Source selection: from which islands each island draws its migrants."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import State
from covns_islands.engine.messages import Report


class Sources:
    """No migration, and the base of the other policies.

    `choose` changes nothing, so that a checkpoint taken before or after it is the same.
    """

    def choose(
        self, epoch: int, islands: Sequence[int], scores: Sequence[float]
    ) -> list[list[int]]:
        """The sources of each of `islands` in this epoch."""
        return [[] for _ in islands]

    def learn(self, epoch: int, reports: Sequence[Report], scores: Sequence[float]) -> None:
        """Take note of an epoch. `scores` are those from before it."""

    def save(self) -> State:
        return {}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Continue from what `save` returned."""


class Ring(Sources):
    """Each island draws from the one before it."""

    def choose(
        self, epoch: int, islands: Sequence[int], scores: Sequence[float]
    ) -> list[list[int]]:
        return [[(island - 1) % len(scores)] for island in islands]


class Random(Sources):
    """Each island draws `count` times, uniformly, from the others."""

    def __init__(self, seed: int, count: int) -> None:
        self._seed, self._count = seed, count

    def choose(
        self, epoch: int, islands: Sequence[int], scores: Sequence[float]
    ) -> list[list[int]]:
        steps = stream(self._seed, epoch).integers(1, len(scores), (len(islands), self._count))
        return ((np.array(islands, int)[:, None] + steps) % len(scores)).tolist()


def stream(seed: int, epoch: int, purpose: int = 0) -> np.random.Generator:
    """An epoch's own random stream. Its key is longer than any island's, so they never meet."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, purpose, epoch)))
