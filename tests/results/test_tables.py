"""The tables that describe communities and nodes, each against networkx or pandas."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import covns_islands as ci
from covns_islands.results.across_tasks import nodes as across_nodes
from tests.results.builders import (
    nested_result,
    random_task,
    result_of,
    sequence,
    task_of,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module", params=["directed", "undirected", "signed"])
def family(request):
    """A result on networkx graphs with loops and isolated nodes, and each graph as its arcs."""
    random, tasks, arcs = np.random.default_rng(5), [], {}
    for name in "wxyz":
        graph = nx.DiGraph() if request.param == "directed" else nx.Graph()
        graph.add_nodes_from(nodes := [f"n{at}" for at in random.permutation(40)[:30]])
        for u, v in [*random.integers(28, size=(90, 2)), (0, 0)]:
            weight = random.random() - 0.4 * (request.param == "signed")
            graph.add_edge(nodes[u], nodes[v], weight=weight)
        edges = nx.to_pandas_edgelist(graph)
        mirrored = edges.rename(columns={"source": "target", "target": "source"})
        arcs[name] = edges if graph.is_directed() else pd.concat([edges, mirrored])
        ends = ([nodes.index(node) for node in edges[end]] for end in ("source", "target"))
        own = ci.Graph(nodes, *ends, edges["weight"], directed=graph.is_directed(), signed=True)
        tasks.append(task_of(name, own, random.integers(5, size=30)))
    result = result_of(*tasks)
    ids = result.table().set_index(["task", "node"])["community"]
    arcs = pd.concat(arcs, names=["task"]).reset_index("task")
    for end, column in ("source", "tail"), ("target", "head"):
        arcs[column] = ids[list(zip(arcs["task"], arcs[end], strict=True))].to_numpy()
    return result, ids, arcs


def both_ends(arcs):
    turned = {"source": "target", "target": "source", "tail": "head", "head": "tail"}
    return pd.concat([arcs, arcs.rename(columns=turned)])


def test_flows_sum_the_arcs_of_each_pair_of_communities(family):
    result, _, arcs = family
    found = result.table("flows").set_index(["task", "source", "target"])["weight"]
    expected = arcs.groupby(["task", "tail", "head"])["weight"].sum()
    assert found.index.is_unique
    assert found.to_dict() == pytest.approx(expected.to_dict())


def test_communities_have_their_sizes_weights_and_strongest_nodes(family):
    result, ids, arcs = family
    table = result.table("communities")
    assert list(table) == ["task", "community", "size", "inside", "leaving", "entering", "leaders"]
    assert len(table) == len(ids.reset_index().groupby(["task", "community"]))
    for row in table.itertuples():
        own = arcs[arcs["task"] == row.task]
        out, into = own["tail"] == row.community, own["head"] == row.community
        sums = [own["weight"][kept].sum() for kept in (out & into, out & ~into, ~out & into)]
        assert [row.inside, row.leaving, row.entering] == pytest.approx(sums)
        members = ids[row.task][ids[row.task] == row.community].index
        strength = both_ends(own).groupby("source")["weight"].apply(lambda w: w[w > 0].sum())
        strength = strength.reindex(members, fill_value=0)
        assert row.size == len(members)
        assert [*strength[row.leaders.split("; ")]] == pytest.approx([*strength.nlargest(5)])


def test_roles_follow_their_definitions(family):
    result, ids, arcs = family
    table, ends = result.table("roles").set_index(["task", "node"]), both_ends(arcs)

    def by_node(values):
        return values.groupby(level=[0, 1]).sum().reindex(ids.index, fill_value=0)

    ends = ends.set_index(["task", "source", "head"], drop=False)
    for column, sign in ("participation", 1), ("negative_participation", -1):
        parts = (sign * ends["weight"]).clip(lower=0).groupby(level=[0, 1, 2]).sum()
        assert (column in table) == parts.any()
        if column in table:
            expected = (1 - by_node(parts**2) / by_node(parts) ** 2).fillna(0)
            assert [*table[column]] == pytest.approx([*expected], abs=1e-12)
    within = by_node(ends["weight"][ends["tail"] == ends["head"]])
    groups = within.groupby([ids.index.get_level_values(0), ids.to_numpy()])
    within_z = ((within - groups.transform("mean")) / groups.transform("std", ddof=0)).fillna(0)
    assert table["community"].tolist() == ids.tolist()
    assert [*table["strength"]] == pytest.approx([*by_node(ends["weight"])])
    assert [*table["within_z"]] == pytest.approx([*within_z], abs=1e-9)


def test_equal_nodes_have_a_z_of_zero_whatever_the_rounding():
    edges = list(nx.complete_graph(4).edges)
    graph = ci.Graph(range(4), *np.transpose(edges), [0.1, 0.2, 0.3, 0.3, 0.2, 0.1], directed=False)
    assert not result_of(task_of("t", graph, [0] * 4)).table("roles")["within_z"].any()


def test_nodes_have_their_commonest_community_and_their_flexibility(family):
    result, ids, _ = family
    wide, table = ids.unstack("task"), result.table("nodes").set_index("node")
    assert sorted(table.index) == sorted(wide.index)
    for node, path in wide.iterrows():
        steps = [a != b for a, b in pairwise(path) if not np.isnan([a, b]).any()]
        expected = [path.count(), path.mode()[0], np.mean(steps) if steps else np.nan]
        assert table.loc[node].tolist() == pytest.approx(expected, nan_ok=True)


def test_allegiance_is_the_share_of_common_tasks_spent_together(family, monkeypatch):
    result, ids, _ = family
    monkeypatch.setattr(across_nodes, "_CELLS_AT_ONCE", 200)
    matrix = result.allegiance()
    wide = ids.unstack("task").loc[matrix.index].to_numpy()
    both = (~np.isnan(wide[:, None] + wide)).sum(axis=2)
    expected = (wide[:, None] == wide).sum(axis=2) / np.where(both, both, np.nan)
    assert np.isnan(expected).any()
    np.testing.assert_allclose(matrix, expected)
    chosen = [*matrix.index[[7, 2, 30]]]
    pd.testing.assert_frame_equal(result.allegiance(chosen), matrix.loc[chosen, chosen])


def test_allegiance_takes_tuples_as_nodes_and_names_an_unknown_one():
    result = sequence([[(0, 1), (0, 2)], [(1, 1)]])
    assert result.allegiance().index.tolist() == [(0, 1), (0, 2), (1, 1)]
    assert result.allegiance([]).shape == (0, 0)
    with pytest.raises(ci.InputError, match="no task has the node 'q'"):
        result.allegiance(["q"])


def test_allegiance_refuses_a_matrix_too_large_for_memory(monkeypatch):
    result = sequence([range(20_000)])
    monkeypatch.setattr(across_nodes, "memory_bytes", lambda: 10**9)
    with pytest.raises(ci.InputError, match=r"20,000 nodes would take 3\.2 GB.* nodes="):
        result.allegiance()
    assert result.allegiance([3, 4]).to_numpy().all()


@pytest.mark.parametrize("name", ["communities", "flows", "roles", "nodes"])
def test_empty_and_weightless_graphs_have_tables(name):
    rows = {"communities": 2, "flows": 0, "roles": 2, "nodes": 2}[name]
    assert (len(sequence([], ["a", "b"], []).table(name)), len(sequence([]).table(name))) == (
        rows,
        0,
    )


def test_a_parent_holds_its_children_at_the_next_lower_resolution():
    result = nested_result()
    members = result.table().groupby(["task", "community"])["node"].agg(set)
    coarser = {"2": "1", "4": "2"}
    table = result.table("communities")
    for row in table.itertuples():
        graph, resolution = row.task.split("@")
        if resolution == "1":
            assert row.parent is pd.NA
        else:
            outer = members[f"{graph}@{coarser[resolution]}", row.parent]
            assert members[row.task, row.community] <= outer
    assert table["parent"].count() == 15


def test_attributes_give_each_community_its_commonest_values():
    task = random_task("t", range(60), communities=4)
    random = np.random.default_rng(0)
    values = {"node": range(50), "state": random.choice([*"XYZ"], 50), "size": np.arange(50) % 2}
    frame = pd.DataFrame(values).assign(name=lambda f: "N" + f["node"].astype(str), x=0.5, y=1)
    result = result_of(task).with_attributes(frame)
    joined = result.table().merge(frame, "left", on="node").groupby("community")
    table = result.table("communities").set_index("community")
    assert [*table][-4:] == ["state", "state_share", "attribute_size", "attribute_size_share"]
    for community, rows in joined:
        row = table.loc[community]
        assert row["state"] == rows["state"].mode()[0]
        assert row["state_share"] == pytest.approx((rows["state"] == row["state"]).mean())
        assert (row["size"], row["attribute_size"]) == (len(rows), rows["size"].mode()[0])
        shown = {*rows["name"].fillna(rows["node"].astype(str))}
        assert {*row["leaders"].split("; ")} <= shown
    nodes = result.table("nodes").set_index("node")
    assert nodes["state"][:50].tolist() == frame["state"].tolist()
    assert nodes.loc[55, ["name", "x"]].isna().all()
    assert result.table("roles")["name"][:50].tolist() == frame["name"].tolist()
