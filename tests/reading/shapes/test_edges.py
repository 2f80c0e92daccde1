"""What an edge table's columns mean."""

import numpy as np
import pytest

from covns_islands import Graph, InputError
from covns_islands.graphs.graph import digest_of
from covns_islands.reading import parallel
from tests.graphs.builders import arcs

HEADER = "source,target,weight\n"


def test_tasks_and_nodes_come_in_order_of_first_appearance_sources_first(read):
    graphs = read("task,source,target\n9,c,z\n1,b,a\n9,a,y\n9,z,c\n1,a,b\n")
    assert {name: graph.nodes for name, graph in graphs.items()} == {
        "9": ["c", "a", "z", "y"],
        "1": ["b", "a"],
    }
    assert list(graphs) == ["9", "1"]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("tasks", [1, 3, 256])
def test_a_table_gives_the_graphs_that_the_constructor_would(read, monkeypatch, tasks, threads):
    monkeypatch.setattr(parallel, "usable_cpus", lambda: threads)
    monkeypatch.setattr(parallel, "_LEAST_ROWS", 1)
    monkeypatch.setattr(parallel, "_LEAST_ROWS_EACH", 1)
    random = np.random.default_rng(tasks)
    names = [f"{'éz😀'[number % 3] * (number % 4)}{number}" for number in range(150)]
    task, ends = np.arange(900) % tasks, random.integers(150, size=(900, 2))
    weights = random.random(900)
    rows = zip(task, ends, weights, strict=True)
    graphs = read(
        "task," + HEADER + "".join(f"{t},{names[u]},{names[v]},{w}\n" for t, (u, v), w in rows)
    )
    assert len(graphs) == tasks and len({graph.name_table for graph in graphs.values()}) == 1
    for name, graph in graphs.items():
        rows = task == int(name)
        used, local = np.unique(ends[rows], return_inverse=True)
        expected = Graph([names[node] for node in used], *local.reshape(-1, 2).T, weights[rows])
        assert digest_of(graph) == digest_of(expected)


def test_names_stay_text_and_guards_come_off(read):
    graphs = read("task,source,target\n'=t,01001,1001\n'=t,NA,null\n'=t,'+1,'x\n")
    assert graphs["=t"].nodes == ["01001", "NA", "+1", "1001", "null", "'x"]


def test_a_loop_of_no_weight_only_declares_its_node(read):
    graphs = read("task," + HEADER + "1,a,a,0\n1,b,c,0\n2,d,d,0\n")
    assert [(graph.nodes, graph.arcs) for graph in graphs.values()] == [
        (list("abc"), 1),
        (["d"], 0),
    ]


def test_one_line_says_what_was_read(read, notes):
    read("Year;from;to;count;note\n1;a;b;1,5;x\n1;a;b;2;x\n1;b;a;-1;x\n", drop_negative=True)
    assert notes.messages == [
        "read g.csv: 1 task, 3 records, 1 repeat summed, 1 negative weight dropped; separated by "
        "semicolons; source from column 'from', target from column 'to', weight from column "
        "'count', task from column 'Year'; not used: column 'note'; decimal commas; directed"
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("n,Who,Whom\n5,a,b\n", {"source": "who", "target": "WHOM", "weight": "n"}),
        ("n,Who,Whom\n5,a,b\n", {"source": 2, "target": "3", "weight": 1, "header": True}),
        ("b,5,a\n", {"source": 3, "target": 1, "weight": 2}),
        ("t a b 5\n", {"task": 1}),
        ("origin,dest,2019,2\na,b,1,5\n", {"weight": "2", "task": "none"}),
        ("source,target,count,weight\na,b,x,5\n", {}),
        ("source_id,Target ID,value\na,b,5\n", {}),
        ("a:b:5\n", {"separator": ":"}),
    ],
)
def test_columns_are_found_by_name_or_number(one, text, options):
    assert arcs(one(text, **options)) == {("a", "b"): 5}


def test_an_end_may_span_columns(one):
    text = "s1,c1,s2,c2,n\n01,001,01,003,3\n02,001,01,001,4\n"
    graph = one(text, source="s1,c1", target=["s2", "c2"], weight="n")
    assert arcs(graph) == {("01/001", "01/003"): 3, ("02/001", "01/001"): 4}


