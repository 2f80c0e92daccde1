"""`covns run` with no launcher: what it prints and writes, and what it refuses."""

import csv
import json
import subprocess
from pathlib import Path

import pytest

import covns_islands as ci
from covns_islands.base.limits import OUT_OF_MEMORY
from covns_islands.cli import main
from covns_islands.engine.island import Island
from tests.launching import python, run
from tests.runs import course

pytestmark = pytest.mark.usefixtures("triangles")

ARCS = ["a,b", "b,c", "c,a", "d,e", "e,f", "f,d", "a,d"]


@pytest.fixture
def triangles(scratch):
    rows = [f"{task},{arc},1" for task in ("one", "two") for arc in ARCS]
    Path("in.csv").write_text("\n".join(["task,source,target,weight", *rows]))


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_the_summary_the_file_and_the_table_agree(capsys):
    assert main(["in.csv", "-o", "out.h5", "--csv", "out.csv", "--json", "--seed", "3"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == ci.load("out.h5").summary()
    assert (summary["seed"], summary["stop_reason"]) == (3, "stagnation")
    assert summary["tasks"][0]["modularity"] == pytest.approx(18 / 49)
    with open("out.csv") as file:
        found = {(row["task"], row["node"]): row["community"] for row in csv.DictReader(file)}
    assert len(found) == 12
    assert found["one", "a"] == found["two", "c"] != found["two", "d"]
    assert set(files()) == {"in.csv", "out.h5", "out.csv"}


def test_results_go_to_stdout_and_progress_to_stderr(capsys):
    assert main(["run", "in.csv", "--no-auto", "--epochs", "2"]) == 0
    out, err = capsys.readouterr()
    findings, table, _ = out.split("\n\n")
    assert findings.startswith("The 2 ")
    assert table.splitlines()[0].split() == ["task", "nodes", "arcs", "Q", "communities"]
    assert table.splitlines()[1].split() == ["one", "6", "7", "0.367347", "2"]
    assert "covns: epoch 1, " in err
    assert "\x1b" not in err


def test_help_opens_with_an_example_and_the_flags_that_most_runs_need(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    _, _, example, first, *others = capsys.readouterr().out.split("\n\n")
    assert "covns flows.csv -o flows.h5" in example
    flags = [line.split()[0].rstrip(",") for line in first.splitlines() if line.startswith("  -")]
    assert flags[:2] == ["-o", "--csv"] and len(flags) <= 11
    assert "  --csv" not in "".join(others) and "  --epochs" in "".join(others)


@pytest.mark.parametrize(
    ("flags", "warns"), [("", False), ("--no-auto", True), ("--no-auto --no-drop-loops", False)]
)
def test_heavy_loops_are_mentioned_where_they_count_unasked(capsys, flags, warns):
    Path("stayers.csv").write_text("\n".join([*(f"{a},1" for a in ARCS), "a,a,50", "d,d,50"]))
    assert main(["stayers.csv", *flags.split()]) == 0
    assert ("--drop-loops" in capsys.readouterr().err) == warns


def test_quiet_leaves_stderr_empty(capsys):
    assert main(["in.csv", "--effort", "fast", "--quiet"]) == 0
    assert capsys.readouterr().err == ""


def test_with_no_name_each_run_takes_a_new_one():
    assert [main(["in.csv", "--effort", "fast"]) for _ in range(2)] == [0, 0]
    assert len(list(Path().glob("covns-*.h5"))) == 2


def test_a_drawn_seed_repeats_the_run_and_its_generated_graphs():
    assert main(["--epochs", "3", "-o", "first.h5"]) == 0
    assert main(["--epochs", "3", "-o", "again.h5", "--seed", str(ci.load("first.h5").seed)]) == 0
    assert course("again.h5") == course("first.h5")


def test_force_replaces_a_file():
    Path("out.h5").write_text("old")
    assert main(["in.csv", "--effort", "fast", "-o", "out.h5", "--force"]) == 0
    assert list(ci.load("out.h5")) == ["one", "two"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.csv", "absent.csv"),
        ("negative.csv", "negative"),
        ("in.csv --epoch 3", "unrecognized arguments: --epoch"),
        ("in.csv --epochs 0", "--epochs must be a whole number"),
        ("in.csv --time-limit nan", "--time-limit must be a finite number"),
        ("in.csv --checkpoint-interval 0", "--checkpoint-interval must be"),
        ("in.csv --resolution 1,x", "must be a number, a list of them"),
        ("in.csv --no-auto --islands 1", "too few"),
        ("in.csv --scenario ui", "cannot go with INPUT"),
        ("in.csv --resume", "--resume needs -o"),
        ("in.csv -o precious", "precious exists; pass --force"),
        ("in.csv --csv precious", "precious exists; pass --force"),
        ("in.csv -o absent/out.h5", "cannot write absent/out.h5"),
        ("in.csv -o .", "is a folder"),
        ("in.csv -o /dev/null --force", "not a regular file"),
        ("in.csv -o same --csv ./same", "the same file"),
        ("in.csv --csv in.csv --force", "both an input and an output"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(capsys, words, cause):
    Path("precious").write_text("precious")
    Path("negative.csv").write_text("task,source,target,weight\none,a,b,-1\n")
    before = files()
    assert main([*words.split(), "--quiet"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("covns: error: ")) == ("", 1)
    assert cause in err
    assert files() == before


def test_running_out_of_memory_is_one_message(capsys, monkeypatch):
    monkeypatch.setattr(Island, "step", lambda *_: bytearray(2**60))
    assert main(["in.csv", "--quiet"]) == 1
    assert capsys.readouterr().err == f"covns: error: {OUT_OF_MEMORY}\n"


def imports_of(*words):
    command = python("-X", "importtime", "-m", "covns_islands", *words)
    return {line.rpartition("|")[2].strip() for line in run(command).stderr.splitlines()}


def test_help_imports_no_heavy_library():
    imported = imports_of("--help")
    assert "argparse" in imported
    assert not imported & {"numpy", "numba", "h5py", "pyarrow", "mpi4py", "rich"}


def test_without_a_launcher_mpi_is_not_imported():
    imported = imports_of("in.csv", "--effort", "fast")
    assert "numba" in imported
    assert "mpi4py" not in imported


def test_a_reader_that_has_gone_costs_no_result_and_no_traceback():
    with subprocess.Popen(["true"], stdin=subprocess.PIPE) as reader:
        reader.wait()
        command = python("-m", "covns_islands", "in.csv", "--no-auto", "-o", "out.h5", "--quiet")
        assert run(command, stdout=reader.stdin, expect=1).stderr == ""
    assert len(ci.load("out.h5")) == 2
