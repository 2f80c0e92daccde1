"""The formats that are not tables, against files that other libraries write."""

from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse

import covns_islands as ci
from covns_islands import InputError, InputWarning
from tests.graphs.builders import arcs, networkx_arcs, random_networkx

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
}
BANNER = "%%MatrixMarket matrix coordinate real general\n"
LAUGHS = '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]><graphml>&b;'


def graphml(body, keys=""):
    return f'<graphml>{keys}\n<graph edgedefault="directed">{body}</graph></graphml>'


def gexf(edges, graph=""):
    nodes = '<nodes><node id="a"/><node id="b"/></nodes>'
    return f"<gexf><graph {graph}>{nodes}\n<edges>{edges}</edges></graph></gexf>"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("suffix", WRITERS)
def test_what_networkx_writes_reads_back_under_any_name(one, suffix, kind):
    source = random_networkx(kind)
    WRITERS[suffix](source, f"g.{suffix}")
    for graph in ci.read(f"g.{suffix}")["g"], one(Path(f"g.{suffix}").read_bytes(), "unnamed"):
        assert (graph.nodes, graph.directed) == (list(source), source.is_directed())
        assert arcs(graph) == networkx_arcs(source)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS[2:])
@pytest.mark.parametrize("suffix", ["graphml", "gml", "net"])
def test_what_igraph_writes_reads_back(suffix, kind):
    source = random_networkx(kind)
    other = igraph.Graph.from_networkx(source, vertex_attr_hashable="name")
    del other.es["_nx_multiedge_key"]
    if suffix == "net":
        other.vs["id"] = other.vs["name"]
    other.write(f"g.{suffix}")
    assert arcs(ci.read(f"g.{suffix}")["g"]) == networkx_arcs(source)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("kind", KINDS[:2])
def test_what_scipy_writes_reads_back(kind, dense):
    matrix = nx.to_scipy_sparse_array(random_networkx(kind))
    io.mmwrite("g.mtx", matrix.toarray() if dense else matrix)
    sparse.save_npz("h.npz", matrix.tocoo() if dense else matrix)
    market, packed = ci.read(["g.mtx", "h.npz"]).values()
    assert (market.directed, packed.directed) == (kind is nx.DiGraph, True)
    assert (market.nodes[0], packed.nodes[0]) == ("1", "0")
    assert (market.to_scipy() != matrix).nnz == (packed.to_scipy() != matrix).nnz == 0


def test_networkx_lists_read_back():
    source = random_networkx()
    nx.write_edgelist(source, "g.edgelist")
    nx.write_adjlist(source, "h.adjlist")
    edges, adjacency = ci.read(["g.edgelist", "h.adjlist"]).values()
    assert arcs(edges) == networkx_arcs(source)
    assert (set(adjacency.nodes), set(arcs(adjacency))) == (set(source), set(source.edges))


@pytest.mark.parametrize(
    "text",
    [
        "% a comment\n4 2 1\n2 3 4 5\n% another\n1 3\n\n1 5\n\n",
        "4 2 011 2\n9 9 2 3 4 5\n9 9 1 3\n9 9\n9 9 1 5",
        "4 2 101\r\n 9  2 3\t4 5 \r\n9 1 3\r\n9\r\n9 1 5\r\n",
    ],
)
def test_metis_skips_node_weights_and_keeps_isolated_nodes(one, text):
    graph = one(text, "g.graph")
    assert graph.nodes == list("1234")
    assert arcs(graph) == {("1", "2"): 3, ("2", "1"): 3, ("1", "4"): 5, ("4", "1"): 5}


def test_metis_takes_the_mean_of_an_edges_two_weights(one):
    with pytest.warns(InputWarning, match="from 1 to 2 has another weight"):
        assert arcs(one("2 1 1\n2 1\n1 4\n", "g.graph"))["1", "2"] == 2.5


def test_gml_sums_repeats_and_takes_value_for_weight(one):
    nodes = 'node [ id 0 label "R&amp;D [1]" graphics [ id 9 ] ] node [ id 1 label "#2" ]'
    edges = "edge [ source 0 target 1 value 2 ] # twice\n edge [ source 0 target 1 value 3 ]"
    graph = one(f'Creator "x"\ngraph [ directed 1 {nodes} {edges} ]', "g.gml")
    assert arcs(graph) == {("R&D [1]", "#2"): 5}


