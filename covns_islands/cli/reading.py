"""The flags that say how to read the inputs, shared by every command that takes graphs."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from covns_islands.base.settings import flag
from covns_islands.reading.options import OPTIONS, Options

if TYPE_CHECKING:
    from covns_islands.graphs.graph import Graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (needed only where a file does not settle it)")
    for name, kind in OPTIONS.items():
        group.add_argument(flag(name), **kind.parsing)


def add_attributes_argument(parser: argparse.ArgumentParser) -> None:
    purpose = "a table of nodes: display names, coordinates, categories"
    parser.add_argument("--attributes", metavar="FILE", help=purpose)


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The reading flags as the keywords of `read`."""
    given = {name: getattr(arguments, name, None) for name in (*OPTIONS, "objective")}
    return {name: value for name, value in given.items() if value is not None}


def read_inputs(
    paths: Sequence[str],
    arguments: argparse.Namespace,
    on_graphs: Callable[[list["Graph"]], object] = id,
    remembered: Mapping[str, Any] | None = None,
) -> dict[str, "Graph"]:
    """`on_graphs` is given a file's graphs before the next file is read. The flags override the
    `remembered` options of an earlier reading.
    """
    from covns_islands.reading.dispatch import read_all

    return read_all(paths, True, Options.of(keywords(arguments), remembered), on_graphs)[0]
