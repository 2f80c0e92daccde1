"""Damped weights in the windows of a coupled start."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_mutual_info_score

import covns_islands as ci
from covns_islands.search.damping import damped, evenness
from tests.search.test_coupled import context_of, windows_of


def weighted(weigh, **shape):
    """`weigh` gets a random generator, and whether each arc is inside a planted community."""
    shape = {"graphs": 8, "nodes": 600, "communities": 6, "merges": 0, "splits": 0} | shape
    random, graphs = np.random.default_rng(0), []
    for graph in ci.generate("evolve", seed=1, skew=0, **shape).values():
        arcs = graph.to_scipy().tocoo()
        weights = weigh(random, graph.planted[arcs.row] == graph.planted[arcs.col])
        signed = bool(weights.min() < 0)
        graphs.append(
            ci.Graph(graph.nodes, arcs.row, arcs.col, weights, planted=graph.planted, signed=signed)
        )
    return graphs


def lognormal(random, inside):
    return random.lognormal(0, 1.5, len(inside))


def fast_run(graphs, **settings):
    """The joint quality and the mean AMI, with a coupling of four mean weights."""
    mean = sum(graph.total_weight for graph in graphs) / sum(graph.arcs for graph in graphs)
    result = ci.solve(graphs, coupling=4 * mean, effort="fast", seed=0, **settings)
    agreements = [adjusted_mutual_info_score(t.graph.planted, t.labels) for t in result.tasks]
    return result.joint_quality, np.mean(agreements)


def matrix_of(network):
    rows = network.weights, network.neighbours.astype(int), network.offsets.astype(int)
    return sparse.csr_array(rows, shape=2 * (len(network.offsets) - 1,)).toarray()


@pytest.mark.parametrize("objective", ["modularity", "cpm", "signed"])
def test_each_window_gets_the_roots_of_its_links_and_keeps_its_total(objective):
    def weigh(random, inside):
        signs = np.where(inside | (objective == "modularity"), 1, -1)
        return signs * lognormal(random, inside)

    context = context_of(weighted(weigh, graphs=2, nodes=60), coupling=1e-3, objective=objective)
    windows = np.arange(2, dtype=np.uint32).repeat(60)
    apart = windows_of(context).apart(context.network, windows)
    gentle = damped(apart, windows, objective)
    assert not (gentle.weights % 2).any()
    assert evenness(gentle) > 1.5 * evenness(apart)
    for window in (0, 1):
        before, after = (matrix_of(each)[windows == window] for each in (apart, gentle))
        roots = np.sign(before) * np.sqrt(abs(before))
        np.testing.assert_allclose(after, roots * abs(before).sum() / abs(roots).sum(), atol=3)
        change = 1 if objective == "cpm" else abs(after).sum(axis=1) / abs(before).sum(axis=1)
        old, new = (each.null.strengths["outs"][windows == window] for each in (apart, gentle))
        np.testing.assert_allclose(new, old * change, rtol=1e-6)


@pytest.mark.parametrize("objective", ["modularity", "cpm"])
def test_heavy_arcs_do_not_hide_the_communities(objective, monkeypatch):
    graphs = weighted(lognormal, degree=4, mixing=0.5, change=0.1)
    quality, agreement = fast_run(graphs, objective=objective)
    monkeypatch.setattr("covns_islands.search.windows.evenness", lambda network: 1.0)
    undamped_quality, undamped_agreement = fast_run(graphs, objective=objective)
    assert quality > 1.01 * undamped_quality
    assert agreement > undamped_agreement + 0.1


@pytest.mark.parametrize(("mixing", "searches"), [(0.3, 1), (1, 2)])
def test_windows_that_show_only_noise_are_searched_again_with_full_weights(mixing, searches):
    context = context_of(weighted(lognormal, degree=10, mixing=mixing), coupling=4)
    windows, searched = windows_of(context), []
    descend = windows._descended
    windows._descended = lambda apart, at: searched.append(evenness(apart)) or descend(apart, at)
    windows.searched(4, 0)
    assert [each > 0.4 for each in searched] == [True, False][:searches]
