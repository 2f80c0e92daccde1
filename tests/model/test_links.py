"""The links of several graphs, however they fall into batches."""

import numpy as np
import pytest
from scipy import sparse

import covns_islands as ci
from covns_islands.kernels.building import IN, OUT, unit_of
from covns_islands.model import links
from covns_islands.model.problem import Problem
from covns_islands.model.task import Task


def arcs_by_row(graph):
    """An undirected loop counts as two arcs."""
    matrix, order = graph.to_scipy().toarray(), graph.layout.order
    return (matrix + np.diag(matrix.diagonal()) * (not graph.directed))[np.ix_(order, order)]


@pytest.mark.parametrize("batch_arcs", [1, 40, 10**6])
@pytest.mark.parametrize("seed", range(3))
def test_directed_undirected_and_empty_graphs_are_linked_side_by_side(
    batch_arcs, seed, monkeypatch
):
    random, graphs = np.random.default_rng(seed), []
    for at, arcs in enumerate(random.permutation([0, 0, 3, 5, 8, 13, 60])):
        count = int(random.integers(1, 12))
        ends, weights = random.integers(count, size=(2, arcs)), random.integers(1, 5, arcs)
        graphs.append(ci.Graph(range(count), *ends, weights, directed=at % 3 > 0))
    layers = Problem.of([Task(str(at), graph, 1.0) for at, graph in enumerate(graphs)]).layers
    monkeypatch.setattr(links, "_BATCH_ARCS", batch_arcs)
    parts, sums = links.links_of_layers(layers, unit_of(1, 2))
    ends, tie = np.array([[0, sums.shape[1] - 1]], np.uint32), np.array([100])
    offsets, neighbours, weights = links.stacked(parts, ends, tie)

    arcs = 2 * sparse.block_diag([arcs_by_row(graph) for graph in graphs]).toarray()
    expected = (arcs + arcs.T) * (1 - np.eye(len(arcs)))
    expected[0, -1] = expected[-1, 0] = 100
    stacked = sparse.csr_array((weights, neighbours, offsets.astype(int)), shape=arcs.shape)
    assert np.array_equal(stacked.toarray(), expected)
    assert np.array_equal(sums[[OUT, IN]], [arcs.sum(axis=1), arcs.sum(axis=0)])
