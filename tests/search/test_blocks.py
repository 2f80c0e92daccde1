"""A coupled family searched in blocks."""

import itertools
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.engine.island import Island
from covns_islands.graphs import spill_file
from covns_islands.search.blocks import cutting, trial
from covns_islands.search.blocks.deme import BlockDeme
from covns_islands.search.blocks.trial import regrouped_share
from tests import launching, runs
from tests.released.joint import joint_quality
from tests.runs import covns

SHAPE = {"graphs": 12, "nodes": 500, "communities": 6, "mixing": 0.5, "change": 0.05}


def family(absent=0.0, **shape):
    """With this share of the nodes absent from each group of four graphs."""
    graphs, random = ci.generate("evolve", seed=1, **{**SHAPE, **shape}), np.random.default_rng(1)
    for at, (name, graph) in enumerate(graphs.items()):
        if at % 4 == 0:
            rows = np.flatnonzero(random.random(len(graph.nodes)) >= absent)
        nodes = [graph.nodes[row] for row in rows]
        graphs[name] = ci.Graph.from_scipy(graph.to_scipy()[rows][:, rows], nodes)
        graphs[name].planted = graph.planted[rows]
    return graphs


@pytest.mark.parametrize("length", [{"effort": "fast"}, {"epochs": 7}], ids=str)
@pytest.mark.parametrize(
    "settings",
    [{}, {"objective": "cpm", "max_size": 110}, {"coupling": [1, 2, 0, 2, 2, 3, 1, 2, 2, 2, 1]}],
    ids=str,
)
def test_blocks_come_near_the_whole_search_though_nodes_skip_them(settings, length):
    graphs, keywords = (
        family(absent=0.2, degree=6),
        {"coupling": 2, "seed": 1, **settings, **length},
    )
    whole, result = (ci.solve(graphs, blocks=count, **keywords) for count in (None, 3))
    assert result.joint_quality > 0.995 * whole.joint_quality
    assert result[0].history["modularity"][-1] == pytest.approx(result.joint_quality, rel=0.02)
    assert max(np.bincount(task.labels).max() for task in result.tasks) <= settings.get(
        "max_size", 500
    )
    assert np.isnan(result[0].stability).all() == ("effort" in length)
    ends = result.migrations[["source_island", "target_island"]].tolist()
    assert set(ends) == {(0, 1), (1, 0), (1, 2), (2, 1)}


@pytest.mark.parametrize("length", [{"effort": "fast"}, {"epochs": 3}], ids=str)
@pytest.mark.parametrize("max_size", [None, 15])
@pytest.mark.parametrize("objective", ["modularity", "cpm", "signed"])
def test_with_strong_ties_blocks_come_near_the_whole_search_within_the_size_limit(
    objective, max_size, length
):
    graphs, random = (
        family(absent=0.1, graphs=6, nodes=120, communities=4),
        np.random.default_rng(2),
    )
    for name, graph in graphs.items() if objective != "modularity" else ():
        arcs = graph.to_scipy().tocoo()
        is_across = graph.planted[arcs.row] != graph.planted[arcs.col]
        signs = np.where(is_across & (random.random(arcs.nnz) < 0.3), -1, 1)
        graphs[name] = ci.Graph(graph.nodes, arcs.row, arcs.col, signs * arcs.data, signed=True)
    keywords = {"objective": objective, "max_size": max_size, "coupling": 10, **length}
    whole, result = (ci.solve(graphs, blocks=count, seed=1, **keywords) for count in (None, 3))
    assert result.joint_quality == pytest.approx(joint_quality(result, 10), abs=1e-12)
    assert result.joint_quality > 0.97 * joint_quality(whole, 10)  # Seeds give 0.977 to 0.995.
    largest = max(np.bincount(ids).max() for ids in result.tracked.values())
    assert largest <= max_size if max_size else largest > 15


