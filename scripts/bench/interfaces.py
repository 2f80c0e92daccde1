"""All that follows a search, as its input grows; the report; and `annotate` and the backend."""

import argparse
import multiprocessing
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
from jobs import COVNS, timed
from scipy import sparse
from scipy.spatial import KDTree
from searching import header, inputs, last, main, measure, peak_megabytes, row, wanted
from sizes import sized

import covns_islands as ci
from covns_islands import cli
from covns_islands.results import figures
from covns_islands.results.tables import TABLES

# Graphs and nodes of a family, and of two that are ten times as large.
SHAPES = sized([(12, 3000), (12, 30_000), (120, 3000)], tiny=[(2, 100)])
COMMANDS = {
    **{f"export {end}": f"export r.h5 -o x{end}" for end in (".csv", ".csv.gz", ".parquet")},
    **{f"export {end}": f"export r.h5 -o x{end}" for end in (".graphml", ".gexf")},
    "export .pdf": "export r.h5 -o x.pdf --figure alluvial",
    "report": "report r.h5 -o x.html",
    "score": "score arcs.csv known.csv",
    "--extend": "next.csv --extend r.h5 -o x.h5 --workers 1",
}
CALLS: dict[str, Callable[[ci.Result], object]] = {
    "load": lambda result: ci.load("r.h5"),
    "save": lambda result: result.save("x.h5", overwrite=True),
    "summary": ci.Result.summary,
    **{f"table {name}": partial(ci.Result.table, name=name) for name in TABLES},
    **{
        f"figure {name}": lambda result, name=name: getattr(figures, name)(result).savefig("x.pdf")
        for name in figures.__all__
    },
    "compare": lambda result: [ci.compare(result[0], task) for task in result.tasks],
    "modularity": lambda result: ci.modularity(
        {task.name: task.graph for task in result.tasks}, result, coupling=1
    ),
    "extend": lambda result: ci.solve("next.csv", extend=result, workers=1),
}


def features(arguments: argparse.Namespace) -> None:
    """CPU seconds and peak memory of each call and command, each in a new process."""
    header(
        "Call or command",
        "CPU s",
        "MB",
        *(f"{by} x 10: {what}" for by in ("nodes", "graphs") for what in ("time", "memory")),
    )
    with tempfile.TemporaryDirectory() as top:
        folders = [
            _solved(Path(top, str(at)), *shape) for at, shape in enumerate([(2, 100), *SHAPES])
        ]
        context = multiprocessing.get_context("spawn")
        for name in sized([*CALLS, *COMMANDS], tiny=["table moves", "score"]):
            if wanted(arguments, name):
                with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
                    costs = np.array([*pool.map(partial(_cost, name, folders[0]), folders[1:])])
                ratios = (costs[1:] / costs[0]).ravel()
                row(
                    [
                        name,
                        f"{costs[0, 0]:.3f}",
                        f"{costs[0, 1]:.0f}",
                        *(f"{x:.1f}" for x in ratios),
                    ]
                )


def _solved(folder: Path, graphs: int, nodes: int) -> Path:
    """A folder with a family's table, its known labels, its result, and one more graph."""
    folder.mkdir()
    shape = f"--graphs {graphs + 1} --nodes {nodes} --communities {nodes // 50} --mixing 0.2"
    arcs, known = folder / "arcs.csv", folder / "known.csv"
    timed(*COVNS, "generate", "evolve", *shape.split(), "--seed=1", "-o", arcs, "--planted", known)
    titles, *lines = arcs.read_text().splitlines(keepends=True)
    end = next(at for at, line in enumerate(lines) if line.startswith(f"evolve_{graphs + 1},"))
    arcs.write_text("".join([titles, *lines[:end]]))
    (folder / "next.csv").write_text("".join([titles, *lines[end:]]))
    timed(*COVNS, arcs, "--coupling=1", "--effort=fast", "--seed=1", "-o", folder / "r.h5")
    return folder


def _cost(name: str, tiny: Path, folder: Path) -> tuple[float, float]:
    """After a run on a tiny input, which loads the libraries. The memory includes the result's."""
    for place in tiny, folder:
        os.chdir(place)
        megabytes = peak_megabytes()
        result = ci.load("r.h5") if name in CALLS and name != "load" else None
        start = time.process_time()
        if name in CALLS:
            CALLS[name](result)
        else:
            words = [*COMMANDS[name].split(), "--quiet"]
            with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
                assert cli.main(words if name == "score" else [*words, "--force"]) == 0
    return time.process_time() - start, max(peak_megabytes() - megabytes, 1)


