"""`covns score`: the modularity of a partition, from this or any other program."""

import argparse
import json

import numpy as np

from covns_islands.base.settings import SETTINGS, flag
from covns_islands.base.text import aligned, formatted
from covns_islands.cli import reading
from covns_islands.results.result import load_if_result
from covns_islands.results.summary import COLUMNS
from covns_islands.scoring import checked, scores, set_planted

_SETTINGS = ("objective", "coupling", "layers")
_COLUMNS = {
    **{key: COLUMNS[key] for key in ("name", "nodes")},
    "labelled_nodes": ("labelled", ",d"),
    "resolution": ("resolution", "g"),
    "communities": COLUMNS["communities"],
    "modularity": ("Q", ".9f"),
    "quality": ("quality", ".9f"),
    **{key: COLUMNS[key] for key in ("nmi", "ami", "compared_nodes")},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="files or a folder")
    add(
        "partition",
        metavar="PARTITION",
        help="a table of node and community, and perhaps task; or a RESULT.h5",
    )
    add("--resolution", type=float, metavar="G", help="default: 1, or G for a task called NAME@G")
    purposes = {"coupling": "also give the joint quality, with these tie weights"}
    for name in _SETTINGS:
        add(flag(name), help=purposes.get(name, SETTINGS[name].help), **SETTINGS[name].kind.parsing)
    add("--planted", metavar="FILE", help="a known partition; the NMI and AMI with it are shown")
    add("--json", action="store_true", help="print JSON instead of a table")
    reading.add_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    settings = checked(arguments.resolution, **{name: vars(arguments)[name] for name in _SETTINGS})
    graphs = reading.read_inputs(arguments.inputs, arguments)
    if arguments.planted is not None:
        set_planted(load_if_result(arguments.planted), graphs)
    scored = scores(load_if_result(arguments.partition), graphs, arguments.resolution, settings)
    if arguments.json:
        print(json.dumps(scored, indent=2))
        return 0
    columns = dict(_COLUMNS)
    for key, twin in ("quality", "modularity"), ("labelled_nodes", "nodes"):
        if all(task[key] == task[twin] for task in scored["tasks"]):
            del columns[key]
    print(aligned(formatted(scored["tasks"], columns)))
    if settings.coupling is not None:
        weights = ",".join(f"{weight:g}" for weight in np.ravel(settings.coupling))
        print(f"coupling {weights}, joint quality {scored['joint_quality']:.9f}")
    return 0
