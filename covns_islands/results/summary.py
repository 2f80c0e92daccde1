"""The summary of a result: as text after a run, as JSON, and as rows for a notebook or a page."""

from statistics import fmean
from textwrap import fill
from typing import Any

from covns_islands.base.text import aligned, encodable, formatted
from covns_islands.model.family import by_family
from covns_islands.results.record import RunRecord
from covns_islands.results.statements import statements

_WIDTH = 100
# For each figure of a task, its title and its format.
COLUMNS = {
    "name": ("task", "s"),
    "nodes": ("nodes", ",d"),
    "arcs": ("arcs", ",d"),
    "resolution": ("resolution", ".4g"),
    "quality": ("quality", ".6f"),
    "modularity": ("Q", ".6f"),
    "held_out_modularity": ("held-out Q at 1", ".3f"),
    "held_out_margin": ("margin", ".1f"),
    "communities": ("communities", ",d"),
    "planted_modularity": ("planted Q", ".6f"),
    "nmi": ("NMI", ".3f"),
    "ami": ("AMI", ".3f"),
    "compared_nodes": ("compared", ",d"),
    "best_at": ("best at", "s"),
}


def closing_table(result: RunRecord) -> str:
    """The findings, a row for each task, and then the method."""
    findings: list[str] = []
    method: list[str] = []
    for topic, *sentences in statements(result):
        lines = method if topic == "method" else findings
        lines.append(fill(encodable(" ".join(sentences)), _WIDTH, subsequent_indent="  "))
    return "\n".join([*findings, "", aligned(task_rows(result)), "", *method, last_line(result)])


def summary(result: RunRecord) -> dict[str, Any]:
    """What `covns run --json` prints."""
    return {
        "statements": [statement._asdict() for statement in statements(result)],
        "method": result.method,
        "seed": int(result.seed),
        "stop_reason": result.stop_reason,
        "epochs": int(result.epochs),
        "search_seconds": float(result.search_seconds),
        "objective": result.objective,
        "transform": result.transform,
        "held_out_bits": result.held_out_bits,
        "coupling": result.coupling,
        "trials": [trial.as_json() for trial in result.choice.trials],
        "joint_quality": result.joint_quality,
        "change_points": [step.task for step in result.change_points],
        "tasks": task_figures(result),
    }


def task_figures(result: RunRecord) -> list[dict[str, Any]]:
    rows = []
    for task in result.tasks:
        row = {
            "name": task.name,
            "nodes": len(task.labels),
            "arcs": task.graph.arcs,
            "directed": task.graph.directed,
            "resolution": float(task.resolution),
            "modularity": float(task.modularity),
            "quality": float(task.quality),
            "held_out_modularity": task.held_out_modularity,
            "held_up": task.held_up,
            "held_out_margin": task.held_out_margin,
            "communities": int(task.labels.max(initial=-1)) + 1,
            "counts": {kind: int(number) for kind, number in task.counts.items()},
        }
        if task.graph.planted is not None:
            row.update(planted_modularity=task.planted_modularity, nmi=task.nmi)
            row.update(ami=task.ami, compared_nodes=task.compared_nodes)
        if result.resolution_ranges:
            best_at = result.resolution_ranges[task.name]
            row["resolution_range"] = best_at and list(best_at)
        rows.append(row)
    return rows


def task_rows(result: RunRecord) -> list[list[str]]:
    """A row of column titles, and then a row of cells for each task.

    A sweep of several graphs has a row for each resolution instead, with the means over its graphs.
    """
    tasks, columns = task_figures(result), dict(COLUMNS)
    for task in tasks if result.resolution_ranges else []:
        task["best_at"] = _range(task["resolution_range"])
    if isinstance(result.settings["resolution"], list):
        del columns["resolution"]  # The user gave one for all graphs, or the tasks' names have it.
    if all(task["quality"] == task["modularity"] for task in tasks):
        del columns["quality"]
    if len(result.families) == 1 or len(result.graph_keys) == 1:
        return formatted(tasks, columns)
    averaged = {
        key: (f"mean {title}", ",.1f" if style == ",d" else style)
        for key, (title, style) in columns.items()
        if key not in ("name", "nodes", "arcs", "best_at")
    }
    rows = []
    for level in by_family(tasks, result.families):
        row = {"name": str(level[0]["resolution"]).removesuffix(".0"), "graphs": len(level)}
        for key in averaged:
            known = [task[key] for task in level if task.get(key) is not None]
            row[key] = fmean(known) if known else None
        # Coupled graphs share one range. Those of other graphs are in the summary of each task.
        if len({task["best_at"] for task in level}) == 1:
            row["best_at"] = level[0]["best_at"]
        rows.append(row)
    first = {"name": ("resolution", "s"), "graphs": ("graphs", ",d")}
    return formatted(rows, {**first, **averaged, "best_at": COLUMNS["best_at"]})


def last_line(result: RunRecord) -> str:
    return (
        f"mean Q {fmean(task.modularity for task in result.tasks):.6f} after "
        f"{result.search_seconds:.2f} s of search "
        f"({result.method}, seed {result.seed}, stopped on {result.stop_reason})"
    )


def _range(ends: list[Any] | None) -> str:
    if ends is None:
        return "none"
    return f"{ends[0]:.3g} and up" if ends[1] is None else f"{ends[0]:.3g} to {ends[1]:.3g}"
