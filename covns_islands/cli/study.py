"""`covns study`: run each method many times on the same graphs, and compare them.

Rank 0 conducts the study as if it were alone. The other ranks join it for each run.
"""

import argparse
import logging
import os
import re
import secrets
import time
from functools import partial
from typing import TYPE_CHECKING, Any

from covns_islands.cli import findings, reading
from covns_islands.cli.run import STOPPED_EARLY, _numbers, add_paper_arguments
from covns_islands.engine import signals
from covns_islands.errors import CovnsError, InputError
from covns_islands.settings import EFFORTS, METHODS, MIGRATIONS, PAPER_OPTIONS, PLUS, Settings

if TYPE_CHECKING:
    from covns_islands.api import Run
    from covns_islands.engine.transport import Transport
    from covns_islands.graphs.graph import Graph
    from covns_islands.results.result import Result
    from covns_islands.study.record import Study

log = logging.getLogger(__name__)

_OPTIONS = ("effort", "epochs", "time_limit", "migration", "resolution", "islands", *PAPER_OPTIONS)
_LINE_SECONDS = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "covns study [INPUT ...] [options]"
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="files or a folder; none: a generated family")
    add("--scenario", choices=("oi", "ui", "drift"), help="the generated family (default: oi)")
    add(
        "--methods",
        default="covns,pvns,svns",
        metavar="A,B,C",
        help=f"of {', '.join(METHODS)}; the first is the control (default: %(default)s)",
    )
    add("--runs", type=int, default=20, metavar="N", help="of each method (default: 20)")
    add("--seed", type=int, metavar="N", help="of the family and all runs (default: drawn)")
    add("--part", type=_part, metavar="I/N", help="do only the I-th of N shares; see covns merge")

    output = parser.add_argument_group("output")
    add = output.add_argument
    add("-o", "--output", metavar="FILE.h5", help="the study (default: a name not yet taken)")
    findings.add_arguments(output)
    add("--resume", action="store_true", help="continue the study of -o, if it is not finished")

    add = parser.add_argument_group("search (as in covns run)").add_argument
    add("--epochs", type=int, metavar="N", help="of each run, for every method")
    add("--time-limit", type=float, metavar="SECONDS", help="of each run, for every method")
    add("--resolution", type=_numbers, metavar="G[,G...]", help="default: 1; several: a task each")
    add("--migration", choices=MIGRATIONS, help=f"for {PLUS} and covns")
    add("--effort", choices=EFFORTS, help=f"for {PLUS}")
    add("--islands", type=int, metavar="N", help=f"for {PLUS} (default: one per task)")
    add("--workers", type=int, metavar="N", help="threads (default: all cores; 1 under MPI)")
    add_paper_arguments(parser)
    reading.add_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    with signals.catching():
        from covns_islands.engine.loop import run_job
        from covns_islands.engine.transport import connect_launched

        transport = connect_launched()
        with transport.guarded():
            while transport.rank != 0 and transport.scatter(None):
                run_job(None, transport)
                transport.gather(signals.caught())
            code = transport.lead(lambda: _lead(arguments, transport))
            return transport.scatter([code] * transport.size)


def _lead(arguments: argparse.Namespace, transport: "Transport") -> int:
    """However the study ends, short of a crash, tell the other ranks that no run follows."""
    dismiss = partial(transport.scatter, [False] * transport.size)
    try:
        code = _conduct(arguments, transport)
    except CovnsError:
        dismiss()
        raise
    dismiss()
    return code


def _conduct(arguments: argparse.Namespace, transport: "Transport") -> int:
    from covns_islands.study.conduct import conduct
    from covns_islands.study.hdf5 import save_study

    output = arguments.output
    if output is None:
        output = f"covns-study-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.h5"
    study, graphs = _describe(arguments, output)
    done_before = not study.pending()
    if done_before:
        log.info("%s is finished; there is nothing to resume", output)
    else:
        solver = _Solver(study, graphs, arguments.workers, transport)
        log.info(
            "%s a study with seed %d: graphs %d, runs to do %d, ranks %d",
            "resuming" if study.finished else "starting",
            *(study.design.seed, len(graphs), len(study.pending()), transport.size),
        )
        conduct(study, solver.solve, partial(save_study, path=output))
        log.info("wrote %s", output)
    if study.complete and arguments.tables is not None:
        keep = done_before and not arguments.force
        findings.write_folder(study, arguments.tables, only_missing=keep)
    findings.show(study, as_json=arguments.json)
    if study.pending():
        log.warning("stopped by a signal; to continue, add --resume -o %s", output)
        return STOPPED_EARLY
    return 0


