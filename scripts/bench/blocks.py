"""A coupled family that grows by `--extend`, or spreads over ranks and threads in blocks.

    python scripts/bench/blocks.py DATA [extend length by-size threads quality ranks scaling]

Unless stated, the planted families have 10 communities, 4 arcs a node, mixing 0.6 and 5% of nodes
moving at each step, and W = 2.
"""

import argparse
import re
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from jobs import timed
from searching import Family, header, main, row, solve, wanted
from sizes import sized

import covns_islands as ci

FAST = {"coupling": 2, "effort": "fast"}
# The command line, and then its rank, peak memory and CPU time. One write keeps the lines whole.
MEASURED = """
import os, sys, time
from covns_islands import cli
from covns_islands.engine.launcher import launch
status = cli.main(sys.argv[1:])
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
os.write(1, f"rank {launch().rank} peak {peak} cpu {time.process_time()}\\n".encode())
sys.exit(status)
"""


def planted(graphs: int, nodes: int, seed: int = 1, **changes: float) -> Family:
    shape = {
        "communities": sized(10, tiny=3),
        "degree": 4,
        "mixing": 0.6,
        "change": 0.05,
        "skew": 0,
    }
    return ci.generate(
        "evolve", seed=seed, graphs=graphs, nodes=sized(nodes, tiny=60), **shape | changes
    )


def mean_ami(result: ci.Result) -> float:
    return float(np.mean([task.ami for task in result.tasks]))


def part(family: Family, start: int, stop: int) -> Family:
    return dict(list(family.items())[start:stop])


def job(*words: object, ranks: int | None = None) -> tuple[float, np.ndarray, np.ndarray]:
    """The wall seconds of a command on one thread a rank, and each rank's peak MB and CPU time."""
    seconds, printed = timed(
        "-c", MEASURED, *words, "--workers=1", "--quiet", "--force", ranks=ranks
    )
    by_rank = sorted(re.findall(r"rank (\d+) peak (\d+) cpu (\S+)", printed))
    _, kilobytes, cpu_seconds = np.array(by_rank, float).T
    return seconds, kilobytes * 1024 / 1e6, cpu_seconds


def written(family: Family, folder: Path) -> Path:
    """A folder with a CSV file for each graph, whose nodes have names."""
    folder.mkdir()
    for at, graph in enumerate(family.values()):
        arcs = map(
            "node{},node{}\n".format, *(ends.tolist() for ends in graph.to_scipy().nonzero())
        )
        (folder / f"{at:04}.csv").write_text("".join(["source,target\n", *arcs]))
    return folder


def extend(arguments: argparse.Namespace) -> None:
    """16 graphs, added one at a time."""
    header("Effort", "AMI, one search of all", "`--revise 0`", "`--revise 3`")
    family = planted(sized(16, tiny=3), 1000)
    for effort in ("fast", "normal"):
        scores = []
        for seed in range(arguments.seeds):
            given = {"coupling": 2, "effort": effort, "seed": seed, "workers": 1}
            results = [ci.solve(family, **given)]
            for revise in (0, 3):
                results.append(ci.solve(part(family, 0, 1), **given))
                for at in range(1, len(family)):
                    new = part(family, at, at + 1)
                    results[-1] = ci.solve(new, extend=results[-1], revise=revise, workers=1)
            scores.append(list(map(mean_ami, results)))
        row([effort, *(f"{ami:.3f}" for ami in np.mean(scores, axis=0))])


def length(arguments: argparse.Namespace) -> None:
    """One more graph of 1,000 nodes, with `--revise 3`, from a stored result to a stored result."""
    header("Graphs before", "Search, ms", "Whole call, s")
    for count in sized((10, 1000), tiny=(4, 8)):
        family, seconds = planted(count + 1, 1000), []
        with tempfile.TemporaryDirectory() as folder:
            ci.solve(part(family, 0, count), seed=1, **FAST).save(old := Path(folder, "old.h5"))
            for run in range(arguments.seeds + 1):
                began, new = time.perf_counter(), part(family, count, count + 1)
                result = ci.solve(new, extend=old, revise=3, workers=1)
                result.save(Path(folder, f"{run}.h5"))
                seconds.append((result.search_seconds, time.perf_counter() - began))
        search, whole = np.median(seconds[1:], axis=0)  # The first run loads the kernels.
        row([f"{count:,}", f"{1000 * search:.1f}", f"{whole:.2f}"])


def by_size(arguments: argparse.Namespace) -> None:
    """64 graphs of 8,000 nodes, drawn afresh for each seed: with no flag, against `blocks=1`."""
    header("Family", "Blocks, by seed", "AMI, whole", "Change", "Joint quality", "CPU")
    cases = {
        "Mixing 0.3": {"mixing": 0.3},
        "Mixing 0.5": {"mixing": 0.5},
        "Mixing 0.5, moving 0.2": {"mixing": 0.5, "change": 0.2},
        "Mixing 0.5, skew 0.5, 3 merges and splits": {
            "mixing": 0.5,
            "skew": 0.5,
            "merges": 3,
            "splits": 3,
        },
        "Mixing 0.4, skew 0.7, 40 communities": {"mixing": 0.4, "skew": 0.7, "communities": 40},
        "Mixing 0.6": {},
        "Mixing 0.7": {"mixing": 0.7},
        "Mixing 0.3, 300 communities": {"mixing": 0.3, "communities": 300},
    }
    for name, shape in list(cases.items())[: sized(None, tiny=1)]:
        blocks, figures = [], []
        for seed in range(arguments.seeds):
            family = planted(sized(64, tiny=4), 8000, 10 + seed, **shape)
            runs = [solve(family, seed, blocks=count, **FAST) for count in (1, None)]
            blocks.append(str(runs[1][2].settings["blocks"] or 1))
            figures.append(
                [(mean_ami(result), result.joint_quality, cpu) for cpu, _, result in runs]
            )
        (ami, joint, cpu), cut = np.mean(figures, axis=0)
        changes = f"{cut[0] - ami:+.4f}", f"{cut[1] / joint - 1:+.3%}", f"{cut[2] / cpu:.2f}x"
        row([name, ", ".join(blocks), f"{ami:.3f}", *changes])


