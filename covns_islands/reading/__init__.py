"""Graphs from files. A file passes down this list:

- `survey`, `sources`, `decoding`, `formats`: from paths to text, and to the right reader.
- `records`, `heading`, `delimited`, `lists`, `workbook`, `typed`: the ways to a `table`.
- `roles`, `names`, `numbers`, `times`, `windows`: what a table's columns mean.
- `edges`, `suspicions`, `matrix`, `memberships`: what the table as a whole is.
- `graphml`, `gexf`, `gml`, `pajek` (through `markup` and `listing`), `metis`, `matrix_market`
  and `npz`: the formats that are not tables.
- `arcs`: the last step of them all.

Each step takes the `options`, and writes what it decided in the file's `account`.
"""

import logging
from collections.abc import Iterable

from covns_islands.files import StrPath
from covns_islands.graphs.graph import Graph
from covns_islands.reading.account import tell
from covns_islands.reading.options import Options
from covns_islands.reading.survey import survey

__all__ = ["read"]

log = logging.getLogger(__name__)


def read(
    paths: StrPath | Iterable[StrPath],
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
) -> dict[str, Graph]:
    """The graphs of files, folders or archives, by task name and in task order.

    The keywords mirror the flags, and each is needed only where the file does not settle it.

    format: edges, matrix, adjacency, graphml, gexf, gml, pajek, mtx, metis or npz.
    source, target, weight, task, time: a column's name, or its number from 1. `weight` and `task`
        may be "none", and `task` may join several columns, as in "year,month".
    window, step: lengths such as "14d" or "3mo" that cut the `time` column into tasks.
    cumulative: each window starts at the first event.
    time_format: a `strptime` pattern, for times that are neither Unix nor ISO.
    undirected: each record is an edge, whatever the file says.
    drop_negative: leave out arcs of negative weight, which are otherwise refused.
    header, separator, decimal, encoding, sheet: the layout of a table.

    Logs a line that says what was read, and issues an `InputWarning` for anything doubtful.
    Raises `InputError`, with the file, the line, the cause and the way out.
    """
    options = Options(
        format=format,
        source=source,
        target=target,
        weight=weight,
        task=task,
        time=time,
        window=window,
        step=step,
        cumulative=cumulative,
        time_format=time_format,
        undirected=undirected,
        drop_negative=drop_negative,
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    graphs, accounts = survey(paths, options)
    tell(accounts, log)
    return graphs
