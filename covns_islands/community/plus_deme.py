"""The demes of covns-plus."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.community.task import Answer, Task
from covns_islands.engine.deme import Migrant, Receipt, State
from covns_islands.graphs.graph import Rows
from covns_islands.kernels import jit
from covns_islands.kernels.contraction import contract, labels_of_groups
from covns_islands.kernels.descent import descend
from covns_islands.kernels.fitting import fit
from covns_islands.kernels.labels import overlay
from covns_islands.kernels.neighbourhoods import search_neighbourhoods
from covns_islands.kernels.network import build, scan_work, value
from covns_islands.kernels.random import new_stream
from covns_islands.kernels.stability import stability


class Problem(NamedTuple):
    """All that a rank needs of a task. Everything per node is in the order of the stored rows."""

    rows: Rows
    total_weight: float
    directed: bool
    resolution: float
    order: NDArray[np.int32]
    names: NDArray[np.uint32] | None
    initial: NDArray[np.int32] | None

    @classmethod
    def of(cls, task: Task, names: NDArray[np.uint32] | None) -> "Problem":
        graph = task.graph
        initial = None if task.initial is None else task.initial[graph._order]
        return cls(
            graph._rows,
            graph.total_weight,
            graph.directed,
            task.resolution,
            graph._order,
            names,
            initial,
        )


def _exercise() -> None:
    rows = Rows(np.array([0, 1, 2]), np.array([1, 0], np.int32), np.ones(2))
    deme = PlusDeme.__new__(PlusDeme)
    deme._setup(
        Problem(rows, 2.0, True, 1.0, np.arange(2, dtype=np.int32), None, None),
        np.random.SeedSequence(0),
    )
    deme.evolve(1), deme.evolve(1), deme.receive(deme.emit()), deme.answer()


class PlusDeme:
    def __init__(self, problem: Problem, seed: np.random.SeedSequence) -> None:
        jit.prepare(_exercise)
        self._setup(problem, seed)

    def _setup(self, problem, seed):
        self.problem, self.stream, self.best, self.score = problem, new_stream(seed), None, -np.inf
        self.network, self.total, self.loops = build(*problem[0], *problem[1:4])
        self.nodes = np.arange(len(problem.order), dtype=np.uint32)
        self.by_name = (
            self.nodes if problem.names is None else problem.names.argsort().astype(np.uint32)
        )
        self.names = self.nodes if problem.names is None else problem.names[self.by_name]

    def evolve(self, work: int) -> int:
        return self._offer(self.nodes)

    def _offer(self, start):
        labels, _, work = descend(self.network, start, self.stream, True)
        if self.best is not None and len(labels):
            groups, count = overlay(self.network, self.best, labels)
            small = contract(self.network, groups, count)
            child = labels_of_groups(self.best, groups, count)
            work += search_neighbourhoods(
                small, child, self.stream, work, 1, 4, np.arange(5), False
            )[1]
            labels, _, spent = descend(self.network, child[groups], self.stream, True)
            work += spent
        score = (value(self.network, labels) + self.loops) / self.total
        if score > self.score:
            self.best, self.score = labels, score
        return work + 3 * scan_work(self.network) + 20000

    def emit(self) -> Migrant:
        return np.concatenate([self.names, self.best[self.by_name]])

    def receive(self, migrant: Migrant) -> Receipt:
        half = len(migrant) // 2
        labels, _ = fit(self.names, self.by_name, migrant[:half], migrant[half:])
        return Receipt(self._offer(labels))

    def save(self) -> State:
        return {"best": self.best, "score": np.array(self.score), "stream": self.stream}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self.best, self.score, self.stream = (
            state["best"].copy(),
            float(state["score"]),
            state["stream"].copy(),
        )

    def answer(self) -> Answer:
        labels, firmness = (
            np.empty(len(self.nodes), np.int32),
            np.empty(len(self.nodes), np.float32),
        )
        parts = overlay(self.network, self.best, self.best)[0]
        labels[self.problem.order] = parts
        firmness[self.problem.order] = stability(self.network, parts, parts[None])
        return Answer(labels, firmness, {})


QuickDeme = PlusDeme
