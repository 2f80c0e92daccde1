import csv

import pytest

from covns_islands import Graph, generate, read
from covns_islands.cli import main


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name, graph in expected.items():
        assert found[name].nodes == graph.nodes
        assert found[name].arcs == graph.arcs
        assert (found[name].to_scipy() != graph.to_scipy()).nnz == 0


@pytest.mark.parametrize(
    ("scenario", "name", "shape"),
    [
        ("oi", "oi.csv", {}),
        ("ui", "ui.csv.gz", {}),
        ("drift", "drift.csv", {"graphs": 12, "nodes": 40, "communities": 4, "mixing": 0.2}),
    ],
)
def test_the_file_reads_back_with_its_node_order_and_exact_weights(tmp_path, scenario, name, shape):
    flags = [f"--{flag}={value}" for flag, value in shape.items()]
    assert main(["generate", scenario, "-o", str(tmp_path / name), "--seed", "4", *flags]) == 0
    assert_same(read(tmp_path / name), generate(scenario, seed=4, **shape))


def test_a_node_that_sends_nothing_keeps_its_place(tmp_path, monkeypatch):
    family = {"task": Graph(["3", "2", "1", "4"], [2, 2], [1, 0], [0.1, 2.0])}
    monkeypatch.setattr("covns_islands.graphs.generators.generate", lambda *_, **__: family)
    assert main(["generate", "oi", "-o", str(tmp_path / "out.csv")]) == 0
    assert_same(read(tmp_path / "out.csv"), family)


def test_planted_labels_are_written_by_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["generate", "ui", "-o", "ui.csv", "--planted", "known.csv", "--seed", "1"]) == 0
    with open("known.csv", newline="") as file:
        assert list(csv.DictReader(file)) == [
            {"task": name, "node": node, "community": str(label)}
            for name, graph in generate("ui", seed=1).items()
            for node, label in zip(graph.nodes, graph.planted, strict=True)
        ]


def test_a_drawn_seed_is_reported_and_gives_the_same_bytes(tmp_path, capsys):
    first, second = tmp_path / "first.csv.gz", tmp_path / "second.csv.gz"
    main(["generate", "oi", "-o", str(first)])
    main(["generate", "oi", "-o", str(second), "--seed", capsys.readouterr().err.split()[-1]])
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o taken.csv", "--force"),
        ("-o new.csv --planted taken.csv", "--force"),
        ("-o new.csv --planted new.csv", "the same file"),
        ("-o new.parquet", ".csv or .csv.gz"),
        ("-o new.csv --degree 3", "belongs to drift"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.csv").write_text("mine")
    assert main(["generate", "oi", *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"taken.csv": "mine"}
