import numpy as np
import pytest

import covns_islands as ci
from covns_islands.community import kinship
from covns_islands.community.plus_deme import PlusDeme
from covns_islands.community.portfolio import Portfolio
from covns_islands.community.problem import Problem
from covns_islands.community.task import Task
from covns_islands.graphs.family import name_numbers

SHAPE = {"nodes": 400, "communities": 8, "mixing": 0.55}


def deme_of(graph, names=None, seed=0):
    """Of a problem that no other deme has, unless it is for the same graph."""
    problem = Problem.of([Task("task", graph)])._replace(names=names, number=id(graph) % 2**32)
    return PlusDeme(problem, np.random.SeedSequence(seed))


def test_a_deme_rebuilt_before_every_step_takes_the_same_course():
    first, second = ci.generate("drift", seed=1, graphs=2, **SHAPE).values()
    sender = deme_of(second)
    sender.evolve(1)
    unbroken, broken = deme_of(first), deme_of(first)
    seen = set()
    for step in range(300):
        assert unbroken.evolve(1) == broken.evolve(1)
        if step % 37 == 5:
            assert unbroken.receive(sender.emit()) == broken.receive(sender.emit())
        state, broken = broken.save(), deme_of(first, seed=step)
        broken.restore(state)
        seen.add(("melt_groups" in state, "melt_origin" in state, bool(state["challenging"])))
    assert len(seen) == 6, "champion and challenger, each idle and in both kinds of melt"
    assert all(np.array_equal(array, broken.save()[key]) for key, array in unbroken.save().items())


def test_a_migrant_lifts_a_receiver_whose_nodes_are_in_other_rows():
    (graph,) = ci.generate("drift", seed=1, graphs=1, **SHAPE).values()
    arcs = graph.to_scipy().tocoo()
    # Names that sort first shift every row.
    extended = ci.Graph([*graph.nodes, "!", "#"], arcs.row, arcs.col, arcs.data)
    sender, receiver = map(deme_of, (graph, extended), name_numbers([graph, extended]))
    for _ in range(200):
        sender.evolve(1)
    receiver.evolve(1)
    assert receiver.score < sender.score - 1e-3
    assert receiver.receive(sender.emit()).promise == 1
    assert receiver.score >= sender.score - 1e-12


def test_a_siblings_migrant_lifts_the_champion_and_leaves_the_current_partition():
    (graph,) = ci.generate("drift", seed=1, graphs=1, **SHAPE).values()
    sender, receiver = deme_of(graph), deme_of(graph, seed=1)
    for _ in range(200):
        sender.evolve(1)
    receiver.evolve(1)
    current = receiver.save()["partitions"][1]
    assert receiver.score < sender.score
    receiver.receive(sender.emit())
    assert receiver.score >= sender.score - 1e-12
    assert np.array_equal(receiver.save()["partitions"][1], current)


def test_an_unrelated_migrant_is_turned_away_for_a_fraction_of_a_descent():
    sender, receiver = (
        deme_of(ci.generate("drift", seed=seed, graphs=1, **SHAPE).popitem()[1]) for seed in (1, 2)
    )
    sender.evolve(1)
    descent, before = receiver.evolve(1), receiver.score
    receipt = receiver.receive(sender.emit())
    assert receipt.promise < 0.1
    assert receipt.work < descent / 10
    assert receiver.score == before


def test_relatives_are_the_tasks_that_share_nodes():
    names = [np.arange(100, dtype=np.uint32) + np.uint32(1000 * (at % 3) + at) for at in range(9)]
    for task, relatives in enumerate(kinship.relatives(names)):
        assert set(relatives) == set(range(task % 3, 9, 3)) - {task}


def test_the_portfolio_favours_what_gains_and_starves_nothing():
    portfolio, spent = Portfolio(3), np.zeros(3)
    for _ in range(500):
        kind = portfolio.choose()
        work = (100, 10, 30)[kind]
        portfolio.record(kind, gain=float(kind == 2), work=work)
        spent[kind] += work
    assert spent / spent.sum() == pytest.approx([0.1 / 1.3, 0.1 / 1.3, 1.1 / 1.3], abs=0.02)
