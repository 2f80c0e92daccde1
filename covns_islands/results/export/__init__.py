"""Writing a result as a table, a graph for other programs, or a figure, by the file's ending."""

import inspect
import os
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from covns_islands.base.files import StrPath
from covns_islands.errors import InputError
from covns_islands.results.export.arrow import csv_parts, write_csv, write_parquet
from covns_islands.results.export.networks import write_network
from covns_islands.results.result import Result
from covns_islands.results.tables import columns

TABLE_ENDINGS = (".csv", ".csv.gz", ".parquet")
GRAPH_ENDINGS = (".graphml", ".gexf")
FIGURE_ENDINGS = (".png", ".svg", ".pdf")


def check_format(path: StrPath, table: str | None, figure: str | None = None) -> str:
    """The ending of `path`, if it names a format that can hold what was asked for."""
    endings = TABLE_ENDINGS + GRAPH_ENDINGS + FIGURE_ENDINGS
    ending = next((end for end in endings if os.fspath(path).lower().endswith(end)), None)
    if ending is None:
        raise InputError(f"{path}: cannot tell the format; end the name in {', '.join(endings)}")
    if table is not None and ending not in TABLE_ENDINGS:
        kind = "graph" if ending in GRAPH_ENDINGS else "figure"
        raise InputError(f"{path} would hold a {kind}, not a table; drop --table, or write .csv")
    if figure is not None and ending not in FIGURE_ENDINGS:
        raise InputError(
            f"{path} cannot hold a figure; end the name in {', '.join(FIGURE_ENDINGS)}"
        )
    if figure is None and ending in FIGURE_ENDINGS:
        raise InputError(f"{path} would hold a figure; say which, as in --figure network")
    return ending


def export(
    result: Result,
    path: StrPath,
    *,
    table: str | None = None,
    figure: str | None = None,
    width: float | None = None,
    tasks: Sequence[str] = (),
) -> None:
    """Write all tasks, or those named, replacing any file at `path` atomically."""
    ending = check_format(path, table, figure)
    names = list(result)
    for name in tasks:
        if name not in names:
            near = ", ".join(map(repr, get_close_matches(name, names, cutoff=0)))
            raise InputError(f"the result has no task {name!r}; the nearest names are {near}")
    tasks = list(dict.fromkeys(tasks))
    positions = [result.positions[name] for name in tasks]
    if figure is not None:
        _figure(result, figure, tasks, width).save_undated(path)
    elif ending in GRAPH_ENDINGS:
        chosen = [result.tracked_tasks[at] for at in positions]
        write_network(result, chosen or result.tracked_tasks, path, ending)
    else:
        rows = columns(result, table or "memberships", positions)
        (write_parquet if ending == ".parquet" else write_csv)(rows, path)


def memberships_csv(result: Result, path: StrPath) -> Iterator[Any]:
    """The bytes that `--csv` writes at `path`: `task,node,community`, with tracked ids."""
    table = columns(result, "memberships")
    return csv_parts({title: table[title] for title in ("task", "node", "community")}, path)


def _figure(result: Result, name: str, tasks: list[str], width: float | None) -> Any:
    from covns_islands.results import figures

    draw = getattr(figures, name)
    takes = inspect.signature(draw).parameters
    keywords: dict[str, Any] = {} if width is None else {"width": width}
    if tasks and "tasks" in takes:
        keywords["tasks"] = tasks
    elif len(tasks) == 1 and "task" in takes:
        keywords["task"] = tasks[0]
    elif tasks:
        advice = "one task; give one --task" if "task" in takes else "all tasks; leave out --task"
        raise InputError(f"the figure {name} shows {advice}")
    figure = draw(result, **keywords)
    if figure.lack:
        raise InputError(f"the figure {name} would be empty: {figure.lack.lower()}")
    return figure
