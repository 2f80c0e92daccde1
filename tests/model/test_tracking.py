import numpy as np
from scipy.optimize import linear_sum_assignment

from covns_islands.model.tracking import LEAST_TO_CONTINUE
from covns_islands.results.analysis.agreement import agreement
from tests.results.builders import grouped, random_task, result_of, sequence

A, B, C = range(30), range(30, 50), range(50, 60)


def ids_by_node(result):
    return [
        dict(zip(task.nodes, result.tracked[task.name].tolist(), strict=True))
        for task in result.tasks
    ]


def test_ids_follow_nodes_whatever_their_labels_and_order():
    first, second = ids_by_node(sequence([C, A, B], [B[::-1], C, A]))
    assert first == second
    assert [first[group[0]] for group in (A, B, C)] == [0, 1, 2]


def test_tracking_changes_no_partition():
    random = np.random.default_rng(0)
    tasks = [
        random_task(str(at), random.permutation(40)[:30], at, communities=at % 9 + 1)
        for at in range(60)
    ]
    result = result_of(*tasks)
    for task in tasks:
        assert agreement(task.labels, result.tracked[task.name])["nmi"] == 1


def test_as_many_nodes_keep_their_id_as_a_dense_assignment_allows():
    for seed in range(40):
        pair = [random_task(str(at), range(50), 2 * seed + at, communities=6) for at in (0, 1)]
        shared = np.zeros((6, 6))
        np.add.at(shared, (pair[0].labels, pair[1].labels), 1)
        union = shared.sum(1, keepdims=True) + shared.sum(0) - shared
        shared[shared / union < LEAST_TO_CONTINUE] = 0
        before, after = result_of(*pair).tracked.values()
        assert (before == after).sum() == shared[linear_sum_assignment(-shared)].sum()


def test_a_community_that_vanishes_returns_with_its_id():
    first, *_, last = ids_by_node(sequence([A, B, C], [A, C], [A], [C, B, A]))
    assert last == first


def test_a_community_that_merges_for_one_task_gets_its_id_back():
    first, merged, last = ids_by_node(sequence([A, B], [[*A, *B]], [A, B]))
    assert set(merged.values()) == {0}
    assert last == first


def test_one_stray_node_does_not_pass_an_id_to_another_layer():
    first, other, last = ids_by_node(sequence([A], [[0, *B]], [A]))
    assert set(other.values()) == {1}
    assert last == first


def test_ties_do_not_depend_on_the_order_of_the_nodes():
    one = sequence(["ab", "cd"], ["ac", "bd"])
    other = sequence(["dc", "ba"], ["db", "ca"])
    assert ids_by_node(one) == ids_by_node(other)


def test_each_resolution_of_a_sweep_starts_from_the_same_graph():
    late = [range(100, 140)]
    result = result_of(
        grouped("early@1", [[*A, *B]], 1),
        grouped("late@1", late, 1),
        grouped("early@2", [A, B], 2),
        grouped("late@2", late, 2),
    )
    assert ids_by_node(result)[2] == {**dict.fromkeys(A, 0), **dict.fromkeys(B, 2)}
    steps = {(event.previous, event.task) for event in result.events}
    assert steps == {("early@1", "late@1"), ("early@2", "late@2")}


def test_many_communities_need_no_dense_table():
    # Pairs that shift by one node: 20,000 communities, each tied between two successors.
    nodes = np.arange(40_000)
    result = sequence(nodes.reshape(-1, 2).tolist(), np.roll(nodes, 1).reshape(-1, 2).tolist())
    before, after = ids_by_node(result)
    assert sum(before[node] == after[node] for node in before) == 20_000


def test_empty_graphs_do_not_break_the_chain():
    assert ids_by_node(sequence([], [C], [], [C])) == [{}, dict.fromkeys(C, 0)] * 2
