"""The deme of the effort "fast": a first partition, and nothing else to compile or load."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import Migrant, Receipt, State
from covns_islands.model.problem import Problem
from covns_islands.model.task import Answer
from covns_islands.search.context import NO_SOLUTION, SearchContext, Solution
from covns_islands.search.first_partitions import FirstPartitions
from covns_islands.search.parameters import DEFAULTS, SearchParameters
from covns_islands.search.warm_up import warm_up


class FastDeme:
    """Follows the protocol `Deme`. It runs for one epoch, and so never meets a migrant.

    A large problem takes several calls of `evolve`, so that a signal can stop it between them. All
    but the last report no work. The last frees the network, so few are in memory at a time.
    """

    def __init__(
        self,
        problem: Problem,
        seed: np.random.SeedSequence,
        parameters: SearchParameters = DEFAULTS,
    ) -> None:
        warm_up(problem, parameters, shakes=False)
        self._problem, self._seed, self._parameters = problem, seed, parameters
        self._best, self._taken = NO_SOLUTION, 0
        self._steps: Iterator[tuple[Solution, int]] | None = None

    @property
    def score(self) -> float:
        return self._best.score

    def evolve(self, work: int) -> int:
        self._steps = self._steps or self._steps_left()
        self._best, spent = next(self._steps)
        if not spent:
            self._taken += 1
            return 0
        self._steps = None
        return max(spent, work)

    def emit(self) -> Migrant:
        return self._best.labels

    def receive(self, migrant: Migrant) -> Receipt:
        return Receipt(work=0, promise=0.0)

    def save(self) -> State:
        labels, score = self._best
        return {"labels": labels, "score": np.array(score), "taken": np.array(self._taken)}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._best = Solution(state["labels"], float(state["score"]))
        self._taken = int(state["taken"])

    def answer(self) -> list[Answer]:
        return self._problem.answers(self._best.labels, stability=None)

    def _steps_left(self) -> Iterator[tuple[Solution, int]]:
        """After `restore`, the steps that were already taken are repeated from the seed.

        The last is never left out, since an earlier release may have taken more than there now are.
        """
        taken = self._taken
        steps = _steps(SearchContext(self._problem, self._seed, self._parameters))
        return (step for at, step in enumerate(steps) if at >= taken or step[1])


def _steps(context: SearchContext) -> Iterator[tuple[Solution, int]]:
    """Better and better solutions, by copy. Only the last reports work: that of all."""
    for labels in FirstPartitions(context).fast_search():
        if context.is_large:
            yield Solution(context.model.by_copy(labels), context.quality(labels)), 0
    labels, score = context.scored(context.connected(labels))
    yield Solution(context.model.by_copy(labels), score), context.work
