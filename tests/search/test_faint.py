"""Large, faint communities, which a descent from single nodes cannot tell from noise."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_mutual_info_score

import covns_islands as ci
from covns_islands.model.passes import partition_value
from covns_islands.search import windows
from covns_islands.search.faint import annealed_if_faint, beats_noise, noise_level
from tests.search.test_coupled import context_of, stars, windows_of

SHAPE = {"nodes": 4000, "communities": 8, "merges": 0, "splits": 0, "skew": 0}


def planted(**shape):
    return list(ci.generate("evolve", seed=1, **SHAPE | shape).values())


@pytest.mark.parametrize("degree", [4, 16, 48])
def test_a_descent_on_random_arcs_ends_a_little_below_the_noise_level(degree):
    context = context_of(planted(graphs=1, degree=degree, mixing=1))
    value = partition_value(context.network, context.from_singletons(context.network))
    assert 0.6 < value / noise_level(context.network) < 1


def test_clear_communities_are_not_annealed():
    context = context_of(planted(graphs=1, degree=16, mixing=0.4))
    labels, work = context.from_singletons(context.network), context.work
    assert annealed_if_faint(context, context.network, labels, 1.2) is labels
    assert context.work == work


def test_fast_finds_communities_that_its_descents_miss(monkeypatch):
    graphs = planted(graphs=8, degree=4, mixing=0.65, change=0.2)

    def agreement():
        result = ci.solve(graphs, coupling=1, effort="fast", seed=0)
        pairs = zip(graphs, result.tasks, strict=True)
        return np.mean([adjusted_mutual_info_score(g.planted, task.labels) for g, task in pairs])

    assert agreement() > 0.6
    monkeypatch.setattr(windows, "may_hide_communities", lambda *_: False)
    assert agreement() < 0.3


@pytest.mark.parametrize(
    ("mixing", "coupling", "are_faint"), [(0.3, 1, False), (0.65, 1, True), (0.3, 1e9, False)]
)
def test_graphs_are_faint_alone_if_their_own_search_misses_the_communities(
    mixing, coupling, are_faint
):
    """Under the heaviest coupling, the largest graph holds all nodes of the network."""
    graphs = planted(graphs=3, degree=4, mixing=mixing, change=0.2)
    graphs.sort(key=lambda graph: -graph.arcs)
    context = context_of(graphs, coupling=coupling)
    labels = context.model.by_node(np.concatenate([each.planted for each in graphs])).astype(
        np.uint32
    )
    alone = windows_of(context).graphs_alone(context.descend(context.network, labels))
    assert (alone is None) == are_faint


def test_stars_are_not_annealed_one_by_one():
    """They stay below the noise level only because they have no communities at all."""
    context = context_of(stars(3000), coupling=0.05)
    assert windows_of(context).graphs_alone(context.singletons()) is None


def test_a_faint_family_keeps_its_size_limit():
    graphs = planted(graphs=4, nodes=2000, degree=4, mixing=0.7, change=0.3)
    result = ci.solve(graphs, coupling=0.5, max_size=60, effort="fast", seed=0)
    assert max(np.bincount(task.labels).max() for task in result.tasks) == 60


def test_cliques_beat_noise_at_a_resolution_at_which_single_nodes_cost_much():
    clique = np.argwhere(np.triu(np.ones((10, 10)), 1))
    edges = np.concatenate([clique + 10 * at for at in range(20)])
    context = context_of([ci.Graph(range(200), *edges.T, directed=False)], resolution=14)
    cliques = context.descend(context.network, context.singletons())
    assert np.bincount(cliques).tolist() == [10] * 20
    assert partition_value(context.network, cliques) < noise_level(context.network)
    assert beats_noise(context.network, cliques)
    assert not beats_noise(context.network, context.singletons())
