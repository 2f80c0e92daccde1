"""From files and objects to graphs, by way of source/, tables/, columns/, shapes/ and formats/.

Each step takes the `options`, and writes what it decided in the input's `account`.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covns_islands.graphs.graph import Graph


def read(
    paths: Any,
    *,
    format: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    task: str | int | None = None,
    time: str | int | None = None,
    window: str | float | None = None,
    step: str | float | None = None,
    cumulative: bool = False,
    time_format: str | None = None,
    undirected: bool = False,
    drop_negative: bool = False,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    two_mode: bool | None = None,
    pool_files: bool | None = None,
    sort_tasks: bool | None = None,
    node_names: str | None = None,
    objective: str = "modularity",
) -> dict[Any, "Graph"]:
    """The graphs of files, folders or archives, by task name and in task order.

    In place of paths, it takes the tables, matrices and graphs that `solve` takes.

    The keywords mirror the flags, and each is needed only where the file does not settle it.

    format: edges, matrix, adjacency, graphml, gexf, gml, pajek, mtx, metis or npz.
    source, target, weight, task, time: a column's name, or its number from 1. `weight` and `task`
        may be "none", and `task` may join several columns, as in "year,month".
    window, step: lengths such as "14d" or "3mo" that cut the `time` column into tasks.
    cumulative: each window starts at the first event.
    time_format: a `strptime` pattern, for times that are neither Unix nor ISO.
    undirected: each record is an edge, whatever the file says.
    drop_negative: leave out arcs of negative weight, which are otherwise refused.
    two_mode: sources and targets, or rows and columns, are different nodes.
    pool_files: all the files are one table.
    sort_tasks: tasks in order of time, else of name. For these three, False is a firm no.
    node_names: the attribute that names the nodes.
    objective: the one to be maximised. With "cpm" or "signed", negative weights are kept.
    header, separator, decimal, encoding, sheet: the layout of a table.

    Logs a line that says what was read, and issues an `InputWarning` for anything doubtful.
    Raises `InputError`, with the file, the line, the cause and the way out.
    """
    keywords = dict(locals())
    # Imported late, because `covns --help` needs this package for its options.
    from covns_islands.reading.adapters import read_any

    return read_any(keywords.pop("paths"), keywords)
