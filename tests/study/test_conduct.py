from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

from covns_islands import Graph, InputError, InputWarning, generate, solve
from covns_islands.study.conduct import conduct, merge
from covns_islands.study.curves import convergence, mean_curves
from covns_islands.study.design import Design, Part
from covns_islands.study.record import Study
from covns_islands.study.tables import summary, tables

METHODS = ["covns", "pvns", "svns"]
SMALL = generate("drift", seed=1, graphs=5, nodes=20, communities=2)
SHORT = {"evaluations": 500, "freq_migr": 0.25}


def design_of(graphs=SMALL, methods=METHODS, **changes):
    return Design.checked(graphs, methods, **{"runs": 3, "seed": 1, **SHORT, **changes})


def conducted(design, part=(1, 1), graphs=SMALL):
    study = Study(design, Part(*part))
    conduct(study, partial(solve, graphs, workers=1))
    return study


def findings(study):
    """All that must repeat exactly, which is all but the times."""
    best = {method: labels.tolist() for method, labels in study.best_labels.items()}
    return summary(study) | {"cpu_seconds": None, "labels": best}


@pytest.fixture(scope="module")
def papers():
    families = {scenario: generate(scenario, seed=1) for scenario in ("oi", "ui")}
    return {
        scenario: summary(
            conducted(Design.checked(graphs, METHODS, runs=20, seed=1), graphs=graphs)
        )
        for scenario, graphs in families.items()
    }


def test_on_oi_covns_ranks_first_with_holm_below_one_percent(papers):
    assert min(papers["oi"]["ranks"], key=papers["oi"]["ranks"].get) == "covns"
    assert papers["oi"]["holm"]["pvns"] < 0.01
    assert papers["oi"]["holm"]["svns"] < 0.01


@pytest.mark.parametrize("rival", ["pvns", "svns"])
def test_on_ui_its_advantage_all_but_vanishes(papers, rival):
    lead = {
        scenario: np.mean(found["mean"]["covns"]) - np.mean(found["mean"][rival])
        for scenario, found in papers.items()
    }
    assert abs(lead["ui"]) < lead["oi"] / 5


def test_the_figures_are_those_of_the_runs_repeated_by_their_seeds():
    study = conducted(design_of())
    runs = [solve(SMALL, method="pvns", seed=run.seed, **SHORT) for run in study.runs["pvns"]]
    scores = np.array([[task.modularity for task in run.tasks] for run in runs])
    found = summary(study)
    assert found["mean"]["pvns"] == scores.mean(axis=0).tolist()
    assert found["best"]["pvns"] == scores.max(axis=0).tolist()
    assert found["deviation"]["pvns"] == scores.std(axis=0, ddof=1).tolist()
    best = [runs[winner][at].labels for at, winner in enumerate(scores.argmax(axis=0))]
    assert study.best_labels["pvns"].tolist() == np.concatenate(best).tolist()
    costs = tables(study)["cost"].rows
    assert costs[0][:5] == ["covns", "500 successors", "500", "250", "15"]


def test_every_run_has_its_own_seed_whatever_else_is_studied():
    design = design_of(runs=50)
    assert len({design.seed_of(*run) for run in design.schedule(Part())}) == 150
    assert design.seed_of("svns", 2) == design_of(methods=["svns"]).seed_of("svns", 2)


def test_each_option_goes_to_the_methods_that_take_it():
    design = design_of(methods=["covns-plus", "covns", "svns"], migration="ring", epochs=2)
    assert design.options == {
        "covns-plus": {"epochs": 2, "migration": "ring", "islands": 5},
        "covns": {"epochs": 2, "migration": "ring", **SHORT},
        "svns": {"epochs": 2, **SHORT},
    }


@pytest.mark.parametrize("count", [2, 3, 9])
def test_parts_merged_in_any_order_are_the_unsplit_study(count):
    parts = [(f"{at}.h5", conducted(design_of(), (at, count))) for at in range(count, 0, -1)]
    assert sum(part.finished for _, part in parts) == 9
    assert findings(merge(parts)) == findings(conducted(design_of()))


