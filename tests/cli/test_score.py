import json
from pathlib import Path

import networkx as nx
import pytest
from sklearn.metrics import adjusted_mutual_info_score

from covns_islands.cli import main
from covns_islands.results.export import export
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


def test_nodes_without_a_label_are_counted_and_scored_as_alone(karate, capsys):
    clubs = dict(karate.nodes(data="club"))
    Path("most.csv").write_text("node,club\n" + "".join(f"{n},{clubs[n]}\n" for n in range(2, 34)))
    Path("some.csv").write_text("node,side\n" + "".join(f"{n},{n < 15}\n" for n in range(30)))
    words = ["score", "karate.txt", "most.csv", "--undirected", "--planted", "some.csv"]
    assert main([*words, "--json"]) == 0
    output = capsys.readouterr()
    assert "most.csv, for task 'karate', lacks node '0' and 1 more" in output.err
    (task,) = json.loads(output.out)["tasks"]
    whole = nx.utils.groups({**clubs, 0: 0, 1: 1}).values()
    assert task["modularity"] == pytest.approx(nx.community.modularity(karate, whole))
    labels = [clubs[n] for n in range(2, 30)], [n < 15 for n in range(2, 30)]
    assert task["ami"] == pytest.approx(adjusted_mutual_info_score(*labels))
    assert (task["labelled_nodes"], task["compared_nodes"]) == (32, 28)
    assert main(words) == 0
    assert capsys.readouterr().out.split()[-2:] == [f"{task['ami']:.3f}", "28"]


def test_copies_without_a_label_keep_no_tie(capsys):
    Path("two.csv").write_text("task,source,target\nx,a,b\nx,b,c\ny,a,b\ny,b,c\n")
    Path("part.csv").write_text("task,node,community\nx,a,1\nx,b,1\ny,a,1\ny,b,1\n")
    Path("full.csv").write_text(Path("part.csv").read_text() + "x,c,2\ny,c,3\n")
    joint = []
    for name in "part.csv", "full.csv":
        assert main(["score", "two.csv", name, "--coupling", "1", "--json"]) == 0
        joint.append(json.loads(capsys.readouterr().out)["joint_quality"])
    assert joint[0] == pytest.approx(joint[1])


def test_an_exported_partition_scores_as_its_result_says(capsys):
    groups = [[" a", "a", "=x", "'=x"], ["# c", 'q"', "l\nf", "NA"], ["01001", "1001", "c\rr"]]
    result = sequence(groups)
    (task,) = result.tasks
    source = nx.from_scipy_sparse_array(task.graph.to_scipy(), create_using=nx.DiGraph)
    nx.write_graphml(nx.relabel_nodes(source, dict(enumerate(task.nodes))), "g.graphml")
    export(result, "found.csv")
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
