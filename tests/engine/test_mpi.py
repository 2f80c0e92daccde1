"""The same loop under a real mpirun, on the toy problem."""

import os
import pickle
import random
import signal
import time
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

from covns_islands.engine import checkpoint
from tests.engine import toy
from tests.engine.programs import JOBS, heavy_job, long_epochs
from tests.launching import Process, environment, has_ended, needs_proc, python, run, wait_until
from tests.runs import wait_for_checkpoint

pytestmark = pytest.mark.mpi


def program(*words, ranks):
    return python("-m", "tests.engine.programs", *words, ranks=ranks)


@cache
def alone(name):
    return toy.course(toy.alone(JOBS[name]()))


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    @cache
    def on(ranks):
        folder = tmp_path_factory.mktemp("ranks")
        run(program("all_jobs", ranks=ranks), cwd=folder)
        return pickle.loads((folder / "outcomes.pickle").read_bytes())

    return on


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("ranks", [1, 3, 11])
def test_the_number_of_ranks_changes_nothing(outcomes, ranks, name):
    assert toy.course(outcomes(ranks)[name]) == alone(name)


def test_with_a_rank_for_each_island_migrants_cross_processes_and_pay(outcomes):
    outcome = outcomes(11)["large migrants"]
    assert len({find.pid for find in outcome.solutions}) == 11
    assert len(outcome.migrations) == 3 * 11
    assert (outcome.migrations["gain"] > 0).all()


def test_with_fewer_ranks_than_islands_every_rank_hosts_some(outcomes):
    assert len({find.pid for find in outcomes(3)["adaptive"].solutions}) == 3


def test_slow_islands_move_to_idle_ranks(outcomes):
    slow = outcomes(3)["moving"].solutions[1::3]
    assert len({find.pid for find in slow}) > 1
    assert any(find.restored for find in slow)


def test_a_rank_that_runs_out_of_work_steals_an_island_within_the_epoch(outcomes):
    slow = outcomes(3)["sharing"].solutions[2::3]
    assert len({find.pid for find in slow}) == 2


def test_islands_that_the_time_limit_cuts_short_are_not_passed_around():
    assert run(program("out_of_time", ranks=2)).stdout == "time_limit 0\n"


@pytest.mark.parametrize("name", ["adaptive", "moving"])
def test_ranks_other_than_the_first_hold_only_their_own_tasks(outcomes, name):
    (first,) = outcomes(3)["one island"].solutions
    finds = [find for find in outcomes(3)[name].solutions if find.pid != first.pid]
    assert {find.pid: find.puzzles for find in finds} == Counter(find.pid for find in finds)
    assert finds


def test_each_rank_accounts_for_its_time(outcomes):
    outcome = outcomes(11)["one island"]
    assert len(outcome.rank_times) == 11
    for searching, waiting, _ in outcome.rank_times:
        assert searching + waiting == pytest.approx(outcome.seconds)
    assert [cpu > 0 for _, _, cpu in outcome.rank_times] == [True] + [False] * 10


def test_messages_of_any_length_arrive_whole():
    assert run(program("chunked", ranks=3), expect=None).returncode == 0


def test_a_map_uses_every_rank_and_keeps_its_order():
    printed = run(program("mapping", ranks=3)).stdout.split()
    assert list(map(int, printed)) == [number**2 for number in range(15)] + [3]


def test_large_migrants_cross_whole_when_all_ranks_send_at_once():
    env = environment(MPIR_CVAR_CH4_CMA_ENABLE=0)
    assert run(program("large", ranks=3), env=env).stdout == "18\n"


def test_a_failure_in_a_part_of_the_world_is_raised_there_and_spares_the_rest():
    failure = "rank 1 failed: ZeroDivisionError: receive is broken"
    ended = run(program("failing_in_half", ranks=3))
    assert ended.stdout.splitlines() == [failure, failure, "solved", "epochs"]


def test_a_signal_at_one_rank_stops_the_others_within_the_epoch(scratch):
    for ranks, signalled, workers in ((3, 2, 1), (2, 0, 2)):
        run(program("stepping", signalled, workers, ranks=ranks))
        saved = checkpoint.read("toy.checkpoint")
        assert (saved.ledger["epoch"], saved.ledger["midway"]) == (0, True)
        assert all(state["turn/counts"][0] > 0 for state in saved.states(range(3)).values())
    run(program("stepping", -1, 1, ranks=3))
    resumed = pickle.loads(Path("outcome.pickle").read_bytes())
    assert toy.course(resumed) == toy.course(toy.alone(long_epochs()))


@pytest.mark.parametrize(("rank", "method"), [(0, "evolve"), (1, "build"), (2, "emit")])
def test_an_exception_on_one_rank_ends_an_endless_job(rank, method):
    ended = run(program("failing", rank, method, ranks=3), expect=None)
    assert ended.returncode not in (0, 2, 3)
    assert ended.stderr.count("in fail\n") == 1
    assert f"rank {rank} failed" in ended.stderr
    assert f"ZeroDivisionError: {method} is broken" in ended.stderr


@needs_proc
def test_kills_at_random_moments_always_leave_a_good_checkpoint(scratch):
    epochs = []
    for victim in (0, 1, "job", 0, 1, "job"):
        with Process(program("saving", 10**9, ranks=2)) as process:
            wait_for_checkpoint(process, "toy.checkpoint")
            family = process.family()
            pid = None if victim == "job" else process.pid_of(victim)
            time.sleep(random.uniform(0, 0.03))
            if pid is None:
                process.kill_all()
            else:
                os.kill(pid, signal.SIGKILL)
            assert process.finish(None).returncode != 0
            wait_until(lambda family=family: all(map(has_ended, family)))
        epochs.append(int(checkpoint.read("toy.checkpoint").ledger["epoch"]))
    assert epochs == sorted(set(epochs))
    run(program("saving", epochs[-1] + 5, ranks=3))
    resumed = pickle.loads(Path("outcome.pickle").read_bytes())
    assert toy.course(resumed) == toy.course(toy.alone(heavy_job(epochs[-1] + 5)))
