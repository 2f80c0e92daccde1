"""The flags that say how to read the inputs, shared by every command that takes graphs."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from covns_islands.graphs.graph import Graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the inputs")
    group.add_argument("--undirected", action="store_true", help="each row is an edge, not an arc")


def read_inputs(paths: Sequence[str], arguments: argparse.Namespace) -> dict[str, "Graph"]:
    """The graphs of `paths`, read as the flags say."""
    from covns_islands.graphs.readers import read

    return read(paths, undirected=arguments.undirected)
