"""What migration gains, what it costs where it cannot help, and what a second core gains."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from searching import TIE, Family, curve, header, inputs, last, main, restarts, row, solve, wanted

import covns_islands as ci

SECONDS = 4.0
TITLES = ("T, s", "Q alone", "Q with migration", "Time for the same Q", "Work on migrants")


def families(arguments: argparse.Namespace) -> None:
    """T is the time of igraph's best of 10 converged runs per graph."""
    header("Family", *TITLES)
    chosen = dict(inputs(arguments, "families"))
    if wanted(arguments, "drift"):
        chosen["drift"] = ci.generate("drift", seed=1)
    for name, family in chosen.items():
        _compare(name, family, restarts(family, 0)[0], arguments.seeds)


def unrelated(arguments: argparse.Namespace) -> None:
    """Eight planted graphs, drawn independently, with the same node names."""
    header("Family", *TITLES)
    for mixing in (0.45, 0.6):
        family = {
            str(seed): last(ci.generate("drift", seed=seed, graphs=1, mixing=mixing))
            for seed in range(8)
        }
        _compare(f"unrelated, mixing {mixing}", family, SECONDS, 2 * arguments.seeds)


def one_graph(arguments: argparse.Namespace) -> None:
    """Sweeps and many islands on one graph. With no migration, these are separate runs."""
    header("Graph", *TITLES, "Q of one island")
    for name, graph in _hard_graphs(arguments).items():
        family = {name: graph}
        _compare(
            f"{name}, resolutions 0.5, 1, 2",
            family,
            SECONDS,
            arguments.seeds,
            "",
            resolution=(0.5, 1, 2),
        )
        single = [solve(family, seed, time_limit=SECONDS)[1] for seed in range(arguments.seeds)]
        _compare(
            f"{name}, 4 islands",
            family,
            SECONDS,
            arguments.seeds,
            f"{np.mean(single):.6f}",
            islands=4,
        )


def parallel(arguments: argparse.Namespace) -> None:
    """The same work on the drifting family: search time on one core, over that on two."""
    mpirun = [str(Path(sys.executable).with_name("mpirun")), "-n", "2"]
    ways = {"one thread": ([], 1), "two threads": ([], 2), "two ranks": (mpirun, 1)}
    runs = [
        [_search_seconds(launcher, workers, seed) for launcher, workers in ways.values()]
        for seed in range(arguments.seeds)
    ]
    header("On", "Search, s", "Speed-up")
    seconds = np.median(runs, axis=0)
    for name, taken in zip(ways, seconds, strict=True):
        row([name, f"{taken:.2f}", f"{seconds[0] / taken:.2f}"])


def _hard_graphs(arguments: argparse.Namespace) -> Family:
    graphs = {
        name: last(family)
        for folder in ("undirected", "directed")
        for name, family in inputs(arguments, folder)
        if name in ("hep-th", "p2p-Gnutella08")
    }
    return {**graphs, "drift": last(ci.generate("drift", seed=1))}


def _compare(
    name: str, family: Family, seconds: float, seeds: int, *more: str, **settings: object
) -> None:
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
    row([name, *figures.split(), *more])


def _share(results: Sequence[ci.Result]) -> float:
    """A task's history gives the work of one of its islands, which all have about the same."""
    migrants = sum(result.migrations["work"].sum() for result in results)
    work = sum(
        task.history["work"][-1] * result.settings["islands"] / len(result)
        for result in results
        for task in result.tasks
    )
    return migrants / work


def _search_seconds(launcher: list[str], workers: int, seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        flags = f"--scenario drift --epochs 60 --seed {seed} --workers {workers} --json --quiet"
        command = [*launcher, sys.executable, "-m", "covns_islands", *flags.split()]
        printed = subprocess.check_output([*command, "-o", Path(folder, "result.h5")])
    return json.loads(printed)["search_seconds"]


if __name__ == "__main__":
    main(
        __doc__,
        {
            "families": families,
            "unrelated": unrelated,
            "one-graph": one_graph,
            "parallel": parallel,
        },
    )
