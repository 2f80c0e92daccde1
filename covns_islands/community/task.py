"""One graph at one resolution, and what a method hands to the engine and gets back."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import Blueprint
from covns_islands.engine.rules import Rules
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph


@dataclass(frozen=True, eq=False)
class Task:
    """`initial` is a warm start: one label per node of the graph, or -1 where none is known."""

    name: str
    graph: Graph
    resolution: float = 1.0
    initial: NDArray[np.int32] | None = None


def make_tasks(graphs: Mapping[Hashable, Graph], resolutions: Sequence[float]) -> list[Task]:
    """A task for each graph. A sweep goes through the graphs once for each resolution."""
    if not graphs:
        raise InputError("there are no graphs to solve; give at least one")
    named: dict[str, Graph] = {}
    for key, graph in graphs.items():
        if str(key) in named:
            raise InputError(f"two tasks are both named {str(key)!r} as text; rename one")
        named[str(key)] = graph
    if len(resolutions) == 1:
        return [Task(name, graph, resolutions[0]) for name, graph in named.items()]
    return [
        Task(f"{name}@{str(resolution).removesuffix('.0')}", graph, resolution)
        for resolution in resolutions
        for name, graph in named.items()
    ]


class Answer(NamedTuple):
    """A deme's best partition, in the order of its graph's `nodes`.

    `labels` run from 0 with no gaps. `stability` is NaN where the method does not measure it.
    `counts` are whole numbers that the method reports, such as evaluations by kind.
    """

    labels: NDArray[np.int32]
    stability: NDArray[np.float32]
    counts: dict[str, int]


@dataclass(frozen=True)
class Search:
    """A method applied to some tasks. Island i works on task `task_of[i]`.

    `harvest` turns a finished deme into its answer on the rank that hosts it, so it is picklable.
    """

    blueprints: list[Blueprint]
    task_of: list[int]
    rules: Rules
    harvest: Callable[[Any], Answer]
