"""What migration gains, what it costs where it cannot help, and what a second core gains."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from searching import (
    TIE,
    Family,
    curve,
    hard_graphs,
    header,
    inputs,
    last,
    main,
    restarts,
    row,
    solve,
)
from sizes import sized

import covns_islands as ci

SECONDS = sized(4.0, tiny=0.05)
NODES = sized(5000, tiny=200)
TITLES = ("T, s", "Q alone", "Q with migration", "Time for the same Q", "Work on migrants")


def families(arguments: argparse.Namespace) -> None:
    """T is the time of igraph's best of 10 converged runs per graph."""
    header("Family", *TITLES)
    for name, family in inputs(arguments, "families"):
        _compare(name, family, restarts(family, 0)[0], arguments.seeds)


def drift(arguments: argparse.Namespace) -> None:
    """The generated family whose arcs change gradually."""
    header("Family", *TITLES)
    _compare("drift", ci.generate("drift", seed=1, nodes=NODES), SECONDS, arguments.seeds)


def unrelated(arguments: argparse.Namespace) -> None:
    """Eight planted graphs, drawn independently, with the same node names."""
    header("Family", *TITLES)
    for mixing in (0.45, 0.6):
        family = {
            str(seed): last(ci.generate("drift", seed=seed, graphs=1, nodes=NODES, mixing=mixing))
            for seed in range(8)
        }
        _compare(f"unrelated, mixing {mixing}", family, SECONDS, 2 * arguments.seeds)


def one_graph(arguments: argparse.Namespace) -> None:
    """A resolution sweep. With no migration, its tasks are separate runs."""
    header("Graph", *TITLES)
    for name, graph in hard_graphs(arguments).items():
        title = f"{name}, resolutions 0.5, 1, 2"
        _compare(title, {name: graph}, SECONDS, arguments.seeds, resolution=(0.5, 1, 2))


def parallel(arguments: argparse.Namespace) -> None:
    """The same work on the drifting family: search time on one core, over that on two.

    Two separate jobs, started together, show the most that this machine's second core can give.
    "Busy" is the demes' CPU time over that of both cores, which noise hardly moves.
    """
    mpirun = [str(Path(sys.executable).with_name("mpirun")), "-n", "2"]
    ways = [([], 1, 1), ([], 2, 1), (mpirun, 1, 1), ([], 1, 2)]
    titles = "Speed-up of two threads", "of two ranks", "of two separate jobs", "Ranks busy"
    header("Length", "One thread, s", *titles)
    for length in sized(["--epochs 20", "--epochs 60", ""], tiny=["--epochs 1"]):
        runs = [
            [_search_seconds(*way, f"{length} --seed {seed}") for way in ways]
            for seed in range(arguments.seeds)
        ]
        walls, cpus = np.mean(runs, axis=0).T
        gains = (f"{walls[0] / wall:.2f}" for wall in walls[1:])
        busy = cpus[2] / walls[2] / 2
        row([length or "until stagnation", f"{walls[0]:.1f}", *gains, f"{busy:.0%}"])


def _compare(name: str, family: Family, seconds: float, seeds: int, **settings: object) -> None:
    """When each first has the mean Q that both reach, as migration's time over the other's."""
    runs = [
        [
            solve(family, seed, time_limit=seconds, migration=migration, **settings)[2]
            for migration in ("none", "adaptive")
        ]
        for seed in range(seeds)
    ]
    times = np.geomspace(seconds / 1000, seconds, 1000)
    apart, together = zip(*runs, strict=True)
    alone, joined = curve(apart, times), curve(together, times)
    goal = min(alone[-1], joined[-1]) - TIE
    ratio = times[np.argmax(joined >= goal)] / times[np.argmax(alone >= goal)]
    figures = f"{seconds:.1f} {alone[-1]:.6f} {joined[-1]:.6f} {ratio:.2f} {_share(together):.0%}"
    row([name, *figures.split()])


def _share(results: Sequence[ci.Result]) -> float:
    """A task's history gives the work of one of its islands, which all have about the same."""
    migrants = sum(result.migrations["work"].sum() for result in results)
    work = sum(
        task.history["work"][-1] * result.settings["islands"] / len(result)
        for result in results
        for task in result.tasks
    )
    return migrants / work


def _search_seconds(launcher: list[str], workers: int, jobs: int, options: str) -> np.ndarray:
    """The wall and CPU seconds of search per job finished."""
    flags = f"--scenario drift {options} --workers {workers} --quiet"
    command = [*launcher, sys.executable, "-m", "covns_islands", *flags.split(), "-o"]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(jobs) as pool:
        paths = [f"{folder}/{job}.h5" for job in range(jobs)]
        list(pool.map(subprocess.check_output, [[*command, path] for path in paths]))
        seconds = [
            (result.search_seconds / jobs, result.rank_times["cpu_seconds"].sum())
            for result in map(ci.load, paths)
        ]
    return np.mean(seconds, axis=0)


if __name__ == "__main__":
    main(
        __doc__,
        {
            "families": families,
            "drift": drift,
            "unrelated": unrelated,
            "one-graph": one_graph,
            "parallel": parallel,
        },
    )
