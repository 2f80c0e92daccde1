"""The real search under a real mpirun, from the command line and from Python."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import covns_islands as ci
from covns_islands.cli import main
from tests.launching import Process, covns, environment, open_mpi, python, run
from tests.runs import course, write_family

pytestmark = [pytest.mark.mpi, pytest.mark.usefixtures("scratch")]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A run on two graphs whose labels take 120 kB and nine small ones, and its course alone."""
    folder = tmp_path_factory.mktemp("mixed")
    small = write_family(folder / "small.csv", graphs=9).read_text()
    pairs = [
        f"big{task},{node},{node + 15_000 + task},1" for task in (0, 1) for node in range(15_000)
    ]
    (folder / "mixed.csv").write_text(small + "\n".join(pairs))
    words = [
        str(folder / "mixed.csv"),
        "--no-auto",
        "--seed",
        "5",
        "--epochs",
        "3",
        "--migration",
        "ring",
    ]
    assert main([*words, "--workers", "1", "-o", str(folder / "alone.h5")]) == 0
    return words, ci.load(folder / "alone.h5")


def test_the_mixed_run_sends_migrants_of_over_100_kb(mixed):
    _, alone = mixed
    assert max(alone[source].labels.nbytes for source in alone.migrations["source_task"]) > 100_000


def test_threads_give_the_labels_of_one_thread(mixed):
    words, alone = mixed
    assert main([*words, "--workers", "3", "-o", "out.h5"]) == 0
    assert course("out.h5") == course(alone)


@pytest.mark.parametrize("ranks", [1, 3, 11])
def test_any_number_of_ranks_gives_the_labels_of_no_launcher(mixed, ranks):
    words, alone = mixed
    ended = run(covns(*words, "-o", "out.h5", "--json", ranks=ranks))
    result = ci.load("out.h5")
    assert course(result) == course(alone)
    assert len(result.rank_times) == ranks
    assert json.loads(ended.stdout) == result.summary()
    assert ended.stderr.count("covns: starting") == 1


def test_the_default_gives_one_answer_on_any_number_of_ranks():
    assert (
        main(
            [
                "generate",
                "evolve",
                "--graphs",
                "3",
                "--nodes",
                "150",
                "--communities",
                "3",
                "--seed",
                "1",
                "-o",
                "in.csv",
            ]
        )
        == 0
    )
    run(covns("in.csv", "--seed", 5, "-o", "out.h5", ranks=3))
    assert main(["in.csv", "--seed", "5", "-o", "alone.h5"]) == 0
    spread, alone = (ci.load(path).table() for path in ("out.h5", "alone.h5"))
    assert spread.equals(alone) and "confidence" in spread


def test_spare_ranks_become_islands_that_trade_on_one_graph():
    words = [str(write_family("one.csv", graphs=1)), "--no-auto", "--seed", "5", "--epochs", "6"]
    run(covns(*words, "-o", "out.h5", ranks=3))
    assert main([*words, "--islands", "3", "-o", "alone.h5"]) == 0
    assert course("out.h5") == course("alone.h5")
    assert set(ci.load("out.h5").migrations["target_island"]) == {0, 1, 2}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.csv", "absent.csv"),
        ("bad.csv", "bad.csv"),
        ("--epochs many", "invalid int value"),
        ("-o bad.csv", "bad.csv exists"),
        ("inspect absent.csv", "absent.csv"),
    ],
)
def test_bad_input_gets_one_message_however_many_ranks(words, cause):
    table = "task,source,target,weight\none,a,b,heavy\n"
    Path("bad.csv").write_text(table)
    ended = run(covns(*words.split(), ranks=3), expect=2)
    (message,) = [line for line in ended.stderr.splitlines() if line.startswith("covns: error")]
    assert cause in message
    assert "Traceback" not in ended.stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"bad.csv": table}


# covns, which leaves a list of the input's files that each rank has loaded. Rank 2 is on a host
# with another file under the name 3.csv, and without 6.csv.
READING = """
import os, sys
from covns_islands.cli import main
from covns_islands.engine.launcher import launch
from covns_islands.reading.source import files
record, load = open(f"loaded-{launch().rank}", "w", buffering=1), files.load
files.load = lambda path: (print(os.path.basename(path), file=record), load(path))[1]
if launch().rank == 2:
    os.chdir("other host")
sys.exit(main())
"""


def write_files(folder, count):
    Path(folder).mkdir(parents=True)
    for number in range(1, count + 1):
        arcs = [f"n{node},n{node // 5 * 5 + (node + number) % 5},{number}" for node in range(30)]
        Path(folder, f"{number}.csv").write_text("\n".join(["source,target,weight", *arcs]))


def test_each_rank_reads_its_own_files_if_it_has_them():
    write_files("in", 9)
    shutil.copytree("in", "other host/in")
    Path("other host/in/3.csv").write_text("source,target,weight\nx,y,1")
    Path("other host/in/6.csv").unlink()
    Path("in/nodes.csv").write_text("\n".join(["id", *(f"n{node}" for node in range(31))]))
    Path("in/notes.md").write_text("Not a graph.")
    words = ["in", "--effort=fast", "--seed=1", "--workers=1", "--islands=9", "--force", "-oout.h5"]
    alone = run(covns(*words)), ci.load("out.h5")
    spread = run(python("-c", READING, *words, ranks=3)), ci.load("out.h5")
    loaded = [Path(f"loaded-{rank}").read_text().replace(".csv", "").split() for rank in range(3)]
    assert loaded == [["1", "3", "4", "6", "7", "nodes", "nodes"], ["2", "5", "8"], ["9"]]
    assert course(spread[1]) == course(alone[1])
    assert [t.graph.origin for t in spread[1].tasks] == [t.graph.origin for t in alone[1].tasks]
    said = [ended.stderr.partition("covns: starting")[0] for ended, _ in (alone, spread)]
    assert said[0] == said[1] and "left out 1 node" in said[0] and "notes.md" in said[0]


