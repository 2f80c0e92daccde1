import json
from pathlib import Path

import networkx as nx
import pytest

import covns_islands as ci
from tests.graphs.builders import arcs, networkx_arcs, random_networkx


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("key", ["links", "edges", "cytoscape"])
def test_networkxs_own_json_gives_its_graph(one, kind, key):
    source = random_networkx(kind)
    data = nx.cytoscape_data(source) if key == "cytoscape" else nx.node_link_data(source, edges=key)
    graph = one(json.dumps(data, indent=1), "g.json")
    assert (graph.nodes, graph.directed) == (list(source), source.is_directed())
    assert arcs(graph) == networkx_arcs(source)


def test_old_d3_files_give_ends_by_position(one):
    data = {
        "nodes": [{"name": "a"}, {"name": "b"}],
        "links": [{"source": 1, "target": 0, "value": 3}],
    }
    assert arcs(one(json.dumps(data), "g.txt")) == {("a", "b"): 3, ("b", "a"): 3}


def test_one_line_is_one_record_and_cytoscape_may_mix_its_elements(one):
    edge = {"source": "a", "target": "b"}
    assert arcs(one(json.dumps(edge), "g.jsonl")) == {("a", "b"): 1}
    elements = [{"data": data} for data in ({"id": "b"}, edge, {"id": "a"}, {"id": "c"})]
    assert one(json.dumps({"elements": elements}), "g.cyjs").nodes == [*"bac"]


def test_attributes_name_nodes_and_make_tasks(read):
    nodes = [{"id": 1, "title": "a"}, {"id": 0, "title": "b"}]
    links = [{"source": 1, "target": 0, "year": year} for year in (2001, 2002)]
    text = json.dumps({"directed": True, "nodes": nodes, "links": links})
    graphs = read(text, "g.json", node_names="title")
    assert {name: arcs(graph) for name, graph in graphs.items()} == {
        year: {("a", "b"): 1} for year in ("2001", "2002")
    }


@pytest.mark.parametrize("form", ["lines", "records", "columns", "rows", "default", "split"])
def test_records_are_a_table_of_edges(one, form):
    source = random_networkx()
    frame = nx.to_pandas_edgelist(source)
    text = {
        "lines": frame.to_json(orient="records", lines=True),
        "records": frame.to_json(orient="records"),
        "columns": json.dumps(frame.to_dict("list")),
        "default": frame.to_json(),
        "split": frame.to_json(orient="split"),
        "rows": frame.to_json(orient="values"),
    }[form]
    assert arcs(one(text, "g.jsonl")) == networkx_arcs(source)


def test_links_may_name_their_ends_in_any_way_and_lack_one(one):
    nodes = [{"id": name} for name in "abc"]
    text = json.dumps({"nodes": nodes, "links": [{"by": "a", "on": ""}, {"by": "a", "on": "b"}]})
    with pytest.raises(ci.InputError, match="give source= one of 'by', 'on'"):
        one(text, "g.json")
    with pytest.raises(ci.InputError, match=r"link 1: an edge lacks.*drop_missing=True"):
        one(text, "g.json", source="by", target="on")
    graph = one(text, "g.json", source="by", target="on", drop_missing=True)
    assert (graph.nodes, graph.arcs) == ([*"abc"], 2)


def test_several_graphs_are_a_task_each(read):
    data = [nx.node_link_data(nx.path_graph(size), edges="links") for size in (1, 3)]
    for text, names in (
        (json.dumps(dict(zip("ab", data, strict=True))), "ab"),
        ("\n".join(map(json.dumps, data)), "12"),
    ):
        sizes = {name: len(graph.nodes) for name, graph in read(text, "g.json").items()}
        assert sizes == dict(zip(names, (1, 3), strict=True))


