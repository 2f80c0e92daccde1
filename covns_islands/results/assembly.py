"""Turning the engine's outcome, which is by island, into a result, which is by task."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from covns_islands.community.task import Task
from covns_islands.engine.leader import Outcome
from covns_islands.graphs.objectives import modularity_of
from covns_islands.results.record import HISTORY, MIGRATION, RANK_TIME, TaskResult
from covns_islands.results.result import Result


def assemble(
    tasks: Sequence[Task],
    task_of: Sequence[int],
    outcome: Outcome,
    settings: dict[str, Any],
    aliases: dict[Hashable, int],
) -> Result:
    """Each task takes the answer of its best island. Q is computed afresh from the graph."""
    winners: dict[int, int] = {}
    for island, at in enumerate(task_of):
        if outcome.scores[island] > outcome.scores[winners.setdefault(at, island)]:
            winners[at] = island
    histories = _histories(len(tasks), task_of, outcome)
    solved = []
    for at, (task, history) in enumerate(zip(tasks, histories, strict=True)):
        labels, stability, counts = outcome.solutions[winners[at]]
        modularity = modularity_of(task.graph, labels, task.resolution)
        if history and history[-1][0] == outcome.epochs:
            history.pop()
        history.append((outcome.epochs, outcome.seconds, outcome.work[winners[at]], modularity))
        rows = np.array(history, HISTORY)
        solved.append(
            TaskResult(
                task.name, task.graph, task.resolution, labels, modularity, stability, rows, counts
            )
        )
    return Result(
        tasks=tuple(solved),
        settings=settings,
        stop_reason=outcome.stop_reason,
        epochs=outcome.epochs,
        search_seconds=outcome.seconds,
        migrations=_migrations(task_of, outcome.migrations),
        rank_times=np.array(outcome.rank_times, RANK_TIME),
        _aliases=aliases,
    )


def _histories(count: int, task_of: Sequence[int], outcome: Outcome) -> list[list[tuple[Any, ...]]]:
    """For each task, a row for every epoch in which any of its islands set a record."""
    histories: list[list[tuple[Any, ...]]] = [[] for _ in range(count)]
    for island, epoch, seconds, work, score in outcome.improvements.tolist():
        history = histories[task_of[island]]
        if not history or score > history[-1][-1]:
            if history and history[-1][0] == epoch:
                history.pop()
            history.append((epoch, seconds, work, score))
    return histories


def _migrations(task_of: Sequence[int], by_island: np.ndarray) -> np.ndarray:
    log = np.empty(len(by_island), MIGRATION)
    if len(log):
        for end in ("source", "target"):
            log[f"{end}_island"] = by_island[end]
            log[f"{end}_task"] = np.take(task_of, by_island[end])
        for column in ("epoch", "gain", "work"):
            log[column] = by_island[column]
    return log
