"""Choosing settings from the data: what is chosen, and what the result says of it."""

import json

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.graphs.graph import given_arcs
from covns_islands.model.choice import scales
from covns_islands.results.summary import closing_table
from covns_islands.run import spec
from covns_islands.selection import cross_validation
from tests import launching, runs
from tests.runs import covns

FAST = {"effort": "fast", "seed": 1}


def planted(**shape):
    return ci.generate("evolve", seed=1, skew=0, **{"graphs": 1, "nodes": 600, **shape})


def reweighted(graph, weigh):
    sources, targets, weights = given_arcs(graph)
    weights = weigh(graph.planted[sources] == graph.planted[targets], weights)
    return ci.Graph(graph.nodes, sources, targets, weights, planted=graph.planted, signed=True)


def mean_ami(result):
    return np.mean([task.ami for task in result.tasks])


@pytest.mark.parametrize("objective", ["modularity", "cpm", "signed"])
def test_the_resolution_finds_communities_below_the_resolution_limit(objective):
    graphs = planted(nodes=3000, communities=150, mixing=0.3)
    result = ci.solve(graphs, objective=objective, resolution="auto", **FAST)
    assert mean_ami(result) > 0.96
    trials = result.table("trials")
    assert list(trials)[:5] == ["transform", "resolution", "coupling", "bits", "communities"]
    assert trials[trials["chosen"]]["resolution"].tolist() == [pytest.approx(result[0].resolution)]
    again = ci.solve(graphs, objective=objective, resolution=result[0].resolution, **FAST)
    assert np.array_equal(again[0].labels, result[0].labels)


def test_heavy_tails_are_transformed_and_telling_weights_are_kept():
    (graph,), random = (
        planted(communities=6, degree=6, mixing=0.4).values(),
        np.random.default_rng(1),
    )
    wild = reweighted(graph, lambda inside, weights: random.lognormal(0, 4, len(weights)))
    result = ci.solve(wild, transform="auto", **FAST)
    assert result.transform == "binary" and mean_ami(result) > 0.9
    (noisy,) = planted(communities=6, degree=12, mixing=0.95).values()
    result = ci.solve(reweighted(noisy, lambda inside, _: 1 + 9 * inside), auto=True, **FAST)
    assert result.transform != "binary" and result[0].held_up


def test_many_unordered_layers_get_a_weak_coupling():
    random, base = np.random.default_rng(1), np.arange(120) % 4
    graphs = []
    for _ in range(20):
        labels = np.where(random.random(120) < 0.25, random.integers(4, size=120), base)
        arcs = np.triu(
            random.random((120, 120)) < np.where(labels[:, None] == labels, 0.2, 0.02), 1
        )
        graphs.append(ci.Graph(range(120), *arcs.nonzero(), directed=False, planted=labels))
    result, locked = (
        ci.solve(graphs, coupling=w, layers="unordered", **FAST) for w in ("auto", "all")
    )
    assert 0 < result.coupling < 0.3 and mean_ami(result) > mean_ami(locked) + 0.1
    assert not locked.moves and "no node can move" in closing_table(locked)


def test_a_setting_given_beside_auto_wins_and_the_chosen_row_is_what_the_run_used():
    graphs = planted(graphs=3, nodes=200, communities=4, mixing=0.3)
    result = ci.solve(graphs, auto=True, resolution=1.5, coupling=2, validate=False, **FAST)
    assert (result[0].resolution, result.coupling, result[0].held_up) == (1.5, 2, None)
    counted = ci.solve(graphs, auto=True, communities=4, transform="binary", **FAST)
    assert len(counted[0].communities) == 4 and counted.transform == "binary"
    sweep = ci.solve(graphs, auto=True, resolution=[1, 2], **FAST)
    assert len(sweep) == 6 and sweep.coupling > 0 and sweep[5].held_up
    for run in result, counted, sweep, ci.solve(graphs, auto=True, **FAST):
        (row,) = run.table("trials").query("chosen").itertuples()
        assert row[1:4] == (run.transform, run.tasks[-1].resolution, run.coupling)


def test_the_scales_of_a_hierarchy_are_both_found():
    random, groups = np.random.default_rng(1), np.arange(480) // 20
    chances = np.select(
        [groups[:, None] == groups, groups[:, None] // 6 == groups // 6], [0.5, 0.08], 0.002
    )
    graph = ci.Graph(
        range(480), *np.triu(random.random((480, 480)) < chances, 1).nonzero(), directed=False
    )
    resolutions = scales(ci.solve(graph, resolution="auto", **FAST).choice)
    sweep = ci.solve(graph, resolution=resolutions, **FAST)
    assert {4, 24} <= {len(task.communities) for task in sweep.tasks}


def test_a_dict_gives_each_graph_its_resolution(tmp_path):
    (graph,) = planted(communities=6, mixing=0.3).values()
    ci.solve({1: graph, 2: graph}, resolution={2: 30, 1: 1}, **FAST).save(tmp_path / "r.h5")
    result = ci.load(tmp_path / "r.h5")
    assert {name: task.resolution for name, task in result.items()} == {"1": 1, "2": 30}
    assert len(result["1"].communities) == 6 < len(result["2"].communities)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"resolution": {"a": 1}}, "lacks 'b'"),
        ({"resolution": {0.5: 1, "a": 1, "b": 2}}, "no graph is named '0.5'"),
        ({"resolution": "auto", "communities": 2}, "looks for its own resolution"),
        ({"resolution": "auto", "method": "covns"}, "needs method='covns-plus'"),
        ({"auto": True, "method": "covns"}, "auto needs method='covns-plus'"),
        ({"transform": "sqrt"}, "one of none, log, binary, auto"),
        ({"nested": True, "resolution": 1}, "needs several resolutions"),
    ],
)
def test_a_combination_with_no_meaning_is_refused(keywords, words):
    pair = ci.Graph("xy", [0], [1])
    with pytest.raises(ci.InputError, match=words):
        ci.solve({"a": pair, "b": pair}, **keywords)


