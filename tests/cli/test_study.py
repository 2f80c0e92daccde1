import csv
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from covns_islands import generate, load, solve
from covns_islands.cli import main
from covns_islands.study.findings import FILES
from covns_islands.study.hdf5 import load_study
from covns_islands.study.record import Study
from tests.launching import python, run

SHORT = "--runs 3 --evaluations 2200 --freq-migr 0.2 --workers 1"


pytestmark = pytest.mark.usefixtures("scratch")


@pytest.fixture
def covns(capsys):
    def call(words, code=0):
        found = main(words.split())
        captured = capsys.readouterr()
        assert found == code, captured.err
        return captured

    return call


def timeless(printed):
    return json.loads(printed) | {"cpu_seconds": None}


def under_mpirun(ranks, words, code=0, program=("-m", "covns_islands")):
    return run(python(*program, *words.split(), ranks=ranks), expect=code)


def test_json_has_the_means_the_ranks_and_holm_against_the_first_method(covns):
    found = json.loads(covns(f"study {SHORT} --scenario ui --methods svns,covns --json").out)
    assert found["tasks"][0] == "UI_50_8"
    assert {method: len(means) for method, means in found["mean"].items()} == {
        "svns": 11,
        "covns": 11,
    }
    assert sum(found["ranks"].values()) == pytest.approx(3)
    assert list(found["holm"]) == ["covns"]
    assert 0 < found["holm"]["covns"] <= 1
    [written] = Path().iterdir()
    assert load_study(written).design.seed == found["seed"]


def test_a_generated_file_gives_the_study_of_its_scenario(covns):
    covns("generate ui -o ui.csv --seed 3")
    from_file = covns(f"study ui.csv {SHORT} --seed 3 --json").out
    assert timeless(from_file) == timeless(
        covns(f"study --scenario ui {SHORT} --seed 3 --json").out
    )


def test_tables_are_printed_and_written_in_every_form(covns):
    printed = covns(f"study {SHORT} --seed 1 -o s.h5 --tables out").out
    assert sorted(os.listdir("out")) == sorted(FILES)
    means = json.loads(covns("merge s.h5 --json").out)["mean"]["pvns"]
    rows = csv.DictReader(Path("out/mean.csv").read_text().splitlines())
    assert [float(row["pvns"]) for row in rows] == means
    for text in (printed, Path("out/tables.md").read_text(), Path("out/tables.tex").read_text()):
        for expected in (f"{means[0]:.5f}", "Friedman's p", "adjusted p", "2,200 successors"):
            assert expected in text
    assert Path("out/convergence.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in Path("out/convergence.svg").read_text()


def test_with_too_few_tasks_it_says_so_and_prints_no_p(covns):
    covns("generate drift -o few.csv --graphs 2 --nodes 20 --communities 2")
    printed = covns(f"study few.csv {SHORT} --methods covns-plus,svns --effort fast").out
    assert "No p-values: too few tasks" in printed
    assert "adjusted p" not in printed
    assert "one descent" in printed


def test_merged_parts_print_the_tables_of_the_unsplit_study(covns):
    whole = covns(f"study {SHORT} --seed 1 -o whole.h5").out
    for part in (1, 2):
        assert f"part {part}/2" in covns(f"study {SHORT} --seed 1 --part {part}/2 -o {part}.h5").out
    assert "missing --part 2/2" in covns("merge 1.h5 -o merged.h5", 2).err
    assert "both an input and an output" in covns("merge 1.h5 2.h5 -o 1.h5 --force", 2).err
    merged = covns("merge 2.h5 1.h5 -o merged.h5").out
    assert merged.split("Budget")[0] == whole.split("Budget")[0]
    assert "nothing to resume" in covns(f"study {SHORT} -o merged.h5 --resume").err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_one_command_line_starts_stops_on_a_signal_and_resumes(covns, monkeypatch, number):
    command, add = f"study {SHORT} -o s.h5 --resume --json", Study.add

    def add_then_signal(study, number_of_run, result):
        add(study, number_of_run, result)
        if study.finished == 4:
            signal.raise_signal(number)

    with monkeypatch.context() as patch:
        patch.setattr(Study, "add", add_then_signal)
        stopped = covns(command, 3)
    assert "--resume -o s.h5" in stopped.err
    assert not json.loads(stopped.out)["complete"]
    assert load_study("s.h5").finished == 4
    resumed = timeless(covns(command).out)
    assert resumed == timeless(covns(f"study {SHORT} --seed {resumed['seed']} --json").out)


def test_a_finished_study_is_left_alone_but_for_tables_that_are_missing(covns):
    command = f"study {SHORT} -o s.h5 --resume --tables out"
    first = covns(command).out
    before = os.stat("s.h5").st_mtime_ns
    Path("out/tables.md").write_text("edited")
    Path("out/mean.csv").unlink()
    assert covns(command).out == first
    assert os.stat("s.h5").st_mtime_ns == before
    assert Path("out/tables.md").read_text() == "edited"
    assert Path("out/mean.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "pass --force"),
        ("--resume --runs 4", "--runs 3 instead of --runs 4"),
        ("--resume --seed 2", "--seed 1 instead of --seed 2"),
        ("--resume --deme-size 4", "no --deme-size instead of --deme-size 4"),
        ("--resume --scenario ui", "OI_50_8"),
        ("--resume --seed 1 --part 1/2", "--part 1/1 instead of --part 1/2"),
    ],
)
def test_an_earlier_study_is_never_mixed_with_another(covns, flags, message):
    covns(f"study {SHORT} --seed 1 -o s.h5")
    before = Path("s.h5").read_bytes()
    assert message in covns(f"study {SHORT} -o s.h5 {flags}", 2).err
    assert Path("s.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--methods covns,leiden", "--methods takes"),
        ("--methods covns,covns", "each once"),
        ("--runs 0", "--runs must be"),
        ("--seed -1", "--seed must be"),
        ("--workers 0", "--workers must be"),
        ("--effort fast", "--effort needs covns-plus among --methods"),
        ("--methods svns,covns --deme-size 1", "raise --deme-size"),
        ("--methods svns,covns-plus --islands 2", "--islands 2 is too few"),
        ("--part 0/3 --seed 1", "from 1 to N"),
        ("--part 1/61 --seed 1", "only 60 runs"),
        ("--part 1/3", "--part needs --seed"),
        ("--part 1/3 --seed 1 --tables out", "covns merge"),
        ("--resume", "--resume needs -o"),
        ("-o same --tables same", "-o and --tables name the same file"),
        ("absent.csv", "absent.csv"),
        ("absent.csv --scenario oi", "cannot go with INPUT"),
        ("-o absent/s.h5", "cannot write"),
    ],
)
def test_bad_usage_is_one_line_and_writes_nothing(covns, flags, message):
    [line] = covns(f"study {flags}", 2).err.splitlines()
    assert message in line
    assert not os.listdir()


