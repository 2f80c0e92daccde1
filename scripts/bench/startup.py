"""What the 11-rank job costs to start, warm and cold; `--help`; and the IRS family on one core.

    python scripts/bench/startup.py DATA
    python scripts/bench/startup.py --compiling

DATA holds families/irs_county_migration_yearly.csv.gz. `--compiling` measures instead what the
helper processes and compiling/linking.py save. Each takes about three minutes on two cores.
"""

import argparse
import json
import sys
import tempfile
from contextlib import chdir
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median

from jobs import COVNS, ROOT, timed
from sizes import sized

sys.path.insert(0, str(ROOT))

import covns_islands as ci
from covns_islands.study.markup import TextTable, as_markdown

RANKS = sized(11, tiny=1)
CACHE = sized({"COVNS_CACHE_DIR": "cache-0"}, tiny={})
IRS = "families/irs_county_migration_yearly.csv.gz"
IRS_TARGET = 0.69378

# The least that any program of mpi4py and numba must do.
FLOOR = """
from mpi4py import MPI
import numba

@numba.njit(cache=True)
def successor(number):
    return number + 1

successor(MPI.COMM_WORLD.rank)
"""

# Each takes away one thing, as a program that embeds Python or another release of numba would.
NO_HELPERS = "sys.executable = ''"
NO_LINKING = "sys.modules['covns_islands.compiling.linking'] = None"


def compiling(repeats: int) -> TextTable:
    """Cold first runs, alternating between the builds so that a change of load hits all alike."""
    builds = {
        "as shipped": [],
        "without helper processes": [NO_HELPERS],
        "without those or linking.py": [NO_HELPERS, NO_LINKING],
    }

    def cold(changes: list[str], flags: list[str]) -> float:
        code = "; ".join(
            ["import runpy, sys", *changes, "runpy.run_module('covns_islands', {}, '__main__')"]
        )
        with tempfile.TemporaryDirectory() as cache:
            return timed("-c", code, "--seed=1", *flags, COVNS_CACHE_DIR=cache)[0]

    rows = []
    for run, flags in {"--effort fast": ["--effort=fast"], "the default": []}.items():
        rounds = [[cold(changes, flags) for changes in builds.values()] for _ in range(repeats)]
        times = [median(build) for build in zip(*rounds, strict=True)]
        savings = ["", *(f"{1 - with_it / without:.0%}" for with_it, without in pairwise(times))]
        for build, seconds, saved in zip(builds, times, savings, strict=True):
            rows.append([run, build, f"{seconds:.1f}", saved])
    header = ["run", "build", "seconds", "saved by the row above"]
    note = f"Medians of {repeats} runs. Each part is kept only while it saves a fifth."
    return TextTable("A first run, with an empty cache", header, rows, [note])


def start_up(repeats: int) -> TextTable:
    Path("floor.py").write_text(FLOOR)
    timed("floor.py")

    def main_job(cache: dict[str, str]) -> float:
        return timed(*COVNS, *sized([], tiny=["--epochs=1"]), ranks=RANKS, **cache)[0]

    def fast(cache: dict[str, str]) -> float:
        return timed(*COVNS, "--effort=fast", **cache)[0]

    # Relative to an empty folder, so the first job with each compiles.
    caches = [sized({"COVNS_CACHE_DIR": f"cache-{at}"}, tiny={}) for at in range(2 * repeats)]
    cold = median(map(main_job, caches[:repeats]))
    cold_fast, warm_fast = (median(map(fast, caches[repeats:])) for _ in range(2))
    pairs = [(timed("floor.py", ranks=RANKS)[0], main_job(CACHE)) for _ in range(repeats)]
    floor, warm = map(median, zip(*pairs, strict=True))
    helping = median(timed(*COVNS, "--help")[0] for _ in range(5))
    rows = [
        [f"{RANKS} ranks that only load mpi4py and one cached function", f"{floor:.1f}", "", ""],
        ["the main job, warm", f"{warm:.1f}", f"{warm / floor:.2f} times that", "at most 1.5"],
        ["the main job, cold", f"{cold:.1f}", f"{cold - warm:.1f} s more", "at most 15 s"],
        ["--effort fast on one process, warm", f"{warm_fast:.1f}", "", ""],
        [
            "the same, cold",
            f"{cold_fast:.1f}",
            f"{cold_fast - warm_fast:.1f} s more",
            "at most 7 s",
        ],
        ["covns --help", f"{helping:.2f}", "", "under 0.5 s"],
    ]
    note = f"Medians of {repeats} runs."
    return TextTable("Start-up", ["command", "seconds", "", "target"], rows, [note])


def irs(path: Path) -> TextTable:
    words = *COVNS, path, "--no-auto", "--workers", 1, "--seed", 1, "-o", "irs.h5", "--json"
    whole, printed = timed(*words, **CACHE)
    summary = json.loads(printed)
    histories = [task.history for task in ci.load("irs.h5").tasks]

    def mean_at(second: float) -> float:
        return fmean(rows["modularity"][rows["seconds"] <= second].max() for rows in histories)

    times = sorted({second for rows in histories for second in rows["seconds"]})
    reached = next((f"{second:.1f}" for second in times if mean_at(second) >= IRS_TARGET), "never")
    row = [
        f"{fmean(task['modularity'] for task in summary['tasks']):.6f}",
        reached,
        f"{summary['search_seconds']:.1f}",
        f"{whole:.1f}",
    ]
    header = ["mean Q", f"seconds to {IRS_TARGET}", "seconds of search", "seconds in all"]
    note = f"The target is {IRS_TARGET} within 15 s of search."
    return TextTable("Plain modularity on the IRS family, on one core", header, [row], [note])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("data", nargs="?", type=lambda path: Path(path).resolve())
    which.add_argument("--compiling", action="store_true")
    parser.add_argument("--repeats", type=int, default=sized(3, tiny=1))
    arguments = parser.parse_args()
    if arguments.data and not (arguments.data / IRS).is_file():
        parser.error(f"{arguments.data} has no {IRS}")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        if arguments.compiling:
            print(as_markdown(compiling(arguments.repeats)), end="")
            return
        print(as_markdown(start_up(arguments.repeats)), flush=True)
        print(as_markdown(irs(arguments.data / IRS)), end="")


if __name__ == "__main__":
    main()
