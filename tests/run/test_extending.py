"""Adding graphs to a finished run, and starting from one."""

import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import covns_islands as ci
from covns_islands.engine.scheduler import Scheduler
from covns_islands.graphs import spill_file
from tests.launching import ROOT
from tests.runs import covns

FAST = {"effort": "fast", "seed": 1}


def family(**shape):
    shape = {"graphs": 6, "nodes": 300, "communities": 4, "mixing": 0.5, "skew": 0, **shape}
    return ci.generate("evolve", seed=1, **shape)


def part(graphs, start, stop=None):
    return dict(list(graphs.items())[start:stop])


def cliques(*groups):
    nodes = [node for group in groups for node in group]
    pairs = [(nodes.index(u), nodes.index(v)) for g in groups for u in g for v in g if u < v]
    return ci.Graph(nodes, *zip(*pairs, strict=True), directed=False)


def ids(result, task):
    return dict(zip(result[task].nodes, result.tracked[task].tolist(), strict=True))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"coupling": 2},
        {"coupling": [2, 1, 3]},
        {"coupling": "all", "transform": "log"},
        {"coupling": 0.5, "layers": "unordered"},
        {"coupling": 2, "resolution": [1, 2], "nested": True},
        {"resolution": [1, 2]},
        {"coupling": 2, "objective": "cpm", "resolution": "auto", "max_size": 100},
        {"coupling": 2, "communities": 4},
        {"auto": True},
        {"method": "covns", "effort": "normal", "epochs": 1},
    ],
    ids=str,
)
def test_old_ids_stay_and_the_result_is_whole_and_can_grow_again(settings, tmp_path):
    graphs = family()
    result = ci.solve(part(graphs, 0, 4), **{**FAST, **settings})
    for count, revise in (4, 0), (5, 2):
        (old := result).save(path := tmp_path / f"{count}.h5")
        result = ci.solve(part(graphs, count, count + 1), extend=path, revise=revise)
        for name in old:
            if int(name.split("@")[0].removeprefix("evolve_")) <= count - revise:
                assert np.array_equal(result.tracked[name], old.tracked[name])
                assert np.array_equal(result[name].labels, old[name].labels)
    result.save(tmp_path / "last.h5")
    loaded = ci.load(tmp_path / "last.h5")  # Checks every score, the joint one too.
    assert [name.split("@")[0] for name in loaded][:6] == list(graphs)
    assert loaded.summary() == result.summary()
    assert (loaded.transform, loaded.objective) == (old.transform, old.objective)
    assert (loaded[5].confidence is None) == (old[0].confidence is None)
    assert loaded[5].resolution == pytest.approx(old[0].resolution, rel=0.05)
    assert np.bincount(loaded[5].labels).max() <= settings.get("max_size", 300)
    if settings.get("coupling") == "all":
        assert not loaded.moves
    elif "coupling" in settings:
        assert np.mean(loaded.tracked[loaded[5].name] == loaded.tracked[loaded[4].name]) > 0.7


@pytest.mark.parametrize("layers", ["ordered", "unordered"])
@pytest.mark.parametrize("seed", range(4))
def test_the_new_graph_gets_the_best_labels_that_the_old_ones_allow(layers, seed):
    random, graphs = np.random.default_rng(seed), {}
    for name in "abc":
        nodes = sorted(random.permutation(6)[:5].tolist())
        graphs[name] = ci.Graph(nodes, *random.integers(5, size=(2, 9)), random.random(9))
    keywords = {"coupling": 0.3, "layers": layers}
    old = ci.solve(part(graphs, 0, 2), seed=1, epochs=2, **keywords)
    result = ci.solve(part(graphs, 2), extend=old)
    known = list(old.tracked.values())
    count = max(each.max() for each in known) + 1
    candidates = np.stack(np.meshgrid(*[range(count + 2)] * 5), -1).reshape(-1, 5)
    matrix = graphs["c"].to_scipy().toarray()
    gains = matrix - np.outer(matrix.sum(axis=1), matrix.sum(axis=0)) / matrix.sum()
    values = np.einsum("puv,uv->p", candidates[:, :, None] == candidates[:, None], gains)
    for at, node in enumerate(graphs["c"].nodes):
        earlier = [ids(old, name)[node] for name in old if node in old[name].nodes]
        for label in earlier[-1:] if layers == "ordered" else earlier:
            values += 0.3 * (candidates[:, at] == label)
    best = {**old.tracked, "c": candidates[values.argmax()]}
    assert result.joint_quality >= ci.modularity(graphs, best, **keywords) - 1e-9


