"""What the engine asks of a search: the `Deme` protocol, and a recipe for building one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Migrant = NDArray[Any]
State = dict[str, NDArray[Any]]


class Receipt(NamedTuple):
    """What taking in a migrant cost, and how good it looked on arrival.

    `promise` runs from 0 (no better than a random solution) to 1 (as good as the deme's best).
    """

    work: int
    promise: float = 1.0


class Deme(Protocol):
    """A population of solutions to one task.

    Work is counted in a unit of the deme's choice that is roughly proportional to time. All
    randomness must come from the seed that the deme was built with: runs then repeat exactly.
    """

    @property
    def score(self) -> float:
        """The best solution's score; higher is better. First read after one `evolve`."""

    def evolve(self, work: int) -> int:
        """Search for about `work` units, and return how many were used (at least 1).

        It may return early: the engine calls again. Time limits are checked between calls.
        """

    def emit(self) -> Migrant:
        """The best solution as a flat array of numbers, which the deme will not change later."""

    def receive(self, migrant: Migrant) -> Receipt:
        """Fit another deme's best solution to this task and use it. Leave `migrant` unchanged."""

    def save(self) -> State:
        """Everything that has changed since the deme was built, random state included."""

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Continue, in a newly built deme, from what `save` returned."""


@dataclass(frozen=True)
class Blueprint:
    """How to build one island's deme, on whichever rank hosts it.

    `build` gets the island's own seed, and must be picklable to reach another rank. `work` is the
    island's share of one epoch. `relatives` are the numbers of the islands most likely to help,
    likeliest first: adaptive migration tries those before the rest.
    """

    build: Callable[[np.random.SeedSequence], Deme]
    work: int
    relatives: Sequence[int] = ()
