"""How a job scales: with its tasks, with more ranks than cores, and over graphs of unequal size.

    python scripts/bench/scale.py [tasks] [ranks] [balance] [checkpoints]

Each part times a whole `covns run` on generated graphs. The targets are for two cores,
where it all takes about six minutes. Memory is read from /proc, so this needs Linux.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jobs import ROOT, timed
from sizes import sized

sys.path.insert(0, str(ROOT))

import covns_islands as ci
from covns_islands import cli
from covns_islands.study.markup import TextTable, as_markdown

CORES, SEEDS = 2, sized(3, tiny=1)

# covns, after which each rank notes its peak memory and its seconds in each checkpoint.
WATCHED = """
import json, re, sys, time
from covns_islands import cli
from covns_islands.engine import launcher, loop

pauses, checkpoint = [], loop.Coordinator.write_checkpoint
def watched(*arguments):
    start = time.perf_counter()
    checkpoint(*arguments)
    pauses.append(time.perf_counter() - start)
loop.Coordinator.write_checkpoint = watched

code = cli.main()
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
with open(f"rank{launcher.launch().rank}.json", "w") as file:
    json.dump([peak, pauses], file)
sys.exit(code)
"""


class Measured(NamedTuple):
    seconds: float
    megabytes: list[float]
    pauses: list[float]
    result: ci.Result


def measure(*words: object, ranks: int | None = None) -> Measured:
    """Of a run for each seed, the one whose search time is the median."""
    runs = [_once(*words, f"--seed={seed}", ranks=ranks) for seed in range(SEEDS)]
    return sorted(runs, key=lambda run: run.result.search_seconds)[SEEDS // 2]


def _once(*words: object, ranks: int | None = None) -> Measured:
    seconds, _ = timed("-c", WATCHED, *words, "--no-auto", "-o", "out.h5", "--force", ranks=ranks)
    notes = [json.loads(Path(f"rank{rank}.json").read_text()) for rank in range(ranks or 1)]
    return Measured(seconds, [peak for peak, _ in notes], notes[0][1], ci.load("out.h5"))


def drift(graphs: int, nodes: int, mixing: float = 0.6) -> str:
    path = f"drift-{graphs}-{nodes}.csv"
    if not Path(path).exists():
        shape = f"--graphs {graphs} --nodes {nodes} --communities {nodes // 50} --mixing {mixing}"
        cli.main(["generate", "drift", "-o", path, "--seed=1", "--quiet", *shape.split()])
    return path


def tasks() -> TextTable:
    nodes, epochs = 500, 3
    floor = measure(drift(2, nodes), "--epochs", epochs, ranks=CORES).megabytes
    rows = []
    jobs = [(11, CORES), (110, CORES), (1100, CORES), (1100, 2 * CORES)]
    for count, ranks in sized(jobs, tiny=jobs[:1]):
        run = measure(drift(count, nodes), "--epochs", epochs, ranks=ranks)
        other = max(run.megabytes[1:])
        rows.append(
            [
                f"{count:,}",
                str(ranks),
                f"{1000 * run.result.search_seconds / count:.1f}",
                f"{1000 * run.seconds / count:.0f}",
                f"{sum(run.megabytes) / count:.2f}",
                f"{run.megabytes[0] - floor[0]:.0f}",
                f"{other - floor[1]:.0f}",
            ]
        )
    header = ["tasks", "ranks", "search, ms per task", "in all, ms per task", "MB per task"]
    header += ["rank 0, MB added", "another rank, MB added"]
    note = (
        f"Graphs of {nodes} nodes, {epochs} epochs. Memory is at its peak, and what is added is to "
        f"the {floor[0]:.0f} and {floor[1]:.0f} MB of a job of two tasks. The target is that time "
        "and memory per task grow by at most 1.5 times."
    )
    return TextTable("Many tasks", header, rows, [note])


def ranks() -> TextTable:
    rows = []
    jobs = [
        ("OI", ["--epochs", sized(40, tiny=1)]),
        ("11 graphs of 2,000 nodes", [drift(11, 2000), "--epochs", 30]),
    ]
    for name, words in sized(jobs, tiny=jobs[:1]):
        counts = sized([CORES, 11], tiny=[1, 1])
        few, many = (measure(*words, ranks=count).result.search_seconds for count in counts)
        rows.append([name, f"{few:.2f}", f"{many:.2f}", f"{many / few:.2f}"])
    header = ["family", f"{CORES} ranks, s", "11 ranks, s", "ratio"]
    return TextTable("Search time of the same epochs", header, rows, ["The target is at most 1.3."])


def balance() -> TextTable:
    lines = ["task,source,target,weight"]
    for nodes in np.geomspace(100, sized(10_000, tiny=200), 11).round().astype(int):
        rows = Path(drift(1, nodes, mixing=0.3)).read_text().splitlines()[1:]
        lines += [f"size{nodes},{row.partition(',')[2]}" for row in rows]
    Path("unequal.csv").write_text("\n".join(lines))
    table = []
    lengths = {"until stagnation": [], "5 s": ["--time-limit", 5]}
    for length, words in sized(lengths, tiny={"an epoch": ["--epochs=1"]}).items():
        for name, count, workers in (("ranks", CORES, 1), ("threads", None, CORES)):
            result = measure("unequal.csv", *words, "--workers", workers, ranks=count).result
            busy = result.rank_times["cpu_seconds"].sum() / result.search_seconds / CORES
            table.append(
                [f"{CORES} {name}, {length}", f"{result.search_seconds:.1f}", f"{busy:.0%}"]
            )
    note = "Busy is the demes' CPU time over that of both cores. The target is at least 80%."
    return TextTable(
        "11 graphs of 100 to 10,000 nodes", ["run", "search, s", "busy"], table, [note]
    )


def checkpoints() -> TextTable:
    rows = []
    # The second run ends just after its first checkpoint, which is the worst case.
    jobs = [(8, 25_000, "--time-limit=15"), (1100, 500, "--epochs=13")]
    for graphs, nodes, length in sized(jobs, tiny=[(2, 100, "--epochs=13")]):
        run = measure(drift(graphs, nodes), length, ranks=CORES)
        rows.append(
            [
                f"{graphs:,} graphs of {nodes:,} nodes",
                f"{run.result.search_seconds:.0f}",
                str(len(run.pauses)),
                f"{1000 * sum(run.pauses):.0f}",
                f"{sum(run.pauses) / run.result.search_seconds:.2%}",
            ]
        )
    header = ["family", "search, s", "checkpoints", "ms in all", "part of the search"]
    note = f"On {CORES} ranks, at the default interval. The target is under 2%."
    return TextTable("Checkpoints", header, rows, [note])


def main(functions: list[Callable[[], TextTable]], description: str | None) -> None:
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)} (default: all)")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _once("--epochs", 2)  # Compiles the kernels, if need be.
        for name in chosen:
            print(as_markdown(parts[name]()), flush=True)


if __name__ == "__main__":
    main([tasks, ranks, balance, checkpoints], __doc__)