def test_json_beside_tables_is_left_out_as_are_settings_beside_json():
    Path("in").mkdir()
    Path("in/meta.json").write_text('{"licence": "CC0"}')
    for name, text in ("a.json", '[{"from": 1, "to": 2}]'), ("b.csv", "from,to\n1,2\n"):
        Path("in", name).write_text(text)
        with pytest.warns(ci.InputWarning, match="meta.json"):
            assert list(ci.read("in")) == [name[0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"from": 1, "to": 2}\n\n{"from": 1, "to"', "line 3: is not valid JSON"),
        ('{"from": 1, "to": 2}\n{"from": 1}', "line 2: column 'to' is empty"),
        ('{"links": [{"source": 1, "target": 2, "weight": -1}]}', "link 1: .*negative"),
        ('{"nodes": [{"id": 1}, {"id": 1}], "links": []}', "node 2: node '1' is declared twice"),
        ("[" * 5000, "too deeply"),
    ],
    ids=range(5),
)
def test_broken_json_is_refused_at_its_place(read, text, cause):
    with pytest.raises(ci.InputError, match=cause):
        read(text, "g.json")


def test_each_program_has_its_own_direction_and_names(one):
    nodes = [{"id": 7, "name": "a", "label": "A"}, {"id": 90, "name": "b", "label": "B"}]
    link = {"source": 7, "target": 90}
    cytoscape = {"elements": {"nodes": [{"data": x} for x in nodes], "edges": [{"data": link}]}}
    viewer = {
        "network": {"items": nodes, "links": [{"source_id": 7, "target_id": 90, "strength": 3}]}
    }
    both_ways = {"nodes": nodes, "edges": [link, link | {"directed": False}]}
    for document, expected in (
        (cytoscape, {("a", "b"): 1, ("b", "a"): 1}),
        (viewer, {("A", "B"): 3, ("B", "A"): 3}),
        ({"graph": {"nodes": nodes, "edges": [link]}}, {("7", "90"): 1}),
        ({"graphs": [both_ways]}, {("7", "90"): 2, ("90", "7"): 1}),
    ):
        assert arcs(one(json.dumps(document), "g.json")) == expected


def test_links_take_the_flags_of_a_table_and_a_lone_graph_keeps_its_key(tmp_path):
    links = [
        {"source": "a", "target": "b", "1990": 1, "2000": 2},
        {"source": "b", "target": "c", "1990": 0, "2000": 3},
    ]
    path = tmp_path / "trade.json"
    path.write_text(json.dumps({"wheat": {"directed": True, "nodes": [], "links": links}}))
    by_year = ci.read(path, weight="1990,2000")
    assert {name: graph.total_weight for name, graph in by_year.items()} == {
        "wheat/1990": 1,
        "wheat/2000": 5,
    }
    sides = ci.read(path, weight="2000", two_mode=True)["wheat"].nodes
    assert sorted(sides) == ["left:a", "left:b", "right:b", "right:c"]


def test_links_have_the_titles_of_a_table(read):
    links = [
        {"u": "a", "v": "b", "source_layer": "air", "target_layer": "air", "km": 2},
        {"u": "b", "v": "c", "source_layer": "sea", "target_layer": "sea", "km": 3},
    ]
    text = json.dumps({"directed": True, "links": links})
    for weight in "km", ["km"]:
        graphs = read(text, "g.json", weight=weight)
        by_layer = {name: arcs(graph) for name, graph in graphs.items()}
        assert by_layer == {"air": {("a", "b"): 2}, "sea": {("b", "c"): 3}}


def test_a_graph_with_no_nodes_is_an_empty_task_only_beside_others(read):
    empty, pair = (nx.node_link_data(nx.path_graph(size), edges="links") for size in (0, 2))
    with pytest.warns(ci.InputWarning, match="its task is empty"):
        graphs = read(json.dumps([empty, pair]), "g.json")
    assert [graph.node_count for graph in graphs.values()] == [0, 2]
    with pytest.raises(ci.InputError, match="holds no nodes"):
        read(json.dumps(empty), "g.json")


def test_a_link_whose_type_is_undirected_is_an_edge_of_a_directed_graph(one):
    links = [{"source": "a", "target": "b", "type": "Undirected"}, {"source": "b", "target": "c"}]
    assert one(json.dumps({"directed": True, "nodes": [], "links": links})).arcs == 3