def test_a_community_that_skips_a_whole_block_keeps_its_id():
    def triangles(nodes):
        sources = np.arange(len(nodes))
        return ci.Graph(nodes, sources, sources // 3 * 3 + (sources + 1) % 3)

    graphs = [triangles(nodes) for nodes in ("abcxyz", "abcdef", "abcdef", "abcxyz")]
    for length in {"effort": "fast"}, {}:
        result = ci.solve(graphs, coupling=0.5, blocks=4, seed=1, **length)
        assert result.tracked["0"].tolist() == result.tracked["3"].tolist()
        assert len({*result.tracked["0"], *result.tracked["1"]}) == 3


@pytest.mark.parametrize("length", [{"effort": "fast"}, {"epochs": 4}], ids=str)
@pytest.mark.parametrize("step", [1, 2, 4, 6])
def test_a_signal_after_any_step_resumes_to_the_unbroken_run(step, length, tmp_path, monkeypatch):
    graphs, keywords = family(nodes=200), {"coupling": 2, "blocks": 2, "seed": 1, **length}
    unbroken, original, steps = ci.solve(graphs, **keywords), Island.step, itertools.count(1)

    def stepped(*arguments):
        original(*arguments)
        if next(steps) == (step if "effort" in length else 7 * step):
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(Island, "step", stepped)
        stopped = ci.solve(graphs, checkpoint=tmp_path / "c", workers=1, **keywords)
    assert stopped.stop_reason == "signal" and stopped.joint_quality > 0.3
    resumed = ci.solve(graphs, checkpoint=tmp_path / "c", resume=True, **keywords)
    assert runs.course(resumed) == runs.course(unbroken)


@pytest.mark.mpi
def test_ranks_and_threads_give_one_answer_with_auto_and_arcs_on_disk(scratch, monkeypatch):
    assert (
        covns("generate evolve --graphs 16 --nodes 300 --mixing 0.5 --seed 1 -o f.csv --quiet") == 0
    )
    words = [
        "f.csv",
        "--auto",
        "--transform",
        "log",
        "--blocks",
        "3",
        "--seed",
        "3",
        "--epochs",
        "4",
        "--quiet",
        "-o",
    ]
    launching.run(launching.covns(*words, "ranks.h5", ranks=2))
    monkeypatch.setattr(spill_file, "KEPT_BYTES", 0)
    assert covns(" ".join([*words, "threads.h5 --workers 3"])) == 0
    alone, spread = ci.load("threads.h5"), ci.load("ranks.h5")
    assert runs.course(alone) == runs.course(spread) and alone.coupling > 0
    assert {**alone.summary(), "search_seconds": 0} == {**spread.summary(), "search_seconds": 0}
    assert all(
        np.array_equal(a.confidence, b.confidence)
        for a, b in zip(alone.tasks, spread.tasks, strict=True)
    )
    assert all(task.held_up for task in alone.tasks)


def test_confidence_in_blocks_is_that_of_the_whole():
    keywords = {"coupling": 2, "confidence": True, "seed": 1, "epochs": 3}
    whole, result = (ci.solve(family(mixing=0.55), blocks=count, **keywords) for count in (None, 3))
    means = [[task.confidence.mean() for task in each.tasks] for each in (whole, result)]
    assert means[1] == pytest.approx(means[0], abs=0.02) and min(means[0]) < 0.98


def test_each_resolution_of_a_sweep_has_its_blocks():
    result = ci.solve(family(), coupling=2, resolution=[1, 4], blocks=2, effort="fast", seed=1)
    assert result.settings["islands"] == 4
    assert len(result[0].communities) < len(result[12].communities)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"coupling": None, "auto": False}, "needs coupling"),
        ({"layers": "unordered"}, "layers='unordered' binds all graphs"),
        ({"coupling": "all"}, "coupling='all' binds all graphs"),
        ({"fixed": {"a": 1}}, "fixed binds all graphs"),
        ({"communities": 2}, "communities binds all graphs"),
        ({"blocks": 3}, "more than the 2 graphs"),
        ({"islands": 5}, "each block is an island"),
        ({"migration": "ring"}, "leave out migration"),
    ],
)
def test_what_spans_blocks_is_refused(keywords, words):
    with pytest.raises(ci.InputError, match=words):
        ci.solve([ci.Graph("ab", [0], [1])] * 2, **{"coupling": 1, "blocks": 2, **keywords})


@pytest.fixture
def small_blocks(monkeypatch):
    smaller = replace(cutting.DEFAULTS, least_cut_graphs=32, least_block_arcs=1000)
    monkeypatch.setattr(cutting, "DEFAULTS", smaller)


