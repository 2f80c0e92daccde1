"""What matters on a cluster: rank 0's memory, stopping, and very many ranks.

    python scripts/bench/cluster.py [family] [stopping] [wide]

`wide` starts 64 ranks, which need about 12 GB. Memory is read from /proc, so this needs Linux.
"""

import json
from pathlib import Path

import numpy as np
from jobs import timed
from scale import TextTable, drift, main, measure
from sizes import sized

from covns_islands import cli

# covns, which gets SIGTERM so many seconds into its search, and prints how long saving then took
# to start, and the longest step.
STOPPING = """
import json, os, sys, threading, time
from covns_islands import cli
from covns_islands.engine import island, loop

marks, steps, delay = [], [], float(sys.argv.pop())
def before(owner, name, action):
    original = getattr(owner, name)
    setattr(owner, name, lambda *given: (action(), original(*given))[1])
def stop():
    marks.append(time.perf_counter())
    os.kill(os.getpid(), 15)
def step(*given, step=island.Island.step):
    start = time.perf_counter()
    step(*given)
    steps.append(time.perf_counter() - start)

island.Island.step = step
timer = threading.Timer(delay, stop)
before(loop.Coordinator, "plans", lambda: timer.ident or timer.start())
before(loop.Coordinator, "write_checkpoint", lambda: marks.append(time.perf_counter()))
assert cli.main() == 3
print(json.dumps([marks[1] - marks[0], max(steps)]))
"""


def folder_of(graphs: int, nodes: int, degree: int) -> str:
    folder = Path(f"{graphs}-{nodes}-{degree}")
    if not folder.exists():
        folder.mkdir()
        shape = f"--graphs 1 --nodes {nodes} --communities {nodes // 50} --degree {degree} --quiet"
        for seed in range(graphs):
            cli.main(f"generate drift -o one.csv --force --seed {seed} {shape}".split())
            text = Path("one.csv").read_bytes().replace(b"drift_1,", b"").replace(b"task,", b"", 1)
            (folder / f"{seed:03}.csv").write_bytes(text)
    return str(folder)


def family() -> TextTable:
    graphs, nodes, degree, ranks = sized((64, 50_000, 10, 8), tiny=(2, 100, 5, 2))
    words = [folder_of(graphs, nodes, degree), "--epochs=2", "--checkpoint-interval=0.001"]
    first, *others = measure(*words, ranks=ranks).megabytes
    row = [f"{graphs} files of {nodes * degree:,} arcs", str(ranks), f"{first:.0f}"]
    row += [f"{max(others):.0f}", f"{first / max(others):.2f}"]
    header = ["family", "ranks", "rank 0, MB", "largest other, MB", "ratio"]
    return TextTable("Peak memory, with a checkpoint", header, [row])


def stopping() -> TextTable:
    rows, nodes = [], sized(50_000, tiny=5000)
    jobs = [
        ("60 islands", 1, ["--islands=60", "--epochs=99"], 3),
        ("fast", 16, ["--effort=fast"], 0.3),
    ]
    for name, graphs, words, delay in sized(jobs, tiny=[("2 islands", 2, ["--epochs=999"], 0.1)]):
        run = [
            folder_of(graphs, nodes, 10),
            *words,
            "--no-auto",
            "-o",
            "stopped.h5",
            "--force",
            delay,
        ]
        waited, step = json.loads(timed("-c", STOPPING, *run)[1].splitlines()[-1])
        rows.append([name, f"{waited:.2f}", f"{step:.2f}"])
    header = ["run", "from signal to saving, s", "longest step, s"]
    return TextTable(f"SIGTERM, on graphs of {10 * nodes:,} arcs", header, rows)


def wide() -> TextTable:
    ranks, epochs = sized((64, 20), tiny=(2, 1))
    words = [drift(ranks, 1000), "--epochs", epochs]
    alone, spread = (measure(*words, ranks=count).result for count in (None, ranks))
    same = alone.migrations.tolist() == spread.migrations.tolist() and all(
        np.array_equal(task.labels, spread[task.name].labels) for task in alone.tasks
    )
    row = [str(ranks), f"{len(spread.migrations):,}", "yes" if same else "NO"]
    row += [f"{spread.search_seconds:.1f}", f"{alone.search_seconds:.1f}"]
    header = ["ranks", "migrants", "same labels as threads", "search, s", "on threads, s"]
    return TextTable(f"A rank for each graph of 1,000 nodes, {epochs} epochs", header, [row])


if __name__ == "__main__":
    main([family, stopping, wide], __doc__)