@pytest.mark.mpi
def test_the_papers_method_gives_the_same_labels_under_mpirun():
    under_mpirun(3, "--method covns --scenario ui --align name --seed 5 -o r.h5")
    alone = solve(generate("ui", seed=5), method="covns", align="name", seed=5, workers=1)
    assert [task.labels.tolist() for task in load("r.h5").tasks] == [
        task.labels.tolist() for task in alone.tasks
    ]


SIGNAL_ON_RANK_ONE = """
import signal, sys
from covns_islands.cli import main
from covns_islands.engine.host import Host
from covns_islands.engine.launcher import launch

begin, runs = Host.begin, []

def counted(host, job):
    runs.append(job)
    if len(runs) == 3:
        signal.raise_signal(signal.SIGUSR1)
    return begin(host, job)

if launch().rank == 1:
    Host.begin = counted
sys.exit(main())
"""


@pytest.mark.mpi
def test_a_study_stopped_at_one_rank_and_resumed_on_more_ranks_than_tasks_is_the_same(covns):
    covns("generate drift -o two.csv --graphs 2 --nodes 300 --communities 6 --seed 1")
    command = f"study two.csv {SHORT} --methods covns,covns-plus --epochs 3 --seed 1 --json"
    alone = covns(f"{command} -o alone.h5").out
    under_mpirun(2, f"{command} -o s.h5 --resume", 3, ("-c", SIGNAL_ON_RANK_ONE))
    assert load_study("s.h5").finished == 2
    resumed = under_mpirun(3, f"{command} -o s.h5 --resume")
    assert timeless(resumed.stdout) == timeless(alone)
    np.testing.assert_equal(load_study("s.h5").best_labels, load_study("alone.h5").best_labels)


@pytest.mark.mpi
def test_under_mpirun_a_refusal_is_printed_once():
    job = under_mpirun(2, "study --runs 0", 2)
    assert job.stderr.count("--runs must be") == 1
    assert "Traceback" not in job.stderr
