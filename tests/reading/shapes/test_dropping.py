"""The options that leave things out, for every kind of input, against networkx."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import covns_islands as ci
from covns_islands.cli import main
from tests.graphs.builders import arcs, networkx_arcs, random_networkx


def saved(write, name):
    return lambda graph: write(graph, name) or name


FORMS = {
    "networkx": lambda graph: graph,
    "Graph": lambda graph: ci.read(graph)["0"],
    "matrix": nx.to_pandas_adjacency,
    "table": nx.to_pandas_edgelist,
    "graphml": saved(nx.write_graphml, "g.graphml"),
    "csv": saved(lambda graph, name: nx.to_pandas_adjacency(graph).to_csv(name), "g.csv"),
    "json": saved(
        lambda g, name: not Path(name).write_text(json.dumps(nx.node_link_data(g, edges="links"))),
        "g.json",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_excluded_nodes_and_loops_are_left_out(form):
    source = random_networkx()
    assert nx.number_of_selfloops(source)
    (graph,) = ci.read(FORMS[form](source), exclude=["v3é", "v7é"], drop_loops=True).values()
    source.remove_nodes_from(["v3é", "v7é"])
    source.remove_edges_from([*nx.selfloop_edges(source)])
    assert arcs(graph) == networkx_arcs(source)
    assert {*source} - {"v12é"} <= {*graph.nodes} <= {*source}


def test_a_node_is_excluded_by_equality_or_by_its_text():
    graph = ci.Graph([0, 1, (2, 3), "x"], [0, 1, 2], [1, 2, 3], planted=[0, 0, 1, 2])
    left = ci.read(graph, exclude=["0", (2, 3)])["0"]
    assert (left.nodes, left.planted.tolist()) == ([1, "x"], [0, 2])
    assert ci.read(graph, exclude=0)["0"].nodes == graph.nodes[1:]
    with pytest.raises(ci.InputError, match="no node is called 'y'"):
        ci.read([graph, graph], exclude=["x", "y"])


def test_each_record_that_is_left_out_is_counted_once(capsys):
    Path("g.csv").write_text("from,to,w\na,b,1\na,a,-1\nb,b,2\nb,a,-2\nx,x,1\na,y,\ny,b,1\n")
    flags = "--drop-missing --drop-loops --drop-negative --exclude x --exclude y --json"
    assert main(["inspect", "g.csv", *flags.split()]) == 0
    (report,) = json.loads(capsys.readouterr().out)["inputs"]
    counts = [report[f"{why}_dropped"] for why in ("missing", "excluded", "loops", "negative")]
    assert (report["records"], counts) == (7, [1, 2, 2, 1])


def test_errors_after_dropped_rows_name_their_own_line(read):
    with pytest.raises(ci.InputError, match="line 4: the weight 'x'"):
        read("from,to,w\na,b,\n,b,1\na,b,x\n", drop_missing=True)


def test_a_column_for_each_year_reads_as_the_long_table_does():
    wide = pd.DataFrame(
        {"good": [*"xxy"], "from": [*"abc"], "to": [*"bca"], 1990: [1, np.nan, 2], 2000: [3, 4, 5]}
    )
    long = wide.melt(["good", "from", "to"], var_name="year").dropna()
    graphs = ci.read(wide, weight=[1990, 2000], task="good", drop_missing=True)
    expected = ci.read(long, task="good,year")
    for facts in arcs, lambda graph: graph.origin.place, lambda graph: graph.nodes:
        assert {k: facts(g) for k, g in graphs.items()} == {
            k: facts(g) for k, g in expected.items()
        }


@pytest.mark.parametrize("seed", range(10))
def test_a_hub_is_no_total(seed):
    star = nx.wheel_graph(8) if seed % 2 else nx.star_graph(8)
    weights = np.random.default_rng(seed).integers(1, seed + 2, star.number_of_edges())
    nx.set_edge_attributes(star, dict(zip(star.edges, weights, strict=True)), "weight")
    assert len(ci.read([star, star.to_directed()])) == 2


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("x,a,b\nX,a,b", "'x' and 'X' are different tasks"),
        ("x,Ann,b\ny,b,ANN", "'ANN' and 'Ann' are different nodes"),
    ],
)
def test_names_that_differ_in_case_stay_apart_with_a_warning(read, rows, warning):
    with pytest.warns(ci.InputWarning, match=warning):
        assert len(read(f"task,from,to\n{rows}\n")) == 2


def test_case_is_compared_across_files():
    Path("a.csv").write_text("ann,bo\n")
    Path("b.csv").write_text("Ann,bo\n")
    with pytest.warns(ci.InputWarning, match="'ann' and 'Ann' are different nodes"):
        ci.read(["a.csv", "b.csv"])


@pytest.mark.parametrize("options", [{}, {"source": "from", "target": "to"}, {"pool_files": True}])
@pytest.mark.parametrize(
    "book", ["code,country_name\n1,Chad\n2,Peru\n", "iso,name\nTD,Chad\nPE,Peru\n"]
)
def test_a_code_book_in_a_folder_is_left_out_but_alone_is_refused(book, options):
    Path("in").mkdir()
    Path("in/codes.csv").write_text(book)
    Path("in/flows.csv").write_text("from,to\nx,y\n")
    with pytest.warns(ci.InputWarning, match=r"codes.csv: left out"):
        assert [graph.nodes for graph in ci.read("in", **options).values()] == [["x", "y"]]
    with pytest.raises(ci.InputError, match=r"codes.csv"):
        ci.read(["in/flows.csv", "in/codes.csv"], source="from", target="to")
