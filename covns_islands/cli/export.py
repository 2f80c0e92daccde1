"""`covns export`: write a result as a table, a graph for Gephi, or a figure."""

import argparse
import logging

from covns_islands.base.files import check_output
from covns_islands.base.storage import kind_of
from covns_islands.cli.naming import refuse_clashes
from covns_islands.cli.reading import add_attributes_argument
from covns_islands.errors import InputError
from covns_islands.results.export import TABLE_ENDINGS, check_format, export
from covns_islands.results.result import load_spilling
from covns_islands.results.tables import TABLES, USING_ATTRIBUTES

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT.h5", help="a file that covns run wrote")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="a table (.csv, .csv.gz, .parquet), a graph (.graphml, .gexf), "
        "or a figure (.png, .svg, .pdf)",
    )
    parser.add_argument("--table", choices=TABLES, help="which to write (default memberships)")
    parser.add_argument(
        "--figure",
        choices=(
            *("network", "alluvial", "flows", "allegiance", "similarity", "steps", "modularity"),
            *("trials", "convergence", "migration"),
        ),
        help="which figure to draw",
    )
    parser.add_argument(
        "--width",
        type=float,
        metavar="INCHES",
        help="the figure's width in print (default 3.5, a journal's column; two are about 7)",
    )
    parser.add_argument(
        "--task",
        action="append",
        default=[],
        metavar="NAME",
        help="write only this task; repeat it for several (default: all)",
    )
    add_attributes_argument(parser)
    parser.add_argument("--force", action="store_true", help="replace an existing file")


def main(arguments: argparse.Namespace) -> int:
    if kind_of(arguments.result, "result", "study") == "study":
        raise InputError(f"{arguments.result} holds a study, not a result; give it to covns report")
    is_table = check_format(arguments.output, arguments.table, arguments.figure) in TABLE_ENDINGS
    if arguments.width is not None and arguments.figure is None:
        raise InputError("--width is that of a figure; add --figure, or leave it out")
    refuse_clashes([("-o", arguments.output)], [arguments.attributes])
    check_output(arguments.output, overwrite=arguments.force)
    result = load_spilling(arguments.result, arguments.output)
    if arguments.attributes is not None:
        result = result.with_attributes(arguments.attributes)
        if is_table and arguments.table not in USING_ATTRIBUTES:
            log.warning("--attributes adds only to the tables %s", ", ".join(USING_ATTRIBUTES))
    export(
        result,
        arguments.output,
        table=arguments.table,
        figure=arguments.figure,
        width=arguments.width,
        tasks=arguments.task,
    )
    log.info("wrote %s", arguments.output)
    return 0
