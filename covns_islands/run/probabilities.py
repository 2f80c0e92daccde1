"""The stage "probabilities": how sure each node and each move is, under the planted model."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.model.choice import Candidate, Choice
from covns_islands.model.family import Family, by_copy, by_family, sequences_of, tasks_of
from covns_islands.model.task import Answer
from covns_islands.model.tracking import track
from covns_islands.run.ids import labelled
from covns_islands.run.labels import Labels
from covns_islands.selection.cross_validation import CrossValidation
from covns_islands.selection.resampling import tempered

log = logging.getLogger(__name__)


class Probabilities(NamedTuple):
    """For each node of a task: that it is in its community, and that it has changed community."""

    confidence: NDArray[np.float32]
    changed: NDArray[np.float32]


def estimate(
    families: Sequence[Family],
    labels: Labels,
    choice: Choice,
    validation: CrossValidation,
    seconds: float,
) -> tuple[Labels, list[Probabilities]]:
    """If the choice is `sampled`, each node goes to its most probable community.

    `families` are what the search saw. A signal raises `Stopped`.
    """
    log.info("estimating how sure each node is")
    # The model follows communities from graph to graph, so it starts from labels that do.
    tracked = track(labelled(families, labels.answers), sequences_of(families))
    by_task = [tracked[at] for at in range(len(tasks_of(families)))]
    graphs, trials = families[0].graphs, validation.trials
    starts = [by_copy(graphs, ids) for ids in by_family(by_task, families)]
    is_fast = trials.settings.effort == "fast"
    fits = trials.posteriors(families, starts, seconds, fast=is_fast, relabels=choice.sampled)
    if choice.sampled:
        by_task = [likeliest for fit in fits for likeliest in fit.likeliest]
        answers = [Answer(ids, np.full(len(ids), np.nan, np.float32), {}) for ids in by_task]
        labels = labels._replace(answers=answers)
    probabilities: list[Probabilities] = []
    for family, fit, ids in zip(families, fits, by_family(by_task, families), strict=True):
        confidence = fit.likeliest_confidence if choice.sampled else fit.confidence
        if trials.settings.confidence:
            confidence = tempered(confidence, ids, validation, Candidate.of(family, choice))
        probabilities += map(Probabilities, confidence, fit.changed)
    return labels, probabilities
