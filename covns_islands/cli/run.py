"""`covns run`: solve the inputs, or a generated family, and write the results."""

import argparse
import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from covns_islands.base.settings import SECONDS, Settings, among
from covns_islands.cli import Parser, searching
from covns_islands.cli.reading import add_attributes_argument
from covns_islands.errors import InputError

if TYPE_CHECKING:
    from covns_islands.engine.driver import Ranks
    from covns_islands.graphs.graph import Graph
    from covns_islands.results.result import Result

log = logging.getLogger(__name__)


_EXAMPLE = """

For a table with the columns year, source, target and weight:
  covns flows.csv -o flows.h5 --csv communities.csv
  covns report flows.h5 -o flows.html"""
_MOST_NEEDED = "inputs output csv weight task undirected time window attributes seed auto"


def add_arguments(parser: Parser) -> None:
    parser.usage = "covns [run] [INPUT ...] [options]"
    parser.description = f"{parser.description}{_EXAMPLE}"
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE.h5", help="the result (default: a name not yet taken)")
    add("--csv", metavar="FILE", help="also write task,node,community")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--force", action="store_true", help="replace files that exist")
    add("--planted", metavar="FILE", help="known labels, of all nodes or some, to compare with")
    add_attributes_argument(parser)
    add = parser.add_argument_group("continuing a run").add_argument
    add("--resume", action="store_true", help="continue the run of -o, if it is not finished")
    purpose = "default: 5, or more to keep their cost under 1%%"
    add("--checkpoint-interval", help=purpose, **SECONDS.parsing)
    add("--extend", metavar="RESULT.h5", help="add the input's graphs to this finished run")
    purpose = "with --extend: so many of its last graphs may change (default: 0)"
    add("--revise", type=int, metavar="N", help=purpose)
    searching.add_arguments(parser)
    parser.list_first("most runs need only these", _MOST_NEEDED.split())


def main(arguments: argparse.Namespace) -> int:
    return searching.on_all_ranks(_run, arguments)


def _run(arguments: argparse.Namespace, ranks: "Ranks") -> int:
    from covns_islands.cli.outputs import Outputs
    from covns_islands.run import pipeline
    from covns_islands.run.request import Request
    from covns_islands.run.resuming import AlreadyDone

    if arguments.extend and not (arguments.inputs or arguments.scenario):
        raise InputError("--extend needs INPUT, the graphs to add")
    outputs = Outputs.claim(arguments)
    given = among(vars(arguments))
    if not (arguments.inputs or arguments.extend) and given["auto"] is None and not outputs.resumed:
        given["auto"] = False  # The paper's graphs get the paper's job, with a deme on each rank.
    request = Request(
        given,
        partial(_read, arguments),
        attributes=arguments.attributes,
        extend=arguments.extend,
        revise=arguments.revise,
        output=outputs.result,
        checkpoint=outputs.checkpoint,
        checkpoint_interval=arguments.checkpoint_interval,
        resumed=outputs.resumed,
        written=outputs.written,
        watch=partial(_watching, arguments.quiet),
    )
    try:
        result = pipeline.run(request, ranks)
    except AlreadyDone as done:
        is_output = outputs.in_place or done.path == outputs.result
        if not (arguments.resume and is_output):
            raise
        log.info("%s is finished; there is nothing to resume", outputs.result)
        result = outputs.complete()
    else:
        outputs.write(result)
    _show(result, arguments)
    return searching.stopped_early(outputs.result) if result.stop_reason == "signal" else 0


def _read(
    arguments: argparse.Namespace, settings: Settings, remembered: Mapping[str, Any]
) -> dict[str, "Graph"]:
    arguments.objective = settings.objective  # It says whether a weight may be negative.
    graphs = searching.graphs(arguments, settings.seed, remembered)
    if arguments.planted is not None:
        from covns_islands.scoring import set_planted

        set_planted(arguments.planted, graphs)
    return graphs


@contextmanager
def _watching(quiet: bool, settings: Settings) -> Iterator[Any]:
    from covns_islands.run.progress import Display

    with closing(Display(settings)) as display:
        yield None if quiet else display.show


def _show(result: "Result", arguments: argparse.Namespace) -> None:
    from covns_islands.results.summary import closing_table

    print(json.dumps(result.summary()) if arguments.json else closing_table(result), flush=True)
