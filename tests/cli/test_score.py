import json
from pathlib import Path

import networkx as nx
import pytest

from covns_islands.cli import main
from covns_islands.results.export import write_memberships_csv
from tests.results.builders import sequence


@pytest.fixture(autouse=True)
def karate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = nx.karate_club_graph()
    nx.write_weighted_edgelist(graph, "karate.txt")
    rows = "".join(f"{node},{club}\n" for node, club in graph.nodes(data="club"))
    Path("clubs.csv").write_text("node,community\n" + rows)
    return graph


def test_the_score_is_that_of_networkx(karate, capsys):
    words = ["karate.txt", "clubs.csv", "--undirected", "--resolution", "0.5"]
    clubs = nx.utils.groups(dict(karate.nodes(data="club"))).values()
    expected = nx.community.modularity(karate, clubs, resolution=0.5)
    assert main(["score", *words, "--json"]) == 0
    (task,) = json.loads(capsys.readouterr().out)["tasks"]
    assert (task["name"], task["communities"]) == ("karate", 2)
    assert task["modularity"] == pytest.approx(expected, abs=1e-12)
    assert main(["score", *words]) == 0
    assert capsys.readouterr().out.split()[-1] == f"{expected:.9f}"


def test_a_missing_node_is_named(capsys):
    Path("few.csv").write_text("node,community\n0,1\n")
    assert main(["score", "karate.txt", "few.csv", "--quiet"]) == 2
    assert "few.csv, for task 'karate', lacks node '1' and 32 more" in capsys.readouterr().err


def test_an_exported_partition_scores_as_its_result_says(capsys):
    groups = [[" a", "a", "=x", "'=x"], ["# c", 'q"', "l\nf", "NA"], ["01001", "1001", "c\rr"]]
    result = sequence(groups)
    (task,) = result.tasks
    source = nx.from_scipy_sparse_array(task.graph.to_scipy(), create_using=nx.DiGraph)
    nx.write_graphml(nx.relabel_nodes(source, dict(enumerate(task.nodes))), "g.graphml")
    write_memberships_csv(result, "found.csv")
    assert main(["score", "g.graphml", "found.csv", "--json"]) == 0
    (scored,) = json.loads(capsys.readouterr().out)["tasks"]
    assert scored["modularity"] == pytest.approx(task.modularity, abs=1e-12)


def test_a_result_is_a_partition_but_not_a_graph(capsys):
    result = sequence([["a", "b"], ["c", "d"]])
    (task,) = result.tasks
    source = nx.from_scipy_sparse_array(task.graph.to_scipy(), create_using=nx.DiGraph)
    nx.write_graphml(nx.relabel_nodes(source, dict(enumerate(task.nodes))), "g.graphmlz")
    result.save("found.h5")
    assert main(["score", "g.graphmlz", "found.h5", "--json"]) == 0
    (scored,) = json.loads(capsys.readouterr().out)["tasks"]
    assert (scored["name"], scored["modularity"]) == ("g", pytest.approx(task.modularity))
    assert main(["score", "found.h5", "g.graphmlz"]) == 2
    assert "found.h5: is an HDF5 file" in capsys.readouterr().err
