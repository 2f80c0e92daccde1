"""`covns score`: the modularity of anyone's partition."""

import argparse
import json

from covns_islands.cli import reading
from covns_islands.text import aligned


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="files or a folder")
    add(
        "partition",
        metavar="PARTITION",
        help="a table of node and community, and perhaps task; or a RESULT.h5",
    )
    add("--resolution", type=float, metavar="G", help="default: 1, or G for a task called NAME@G")
    add("--json", action="store_true", help="print JSON instead of a table")
    reading.add_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    from covns_islands.reading.partitions import scores
    from covns_islands.results.result import load_if_result

    graphs = reading.read_inputs(arguments.inputs, arguments)
    found = scores(load_if_result(arguments.partition), graphs, arguments.resolution)
    if arguments.json:
        print(json.dumps({"tasks": [score._asdict() for score in found]}, indent=2))
        return 0
    rows = [
        [name, f"{nodes:,}", f"{resolution:g}", f"{communities:,}", f"{modularity:.9f}"]
        for name, nodes, resolution, communities, modularity in found
    ]
    print(aligned([["task", "nodes", "resolution", "communities", "Q"], *rows]))
    return 0
