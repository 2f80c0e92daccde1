"""What a run found. Building it costs nothing: all that is derived is derived on first use."""

import sys
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.objectives import modularity_of
from covns_islands.results.analysis.changes import Event, Move, find_events, find_moves
from covns_islands.results.analysis.overlap import normalized_mutual_information
from covns_islands.results.analysis.partition import Partition
from covns_islands.results.analysis.tracking import track
from covns_islands.results.frames import objects, to_pandas
from covns_islands.version import __version__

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
TRANSFER = np.dtype(
    [
        ("source_task", "i4"),
        ("target_task", "i4"),
        ("migrants", "i8"),
        ("gain", "f8"),
        ("work", "i8"),
    ]
)
RANK_TIME = np.dtype([("search_seconds", "f8"), ("wait_seconds", "f8"), ("cpu_seconds", "f8")])


@dataclass(frozen=True, eq=False, repr=False)
class TaskResult(Partition):
    """The best partition of one task: `labels[i]` and `stability[i]` belong to `nodes[i]`.

    `history` has a row for each epoch in which Q rose, and one for the last epoch.
    """

    history: NDArray[np.void]
    counts: dict[str, int]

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

    @cached_property
    def planted_modularity(self) -> float | None:
        """The Q of the graph's planted partition, if it has one."""
        planted = self.graph.planted
        return None if planted is None else modularity_of(self.graph, planted, self.resolution)

    @cached_property
    def nmi(self) -> float | None:
        """Normalized mutual information with the planted partition, if there is one."""
        planted = self.graph.planted
        return None if planted is None else normalized_mutual_information(self.labels, planted)

    def table(self) -> Any:
        """A pandas table with a row for each node: its label and stability."""
        found = {"node": objects(self.nodes), "label": self.labels, "stability": self.stability}
        planted = self.graph.planted
        return to_pandas(found if planted is None else {**found, "planted": planted})

    def _summary(self) -> dict[str, Any]:
        summary = {
            "name": self.name,
            "nodes": len(self.nodes),
            "arcs": self.graph.arcs,
            "directed": self.graph.directed,
            "resolution": float(self.resolution),
            "modularity": float(self.modularity),
            "communities": int(np.count_nonzero(np.bincount(self.labels))),
            "counts": {kind: int(number) for kind, number in self.counts.items()},
        }
        if self.graph.planted is not None:
            summary.update(planted_modularity=self.planted_modularity, nmi=self.nmi)
        return summary

    def __repr__(self) -> str:
        return f"<TaskResult {self.name!r}: Q = {self.modularity:.6f}>"


@dataclass(frozen=True, eq=False, repr=False)
class Record(Mapping[Any, TaskResult]):
    """All of a `Result` that its tables and its file are made from."""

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
    def versions(self) -> dict[str, str]:
        """The releases of this package, of Python and of the libraries that the run had loaded."""
        libraries = ("numpy", "scipy", "numba", "mpi4py", "h5py")
        return {
            "covns-islands": __version__,
            "python": sys.version.split()[0],
            **{name: sys.modules[name].__version__ for name in libraries if sys.modules.get(name)},
        }

    @cached_property
    def tracked(self) -> dict[str, NDArray[np.int32]]:
        """By task name, each node's community as an id that means the same in every task."""
        return dict(zip(self, track(self.tasks), strict=True))

    @cached_property
    def events(self) -> list[Event]:
        """Births, returns, deaths, merges and splits, from each task to the next."""
        return find_events(self.tasks, self.tracked)

    @cached_property
    def moves(self) -> list[Move]:
        """The nodes that changed community from one task to the next, not by a merge or split."""
        return find_moves(self.tasks, self.tracked)

    @cached_property
    def transfers(self) -> NDArray[np.void]:
        """`migrations` summed for each pair of tasks: migrants sent, Q gained and work spent."""
        log = self.migrations
        pairs, pair_of = np.unique(
            log["source_task"].astype(np.int64) * len(self) + log["target_task"],
            return_inverse=True,
        )
        totals = np.zeros(len(pairs), TRANSFER)
        totals["source_task"], totals["target_task"] = np.divmod(pairs, len(self))
        totals["migrants"] = np.bincount(pair_of)
        for column in ("gain", "work"):
            totals[column] = np.bincount(pair_of, log[column])
        return totals

    def summary(self) -> dict[str, Any]:
        """What `covns run --json` prints, as plain JSON values."""
        return {
            "method": self.method,
            "seed": int(self.seed),
            "stop_reason": self.stop_reason,
            "epochs": int(self.epochs),
            "search_seconds": float(self.search_seconds),
            "tasks": [task._summary() for task in self.tasks],
        }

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
        tasks = f"{len(self)} task{'s' * (len(self) != 1)}"
        return f"<Result: {tasks}, {self.method}, seed {self.seed}, {self.stop_reason}>"
