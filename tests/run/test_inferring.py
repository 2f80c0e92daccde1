"""Confidence and a coupling for each step, through `solve` and the command line."""

import json
import os
import signal

import numpy as np
import pandas as pd
import pytest

import covns_islands as ci
from covns_islands.inference.model import PlantedModel
from covns_islands.results.summary import closing_table
from tests import launching
from tests.runs import covns

pytestmark = pytest.mark.usefixtures("scratch")
FAST = {"seed": 1, "effort": "fast"}
GENERATED = (
    "evolve --nodes 200 --communities 4 --graphs 4 --mixing 0.5 --change 0.1 --seed 1 -o in.csv"
)


def planted(seed=0, **more):
    shape = {"nodes": 400, "communities": 5, "graphs": 6, "mixing": 0.6, "change": 0.1, "skew": 0}
    return list(ci.generate("evolve", seed=seed, **{**shape, **more}).values())


def test_confidence_is_calibrated_and_leaves_the_labels_alone():
    graphs = planted(nodes=1000, mixing=0.65)
    plain, result = (ci.solve(graphs, coupling=2, confidence=each, **FAST) for each in (None, True))
    table, moves = result.table(), result.table("moves")
    assert plain[0].confidence is None
    assert table.drop(columns="confidence").equals(plain.table())
    assert moves.drop(columns="confidence").equals(plain.table("moves"))
    assert table.columns[-1] == moves.columns[-1] == "confidence"
    table["truth"] = np.concatenate([graph.planted for graph in graphs])
    right = table.truth == table.groupby("community").truth.transform(lambda x: x.mode()[0])
    gaps = (table.confidence - right).groupby((10 * table.confidence).clip(upper=9) // 1).sum()
    assert gaps.abs().sum() / len(table) < 0.02 < 1 - right.mean()
    truth = table.set_index(["task", "node"]).truth
    true = np.array([truth[m.task, m.node] != truth[m.previous, m.node] for m in result.moves])
    assert true[moves.confidence >= 0.9].mean() > 0.9 > 0.6 > true[moves.confidence < 0.5].mean()


def test_steps_couple_weakly_at_a_shock_and_mark_it():
    result = ci.solve(
        planted(0, change=0.02, graphs=4) + planted(1, change=0.02, graphs=3),
        coupling="steps",
        **FAST,
    )
    steps = result.table("steps")
    assert list(steps)[:6] == ["task", "previous", "coupling", "changed", "ami", "change_point"]
    assert steps.task[steps.change_point].tolist() == result.summary()["change_points"] == ["4"]
    assert steps.coupling[3] < steps.coupling.drop(3).min() / 3
    assert result.coupling == pytest.approx(steps.coupling.median())
    assert steps.changed[3] == np.mean(result.tracked["3"] != result.tracked["4"])
    assert steps.ami[3] == pytest.approx(ci.compare(result["3"], result["4"])["ami"])
    assert "There is 1 change point" in closing_table(result)


def test_the_models_labels_are_taken_where_they_predict_better():
    graphs = planted(nodes=1000, graphs=12, communities=2, degree=3, mixing=0.68, change=0.05)
    result = ci.solve(graphs, coupling="steps", **FAST)
    assert np.mean([task.ami for task in result.tasks]) > 0.7
    assert "most probable community" in closing_table(result)
    assert result.joint_quality == pytest.approx(
        ci.modularity(graphs, result, coupling=result.table("steps").coupling)
    )
    limited = ci.solve(graphs, coupling="steps", max_size=300, **FAST)
    assert max(np.bincount(task.labels).max() for task in limited.tasks) <= 300


def test_given_steps_are_those_of_the_score(capsys):
    assert (
        covns(f"generate {GENERATED}")
        == covns("in.csv --coupling 9,0,0.5 --effort fast -o out.h5")
        == 0
    )
    result = ci.load("out.h5")
    assert (result.table("steps").coupling.tolist(), result.coupling) == ([9, 0, 0.5], 0.5)
    graphs, ids = (
        [task.graph for task in result.tasks],
        result.table().pivot(index="node", columns="task", values="community"),
    )
    ties = np.array([9, 0, 0.5]) * len(ids)
    kept = ties @ (ids.diff(axis=1) == 0).mean().to_numpy()[1:]
    within = sum(
        graph.total_weight * task.modularity
        for graph, task in zip(graphs, result.tasks, strict=True)
    )
    assert result.joint_quality == pytest.approx(
        (within + kept) / (sum(g.total_weight for g in graphs) + ties.sum())
    )
    capsys.readouterr()
    assert covns("score in.csv out.h5 --coupling 9,0,0.5 --json") == 0
    assert json.loads(capsys.readouterr().out)["joint_quality"] == pytest.approx(
        result.joint_quality
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"coupling": [1, 2]}, "has 2 weights for the 3 steps of 4 graphs"),
        ({"coupling": [1, -2, 1]}, "0 or more"),
        ({"coupling": []}, "has none"),
        ({"coupling": [1, 2, 3], "layers": "unordered"}, "have no order"),
        ({"coupling": "steps", "layers": "unordered"}, "have no order"),
        ({"coupling": "steps", "objective": "signed"}, "needs the planted partition model"),
        ({"confidence": True, "objective": "cpm"}, "needs the planted partition model"),
    ],
)
def test_what_has_no_meaning_is_refused(settings, message):
    with pytest.raises(ci.InputError, match=message):
        ci.solve(planted(graphs=4, nodes=40), **settings)


