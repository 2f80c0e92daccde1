"""The `covns` program: choose a command, parse its flags, and turn errors into exit codes.

A command is a module with `add_arguments(parser)` and `main(arguments) -> exit code`. Those that
search import their heavy libraries inside `main`, which keeps `--help` quick and the ranks lean.
"""

import argparse
import atexit
import gc
import logging
import os
import sys
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from covns_islands.base.files import claiming
from covns_islands.base.limits import OUT_OF_MEMORY, is_out_of_memory
from covns_islands.base.settings import naming_flags
from covns_islands.engine.launcher import SWITCH, Launch, launch, started_directly
from covns_islands.errors import CovnsError, InputError, InputWarning
from covns_islands.version import __version__

COMMANDS = {
    "run": "find the communities of one graph, or of many related ones (the default command)",
    "generate": "write a planted family of graphs",
    "study": "compare methods over independent runs, with the paper's statistics",
    "merge": "join the files of a study that ran in parts",
    "inspect": "say what an input holds, with no search",
    "score": "compute the modularity of any partition",
    "export": "write a result as tables, as figures, or as graphs for Gephi",
    "report": "write a result or a study as one HTML page",
}
PARALLEL_COMMANDS = ("run", "study")
_WAIT_FOR_RANK_0_SECONDS = 2

log = logging.getLogger("covns_islands")


class Parser(argparse.ArgumentParser):
    def list_first(self, title: str, names: Sequence[str]) -> None:
        """Take these arguments out of their groups, into one at the top of the help."""
        first = self.add_argument_group(title)
        for name in names:
            for group in self._action_groups[:-1]:
                if actions := [action for action in group._group_actions if action.dest == name]:
                    first._group_actions.append(actions[0])
                    group._group_actions.remove(actions[0])
        self._action_groups.insert(0, self._action_groups.pop())

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


class _WithoutPandas:
    """Arrow loads pandas, where it is installed, only to ask whether its values are pandas' own.

    That takes a quarter of a second, and no command has any use for pandas.
    """

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("the covns program does not use pandas", name=name)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code. Under a launcher, only rank 0 prints."""
    if argv is None:
        # numba makes many long-lived objects. The garbage collector would scan them as it loads
        # and again at exit, which is a good part of a short job, on every rank.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        sys.meta_path.insert(0, _WithoutPandas())
    words = list(sys.argv[1:] if argv is None else argv)
    name = words.pop(0) if words and words[0] in COMMANDS else "run"
    prints = True
    try:
        started = _launch()
        prints = started.rank == 0
        if not prints and {"-h", "--help", "--version"} & {*words}:
            return 0
        if not prints and name not in PARALLEL_COMMANDS:
            if started_directly():
                note = f"rank {started.rank} leaves '{name}' to rank 0, unless {SWITCH}=off"
                print(f"covns: {note}\n", end="", file=sys.stderr)
                return 0
            prints = True
        command = import_module(f"{__name__}.{name}")
        parser = _parser(name)
        command.add_arguments(parser)
        arguments = parser.parse_intermixed_args(words)
        _route_messages(prints, arguments.quiet)
        with naming_flags(), claiming():
            return command.main(arguments)
    except CovnsError as error:
        if prints:
            print(f"covns: error: {error}", file=sys.stderr, flush=True)
        else:
            # A launcher may end the job at the first failure, so let rank 0 print first.
            time.sleep(_WAIT_FOR_RANK_0_SECONDS)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        # The reader of stdout has gone, as after `| head`; spare it a second failure at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        if prints:
            print("covns: interrupted, without saving", file=sys.stderr, flush=True)
        if argv is None:
            os._exit(1)  # Python's own exit would wait for each thread's step.
        return 1
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        print(f"covns: error: {OUT_OF_MEMORY}", file=sys.stderr)
        return 1


def _launch() -> Launch:
    started = launch()
    if started.size != 1:
        # Else numpy starts a thread for every core on every rank, and the search uses none.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if started.size == 0 and os.environ.get(SWITCH):
        from covns_islands.engine.mpi import world

        return started._replace(rank=world(started).rank)
    return started


def _parser(name: str) -> Parser:
    listing = "\n".join(f"  {command:<10}{purpose}" for command, purpose in COMMANDS.items())
    parser = Parser(
        prog=f"covns {name}",
        description=COMMANDS[name],
        epilog=f"commands (each has its own --help):\n{listing}" if name == "run" else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"covns-islands {__version__}")
    parser.add_argument("--quiet", action="store_true", help="no progress or notes on stderr")
    return parser


class _Stderr(logging.Handler):
    """Looks up stderr for each line, so that lines land above a live progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"covns: {kind}{record.getMessage()}", file=sys.stderr, flush=True)


def _route_messages(prints: bool, quiet: bool) -> None:
    log.handlers = [_Stderr()]
    log.propagate = False
    log.setLevel(logging.CRITICAL if not prints else logging.WARNING if quiet else logging.INFO)
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