def long_family(**shape):
    return ci.generate("evolve", seed=1, **{**SHAPE, "graphs": 32, "skew": 0, **shape})


def mean_ami(result):
    return np.mean([task.ami for task in result.tasks])


@pytest.mark.parametrize(
    ("shape", "settings", "blocks"),
    [
        ({"mixing": 0.3, "graphs": 70}, {}, 4),
        ({"mixing": 0.3}, {"resolution": [0.8, 1], "max_size": 200}, 2),
        ({"mixing": 0.3, "graphs": 70}, {"coupling": 6}, 2),
        ({"mixing": 0.3, "change": 0.25}, {}, 2),
        ({"mixing": 0.7}, {}, None),
        ({"mixing": 0.3, "communities": 60}, {}, None),
        ({"mixing": 0.3, "graphs": 31}, {}, None),
        ({"mixing": 0.3}, {"coupling": 20}, None),
        ({"mixing": 0.3}, {"islands": 1}, None),
        ({"mixing": 0.3}, {"effort": "normal", "epochs": 2}, None),
        ({"mixing": 0.3}, {"effort": "normal", "time_limit": 0.01}, None),
        ({"mixing": 0.3}, {"fixed": {"1": 1}}, None),
        ({"mixing": 0.3}, {"resolution": [1, 2], "nested": True}, None),
        ({"mixing": 0.3}, {"layers": "unordered"}, None),
    ],
    ids=str,
)
def test_a_large_family_is_cut_only_where_nothing_is_lost(shape, settings, blocks, small_blocks):
    graphs, keywords = long_family(**shape), {"coupling": 1, "effort": "fast", "seed": 1} | settings
    whole, result = (ci.solve(graphs, blocks=count, **keywords) for count in (1, None))
    assert (result.settings["blocks"], len(whole.migrations)) == (blocks, 0)
    assert len(set(result.migrations["target_island"])) == (blocks or 0) * len(result.families)
    assert mean_ami(result) > mean_ami(whole) - 0.005


def test_blocks_that_disagree_on_many_small_communities_are_regrouped():
    graphs = long_family(graphs=16, nodes=1500, communities=100, mixing=0.3)
    keywords = {"coupling": 2, "effort": "fast", "seed": 1}
    whole, result = (ci.solve(graphs, blocks=count, **keywords) for count in (1, 4))
    assert result.joint_quality > 0.997 * whole.joint_quality


def test_nodes_that_move_singly_are_told_from_a_merge():
    before = np.arange(400) // 100
    singly = np.where(np.arange(400) % 100 < 3, (before + np.arange(400) % 100 + 1) % 4, before)
    assert regrouped_share(before, singly) == 0
    assert regrouped_share(before, np.minimum(before, 2)) == 0.25


def test_a_family_that_is_cut_by_its_size_resumes_and_extends(scratch, small_blocks, monkeypatch):
    assert covns("generate evolve --graphs 33 --nodes 300 --mixing 0.2 --skew 0 -o f.csv") == 0
    rows = Path("f.csv").read_text().splitlines(keepends=True)
    Path("old.csv").write_text("".join(row for row in rows if "evolve_33," not in row))
    words, original = "old.csv --coupling 1 --confidence --epochs 3 --seed 1", BlockDeme.receive

    def signalled(*arguments):
        signal.raise_signal(signal.SIGTERM)
        return original(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(BlockDeme, "receive", signalled)
        assert covns(f"{words} --workers 1 -o a.h5") == 3
    assert covns(f"{words} -o unbroken.h5") == 0
    monkeypatch.setattr(trial, "blocks_agree", None)  # The checkpoint has the trial's outcome.
    assert covns(f"{words} -o a.h5 --resume") == covns(f"{words} -o a.h5 --resume") == 0
    assert runs.course(ci.load("a.h5")) == runs.course(ci.load("unbroken.h5"))
    assert covns("f.csv --extend a.h5 --revise 2 -o grown.h5") == 0
    assert covns("f.csv --extend a.h5 --revise 32 --blocks 1 -o whole.h5") == 0
    results = map(ci.load, ["a.h5", "grown.h5", "whole.h5"])
    assert [result.settings["blocks"] for result in results] == [2, None, 1]
