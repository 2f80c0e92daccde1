"""`covns run`: solve the inputs, or a generated family, and write the results."""

import argparse
import json
import logging
from contextlib import closing
from typing import TYPE_CHECKING

from covns_islands.base.settings import PLUS, SECONDS, among
from covns_islands.cli import searching
from covns_islands.cli.export import add_attributes_argument
from covns_islands.errors import InputError

if TYPE_CHECKING:
    from covns_islands.engine.driver import Ranks
    from covns_islands.graphs.graph import Graph
    from covns_islands.results.result import Result

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "covns [run] [INPUT ...] [options]"
    add = parser.add_argument
    add("--planted", metavar="FILE", help="known labels, of all nodes or some, to compare with")
    add_attributes_argument(parser)
    add("--extend", metavar="RESULT.h5", help="add the input's graphs to this finished run")
    purpose = "with --extend: so many of its last graphs may change (default: 0)"
    add("--revise", type=int, metavar="N", help=purpose)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE.h5", help="the result (default: a name not yet taken)")
    add("--csv", metavar="FILE", help="also write task,node,community")
    add("--json", action="store_true", help="print the summary as JSON instead of a table")
    add("--force", action="store_true", help="replace files that exist")
    add("--resume", action="store_true", help="continue the run of -o, if it is not finished")
    purpose = "default: 5, or more to keep their cost under 1%%"
    add("--checkpoint-interval", help=purpose, **SECONDS.parsing)
    searching.add_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    return searching.on_all_ranks(_run, arguments)


def _run(arguments: argparse.Namespace, ranks: "Ranks") -> int:
    from covns_islands.cli.outputs import Outputs
    from covns_islands.model.family import share_most_nodes
    from covns_islands.reading.attributes import read_attributes
    from covns_islands.run.progress import Display
    from covns_islands.run.starting import Request, with_more_attributes

    outputs = Outputs.claim(arguments)
    earlier = outputs.unfinished or outputs.written
    given = among(vars(arguments))
    request = Request(given, earlier, arguments.extend, arguments.revise, outputs.result)
    settings = request.settings
    arguments.objective = settings.objective  # It says whether a weight may be negative.
    if arguments.extend and not (arguments.inputs or arguments.scenario):
        raise InputError("--extend needs INPUT, the graphs to add")
    graphs = _graphs(arguments, settings.seed)
    run = request.run(graphs, ranks.size).with_checkpoints(
        outputs.checkpoint, outputs.unfinished, arguments.checkpoint_interval, when_done=False
    )
    described = read_attributes(arguments.attributes, graphs.values())
    if outputs.written is not None and not (outputs.unfinished and arguments.force):
        outputs.written.check_same(run.result_header())
    if outputs.finished:
        log.info("%s is finished; there is nothing to resume", outputs.result)
        _show(outputs.complete(), arguments)
        return 0
    tasks = sum(not task.only_ties for task in run.tasks)
    log.info(
        "%s %s with seed %d: tasks %d, islands %d, ranks %d, threads %d",
        *("resuming" if outputs.unfinished else "starting", settings.method, settings.seed),
        *(tasks, run.settings.islands or tasks, ranks.size, run.settings.workers),
    )
    with closing(Display(run.settings)) as display:
        result = run.solve(ranks, None if arguments.quiet else display.show)
    result = with_more_attributes(result, described)
    outputs.write(result)
    _show(result, arguments)
    if result.stop_reason == "signal":
        return searching.stopped_early(outputs.result)
    if settings.method == PLUS and not (settings.auto or settings.chosen or arguments.extend):
        hint = "--auto would choose the resolution and the weighting, and test the answer"
        if settings.coupling is None and share_most_nodes(run.family.graphs):
            hint += "; these graphs share most nodes, so like --coupling auto it would couple them"
        log.info("%s", hint)
    return 0


def _graphs(arguments: argparse.Namespace, seed: int) -> dict[str, "Graph"]:
    graphs = searching.graphs(arguments, seed)
    if arguments.planted is not None:
        from covns_islands.model.partial_labels import set_planted

        set_planted(arguments.planted, graphs)
    return graphs


def _show(result: "Result", arguments: argparse.Namespace) -> None:
    from covns_islands.results.summary import closing_table

    print(json.dumps(result.summary()) if arguments.json else closing_table(result), flush=True)
