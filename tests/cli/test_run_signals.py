"""Stopping a real run, gently or not, and continuing it."""

import os
import random
import signal
import time
from pathlib import Path

import pytest

import covns_islands as ci
from covns_islands.cli import main
from covns_islands.engine import checkpoint
from covns_islands.engine.island import Island
from covns_islands.engine.signals import STOPPING
from tests.launching import Process, covns, needs_proc, open_mpi, python, run, status_of
from tests.runs import SAVING_OFTEN, course, wait_for_checkpoint

pytestmark = [needs_proc, pytest.mark.usefixtures("scratch")]


def names():
    return sorted(path.name for path in Path().iterdir())


def saved_epoch():
    return int(checkpoint.read("out.h5.checkpoint").ledger["epoch"])


def stop(words, number, *, ranks=None, rank=None):
    """Signal one rank, or else the launcher, and check that all stop and save."""
    with Process(covns(*words, ranks=ranks)) as process:
        wait_for_checkpoint(process)
        os.kill(process.popen.pid if rank is None else process.pid_of(rank), number)
        assert process.finish(3).stderr.count("to continue, add --resume -o out.h5") == 1
    result = ci.load("out.h5")
    assert (result.stop_reason, result.epochs) == ("signal", saved_epoch())


def test_each_signal_saves_and_the_same_command_goes_on_to_the_unbroken_labels(unbroken):
    for number in STOPPING:
        stop([*unbroken.words, "--csv", "out.csv"], number)
        assert names() == ["out.h5", "out.h5.checkpoint"]
    assert main([*unbroken.last_words, "--csv", "out.csv"]) == 0
    assert course("out.h5") == unbroken.course
    assert names() == ["out.csv", "out.h5"]


@pytest.mark.mpi
def test_a_signal_at_any_rank_stops_all_and_any_number_of_ranks_goes_on(unbroken):
    stop(unbroken.words, signal.SIGTERM, ranks=3, rank=2)
    stop(unbroken.words, signal.SIGINT, ranks=2, rank=1)
    assert main(unbroken.last_words) == 0
    assert course("out.h5") == unbroken.course


@pytest.mark.mpi
@pytest.mark.parametrize("number", STOPPING[:3], ids=lambda number: number.name)
def test_mpirun_treats_each_signal_as_the_manual_says(unbroken, number):
    if number == signal.SIGUSR1 or not open_mpi():
        stop(unbroken.words, number, ranks=2)
        return
    with Process(covns(*unbroken.words, ranks=2)) as process:
        wait_for_checkpoint(process)
        process.popen.send_signal(number)
        assert process.finish(None).returncode != 0
    assert saved_epoch() > 0


@pytest.mark.mpi
def test_after_kill_9_of_a_rank_and_of_the_job_the_run_ends_as_an_unbroken_one(unbroken):
    for whole_job in (False, True):
        with Process(covns(*unbroken.words, ranks=2)) as process:
            wait_for_checkpoint(process)
            time.sleep(random.uniform(0, 0.1))
            if whole_job:
                process.kill_all()
            else:
                os.kill(process.pid_of(1), signal.SIGKILL)
            assert process.finish(None).returncode not in (0, 3)
    assert "resuming" in run(covns(*unbroken.last_words, ranks=2)).stderr
    assert course("out.h5") == unbroken.course


def test_kill_9_during_a_write_leaves_the_checkpoint_before_it(unbroken):
    def writing():
        return any(Path().glob(".out.h5.checkpoint.*.part"))

    def frozen_while_writing():
        if not writing():
            return False
        process.popen.send_signal(signal.SIGSTOP)
        process.wait_until(lambda: status_of(process.popen.pid)["State"].startswith("T"))
        return writing() or process.popen.send_signal(signal.SIGCONT)

    endless = [unbroken.input, "--no-auto", "--epochs", 10**9, *SAVING_OFTEN]
    with Process(covns(*endless)) as process:
        wait_for_checkpoint(process)
        process.wait_until(frozen_while_writing, pause=0)
        last_good = saved_epoch()
        process.kill_all()
    assert writing()
    assert saved_epoch() == last_good
    stop(endless, signal.SIGTERM)
    assert saved_epoch() > last_good
    assert names() == ["out.h5", "out.h5.checkpoint"]


def test_a_closed_terminal_saves_and_nohup_is_respected(unbroken):
    ours, theirs = os.openpty()
    command = ["setsid", "--ctty", *covns(*unbroken.words, "--csv", "out.csv")]
    with Process(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        wait_for_checkpoint(process)
        os.close(ours)
        process.finish(3)
    assert names() == ["out.h5", "out.h5.checkpoint"]
    with Process(["nohup", *covns(*unbroken.words)]) as process:
        wait_for_checkpoint(process)
        process.popen.send_signal(signal.SIGHUP)
        process.finish(0)
    assert course("out.h5") == unbroken.course


TAKEN_BY_MPI = """
import ctypes, signal, sys
from covns_islands.cli import main
from covns_islands.engine import driver

def connect(connect=driver.connect_launched):
    ctypes.CDLL(None).signal(signal.SIGUSR1, ctypes.c_void_p(signal.SIG_IGN))
    return connect()

driver.connect_launched = connect
sys.exit(main())
"""


def test_a_signal_that_mpi_takes_as_it_starts_is_taken_back(unbroken):
    with Process(python("-c", TAKEN_BY_MPI, *unbroken.words)) as process:
        wait_for_checkpoint(process)
        process.popen.send_signal(signal.SIGUSR1)
        assert "stopped by a signal" in process.finish(3).stderr


def test_fast_stops_between_graphs_and_resumes_to_its_unbroken_labels(unbroken, monkeypatch):
    def step(island, step=Island.step):
        step(island)
        signal.raise_signal(signal.SIGTERM)

    words = [str(unbroken.input), "--effort", "fast", "--seed", "1", "--workers", "1", "--resume"]
    with monkeypatch.context() as patch:
        patch.setattr(Island, "step", step)
        assert main([*words, "-o", "out.h5"]) == 3
    assert names() == ["out.h5.checkpoint"]
    assert main([*words, "-o", "out.h5"]) == main([*words, "-o", "unbroken.h5"]) == 0
    assert course("out.h5") == course("unbroken.h5")


def test_the_papers_method_resumes_to_its_unbroken_labels():
    search = ["--method", "covns", "--seed", "2", "--freq-migr", "0.001"]
    stop([*search, *SAVING_OFTEN], signal.SIGUSR1)
    assert main([*search, "-o", "out.h5", "--resume"]) == main([*search, "-o", "unbroken.h5"]) == 0
    assert course("out.h5") == course("unbroken.h5")
