"""What a first run and the 11-rank job cost, warm and cold; and the IRS family on one core.

    python scripts/bench/startup.py DATA

DATA holds families/irs_county_migration_yearly.csv.gz. It takes about four minutes on two cores.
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
from covns_islands.study.markup import TextTable, as_markdown

RANKS = sized(11, tiny=1)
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


def start_up(repeats: int) -> TextTable:
    Path("floor.py").write_text(FLOOR)
    timed("floor.py")

    shape = f"--nodes={sized(500, tiny=40)} --communities=6 --mixing=0.3 --seed=4".split()
    timed(*COVNS, "generate", "evolve", "--graphs=8", *shape, "-o", "family.csv")
    timed(*COVNS, "generate", "drift", "--graphs=1", *shape, "-o", "graph.csv")

    def warm_and_cold(*words: str, ranks: int | None = None) -> list[str]:
        runs = []
        for _ in range(repeats):
            with tempfile.TemporaryDirectory() as folder:
                cache = sized({"COVNS_CACHE_DIR": folder}, tiny={})
                runs.append([timed(*COVNS, *words, ranks=ranks, **cache)[0] for _ in range(2)])
        cold, warm = map(median, zip(*runs, strict=True))
        return [f"{warm:.1f}", f"{cold:.1f}"]

    floor = median(timed("floor.py", ranks=RANKS)[0] for _ in range(repeats))
    helping = median(timed(*COVNS, "--help")[0] for _ in range(repeats))
    rows = [
        ["The default, on 8 graphs of 500 nodes", *warm_and_cold("family.csv")],
        ["The default, on one such graph", *warm_and_cold("graph.csv")],
        ["--effort fast, on the paper's graphs", *warm_and_cold("--effort=fast")],
        ["The main job", *warm_and_cold(*sized([], tiny=["--epochs=1"]), ranks=RANKS)],
        [f"{RANKS} ranks that only load mpi4py and one cached function", f"{floor:.1f}", ""],
        ["covns --help", f"{helping:.2f}", ""],
    ]
    header = ["Command", "Kernels cached, s", "Compiling them, s"]
    return TextTable("Start-up", header, rows, [f"Medians of {repeats} runs."])


def irs(path: Path) -> TextTable:
    words = *COVNS, path, "--no-auto", "--workers", 1, "--seed", 1, "-o", "irs.h5", "--json"
    whole, printed = timed(*words)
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
