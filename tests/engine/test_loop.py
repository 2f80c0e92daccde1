"""The epoch loop within one process, on the toy problem."""

import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from covns_islands import InputError
from covns_islands.base.settings import MIGRATIONS
from covns_islands.engine import Blueprint, checkpoint, evolve_islands, loop, signals
from covns_islands.engine.scheduler import Scheduler
from tests.engine import toy


def outcome_of(job, **changes):
    return toy.alone(replace(job, **changes))


@pytest.mark.parametrize("migration", MIGRATIONS)
def test_threads_change_nothing_and_the_seed_does(migration):
    job = toy.job(toy.blueprints(6), epochs=12, migration=migration)
    alone = toy.course(outcome_of(job))
    assert toy.course(outcome_of(job, workers=4)) == alone
    assert toy.course(outcome_of(job, rules=replace(job.rules, seed=2))) != alone


def test_islands_on_one_task_have_streams_of_their_own():
    first, second = evolve_islands(toy.blueprints(1) * 2, seed=1, epochs=1).solutions
    assert first.tolist() != second.tolist()


def test_a_migrant_changes_its_receiver_by_the_gain_that_is_logged():
    islands = toy.blueprints(2)
    before = evolve_islands(islands, seed=1, epochs=1, migration="ring")
    after = evolve_islands(islands, seed=1, epochs=2, migration="ring")
    hidden = islands[0].build.__self__.hidden
    taught = (before.solutions[1][: len(hidden)] == hidden) & (before.solutions[0] != hidden)
    assert taught.any()
    assert (after.solutions[0] == hidden)[taught].all()
    (arrival,) = after.migrations[after.migrations["target"] == 0]
    assert (arrival["epoch"], arrival["source"]) == (2, 1)
    assert arrival["gain"] == pytest.approx(taught.mean())


def test_without_migration_nothing_travels():
    assert (
        len(evolve_islands(toy.blueprints(3), seed=1, epochs=4, migration="none").migrations) == 0
    )


def test_each_epoch_is_a_fixed_amount_of_work_with_migrants_included():
    outcome = evolve_islands(toy.blueprints(3), seed=1, epochs=7, migration="ring")
    assert (outcome.stop_reason, outcome.epochs, outcome.work) == ("epochs", 7, [7 * toy.WORK] * 3)


def test_a_budget_is_spent_exactly():
    outcome = outcome_of(toy.job(toy.blueprints(3), budget=75, migration="none"))
    assert (outcome.stop_reason, outcome.work) == ("evaluations", [75] * 3)


def test_a_run_of_no_set_length_ends_once_nothing_improves():
    outcome = evolve_islands(toy.blueprints(3, length=3), seed=1)
    assert (outcome.stop_reason, outcome.scores) == ("stagnation", [1.0] * 3)


def test_a_time_limit_cuts_an_endless_epoch_short():
    endless = [replace(island, work=10**12) for island in toy.blueprints(3)]
    outcome = evolve_islands(endless, seed=1, time_limit=0.05)
    assert outcome.stop_reason == "time_limit"
    assert outcome.seconds >= 0.05
    assert min(outcome.work) > 0


@pytest.mark.parametrize("migration", MIGRATIONS)
@pytest.mark.parametrize("length", [{"epochs": 30}, {"patience": 2}, {"budget": 333}])
def test_a_run_stopped_after_every_epoch_ends_as_an_unbroken_one(tmp_path, migration, length):
    job = toy.job(toy.blueprints(14, length=20), migration=migration, **length)
    file = checkpoint.CheckpointFile(tmp_path / "toy.checkpoint", {})
    start, legs = None, 0
    while True:
        with signals.catching():
            outcome = outcome_of(
                job,
                checkpoint=file,
                start_from=start,
                progress=lambda _: signal.raise_signal(signal.SIGTERM),
            )
        legs += 1
        if outcome.stop_reason != "signal":
            break
        start = checkpoint.read(file.path)
    assert toy.course(outcome) == toy.course(outcome_of(job))
    assert legs == outcome.epochs