def test_merging_names_every_doubled_missing_and_unfinished_part():
    first, idle = conducted(design_of(), (1, 4)), Study(design_of(), Part(3, 4))
    with pytest.raises(InputError, match=r"1/4 .*\(a, b\).*missing --part 2/4, 4/4.*unfinished c"):
        merge([("a", first), ("b", first), ("c", idle)])


def reversed_nodes(graph):
    return Graph.from_scipy(graph.to_scipy()[::-1, ::-1], graph.nodes[::-1])


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (design_of(seed=2), "seed=2 instead of seed=1"),
        (design_of(runs=4), "runs=4 instead of runs=3"),
        (design_of(prop=0.5), "it has prop=0.5 instead of no prop. "),
        (design_of(methods=METHODS[::-1]), r"methods=\['svns'.* instead of methods=\['covns'"),
        (design_of(SMALL | {"drift_2": SMALL["drift_1"]}), "other arcs .* in 'drift_2'"),
        (design_of(SMALL | {"drift_4": reversed_nodes(SMALL["drift_4"])}), "order in 'drift_4'"),
        (design_of(SMALL | {"extra": SMALL["drift_1"]}), "also the graphs 'extra'"),
        (design_of(dict(reversed(SMALL.items()))), "another order"),
        (design_of(), "b is part 2/3 but a is part 1/2"),
    ],
)
def test_merging_names_what_does_not_match(design, message):
    with pytest.raises(InputError, match=message):
        merge([("a", Study(design_of(), Part(1, 2))), ("b", Study(design, Part(2, 3)))])


def test_merging_parts_of_different_releases_warns():
    first, second = (conducted(design_of(), (at, 2)) for at in (1, 2))
    second.versions["covns-islands"] = "0.0.0"
    with pytest.warns(InputWarning, match="different releases"):
        merge([("a", first), ("b", second)])


def test_a_run_cut_short_is_dropped_and_done_whole_on_resuming():
    study, saved = Study(design_of()), []

    def cut_the_fifth(**keywords):
        result = solve(SMALL, workers=1, **keywords)
        return replace(result, stop_reason="signal") if study.finished == 4 else result

    conduct(study, cut_the_fifth, lambda study: saved.append(study.finished))
    assert saved[-1] == 4
    assert summary(study)["holm"] == {"pvns": None, "svns": None}
    assert tables(study)["mean"].notes == ["It holds 4 of the study's 9 runs."]
    conduct(study, partial(solve, SMALL, workers=1))
    assert findings(study) == findings(conducted(design_of()))


@pytest.mark.parametrize(("cost", "gap"), [(0.001, 3), (0.25, 13)])
def test_saves_come_every_five_seconds_or_so_seldom_as_to_cost_one_percent(cost, gap):
    now, saved, result = 0.0, [], solve(SMALL, method="svns", **SHORT)

    def two_seconds(**_):
        nonlocal now
        now += 2
        return result

    def save(study):
        nonlocal now
        now += cost
        saved.append(study.finished)

    conduct(Study(design_of(methods=["svns"], runs=50)), two_seconds, save, lambda: now)
    assert (saved[0], saved[-1]) == (3, 50)
    assert {later - earlier for earlier, later in pairwise(saved[:-1])} == {gap}


def test_one_run_has_no_deviation_and_one_method_no_p():
    study = conducted(design_of(methods=["svns"], runs=1))
    assert summary(study)["deviation"] == {"svns": [None] * 5}
    shown = tables(study)
    assert shown["deviation"].rows[0] == ["drift_1", "-"]
    assert shown["ranks"].header == ["method", "mean rank"]
    assert "only one method" in shown["ranks"].notes[0]


def test_curves_rise_to_the_mean_of_the_table():
    study = conducted(design_of())
    points, curves = mean_curves(study.runs["covns"], "work")
    assert points.tolist() == [25, 50, 75, 100]
    assert (np.diff(curves) > -1e-12).all()
    for axes in convergence(study).axes:
        ends = {line.get_label(): line.get_ydata()[-1] for line in axes.lines}
        assert list(ends) == [*METHODS, "planted"]
        assert ends["svns"] == pytest.approx(np.mean(summary(study)["mean"]["svns"]))