def report(arguments: argparse.Namespace) -> None:
    """Wall time of the whole command, and in Chromium until a search has shown its node."""
    from playwright.sync_api import sync_playwright

    header("Family", "MB", "Written in, s", "First search answered in, s")
    for graphs, nodes in sized([(30, 25_000), (1100, 100)], tiny=[(2, 100)]):
        if not any(word in f"{graphs}x{nodes}" for word in arguments.only.split(",")):
            continue
        shape = {"graphs": graphs, "nodes": nodes, "communities": min(50, nodes // 12)}
        family = ci.generate("drift", seed=1, mixing=0.4, **shape)
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            saved, path = Path(folder, "result.h5"), Path(folder, "report.html")
            ci.solve(family, auto=False, seed=1, epochs=2).save(saved)
            written, _ = timed(*COVNS, "report", saved, "-o", path)
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            start = time.perf_counter()
            page.goto(path.as_uri())
            page.locator("#search").fill(str(last(family).nodes[-1]))
            page.keyboard.press("Enter")
            page.locator("#panel table").wait_for()
            measured = path.stat().st_size / 1e6, written, time.perf_counter() - start
        row([f"{graphs:,} graphs of {nodes:,} nodes", *(f"{figure:.1f}" for figure in measured)])


def scanpy(arguments: argparse.Namespace) -> None:
    """The 15 nearest neighbours of cells in 8 dimensions: in Gaussian clusters, or on a helix."""
    import scanpy as sc

    random = np.random.default_rng(1)
    turns = 12 * random.random(sized(10_000, tiny=300))
    centres = {
        "30 clusters": 2 * random.normal(size=(30, 8)).repeat(sized(1000, tiny=10), axis=0),
        "one cloud": np.zeros((sized(3000, tiny=300), 8)),
        "a helix": np.pad(np.c_[5 * np.cos(turns), 5 * np.sin(turns), 2 * turns], [(0, 0), (0, 5)]),
    }
    calls = partial(sc.tl.leiden, flavor="igraph", n_iterations=2), partial(ci.annotate, workers=1)
    header("Cells", "scanpy, CPU s", "Its best Q", "Ours, CPU s", "Our worst Q")
    for name, points in centres.items():
        points = random.permutation(points + random.normal(size=points.shape))
        distances, nearest = KDTree(points).query(points, range(2, 17))
        weights = np.exp(1 - distances / distances[:, :1]).ravel()
        ends = np.arange(len(points)).repeat(15), nearest.ravel()
        matrix = sparse.csr_matrix((weights, ends), shape=(len(points),) * 2)
        adata = sc.AnnData(points, obsp={"connectivities": matrix.maximum(matrix.T)})
        graph, cells = ci.Graph.from_scipy(adata.obsp["connectivities"]), []

        def labels(call: Callable, seed: int, adata: sc.AnnData = adata) -> np.ndarray:
            call(adata, obsp="connectivities", key_added="cluster", random_state=seed)
            return adata.obs["cluster"].cat.codes.to_numpy()

        for call, extreme in zip(calls, (max, min), strict=True):
            labels(call, 0)  # Loads the libraries and kernels.
            runs = [measure(graph, partial(labels, call), seed) for seed in range(arguments.seeds)]
            seconds, values = zip(*runs, strict=True)
            cells += [f"{np.mean(seconds):.2f}", f"{extreme(values):.4f}"]
        row([f"{len(points):,} in {name}", *cells])


def networkx(arguments: argparse.Namespace) -> None:
    """`louvain_communities`. Our time includes converting the graph."""
    import networkx as nx

    header("Graph", "networkx, CPU s", "Q", "covns, CPU s", "Q")
    for name, family in inputs(arguments, "undirected"):
        graph, cells = nx.from_scipy_sparse_array(last(family).to_scipy()), []
        for backend in ("networkx", "covns"):
            start = time.process_time()
            partitions = [
                nx.community.louvain_communities(graph, seed=seed, backend=backend)
                for seed in range(arguments.seeds)
            ]
            cells.append(f"{(time.process_time() - start) / len(partitions):.3f}")
            cells.append(
                f"{np.mean([nx.community.modularity(graph, parts) for parts in partitions]):.4f}"
            )
        row([name, *cells])


if __name__ == "__main__":
    main(__doc__, {"features": features, "report": report, "scanpy": scanpy, "networkx": networkx})
