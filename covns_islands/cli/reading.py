"""The flags that say how to read the inputs, shared by every command that takes graphs."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from covns_islands.reading import read
from covns_islands.reading.options import OPTIONS
from covns_islands.settings import flag

if TYPE_CHECKING:
    from covns_islands.graphs.graph import Graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (needed only where a file does not settle it)")
    for name, kind in OPTIONS.items():
        group.add_argument(flag(name), **kind.parsing)


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The reading flags as the keywords of `read`."""
    given = {name: getattr(arguments, name, None) for name in (*OPTIONS, "objective")}
    return {name: value for name, value in given.items() if value is not None}


def read_inputs(paths: Sequence[str], arguments: argparse.Namespace) -> dict[str, "Graph"]:
    return read(paths, **keywords(arguments))
