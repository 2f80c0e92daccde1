"""`covns generate`: write a planted family of graphs as one long table."""

import argparse
import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from covns_islands.base.files import check_output
from covns_islands.base.settings import draw_seed
from covns_islands.cli.naming import refuse_clashes
from covns_islands.errors import InputError
from covns_islands.graphs import generators
from covns_islands.graphs.graph import Graph
from covns_islands.graphs.scenarios import SCENARIOS, SHAPE
from covns_islands.results.export.arrow import write_csv
from covns_islands.results.frames import Coded, Columns, joined_by_task

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        choices=SCENARIOS,
        help="the paper's two families, one whose arcs drift, or one whose communities evolve",
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE.csv",
        help="write task,source,target,weight here; a name that ends in .gz is compressed",
    )
    parser.add_argument("--planted", metavar="FILE.csv", help="also write task,node,community")
    parser.add_argument("--seed", type=int, metavar="N", help="default: drawn and reported")
    parser.add_argument("--force", action="store_true", help="replace existing files")
    add = parser.add_argument_group("the shape of drift and evolve").add_argument
    for name, option in SHAPE.items():
        defaults = ", ".join(
            f"{value} for {scenario}" for scenario, value in option.defaults.items()
        )
        metavar = "N" if option.kind is int else "X"
        add(f"--{name}", type=option.kind, metavar=metavar, help=f"{option.help} ({defaults})")


def main(arguments: argparse.Namespace) -> int:
    refuse_clashes([("-o", arguments.output), ("--planted", arguments.planted)])
    outputs = [path for path in (arguments.output, arguments.planted) if path is not None]
    for path in outputs:
        if not path.lower().endswith((".csv", ".csv.gz")):
            raise InputError(f"{path}: generate writes CSV, so end the name in .csv or .csv.gz")
        check_output(path, overwrite=arguments.force)

    seed = draw_seed() if arguments.seed is None else arguments.seed
    shape = {name: getattr(arguments, name) for name in SHAPE}
    try:
        family = generators.generate(arguments.scenario, seed=seed, **shape)
    except MemoryError:
        raise InputError(
            "this family does not fit in memory; lower --graphs, --nodes or --degree"
        ) from None
    write_csv(_table(family, _arcs), arguments.output)
    if arguments.planted is not None:
        write_csv(_table(family, _planted), arguments.planted)
    arcs = sum(graph.arcs for graph in family.values())
    log.info("wrote %s: %d graphs, %s arcs, seed %d", outputs[0], len(family), f"{arcs:,}", seed)
    return 0


def _table(family: dict[str, Graph], rows_of: Callable[[Graph, Any], dict[str, Any]]) -> Columns:
    """The rows of each graph in turn. `rows_of` also gets its nodes' names, which are numbers."""
    parts = [
        rows_of(graph, np.fromiter(map(int, graph.nodes), np.int32)) for graph in family.values()
    ]
    table = joined_by_task(parts)
    return table | {"task": Coded(table["task"], list(family))}


def _arcs(graph: Graph, nodes: Any) -> dict[str, Any]:
    """With sources in node order, since a reader takes its node order from them."""
    matrix = graph.to_scipy()
    degrees = np.diff(matrix.indptr)
    # A node that sends no arc holds its place with a loop of no weight.
    silent = np.flatnonzero(degrees == 0)
    return {
        "source": nodes.repeat(np.maximum(degrees, 1)),
        "target": nodes[np.insert(matrix.indices, matrix.indptr[silent], silent)],
        "weight": np.insert(matrix.data, matrix.indptr[silent], 0.0),
    }


def _planted(graph: Graph, nodes: Any) -> dict[str, Any]:
    return {"node": nodes, "community": graph.planted}
