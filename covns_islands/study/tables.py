"""A study's findings: the paper's Tables II and III, what each method spent, and the summary."""

from statistics import fmean
from typing import Any

import numpy as np

from covns_islands.base.settings import PLUS
from covns_islands.base.text import counted, formatted
from covns_islands.study.markup import TextTable
from covns_islands.study.record import Study
from covns_islands.study.statistics import AMPLE_TASKS, TIE, Comparison, compare

# Under these titles, a table of costs gives what the paper's methods count.
_EVALUATIONS = {
    "successors": "successor_evaluations",
    "first population": "first_population_evaluations",
    "migrants": "migrant_evaluations",
}


def summary(study: Study) -> dict[str, Any]:
    """What `covns study --json` prints. A figure that would mean nothing is None."""
    runs, design = study.runs, study.design
    scores = {method: np.array([run.modularity for run in runs[method]]) for method in runs}
    mean = {method: rows.mean(axis=0).tolist() for method, rows in scores.items()}
    unknown = dict.fromkeys(design.methods[1:])
    incomplete = Comparison({}, None, unknown, unknown, "some runs of the study are missing")
    return {
        "seed": design.seed,
        "runs": design.runs,
        "methods": design.methods,
        "complete": study.complete,
        "tasks": [task.name for task in study.tasks],
        "mean": mean,
        "best": {method: rows.max(axis=0).tolist() for method, rows in scores.items()},
        "deviation": {
            method: rows.std(axis=0, ddof=1).tolist() if len(rows) > 1 else [None] * rows.size
            for method, rows in scores.items()
        },
        **(compare(mean) if study.complete else incomplete)._asdict(),
        "budget": {method: _budget(study, method) for method in runs},
        "counts": {
            method: {kind: fmean(run.counts[kind] for run in rows) for kind in rows[0].counts}
            for method, rows in runs.items()
        },
        "cpu_seconds": {method: fmean(run.cpu_seconds for run in runs[method]) for method in runs},
    }


def tables(study: Study, *, exact: bool = False) -> dict[str, TextTable]:
    """The `summary` as tables, by a one-word name. `exact` keeps every digit, and blanks empty."""
    figures, design = summary(study), study.design

    def table(title: str, columns: dict[str, tuple[Any, str]], *notes: str) -> TextTable:
        """`columns` gives the values and the format under each title."""
        rows = zip(*(values for values, _ in columns.values()), strict=True)
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        styles = {name: (name, "" if exact else style) for name, (_, style) in columns.items()}
        header, *cells = formatted(records, styles, "" if exact else "-")
        return TextTable(title, header, cells, list(notes))

    def by_task(title: str, scores: dict[str, Any], *notes: str) -> TextTable:
        over = f"over {counted(design.runs, 'run')}" if study.complete else "so far"
        columns = {name: (np.array(values, float), ".5f") for name, values in scores.items()}
        return table(f"{title} {over}", {"task": (figures["tasks"], ""), **columns}, *notes)

    planted = [task.planted_modularity for task in study.tasks]
    known = {} if np.isnan(planted).all() else {"planted": planted}
    mean = by_task("Mean modularity", figures["mean"] | known, *_progress(study))
    best = by_task("Best modularity", figures["best"] | known)
    return {
        "mean": mean._replace(bold=_winners(figures["mean"])),
        "best": best._replace(bold=_winners(figures["best"])),
        "deviation": by_task("Sample standard deviation", figures["deviation"]),
        "ranks": table("Friedman ranks and Holm's post-hoc test", *_ranks(figures, exact)),
        "cost": table("Budget and mean cost of one run", *_cost(figures)),
    }


def _progress(study: Study) -> list[str]:
    if study.complete:
        return []
    total = study.design.runs * len(study.design.methods)
    part = f"This is part {study.part}. " if study.part.of > 1 else ""
    return [f"{part}It holds {study.finished} of the study's {total} runs."]


def _winners(scores: dict[str, list[float]]) -> frozenset[tuple[int, int]]:
    """The cells of the best method on each task, if there are several methods."""
    if len(scores) < 2:
        return frozenset()
    values = np.column_stack(list(scores.values()))
    winners = np.argwhere(values >= values.max(axis=1, keepdims=True) - TIE)
    return frozenset((row, column + 1) for row, column in winners.tolist())


def _ranks(figures: dict[str, Any], exact: bool) -> tuple[Any, ...]:
    def spelled(p: float | None) -> str | None:
        return None if p is None else format(p, "" if exact else ".1e" if p < 1e-5 else ".6f")

    ranks, tasks = figures["ranks"], len(figures["tasks"])
    columns = {"method": (ranks, ""), "mean rank": (ranks.values(), ".4f")}
    if figures["caveat"]:
        return columns, f"No p-values: {figures['caveat']}."
    for title, key in ("unadjusted p", "unadjusted"), ("adjusted p", "holm"):
        columns[title] = [spelled(figures[key].get(method)) for method in ranks], ""
    note = (
        f"Friedman's p = {spelled(figures['friedman'])} over {tasks} tasks. "
        f"Holm's control is {figures['methods'][0]}; rank 1 is best."
    )
    if tasks < AMPLE_TASKS:
        note += " With so few tasks, each p is only a rough approximation."
    return columns, note


def _cost(figures: dict[str, Any]) -> tuple[Any, ...]:
    budgets, counts = figures["budget"], figures["counts"]
    columns = {"method": (budgets, ""), "budget": (budgets.values(), "")}
    for title, kind in _EVALUATIONS.items():
        columns[title] = [counts[method].get(kind, np.nan) for method in counts], ",.0f"
    columns["CPU seconds"] = figures["cpu_seconds"].values(), ".3f"
    notes = ["Counts are evaluations of Q; CPU time is the islands' search. Both sum over tasks."]
    if PLUS in budgets and len(budgets) > 1:
        notes.append(f"{PLUS} does not count in evaluations: compare it by CPU time.")
    return columns, *notes


def _budget(study: Study, method: str) -> str:
    options = study.design.options[method]
    if "time_limit" in options:
        return f"{options['time_limit']:g} s"
    if "epochs" in options:
        return counted(options["epochs"], "epoch")
    if method != PLUS:
        return counted(study.runs[method][0].counts[_EVALUATIONS["successors"]], "successor")
    return "one descent" if options.get("effort") == "fast" else "until stagnation"
