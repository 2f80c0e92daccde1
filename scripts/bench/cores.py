"""What more cores give on one graph: threads against the parallel peers, and islands."""

import argparse
import multiprocessing
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import peers
from earlier import solver_of
from scipy.spatial import KDTree
from searching import hard_graphs, header, inputs, last, main, peak_megabytes, row, wanted
from sizes import sized

import covns_islands as ci
from covns_islands.base.threads import ThreadPool

NODES = sized(300_000, tiny=2000)
# VieClus's best of five runs of about an hour each, from the ClusterBenchmark survey's data.
REFERENCE = {
    "PGPgiantcompo": 0.886853,
    "power": 0.940977,
    "hep-th": 0.858227,
    "astro-ph": 0.746278,
    "cond-mat-2005": 0.749905,
}


def threads(arguments: argparse.Namespace) -> None:
    """Wall seconds of the whole call, building the network included.

    The serial share is the CPU time that the calling thread spends outside work that it shares,
    over that of a run on one thread. Two separate runs at once show what a second core can give.
    """
    titles = "One thread, s", "Speed-up of two", "of two separate runs", "Serial share"
    header("Problem", "Arcs", *titles, "One thread over the earlier")
    shape = {"nodes": NODES // 12, "communities": NODES // 12_000 + 2, "mixing": 0.4}
    family, large = list(ci.generate("evolve", seed=1, **shape).values()), _large_graphs()
    fast = {"effort": "fast"}
    problems = {
        **{f"{name}, fast": ([graph], fast) for name, graph in large.items()},
        "directed, fast": ([_directed(NODES)], fast),
        "12 graphs, W = 1, fast": (family, {"coupling": 1, **fast}),
        "neighbours, default": ([large["neighbours"]], {}),
        "12 graphs, default": (family, {}),
    }
    for name, (graphs, settings) in problems.items():
        if not wanted(arguments, name):
            continue
        run = partial(_seconds, graphs, **settings)
        with solver_of(arguments.earlier, graphs, settings) as earlier:
            run(0, 2)
            runs = [
                (
                    run(seed, 1),
                    *_with_serial_seconds(run, seed),
                    _twice_at_once(run, seed),
                    earlier(seed).wall,
                )
                for seed in range(arguments.seeds)
            ]
        one, two, serial, both, before = np.median(runs, axis=0)
        figures = f"{one:.2f} {one / two:.2f} {2 * one / both:.2f} {serial / one:.0%}".split()
        arcs = f"{sum(graph.arcs for graph in graphs):,}"
        row([name, arcs, *figures, f"{one / before:.2f}" if before else ""])


def rivals(arguments: argparse.Namespace) -> None:
    """Wall seconds and Q, all on two threads. The Leidens run two iterations."""
    header("Graph", "fast", "libreville", "piaso", "PLM", "Fastest peer over ours")
    for name, graph in _large_graphs().items():
        solvers = [
            lambda seed, graph=graph: (
                ci.solve(graph, seed=seed, workers=2, effort="fast")[0].labels
            ),
            peers.libreville(graph, threads=2),
            peers.piaso(graph, threads=2),
            peers.networkit_plm(graph, threads=2),
        ]
        solvers[0](0)
        runs = np.zeros((arguments.seeds, len(solvers), 2))
        for seed, at in np.ndindex(runs.shape[:2]):
            seconds, labels = _timed(solvers[at], seed)
            runs[seed, at] = seconds, ci.modularity(graph, np.asarray(labels))
        means = runs.mean(axis=0)
        cells = (f"{seconds:.2f} s, {value:.4f}" for seconds, value in means)
        row([name, *cells, f"{means[1:, 0].min() / means[0, 0]:.1f}"])


def islands(arguments: argparse.Namespace) -> None:
    """Mean Q after the same epochs, with migration and, in brackets, without.

    Few islands vary most and cost least, so below 16 they get four times the seeds.
    """
    counts, epochs = sized([4, 16, 64], tiny=[2]), sized(30, tiny=1)
    header("Graph", "1 island", *counts)
    for name, graph in hard_graphs(arguments).items():

        def mean(islands: int, graph: ci.Graph = graph, **settings: object) -> str:
            seeds = range(arguments.seeds * (4 if islands < 16 else 1))
            runs = [
                ci.solve(graph, auto=False, seed=seed, epochs=epochs, islands=islands, **settings)
                for seed in seeds
            ]
            return f"{np.mean([result[0].modularity for result in runs]):.6f}"

        cells = (f"{mean(islands=n)} ({mean(islands=n, migration='none')})" for n in counts)
        row([name, mean(islands=1), *cells])


def reference(arguments: argparse.Namespace) -> None:
    """Two islands on two threads."""
    header("Graph", "VieClus in an hour", "Our median in 60 s", "Each seed's margin, in millionths")
    for name, family in inputs(arguments, "undirected"):
        if name in REFERENCE:
            settings = {"time_limit": sized(60, tiny=0.1), "islands": 2, "workers": 2}
            runs = [
                ci.solve(family, auto=False, seed=seed, **settings)
                for seed in range(arguments.seeds)
            ]
            values = np.round([result[0].modularity for result in runs], 6)
            leads = ", ".join(f"{round((value - REFERENCE[name]) * 1e6):+}" for value in values)
            row([name, f"{REFERENCE[name]:.6f}", f"{np.median(values):.6f}", leads])


def size(arguments: argparse.Namespace) -> None:
    """`fast` on two threads. Memory is the peak of a process that makes the graph and solves it."""
    header("Arcs", "s", "ns per arc", "Q", "Peak GB")
    for nodes in sized([10**6, 10**7], tiny=[2000]):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            arcs, seconds, value, megabytes = pool.apply(_sized_run, (nodes, arguments.seeds))
        figures = f"{seconds:.1f} {seconds / arcs * 1e9:.0f} {value:.4f} {megabytes / 1e3:.1f}"
        row([f"{arcs:,}", *figures.split()])


def _sized_run(nodes: int, seeds: int) -> tuple[float, ...]:
    graph = _directed(nodes)
    _seconds([_directed(min(nodes, 60_000))], 0, effort="fast")
    runs = []
    for seed in range(seeds):
        seconds, result = _timed(ci.solve, graph, seed=seed, workers=2, effort="fast")
        runs.append((seconds, result[0].modularity))
    return graph.arcs, *np.mean(runs, axis=0), peak_megabytes()


def _seconds(graphs: list[ci.Graph], seed: int, workers: int = 1, **settings: object) -> float:
    return _timed(ci.solve, graphs, seed=seed, workers=workers, **settings)[0]


def _with_serial_seconds(run: Callable[[int, int], float], seed: int) -> tuple[float, float]:
    """The wall seconds on two threads, and this thread's CPU seconds outside shared work."""
    caller, pool_map, shared = threading.current_thread(), ThreadPool.map, []

    def timed_map(pool: ThreadPool, function: Callable, *arguments: Iterable) -> list:
        columns = [list(column) for column in arguments]
        if threading.current_thread() is not caller or len(columns[0]) < 2 or pool.size < 2:
            return pool_map(pool, function, *columns)
        began, counted = time.thread_time(), len(shared)
        values = pool_map(pool, function, *columns)
        shared[counted:] = [time.thread_time() - began]  # It includes the calls within it.
        return values

    with mock.patch.object(ThreadPool, "map", timed_map):
        began = time.thread_time()
        return run(seed, 2), time.thread_time() - began - sum(shared)


def _twice_at_once(run: Callable[[int], float], seed: int) -> float:
    with ThreadPoolExecutor(2) as pool:
        return np.mean(list(pool.map(run, [seed, seed])))


def _timed(function, *arguments, **keywords):
    start = time.perf_counter()
    value = function(*arguments, **keywords)
    return time.perf_counter() - start, value


def _directed(nodes: int) -> ci.Graph:
    shape = {"graphs": 1, "nodes": nodes, "communities": nodes // 1000 + 1, "degree": 10}
    return last(ci.generate("drift", seed=1, mixing=0.3, **shape))


def _large_graphs() -> dict[str, ci.Graph]:
    """Undirected: the 12 nearest neighbours in 40 Gaussian clusters, and communities of 1,000."""
    random = np.random.default_rng(1)
    points = 4 * random.normal(size=(40, 5))[random.integers(40, size=NODES)]
    points += random.normal(size=points.shape)
    ends = {
        "neighbours": (
            np.arange(NODES).repeat(12),
            KDTree(points).query(points, 13)[1][:, 1:].ravel(),
        )
    }
    for mixing in (0.3, 0.6):
        shape = {"graphs": 1, "nodes": NODES, "communities": NODES // 1000, "degree": 8}
        ends[f"mixing {mixing}"] = (
            last(ci.generate("drift", seed=1, mixing=mixing, **shape)).to_scipy().tocoo().coords
        )
    edges = {
        name: np.unique(np.sort(np.array(pair, np.int64), axis=0).T @ [NODES, 1])
        for name, pair in ends.items()
    }
    return {
        name: ci.Graph(range(NODES), *np.divmod(keys, NODES), directed=False)
        for name, keys in edges.items()
    }


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in (threads, rivals, islands, reference, size)})
