"""The scheduler's decisions, fed with made-up reports."""

from collections import Counter

from covns_islands.engine import Blueprint
from covns_islands.engine.job import Rules
from covns_islands.engine.messages import Arrival, IslandReport
from covns_islands.engine.scheduler import Scheduler

WORK = 100


def play(islands, most_epochs, own_gain, migrant_gain, **rules):
    """Every migrant looks perfect, so only its gain can tell a good source from a bad one."""
    scheduler = Scheduler([Blueprint(None, WORK)] * islands, Rules(seed=1, **rules))
    scores = [0.0] * islands
    while scheduler.epoch < most_epochs and not scheduler.stop_reason():
        reports = []
        for quota in scheduler.quotas():
            island, allowance, sources = quota.island, quota.allowance, quota.sources
            arrivals = [Arrival(each, migrant_gain(each, island), 30, 1.0) for each in sources]
            work = max(allowance - 30 * len(arrivals), 0)
            scores[island] += work * own_gain(island) + sum(each.gain for each in arrivals)
            reports.append(IslandReport(island, scores[island], work, arrivals, 0.0))
        scheduler.record(reports, 0.0)
    return scheduler


def test_the_source_that_pays_is_drawn_most():
    log = play(6, 200, lambda _: 1e-3, lambda source, _: 0.03 * (source == 4)).migrations
    drawn = Counter(log["source"][(log["target"] == 0) & (log["epoch"] > 50)].tolist())
    assert drawn[4] > 2 * max(drawn[source] for source in (1, 2, 3, 5))


def test_migrants_that_never_pay_get_a_small_part_of_the_work():
    scheduler = play(6, 200, lambda _: 1e-3, lambda *_: 0.0)
    assert 0 < scheduler.migrations["work"].sum() < 0.07 * sum(scheduler.work)


def test_a_converged_island_slows_down_in_a_run_of_set_length():
    scheduler = play(2, 200, float, None, migration="none", epochs=200, patience=10)
    assert scheduler.work[1] == 200 * WORK
    assert 10 * WORK < scheduler.work[0] < 40 * WORK


def test_a_converged_island_retires_in_an_open_ended_run():
    scheduler = play(2, 200, float, None, migration="none", patience=10)
    assert scheduler.work == [11 * WORK, 200 * WORK]
    assert play(2, 200, lambda _: 0.0, None, migration="none").stop_reason() == "stagnation"


def test_an_open_ended_run_ends_though_small_gains_go_on():
    rules = {"migration": "none", "patience": 10, "tolerance": 1.0}
    scheduler = play(1, 10_000, lambda _: 1 / WORK, None, **rules)
    assert scheduler.stop_reason() == "stagnation"
    assert scheduler.epoch > 20
