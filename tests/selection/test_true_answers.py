"""The choice gives the planted answer, reports only change that happened, and admits noise."""

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.results.summary import closing_table

pytestmark = pytest.mark.filterwarnings("ignore::covns_islands.InputWarning")


def solved(graphs, seed=1, **keywords):
    return ci.solve(graphs, auto=True, effort="fast", seed=seed, workers=1, **keywords)


def edges(random, labels, inside, outside):
    """A row of sources and one of targets, with these mean degrees in and across communities."""
    count, sizes = len(labels), np.bincount(labels)
    sources = np.arange(count).repeat(random.binomial(inside, 0.5, count))
    places = (sizes.cumsum() - sizes)[labels[sources]] + random.integers(sizes[labels[sources]])
    within = np.stack([sources, labels.argsort(kind="stable")[places]])
    return np.hstack([within, random.integers(count, size=(2, int(count * outside / 2)))])


def graph(labels, ends):
    return ci.Graph(range(len(labels)), *ends, directed=False, planted=labels)


def drawn(random, labels, inside=12, outside=1):
    return graph(labels, edges(random, labels, inside, outside))


def of_sizes(sizes):
    return np.arange(len(sizes)).repeat(sizes)


def cliques(sizes, bridges=()):
    labels = of_sizes(sizes)
    ends = np.argwhere(np.triu(labels[:, None] == labels, 1))
    return graph(labels, np.array([*ends, *bridges]).T)


def ring_of_cliques(count, size):
    firsts = size * np.arange(count)
    return cliques([size] * count, zip(firsts, np.roll(firsts, 1) + 1, strict=True))


def changing_scale(random):
    many, few = np.arange(900) % random.integers(50, 70), random.integers(4, size=900)
    return [drawn(random, labels) for labels in random.permutation([many, many, many, few])]