def _describe(arguments: argparse.Namespace, output: str) -> tuple["Study", dict[str, "Graph"]]:
    """The study to do or to continue, and its graphs. What is cheap is checked before reading."""
    from covns_islands.graphs.generators import generate
    from covns_islands.study.design import Design, Part, method_options
    from covns_islands.study.hdf5 import load_study
    from covns_islands.study.record import Study

    part = Part(*arguments.part or ())
    _check_flags(arguments, split=part.of > 1)
    methods = [method.strip() for method in arguments.methods.split(",")]
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    method_options(methods, options)
    earlier = load_study(output) if arguments.resume and os.path.exists(output) else None
    seed = arguments.seed
    if seed is None:
        seed = secrets.randbelow(2**31) if earlier is None else earlier.design.seed
    # Tables are written last, so only a finished study can have made those that are there.
    finished = earlier is not None and not earlier.pending()
    findings.check_outputs(
        output,
        arguments.tables,
        arguments.inputs,
        keep=earlier is not None,
        overwrite=arguments.force or finished,
    )
    if arguments.inputs:
        graphs = reading.read_inputs(arguments.inputs, arguments)
    else:
        graphs = generate(arguments.scenario or "oi", seed=seed)
    study = Study(Design.checked(graphs, methods, runs=arguments.runs, seed=seed, **options), part)
    if earlier is None:
        return study, graphs
    changes = earlier.design.differences(study.design)
    if earlier.part != part:
        changes.append(f"--part {earlier.part}, not {part}")
    if changes:
        raise InputError(
            f"cannot resume from {output}: it has {'; '.join(changes)}. "
            "Undo the change, or start afresh under another name"
        )
    return earlier, graphs


def _check_flags(arguments: argparse.Namespace, *, split: bool) -> None:
    if arguments.inputs and arguments.scenario:
        raise InputError("--scenario generates the graphs, so it cannot go with INPUT; give one")
    if arguments.resume and arguments.output is None:
        raise InputError("--resume needs -o FILE.h5, to know which study to continue")
    if split and arguments.seed is None:
        raise InputError("--part needs --seed N, the same for every part")
    if split and arguments.tables is not None:
        raise InputError("--tables needs the whole study; give it to covns merge, not to a part")


class _Solver:
    """Solves one run on all the ranks, until any of them has had a signal."""

    def __init__(
        self,
        study: "Study",
        graphs: dict[str, "Graph"],
        workers: int | None,
        transport: "Transport",
    ) -> None:
        self._study, self._graphs = study, graphs
        self._workers, self._transport = workers, transport
        self._total = len(study.design.schedule(study.part))
        self._signalled = False
        # Settings that a method refuses must be refused before any other method has searched.
        for method, options in study.design.options.items():
            self._prepared(method=method, **options)
        self._line_due = time.monotonic() + _LINE_SECONDS

    def solve(self, **keywords: Any) -> "Result | None":
        from covns_islands.engine.loop import run_job

        if self._signalled or signals.caught():
            return None
        if time.monotonic() >= self._line_due:
            self._line_due = time.monotonic() + _LINE_SECONDS
            log.info("run %d of %d: %s", self._study.finished + 1, self._total, keywords["method"])
        run, transport = self._prepared(**keywords), self._transport
        transport.scatter([True] * transport.size)
        outcome = run_job(run.job, transport)
        self._signalled = any(transport.gather(signals.caught()))
        return None if outcome is None else run.result(outcome)

    def _prepared(self, **keywords: Any) -> "Run":
        from covns_islands.api import Run

        settings = Settings.checked(workers=self._workers, **keywords)
        return Run.of(dict(self._graphs.items()), settings, None, self._transport.size)


def _part(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]+)/([0-9]+)", text)
    if match is None or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/10")
    return int(match[1]), int(match[2])
