"""A study's findings on the screen, as files for a paper, and as a page."""

import json
import logging
from pathlib import Path

from covns_islands.base.files import StrPath, write_bytes
from covns_islands.study.markup import as_csv, as_latex, as_markdown, as_plain_text
from covns_islands.study.record import Study
from covns_islands.study.tables import summary, tables

log = logging.getLogger(__name__)

FILES = (
    *("tables.md", "tables.tex", "convergence.svg", "convergence.pdf"),
    *(f"{table}.csv" for table in ("mean", "best", "deviation", "ranks", "cost")),
)


def show(study: Study, *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary(study)), flush=True)
    elif study.finished:
        print("\n".join(map(as_plain_text, tables(study).values())), end="", flush=True)


def write_folder(study: Study, folder: str, *, only_missing: bool = False) -> None:
    from covns_islands.study.curves import convergence

    paths = [Path(folder, name) for name in FILES]
    if not (paths := [path for path in paths if not (only_missing and path.exists())]):
        return
    shown, figure = tables(study).values(), convergence(study)
    texts = {
        "tables.md": "\n".join(map(as_markdown, shown)),
        "tables.tex": "\n".join(["% Needs \\usepackage{booktabs}.\n", *map(as_latex, shown)]),
        **{f"{name}.csv": as_csv(table) for name, table in tables(study, exact=True).items()},
    }
    for path in paths:
        if path.name in texts:
            write_bytes([texts[path.name].encode()], path)
        else:
            figure.save_undated(path)
    log.info("wrote the tables and curves in %s", folder)


def write_report(study: Study, path: StrPath, title: str) -> None:
    from covns_islands.results.report.page import write_page
    from covns_islands.study.curves import convergence

    shown, figure = tables(study).values(), convergence(study)
    write_page(path, "study.html", title=title, study=study, tables=shown, convergence=figure)
