import numpy as np
import pytest

from covns_islands import InputError, generate
from covns_islands.graphs.graph import digest_of


def arcs_by_name(graph):
    entries = graph.to_scipy().tocoo()
    triples = zip(entries.row, entries.col, entries.data, strict=True)
    return {(graph.nodes[u], graph.nodes[v]): weight for u, v, weight in triples}


def test_oi_appends_five_nodes_and_ui_prepends_them():
    oi, ui = generate("oi", seed=1), generate("ui", seed=1)
    assert list(oi) == [f"OI_{size}_8" for size in range(50, 101, 5)]
    assert list(ui) == [f"UI_{size}_8" for size in range(50, 101, 5)]
    added = ["61", "62", "63", "64", "65"]
    assert oi["OI_65_8"].nodes == oi["OI_60_8"].nodes + added
    assert ui["UI_65_8"].nodes == added + ui["UI_60_8"].nodes


@pytest.mark.parametrize("scenario", ["oi", "ui"])
def test_each_graph_is_the_subgraph_of_its_nodes_in_the_largest(scenario):
    largest = generate("oi", seed=2)["OI_100_8"]
    arcs, planted = arcs_by_name(largest), dict(zip(largest.nodes, largest.planted, strict=True))
    for graph in generate(scenario, seed=2).values():
        nodes = set(graph.nodes)
        assert arcs_by_name(graph) == {arc: w for arc, w in arcs.items() if set(arc) <= nodes}
        assert graph.planted.tolist() == [planted[node] for node in graph.nodes]
        assert len(set(graph.planted)) == 8


def test_arcs_have_the_papers_chances_and_weights():
    graph = generate("oi", seed=3)["OI_100_8"]
    matrix = graph.to_scipy().toarray()
    same = graph.planted[:, None] == graph.planted
    inside, between = matrix[same & ~np.eye(100, dtype=bool)], matrix[~same]
    assert not matrix.diagonal().any()
    assert np.mean(inside > 0) == pytest.approx(0.85, abs=0.04)
    assert np.mean(between > 0) == pytest.approx(0.15, abs=0.02)
    assert 10 <= inside[inside > 0].min() < inside.max() <= 20
    assert between.max() < 10
    assert np.mean((matrix.T > 0)[~same & (matrix > 0)]) == pytest.approx(0.15, abs=0.05)


def test_drift_has_the_shape_asked_for():
    family = generate(
        "drift", seed=1, graphs=3, nodes=4000, communities=10, degree=4, mixing=0.3, change=0.1
    )
    first, second, third = (graph.to_scipy() for graph in family.values())
    planted = family["drift_3"].planted
    assert np.bincount(planted).tolist() == [400] * 10
    assert (third.sum(axis=1) == 4).all()
    assert not third.diagonal().any()
    arcs = third.tocoo()
    crossing = arcs.data[planted[arcs.row] != planted[arcs.col]].sum() / 16_000
    assert crossing == pytest.approx(0.3 * 0.9, abs=0.015)
    assert abs(first - second).sum() / 2 / 16_000 == pytest.approx(0.1, abs=0.003)
    assert abs(first - third).sum() > 1.5 * abs(first - second).sum()


@pytest.mark.parametrize("scenario", ["oi", "drift"])
def test_the_seed_decides_the_family(scenario):
    def digests(seed):
        return [digest_of(graph) for graph in generate(scenario, seed=seed).values()]

    assert digests(5) == digests(5) != digests(6)


@pytest.mark.parametrize(
    ("scenario", "keywords", "message"),
    [
        ("lfr", {}, "one of oi, ui, drift"),
        ("oi", {"nodes": 10}, "nodes belongs to drift"),
        ("oi", {"seed": -1}, "seed"),
        ("drift", {"mixing": 1.5}, "mixing"),
        ("drift", {"graphs": 0}, "graphs"),
        ("drift", {"nodes": 60}, "lower communities"),
    ],
)
def test_a_bad_request_is_named(scenario, keywords, message):
    with pytest.raises(InputError, match=message):
        generate(scenario, **keywords)


def test_an_evolving_family_has_the_shape_that_was_asked_for():
    shape = {"graphs": 9, "nodes": 4000, "communities": 8, "degree": 6, "mixing": 0.3}
    graphs = list(generate("evolve", seed=1, change=0.2, merges=1, splits=1, **shape).values())
    counts = [len(set(graph.planted)) for graph in graphs]
    assert counts in ([8] * 3 + [middle] * 3 + [8] * 3 for middle in (7, 9))
    first, second = graphs[:2]
    shares = np.bincount(first.planted) / 4000
    assert shares.max() > 2 * shares.min()
    moved = np.mean(first.planted != second.planted)
    assert moved == pytest.approx(0.2 * (1 - shares @ shares), abs=0.02)
    arcs = first.to_scipy().tocoo()
    inside = np.average(first.planted[arcs.row] == first.planted[arcs.col], weights=arcs.data)
    assert inside == pytest.approx(0.7 + 0.3 * shares @ shares, abs=0.02)
    assert first.total_weight == pytest.approx(6 * 4000, rel=0.02)
    assert np.bincount(arcs.row, arcs.data).max() > 3 * 6
    assert arcs.multiply(second.to_scipy()).nnz < 0.05 * arcs.nnz
