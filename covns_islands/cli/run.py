"""`covns run`: solve the inputs, or a generated family, and write the results."""

import argparse
import json
import logging
from contextlib import closing
from dataclasses import fields, replace
from typing import TYPE_CHECKING

from covns_islands.cli import reading
from covns_islands.engine import signals
from covns_islands.errors import InputError
from covns_islands.settings import ALIGNMENTS, EFFORTS, METHODS, MIGRATIONS, PLUS, Settings

if TYPE_CHECKING:
    from covns_islands.api import Run
    from covns_islands.cli.outputs import Outputs
    from covns_islands.graphs.graph import Graph
    from covns_islands.results.result import Result

STOPPED_EARLY = 3

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "covns [run] [INPUT ...] [options]"
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="files or a folder; none: a generated family")
    add("--scenario", choices=("oi", "ui", "drift"), help="the generated family (default: oi)")
    add("--initial", metavar="FILE", help="start from an earlier result or a partition table")
    add("--planted", metavar="FILE", help="a known partition; its Q and the NMI are shown")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE.h5", help="the result (default: a name not yet taken)")
    add("--csv", metavar="FILE", help="also write task,node,community")
    add("--json", action="store_true", help="print the summary as JSON instead of a table")
    add("--force", action="store_true", help="replace files that exist")
    add("--resume", action="store_true", help="continue the run of -o, if it is not finished")
    add(
        "--checkpoint-interval",
        type=float,
        metavar="SECONDS",
        help="default: 5, or more to keep their cost under 1%%",
    )

    add = parser.add_argument_group("search").add_argument
    add("--method", choices=METHODS, default=PLUS, help=f"default: {PLUS}; the rest: the paper's")
    add("--seed", type=int, metavar="N", help="default: drawn, and reported")
    add("--effort", choices=EFFORTS, help="fast: descend only; normal (default): to stagnation")
    add("--epochs", type=int, metavar="N", help="run this many epochs instead")
    add("--time-limit", type=float, metavar="SECONDS", help="search this long instead")
    add("--migration", choices=MIGRATIONS, help="default: adaptive (for covns: random)")
    add("--resolution", type=_numbers, metavar="G[,G...]", help="default: 1; several: a task each")
    add("--islands", type=int, metavar="N", help="default: the larger of tasks and ranks")
    add("--workers", type=int, metavar="N", help="threads (default: all cores; 1 under MPI)")
    add_paper_arguments(parser)
    reading.add_arguments(parser)


def add_paper_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the paper's methods (defaults: its Table I)").add_argument
    add("--deme-size", type=int, metavar="N", help="individuals per task (default: 10)")
    add("--evaluations", type=int, metavar="E", help="in all (default: 1000 per individual)")
    add("--freq-migr", type=float, metavar="F", help="part of E between migrations (default: 0.03)")
    add("--prop", type=float, metavar="P", help="part of a deme that migrates (default: 0.05)")
    add("--align", choices=ALIGNMENTS, help="how a migrant's nodes match (default: position)")


def main(arguments: argparse.Namespace) -> int:
    with signals.catching():
        from covns_islands.cli.progress import Display
        from covns_islands.engine.loop import run_job
        from covns_islands.engine.transport import connect_launched

        transport = connect_launched()
        with transport.guarded():
            described = transport.lead(lambda: _describe(arguments, transport.size))
            outputs, run = described or (None, None)
            if transport.scatter([run is None] * transport.size):
                return 0
            with closing(Display()) as display:
                progress = None if arguments.quiet else display.show
                outcome = run_job(replace(run.job, progress=progress) if run else None, transport)

            def finish() -> int:
                assert run and outcome and outputs
                return _finish(run.result(outcome), outputs, arguments)

            # The other ranks sleep here while rank 0 writes; in MPI's own shutdown they would spin.
            return transport.scatter([transport.lead(finish)] * transport.size)


def _describe(arguments: argparse.Namespace, ranks: int) -> tuple["Outputs", "Run | None"]:
    """Check everything that can be checked. There is no run if `--resume` finds it finished."""
    from covns_islands import resuming
    from covns_islands.api import Run
    from covns_islands.cli.outputs import Outputs

    outputs = Outputs.claim(arguments)
    given = {field.name: getattr(arguments, field.name) for field in fields(Settings)}
    settings = resuming.settings_after(outputs.unfinished or outputs.written, **given)
    graphs = _graphs(arguments, settings.seed)
    run = Run.of(dict(graphs.items()), settings, arguments.initial, ranks)
    run = run.keeping(
        outputs.checkpoint, outputs.unfinished, arguments.checkpoint_interval, when_done=False
    )
    if outputs.written is not None and not (outputs.unfinished and arguments.force):
        outputs.written.check_same(resuming.header_of(run.settings, run.tasks))
    if outputs.finished:
        log.info("%s is finished; there is nothing to resume", outputs.result)
        _show(outputs.complete(), arguments)
        return outputs, None
    log.info(
        "%s %s with seed %d: tasks %d, islands %d, ranks %d, threads %d",
        "resuming" if outputs.unfinished else "starting",
        settings.method,
        settings.seed,
        len(run.tasks),
        len(run.job.blueprints),
        ranks,
        run.job.workers,
    )
    return outputs, run


def _graphs(arguments: argparse.Namespace, seed: int) -> dict[str, "Graph"]:
    if arguments.inputs and arguments.scenario:
        raise InputError("--scenario generates the graphs, so it cannot go with INPUT; give one")
    if not arguments.inputs:
        from covns_islands.graphs.generators import generate

        graphs = generate(arguments.scenario or "oi", seed=seed)
    else:
        graphs = reading.read_inputs(arguments.inputs, arguments)
    if arguments.planted is not None:
        from covns_islands.reading.partitions import partial_labels

        for name, labels in partial_labels(arguments.planted, graphs).items():
            if (labels < 0).any():
                missing = graphs[name].nodes[labels.argmin()]
                raise InputError(f"{arguments.planted} lacks node {missing!r} of task {name!r}")
            graphs[name].planted = labels
    return graphs


def _finish(result: "Result", outputs: "Outputs", arguments: argparse.Namespace) -> int:
    outputs.write(result)
    _show(result, arguments)
    if result.stop_reason != "signal":
        return 0
    log.warning("stopped by a signal; to continue, add --resume -o %s", outputs.result)
    return STOPPED_EARLY


def _show(result: "Result", arguments: argparse.Namespace) -> None:
    from covns_islands.cli.summary import closing_table

    summary = result.summary()
    print(json.dumps(summary) if arguments.json else closing_table(summary), flush=True)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers parted by commas") from None
