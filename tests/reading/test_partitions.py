import csv
import doctest
from types import SimpleNamespace

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from covns_islands import Graph, InputError, InputWarning, modularity, scoring
from covns_islands.graphs.formulas import guard
from covns_islands.reading.partitions import partial_labels
from covns_islands.scoring import checked, scores
from tests.graphs.builders import random_networkx

PATH = Graph("abcd", [0, 1, 2], [1, 2, 3])
HALVES = {"a": "x", "b": "x", "c": "y", "d": "y"}
AWKWARD = [
    "NA",
    "01001",
    "1001",
    " a",
    "a",
    "a ",
    '"',
    'x, "y"',
    "l\nf",
    "c\rr",
    "#h",
    "# h",
    "% p",
]
AWKWARD += ["=1+1", "'=1+1", "-5", "e\u0301", "é", "node", "a;b\tc|d", "\u00a0"]


def path_of(*nodes):
    return Graph(nodes, range(len(nodes) - 1), range(1, len(nodes)))


def labels_of(initial, graph=PATH, name="t"):
    return partial_labels(initial, {name: graph})[name].tolist()


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("resolution", [0, 0.5, 1, 3])
def test_modularity_agrees_with_networkx(kind, resolution):
    for seed in range(5):
        graph = random_networkx(kind, seed)
        groups = [set(list(graph)[start::3]) for start in range(3)]
        expected = nx.community.modularity(graph, groups, resolution=resolution)
        assert modularity(graph, groups, resolution) == pytest.approx(expected, abs=1e-12)


def test_igraph_agrees_on_its_own_clustering():
    graph = igraph.Graph.Famous("Zachary")
    graph.vs["name"] = [f"member {number}" for number in range(34)]
    clustering = graph.community_fastgreedy().as_clustering()
    assert modularity(graph, clustering) == pytest.approx(clustering.modularity, abs=1e-12)


def test_the_example_in_the_docstring_holds():
    failed, attempted = doctest.testmod(scoring)
    assert attempted and not failed


@pytest.mark.parametrize(
    "partition",
    [
        HALVES,
        [{"a", "b"}, {"d", "c"}],
        [["a", "b"], ["c", "d"], []],
        {"one": {"a", "b"}, "two": ["c", "d"]},
        {node: {"a", "b"} if node < "c" else {"c", "d"} for node in "abcd"},
        {"a": [0], "b": [0], "c": [1], "d": [1]},
        [-1, -1, 10**12, 10**12],
        np.array([0.5, 0.5, 2, 2]),
        SimpleNamespace(nodes="dcba", labels=np.array([7, 7, 1, 1])),
        {"t": SimpleNamespace(nodes="dcba", labels=[7, 7, 1, 1])},
        {"t": HALVES},
        {"t": [{"a", "b"}, {"c", "d"}]},
        pd.Series(HALVES).iloc[::-1],
        pd.DataFrame({"community": [1, 2, 1, 2], "node": list("acbd")}),
        pl.DataFrame({"task": ["t"] * 4, "node": list("acbd"), "cluster": list("xyxy")}),
    ],
)
def test_every_form_of_partition_means_the_same(partition):
    assert modularity(PATH, partition) == pytest.approx(2 / 3 - 4 / 9)
    assert labels_of(partition) in ([0, 0, 1, 1], [1, 1, 0, 0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PATH, {"a": 0, "b": 0}), "lacks node 'c' and 1 more"),
        ((PATH, [{"a", "b"}, {"b", "c", "d"}]), "'b' is in two communities"),
        ((PATH, [0, 1]), "2 labels for 4 nodes"),
        ((PATH, {1: 0}), "no node of the graph"),
        ((PATH, 3), "not a partition"),
        ((PATH, HALVES, -1), "resolution"),
        (([PATH, PATH], HALVES), "not 2 graphs"),
        ((PATH, {"s": HALVES, "t": HALVES}), "not 2 partitions"),
    ],
)
def test_an_unsound_partition_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        modularity(*arguments)


def test_nodes_that_the_graph_lacks_get_a_warning():
    with pytest.warns(InputWarning, match="nodes that the graph lacks; 1 ignored"):
        assert modularity(PATH, HALVES | {"z": 0}) == modularity(PATH, HALVES)


