"""What a run found. Everything that follows from the partitions is computed on first use."""

import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, groupby, pairwise
from numbers import Integral
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.files import Version
from covns_islands.base.text import counted
from covns_islands.graphs.attributes import NodeAttributes
from covns_islands.graphs.graph import FamilyNodes, family_nodes
from covns_islands.model.choice import Choice
from covns_islands.model.family import Family, by_family, sequences_of
from covns_islands.model.matching import Integers, commonest
from covns_islands.model.objectives import OBJECTIVES, Value
from covns_islands.model.task import Task
from covns_islands.results.across_tasks.changes import Event, Move, Step, events_along, steps_along
from covns_islands.results.across_tasks.nodes import usual_ids
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.analysis.ranges import Range, best_ranges
from covns_islands.results.captions import Captions
from covns_islands.results.frames import Coded, joined
from covns_islands.results.task_result import TaskResult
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


def _loaded_versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "numba", "mpi4py", "h5py")
    return {
        "covns-islands": __version__,
        "python": sys.version.split()[0],
        **{name: sys.modules[name].__version__ for name in libraries if sys.modules.get(name)},
    }


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord(Mapping[Any, TaskResult]):
    """The data of a `Result`, and what follows from them. `Result` describes the fields."""

    tasks: tuple[TaskResult, ...]
    graph_keys: tuple[Hashable, ...]
    tracked: dict[str, NDArray[np.int32]]
    settings: dict[str, Any]
    stop_reason: str
    epochs: int
    search_seconds: float
    migrations: NDArray[np.void]
    rank_times: NDArray[np.void]
    choice: Choice = field(default_factory=Choice)
    held_out_bits: float | None = None
    community_names: dict[int, Any] = field(default_factory=dict)
    unused_id: int = 0
    attributes: NodeAttributes | None = None
    versions: dict[str, str] = field(default_factory=_loaded_versions)
    files: dict[Path, Version] = field(default_factory=dict)

    @property
    def method(self) -> str:
        """The name of the search method."""
        return self.settings["method"]

    @property
    def seed(self) -> int:
        """The seed that was given or drawn. Pass it to `solve` to repeat the run."""
        return self.settings["seed"]

    @property
    def objective(self) -> str:
        """What was maximised: "modularity", "cpm" or "signed"."""
        return self.settings["objective"]

    @property
    def coupling(self) -> float | None:
        """The weight of a tie, as a median if the steps differ. None if there was no coupling."""
        coupling = self.choice.coupling
        return float(np.median(coupling)) if isinstance(coupling, tuple) else coupling

    @property
    def transform(self) -> str:
        """The transform of the weights that the search saw: "none", "log" or "binary"."""
        return self.choice.transform.name

    @property
    def has_confidence(self) -> bool:
        """Whether the tasks have a `confidence`."""
        return self.tasks[0].confidence is not None

    @cached_property
    def by_resolution(self) -> list[Sequence[TaskResult]]:
        """The tasks of each resolution of a sweep. Without a sweep, there is one such list."""
        length = len(self.graph_keys)
        return [self.tasks[start : start + length] for start in range(0, len(self), length)]

    @cached_property
    def families(self) -> list[Family]:
        """The graphs, their resolutions and their ties, for each resolution of a sweep."""
        shared = Family([], self.settings["layers"] != "unordered", self.choice.coupling)
        return [
            shared.with_tasks([Task(task.name, task.graph, task.resolution) for task in tasks])
            for tasks in self.by_resolution
        ]

    @property
    def family(self) -> Family:
        """The first of `families`. All have the same graphs and ties."""
        return self.families[0]

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        """Each task's position, by its name, and outside a sweep by its graph's key too."""
        keys = self.graph_keys if len(self.graph_keys) == len(self) else ()
        return {key: at for names in (keys, self) for at, key in enumerate(names)}

    @cached_property
    def _nodes(self) -> FamilyNodes:
        return family_nodes([task.graph for task in self.tasks])

    @property
    def node_names(self) -> NDArray[Any]:
        """Every node of the family, in order of first appearance."""
        return self._nodes.names

    @cached_property
    def tracked_tasks(self) -> list[Tracked]:
        """The tasks as every table and figure reads them."""
        numbers = (row.view(np.int32) for row in self._nodes.numbers)
        return list(map(Tracked, self.tasks, range(len(self)), numbers, self.tracked.values()))

    @cached_property
    def captions(self) -> Captions:
        """The words for its nodes, communities and tasks."""
        attributes = (self.attributes or NodeAttributes([], {})).of(self.node_names.tolist())
        return Captions(self.tracked_tasks, attributes, self.community_names)

    @cached_property
    def sequences(self) -> list[list[Tracked]]:
        """The tasks along which communities are followed: those of one resolution and layer."""
        return [[self.tracked_tasks[at] for at in row] for row in sequences_of(self.families)]

    @property
    def is_unordered(self) -> bool:
        """Whether the graphs are layers with no order."""
        return not self.family.ordered and len(self.graph_keys) > 1

    @cached_property
    def coarser(self) -> dict[Tracked, Tracked]:
        """If nested, each task's graph at the next lower resolution."""
        levels = by_family(self.tracked_tasks, self.families) if self.settings["nested"] else []
        levels.sort(key=lambda level: level[0].task.resolution)
        return {t: up for low, high in pairwise(levels) for up, t in zip(low, high, strict=True)}

    @cached_property
    def parents(self) -> dict[Tracked, Integers]:
        """For each of those tasks, by community, the id that holds its nodes in the `coarser`."""
        return {task: commonest(task.ids, outer.ids).right for task, outer in self.coarser.items()}

    @cached_property
    def joint_quality(self) -> float | None:
        """The coupled objective; of a sweep, its mean over the resolutions."""
        if self.coupling is None:
            return None
        return fmean(self._joint_value(tasks, None).quality(1.0) for tasks in self.by_resolution)

    @cached_property
    def resolution_ranges(self) -> dict[str, Range | None]:
        """For each task of a sweep, the range of resolutions in which its partition is the best."""
        if len(self.by_resolution) == 1:
            return {}
        ranges, joint_values = dict[str, Range | None](), None
        if self.family.is_coupled:
            joint_values = [self._joint_value(tasks, 1.0) for tasks in self.by_resolution]
        for graph, *rivals in zip(self._searched.graphs, *self.by_resolution, strict=True):
            value = OBJECTIVES[self.objective].value
            values = joint_values or [value(graph, task.labels) for task in rivals]
            best = best_ranges([v.inside for v in values], [v.expected for v in values])
            ranges.update(zip((task.name for task in rivals), best, strict=True))
        return {name: ranges[name] for name in self}

    @cached_property
    def _steps_by_sequence(self) -> list[list[Step]]:
        sequences = [] if self.is_unordered else self.sequences
        return [steps_along(tasks, coupled=self.family.is_coupled) for tasks in sequences]

    @cached_property
    def steps(self) -> list[Step]:
        """How much changed from each task to the next. Unordered layers have no steps."""
        return list(chain.from_iterable(self._steps_by_sequence))

    @property
    def change_points(self) -> list[Step]:
        """The `steps` at which far more nodes changed community than usual."""
        return [step for step in self.steps if step.change_point]

    @cached_property
    def events(self) -> list[Event]:
        """Births, returns, deaths, merges and splits, from each task to the next.

        Unordered layers have none, since no layer comes before another.
        """
        return list(chain.from_iterable(map(events_along, self._steps_by_sequence)))

    @cached_property
    def event_confidence(self) -> NDArray[np.float32]:
        """The confidence of each of `events`."""
        step_to, chances = {step.task: step for step in self.steps}, []
        for name, events in groupby(self.events, lambda event: event.task):
            chances += step_to[name].rate(events, self.change_confidence[self.positions[name]])
        return np.array(chances, np.float32)

    @cached_property
    def change_confidence(self) -> list[NDArray[np.float32]]:
        """For each node of each task, the confidence of its move, if it made one.

        A graph at two resolutions has two models. There it is the product of the two confidences.
        """
        changed = [np.asarray(task.changed) for task in self.tasks]
        if len(self.graph_keys) == 1:
            sure = [np.asarray(task.confidence) for task in self.tasks]
            changed[1:] = [before * after for before, after in pairwise(sure)]
        return changed

    @cached_property
    def usual(self) -> dict[Tracked, Integers]:
        """For each node of each unordered layer, its commonest id among the layers."""
        usual: dict[Tracked, Integers] = {}
        for layers in self.sequences if self.is_unordered else []:
            by_node = usual_ids(layers, len(self.node_names))
            usual |= {layer: by_node[layer.nodes] for layer in layers}
        return usual

    @cached_property
    def move_columns(self) -> dict[str, NDArray[Any]]:
        """The `moves`, with tasks and nodes as numbers, and their confidence if there is one."""

        def rows(task: Tracked, previous: int, before: Integers, moved: Any) -> dict[str, Any]:
            columns = {
                "task": np.full(len(task.ids), task.position),
                "previous": np.full(len(task.ids), previous),
                "node": task.nodes,
                "left": before.astype(np.int64),
                "joined": task.ids.astype(np.int64),
            }
            if self.has_confidence:
                columns["confidence"] = self.change_confidence[task.position]
            return {title: column[moved] for title, column in columns.items()}

        first = self.tracked_tasks[0]
        parts = [rows(first, -1, first.ids, slice(0))]  # So that there are columns without moves.
        parts += [rows(layer, -1, ids, ids != layer.ids) for layer, ids in self.usual.items()]
        parts += [rows(s.later, s.earlier.position, s.before, s.moved()) for s in self.steps]
        return joined(parts)

    @cached_property
    def moves(self) -> list[Move]:
        """The nodes that changed community from one task to the next, not by a merge or split.

        In unordered layers, these are the nodes that a layer has outside their usual community.
        Then `previous` is None, `left` is the usual community, and `joined` that of the layer.
        """
        task, previous, node, left, joined = map(self.move_columns.__getitem__, Move._fields)
        tasks = (Coded(positions, list(self)).decoded() for positions in (task, previous))
        return list(map(Move, *tasks, self.node_names[node], left.tolist(), joined.tolist()))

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

    @cached_property
    def _searched(self) -> Family:
        """With the weights that the search saw."""
        return self.choice.transform.family(self.family)

    def _joint_value(self, tasks: Sequence[TaskResult], resolution: float | None) -> Value:
        """Of these tasks' tracked ids, at one resolution or else at each task's own."""
        labels = [self.tracked[task.name] for task in tasks]
        resolutions = [task.resolution if resolution is None else resolution for task in tasks]
        return self._searched.joint_value(OBJECTIVES[self.objective], labels, resolutions)

    def __getitem__(self, key: Any) -> TaskResult:
        if key in self.positions:
            return self.tasks[self.positions[key]]
        if isinstance(key, Integral) and -len(self) <= int(key) < len(self):
            return self.tasks[int(key)]
        raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        return (task.name for task in self.tasks)

    def __len__(self) -> int:
        return len(self.tasks)

    def __repr__(self) -> str:
        tasks = counted(len(self), "task")
        return f"<Result: {tasks}, {self.method}, seed {self.seed}, {self.stop_reason}>"
