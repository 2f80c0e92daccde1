import json
import pickle
import subprocess
import sys
from dataclasses import fields

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import covns_islands as ci
from covns_islands import CovnsError, InputError
from covns_islands.model.objectives import MODULARITY, OBJECTIVES
from covns_islands.results.analysis.communities import Communities
from tests.results.builders import grouped, random_task, result_of, sequence


def as_networkx(task):
    kind = nx.DiGraph if task.graph.directed else nx.Graph
    return nx.from_scipy_sparse_array(task.graph.to_scipy(), create_using=kind)


def test_building_a_result_derives_nothing():
    result = sequence(["ab"], ["ab"])
    assert set(vars(result)) == {field.name for field in fields(result)}


def test_a_result_can_be_pickled_after_it_has_been_used():
    result = sequence(["abc", "de"], ["abcde"])
    summary, events = result.summary(), result.events
    copied = pickle.loads(pickle.dumps(result))
    assert (copied.summary(), copied.events) == (summary, events)


def test_a_result_imports_no_heavy_library():
    heavy = {"matplotlib", "pandas", "h5py", "numba", "scipy", "pyarrow", "jinja2"}
    code = f"import sys, covns_islands.results.result; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_summary_is_strict_json_with_planted_figures_only_where_planted():
    task = random_task("planted", range(20), planted=True)
    summary = result_of(task, grouped("empty", [])).summary()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    planted, empty = summary["tasks"]
    truth = nx.utils.groups(dict(enumerate(task.graph.planted))).values()
    expected = nx.community.modularity(as_networkx(task), truth)
    assert planted["planted_modularity"] == pytest.approx(expected)
    assert 0 < planted["nmi"] < 1
    assert (empty["nodes"], empty["communities"], empty["modularity"]) == (0, 0, 0)
    assert "nmi" not in empty


def test_transfers_sum_the_log_by_pair():
    log = [(1, 0, 0.5), (0, 1, 0.25), (1, 0, 0.0), (1, 0, 0.125)]
    result = result_of(grouped("a", ["x"]), grouped("b", ["x"]), migrations=log)
    assert result.transfers.tolist() == [(0, 1, 1, 0.25, 7), (1, 0, 3, 0.625, 21)]
    assert result.table("transfers")["source_task"].tolist() == ["a", "b"]


def test_tables_hold_the_users_own_nodes():
    result = sequence([[(0, 1), (0, 2)], [(1, 1)]], [[(1, 1)], [(0, 1), (0, 2)]])
    assert result.table()[["task", "node", "community"]].values.tolist()[3:] == [
        ["t1", (1, 1), 1],
        ["t1", (0, 1), 0],
        ["t1", (0, 2), 0],
    ]
    assert result["t1"].table().set_index("node")["label"].to_dict() == result["t1"].membership


def test_an_event_with_no_other_community_leaves_the_column_whole_numbers():
    other = sequence(["abc", "de", "fg"], ["abcde"]).table("events")["other"]
    assert other.dtype == pd.Int64Dtype()
    assert other.tolist() == [0, pd.NA]


def test_an_unknown_table_and_a_missing_pandas_are_explained(monkeypatch):
    result = sequence(["ab"])
    with pytest.raises(InputError, match="choose one of memberships"):
        result.table("people")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(CovnsError, match="pip install pandas"):
        result.table()


@pytest.mark.parametrize("directed", [True, False])
def test_profiles_add_up_to_q_and_lead_with_the_strongest_nodes(directed):
    task = random_task("t", range(40), directed=directed)
    graph = as_networkx(task)
    communities = Communities(task.graph, task.labels)
    found = communities.profiles(MODULARITY, 1.0, task.stability, most=9)
    expected = nx.community.modularity(graph, task.communities)
    assert sum(each.quality for each in found) == pytest.approx(expected)
    assert sum(each.weight for each in found) == pytest.approx(1)
    for each in found:
        members, strength = task.communities[each.community], graph.degree(weight="weight")
        assert (
            communities.leaders(2)[each.community]
            == sorted(members, key=lambda node: -strength[node])[:2]
        )
        within = 2 * graph.subgraph(members).size("weight")
        assert each.inside == pytest.approx(within / sum(strength[node] for node in members))


@pytest.mark.parametrize("objective", ["cpm", "signed"])
def test_a_profile_has_its_communitys_term_of_any_objective(objective):
    random = np.random.default_rng(0)
    matrix, labels = random.normal(size=(12, 12)), np.arange(12) % 3
    graph = ci.Graph.from_scipy(matrix, signed=True)
    if objective == "cpm":
        expected = 1 - np.eye(12)
    else:
        parts = matrix.clip(min=0), matrix.clip(max=0)
        expected = sum(np.outer(part.sum(1), part.sum(0)) / part.sum() for part in parts)
    gains = (matrix - 0.7 * expected) / np.abs(matrix).sum()
    found = Communities(graph, labels).profiles(OBJECTIVES[objective], 0.7, np.ones(12), most=3)
    terms = [gains[labels == each][:, labels == each].sum() for each in range(3)]
    assert [each.quality for each in found] == pytest.approx(terms)
    assert sum(each.weight for each in found) == pytest.approx(1)