def test_a_node_with_no_weight_needs_no_label():
    assert modularity(Graph("abcde", [0, 1, 2], [1, 2, 3]), HALVES) == modularity(PATH, HALVES)


def test_unknown_nodes_get_minus_one_and_the_rest_are_dense():
    assert labels_of({"z": 5, "b": 9, "c": None, "d": float("nan")}) == [-1, 0, -1, -1]


def test_nodes_match_by_equality_before_text():
    assert labels_of({"1": "x", 1: "y", "2": "y"}, path_of(1, "1", 2)) == [1, 0, 1]
    assert labels_of({"1": "x"}, path_of(1, "1")) == [-1, 0]


def test_a_list_of_partitions_goes_with_a_list_of_graphs():
    labels = partial_labels([HALVES, [{"a"}]], {"0": PATH, "1": PATH})
    assert [part.tolist() for part in labels.values()] == [[0, 0, 1, 1], [0, -1, -1, -1]]
    assert labels_of({"t": [5, 6, 6, 6]}) == [0, 1, 1, 1]


def test_a_new_task_borrows_the_best_cover_and_the_latest_of_equals(notes):
    initial = {"jan": HALVES, "feb": dict.fromkeys("abcd", 0), "mar": {"a": 0, "b": 1}}
    assert labels_of(initial, name="apr") == [0, 0, 0, 0]
    assert "'apr' has no partition of its own, so it takes that of 'feb'" in notes.text


@pytest.mark.parametrize(
    ("tasks", "name", "chosen"),
    [
        (["t", "t@2"], "t@2", 1),
        (["t", "u"], "t@2", 0),
        (["t@1", "t@4", "u"], "t", 0),
        (["t@1", "t@4", "u"], "t@3", 1),
    ],
)
def test_a_sweeps_tasks_find_their_graphs_partition(tasks, name, chosen):
    initial = {task: {"abcd"[at]: 0} for at, task in enumerate(tasks)}
    assert labels_of(initial, name=name).index(0) == chosen


def test_a_partition_that_matches_nothing_is_refused():
    with pytest.raises(InputError, match=r"it has \['z'\], and the graph has \['a', 'b', 'c'\]"):
        labels_of({"z": 0})


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("task", [None, "t", "# t", " =t", "@t"])
def test_any_name_comes_back_from_a_written_table(tmp_path, quoting, task):
    with open(tmp_path / "p.csv", "w", newline="", encoding="utf-8") as file:
        rows = [[guard(task or ""), guard(node), at] for at, node in enumerate(AWKWARD)]
        rows = [["task", "node", "community"], *rows, ["other", "a", 0]]
        csv.writer(file, quoting=quoting).writerows(rows if task else [r[1:] for r in rows[:-1]])
    labels = labels_of(tmp_path / "p.csv", path_of(*AWKWARD), task or "t")
    assert labels == list(range(len(AWKWARD)))


@pytest.mark.parametrize(
    "text",
    [
        "a 1\nb 1\nc 2\nd 2\n",
        "t,a,x\nt,b,x\nt,c,y\nt,d,y\n",
        "\ufeffMy groups\r\n\r\nId;Label;modularity_class\r\na;A;1\r\nb;B;1\r\nc;C;2\r\nd;D;2\r\n",
        "task, node, community\nt, a , 1\nt, b, 1\nt , c, 2\nt, d, 2\n",
        '{"communities": [["a", "b"], ["c", "d"]], "algorithm": "Louvain"}',
        "# v2.8\n# module level 1\n# node_id module flow\na 1 0.2\nb 1 0.3\nc 2 0.4\nd 2 0.1\n",
        "node,community\na,é\nb,e\u0301\nc,x\nd,x\n",
        "county,leiden\na,1\nb,1\nc,2\nd,2\na,1\n",
    ],
)
def test_a_partition_file_reads_as_people_save_it(tmp_path, text):
    (tmp_path / "p.csv").write_text(text, encoding="utf-8")
    assert labels_of(tmp_path / "p.csv") == [0, 0, 1, 1]


