"""`covns merge`: join the files of a study that ran in parts, and give its tables."""

import argparse
import logging

from covns_islands.cli.study import add_output_arguments, check_outputs
from covns_islands.study import findings
from covns_islands.study.conduct import merge
from covns_islands.study.hdf5 import load_study, save_study

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "parts", nargs="+", metavar="PART.h5", help="every part, in any order; or one whole study"
    )
    parser.add_argument("-o", "--output", metavar="FILE.h5", help="write the whole study here")
    add_output_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    study = merge([(path, load_study(path)) for path in arguments.parts])
    check_outputs(arguments, arguments.parts)
    if arguments.output is not None:
        save_study(study, arguments.output)
        log.info("wrote %s", arguments.output)
    if arguments.tables is not None:
        findings.write_folder(study, arguments.tables)
    findings.show(study, as_json=arguments.json)
    return 0
