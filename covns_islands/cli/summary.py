"""The table that closes a run."""

from typing import Any

from covns_islands.text import aligned

_COLUMNS = {
    "nodes": ("nodes", ",d"),
    "arcs": ("arcs", ",d"),
    "modularity": ("Q", ".6f"),
    "communities": ("communities", ",d"),
    "planted_modularity": ("planted Q", ".6f"),
    "nmi": ("NMI", ".3f"),
}


def closing_table(summary: dict[str, Any]) -> str:
    """A row for each task of `Result.summary`, and a line on the whole run."""
    tasks = summary["tasks"]
    shown = {key: column for key, column in _COLUMNS.items() if all(key in task for task in tasks)}
    rows = [["task", *(title for title, _ in shown.values())]]
    for task in tasks:
        rows.append(
            [task["name"], *(format(task[key], style) for key, (_, style) in shown.items())]
        )
    mean = sum(task["modularity"] for task in tasks) / len(tasks)
    return (
        f"{aligned(rows)}\n"
        f"mean Q {mean:.6f} after {summary['search_seconds']:.2f} s of search "
        f"({summary['method']}, seed {summary['seed']}, stopped on {summary['stop_reason']})"
    )