def test_pajek_reads_lists_matrices_and_mixed_sections(one):
    text = '*vertices 3\n1 "a b" 0.1 0.2\n2 c\n*Arcs\n1 2 c Blue\n*Edgeslist\n2 3\n*Matrix\n'
    graph = one(text + "0 0 4\n0 0 0\n0 0 0\n", "g.net")
    assert arcs(graph) == {("a b", "c"): 1, ("c", "3"): 1, ("3", "c"): 1, ("a b", "3"): 4}
    assert arcs(one("*Vertices 3 1\n*Matrix\n0 2\n", "g.net")) == {("1", "3"): 2, ("3", "1"): 2}


@pytest.mark.parametrize("links", ["*Links", "*Bipartite 20"])
@pytest.mark.parametrize("count", ["", " 3"])
def test_infomaps_links_are_undirected_and_its_ids_any_numbers(one, links, count):
    text = f'*Vertices{count}\n10 "a"\n20 "b"\n300 "c"\n{links}\n10 20 2\n'
    graph = one(text, "g.net")
    assert (graph.nodes, arcs(graph)) == ([*"abc"], {("a", "b"): 2, ("b", "a"): 2})
    assert arcs(one(text, "g.net", directed=True)) == {("a", "b"): 2}


def test_multinets_keywords_come_in_any_order(one):
    assert one("#LAYERS\nL,LOOPS,DIRECTED\n#EDGES\na,b,L\n", "g.mpx").directed


def test_pajek_relations_are_tasks(read):
    text = '*Vertices 2\n*Arcs :1 "likes"\n1 2\n*Edges :2 "knows"\n1 2\n'
    graphs = read(text + "*Partition p\n*Vertices 2\n1\n1\n", "g.paj")
    assert {name: graph.directed for name, graph in graphs.items()} == {
        "likes": True,
        "knows": False,
    }


def test_graphml_honours_defaults_nesting_and_each_edges_direction(one):
    keys = '<key id="w" for="edge" attr.name="Weight"><default>7</default></key>'
    body = (
        '<edge source="a" target="b" directed="false"/><node id="a"><graph><node id="b"/></graph>'
        '</node><edge source="a" target="a"><data key="w"> 2 </data></edge>'
    )
    graph = one(graphml(body, keys), "g.graphml")
    assert arcs(graph) == {("a", "b"): 7, ("b", "a"): 7, ("a", "a"): 2}


def test_each_graph_of_a_graphml_file_is_a_task(read):
    graphs = "".join(f'<graph id="{name}"><node id="a"/></graph>' for name in ("x", "y"))
    assert list(read(f"<graphml>{graphs}</graphml>", "g.xml")) == ["x", "y"]


def test_xml_is_read_in_its_declared_encoding(one):
    text = '<?xml version="1.0" encoding="Shift_JIS"?>' + graphml('<node id="東京"/>')
    assert one(text.encode("shift_jis"), "g.graphml").nodes == ["東京"]


@pytest.mark.parametrize(
    ("ids", "names"),
    [(("0", "1"), ["x", "y"]), (("61", "7"), ["x", "y"]), (("FR", "DE"), ["FR", "DE"])],
)
def test_labels_name_the_nodes_only_if_ids_are_mere_numbers(one, ids, names):
    nodes = "".join(f'<node id="{id}" label="{x}"/>' for id, x in zip(ids, "xy", strict=True))
    assert one(f"<gexf><graph>{nodes}</graph></gexf>", "g.gexf").nodes == names


def test_another_attribute_is_the_weight_only_on_request(one):
    edge = '<edge source="a" target="a"><data key="km">5</data></edge>'
    text = graphml('<node id="a"/>' + edge)
    with pytest.raises(InputError, match="pass weight='km', or weight='none'"):
        one(text, "g.graphml")
    assert one(text, "g.graphml", weight="none").total_weight == 1
    assert one(text, "g.graphml", weight="km").total_weight == 5
    with pytest.raises(InputError, match="no edge has 'miles'"):
        one(text, "g.graphml", weight="miles")


def test_an_attribute_of_a_files_edges_makes_tasks(read):
    edge = '<edge source="a" target="b" directed="{}"><data key="year">{}</data></edge>'
    text = graphml(edge.format("true", 2001) + edge.format("false", 2002))
    graphs = read(text, "g.graphml", task="year")
    assert [*map(arcs, graphs.values())] == [{("a", "b"): 1}, {("a", "b"): 1, ("b", "a"): 1}]


