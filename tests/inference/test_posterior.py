import numpy as np
import pytest

import covns_islands as ci
from covns_islands.base.threads import using_threads
from covns_islands.inference.posterior import SweepCounts, infer
from covns_islands.model.family import Family, by_copy
from covns_islands.model.task import Task


def inferred(graphs, labels=None, ordered=True, **more):
    family = Family([Task(str(at), graph) for at, graph in enumerate(graphs)], ordered=ordered)
    labels = by_copy(graphs, labels or [graph.planted for graph in graphs])
    return infer(family, labels, np.random.SeedSequence(0), SweepCounts(24, 24), **more)


def planted(seed=0, **more):
    shape = {"nodes": 400, "communities": 5, "graphs": 6, "mixing": 0.6, "change": 0.1, "skew": 0}
    return list(ci.generate("evolve", seed=seed, **{**shape, **more}).values())


def spoilt(graphs, share=0.1):
    random = np.random.default_rng(1)
    wrong = [random.random(len(graph.nodes)) < share for graph in graphs]
    return [(graph.planted + each) % 5 for graph, each in zip(graphs, wrong, strict=True)], wrong


@pytest.mark.parametrize("ordered", [True, False])
def test_misplaced_nodes_get_a_low_confidence(ordered):
    graphs = planted(change=0.03)
    labels, wrong = spoilt(graphs)
    found, wrong = inferred(graphs, labels, ordered), np.concatenate(wrong)
    confidence = np.concatenate(found.confidence)
    assert confidence[wrong].mean() < 0.05 < 0.93 < confidence[~wrong].mean()
    assert confidence.mean() == pytest.approx(1 - wrong.mean(), abs=0.04)
    assert np.mean(np.equal(found.likeliest, [graph.planted for graph in graphs])) > 0.96


@pytest.mark.parametrize("ordered", [True, False])
def test_sweeps_in_rounds_are_as_sure_as_others_and_the_same_on_any_threads(ordered, monkeypatch):
    graphs = planted(mixing=0.7)
    one_by_one = np.concatenate(inferred(graphs, ordered=ordered).confidence)
    monkeypatch.setattr("covns_islands.inference.model._PART_LINKS", 1000)
    in_rounds = np.concatenate(inferred(graphs, ordered=ordered).confidence)
    assert in_rounds.mean() == pytest.approx(one_by_one.mean(), abs=0.015)
    assert np.corrcoef(in_rounds, one_by_one)[0, 1] > 0.9
    with using_threads(3):
        assert np.array_equal(
            np.concatenate(inferred(graphs, ordered=ordered).confidence), in_rounds
        )


def test_ids_that_switch_between_graphs_are_no_moves():
    graphs = planted(change=0)
    found = inferred(graphs, [(graph.planted + at) % 5 for at, graph in enumerate(graphs)])
    assert np.mean(found.changed) < 0.01
    assert np.mean(found.confidence) > 0.98


def test_the_coupling_is_weak_where_the_communities_are_drawn_anew():
    couplings = inferred(planted(0, graphs=3) + planted(1, graphs=3)).couplings
    assert couplings[2] < 0.3 < 1.5 < min(couplings[:2] + couplings[3:])


def test_the_unit_of_the_weights_changes_only_the_couplings():
    graphs = planted(graphs=3)
    scaled = [ci.Graph.from_scipy(1024 * graph.to_scipy(), graph.nodes) for graph in graphs]
    first, second = inferred(graphs), inferred(scaled, [graph.planted for graph in graphs])
    assert np.array_equal(first.confidence, second.confidence)
    assert second.couplings == pytest.approx([1024 * each for each in first.couplings])


def test_in_a_complete_graph_the_weights_tell():
    random, labels = np.random.default_rng(0), np.arange(60) % 2
    side = np.where(np.arange(60) == 0, 0, 2 * labels - 1)
    weights = np.triu(0.7 + 0.05 * np.outer(side, side) + random.normal(0, 0.05, (60, 60)), 1)
    weights[0, 1:] = 0.7
    (confidence,) = inferred([ci.Graph.from_scipy(weights + weights.T)], [labels]).confidence
    assert confidence[1:].min() > 0.99
    assert 0.1 < confidence[0] < 0.9


def test_graphs_with_no_arcs_and_nodes_with_none_give_probabilities():
    full = planted(graphs=1)[0]
    graphs = [full, ci.Graph(full.nodes[:9], [], []), ci.Graph(["x", "y"], [0], [0]), full]
    labels = [full.planted, full.planted[:9], np.array([7, 8]), full.planted]
    for ordered in (True, False):
        found = inferred(graphs, labels, ordered)
        values = np.concatenate([*found.confidence, *found.changed, *found.likeliest_confidence])
        assert ((values >= 0) & (values <= 1)).all()
        assert np.isfinite(found.couplings).all()


def test_a_node_in_more_layers_than_one_state_holds():
    graphs = planted(graphs=70, nodes=100, communities=20, change=0, mixing=0.5)
    assert np.mean(inferred(graphs, ordered=False).confidence) > 0.98


def test_with_no_time_it_measures_one_sweep():
    sweeps = []
    found = inferred(planted(), seconds=0, interrupt=lambda: sweeps.append(1))
    assert len(sweeps) == 1
    assert np.mean(found.confidence) > 0.8
