import csv
import gzip
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from covns_islands import InputWarning, generate, solve
from covns_islands.graphs.formulas import unguard
from covns_islands.results.export import export, memberships_csv
from covns_islands.results.tables import TABLES
from tests.results.builders import (
    AWKWARD,
    awkward_result,
    grouped,
    random_task,
    result_of,
    sequence,
    task_of,
)

READERS = {"graphml": nx.read_graphml, "gexf": nx.read_gexf}
each_graph_format = pytest.mark.parametrize("ending", READERS)


def rows_of(path):
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def exported_graph(result, folder, ending, **options):
    export(result, folder / f"graph.{ending}", **options)
    return READERS[ending](folder / f"graph.{ending}")


def modularity_of(graph, suffix=""):
    """Q by networkx, from nothing but the file."""
    ids = nx.get_node_attributes(graph, f"community{suffix}")
    own = type(graph)()
    own.add_nodes_from(ids)
    weights = nx.get_edge_attributes(graph, f"weight{suffix}")
    own.add_weighted_edges_from((*ends, weight) for ends, weight in weights.items())
    return nx.community.modularity(own, nx.utils.groups(ids).values())


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz"])
def test_awkward_names_survive_in_csv_and_none_is_a_formula(tmp_path, name):
    result = awkward_result()
    (tmp_path / name).write_bytes(b"".join(memberships_csv(result, name)))
    header, *rows = rows_of(tmp_path / name)
    assert header == ["task", "node", "community"]
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert [[unguard(task), unguard(node), int(community)] for task, node, community in rows] == (
        result.table()[header].values.tolist()
    )


@pytest.mark.parametrize("table", TABLES)
def test_csv_parquet_and_pandas_hold_the_same_table(tmp_path, table):
    result = awkward_result()
    if table == "trials":
        graphs = generate("drift", graphs=2, nodes=90, communities=3, mixing=0.1, seed=1)
        result = solve(graphs, auto=True, effort="fast", seed=1)
    expected = result.table(table)
    assert len(expected) > 1
    for name in ("out.parquet", "out.csv"):
        export(result, tmp_path / name, table=table)
    found = pd.read_parquet(tmp_path / "out.parquet").astype(expected.dtypes)
    pd.testing.assert_frame_equal(found, expected)
    found = pd.read_csv(
        tmp_path / "out.csv", dtype=dict(expected.dtypes), keep_default_na=False, na_values=""
    )
    found = found.map(lambda cell: unguard(cell) if isinstance(cell, str) else cell)
    pd.testing.assert_frame_equal(found.astype(expected.dtypes), expected)


@pytest.mark.parametrize("table", TABLES)
def test_an_empty_table_still_has_its_columns(tmp_path, table):
    result = sequence([])
    for name in ("out.parquet", "out.csv"):
        export(result, tmp_path / name, table=table)
    names = list(result.table(table))
    assert (
        rows_of(tmp_path / "out.csv")[0] == list(pd.read_parquet(tmp_path / "out.parquet")) == names
    )


def test_chosen_tasks_keep_their_ids_and_unmeasured_stability_is_blank(tmp_path):
    result = result_of(grouped("a", ["xy", "z"]), grouped("b", ["z"], stability=np.nan))
    export(result, tmp_path / "out.csv", tasks=["b"])
    assert (tmp_path / "out.csv").read_text() == "task,node,community,stability\nb,z,1,\n"


def test_a_table_of_many_parts_is_one_file(tmp_path, monkeypatch):
    monkeypatch.setattr("covns_islands.results.export.arrow._ROWS_AT_ONCE", 2)
    export(sequence(["abc", "de"]), tmp_path / "out.csv.gz")
    assert pd.read_csv(tmp_path / "out.csv.gz")["node"].tolist() == [*"abcde"]


@each_graph_format
def test_labels_of_fixed_nodes_and_graphs_without_arcs_are_exported(tmp_path, ending):
    result = replace(sequence(["a", "b"], []), community_names={0: '<north> & "x"'})
    graph = exported_graph(result, tmp_path, ending)
    assert nx.get_node_attributes(graph, "community t0") == {"a": '<north> & "x"', "b": "1"}
    assert not exported_graph(result, tmp_path, ending, tasks=["t1"])


def test_nodes_with_the_same_text_stay_apart(tmp_path):
    with pytest.warns(InputWarning, match="1 is written as '1 #2'"):
        export(sequence([[1], ["1"]]), tmp_path / "out.csv")
    assert [row[1] for row in rows_of(tmp_path / "out.csv")[1:]] == ["1 #2", "1"]


@each_graph_format
@pytest.mark.parametrize("directed", [True, False])
def test_networkx_finds_the_same_q_in_an_exported_graph(tmp_path, ending, directed):
    task = random_task("only", AWKWARD, directed=directed)
    graph = exported_graph(result_of(task), tmp_path, ending)
    assert graph.is_directed() == directed
    assert list(graph) == list(nx.get_node_attributes(graph, "label").values()) == AWKWARD
    assert modularity_of(graph) == pytest.approx(task.modularity, abs=1e-12)
    stability = list(nx.get_node_attributes(graph, "stability").values())
    assert stability == pytest.approx(task.stability.tolist())


@each_graph_format
@pytest.mark.parametrize("directions", [(True, True), (False, False), (True, False)])
def test_several_tasks_share_one_graph_and_each_keeps_its_q(tmp_path, ending, directions):
    tasks = [
        random_task('<a> & "b"', AWKWARD[:12], 1, directions[0]),
        random_task("東京", AWKWARD[:3:-1], 2, directions[1]),
    ]
    graph = exported_graph(result_of(*tasks), tmp_path, ending)
    assert not graph.is_multigraph()
    for task in tasks:
        assert modularity_of(graph, f" {task.name}") == pytest.approx(task.modularity, abs=1e-12)


@each_graph_format
def test_a_sweep_counts_its_graph_once_in_the_total_weight(tmp_path, ending):
    graph = random_task("g", range(9)).graph
    result = result_of(*(task_of(f"g@{g}", graph, np.arange(9) % g, g) for g in (1, 2)))
    assert exported_graph(result, tmp_path, ending).size("weight") == pytest.approx(
        graph.total_weight
    )


@each_graph_format
def test_characters_that_xml_forbids_are_escaped(tmp_path, ending):
    graph = exported_graph(sequence([["bell\a", "\ud800"]]), tmp_path, ending)
    assert list(graph.edges) == [(r"bell\x07", r"\ud800")]
