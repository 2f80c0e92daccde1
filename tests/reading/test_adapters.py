import subprocess
import sys
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from covns_islands import Graph, InputError, InputWarning, read
from covns_islands.reading.adapters import as_graphs
from covns_islands.reading.order import out_of_order
from tests.graphs.builders import arcs, networkx_arcs, random_networkx

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
FLOWS = {"Year": [2020, 2019, 2020], "from": [7, 7, 3], "to": [3, 9, 7], "value": [1.5, 2.0, 3.0]}


def only(anything):
    (graph,) = as_graphs(anything).values()
    return graph


@pytest.mark.parametrize("kind", KINDS)
def test_networkx_and_igraph_give_their_own_arcs(kind):
    source = random_networkx(kind)
    other = igraph.Graph.from_networkx(source, vertex_attr_hashable="name")
    for graph in only(source), only(other):
        assert graph.nodes == list(source)
        assert graph.directed == source.is_directed()
        assert arcs(graph) == networkx_arcs(source)


@pytest.mark.parametrize("kind", KINDS)
def test_a_view_of_a_networkx_graph_has_only_the_arcs_that_it_shows(kind):
    whole = kind([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d"), ("d", "b")])
    view = whole.edge_subgraph(list(whole.edges)[::2])
    (graph,), (copy,) = read(view).values(), read(view.copy()).values()
    assert arcs(graph) == arcs(copy) and len(arcs(graph)) == (3 if view.is_directed() else 6)


def test_the_users_own_node_objects_come_back():
    nodes = [object(), (1, 2), frozenset("a"), 1, "1"]
    assert all(a is b for a, b in zip(only(nx.path_graph(nodes)).nodes, nodes, strict=True))


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.coo_array, sparse.lil_array])
def test_a_matrix_runs_from_rows_to_columns(form):
    assert arcs(only(form(np.array([[0, 2], [0, 3]])))) == {(0, 1): 2, (1, 1): 3}


def test_a_stored_zero_is_an_arc_as_in_from_scipy():
    matrix = sparse.csr_array(([0.0, 2.0], ([0, 1], [1, 0])))
    assert arcs(only(matrix)) == arcs(Graph.from_scipy(matrix)) and only(matrix).arcs == 2


@pytest.mark.parametrize("form", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_a_table_gives_a_graph_for_each_task(form):
    graphs = as_graphs(form(FLOWS))
    assert list(graphs) == [2019, 2020]
    assert arcs(graphs[2020]) == {(7, 3): 1.5, (3, 7): 3}
    assert [type(node) for node in graphs[2019].nodes] == [int, int]


@pytest.mark.parametrize(
    "names", [[" a", "a"], [(0, 1), (1, 0)], [1, "x"], [pd.Timestamp(0), pd.Timestamp(10**9)]]
)
def test_a_table_keeps_its_objects_exactly(names):
    frame = pd.DataFrame({"source": names, "target": names[::-1]})
    assert only(frame).nodes == names


def test_categories_and_mixed_number_types_name_the_same_nodes():
    frames = [
        pd.DataFrame({"source": [1, 2], "target": [2.0, 1.0]}),
        pd.DataFrame({"source": ["a", "b"], "target": ["b", "a"]}, dtype="category"),
        pl.DataFrame({"source": ["a", "b"], "target": ["b", "a"]}).cast({"source": pl.Categorical}),
        pd.DataFrame([("a", "b"), ("b", "a"), ("a", "b")]),
    ]
    assert [(len(graph.nodes), graph.arcs) for graph in as_graphs(frames).values()] == [(2, 2)] * 4


def test_a_grouped_table_finds_its_ends_in_the_index():
    frame = pd.DataFrame(FLOWS).groupby(["from", "to"])[["value"]].sum()
    assert arcs(only(frame)) == {(7, 3): 1.5, (7, 9): 2, (3, 7): 3}


def test_an_adjacency_table_matches_columns_to_rows_by_label():
    source = random_networkx()
    assert arcs(only(nx.to_pandas_adjacency(source).iloc[:, ::-1])) == networkx_arcs(source)


def test_keys_are_kept_and_graphs_are_not_copied(tmp_path):
    graph = Graph("ab", [0], [1])
    assert as_graphs(graph) == {"0": graph}
    assert as_graphs((graph, graph)) == {"0": graph, "1": graph}
    assert as_graphs({2019: graph, (1, 2): graph}) == {2019: graph, (1, 2): graph}
    assert list(as_graphs({"x": pd.DataFrame(FLOWS)})) == ["x/2020", "x/2019"]
    (tmp_path / "flows.csv").write_text("source,target\na,b\n")
    assert list(as_graphs(tmp_path / "flows.csv")) == ["flows"]


def test_graphs_need_no_reader_and_keep_a_fixed_order():
    code = (
        "import sys; from covns_islands.reading.adapters import Graph, as_graphs;"
        "g = Graph('ab', [0], [1]); [as_graphs(x, objective='cpm') for x in (g, [g], {1: g})];"
        "print([name for name in sys.modules if '.reading.' in name or name == 'pyarrow'])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded == "['covns_islands.reading.adapters']\n"
    graphs = read(dict.fromkeys([2021, 2020], Graph("ab", [0], [1])), sort_tasks=False)
    assert out_of_order(dict(graphs)) and not out_of_order(as_graphs(graphs))


def test_any_real_number_is_a_weight():
    source = nx.DiGraph(
        [(0, 1, {"weight": Fraction(1, 2)}), (1, 0, {"weight": np.int8(3)}), (1, 2)]
    )
    assert arcs(only(source)) == {(0, 1): 0.5, (1, 0): 3, (1, 2): 1}


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(InputWarning, match="case counts") as caught:
        as_graphs(pd.DataFrame({"source": ["a"], "target": ["A"]}))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("anything", "cause"),
    [
        ([], "no graphs"),
        (None, "NoneType is not a graph"),
        ([(0, 1), (1, 2)], "graph '0': an object of type tuple"),
        ({"x": nx.Graph([(0, 1, {"weight": -1})])}, "graph 'x', the arc from 0 to 1"),
        (nx.Graph([(0, 1, {"weight": "2"})]), "weight '2'"),
        (nx.Graph([(0, 1, {"weight": None})]), "weight is NaN or missing"),
        (np.ones((3, 2)), "square"),
        (np.ones((2, 2), complex), "real"),
        (pd.DataFrame({"who": ["a"], "whom": ["b"]}), "source='who', target='whom'.*ci.read"),
        (pd.DataFrame({"source": ["a", None], "target": ["b", "c"]}), "row 1 .*empty"),
        (pd.DataFrame({"source": [[1]], "target": [[2]]}), "unhashable"),
        (pd.DataFrame({"source": [1], "target": [2], "weight": [np.nan]}), "row 0 .*NaN"),
        (pl.DataFrame({"source": [1.0], "target": [np.nan]}), "row 0 .*empty"),
        (
            pl.DataFrame({"source": [1], "target": [2], "weight": [-1]}),
            "negative.*drop_negative=True",
        ),
        (pd.DataFrame(np.ones((3, 3))), "edges or a matrix"),
    ],
)
def test_what_is_not_a_sound_graph_is_refused(anything, cause):
    with pytest.raises(InputError, match=cause):
        as_graphs(anything)


def test_no_library_is_imported_unless_used():
    code = (
        "import sys, numpy, covns_islands as ci; ci.modularity(numpy.eye(2), [0, 1]);"
        "print({'networkx', 'igraph', 'pandas', 'polars', 'pyarrow', 'numba'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
