"""`covns report`: write a result or a study as one HTML page."""

import argparse
import logging
from pathlib import Path

from covns_islands.base.files import check_output
from covns_islands.base.storage import kind_of
from covns_islands.cli.reading import add_attributes_argument
from covns_islands.errors import InputError
from covns_islands.results.report.run import write_report
from covns_islands.results.result import load_spilling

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
    source, output, attributes = arguments.result, arguments.output, arguments.attributes
    # This also keeps --force from replacing the result with its own report.
    if not output.lower().endswith((".html", ".htm")):
        raise InputError(f"{output}: a report is a web page, so end the name in .html")
    check_output(output, overwrite=arguments.force)
    title = arguments.title or Path(source).stem
    if kind_of(source, "result", "study") == "result":
        result = load_spilling(source, output)
        write_report(result.with_attributes(attributes or result.attributes), output, title)
    elif attributes is None:
        from covns_islands.study import findings, hdf5

        findings.write_report(hdf5.load_study(source), output, title)
    else:
        raise InputError("the report of a study shows no nodes; leave out --attributes")
    log.info("wrote %s", output)
    return 0
