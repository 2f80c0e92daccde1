import inspect
import json
import subprocess
import sys

import pyarrow as pa
import pytest
from pyarrow import parquet

import covns_islands as ci
from covns_islands.cli import main
from covns_islands.reading.options import OPTIONS
from tests.launching import python, run


@pytest.fixture(autouse=True)
def flows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "1,a,b,2,9\n1,a,b,1,9\n1,c,c,0,9\n2,b,b,4,9\n2,b,d,1,9\n"
    (tmp_path / "flows.csv").write_text("year,from,to,count,km\n" + rows)


def test_json_says_what_was_read_and_how_the_tasks_overlap(capsys):
    assert main(["inspect", "flows.csv", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["tasks"][1] == {
        "name": "2",
        "nodes": 2,
        "arcs": 2,
        "directed": True,
        "total_weight": 5,
        "loops": 1,
        "isolated": 0,
        "nodes_in_previous": 1,
        "nodes_in_any_other": 1,
    }
    assert found["overlap"] == {"nodes": 4, "in_every_task": 1}
    assert (found["inputs"][0]["records"], found["inputs"][0]["repeats_summed"]) == (5, 1)
    assert "not used: column 'km'" in found["inputs"][0]["read_as"] and not found["warnings"]


def test_the_table_goes_to_stdout_and_the_notes_to_stderr(capsys):
    assert main(["inspect", "flows.csv", "--undirected", "--weight", "km", "--task", "year"]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[1].split() == ["1", "3", "3", "no", "54", "1", "0", "-", "33%"]
    assert err.startswith("covns: read flows.csv: 2 tasks, 5 records, 1 repeat summed;")
    assert err.count("\n") == 1


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path, monkeypatch):
    (tmp_path / "odd.csv").write_text('task,source,target\nZürich,a,b\n"l\nf",a,b\n', "utf-8")
    with open("out.txt", "w", encoding="ascii") as out:
        monkeypatch.setattr(sys, "stdout", out)
        assert main(["inspect", "odd.csv"]) == 0
    names = [line.split()[0] for line in (tmp_path / "out.txt").read_text().splitlines()[1:3]]
    assert names == [r"Z\xfcrich", r"'l\nf'"]


def test_bad_input_gives_one_message_and_exit_code_2(capsys):
    assert main(["inspect", "flows.csv", "missing.csv"]) == 2
    out, err = capsys.readouterr()
    assert (out, err) == ("", "covns: error: missing.csv: no such file or folder; check the path\n")


def test_flags_keywords_and_options_are_the_same_set():
    keywords = set(inspect.signature(ci.read).parameters) - {"paths"}
    assert keywords == {*OPTIONS, "objective"}


def test_help_imports_no_library_and_inspect_no_compiler(tmp_path, pytestconfig):
    code = (
        "import sys; from covns_islands.cli import main, inspect;"
        "assert 'numpy' not in sys.modules;"
        "main(['inspect', sys.argv[1]]); assert not {'numba', 'h5py'} & {*sys.modules}"
    )
    command = [sys.executable, "-c", code, tmp_path / "flows.csv"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert done.returncode == 0, done.stderr


def test_the_program_reads_a_table_without_loading_pandas(tmp_path):
    (tmp_path / "g.csv").write_text("from,to,date\na,b,2024-01-03\n\nb,c,2024-02-01\n")
    command = python("-X", "importtime", "-m", "covns_islands", "inspect", str(tmp_path / "g.csv"))
    finished = run([*command, "--window", "1mo"])
    assert "2024-02" in finished.stdout
    assert "pyarrow.csv" in finished.stderr and "pandas.core" not in finished.stderr


def test_the_program_reads_a_parquet_file_whose_times_have_nanoseconds(tmp_path):
    ticks = pa.array([123_456_789, 86_400 * 10**9 + 1])
    times = {
        "sent": ticks.cast(pa.timestamp("ns", "UTC")),
        "waited": ticks.cast(pa.duration("ns")),
        "hour": pa.array([1, 2], pa.time64("ns")),
    }
    path = tmp_path / "g.parquet"
    parquet.write_table(pa.table({"from": ["a", "b"], "to": ["b", "c"], **times}), path)
    finished = run(python("-m", "covns_islands", "inspect", str(path), "--task", "sent", "--json"))
    assert finished.returncode == 0, finished.stderr
    assert [task["name"][:10] for task in json.loads(finished.stdout)["tasks"]] == [
        "1970-01-01",
        "1970-01-02",
    ]
