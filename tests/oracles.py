"""Random graphs, and independent answers about them."""

from functools import cache

import networkx as nx
import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

import covns_islands as ci

quickly = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
seeds = st.integers(0, 2**32 - 1)
resolutions = st.sampled_from([0.0, 0.4, 1.0, 1.0, 3.0])


def messy_graph(seed, most_nodes=40, directed=None):
    """A networkx multigraph, likely with loops, repeats, weightless arcs and isolated nodes."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, most_nodes + 1))
    directed = random.random() < 0.6 if directed is None else directed
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(range(count))
    arcs = int(random.integers(1, 4 * count))
    weights = (
        random.lognormal(0, 2, arcs) if random.random() < 0.5 else random.integers(3, size=arcs)
    )
    weights[0] = 1
    ends = random.integers(count, size=(2, arcs)).tolist()
    graph.add_weighted_edges_from(zip(*ends, weights.astype(float).tolist(), strict=True))
    return graph


def ours(graph):
    """The same graph, for one whose nodes are 0, 1, ..."""
    sources, targets, weights = zip(*graph.edges(data="weight"), strict=True)
    return ci.Graph(graph.nodes, sources, targets, weights, directed=graph.is_directed())


def modularity(graph, labels, resolution=1.0):
    communities = [set(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels)]
    return nx.community.modularity(graph, communities, resolution=resolution)


def all_connected(graph, communities):
    ties = nx.Graph((u, v) for u, v, weight in graph.edges(data="weight") if weight > 0)
    ties.add_nodes_from(graph)
    return all(nx.is_connected(ties.subgraph(community)) for community in communities)


@cache
def all_partitions(count):
    partitions = [(0,)]
    for _ in range(count - 1):
        partitions = [(*each, label) for each in partitions for label in range(max(each) + 2)]
    return np.array(partitions)


def optimum(graph, resolution):
    """The highest Q of all partitions, each one tried."""
    matrix = nx.to_numpy_array(graph)
    total = matrix.sum()
    gains = (matrix - resolution * np.outer(matrix.sum(axis=1), matrix.sum(axis=0)) / total) / total
    labels = all_partitions(len(matrix))
    return np.einsum("puv,uv->p", labels[:, :, None] == labels[:, None, :], gains).max()


def labels_of(result):
    return [task.labels.tolist() for task in result.tasks]
