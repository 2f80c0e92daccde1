"""What a study has found so far: a few figures of each run, and each method's best partitions."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.results.names import as_text
from covns_islands.results.record import HISTORY
from covns_islands.results.result import Result, TaskResult
from covns_islands.study.design import Design, Part

TASK_HISTORY = np.dtype([("task", "i4"), *HISTORY.descr])


class TaskFacts(NamedTuple):
    """A task's description. `planted_modularity` is NaN if it has no planted partition."""

    name: str
    nodes: list[str]
    arcs: int
    directed: bool
    resolution: float
    planted_modularity: float


class Run(NamedTuple):
    """One run of one method on all the tasks. `run` is its number, from 1.

    `counts` and `cpu_seconds` are sums over the tasks, and `modularity` has the Q of each.
    """

    run: int
    seed: int
    stop_reason: str
    epochs: int
    search_seconds: float
    cpu_seconds: float
    counts: dict[str, int]
    modularity: list[float]
    history: NDArray[np.void]


@dataclass(eq=False)
class Study:
    """`runs` has the methods that have a finished run, and those runs, in the design's order.

    A method's `best_labels` join each task's best partition, from the first run that found it.
    """

    design: Design
    part: Part = field(default_factory=Part)
    tasks: list[TaskFacts] = field(default_factory=list)
    runs: dict[str, list[Run]] = field(default_factory=dict)
    best_labels: dict[str, NDArray[np.int32]] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def finished(self) -> int:
        """How many runs it holds."""
        return sum(map(len, self.runs.values()))

    @property
    def complete(self) -> bool:
        """Whether it holds every run of the whole design, and not only of its part."""
        return self.finished == self.design.runs * len(self.design.methods)

    def pending(self) -> list[tuple[str, int]]:
        """The method and number of each run that its part still lacks."""
        done = {(method, run.run) for method, runs in self.runs.items() for run in runs}
        return [run for run in self.design.schedule(self.part) if run not in done]

    def add(self, number: int, result: Result) -> None:
        """Record one finished run."""
        self.tasks = self.tasks or list(map(_facts, result.tasks))
        self.versions |= result.versions
        labels = np.concatenate([task.labels for task in result.tasks])
        self.include(result.method, [_run(number, result)], labels)

    def include(self, method: str, runs: list[Run], labels: NDArray[np.int32]) -> None:
        """Take in some runs of a method, and the best labels that they found."""
        together = sorted([*self.runs.get(method, []), *runs], key=lambda run: run.run)
        winners = [together[at].run for at in np.argmax([run.modularity for run in together], 0)]
        is_new = np.isin(winners, [run.run for run in runs])
        by_node = is_new.repeat([len(task.nodes) for task in self.tasks])
        self.best_labels[method] = np.where(by_node, labels, self.best_labels.get(method, labels))
        self.runs[method] = together
        self.runs = {name: self.runs[name] for name in self.design.methods if name in self.runs}


def _facts(task: TaskResult) -> TaskFacts:
    planted = np.nan if task.planted_modularity is None else task.planted_modularity
    name, *nodes = map(as_text, [task.name, *task.nodes])
    return TaskFacts(name, nodes, task.graph.arcs, task.graph.directed, task.resolution, planted)


def _run(number: int, result: Result) -> Run:
    counts: Counter[str] = Counter()
    for task in result.tasks:
        counts.update({kind: int(count) for kind, count in task.counts.items()})
    history = [(at, *row) for at, task in enumerate(result.tasks) for row in task.history.tolist()]
    return Run(
        number,
        result.seed,
        result.stop_reason,
        result.epochs,
        result.search_seconds,
        float(result.rank_times["cpu_seconds"].sum()),
        dict(counts),
        [task.modularity for task in result.tasks],
        np.array(history, TASK_HISTORY),
    )