@pytest.mark.filterwarnings("ignore::covns_islands.InputWarning")
@pytest.mark.parametrize("objective", ["modularity", "cpm", "signed"])
def test_graphs_with_nothing_to_hold_out_take_part(objective):
    odd = [ci.Graph([], [], []), ci.Graph("a", [0], [0], [2]), ci.Graph("ab", [], [])]
    odd.append(ci.Graph("abc", [0, 1], [1, 2], [1e-300, 1e300], directed=False))
    for graphs in (odd, *odd):
        result = ci.solve(graphs, auto=True, objective=objective, **FAST)
        assert not any(task.held_up for task in result.tasks)
        json.dumps(result.summary(), allow_nan=False)


def test_a_large_family_is_tried_on_its_middle_and_searched_fast(monkeypatch):
    graphs = planted(graphs=12, nodes=150, communities=4, mixing=0.2)
    monkeypatch.setattr(cross_validation, "_TRIAL_ARCS", 1)
    monkeypatch.setattr(spec, "MANY_ARCS", 1000)
    result = ci.solve(graphs, seed=1)
    trials = result.table("trials")
    assert set(trials["graphs"]) == {6, 12} and trials.query("chosen")["graphs"].tolist() == [12]
    assert result.settings["effort"] == "fast" and mean_ami(result) > 0.95
    monkeypatch.setattr(spec, "memory_bytes", lambda: 1)
    apart = ci.solve(graphs, seed=1, effort="normal")
    assert set(apart.table("trials")["graphs"]) == {1} and apart.settings["effort"] == "normal"
    assert apart.table("trials").query("chosen")["resolution"].tolist() == [apart[0].resolution]


@pytest.mark.parametrize(
    ("graphs", "keywords"), [(1, {}), (1, {"objective": "cpm"}), (3, {"layers": "unordered"})]
)
def test_trials_from_subcommunities_find_the_scale_on_any_threads(graphs, keywords, monkeypatch):
    family = planted(graphs=graphs, nodes=3000, communities=150, mixing=0.3, change=0)
    monkeypatch.setattr("covns_islands.selection.cross_validation.MANY_ARCS", 0)
    one, two = (ci.solve(family, auto=True, workers=n, **FAST, **keywords) for n in (1, 2))
    assert mean_ami(one) > 0.96 and one[0].held_up
    assert one.table("trials").equals(two.table("trials"))


def test_the_seed_has_no_say_in_the_choice():
    graphs = planted(communities=20, mixing=0.5)
    first, second = (ci.solve(graphs, auto=True, effort="fast", seed=seed) for seed in (1, 2))
    assert first.table("trials").equals(second.table("trials"))


def test_a_time_limit_covers_the_trials():
    graphs = planted(graphs=4, communities=6)
    hurried = ci.solve(graphs, auto=True, seed=1, time_limit=1e-4)
    assert len(hurried.table("trials")) <= 3
    assert hurried.epochs == 1 and hurried.held_out_bits > 0


@pytest.mark.mpi
def test_ranks_choose_as_threads_do_and_the_outputs_say_why(scratch):
    shape = "--graphs 4 --nodes 600 --communities 60 --mixing 0.3"
    assert covns(f"generate evolve {shape} --seed 1 -o f.csv --quiet") == 0
    words = "f.csv --auto --seed 3 --effort fast --islands 1 -o r.h5"
    printed = launching.run(launching.covns(*words.split(), ranks=2))
    alone, spread = ci.solve("f.csv", auto=True, seed=3, effort="fast", workers=3), ci.load("r.h5")
    assert runs.course(alone) == runs.course(spread) and spread[0].resolution > 1
    assert {**alone.summary(), "search_seconds": 0} == {**spread.summary(), "search_seconds": 0}
    assert "Chosen from the data" in printed.stdout and "--auto" not in printed.stderr
    assert covns("export r.h5 --table trials -o t.csv") == covns("report r.h5 -o r.html") == 0
    assert (scratch / "t.csv").read_text().startswith("transform,resolution,coupling,bits,comm")
    assert "Held-out score" in (scratch / "r.html").read_text()
