"""Each kernel of covns-plus, held to networkx's modularity on messy graphs."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import covns_islands as ci
from covns_islands.graphs.graph import layout
from covns_islands.kernels import annealing, contraction, descent, neighbourhoods
from covns_islands.kernels.fitting import fit
from covns_islands.kernels.labels import overlay
from covns_islands.kernels.network import CACHED_NODES, build, value
from covns_islands.kernels.recombination import recombine
from tests import oracles
from tests.oracles import quickly, resolutions, seeds


class Case:
    def __init__(self, seed, resolution):
        self.graph, self.resolution = oracles.messy_graph(seed), resolution
        graph = oracles.ours(self.graph)
        self.network, self.total, self.loops = build(
            *layout(graph).rows, graph.total_weight, graph.directed, resolution
        )
        self.random, self.stream = np.random.default_rng(seed), np.array([seed], np.uint64)

    def labels(self):
        count = len(self.graph)
        return self.random.integers(self.random.integers(1, count + 1), size=count, dtype=np.uint32)

    def q(self, labels):
        return oracles.modularity(self.graph, labels, self.resolution)

    def check_gain(self, gain, before, after):
        assert gain >= 0
        assert gain / self.total == pytest.approx(self.q(after) - self.q(before), abs=1e-9)


@quickly
@given(seeds, resolutions)
def test_a_value_is_the_modularity(seed, resolution):
    case = Case(seed, resolution)
    labels = case.labels()
    found = (value(case.network, labels) + case.loops) / case.total
    assert found == pytest.approx(case.q(labels), abs=1e-9)


@pytest.mark.parametrize("style", [descent.ROUGH, descent.THOROUGH, descent.SETTLED])
@quickly
@given(seeds, resolutions)
def test_a_descent_gains_what_it_predicts(style, seed, resolution):
    case = Case(seed, resolution)
    start = case.labels()
    labels, gain, _ = descent.descend(case.network, start, case.stream, style)
    case.check_gain(gain, start, labels)


@quickly
@given(seeds, resolutions)
def test_no_single_move_helps_once_descents_stop_gaining(seed, resolution):
    case = Case(seed, resolution)
    labels, gain = case.labels(), 1
    while gain:
        labels, gain, _ = descent.descend(case.network, labels, case.stream, descent.THOROUGH)
    reached = value(case.network, labels)
    for node in range(len(labels)):
        for label in range(min(labels.max() + 2, len(labels))):
            moved = labels.copy()
            moved[node] = label
            assert value(case.network, moved) - reached < 1e-12 * case.total


@quickly
@given(seeds, resolutions)
def test_the_neighbourhood_search_gains_what_it_predicts(seed, resolution):
    case = Case(seed, resolution)
    start = case.labels()
    labels = start.copy()
    gain, _ = neighbourhoods.search(case.network, labels, case.stream, 50_000)
    case.check_gain(gain, start, labels)


@quickly
@given(seeds, resolutions)
def test_contraction_keeps_modularity(seed, resolution):
    case = Case(seed, resolution)
    groups, count = overlay(case.network, case.labels(), case.labels())
    small = contraction.contract(case.network, groups, count)
    alone = np.arange(count, dtype=np.uint32)
    merged = case.random.integers(count, size=count, dtype=np.uint32) // np.uint32(2)
    change = (value(small, merged) - value(small, alone)) / case.total
    assert change == pytest.approx(case.q(merged[groups]) - case.q(groups), abs=1e-9)


@quickly
@given(seeds)
def test_an_overlay_is_the_components_on_which_both_agree(seed):
    case = Case(seed, 1.0)
    first, second = case.labels(), case.labels()
    agreed = nx.empty_graph(len(first))
    agreed.add_edges_from(
        (u, v)
        for u, v, weight in case.graph.edges(data="weight")
        if weight > 0 and first[u] == first[v] and second[u] == second[v]
    )
    groups, count = overlay(case.network, first, second)
    found = {frozenset(np.flatnonzero(groups == group).tolist()) for group in range(count)}
    assert found == set(map(frozenset, nx.connected_components(agreed)))


@quickly
@given(seeds, resolutions)
def test_a_child_is_no_worse_than_either_parent(seed, resolution):
    case = Case(seed, resolution)
    first = case.labels()
    second = descent.descend(case.network, case.labels(), case.stream, descent.ROUGH)[0]
    child, gain, _ = recombine(case.network, first, second, case.stream)
    case.check_gain(gain, first, child)
    assert case.q(child) >= case.q(second) - 1e-9


@quickly
@given(seeds, resolutions)
def test_annealing_with_no_heat_never_loses(seed, resolution):
    case = Case(seed, resolution)
    start = case.labels()
    labels, scales = start.copy(), annealing.heat_scales(case.network)
    annealing.anneal(case.network, labels, case.stream, scales, 0.0, 0.0, 3)
    assert labels.max() < len(labels)
    assert case.q(labels) >= case.q(start) - 1e-9


def test_annealing_finds_planted_structure_that_descents_miss():
    (graph,) = ci.generate("drift", seed=1, graphs=1, nodes=2000, communities=20).values()
    network = build(*layout(graph).rows, graph.total_weight, True, 1.0)[0]
    stream, labels = np.array([1], np.uint64), np.arange(2000, dtype=np.uint32)
    for _ in range(10):
        labels = descent.descend(network, labels, stream, descent.THOROUGH)[0]
    descended = value(network, labels)
    annealing.anneal(network, labels, stream, annealing.heat_scales(network), 0.2, 0.02, 300)
    assert value(network, labels) > 1.01 * descended


def test_the_paths_for_large_networks_gain_what_they_predict():
    shape = {"graphs": 1, "nodes": CACHED_NODES + 5000, "communities": 500, "mixing": 0.3}
    (graph,) = ci.generate("drift", seed=1, **shape).values()
    network, total, _ = build(*layout(graph).rows, graph.total_weight, True, 1.0)
    start = np.arange(len(graph.nodes), dtype=np.uint32)
    labels, gain, _ = descent.descend(network, start, np.array([1], np.uint64), descent.THOROUGH)
    assert gain == pytest.approx(value(network, labels) - value(network, start), rel=1e-12)
    assert value(network, overlay(network, labels, labels)[0]) / total > 0.68


def test_a_migrant_is_truncated_and_padded_by_name():
    def array(*values):
        return np.array(values, np.uint32)

    # Our nodes 0 to 4 are named 30, 10, 50, 20 and 40. The sender lacks 40, and has 5 and 60 too.
    names, nodes = array(10, 20, 30, 40, 50), array(1, 3, 0, 4, 2)
    labels = fit(names, nodes, array(5, 10, 20, 30, 50, 60), array(0, 0, 1, 0, 1, 2))
    assert labels.tolist() == [1, 1, 3, 3, 4]


def test_a_path_of_rising_weights_takes_linear_work():
    def work_per_node(count):
        steps = np.arange(1, count)
        graph = ci.Graph(range(count), steps - 1, steps, steps, directed=False)
        network = build(*layout(graph).rows, graph.total_weight, False, 1.0)[0]
        start, stream = np.arange(count, dtype=np.uint32), np.array([1], np.uint64)
        return descent.descend(network, start, stream, descent.ROUGH)[2] / count

    assert work_per_node(16_000) < 2 * work_per_node(2000)
