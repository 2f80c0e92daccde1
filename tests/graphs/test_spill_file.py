"""Arcs on disk: the same answers and files, in less memory."""

import pickle
import resource
import tracemalloc
from pathlib import Path

import pytest

import covns_islands as ci
from covns_islands.base import storage
from covns_islands.cli import main
from covns_islands.engine import loop
from covns_islands.graphs import spill_file
from covns_islands.graphs.graph import digest_of
from tests.launching import environment, python, run
from tests.runs import course

pytestmark = pytest.mark.usefixtures("scratch")

SPILLING = """
import sys
from covns_islands.cli import main
from covns_islands.graphs import spill_file
spill_file.KEPT_BYTES = 0
sys.exit(main())
"""


def write_folder(count, nodes=200, degree=5):
    Path("in").mkdir()
    graphs = ci.generate("drift", seed=1, graphs=count, nodes=nodes, communities=4, degree=degree)
    for name, graph in graphs.items():
        rows = map("{},{}".format, *graph.to_scipy().nonzero())
        Path("in", f"{name}.csv").write_text("\n".join(["source,target", *rows]))
    return graphs


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(spill_file, "KEPT_BYTES", 0)
    monkeypatch.setattr(storage, "_ROWS_AT_ONCE", 1500)
    monkeypatch.setattr(loop, "_BATCH_BYTES", 1)


def test_a_spilled_graph_is_the_same_graph_also_after_pickling(small_limits):
    graphs = [ci.Graph([], [], []), *ci.generate("oi", seed=1).values()]
    before, kept = list(map(digest_of, graphs)), spill_file.SpillFile(None)
    for graph in graphs:
        kept.put([graph])
    assert list(map(digest_of, graphs)) == before
    assert list(map(digest_of, pickle.loads(pickle.dumps(graphs)))) == before
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "covns"}, {"objective": "cpm", "validate": True}, {"coupling": 0.5}],
    ids=str,
)
def test_a_run_from_disk_gives_the_result_of_one_from_memory(small_limits, settings):
    write_folder(4)
    flags = [f"--{name}={value}".removesuffix("=True") for name, value in settings.items()]
    assert main(["in", "--seed=1", "--epochs=3", "-o", "out.h5", *flags]) == 0
    graphs, result = ci.read("in"), ci.load("out.h5")
    assert course(result) == course(ci.solve(graphs, seed=1, epochs=3, **settings))
    assert [digest_of(task.graph) for task in result.tasks] == list(map(digest_of, graphs.values()))


@pytest.mark.mpi
def test_graphs_reach_their_ranks_from_disk():
    write_folder(4)
    run(
        python("-c", SPILLING, "in", "--no-auto", "--seed=1", "--epochs=3", "-o", "out.h5", ranks=2)
    )
    assert course("out.h5") == course(ci.solve(ci.read("in"), auto=False, seed=1, epochs=3))


@pytest.mark.parametrize(
    "command", ["in --effort fast --workers 1 -o b.h5", "export a.h5 -o a.csv"]
)
def test_memory_never_holds_all_the_arcs(small_limits, command):
    arcs = sum(graph.arcs for graph in write_folder(40, nodes=300, degree=40).values())
    assert main(["in", "--effort", "fast", "-o", "a.h5"]) == main(["export", "a.h5", "-o", "b.csv"])
    tracemalloc.start()
    try:
        assert main(command.split()) == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 12 * arcs


def test_a_bad_last_file_is_refused_before_any_search(small_limits, capsys):
    write_folder(3)
    Path("in/last.csv").write_text("source,target,weight\na,b,1\nb,c,-1\n")
    assert main(["in", "-o", "out.h5"]) == 2
    assert "starting" not in capsys.readouterr().err
    assert list(Path().iterdir()) == [Path("in")]


def test_no_room_for_the_arcs_is_one_message():
    write_folder(3)
    ended = run(
        python("-c", SPILLING, "in", "--quiet"),
        # Python would cut short the bytecode that it caches, and break every later import of that.
        env=environment(PYTHONDONTWRITEBYTECODE=1),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        expect=1,
    )
    (message,) = ended.stderr.splitlines()
    assert "cannot keep the arcs" in message