def test_a_dynamic_gexf_graph_is_summed_only_on_request(one):
    values = '<attvalue for="weight" value="2" end="1"/><attvalue for="weight" value="3"/>'
    edge = f'<edge source="a" target="b" type="directed"><attvalues>{values}</attvalues></edge>'
    with pytest.raises(InputError, match="pass task='none' to sum them"):
        one(gexf(edge, 'mode="dynamic"'), "g.gexf")
    assert arcs(one(gexf(edge, 'mode="dynamic"'), "g.gexf", task="none")) == {("a", "b"): 5}


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("g.gexf", gexf('<edge source="a" target="z"/>'), "only edges mention, such as 'z'"),
        ("g.graph", "2 2\n2\n1\n", "lists 1 edge, but its header says 2"),
    ],
)
def test_a_flaw_that_leaves_the_graph_right_gets_a_warning(read, name, text, warning):
    with pytest.warns(InputWarning, match=warning):
        read(text, name)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.graphml", LAUGHS, "line 2: declares an XML entity"),
        ("g.graphml", "\n" + graphml("<node"), "line 3: is not well-formed"),
        ("g.graphml", graphml('<node id="a"/>')[:-5], "not well-formed"),
        ("g.graphml", graphml("<hyperedge/>"), "line 2: has a hyperedge"),
        ("g.graphml", graphml('<node id="a"/><node id="a"/>'), "declared twice"),
        ("g.graphml", "<html/>", "holds no graph"),
        ("g.gexf", gexf('<edge source="a" target="b" weight="-1"/>'), "line 2: .*negative"),
        ("g.gexf", gexf('<edge source="a"/>'), "line 2: an edge lacks"),
        (
            "g.gml",
            "graph [ node [ id 1 ]\nedge [ source 1 target 1 weight NAN ] ]",
            "line 2: .*NaN",
        ),
        ("g.gml", "graph [\nnode [ id 1", r"line 2: this \[ is never closed"),
        ("g.gml", "graph [ node [ id ] ]", "in place of the value of id"),
        ("g.net", "*Vertices 2000000000\n", "line 1: claims 2,000,000,000 nodes"),
        ("g.net", "*Vertices 2\n*Arcs\n1 3\n", "line 3: '3' is not a node from 1 to 2"),
        ("g.net", "*Vertices 2\n*Arcs\n1 2 heavy\n", "line 3: the weight 'heavy'"),
        ("g.net", "*Vertices 2\n*Matrix\n0 1 1\n", "3 entries, not 2 by 2"),
        ("g.net", "1 2\n", "format='edges'"),
        ("g.graph", "999999999999 0\n", "claims"),
        ("g.graph", "3 2\n2\n1 3\n", "line 3: node 2 lists 3, which does not list it back"),
        ("g.graph", "4 2\n2\n1\n", "cut short"),
        ("g.graph", "2 1\n2\n\n1\n", "line 4: is one line more"),
        ("g.graph", "2 1\n1\n0\n", "line 3: '0' is not a node"),
        ("g.graph", "2 1 1\n2 1\n1\n", "line 3: lacks a weight"),
        ("g.mtx", BANNER + "9999999999 9999999999 1\n1 1 1\n", "claims"),
        ("g.mtx", BANNER + "2 3 1\n1 1 1\n", "must be square"),
        ("g.mtx", BANNER + "2 2 9999999999\n1 1 1\n", "cut short"),
        ("g.mtx", BANNER + "2 2 1\n1 2 -1\n", "the arc from '1' to '2': .*negative"),
        ("g.mtx", BANNER + "2 2 1\n1 3 1\n", "Line 3: Column index out of bounds"),
        ("g.mtx", BANNER + "2 2 1\n1 2 0,5\n", "has ',' among"),
        ("g.mtx", BANNER.replace("real", "complex") + "2 2 0\n", "complex entries"),
        ("g.npz", "not a zip", "save_npz"),
        ("g.json", "{}", "neither nodes and links nor"),
        ("g.txt", "digraph G {\na -> b\n}", "does not read"),
        ("g.csv", "<!DOCTYPE html>\n<p>Not found</p>", "does not read"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(read, name, text, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(text, name)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shape": [10**12, 10**12]}, "claims"),
        ({"indices": [7]}, "not a sound file of arrays"),
        ({"data": [-1.0]}, "the arc from '0' to '1': .*negative"),
        ({"data": np.array([None])}, "not a sound file of arrays"),
    ],
)
def test_an_unsound_npz_file_is_refused(change, cause):
    sound = {"format": "csr", "shape": [2, 2], "data": [1.0], "indices": [1], "indptr": [0, 1, 1]}
    np.savez("g.npz", **sound | change)
    with pytest.raises(InputError, match=cause):
        ci.read("g.npz")


def test_the_attributes_of_a_multiline_adjacency_list_are_not_taken_for_nodes():
    nx.write_multiline_adjlist(nx.path_graph(3), "g.adjlist")
    with pytest.raises(ci.InputError, match="line 5: has a dict of attributes"):
        ci.read("g.adjlist")
