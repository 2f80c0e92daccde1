"""The ties of a family, held to their definitions."""

import itertools

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.model.family import Family, by_copy, sequences_of
from covns_islands.model.objectives import MODULARITY
from covns_islands.model.task import Task
from tests import oracles


def graphs_with_absences(count, seed, nodes=6):
    random = np.random.default_rng(seed)
    present = [sorted(random.permutation(nodes)[: nodes - 2].tolist()) for _ in range(count)]
    return [ci.Graph(names, *random.integers(len(names), size=(2, 5))) for names in present]


def family_of(graphs, coupling):
    return Family([Task(str(at), graph) for at, graph in enumerate(graphs)], coupling=coupling)


def ties_by_definition(graphs, weight_between):
    """Each tie's two (graph, position) ends and its weight."""
    for first, second in itertools.combinations(range(len(graphs)), 2):
        for node in set(graphs[first].nodes) & set(graphs[second].nodes):
            ends = [(at, graphs[at].nodes.index(node)) for at in (first, second)]
            yield *ends, weight_between(first, second, node)


def check_ties(family, weight_between, seed):
    random = np.random.default_rng(seed)
    labels = [random.integers(2, size=len(graph.nodes)) for graph in family.graphs]
    ties = list(ties_by_definition(family.graphs, weight_between))
    kept = sum(weight for (g, u), (h, v), weight in ties if labels[g][u] == labels[h][v])
    assert family.ties.total == pytest.approx(sum(weight for *_, weight in ties))
    assert family.ties.kept(by_copy(family.graphs, labels)) == pytest.approx(kept)


@pytest.mark.parametrize("seed", range(5))
def test_a_tie_that_passes_over_graphs_has_the_weight_of_its_weakest_step(seed):
    graphs, steps = graphs_with_absences(6, seed), (3.0, 0.5, 2.0, 0.0, 7.0)

    def weight(first, second, node):
        is_next = not any(node in graph.nodes for graph in graphs[first + 1 : second])
        return min(steps[first:second]) * is_next

    check_ties(family_of(graphs, steps), weight, seed)


@pytest.mark.parametrize("seed", range(5))
def test_ties_run_along_time_within_a_layer_and_across_layers_at_one_time(seed):
    graphs, places = graphs_with_absences(9, seed), list(itertools.product("abc", "123"))
    for graph, place in zip(graphs, places, strict=True):
        graph.origin = graph.origin._replace(place=tuple(place))

    def weight(first, second, node):
        is_next = not any(node in graph.nodes for graph in graphs[first + 1 : second])
        same_layer, same_time = map(str.__eq__, places[first], places[second])
        return 0.7 * (same_time or (same_layer and is_next))

    family = family_of(graphs, 0.7)
    check_ties(family, weight, seed)
    assert sequences_of([family]) == [[0, 1, 2], [3, 4, 5], [6, 7, 8]]


@pytest.mark.parametrize("seed", range(4))
def test_the_search_of_layers_in_time_beats_a_sample_of_all_partitions(seed):
    graphs = graphs_with_absences(4, seed, nodes=4)
    for graph, place in zip(graphs, itertools.product("ab", "12"), strict=True):
        graph.origin = graph.origin._replace(place=tuple(place))
    result = ci.solve(graphs, coupling=0.3, seed=seed, epochs=3)
    family = result.family
    best = max(
        family.joint_value(MODULARITY, np.split(labels, 4), [1.0] * 4).quality(1.0)
        for labels in oracles.all_partitions(8)[::7]
    )
    assert result.joint_quality >= best - 1e-9
    assert result[0].history["modularity"][-1] == pytest.approx(result.joint_quality)


@pytest.mark.parametrize("layers", ["ordered", "unordered"])
def test_any_coupling_above_all_the_way_gives_the_same_communities(layers):
    graphs = ci.generate("evolve", seed=1, graphs=3, nodes=200, communities=4, mixing=0.3)
    high, absurd = (
        ci.solve(graphs, coupling=weight, layers=layers, seed=1, epochs=2) for weight in (1e4, 1e18)
    )
    assert len(absurd[0].communities) == 4 and absurd.coupling == 1e18
    assert all(map(np.array_equal, high.tracked.values(), absurd.tracked.values()))
    assert high[0].history["modularity"][-1] == pytest.approx(high.joint_quality, abs=1e-12)
