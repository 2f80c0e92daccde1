"""The deme of effort "fast": descents, and nothing else to compile or load."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.community.problem import Problem
from covns_islands.community.task import Answer
from covns_islands.community.workbench import Solution, Workbench
from covns_islands.engine.deme import Migrant, Receipt, State
from covns_islands.graphs.graph import Rows
from covns_islands.kernels import jit

SMALLEST_PROBLEM = Problem(
    Rows(np.array([0, 1, 1], np.int64), np.array([1], np.int32), np.ones(1)),
    total_weight=1.0,
    directed=True,
    resolution=1.0,
    order=np.arange(2, dtype=np.int32),
    names=None,
    initial=None,
)


class QuickDeme:
    """Runs for one epoch, and so never meets a migrant."""

    def __init__(self, problem: Problem, seed: np.random.SeedSequence) -> None:
        jit.prepare(_descents)
        self._problem, self._seed = problem, seed
        self._best = Solution(np.empty(0, np.uint32), -np.inf)

    @property
    def score(self) -> float:
        return self._best.score

    def evolve(self, work: int) -> int:
        # The network goes with the workbench, so a family needs memory for one at a time.
        bench = Workbench(self._problem, self._seed)
        self._best = _descended(bench)
        return max(bench.work, work)

    def emit(self) -> Migrant:
        return self._best.labels

    def receive(self, migrant: Migrant) -> Receipt:
        return Receipt(work=0, promise=0.0)

    def save(self) -> State:
        return {"labels": self._best.labels, "score": np.array(self._best.score)}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._best = Solution(state["labels"], float(state["score"]))

    def answer(self) -> Answer:
        return self._problem.answer(self._best.labels, stability=None)


def _descended(bench: Workbench) -> Solution:
    labels = bench.opening()
    return bench.scored(bench.overlay(labels, labels))


def _descents() -> None:
    _descended(Workbench(SMALLEST_PROBLEM, np.random.SeedSequence(0)))