def test_revising_comes_near_one_search_of_all():
    graphs = family(graphs=10, nodes=600, communities=6, mixing=0.6, change=0.05)

    def ami(result):
        return np.mean([task.ami for task in result.tasks])

    result = ci.solve(part(graphs, 0, 4), coupling=2, **FAST)
    for count in range(4, 10):
        result = ci.solve(part(graphs, count, count + 1), extend=result, revise=3)
    assert ami(result) > ami(ci.solve(graphs, coupling=2, **FAST)) - 0.02 > 0.85


@pytest.mark.parametrize("coupling", [None, 0.2])
def test_a_node_returns_to_its_last_id_and_a_new_community_gets_an_unused_one(coupling):
    first = {
        "1": cliques("abc", "def", "ghi"),
        "2": cliques("abc", "def"),
        "3": cliques("abc", "def"),
    }
    old = ci.solve(first, coupling=coupling, **FAST)
    result = ci.solve({"4": cliques("abc", "ghi", "xyz")}, extend=old)
    assert {n: ids(result, "4")[n] for n in "ag"} == {n: ids(old, "1")[n] for n in "ag"}
    assert ids(result, "4")["x"] == 3
    again = ci.solve({"5": cliques("xyz", "uvw")}, extend=result, revise=2)
    assert (ids(again, "4")["x"], ids(again, "5")["x"], ids(again, "5")["u"]) == (3, 3, 4)


def test_an_id_that_revising_has_dropped_is_not_used_again(tmp_path):
    apart, joined = cliques("abc", "def", "uvwx"), cliques("abcdef", "uvwx")
    old = ci.solve({"1": cliques("uvwx", "yz"), "2": apart}, coupling=30, **FAST)
    merged = ci.solve({str(at): joined for at in range(3, 9)}, extend=old, revise=1)
    assert len(set(ids(old, "2").values()) - set(ids(merged, "2").values())) == 1
    merged.save(tmp_path / "r.h5")
    result = ci.solve({"9": cliques("klm", "uvwx")}, extend=tmp_path / "r.h5")
    assert ids(result, "9")["k"] == 4


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"coupling": 3}, "coupling=3.0 conflicts with the result to extend, which has coupling=2"),
        ({"resolution": 2}, "resolution=.* conflicts"),
        ({"objective": "cpm"}, "objective='cpm' conflicts"),
        ({"auto": True}, "auto=True conflicts"),
        ({"layers": "unordered"}, "layers='unordered' conflicts"),
        ({"initial": {}}, "initial cannot go with extend"),
        ({"revise": -1}, "0 or more"),
        ({"name": "2021"}, "already has '2021'"),
        ({"name": "2019"}, "come after the result"),
        ({"extend": None, "revise": 1}, "revise needs extend"),
        ({"extend": 3}, "must be a result"),
    ],
)
def test_what_does_not_fit_the_result_is_refused_by_name(keywords, words):
    graph = cliques("abc", "def")
    old = ci.solve({"2020": graph, "2021": graph}, coupling=2, **FAST)
    assert len(ci.solve({"2022": graph}, extend=old, coupling=2, resolution=1, epochs=1)) == 3
    keywords = {"extend": old, "name": "2022", **keywords}
    with pytest.raises(ci.InputError, match=words):
        ci.solve({keywords.pop("name"): graph}, **keywords)


@pytest.mark.parametrize("path", ["released/coupled-v2.h5", "results/version_1.h5"])
@pytest.mark.filterwarnings("ignore::covns_islands.InputWarning")
def test_a_result_of_an_earlier_release_can_be_extended(path, tmp_path):
    old = ci.load(ROOT / "tests" / path)
    ci.solve({"size 99": old[0].graph}, extend=ROOT / "tests" / path).save(tmp_path / "r.h5")
    result = ci.load(tmp_path / "r.h5")
    assert all(np.array_equal(result.tracked[name], old.tracked[name]) for name in old)
    assert len(result) == len(old) + len(old.families)
    assert (result.coupling, result.community_names) == (old.coupling, old.community_names)


