"""`covns report`: write a result or a study as one HTML page."""

import argparse
import logging
from pathlib import Path

from covns_islands.base.files import check_output
from covns_islands.cli.export import add_attributes_argument
from covns_islands.errors import InputError

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT.h5", help="a file of covns run or covns study")
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE.html", help="the page; it needs no network"
    )
    parser.add_argument("--title", help="the page's heading (default: the result file's name)")
    add_attributes_argument(parser)
    parser.add_argument("--force", action="store_true", help="replace an existing file")


def main(arguments: argparse.Namespace) -> int:
    from covns_islands.base.storage import opened

    # This also keeps --force from replacing the result with its own report.
    if not arguments.output.lower().endswith((".html", ".htm")):
        raise InputError(f"{arguments.output}: a report is a web page, so end the name in .html")
    check_output(arguments.output, overwrite=arguments.force)
    with opened(arguments.result, "result", "study") as file:
        is_study = file.attrs["kind"] == "study"
    title = arguments.title or Path(arguments.result).stem
    if not is_study:
        _report_run(arguments.result, arguments.output, title, arguments.attributes)
    elif arguments.attributes is None:
        _report_study(arguments.result, arguments.output, title)
    else:
        raise InputError("the report of a study shows no nodes; leave out --attributes")
    log.info("wrote %s", arguments.output)
    return 0


def _report_run(source: str, output: str, title: str, attributes: str | None) -> None:
    from covns_islands.cli.reading import read_result
    from covns_islands.results.report.run import write_report

    result = read_result(source, output)
    write_report(
        result if attributes is None else result.with_attributes(attributes), output, title
    )


def _report_study(source: str, output: str, title: str) -> None:
    from covns_islands.results.report.page import write_page
    from covns_islands.study.curves import convergence
    from covns_islands.study.hdf5 import load_study
    from covns_islands.study.tables import tables

    study = load_study(source)
    write_page(
        output,
        "study.html",
        title=title,
        study=study,
        tables=tables(study).values(),
        convergence=convergence(study),
    )