def test_a_parquet_partition_matches_numbers_to_their_text(tmp_path):
    pl.DataFrame({"node": [2, 1], "community": [4, None]}).write_parquet(tmp_path / "p.parquet")
    assert labels_of(tmp_path / "p.parquet", path_of("1", "2")) == [-1, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node,community\na,1\n\na,2\n", "line 4: node 'a' is in two communities"),
        ("source,target\na,b\n", "needs the columns node and community"),
        ("node,community\n", "no rows"),
    ],
)
def test_a_bad_partition_file_is_refused(tmp_path, text, cause):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        labels_of(tmp_path / "p.csv")


def test_a_sweep_is_scored_at_its_own_resolutions():
    scored = scores({"t@0.5": HALVES, "t@2": HALVES}, {"t": PATH}, None, checked(None))["tasks"]
    assert [(score["name"], score["modularity"]) for score in scored] == [
        ("t@0.5", modularity(PATH, HALVES, 0.5)),
        ("t@2", modularity(PATH, HALVES, 2)),
    ]


def test_scoring_never_borrows_another_tasks_partition():
    with pytest.warns(InputWarning, match="no partition for 1 of the tasks, such as 'u'"):
        scored = scores({"t": HALVES}, {"t": PATH, "u": PATH}, None, checked(None))
    assert [score["name"] for score in scored["tasks"]] == ["t"]
    with pytest.raises(InputError, match="name them alike"):
        scores({"x": HALVES, "y": HALVES}, {"t": PATH}, None, checked(None))


@pytest.mark.parametrize(
    "text",
    [
        "a b c\nd e\nf\n",
        "# three groups\r\nf\r\nd\te\r\nc\tb\ta\r\n",
        "a, b, c\nd,e,\nf,,\n",
        "north: a b c\nsouth: d e\nwest: f\n",
    ],
)
def test_a_line_may_hold_a_community(tmp_path, text):
    (tmp_path / "p.txt").write_text(text)
    graph = nx.path_graph("abcdef")
    expected = nx.community.modularity(graph, [{*"abc"}, {*"de"}, {"f"}])
    assert modularity(graph, tmp_path / "p.txt") == pytest.approx(expected)


def test_lines_of_two_names_are_communities_only_if_all_are_nodes(tmp_path):
    for text, labels in ("a b\nc d\n", [0, 0, 1, 1]), ("a 0\nb 1\nc 2\nd 3\n", [0, 1, 2, 3]):
        (tmp_path / "p.txt").write_text(text)
        assert labels_of(tmp_path / "p.txt") == labels


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a b c d\ne f\nb g h\n", "line 3: node 'b' is in two communities"),
        ("node,community\na,1\n,1\n,2\n", "line 3: column 'node' is empty"),
    ],
)
def test_a_fault_in_a_partition_names_its_line(tmp_path, text, cause):
    (tmp_path / "p.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        labels_of(tmp_path / "p.txt")


def test_a_family_takes_labels_for_each_graph_by_position():
    family = {"x": nx.path_graph(4), "y": nx.cycle_graph(4), "z": nx.star_graph(3)}
    labels = [[0, 0, 1, 1], [0, 1, 1, 1], [2, 2, 1, 0]]
    expected = modularity(family, dict(zip(family, labels, strict=True)), coupling=1)
    array = np.array(labels)
    frame, dicts = pd.DataFrame(array.T, columns=[*family]), [dict(enumerate(x)) for x in labels]
    for given in labels, [*array], array, array.T, frame, dicts:
        assert modularity(family, given, coupling=1) == expected
    with pytest.raises(InputError, match="rows could be nodes or graphs"):
        modularity([nx.path_graph(2)] * 2, np.eye(2, dtype=int), coupling=1)


def test_known_labels_may_overlap_and_are_compared_where_they_do_not(tmp_path):
    (tmp_path / "p.txt").write_text("a b c\nc d e f\n")
    with pytest.warns(InputWarning, match="only the 5 that have one label"):
        labels = partial_labels(tmp_path / "p.txt", {"t": path_of(*"abcdef")}, overlap=True)
    assert labels["t"].tolist() == [0, 0, -1, 1, 1, 1]