@pytest.mark.parametrize("migration", ["adaptive", "random"])
def test_a_run_stopped_after_every_step_ends_as_an_unbroken_one(tmp_path, monkeypatch, migration):
    job = toy.job(toy.blueprints(3), epochs=3, migration=migration, migrants=2)
    file = checkpoint.CheckpointFile(tmp_path / "toy.checkpoint", {})
    start, endings = None, []
    while "epochs" not in endings:
        monkeypatch.setattr(toy.Guesser, "steps_to_signal", 1)
        try:
            with signals.catching():
                outcome = outcome_of(job, checkpoint=file, start_from=start)
            endings.append(outcome.stop_reason)
        except signals.Stopped:
            endings.append("too soon")
        assert toy.Guesser.steps_to_signal == 0
        start = checkpoint.read(file.path)
    assert endings[:3] == ["too soon", "too soon", "signal"]
    assert len(outcome.migrations) > 0
    assert toy.course(outcome) == toy.course(outcome_of(job))


def test_a_caller_that_requires_an_outcome_gets_one_after_the_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(toy.Guesser, "steps_to_signal", 1)
    file = checkpoint.CheckpointFile(tmp_path / "toy.checkpoint", {})
    with signals.catching():
        job = toy.job(toy.blueprints(3), epochs=3)
        outcome = outcome_of(job, checkpoint=file, checkpoint_when_done=True)
    assert (outcome.stop_reason, len(outcome.solutions)) == ("signal", 3)
    saved = checkpoint.read(file.path).states(range(3)).values()
    assert sum("guess" in state for state in saved) == 1


def test_a_signal_ends_the_setting_up_at_once():
    reached = []

    def build(seed):
        reached.append("start")
        signal.raise_signal(signal.SIGTERM)
        reached.append("end")

    with signals.catching(), pytest.raises(signals.Stopped):
        evolve_islands([Blueprint(build, 1)] * 3, seed=1)
    assert reached == ["start"]


def test_a_step_in_parts_is_finished_before_another_island_starts(monkeypatch):
    order = []

    def evolve(deme, work):
        order.append(deme)
        return work * (order.count(deme) == 3)

    monkeypatch.setattr(toy.Guesser, "evolve", evolve)
    evolve_islands(toy.blueprints(2), seed=1, epochs=1)
    assert order == [order[0]] * 3 + [order[-1]] * 3


@pytest.mark.parametrize("workers", [1, 3])
def test_an_exception_in_a_deme_reaches_the_caller(workers):
    islands = [*toy.blueprints(2), Blueprint(toy.Puzzle(np.zeros(0)).build, toy.WORK)]
    with pytest.raises(ValueError, match="high"):
        evolve_islands(islands, seed=1, epochs=2, workers=workers)


def test_a_migrant_that_could_not_travel_is_refused_on_one_rank_too(monkeypatch):
    monkeypatch.setattr(toy.Guesser, "emit", lambda deme: deme.guess.tolist())
    with pytest.raises(TypeError, match="one-dimensional numpy array"):
        evolve_islands(toy.blueprints(2), seed=1, epochs=2, migration="ring")


@pytest.mark.parametrize(
    ("islands", "keywords", "cause"),
    [
        ([], {}, "no islands"),
        ([replace(toy.blueprints(1)[0], work=0)], {}, "work must be a whole number"),
        ([replace(toy.blueprints(1)[0], relatives=[1])], {}, "relatives must be island numbers"),
        (toy.blueprints(1), {"migration": "star"}, "must be one of"),
        (toy.blueprints(1), {"epochs": 1, "time_limit": 1}, "give one"),
    ],
)
def test_a_bad_description_is_refused_with_its_cause(islands, keywords, cause):
    with pytest.raises(InputError, match=cause):
        evolve_islands(islands, seed=1, **keywords)


@pytest.mark.parametrize(
    ("epoch_seconds", "write_seconds", "expected"),
    [(0.1875, 0.0, [27, 54, 81]), (1.0, 0.25, [12, 37, 62, 87]), (25.0, 10.0, [3, 43, 83])],
)
def test_checkpoints_come_as_often_as_a_hundredth_of_the_time_allows(
    tmp_path, monkeypatch, epoch_seconds, write_seconds, expected
):
    clock, written = [0.0], []

    def pass_time(_):
        clock[0] += epoch_seconds

    def save(scheduler, save=Scheduler.save):
        written.append(scheduler.epoch)
        return save(scheduler)

    def save_slowly(deme, save=toy.Guesser.save):
        clock[0] += write_seconds
        return save(deme)

    monkeypatch.setattr(Scheduler, "save", save)
    monkeypatch.setattr(toy.Guesser, "save", save_slowly)
    for module in (checkpoint, loop):
        monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    file = checkpoint.CheckpointFile(tmp_path / "toy.checkpoint", {})
    outcome_of(toy.job(toy.blueprints(1), epochs=100), checkpoint=file, progress=pass_time)
    assert written == expected