def test_a_role_can_be_switched_off_or_span_columns(read):
    text = "year,month," + HEADER + "1,1,a,b,5\n1,2,a,b,5\n2,1,a,b,5\n"
    assert list(read(text, task="year,month")) == ["1/1", "1/2", "2/1"]
    assert arcs(read(text, task="none", weight="none")["g"]) == {("a", "b"): 3}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,b,1\nb,a,2\nc,c,1\n", {"undirected": True}),
        ("Source,Target,Type,Weight\na,b,Undirected,3\nc,c,undirected,1\n", {}),
        ("% sym positive\na b 3\nc c 1\n", {}),
        ("# Undirected graph: x\na\tb\t3\nc\tc\t1\n", {}),
    ],
)
def test_an_edge_is_two_arcs(one, text, options):
    graph = one(text, **options)
    assert not graph.directed
    assert arcs(graph) == {("a", "b"): 3, ("b", "a"): 3, ("c", "c"): 2}


def test_a_mixed_table_is_directed(one):
    graph = one("source,target,type\na,b,Directed\nb,c,Undirected\n")
    assert graph.directed
    assert arcs(graph) == {("a", "b"): 1, ("b", "c"): 1, ("c", "b"): 1}


def test_the_sides_of_a_konect_bipartite_graph_stay_apart(one):
    assert one("% bip unweighted\n1 1\n1 2\n").nodes == ["left:1", "right:1", "right:2"]


def test_dropping_a_negative_arc_keeps_its_nodes(one):
    graph = one("a,b,-1\nc,a,2\n", drop_negative=True)
    assert (graph.nodes, arcs(graph)) == (["a", "c", "b"], {("c", "a"): 2})


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-2", "negative.*drop_negative="),
        ("nan", "NaN"),
        ("inf", "infinite"),
        ("1e999", "infinite"),
        ("", "empty"),
        ("n/a", "'n/a' is not a finite number"),
        ("0x10", "not a finite number"),
        ('"1,5"', "different decimal marks"),
    ],
)
@pytest.mark.parametrize("between", ["", "a,a,1", "# a note"])
def test_a_bad_weight_is_refused_at_its_line(read, between, cell, cause):
    with pytest.raises(InputError, match=f"g.csv, line 4: .*{cause}"):
        read(f"{HEADER}a,b,0.5\n{between}\nb,c,{cell}\nc,d,1\n")


@pytest.mark.parametrize("text", ['a,b,"1,234"\nb,c,7\n', "a;b;1.234\nb;c;7\n"])
def test_a_mark_that_could_be_either_must_be_settled(one, text):
    with pytest.raises(InputError, match=r"line 1: .*decimals or thousands.*decimal="):
        one(text)
    assert {arcs(one(text, decimal=mark))["a", "b"] for mark in ".,"} == {1.234, 1234}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("who,whom,n\na,b,1\n", {}, "no source or target .*source='who', target='whom'"),
        ("task,source,weight\n1,a,1\n", {}, "no target column"),
        (HEADER + "a,b,1\n", {"weight": "wt"}, "no column 'wt' for weight=; give one of 'source'"),
        ("a b\n", {"time": 3, "window": "1d"}, "a number from 1 to 2"),
        (HEADER + "a,b,1\n", {"source": 1, "task": 1}, "two roles"),
        ("source,target,value,count\na,b,1,2\n", {}, "could each be the weight.*weight="),
        ("source,target,year,layer\na,b,1,2\n", {}, "could each be the task"),
        ("source,from,to\nx,a,b\n", {}, "could each be the source"),
        ("source,target,weight,weight\na,b,1,2\n", {}, "could each be the weight"),
        ("y1_zone,y2_zone,n1,n2\na,b,1,2\n", {}, "source='y1_zone', target='y2_zone'"),
        (HEADER + "a,b,1\nc, ,1\n", {}, "line 3: column 'target' is empty"),
        ("task,source,target\n1,a,b\n,b,c\n", {}, "line 3: column 'task' is empty"),
        ("source,target\na,b\nsource,target\n", {}, "line 3: repeats the header"),
        ("source,target,type\na,b,Undirected\nb,c,both\n", {}, "may state direction"),
        ("a,b,nan\nb,c,1\n", {}, "line 1: the weight is NaN"),
        ("a,b,1\na,b,-inf\n", {"drop_negative": True}, "infinite"),
        ("a,b,1e308\nb,c,1e308\n", {}, "g.csv: the weights sum"),
        ("a,b\n", {"format": "csv"}, "format must be one of"),
        ("a,b\n", {"separator": "::"}, "separator must be"),
        ("a,b\n", {"encoding": "zip"}, "encoding 'zip' is not known"),
    ],
)
def test_an_unclear_table_is_refused_with_the_way_out(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)
