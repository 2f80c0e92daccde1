"""The ledger's decisions, fed with made-up reports."""

from collections import Counter

from covns_islands.engine import Blueprint
from covns_islands.engine.ledger import Ledger
from covns_islands.engine.messages import Arrival, Report
from covns_islands.engine.rules import Rules

WORK = 100


def play(islands, most_epochs, own_gain, migrant_gain, **rules):
    """Every migrant looks perfect, so only its gain can tell a good source from a bad one."""
    ledger = Ledger([Blueprint(None, WORK)] * islands, Rules(seed=1, **rules))
    scores = [0.0] * islands
    while ledger.epoch < most_epochs and not ledger.stop_reason():
        reports = []
        for turn in ledger.turns():
            island, allowance, sources = turn.island, turn.allowance, turn.sources
            arrivals = [Arrival(each, migrant_gain(each, island), 30, 1.0) for each in sources]
            work = max(allowance - 30 * len(arrivals), 0)
            scores[island] += work * own_gain(island) + sum(each.gain for each in arrivals)
            reports.append(Report(island, scores[island], work, arrivals, 0.0))
        ledger.record(reports, 0.0)
    return ledger


def test_the_source_that_pays_is_drawn_most():
    log = play(6, 200, lambda _: 1e-3, lambda source, _: 0.03 * (source == 4)).migrations.array()
    drawn = Counter(log["source"][(log["target"] == 0) & (log["epoch"] > 50)].tolist())
    assert drawn[4] > 2 * max(drawn[source] for source in (1, 2, 3, 5))


def test_migrants_that_never_pay_get_a_small_part_of_the_work():
    ledger = play(6, 200, lambda _: 1e-3, lambda *_: 0.0)
    assert 0 < ledger.migrations.array()["work"].sum() < 0.07 * sum(ledger.work)


def test_a_converged_island_slows_down_in_a_run_of_set_length():
    ledger = play(2, 200, float, None, migration="none", epochs=200, patience=10)
    assert ledger.work[1] == 200 * WORK
    assert 10 * WORK < ledger.work[0] < 40 * WORK


def test_a_converged_island_retires_in_an_open_ended_run():
    ledger = play(2, 200, float, None, migration="none", patience=10)
    assert ledger.work == [11 * WORK, 200 * WORK]
    assert play(2, 200, lambda _: 0.0, None, migration="none").stop_reason() == "stagnation"


def test_an_open_ended_run_ends_though_small_gains_go_on():
    rules = {"migration": "none", "patience": 10, "tolerance": 1.0}
    ledger = play(1, 10_000, lambda _: 1 / WORK, None, **rules)
    assert ledger.stop_reason() == "stagnation"
    assert ledger.epoch > 20