def test_auto_takes_what_the_family_and_the_objective_allow():
    def taken(graphs, **more):
        result = ci.solve(graphs, auto=True, **FAST, **more)
        return result.settings["coupling"], result[0].confidence is not None, closing_table(result)

    graphs = planted(graphs=4, nodes=200, mixing=0.2)
    assert taken(graphs)[:2] == ("steps", True)
    assert taken(graphs[:1])[:2] == (None, True)
    assert taken(graphs, confidence=False)[:2] == ("steps", False)
    assert taken(graphs, layers="unordered")[:2] == ("auto", True)
    *found, said = taken(graphs, objective="cpm")
    assert found == ["auto", False]
    assert "There is no confidence" in said
    for at, graph in enumerate(graphs):
        graph.origin = graph.origin._replace(place=("ab"[at % 2], "12"[at // 2]))
    assert taken(graphs)[:2] == ("auto", True)
    with pytest.raises(ci.InputError, match="several layers at a time"):
        taken(graphs, coupling=[1, 1, 1])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"coupling": "steps"},
        {"resolution": [0.5, 2], "coupling": "steps"},
        {"coupling": 1, "layers": "unordered"},
    ],
)
def test_the_values_are_stored_and_the_same_for_any_threads(settings):
    graphs = planted(graphs=4, nodes=200)
    result = ci.solve(graphs, confidence=True, workers=1, **FAST, **settings)
    ci.solve(graphs, confidence=True, workers=3, **FAST, **settings).save("out.h5")
    for name in ("memberships", "moves", "steps"):
        pd.testing.assert_frame_equal(ci.load("out.h5").table(name), result.table(name))
        assert covns(f"export out.h5 --table {name} -o {name}.csv") == 0
        assert len(pd.read_csv(f"{name}.csv")) == len(result.table(name))


@pytest.mark.mpi
def test_the_values_are_the_same_on_two_ranks():
    words = "in.csv --auto --effort fast --islands 2 --seed 1 -o"
    assert covns(f"generate {GENERATED}") == covns(f"{words} alone.h5") == 0
    launching.run(launching.covns(*words.split(), "two.h5", ranks=2))
    for name in ("memberships", "moves", "steps"):
        pd.testing.assert_frame_equal(
            *(ci.load(path).table(name) for path in ("alone.h5", "two.h5"))
        )


def test_a_sweep_of_one_graph_and_fixed_nodes():
    (graph,) = planted(graphs=1)
    fixed = {graph.nodes[at]: f"pin {at}" for at in range(3)}
    result = ci.solve(graph, resolution=[0.5, 1.5], fixed=fixed, confidence=True, **FAST)
    assert all(task.confidence[:3] == pytest.approx(1) for task in result.tasks)
    at = [graph.nodes.index(move.node) for move in result.moves]
    assert (
        result.table("moves").confidence.tolist()
        == (result[0].confidence * result[1].confidence)[at].tolist()
    )
    assert not result.table("steps").change_point.any()


@pytest.mark.parametrize("stage", ["trials", "answer"])
def test_a_signal_while_sampling_stops_the_run_and_resuming_completes_it(monkeypatch, stage):
    graphs, given = planted(nodes=300, communities=2, mixing=0.6), {"auto": True, **FAST}
    start, models, signal_at = PlantedModel.__init__, [], 0

    def signalled(self, *arguments):
        models.append(start(self, *arguments))
        if len(models) == signal_at:
            os.kill(os.getpid(), signal.SIGUSR1)

    monkeypatch.setattr(PlantedModel, "__init__", signalled)
    whole = ci.solve(graphs, workers=1, **given)
    assert whole.choice.sampled
    signal_at = len(models) + (1 if stage == "trials" else len(models))
    stopped = ci.solve(graphs, checkpoint="state", workers=1, **given)
    assert (stopped.stop_reason, stopped[0].confidence, len(models)) == ("signal", None, signal_at)
    assert "no confidence yet" in closing_table(stopped)
    resumed = ci.solve(graphs, checkpoint="state", resume=True, **given)
    assert resumed.stop_reason == whole.stop_reason
    for name in ("memberships", "steps"):
        pd.testing.assert_frame_equal(resumed.table(name), whole.table(name))


def test_a_time_limit_cuts_the_sweeps(monkeypatch):
    graphs, sweep, sweeps = planted(), PlantedModel.sweep, []
    ci.solve(graphs, confidence=True, **FAST)
    monkeypatch.setattr(PlantedModel, "sweep", lambda *given: sweeps.append(sweep(*given)))
    result = ci.solve(graphs, coupling="steps", confidence=True, time_limit=1e-6, seed=1)
    assert len(sweeps) == 1
    assert 0 < result[0].confidence.mean() < 1
