"""The stage "labels": the search, and its outcome by task where the engine gives it by island."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import Settings
from covns_islands.engine.driver import Ranks
from covns_islands.engine.job import Outcome, Progress
from covns_islands.engine.loop import run_job
from covns_islands.model.family import Family
from covns_islands.model.objectives import OBJECTIVES
from covns_islands.model.task import Answer
from covns_islands.results.record import HISTORY, MIGRATION, RANK_TIME
from covns_islands.run.request import OnEpoch
from covns_islands.search.planned import Search


class Labels(NamedTuple):
    """An answer and a history for each task, and how the search went, as `Result` has it."""

    answers: list[Answer]
    histories: list[NDArray[np.void]]
    stop_reason: str
    epochs: int
    search_seconds: float
    migrations: NDArray[np.void]
    rank_times: NDArray[np.void]


def find_labels(
    search: Search,
    families: Sequence[Family],
    settings: Settings,
    ranks: Ranks,
    on_epoch: OnEpoch | None,
    saving: Mapping[str, Any],
) -> Labels:
    """`saving` has the fields of the `Job` that say how to save checkpoints."""
    progress = on_epoch and (lambda epoch: on_epoch(_by_task(epoch, search)))
    job = replace(search.job, workers=settings.workers or 1, progress=progress, **saving)
    outcome = run_job(job, ranks)
    answers = search.answers(outcome.solutions, outcome.scores)
    if settings.nested:
        from covns_islands.run.nesting import nested

        answers = nested(families, settings, answers)
    histories = _histories(search, outcome)
    if families[0].is_coupled:
        for family, history in zip(families, histories, strict=True):
            share = _unsearched_share(family, settings)
            history["modularity"] = (1 - share) * history["modularity"] + share
    is_descent = settings.effort == "fast" and outcome.stop_reason not in ("signal", "progress")
    return Labels(
        answers,
        [rows for rows, tasks in zip(histories, search.tasks_of, strict=True) for _ in tasks],
        "descent" if is_descent else outcome.stop_reason,
        outcome.epochs,
        outcome.seconds,
        _migrations(search, outcome.migrations),
        np.array(outcome.rank_times, RANK_TIME),
    )


def _by_task(progress: Progress, search: Search) -> Progress:
    """With a score for each task: that of its problem."""
    scores = []
    for islands, tasks in zip(search.islands_of, search.tasks_of, strict=True):
        scores += [search.score_of(float(progress.scores[at]) for at in islands)] * len(tasks)
    return progress._replace(scores=scores)


def _unsearched_share(family: Family, settings: Settings) -> float:
    """The share of all weight that the search left out of ties which no node can break."""
    whole = family.ties.total + sum(map(OBJECTIVES[settings.objective].magnitude, family.graphs))
    return (family.ties.total - family.searched_ties.total) / (whole or 1.0)


def _histories(search: Search, outcome: Outcome) -> list[NDArray[np.void]]:
    """For each problem, a row for every epoch in which its score rose, and one for the last."""
    histories = []
    for rises, islands in zip(search.histories(outcome), search.islands_of, strict=True):
        work = outcome.work[max(islands, key=outcome.scores.__getitem__)]
        score = search.score_of(outcome.scores[island] for island in islands)
        rows = [row for row in rises if row[0] != outcome.epochs]
        histories.append(np.array([*rows, (outcome.epochs, outcome.seconds, work, score)], HISTORY))
    return histories


def _migrations(search: Search, by_island: NDArray[np.void]) -> NDArray[np.void]:
    """A migrant of a coupled family counts for its first task."""
    task_of = [search.tasks_of[problem][0] for problem in search.problem_of]
    log = np.empty(len(by_island), MIGRATION)
    for end in ("source", "target"):
        log[f"{end}_island"] = by_island[end]
        log[f"{end}_task"] = np.take(task_of, by_island[end])
    for column in ("epoch", "gain", "work"):
        log[column] = by_island[column]
    return log
