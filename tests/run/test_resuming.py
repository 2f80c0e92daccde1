"""What `--resume` and `resume=True` continue, and what they refuse."""

import json
import resource
import signal
from pathlib import Path

import h5py
import networkx as nx
import pytest

import covns_islands as ci
from covns_islands.base.settings import METHODS
from covns_islands.cli import main
from covns_islands.engine.loop import Coordinator
from tests.launching import covns, environment, run
from tests.runs import course, write_family

pytestmark = pytest.mark.usefixtures("scratch")

WORDS = ["in.csv", "--no-auto", "--epochs", "5", "-o", "out.h5", "--resume", "--quiet"]


@pytest.fixture
def signal_after(monkeypatch):
    """Arrange for this process to get a real signal as some epoch closes."""

    def arrange(epoch, number=signal.SIGTERM):
        def record(leader, answers, record=Coordinator.record):
            record(leader, answers)
            if leader._scheduler.epoch == epoch:
                monkeypatch.setattr(Coordinator, "record", record)
                signal.raise_signal(number)

        monkeypatch.setattr(Coordinator, "record", record)

    return arrange


@pytest.fixture
def stopped(scratch, signal_after):
    write_family("in.csv", graphs=2)
    signal_after(2)
    assert main(WORDS) == 3


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def refusal(capsys, *words):
    capsys.readouterr()
    before = files()
    assert main(words) == 2
    assert files() == before
    (message,) = capsys.readouterr().err.splitlines()
    return message


def test_a_resumed_run_keeps_the_seed_that_was_drawn(stopped):
    seed = ci.load("out.h5").seed
    assert main([*WORDS, "--workers", "1"]) == 0
    assert course("out.h5") == course(ci.solve(ci.read("in.csv"), auto=False, seed=seed, epochs=5))


def test_a_finished_run_is_left_alone_but_gets_a_missing_table(stopped, capsys):
    assert main(WORDS) == 0
    before, printed = files(), capsys.readouterr().out
    assert main([*WORDS, "--csv", "out.csv"]) == 0
    assert capsys.readouterr().out in printed
    assert files() == {**before, "out.csv": Path("out.csv").read_bytes()}


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize(
    ("words", "change"),
    [
        (["--epochs", "6"], "--epochs 5 instead of --epochs 6"),
        (["--migration", "ring"], "--migration adaptive instead of --migration ring"),
        (["--resolution", "2"], "--resolution 1.0 instead of --resolution 2.0"),
        (["--islands", "3"], "--islands 2 instead of --islands 3"),
        (["--method", "svns"], "--method covns-plus instead of --method svns"),
    ],
)
def test_a_changed_setting_is_named(stopped, capsys, finished, words, change):
    if finished:
        assert main(WORDS) == 0
    assert change in refusal(capsys, *WORDS, *words)


def test_a_setting_that_an_older_file_lacks_counts_as_its_default(stopped, capsys):
    assert main(WORDS) == 0
    with h5py.File("out.h5", "r+") as file:
        settings = json.loads(file.attrs["settings"])
        del settings["resolution"], settings["effort"]
        file.attrs["settings"] = json.dumps(settings)
    assert main(WORDS) == 0
    assert ci.load("out.h5").settings["effort"] == "normal"
    assert "--resolution 1.0 instead of" in refusal(capsys, *WORDS, "--resolution", "2")


def test_a_changed_graph_is_named(stopped, capsys):
    first, second = ci.read("in.csv")
    with open("in.csv", "a") as file:
        file.write(f"{second},1,2,0.5\n")
    message = refusal(capsys, *WORDS)
    assert f"other nodes or arcs in {second!r}" in message
    assert repr(first) not in message


def test_an_unfinished_run_is_not_overwritten_by_accident(stopped, capsys):
    assert "pass --resume to continue" in refusal(capsys, "in.csv", "-o", "out.h5")


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 5


@pytest.mark.parametrize("name", ["out.h5.checkpoint", "out.h5"])
@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "damaged or cut short"),
        (lambda path: path.write_text("task,node"), "not an HDF5 file"),
        (lambda path: h5py.File(path, "w").close(), "not one that covns wrote"),
        (newer, "format version 5"),
    ],
)
def test_an_unsound_file_is_explained(stopped, capsys, name, harm, cause):
    harm(Path(name))
    message = refusal(capsys, *WORDS)
    assert f"{name} " in message
    assert cause in message


@pytest.mark.parametrize("interval", ["0.000001", "1000"], ids=["checkpoint", "result"])
def test_a_write_that_finds_no_room_harms_no_earlier_file(stopped, interval):
    before = files()
    ended = run(
        covns(*WORDS, "--checkpoint-interval", interval),
        # Python would cut short the bytecode that it caches, and break every later import of that.
        env=environment(PYTHONDONTWRITEBYTECODE=1),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        expect=1,
    )
    (message,) = ended.stderr.splitlines()
    assert "cannot write out.h5" in message
    assert files() == before


@pytest.mark.parametrize("method", METHODS)
def test_solve_saves_on_a_signal_and_resumes_to_the_unbroken_labels(signal_after, method):
    graphs = ci.generate("drift", seed=1, graphs=3, nodes=100, mixing=0.8)
    search = {"method": method, "seed": 1, "epochs": 6}
    signal_after(3)
    early = ci.solve(graphs, auto=False, checkpoint="state", resume=True, **search)
    assert (early.stop_reason, early.epochs) == ("signal", 3)
    unbroken = course(ci.solve(graphs, auto=False, **search))
    for _ in ("continued", "already finished"):
        assert (
            course(ci.solve(graphs, auto=False, checkpoint="state", resume=True, **search))
            == unbroken
        )


def test_a_time_limit_counts_the_search_before_the_interruption(signal_after):
    graphs = ci.generate("drift", seed=1, graphs=2, nodes=100)
    signal_after(1)
    early = ci.solve(graphs, auto=False, time_limit=1000, checkpoint="state")
    with h5py.File("state", "r+") as file:
        file["ledger/seconds"][()] = 999.99
    late = ci.solve(graphs, auto=False, time_limit=1000, checkpoint="state", resume=True)
    assert (early.stop_reason, late.stop_reason) == ("signal", "time_limit")


@pytest.mark.parametrize("epoch", [1, 3], ids=["early", "in the last epoch"])
def test_without_a_checkpoint_ctrl_c_interrupts_solve(signal_after, epoch):
    signal_after(epoch, signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        ci.solve(ci.generate("oi", seed=1), auto=False, epochs=3)


def test_solve_neither_resumes_from_nothing_nor_overwrites_a_checkpoint():
    graphs = ci.generate("oi", seed=1)
    Path("state").write_text("precious")
    with pytest.raises(ci.InputError, match="needs checkpoint="):
        ci.solve(graphs, auto=False, resume=True)
    with pytest.raises(ci.InputError, match="pass resume=True"):
        ci.solve(graphs, auto=False, checkpoint="state")


def test_a_finished_run_of_chosen_scales_is_known_to_be_finished(capsys):
    rows = [f"{u},{v}" for u, v in nx.ring_of_cliques(12, 6).edges]
    Path("in.csv").write_text("\n".join(["source,target", *rows]))
    words = ["in.csv", "--undirected", "--nested", "-o", "out.h5", "--resume"]
    assert main(words) == main(words) == 0
    assert "nothing to resume" in capsys.readouterr().err
