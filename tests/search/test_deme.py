import numpy as np
import pytest

import covns_islands as ci
from covns_islands import upgrade
from covns_islands.graphs.graph import family_nodes
from covns_islands.model.problem import Problem
from covns_islands.model.task import Task
from covns_islands.search import node_overlap
from covns_islands.search.context import SearchContext, Solution
from covns_islands.search.deme import PlusDeme
from covns_islands.search.parameters import SearchParameters
from covns_islands.search.population import Population

SHAPE = {"nodes": 400, "communities": 8, "mixing": 0.55}


def deme_of(graph, names=None, seed=0, **parameters):
    """Of a problem that no other deme has, unless it is for the same graph."""
    problem = Problem.of([Task("task", graph)])._replace(names=names, number=id(graph) % 2**32)
    return PlusDeme(problem, np.random.SeedSequence(seed), SearchParameters(**parameters))


def test_a_deme_rebuilt_before_every_step_takes_the_same_course():
    small = {"first_subpopulation": 2}
    first, second = ci.generate("drift", seed=1, graphs=2, **SHAPE).values()
    sender = deme_of(second, **small)
    sender.evolve(1)
    unbroken, broken = deme_of(first, **small), deme_of(first, **small)
    seen = set()
    for step in range(300):
        assert unbroken.evolve(1) == broken.evolve(1)
        if step % 37 == 5:
            assert unbroken.receive(sender.emit()) == broken.receive(sender.emit())
        state, broken = broken.save(), deme_of(first, seed=step, **small)
        broken.restore(state)
        seen.add(("melt_groups" in state, "melt_origin" in state, bool(state["subject"] >= 0)))
    assert len(seen) == 5, "the incumbent in both annealings, a member in one, and each idle"
    assert state["brood"][1] > 2, "a second subpopulation"
    assert all(np.array_equal(array, broken.save()[key]) for key, array in unbroken.save().items())


def test_the_second_partition_of_a_version_1_state_begins_a_subpopulation():
    (graph,) = ci.generate("drift", seed=1, graphs=1, **SHAPE).values()
    demes = [deme_of(graph, seed=seed) for seed in range(4)]
    for deme in demes:
        deme.evolve(1)
    best, challenger, elite, guide = sorted(demes, key=lambda deme: -deme.score)
    old = {key: value for key, value in best.save().items() if key not in ("brood", "subject")}
    old |= {
        "partitions": np.concatenate(
            [d.save()["partitions"] for d in (best, challenger, elite, guide)]
        ),
        "scores": np.array([best.score, challenger.score, elite.score]),
        "challenging": np.array(True),
        "age": np.array(0),
    }
    (restored := deme_of(graph)).restore(upgrade._deme(old))
    state = restored.save()
    assert np.array_equal(state["partitions"], old["partitions"][[0, 2, 1, 3]])
    assert state["scores"].tolist() == [best.score, elite.score, challenger.score]
    assert (state["brood"][0], state["subject"]) == (1, 0)


def test_a_migrant_lifts_a_receiver_whose_nodes_are_in_other_rows():
    (graph,) = ci.generate("drift", seed=1, graphs=1, **SHAPE).values()
    arcs = graph.to_scipy().tocoo()
    # Names that sort first shift every row.
    extended = ci.Graph([*graph.nodes, "!", "#"], arcs.row, arcs.col, arcs.data)
    sender, receiver = map(
        deme_of, (graph, extended), family_nodes([graph, extended], by_row=True).numbers
    )
    for _ in range(200):
        sender.evolve(1)
    receiver.evolve(1)
    assert receiver.score < sender.score - 1e-3
    assert receiver.receive(sender.emit()).promise == 1
    assert receiver.score >= sender.score - 1e-12


def test_a_siblings_better_partition_is_adopted_only_once_the_incumbent_has_stalled():
    (graph,) = ci.generate("drift", seed=1, graphs=1, nodes=1000, mixing=1).values()
    sender, young, stalled = (deme_of(graph, seed=seed) for seed in range(3))
    young.evolve(1)
    while not (stalled.evolve(1) and stalled.save()["brood"][0]):
        pass
    while sender.score < stalled.score + 2e-3:
        sender.evolve(1)
    for receiver in young, stalled:
        receiver.receive(sender.emit())
    assert young.score < sender.score <= stalled.score + 1e-12


def test_a_siblings_partition_joins_the_subpopulation_once_crossing_with_it_gains_little():
    (graph,) = ci.generate("drift", seed=1, graphs=1, nodes=1000, mixing=1).values()
    sender, receiver = (deme_of(graph, seed=seed) for seed in range(2))
    for _ in range(100):
        for _ in range(3):
            sender.evolve(1), receiver.evolve(1)
        state, receiver = receiver.save(), deme_of(graph)
        receiver.restore(state)
        work, after = receiver.receive(sender.emit()).work, receiver.save()
        if after["brood"][0] > state["brood"][0]:
            break
    assert after["brood"][0] == state["brood"][0] + 1
    assert after["scores"][-1] == pytest.approx(sender.score, abs=1e-12)
    assert np.array_equal(after["partitions"][0], state["partitions"][0])
    assert work < deme_of(graph).evolve(1) / 10
    for _ in range(100):
        receiver.evolve(1)
    assert receiver.save()["lifetime"] == after["lifetime"], (
        "all that work went to the subpopulation"
    )


def test_a_newcomer_evicts_the_most_similar_member_that_is_worse():
    path = ci.Graph(range(12), range(11), range(1, 12), directed=False)
    context = SearchContext(Problem.of([Task("task", path)]), np.random.SeedSequence(0))

    def cut_at(score, *places):
        return Solution(np.searchsorted(places, np.arange(12), "right").astype(np.uint32), score)

    population = Population(context, 3, [cut_at(1, 9, 10), cut_at(2, 2, 4, 6), cut_at(5, 2, 4)])
    assert not population.admit(cut_at(0, 5))
    assert not population.admit(cut_at(2, 5))
    assert population.admit(cut_at(3, 2, 4, 7))
    assert population.admit(cut_at(4, 2, 7))
    assert [member.score for member in population.members] == [1, 4, 5]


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
    for task, relatives in enumerate(node_overlap.relatives(names)):
        assert set(relatives) == set(range(task % 3, 9, 3)) - {task}
