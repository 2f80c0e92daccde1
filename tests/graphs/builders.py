"""Small helpers shared by the tests of graphs and their readers."""

import networkx as nx
import numpy as np

from covns_islands.graphs.graph import arc_list


def arcs(graph):
    """The stored arcs by name, so an undirected edge is two and its loop counts twice."""
    tails, heads, weights = (each.tolist() for each in arc_list(graph))
    ends = zip(tails, heads, strict=True)
    return dict(zip(((graph.nodes[u], graph.nodes[v]) for u, v in ends), weights, strict=True))


def networkx_arcs(graph):
    found = {}
    for u, v, weight in graph.edges(data="weight", default=1):
        for pair in [(u, v)] if graph.is_directed() else [(u, v), (v, u)]:
            found[pair] = found.get(pair, 0) + weight
    return found


def random_networkx(kind=nx.DiGraph, seed=0, nodes=12, edges=40):
    """Named nodes, loops, an isolated node, and weights whose sums are exact."""
    random = np.random.default_rng(seed)
    graph = kind()
    graph.add_nodes_from(f"v{number}é" for number in random.permutation(nodes + 1))
    for u, v in random.integers(nodes, size=(edges, 2)):
        graph.add_edge(f"v{u}é", f"v{v}é", weight=int(random.integers(1, 99)) / 4)
    return graph
