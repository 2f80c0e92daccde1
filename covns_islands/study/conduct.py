"""Doing a study's runs one after another, and joining the parts of one that was split."""

import logging
import time
import warnings
from collections.abc import Callable, Sequence

from covns_islands.base.files import SAVE_SECONDS, next_save
from covns_islands.base.text import listing
from covns_islands.errors import InputError, InputWarning
from covns_islands.results.result import Result
from covns_islands.study.design import Part
from covns_islands.study.record import Study

_LINE_SECONDS = 5.0

log = logging.getLogger(__name__)


def conduct(
    study: Study,
    solve: Callable[..., Result | None],
    save: Callable[[Study], None] = lambda study: None,
    clock: Callable[[], float] = time.monotonic,
) -> None:
    """Do the runs that `study` lacks, saving it now and then, and at the end.

    `solve` gets a run's keywords. It ends the study early by returning None, or a result that a
    signal cut short. That run is dropped: its seed gives it whole when the study is resumed.
    """
    design, due, line_due = study.design, clock() + SAVE_SECONDS, clock() + _LINE_SECONDS
    total = len(design.schedule(study.part))
    for method, number in study.pending():
        if clock() >= line_due:
            line_due = clock() + _LINE_SECONDS
            log.info("run %d of %d: %s", study.finished + 1, total, method)
        result = solve(method=method, seed=design.seed_of(method, number), **design.options[method])
        if result is None or result.stop_reason == "signal":
            break
        study.add(number, result)
        if study.finished < total and (began := clock()) >= due:
            save(study)
            due = next_save(began, clock())
    save(study)


def merge(parts: Sequence[tuple[str, Study]]) -> Study:
    """The whole study, from each of its parts and the name of the file that held it."""
    (first_name, first), *others = parts
    for name, other in others:
        if changes := other.design.differences(first.design):
            raise InputError(
                f"{name} is of another study than {first_name}: it has {'; '.join(changes)}. "
                "Run every part with the same inputs and flags"
            )
        if other.part.of != first.part.of:
            raise InputError(
                f"{name} is part {other.part} but {first_name} is part {first.part}; "
                "merge the parts of one split"
            )
    _check_all_parts(parts)
    releases = sorted({part.versions["covns-islands"] for _, part in parts})
    if len(releases) > 1:
        message = f"the parts were run by different releases: {listing(releases)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    whole = Study(first.design, tasks=first.tasks)
    for _, part in parts:
        whole.versions |= part.versions
        for method, runs in part.runs.items():
            whole.include(method, runs, part.best_labels[method])
    return whole


def _check_all_parts(parts: Sequence[tuple[str, Study]]) -> None:
    """Name at once every part that is doubled, missing or unfinished."""
    count = parts[0][1].part.of
    names: dict[Part, list[str]] = {Part(number, count): [] for number in range(1, count + 1)}
    for name, study in parts:
        names[study.part].append(name)
    faults = [
        f"part {part} is given more than once ({listing(files)}): pass it once"
        for part, files in names.items()
        if len(files) > 1
    ]
    if missing := [part for part, files in names.items() if not files]:
        faults.append(f"missing --part {listing(missing, 20)}: run each and pass its file")
    if unfinished := [name for name, study in parts if study.pending()]:
        faults.append(f"unfinished {listing(unfinished, 20)}: continue each with --resume")
    if faults:
        raise InputError(f"cannot merge: {'; '.join(faults)}")
