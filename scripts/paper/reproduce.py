"""Rerun the CoVNS paper's experiment on one core, and print the tables of docs/paper.md.

    python scripts/paper/reproduce.py [--seed 1] [--runs 20] [--families 0]

The published figures (arXiv:2009.14477, Tables II and III) are only printed beside ours.
"""

import argparse
import csv
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from covns_islands import generate, solve
from covns_islands.study.conduct import conduct
from covns_islands.study.design import Design
from covns_islands.study.markup import TextTable, as_markdown
from covns_islands.study.record import Study
from covns_islands.study.tables import summary, tables

SCENARIOS = ("oi", "ui")
METHODS = ("covns", "pvns", "svns")
PLUS = "covns-plus"
TABLE_II = Path(__file__).with_name("table_2.csv")
# Rank, unadjusted p and adjusted p, as printed.
TABLE_III = {
    ("oi", "covns"): ("1", "-", "-"),
    ("oi", "pvns"): ("2.7273", "0.000051", "0.000102"),
    ("oi", "svns"): ("2.2727", "0.002838", "0.002838"),
    ("ui", "covns"): ("1.7273", "-", "-"),
    ("ui", "pvns"): ("2.0455", "0.240955", "0.481909"),
    ("ui", "svns"): ("2.2273", "0.455545", "0.481909"),
}


def study_of(scenario: str, methods: Sequence[str], seed: int, runs: int, **options: Any) -> Study:
    """What `covns study --scenario .. --methods .. --seed .. --runs ..` finds."""
    graphs = generate(scenario, seed=seed)
    study = Study(Design.checked(graphs, methods, runs=runs, seed=seed, **options))
    conduct(study, partial(solve, graphs, workers=1))
    return study


def table_ii(statistic: str, paper: dict[str, Study], plus: dict[str, Study]) -> TextTable:
    with TABLE_II.open(newline="") as file:
        published = {(row["task"], row["method"]): row[statistic] for row in csv.DictReader(file)}
    rows = []
    for scenario in SCENARIOS:
        ours = summary(paper[scenario])[statistic] | summary(plus[scenario])[statistic]
        for at, task in enumerate(paper[scenario].tasks):
            row = [f"{ours[method][at]:.3f} ({published[task.name, method]})" for method in METHODS]
            planted = [] if statistic == "deviation" else [f"{task.planted_modularity:.3f}"]
            rows.append([task.name, *row, f"{ours[PLUS][at]:.3f}", *planted])
    header = ["task", *METHODS, PLUS, "planted"][: len(rows[0])]
    name = {"mean": "Mean", "best": "Best", "deviation": "Standard deviation of"}[statistic]
    return TextTable(f"{name} Q: ours (the paper's)", header, rows)


def table_iii(paper: dict[str, Study]) -> TextTable:
    rows, notes = [], []
    for scenario, study in paper.items():
        for method, *ours in tables(study)["ranks"].rows:
            pairs = zip(ours, TABLE_III[scenario, method], strict=True)
            cells = ["-" if own == "-" else f"{own} ({theirs})" for own, theirs in pairs]
            rows.append([f"{scenario.upper()}, {method}", *cells])
        notes.append(f"{summary(study)['friedman']:.6f} on {scenario.upper()}")
    header = ["scenario, method", "mean rank", "unadjusted p", "adjusted p"]
    title = "Friedman and Holm: ours (the paper's, as printed)"
    return TextTable(title, header, rows, [f"Our Friedman's p is {' and '.join(notes)}."])


def variations(paper: dict[str, Study], plus: dict[str, Study], seed: int, runs: int) -> TextTable:
    """What two readings of the paper change, and what each method costs."""
    studies = {method: (method, paper) for method in METHODS}
    for flags, options in (("--align name", {"align": "name"}), ("--prop 0.5", {"prop": 0.5})):
        varied = {each: study_of(each, ["covns"], seed, runs, **options) for each in SCENARIOS}
        studies[f"covns {flags}"] = ("covns", varied)
    studies[PLUS] = (PLUS, plus)
    rows = []
    for name, (method, by_scenario) in studies.items():
        found = [summary(study) for study in by_scenario.values()]
        means = [f"{np.mean(each['mean'][method]):.3f}" for each in found]
        seconds = np.mean([each["cpu_seconds"][method] for each in found])
        rows.append([name, *means, found[0]["budget"][method], f"{seconds:.3f}"])
    header = ["method", "OI", "UI", "budget", "CPU seconds a run"]
    return TextTable("Mean Q over the 11 tasks", header, rows)


def other_families(seeds: range, runs: int) -> TextTable:
    """Whether the ranking depends on the family that was drawn."""
    rows = []
    for scenario in SCENARIOS:
        found = [summary(study_of(scenario, METHODS, seed, runs)) for seed in seeds]
        for method in METHODS[1:]:
            gains = [
                np.mean(each["mean"]["covns"]) - np.mean(each["mean"][method]) for each in found
            ]
            significant = [each["ranks"] for each in found if each["holm"][method] < 0.01]
            better = sum(ranks["covns"] < ranks[method] for ranks in significant)
            spread = f"{min(gains):+.3f} to {max(gains):+.3f}"
            rows.append(
                [
                    f"{scenario.upper()}, {method}",
                    spread,
                    str(better),
                    str(len(significant) - better),
                ]
            )
    header = ["scenario, rival", "gain of covns in Q", "families won", "families lost"]
    title = f"covns on {len(seeds)} families (seeds {seeds[0]} to {seeds[-1]})"
    return TextTable(
        title, header, rows, ["Won and lost: by rank, with Holm's adjusted p below 0.01."]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1, help="of the families and the runs")
    parser.add_argument("--runs", type=int, default=20, help="of each method; at least 2")
    parser.add_argument("--families", type=int, default=0, help="also rank on this many families")
    arguments = parser.parse_args()
    seed, runs = arguments.seed, arguments.runs
    if runs < 2 or seed < 0:
        parser.error("--runs must be 2 or more, and --seed 0 or more")

    start = time.process_time()
    paper = {scenario: study_of(scenario, METHODS, seed, runs) for scenario in SCENARIOS}
    print(f"the paper's experiment: {time.process_time() - start:.1f} CPU s", file=sys.stderr)
    plus = {scenario: study_of(scenario, [PLUS], seed, runs) for scenario in SCENARIOS}
    shown = [table_ii(statistic, paper, plus) for statistic in ("mean", "best", "deviation")]
    shown += [table_iii(paper), variations(paper, plus, seed, runs)]
    if arguments.families > 0:
        shown.append(other_families(range(seed, seed + arguments.families), runs))
    print("\n".join(map(as_markdown, shown)), end="")
    print(f"everything: {time.process_time() - start:.1f} CPU s", file=sys.stderr)


if __name__ == "__main__":
    main()