def test_the_first_bad_file_is_reported_whichever_rank_reads_it():
    write_files("in", 6)
    for number in 2, 3:
        Path(f"in/{number}.csv").write_text("source,target,weight\na,b,1\na,c,heavy")
    alone, spread = (run(covns("in", "--workers=2", ranks=n), expect=2).stderr for n in (None, 3))
    assert "2.csv, line 3" in alone and spread.startswith(alone) and spread.count("covns:") == 1


def test_a_launcher_that_gives_no_size_still_starts_one_job():
    mpirun, *job = covns("--epochs", 1, "-o", "out.h5", ranks=2)
    ended = run([mpirun, *["-pmi-port"] * (not open_mpi()), *job])
    assert ended.stderr.count("covns: starting") == 1
    assert len(ci.load("out.h5").rank_times) == 2


FARM = 'r=${PMI_RANK:-$OMPI_COMM_WORLD_RANK}; "$@" -o $r.$0; exit $?'


def farm(ending, *words, **options):
    """Each of two tasks runs a script, which gives the command an output of its own."""
    return run(["mpirun", "-n", 2, "sh", "-c", FARM, ending, *covns(*words)], **options)


def test_the_tasks_of_a_farm_each_do_their_own_command_or_are_told_how():
    assert "set COVNS_USE_MPI=off" in farm("h5", "--epochs", 1, expect=2).stderr
    assert not list(Path().iterdir())
    farm("h5", "--epochs", 1, env=environment(COVNS_USE_MPI="off"))
    farm("csv", "export", "0.h5")
    assert sorted(map(str, Path().iterdir())) == ["0.csv", "0.h5", "1.csv", "1.h5"]


def test_mpi_can_be_forced_on_where_no_launcher_is_seen():
    ended = run(
        covns("--epochs", 1), env=environment(COVNS_USE_MPI="on", PYTHONPROFILEIMPORTTIME=1)
    )
    assert "mpi4py" in ended.stderr


def test_help_is_printed_once():
    assert run(covns("--help", ranks=3)).stdout.count("usage:") == 1


def test_processes_that_mpi_does_not_join_explain_it_and_write_nothing():
    first, second = (environment(SLURM_PROCID=rank, SLURM_STEP_NUM_TASKS=2) for rank in (0, 1))
    with Process(covns("-o", "out.h5"), env=second) as other:
        ended = run(covns("-o", "out.h5"), env=first, expect=2)
        assert "covns" not in other.finish(2).stderr
    assert "srun started 2 processes, but each would be rank 0 of 1" in ended.stderr
    assert not list(Path().iterdir())


SOLVING = """
import pickle, sys
from mpi4py import MPI
import covns_islands as ci
from covns_islands.engine.mpi import MpiTransport

sent, post = [], MpiTransport._post
def counting(*arguments):
    requests, size = post(*arguments)
    sent.append(size)
    return requests, size
MpiTransport._post = counting

comm, seen = MPI.COMM_WORLD, {}
graphs = pickle.load(open("graphs.pickle", "rb")) if comm.rank == 0 else None
try:
    ci.solve(graphs, epochs=0, comm=comm)
except ci.InputError as error:
    seen["error"] = str(error)
mine = comm.isend("the caller's own message", 1 - comm.rank, tag=1)
result = ci.solve(graphs, auto=False, seed=1, epochs=2, migration="none", comm=comm)
seen["message"] = comm.recv(source=1 - comm.rank, tag=1)
mine.wait()
seen.update(result=result, sent=sum(sent), modules=set(sys.modules))
pickle.dump(seen, open(f"rank{comm.rank}.pickle", "wb"))
"""


def test_solve_spreads_over_a_communicator_and_sends_a_rank_only_its_own_graph():
    graphs = [
        *ci.generate("drift", seed=1, graphs=1, nodes=1000, degree=30).values(),
        *ci.generate("drift", seed=1, graphs=1, nodes=100).values(),
    ]
    Path("graphs.pickle").write_bytes(pickle.dumps(graphs))
    run(python("-c", SOLVING, ranks=2))
    first, second = (pickle.loads(Path(f"rank{rank}.pickle").read_bytes()) for rank in (0, 1))
    assert course(first["result"]) == course(
        ci.solve(graphs, auto=False, seed=1, epochs=2, migration="none")
    )
    assert second["result"] is None
    assert first["error"] == second["error"] == "epochs must be a whole number, 1 or more, not 0"
    assert first["message"] == second["message"] == "the caller's own message"
    assert 4 * graphs[1].arcs < first["sent"] < graphs[0].arcs
    assert not second["modules"] & {"h5py", "pyarrow", "matplotlib", "rich", "scipy.stats"}


def test_the_launcher_of_the_other_mpi_is_explained():
    open_mpis = {"OMPI_COMM_WORLD_RANK": 0, "OMPI_COMM_WORLD_SIZE": 2, "PMIX_RANK": 0}
    mpichs = {"PMI_RANK": 0, "PMI_SIZE": 2}
    ended = run(covns(), env=environment(**(mpichs if open_mpi() else open_mpis)), expect=2)
    assert "the launcher does not match the MPI library" in ended.stderr
    assert not list(Path().iterdir())
