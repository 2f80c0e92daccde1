"""What a run returns."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph

HISTORY = np.dtype([("epoch", "i8"), ("seconds", "f8"), ("work", "i8"), ("modularity", "f8")])
MIGRATION = np.dtype(
    [
        ("epoch", "i8"),
        ("source_task", "i4"),
        ("target_task", "i4"),
        ("source_island", "i4"),
        ("target_island", "i4"),
        ("gain", "f8"),
        ("work", "i8"),
    ]
)
RANK_TIME = np.dtype([("search_seconds", "f8"), ("wait_seconds", "f8"), ("cpu_seconds", "f8")])


@dataclass(frozen=True, eq=False, repr=False)
class TaskResult:
    """The best partition of one task: `labels[i]` and `stability[i]` belong to `nodes[i]`.

    `history` has a row for each epoch in which Q rose, and one for the last epoch.
    """

    name: str
    graph: Graph
    resolution: float
    labels: NDArray[np.int32]
    modularity: float
    stability: NDArray[np.float32]
    history: NDArray[np.void]
    counts: dict[str, int]

    @property
    def nodes(self) -> list[Any]:
        return self.graph.nodes

    @cached_property
    def membership(self) -> dict[Any, int]:
        """Each node's label."""
        return dict(zip(self.nodes, self.labels.tolist(), strict=True))

    @cached_property
    def communities(self) -> list[set[Any]]:
        """The nodes of each community, by label."""
        groups: list[set[Any]] = [set() for _ in range(self.labels.max(initial=-1) + 1)]
        for node, label in zip(self.nodes, self.labels.tolist(), strict=True):
            groups[label].add(node)
        return groups

    def __repr__(self) -> str:
        return f"<TaskResult {self.name!r}: Q = {self.modularity:.6f}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[Any, TaskResult]):
    """The tasks of one run, by name or by position, and how the run went."""

    tasks: tuple[TaskResult, ...]
    settings: dict[str, Any]
    stop_reason: str
    epochs: int
    search_seconds: float
    migrations: NDArray[np.void]
    rank_times: NDArray[np.void]
    _aliases: dict[Hashable, int] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return self.settings["method"]

    @property
    def seed(self) -> int:
        return self.settings["seed"]

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {**self._aliases, **{task.name: at for at, task in enumerate(self.tasks)}}

    def __getitem__(self, key: Any) -> TaskResult:
        if key in self._positions:
            return self.tasks[self._positions[key]]
        if isinstance(key, Integral) and -len(self) <= int(key) < len(self):
            return self.tasks[int(key)]
        raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        return (task.name for task in self.tasks)

    def __len__(self) -> int:
        return len(self.tasks)

    def __repr__(self) -> str:
        return f"<Result: {len(self)} tasks, {self.method}, seed {self.seed}, {self.stop_reason}>"
