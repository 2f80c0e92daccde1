"""What `covns run` and `covns study` share: their inputs, their settings and their driver."""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from covns_islands.base.settings import EFFORT, PLUS, SETTINGS, flag
from covns_islands.cli import reading
from covns_islands.engine import signals
from covns_islands.engine.launcher import SWITCH
from covns_islands.errors import InputError
from covns_islands.graphs.scenarios import SCENARIOS

if TYPE_CHECKING:
    from covns_islands.engine.driver import Ranks
    from covns_islands.graphs.graph import Graph

STOPPED_EARLY = 3
Program = Callable[[argparse.Namespace, "Ranks"], int]

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser, *, study: bool = False) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help="files or a folder; none: the paper's graphs")
    goal = parser.add_argument_group("what to find")
    search = parser.add_argument_group("how to search")
    paper = parser.add_argument_group("the paper's graphs and methods (defaults: its Table I)")
    paper.add_argument("--scenario", choices=SCENARIOS, help="with no INPUT (default: oi)")
    for name, setting in SETTINGS.items():
        if setting.studied or not study:
            group = paper if PLUS not in setting.methods else search if name in EFFORT else goal
            group.add_argument(flag(name), help=setting.help, **setting.kind.parsing)
    reading.add_arguments(parser)


def graphs(
    arguments: argparse.Namespace, seed: int, remembered: Mapping[str, Any] | None = None
) -> dict[str, "Graph"]:
    from covns_islands.graphs.generators import generate

    if not arguments.inputs:
        return generate(arguments.scenario or "oi", seed=seed)
    if arguments.scenario:
        raise InputError("--scenario generates the graphs, so it cannot go with INPUT; give one")
    from covns_islands.graphs.spill_file import SpillFile

    with signals.raising():
        return reading.read_inputs(
            arguments.inputs, arguments, SpillFile(arguments.output).put, remembered
        )


def on_all_ranks(program: Program, arguments: argparse.Namespace) -> int:
    """Run `program` on the ranks that the launcher started. All return its exit code."""
    with signals.catching():
        from covns_islands.engine.driver import connect_launched, drive

        transport = connect_launched()
        # Some MPI libraries take SIGUSR1 or SIGHUP for themselves as they start.
        with signals.catching():
            return drive(partial(_run_on_rank_0, program, arguments), transport, tell=True) or 0


def _run_on_rank_0(program: Program, arguments: argparse.Namespace, ranks: "Ranks") -> int:
    lines = ranks.all(_command_line, None)
    if other := next((rank for rank, line in enumerate(lines) if line != lines[0]), None):
        raise InputError(
            f"ranks 0 and {other} have different command lines, but would join in one job; "
            f"for separate jobs, set {SWITCH}=off"
        )
    try:
        return program(arguments, ranks)
    except signals.Stopped:
        log.info("no result is written, since not every task has an answer yet")
        if os.path.exists(f"{arguments.output}.checkpoint"):
            return stopped_early(arguments.output)
        log.warning("stopped by a signal, with nothing to save yet; run the same command again")
        return STOPPED_EARLY


def _command_line(*_: object) -> list[str]:
    return sys.argv[1:]


def stopped_early(output: object) -> int:
    log.warning("stopped by a signal; to continue, add --resume -o %s", output)
    return STOPPED_EARLY
