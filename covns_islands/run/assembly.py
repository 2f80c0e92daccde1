"""The stage "result": putting what the other stages found into one `Result`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from covns_islands.model.choice import Choice, Validation
from covns_islands.model.family import Family, step_couplings, tasks_of
from covns_islands.model.objectives import OBJECTIVES, reported_resolution
from covns_islands.model.task import ranked_by_size
from covns_islands.results.result import Result, TaskResult
from covns_islands.run.ids import TrackedIds
from covns_islands.run.labels import Labels
from covns_islands.run.spec import Extension, Spec

if TYPE_CHECKING:
    from covns_islands.run.probabilities import Probabilities


def assemble(
    spec: Spec,
    choice: Choice,
    validation: Validation | None,
    families: Sequence[Family],
    labels: Labels,
    probabilities: "Sequence[Probabilities] | None",
    ids: TrackedIds,
) -> Result:
    """`families` are as the search saw them. Scores come afresh from the graphs."""
    objective, solved = OBJECTIVES[spec.settings.objective], {}
    is_coupled, searched = families[0].is_coupled, tasks_of(families)
    for at, (given, task) in enumerate(zip(tasks_of(spec.families), searched, strict=True)):
        if task.only_ties:
            continue
        (partition, stability, counts), history = labels.answers[at], labels.histories[at]
        if is_coupled or choice.sampled:
            partition = ranked_by_size(partition)
        reported = reported_resolution(spec.record["resolution"], task.resolution)
        quality, modularity = objective.scores(
            given.graph, partition, task.resolution, task.graph, reported
        )
        if not is_coupled:
            history["modularity"][-1] = quality
        confidence, changed = (
            probabilities[at] if probabilities and spec.settings.confidence else (None, None)
        )
        held_out, held_up, margin = validation.verdicts[at] if validation else (None, None, None)
        solved[task.name] = TaskResult(
            name=task.name,
            graph=given.graph,
            resolution=task.resolution,
            labels=partition,
            modularity=modularity,
            stability=stability,
            history=history,
            counts=counts,
            objective=objective.name,
            quality=quality,
            held_out_modularity=held_out,
            held_up=held_up,
            held_out_margin=margin,
            confidence=confidence,
            changed=changed,
            _reported_resolution=reported,
        )
    tasks = [solved.get(task.name, task) for task in spec.result_tasks]
    positions = {task.name: at for at, task in enumerate(tasks)}
    migrations = _renumbered(labels.migrations, [positions.get(t.name, 0) for t in searched])
    bits, files = validation and validation.bits, {}
    if (extension := spec.extension) is not None:
        old = extension.result
        earlier = _renumbered(old.migrations, [positions[name] for name in old])
        migrations, files = np.concatenate([earlier, migrations]), dict(old.files)
        choice = _whole_choice(extension, choice, len(spec.keys))
        if bits is not None and old.held_out_bits is not None:
            bits += (old.held_out_bits - bits) * extension.kept / len(spec.keys)
        tasks = _with_what_all_have(
            tasks, has_verdicts=validation is not None, has_confidence=bool(probabilities)
        )
    return Result(
        tasks=tuple(tasks),
        graph_keys=tuple(spec.keys),
        tracked=ids.tracked,
        settings=spec.record,
        stop_reason=labels.stop_reason,
        epochs=labels.epochs,
        search_seconds=labels.search_seconds,
        migrations=migrations,
        rank_times=labels.rank_times,
        choice=choice._replace(resolutions=()),
        held_out_bits=bits,
        community_names=ids.names,
        unused_id=ids.unused,
        attributes=spec.attributes,
        files=files,
    )


def _whole_choice(extension: Extension, choice: Choice, graphs: int) -> Choice:
    """The extended result's choice, with the couplings of the steps that were searched."""
    old = extension.result
    if old.coupling is None:
        return old.choice._replace(coupling=choice.coupling)
    if not isinstance(choice.coupling, tuple):
        return old.choice
    steps = step_couplings(old.choice.coupling, len(old.graph_keys)).tolist()
    return old.choice._replace(
        coupling=(*steps[: graphs - 1 - len(choice.coupling)], *choice.coupling)
    )


def _with_what_all_have(
    tasks: list[TaskResult], *, has_verdicts: bool, has_confidence: bool
) -> list[TaskResult]:
    """If a signal left the new tasks without verdicts or confidence, the kept ones lose theirs."""
    if not has_verdicts:
        tasks = [
            replace(task, held_out_modularity=None, held_up=None, held_out_margin=None)
            for task in tasks
        ]
    if not has_confidence:
        tasks = [replace(task, confidence=None, changed=None) for task in tasks]
    return tasks


def _renumbered(migrations: NDArray[np.void], positions: Sequence[int]) -> NDArray[np.void]:
    """The log of migrations, with each task's position in the result."""
    log = migrations.copy()
    for end in ("source_task", "target_task"):
        log[end] = np.take(positions, log[end])
    return log