def threads(arguments: argparse.Namespace) -> None:
    """Wall seconds of `solve` on 64 graphs of 25,000 nodes at mixing 0.5."""
    header("Whole, 1 thread", "2 threads", "With no flag, 1 thread", "2 threads")
    family, seconds = planted(sized(64, tiny=4), 25_000, mixing=0.5), []
    for seed, blocks, workers in product(range(arguments.seeds), (1, None), (1, 2)):
        began = time.perf_counter()
        ci.solve(family, seed=seed, blocks=blocks, workers=workers, **FAST)
        seconds.append(time.perf_counter() - began)
    row(f"{median:.2f}" for median in np.median(np.reshape(seconds, (-1, 4)), axis=0))


def quality(arguments: argparse.Namespace) -> None:
    """Blocks that are asked for."""
    header("Family", "Blocks", "Effort", "Joint quality over the whole search's, by seed", "CPU")
    cases = {"64 planted graphs": (lambda: planted(sized(64, tiny=16), 25_000), 8, 2)}
    if (travian := arguments.data / "labelled/travian-messages/edges.csv.gz").exists():
        cases["travian-messages"] = (lambda: ci.read(travian), 4, 6)
    for name, (make, blocks, coupling) in cases.items():
        family = make()
        for effort in ("fast", "normal"):
            if not wanted(arguments, f"{name} {effort}"):
                continue
            gains, seconds = [], np.zeros(2)
            for seed in range(arguments.seeds):
                given = {"coupling": coupling, "effort": effort}
                runs = [solve(family, seed, blocks=count, **given) for count in (1, blocks)]
                gains.append(f"{runs[1][2].joint_quality / runs[0][2].joint_quality - 1:+.3%}")
                seconds += [run[0] for run in runs]
            row([name, blocks, effort, ", ".join(gains), f"{seconds[1] / seconds[0]:.2f}x"])


def ranks(arguments: argparse.Namespace) -> None:
    """Whole commands on 64 files of 25,000 nodes at mixing 0.5. "Other" is the largest."""
    header("Run", "Ranks", "Wall, s", "CPU s: rank 0", "Other", "Peak MB: rank 0", "Other")
    runs = {"apart": ["--effort=fast"], "coupled": ["--effort=fast", "--coupling=2"], "default": []}
    with tempfile.TemporaryDirectory() as folder:
        files = written(planted(sized(64, tiny=4), 25_000, mixing=0.5), Path(folder, "graphs"))
        for name, count in sized(product(runs, (None, 4, 8)), tiny=[("coupled", 2)]):
            if wanted(arguments, name):
                words = files, *runs[name], "--seed=1", "-o", Path(folder, "out.h5")
                seconds, peaks, cpu = job(*words, ranks=count)
                times = (f"{value:.1f}" for value in (seconds, cpu[0], cpu[1:].max(initial=0)))
                row(
                    [
                        name,
                        count or 1,
                        *times,
                        f"{peaks[0]:,.0f}",
                        f"{peaks[1:].max(initial=0):,.0f}",
                    ]
                )


def scaling(arguments: argparse.Namespace) -> None:
    """8 graphs of 2,500 nodes in each block, all on one thread, at the effort `fast`."""
    header("Blocks", "Search, ms a block", "Whole command, ms a block", "Peak, MB a block")
    with tempfile.TemporaryDirectory() as folder:
        words = ("--coupling=2", "--effort=fast", "-o", output := Path(folder, "out.h5"))
        # What a command costs before it has any work is taken off.
        least = written(planted(4, 60), Path(folder, "least"))
        seconds, (peak,), _ = job(least, *words, "--blocks=2")
        idle = (ci.load(output).search_seconds, seconds, peak)
        for blocks in sized((8, 64), tiny=(2,)):
            files, figures = written(planted(8 * blocks, 2500), Path(folder, str(blocks))), []
            for seed in range(arguments.seeds):
                seconds, (peak,), _ = job(files, *words, f"--blocks={blocks}", f"--seed={seed}")
                figures.append((ci.load(output).search_seconds, seconds, peak))
            search, whole, peak = (np.median(figures, axis=0) - idle) / blocks
            row([blocks, f"{1000 * search:.0f}", f"{1000 * whole:.0f}", f"{peak:.1f}"])


if __name__ == "__main__":
    parts = extend, length, by_size, threads, quality, ranks, scaling
    main(__doc__, {part.__name__.replace("_", "-"): part for part in parts})