def test_the_command_line_keeps_old_arcs_on_disk_and_a_stop_spares_the_old_file(
    scratch, monkeypatch
):
    assert covns("generate evolve --graphs 5 --nodes 200 --seed 1 -o all.csv --quiet") == 0
    header, *rows = Path("all.csv").read_text().splitlines(keepends=True)
    for name, is_new in ("old", False), ("new", True):
        own = [row for row in rows if row.startswith("evolve_5") == is_new]
        Path(f"{name}.csv").write_text("".join([header, *own]))
    assert covns("old.csv --coupling 2 --transform log --seed 1 --epochs 4 -o r.h5") == 0
    before = Path(shutil.copy("r.h5", "copy.h5")).read_bytes()
    for _ in range(2):
        assert covns("new.csv --extend copy.h5 --revise 1 -o unbroken.h5 --resume") == 0
    assert covns("new.csv --extend copy.h5 --revise 2 -o unbroken.h5 --resume") == 2
    assert covns("new.csv --extend r.h5 -o r.h5") == covns("--extend r.h5") == 2
    words = "new.csv --extend r.h5 --revise 1 -o r.h5 --force"
    with monkeypatch.context() as patch:
        record = Scheduler.record
        patch.setattr(
            Scheduler, "record", lambda *a: (record(*a), signal.raise_signal(signal.SIGTERM))
        )
        assert covns(words) == 3
    assert Path("r.h5").read_bytes() == before
    monkeypatch.setattr(spill_file, "KEPT_BYTES", 0)
    assert covns(f"{words} --resume") == 0
    result, unbroken = ci.load("r.h5"), ci.load("unbroken.h5")
    assert all(map(np.array_equal, result.tracked.values(), unbroken.tracked.values()))
    grown = ci.solve({"evolve_6": result[0].graph}, extend="r.h5")
    assert [isinstance(task.graph.layout, tuple) for task in grown.tasks] == [False] * 4 + [
        True
    ] * 2


@pytest.mark.parametrize("coupling", [None, 2])
def test_initial_keeps_the_ids_of_its_result(coupling):
    graphs = {"1": cliques("abcde", "fgh"), "2": cliques("abcde", "fgh")}
    old = ci.solve(graphs, coupling=coupling, **FAST)
    graphs["3"] = cliques("ab", "fghijklmnop", "qrstuvwxyz")
    result = ci.solve(graphs, coupling=coupling, initial=old, **FAST)
    assert all(np.array_equal(result.tracked[name], old.tracked[name]) for name in old)
    assert ids(result, "3")["q"] == 2
    if coupling:
        with pytest.warns(ci.InputWarning, match="was coupled"):
            ci.solve(graphs, initial=old, **FAST)


def test_new_graphs_of_another_direction_are_not_taken_in_silence():
    undirected = cliques("abc", "def")
    directed = ci.Graph.from_scipy(undirected.to_scipy(), undirected.nodes, directed=True)
    old = ci.solve({"1": undirected, "2": undirected}, coupling=2, **FAST)
    with pytest.raises(ci.InputError, match="undirected, unlike '3'"):
        ci.solve({"3": directed}, extend=old)
    old = ci.solve({"1": directed, "2": directed}, coupling=2, **FAST)
    with pytest.raises(ci.InputError, match="are directed, unlike '3'"):
        ci.solve({"3": undirected}, extend=old)


def test_new_attributes_replace_only_the_cells_that_they_give(scratch):
    graph = cliques("ab", "cd")
    Path("old.csv").write_text("node,team,age\na,x,1\nb,x,2\nc,y,3\nd,y,4\n")
    Path("new.csv").write_text("node,age\na,5\nb,6\nc,7\nd,8\n")
    old = ci.solve({"1": graph}, attributes="old.csv", **FAST)
    nodes = ci.solve({"2": graph}, extend=old, attributes="new.csv").table("nodes")
    assert (list(nodes["team"]), list(nodes["age"])) == (list("xxyy"), list("5678"))