EASY = {
    "cliques of unlike sizes": lambda r: cliques([r.integers(30, 70), *r.integers(5, 15, 3)]),
    "a ring of cliques": lambda r: ring_of_cliques(r.integers(20, 60), r.integers(4, 8)),
    "many small cliques": lambda r: cliques(range(5, 17), r.integers(126, size=(30, 2))),
    "two small cliques": lambda r: ring_of_cliques(2, r.integers(4, 8)),
    "one large and many small": lambda r: drawn(r, of_sizes([r.integers(400, 900), *[20] * 25])),
    "one large and one small": lambda r: drawn(r, of_sizes([r.integers(200, 300), 25]), 8, 0.5),
    "sizes over a wide range": lambda r: drawn(r, of_sizes(r.geometric(0.02, 15) + 12)),
    "a graph at another scale": changing_scale,
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", EASY)
def test_graphs_that_anyone_can_solve_by_eye_are_solved(kind, seed):
    result = solved(EASY[kind](np.random.default_rng(seed)), seed)
    assert min(task.ami for task in result.tasks) >= 0.95


def test_communities_near_the_noise_level_are_not_taken_for_chance():
    shape = {"graphs": 1, "nodes": 2000, "communities": 10, "degree": 4, "mixing": 0.52, "skew": 0}
    (task,) = ci.solve(ci.generate("evolve", seed=2, **shape), seed=1, workers=1).tasks
    assert task.held_up and task.ami > 0.6


def test_a_table_that_gives_each_pair_once_has_its_planted_communities():
    random = np.random.default_rng(1)
    labels = random.integers(4, size=60)
    similarities = random.uniform(0.1, 0.5, (60, 60)) + 0.3 * (labels[:, None] == labels)
    pairs = np.triu_indices(60, 1)
    result = solved(ci.Graph(range(60), *pairs, similarities[pairs], planted=labels))
    assert result[0].ami == 1 and "ignored directions" in closing_table(result)


def test_heavy_loops_do_not_hide_the_communities():
    random, labels = np.random.default_rng(1), np.arange(60) % 3
    flows = random.poisson(np.where(labels[:, None] == labels, 5, 0.3))
    flows += np.diag(random.lognormal(8, 2, 60).astype(int))
    ends = flows.nonzero()
    result = solved(ci.Graph(range(60), *ends, flows[ends], planted=labels))
    assert result[0].ami == 1 and "ignored loops" in closing_table(result)


@pytest.mark.parametrize("kind", ["independent", "cumulative", "short last window"])
def test_a_family_that_does_not_change_has_no_moves_yet_its_nodes_could_move(kind):
    random, labels = np.random.default_rng(1), np.arange(200) % 4
    windows = [edges(random, labels, 3, 2) for _ in range(6)]
    if kind == "cumulative":
        windows = [np.hstack(windows[: at + 1]) for at in range(6)]
    if kind == "short last window":
        windows[-1] = windows[-1][:, ::8]
    result = solved([graph(labels, ends) for ends in windows])
    assert len(result.moves) <= 2 and not result.events and not result.change_points
    assert 0 < result.coupling < 20


def test_a_dozen_nodes_that_move_are_found_where_most_arcs_repeat():
    random, before = np.random.default_rng(1), np.arange(600) % 6
    after = np.where(np.arange(600) < 12, (before + 1) % 6, before)
    old, new = (edges(random, labels, 10, 2) for labels in (before, after))
    rewired = np.hstack([old[:, old.min(axis=0) >= 12], new[:, new.min(axis=0) < 12]])
    family = [
        graph(labels, ends[:, random.random(ends.shape[1]) < 0.95])
        for labels, ends in [(before, old)] * 4 + [(after, rewired)] * 4
    ]
    assert {(move.task, move.node) for move in solved(family).moves} == {
        ("4", node) for node in range(12)
    }


def test_a_split_is_mostly_found_beside_much_smaller_communities():
    shape = {"graphs": 8, "nodes": 500, "communities": 6, "mixing": 0.5, "merges": 1, "splits": 1}
    results = [solved(ci.generate("evolve", seed=seed, **shape)) for seed in range(6)]
    events = [[event.kind for event in result.events] for result in results]
    assert all(kinds in ([], ["split"], ["split", "merge"]) for kinds in events)
    assert events.count([]) <= 2 < events.count(["split", "merge"])


def test_an_extension_keeps_a_like_graph_tied_and_gives_an_unlike_one_its_own_communities():
    random, many = np.random.default_rng(1), np.arange(900) % 60
    result = solved({str(at): drawn(random, many, 6, 2) for at in range(4)})
    alike = ci.solve({"4": drawn(random, many, 6, 2)}, extend=result)
    assert not alike.change_points and np.all(alike.table("steps")["coupling"] > 0)
    unlike = ci.solve({"5": drawn(random, random.integers(3, size=900))}, extend=alike)
    assert unlike["5"].ami > 0.95 and [step.task for step in unlike.change_points] == ["5"]


@pytest.mark.parametrize("graphs", [1, 3])
def test_noise_is_left_undivided(graphs):
    random, labels = np.random.default_rng(1), np.zeros(300, int)
    result = solved([drawn(random, labels) for _ in range(graphs)])
    assert all(len(task.communities) == 1 and task.held_up is False for task in result.tasks)
    assert "No division beats chance" in closing_table(result)


def test_noise_that_was_left_undivided_is_not_called_untested():
    noise = drawn(np.random.default_rng(1), np.zeros(300, int))
    said = closing_table(ci.solve(noise, resolution="auto", effort="fast", seed=1))
    assert "No division beats chance" in said and "not tested" not in said


def test_the_karate_club_keeps_its_communities():
    club = pytest.importorskip("networkx").karate_club_graph()
    assert all(2 <= len(solved(club, seed)[0].communities) <= 5 for seed in range(3))


def test_a_cut_through_a_continuum_is_less_sure_than_a_gap():
    points = np.random.default_rng(1).random((600, 2))
    points[:40] = points[:40] / 20 + 5
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, 1:13]
    neighbours = ci.Graph(range(600), np.arange(600).repeat(12), nearest.ravel(), directed=False)
    (task,) = ci.solve(neighbours, resolution=1, confidence=True, effort="fast", seed=1).tasks
    assert task.confidence[:40].min() > 0.99 and np.mean(task.confidence[40:] > 0.99) < 0.2
