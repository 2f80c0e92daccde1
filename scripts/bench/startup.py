"""What the 11-rank job costs to start, warm and cold; `--help`; and the IRS family on one core.

    python scripts/bench/startup.py DATA

DATA holds families/irs_county_migration_yearly.csv.gz. It takes about three minutes on two cores.
"""

import argparse
import json
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from statistics import fmean, median

from jobs import COVNS, ROOT, timed
from sizes import sized

sys.path.insert(0, str(ROOT))

import covns_islands as ci
from covns_islands.study.markup import Table, as_markdown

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


def start_up(repeats: int) -> Table:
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
    return Table("Start-up", ["command", "seconds", "", "target"], rows, [note])


def irs(path: Path) -> Table:
    words = *COVNS, path, "--workers", 1, "--seed", 1, "-o", "irs.h5", "--json"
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
    return Table("The default run on the IRS family, on one core", header, [row], [note])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda path: Path(path).resolve())
    parser.add_argument("--repeats", type=int, default=sized(3, tiny=1))
    arguments = parser.parse_args()
    if not (arguments.data / IRS).is_file():
        parser.error(f"{arguments.data} has no {IRS}")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        print(as_markdown(start_up(arguments.repeats)), flush=True)
        print(as_markdown(irs(arguments.data / IRS)), end="")


if __name__ == "__main__":
    main()