def test_the_held_out_score_is_of_the_whole_family():
    """One graph of noise after five clear ones lowers the mean by about a sixth."""
    old = ci.solve(part(family(mixing=0.1), 0, 5), validate=True, **FAST)
    with pytest.warns(ci.InputWarning, match="may be noise"):
        result = ci.solve(part(family(mixing=0.75), 5), extend=old)
    assert result.held_out_bits == pytest.approx(5 / 6 * old.held_out_bits, rel=0.02)


def test_a_node_is_the_same_whether_it_comes_as_text_or_as_an_object():
    old = ci.solve({"1": cliques("12", "34"), "2": cliques("12", "34")}, coupling=2, **FAST)
    assert ids(ci.solve({"3": cliques([3, 4], [1, 2])}, extend=old), "3") == ids(old, "2")


def test_a_default_run_that_began_with_one_graph_is_coupled_as_it_grows(tmp_path):
    graphs = family(graphs=4, mixing=0.3, change=0)
    result = first = ci.solve(part(graphs, 0, 1), seed=1)
    for count in 1, 2, 3:
        result.save(path := tmp_path / f"{count}.h5")
        result = ci.solve(part(graphs, count, count + 1), extend=path)
    assert result.coupling > 0 and ids(result, "evolve_1") == ids(first, "evolve_1")
    assert not result.events and result.table("steps")["changed"].max() < 0.05
    assert "too large" not in str(result.summary())


def test_a_young_result_is_revised_whole_so_one_command_serves_every_day():
    graphs = family(graphs=3)
    old = ci.solve(part(graphs, 0, 2), coupling=2, **FAST)
    exact, more = (ci.solve(part(graphs, 2), extend=old, revise=count) for count in (2, 5))
    assert [ids(more, name) for name in graphs] == [ids(exact, name) for name in graphs]


def test_a_keyword_counts_as_given_even_if_it_equals_its_default():
    graphs = family(graphs=3)
    old = ci.solve(part(graphs, 0, 2), objective="cpm", **FAST)
    assert ci.solve(part(graphs, 2), extend=old).stop_reason == "descent"
    assert ci.solve(part(graphs, 2), extend=old, effort="normal").stop_reason == "stagnation"
    with pytest.raises(ci.InputError, match="objective='modularity' conflicts"):
        ci.solve(part(graphs, 2), extend=old, objective="modularity")


@pytest.mark.parametrize("revise", [0, 1])
@pytest.mark.parametrize("nodes", [[], ["a", "z"]], ids=["no nodes", "no arcs"])
@pytest.mark.parametrize(
    "settings", [{"confidence": True}, {"confidence": True, "coupling": 1}, {"auto": True}], ids=str
)
def test_a_day_with_no_events_can_be_added_and_followed(settings, nodes, revise, tmp_path):
    graph = cliques("abcdefgh", "ijklmnop")
    old = ci.solve({"1": graph, "2": graph}, **settings, **FAST)
    quiet = ci.solve({"3": ci.Graph(nodes, [], [], directed=False)}, extend=old, revise=revise)
    quiet.save(tmp_path / "r.h5")
    result = ci.solve({"4": graph}, extend=tmp_path / "r.h5")
    assert len(result["3"].confidence) == len(nodes)
    assert ids(result, "4") == ids(old, "2")


def test_attributes_given_with_a_later_graph_are_kept_for_old_nodes_too():
    old = ci.solve({"1": cliques("ab", "cd")}, attributes={"a": {"team": "x"}}, **FAST)
    later = {"a": {"age": 1}, "c": {"team": "y"}, "e": {"team": "z"}}
    grown = ci.solve({"2": cliques("ab", "ef")}, extend=old, attributes=later)
    nodes = ci.solve({"3": cliques("ab")}, extend=grown).table("nodes").set_index("node")
    assert nodes["team"].dropna().to_dict() == {"a": "x", "c": "y", "e": "z"}
    assert nodes["age"].dropna().to_dict() == {"a": 1}
