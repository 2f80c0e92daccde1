"""Fair calls of the peers: each on one thread, with its graph built before the clock starts.

Each function takes a graph and gives a solver, which takes a seed and gives one label per node.
"""

import os
import random
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

import covns_islands as ci

Solver = Callable[[int], Sequence[int]]
CONVERGED = -1


def igraph_leiden(graph: ci.Graph, iterations: int) -> Solver:
    """With both strengths passed: by default igraph uses out-strength twice, and drops loops."""
    import igraph

    matrix = graph.to_scipy()
    arcs = (matrix if graph.directed else sparse.triu(matrix)).tocoo()
    peer = igraph.Graph(len(graph.nodes), np.column_stack(arcs.coords), directed=graph.directed)
    peer.es["weight"] = arcs.data.tolist()
    if graph.directed:
        strengths = {
            "node_weights": matrix.sum(axis=1).tolist(),
            "node_in_weights": matrix.sum(axis=0).tolist(),
        }
    else:
        strengths = {"node_weights": (matrix.sum(axis=1) + matrix.diagonal()).tolist()}

    def solve(seed: int) -> Sequence[int]:
        random.seed(seed)
        return peer.community_leiden(
            "modularity", weights="weight", n_iterations=iterations, **strengths
        ).membership

    return solve


def scikit_network(graph: ci.Graph) -> Solver:
    """Its Louvain, without the extras that we do not score. Its Leiden can fail to return."""
    from sknetwork import clustering

    matrix = sparse.csr_matrix(graph.to_scipy())
    matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    return lambda seed: clustering.Louvain(
        modularity="dugue", random_state=seed, return_probs=False, return_aggregate=False
    ).fit_predict(matrix)


def networkit_plm(graph: ci.Graph) -> Solver:
    """With refinement, its best Q. Undirected graphs only."""
    import networkit

    networkit.setNumberOfThreads(1)
    edges = sparse.triu(graph.to_scipy()).tocoo()
    peer = networkit.Graph(len(graph.nodes), weighted=bool(np.any(edges.data != 1)))
    for source, target, weight in zip(*edges.coords, edges.data, strict=True):
        peer.addEdge(source, target, weight)

    def solve(seed: int) -> Sequence[int]:
        networkit.setSeed(seed, False)
        return networkit.community.PLM(peer, refine=True).run().getPartition().getVector()

    return solve


def vieclus_memetic(graph: ci.Graph, seconds: float, leiden: bool) -> Solver:
    """Undirected graphs with whole weights only."""
    import vieclus

    matrix = graph.to_scipy()
    if np.any(matrix.data % 1):
        raise ValueError("VieClus takes whole weights only")
    arrays = (
        [1] * len(graph.nodes),
        matrix.indptr.tolist(),
        matrix.data.astype(int).tolist(),
        matrix.indices.tolist(),
    )

    def solve(seed: int) -> Sequence[int]:
        # It prints its population from C++, whatever it is told.
        stdout = os.dup(1)
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        try:
            return vieclus.cluster(*arrays, seed=seed, time_limit=seconds, leiden=leiden)[1]
        finally:
            os.dup2(stdout, 1)
            os.close(stdout)

    return solve


def ours(graph: ci.Graph, **settings: object) -> Solver:
    return lambda seed: ci.solve(graph, seed=seed, workers=1, **settings)[0].labels
