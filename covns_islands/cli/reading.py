"""The flags that say how to read the inputs, shared by every command that takes graphs."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covns_islands.graphs.graph import Graph

_COLUMN = {"metavar": "COLUMN"}
_SWITCH = {"action": "store_true"}
_FLAGS: dict[str, tuple[dict[str, Any], str]] = {
    "source": (_COLUMN, "a name, or a number from 1 (default: source, from, origin...)"),
    "target": (_COLUMN, "default: target, to, destination..."),
    "weight": (_COLUMN, "or none (default: weight, value, count...)"),
    "task": (_COLUMN, "or none, or several: year,month (default: task, year, layer...)"),
    "undirected": (_SWITCH, "each record is an edge, not an arc"),
    "drop_negative": (_SWITCH, "leave out arcs of negative weight, and count them"),
    "time": (_COLUMN, "cut events into windows by these Unix times or ISO dates"),
    "window": ({"metavar": "LENGTH"}, "such as 6h, 14d, 2w, 1mo or 1y"),
    "step": ({"metavar": "LENGTH"}, "from one window's start to the next (default: the window)"),
    "cumulative": (_SWITCH, "each window starts at the first event"),
    "time_format": ({"metavar": "PATTERN"}, "for other dates, such as %%d/%%m/%%Y"),
    "format": (
        {"metavar": "NAME"},
        "edges, matrix, adjacency, graphml, gexf, gml, pajek, mtx, metis or npz",
    ),
    "header": ({"action": argparse.BooleanOptionalAction}, "whether the first row names columns"),
    "separator": ({"metavar": "CHARACTER"}, "or tab, or space"),
    "decimal": ({"metavar": "MARK"}, "a point or a comma"),
    "encoding": ({"metavar": "NAME"}, "such as cp1251 or gbk"),
    "sheet": ({"metavar": "NAME"}, "one sheet of a workbook (default: a task for each)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (needed only where a file does not settle it)")
    for name, (kind, purpose) in _FLAGS.items():
        group.add_argument("--" + name.replace("_", "-"), help=purpose, **kind)


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The reading flags as the keywords of `read`."""
    return {name: getattr(arguments, name) for name in _FLAGS}


def read_inputs(paths: Sequence[str], arguments: argparse.Namespace) -> dict[str, "Graph"]:
    """The graphs of `paths`, read as the flags say."""
    from covns_islands.reading import read

    return read(paths, **keywords(arguments))
