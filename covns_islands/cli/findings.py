"""The output of `covns study` and `covns merge`: tables on stdout, and files for a paper."""

import argparse
import json
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from covns_islands.base.files import check_output, replacing
from covns_islands.cli.naming import refuse_clashes
from covns_islands.errors import InputError

if TYPE_CHECKING:
    from covns_islands.study.record import Study

log = logging.getLogger(__name__)

FILES = (
    "tables.md",
    "tables.tex",
    *(f"{table}.csv" for table in ("mean", "best", "deviation", "ranks", "cost")),
    "convergence.svg",
    "convergence.pdf",
)


def add_arguments(group: "argparse._ActionsContainer") -> None:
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


def show(study: "Study", *, as_json: bool) -> None:
    from covns_islands.study.markup import as_plain_text
    from covns_islands.study.tables import summary, tables

    if as_json:
        print(json.dumps(summary(study)), flush=True)
    elif study.finished:
        print("\n".join(map(as_plain_text, tables(study).values())), end="", flush=True)


def write_folder(study: "Study", folder: str, *, only_missing: bool = False) -> None:
    from covns_islands.results.figures.style import save_undated
    from covns_islands.study.curves import convergence
    from covns_islands.study.markup import as_csv, as_latex, as_markdown
    from covns_islands.study.tables import tables

    names = [name for name in FILES if not (only_missing and Path(folder, name).exists())]
    if not names:
        return
    shown, figure = tables(study).values(), convergence(study)
    texts = {
        "tables.md": "\n".join(map(as_markdown, shown)),
        "tables.tex": "\n".join(["% Needs \\usepackage{booktabs}.\n", *map(as_latex, shown)]),
        **{f"{name}.csv": as_csv(table) for name, table in tables(study, exact=True).items()},
    }
    for name in names:
        with replacing(Path(folder, name)) as temporary:
            if name in texts:
                temporary.write_bytes(texts[name].encode())
            else:
                save_undated(figure, temporary, Path(name).suffix)
    log.info("wrote the tables and curves in %s", folder)
