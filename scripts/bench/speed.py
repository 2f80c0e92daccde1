"""Effort "fast" against igraph's Leiden, scikit-network and NetworKit, up to 10M arcs."""

import argparse
import gc
import multiprocessing
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import peers
from searching import header, inputs, last, main, measure, peak_megabytes, row, solve, wanted
from sizes import sized

import covns_islands as ci

LEAST_ARCS = sized(10_000, tiny=0)


def fast(arguments: argparse.Namespace) -> None:
    """A cell has the peer's time over ours, and our Q less the peer's."""
    names = ("igraph Leiden", "scikit-network Louvain", "NetworKit PLM")
    header("Graph", "Arcs", "ms", "Q", *names)
    leads = defaultdict(list)
    for name, graph in _graphs(arguments):
        solvers = [
            peers.ours(graph, effort="fast"),
            peers.igraph_leiden(graph, 2),
            peers.scikit_network(graph),
            *([] if graph.directed else [peers.networkit_plm(graph)]),
        ]
        solvers[0](0)  # Loads the kernels for a graph of this size.
        gc.collect()  # After the peers' imports, a full collection takes longer than many runs.
        seeds = range(3 * arguments.seeds)
        runs = [[measure(graph, solver, seed) for solver in solvers] for seed in seeds]
        (seconds, value), *others = np.mean(runs, axis=0)
        cells = dict.fromkeys(names, "")
        for peer, (their_seconds, their_value) in zip(names, others, strict=False):
            leads[peer].append((np.log(their_seconds / seconds), value - their_value))
            cells[peer] = _lead(*leads[peer][-1])
        row([name, f"{graph.arcs:,}", f"{seconds * 1e3:.1f}", f"{value:.4f}", *cells.values()])
    means = (_lead(*np.mean(leads[peer], axis=0)) if leads[peer] else "" for peer in names)
    row(["**mean** (geometric for time)", "", "", "", *means])


def large(arguments: argparse.Namespace) -> None:
    """Planted graphs of 10 arcs a node and 1,000 nodes a community, in random order."""
    header("Mixing", "Arcs", "s", "ns per arc", "Q", "Peak MB", "igraph Leiden")
    for mixing in sized([0.3, 0.6], tiny=[0.3]):
        for nodes in sized([100_000, 1_000_000], tiny=[2000]):
            # Memory is that of a whole process that makes the graph and solves it.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                megabytes = pool.apply(_peak_megabytes, (nodes, mixing))
            graph = _planted(nodes, mixing)
            ours = peers.ours(graph, effort="fast")
            runs = [measure(graph, ours, seed) for seed in range(arguments.seeds)]
            seconds, value = np.mean(runs, axis=0)
            their_seconds, their_value = measure(graph, peers.igraph_leiden(graph, 2), 0)
            figures = f"{seconds:.2f} {seconds / graph.arcs * 1e9:.0f} {value:.4f} {megabytes:.0f}"
            lead = _lead(np.log(their_seconds / seconds), value - their_value)
            row([mixing, f"{graph.arcs:,}", *figures.split(), lead])


def limits(arguments: argparse.Namespace) -> None:
    """The worst overshoot of 12 time limits, over the larger of 10% and one fast run."""
    header("Graph", "One fast run, s", "Overshoot of the search", "of the whole call")
    graphs = {name: graph for name, graph in _graphs(arguments) if graph.arcs > 100_000}
    graphs["planted"] = _planted(sized(100_000, tiny=2000), 0.6)
    for name, graph in graphs.items():
        quick = peers.ours(graph, effort="fast")
        descent = np.median([measure(graph, quick, seed)[0] for seed in range(5)])
        overshoots = []
        for seed, limit in enumerate(descent * np.geomspace(2, 30, 12)):
            seconds, _, result = solve({name: graph}, seed, time_limit=limit)
            beyond = np.array([result.search_seconds, seconds]) - limit
            overshoots.append(beyond / max(limit / 10, descent))
        row([name, f"{descent:.3f}", *(f"{worst:.2f}" for worst in np.max(overshoots, axis=0))])


def _graphs(arguments: argparse.Namespace) -> Iterator[tuple[str, ci.Graph]]:
    """Every single graph that is large enough, and the last graph of each family."""
    for folder in ("undirected", "directed", "families"):
        for name, family in inputs(arguments, folder):
            if last(family).arcs >= LEAST_ARCS:
                yield name, last(family)
    if wanted(arguments, "drift"):
        yield "drift", last(ci.generate("drift", seed=1))


def _planted(nodes: int, mixing: float) -> ci.Graph:
    shape = {"graphs": 1, "nodes": nodes, "communities": nodes // 1000, "degree": 10}
    return last(ci.generate("drift", seed=1, mixing=mixing, **shape))


def _peak_megabytes(nodes: int, mixing: float) -> float:
    ci.solve(_planted(nodes, mixing), effort="fast", seed=0, workers=1)
    return peak_megabytes()


def _lead(log_ratio: float, gain: float) -> str:
    return f"{np.exp(log_ratio):.1f}x, {gain:+.4f}"


if __name__ == "__main__":
    main(__doc__, {"fast": fast, "large": large, "limits": limits})
