"""`covns study`: run each method many times on the same graphs, and compare them."""

import argparse
import logging
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covns_islands.base.files import check_output, claim_output, remove_own
from covns_islands.base.settings import METHODS, SETTINGS, Settings, draw_seed
from covns_islands.cli import searching
from covns_islands.cli.naming import output_name, refuse_clashes
from covns_islands.engine.signals import Stopped
from covns_islands.errors import InputError

if TYPE_CHECKING:
    from covns_islands.engine.driver import Ranks
    from covns_islands.graphs.graph import Graph
    from covns_islands.results.result import Result
    from covns_islands.study.record import Study

log = logging.getLogger(__name__)

_OPTIONS = [name for name, setting in SETTINGS.items() if setting.studied and not setting.free]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "covns study [INPUT ...] [options]"
    add = parser.add_argument
    purpose = f"of {', '.join(METHODS)}; the first is the control (default: %(default)s)"
    add("--methods", default="covns,pvns,svns", metavar="A,B,C", help=purpose)
    add("--runs", type=int, default=20, metavar="N", help="of each method (default: 20)")
    add("--seed", type=int, metavar="N", help="of the family and all runs (default: drawn)")
    add("--part", type=_part, metavar="I/N", help="do only the I-th of N shares; see covns merge")

    output = parser.add_argument_group("output")
    add = output.add_argument
    add("-o", "--output", metavar="FILE.h5", help="the study (default: a name not yet taken)")
    add_output_arguments(output)
    add("--resume", action="store_true", help="continue the study of -o, if it is not finished")
    searching.add_arguments(parser, study=True)


def add_output_arguments(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--tables",
        metavar="FOLDER",
        help="also write the tables (Markdown, LaTeX, CSV) and convergence curves (SVG, PDF) here",
    )
    group.add_argument("--json", action="store_true", help="print JSON instead of the tables")
    group.add_argument("--force", action="store_true", help="replace files that exist")


def check_outputs(
    arguments: argparse.Namespace, inputs: list[str], resumed: "Study | None" = None
) -> None:
    """Claim `-o` and the files of `--tables`. Those that the `resumed` study wrote may exist."""
    from covns_islands.study.findings import FILES

    output, folder = arguments.output, arguments.tables
    tables = [] if folder is None else [os.path.join(folder, name) for name in FILES]
    refuse_clashes([("-o", output), *(("--tables", path) for path in (folder, *tables))], inputs)
    if output is not None:
        check_output(output, overwrite=arguments.force or resumed is not None)
    if folder is not None:
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make the folder {folder}: {error.strerror}; give --tables another"
            ) from None
        # Tables are written last, so only a finished study can have made those that are there.
        are_ours = resumed is not None and not resumed.pending()
        for path in tables:
            check_output(path, overwrite=arguments.force or are_ours)


def main(arguments: argparse.Namespace) -> int:
    return searching.on_all_ranks(_conduct, arguments)


def _conduct(arguments: argparse.Namespace, ranks: "Ranks") -> int:
    from covns_islands.run import pipeline
    from covns_islands.run.spec import Spec, specify
    from covns_islands.study import findings
    from covns_islands.study.conduct import conduct
    from covns_islands.study.hdf5 import save_study

    output = output_name(arguments, "covns-study")
    # An unfinished study never replaces another file, so it may have to be kept beside that.
    aside = f"{output}.checkpoint"
    resumed = next(filter(os.path.exists, (aside, output)), None) if arguments.resume else None
    unfinished = resumed or (aside if os.path.exists(output) else output)
    claim_output(output)
    claim_output(aside)
    study, graphs = _describe(arguments, output, resumed)

    def save(study: "Study") -> None:
        save_study(study, unfinished if study.pending() else output)
        if not study.pending():
            remove_own(aside)

    def prepared(**keywords: Any) -> Spec:
        return specify(graphs, Settings.checked(workers=arguments.workers, **keywords), ranks.size)

    def solve(**keywords: Any) -> "Result | None":
        with suppress(Stopped):
            return None if ranks.signal else pipeline.run_stages(prepared(**keywords), ranks)
        return None

    done_before = not study.pending()
    if done_before:
        log.info("%s is finished; there is nothing to resume", output)
    else:
        # Settings that a method refuses must be refused before any other method has searched.
        for method, options in study.design.options.items():
            prepared(method=method, **options)
        log.info(
            "%s a study with seed %d: graphs %d, runs to do %d, ranks %d",
            "resuming" if study.finished else "starting",
            *(study.design.seed, len(graphs), len(study.pending()), ranks.size),
        )
        conduct(study, solve, save)
        log.info("wrote %s", unfinished if study.pending() else output)
    if study.complete and arguments.tables is not None:
        keep = done_before and not arguments.force
        findings.write_folder(study, arguments.tables, only_missing=keep)
    findings.show(study, as_json=arguments.json)
    return searching.stopped_early(output) if study.pending() else 0


def _describe(
    arguments: argparse.Namespace, output: str, resumed: str | None
) -> tuple["Study", dict[str, "Graph"]]:
    """The study to do or to continue, and its graphs. What is cheap is checked before reading."""
    from covns_islands.run.resuming import refuse
    from covns_islands.study.design import Design, Part, method_options
    from covns_islands.study.hdf5 import load_study
    from covns_islands.study.record import Study

    part = Part(*arguments.part or ())
    if part.of > 1 and arguments.seed is None:
        raise InputError("--part needs --seed N, the same for every part")
    if part.of > 1 and arguments.tables is not None:
        raise InputError("--tables needs the whole study; give it to covns merge, not to a part")
    methods = [method.strip() for method in arguments.methods.split(",")]
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    method_options(methods, options)
    earlier = None if resumed is None else load_study(resumed)
    seed = arguments.seed
    if seed is None:
        seed = draw_seed() if earlier is None else earlier.design.seed
    check_outputs(arguments, arguments.inputs, earlier)
    graphs = searching.graphs(arguments, seed)
    study = Study(Design.checked(graphs, methods, runs=arguments.runs, seed=seed, **options), part)
    if earlier is None:
        return study, graphs
    changes = earlier.design.differences(study.design)
    if earlier.part != part:
        changes.append(f"--part {earlier.part} instead of --part {part}")
    refuse(output, changes)
    return earlier, graphs


def _part(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]+)/([0-9]+)", text)
    if match is None or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/10")
    return int(match[1]), int(match[2])
