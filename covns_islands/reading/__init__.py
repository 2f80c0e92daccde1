"""Reading: from files and Python objects to graphs.

A parser in formats/ says what an input holds: a table, a matrix, a network, or several of these.
shapes/ makes graphs of each. source/ gives a file's bytes, tables/ its rows, and columns/ their
meaning. Each step finds the options in the input's `ReadLog`, and records there what it decided.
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
    weight: str | int | list[str | int] | None = None,
    task: str | int | None = None,
    time: str | int | None = None,
    until: str | int | None = None,
    window: str | float | None = None,
    step: str | float | None = None,
    window_start: Any = None,
    time_zone: Any = None,
    cumulative: bool = False,
    time_format: str | None = None,
    undirected: bool = False,
    directed: bool = False,
    split: str | None = None,
    drop_negative: bool = False,
    drop_missing: bool = False,
    drop_loops: bool | None = None,
    exclude: Any = None,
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
    """Read files, tables or the graphs of other libraries, as a family of graphs.

    Each keyword is also a flag of `covns`, and is needed only where the input does not settle it.
    One line on what was read goes to the `covns_islands` logger, at level INFO.

    Parameters
    ----------
    paths : path, table, matrix or graph, or a list or dict of them
        Files, folders or archives, or any object that `solve` takes.
    format : str, optional
        "edges", "matrix", "adjacency", "graphml", "gexf", "gml", "pajek", "mtx", "metis", "npz",
        "npy", "mat", "json" or "multinet". By default the contents or the suffix tell.
    source : str or int, optional
        The column of the arcs' sources: its name, or its number from 1. "state,county" joins two.
    target : str or int, optional
        The column of the arcs' targets.
    weight : str, int or list, optional
        The column or edge attribute of the weights, or "none" for weights of 1. Several columns,
        as a list or as "1990,2000", make a graph each.
    task : str or int, optional
        The column whose values each make a graph, or "none". "year,month" joins two columns.
    time : str or int, optional
        The column of times that `window` cuts. Not needed if only one column holds times.
    until : str or int, optional
        The column of times at which rows end. A row then counts in every window that it overlaps,
        its end not included. A blank is an interval that has not ended.
    window : str or float, optional
        Make a graph of each period of this length: "6h", "14d", "3mo", "1y", or a plain number
        in the unit of the times.
    step : str or float, optional
        The time from one window's start to the next. By default, the window's length.
    window_start : str, float or datetime, optional
        Where the first window starts: "midnight", a time of day such as "06:00", or a time.
        By default, at the midnight before the first event, or for months
        and years as the calendar has it.
    time_zone : str or datetime.tzinfo, optional
        The zone whose clock cuts days and months, such as "Europe/Berlin". By default the
        column's own zone, or else UTC.
    cumulative : bool, default False
        Each window reaches back to the first event.
    time_format : str, optional
        "day-first" or "month-first" for dates such as 01/02/2024, "serial" for a spreadsheet's
        day numbers, or a `strptime` pattern.
    undirected : bool, default False
        Each record is an edge, whatever the input says.
    directed : bool, default False
        Each record is an arc, in a table, a triangle of a matrix, JSON or Infomap's links.
    split : str, optional
        The character between several nodes in one cell, or "none" if each cell is one name.
    drop_negative : bool, default False
        Leave out arcs of negative weight, which modularity would refuse.
    drop_missing : bool, default False
        Leave out rows that lack a weight, an end, a task or a time, which are otherwise refused.
    drop_loops : bool, optional
        Leave out loops, such as a matrix's diagonal.
    exclude : node or list of nodes, optional
        Leave out these nodes and their arcs, such as "World" in a table of trade.
    header : bool, optional
        Whether a table's first row names its columns.
    separator : str, optional
        The character between a table's cells, or "tab", or "space" for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark of the weights.
    encoding : str, optional
        The text encoding, such as "cp1251". Unicode and Windows-1252 are detected.
    sheet : str, optional
        The sheet of a workbook, or the variable of a .mat or .npz file, to read. "A,B" reads two.
    two_mode : bool, optional
        Whether sources and targets (or a matrix's rows and columns) are two kinds of node.
    pool_files : bool, optional
        Whether all the files are parts of one table.
    sort_tasks : bool, optional
        True sorts the graphs by time, or else by name. False keeps their order. By default, only
        names that are times are sorted.
    node_names : str, optional
        The node attribute that names the nodes, or "id".
    objective : {"modularity", "cpm", "signed"}, default "modularity"
        The objective that will be maximised. The last two allow negative weights.

    Returns
    -------
    dict of Graph
        The graphs by task name, in task order.

    Raises
    ------
    InputError
        If the input is broken or ambiguous. The message names the cause and the remedy.

    Warns
    -----
    InputWarning
        If the graphs are right, but something was left out or deserves a look.

    Examples
    --------
    >>> import covns_islands as ci
    >>> from pathlib import Path
    >>> _ = Path("mail.txt").write_text("ann bo 2024-01-03\\nbo cy 2024-02-20\\n")
    >>> family = ci.read("mail.txt", time=3, window="1mo")
    >>> list(family), family["2024-02"].nodes
    (['2024-01', '2024-02'], ['bo', 'cy'])
    """
    keywords = dict(locals())
    # Imported late, because `covns --help` needs this package for its options.
    from covns_islands.reading.dispatch import read_any

    return read_any(keywords.pop("paths"), keywords)
