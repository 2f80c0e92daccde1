from dataclasses import replace

import pytest

from tests.results.builders import grouped, result_of, sequence

A, B, C, D = range(40), range(40, 70), range(70, 90), range(90, 100)
NEW = range(100, 115)


def test_exactly_the_planted_events_and_moves_are_found():
    result = sequence(
        [A, B, C, D],
        [A, [*B, *C], D],
        [A[:28], A[28:], [*B, *C], D],
        [A[:28], A[28:], [*B, *C], NEW],
        [A[1:28], A[28:], [0, *B, *C], NEW, D],
    )
    assert result.events == [
        ("t1", "t0", "merge", 2, 1, 20),
        ("t2", "t1", "split", 4, 0, 12),
        ("t3", "t2", "death", 3, None, 10),
        ("t3", "t2", "birth", 5, None, 15),
        ("t4", "t3", "return", 3, None, 10),
    ]
    assert result.moves == [("t4", "t3", 0, 0, 1)]


def test_a_node_that_leaves_during_a_merge_has_moved():
    result = sequence([A, B, C], [[*A, 70], [*B, *C[1:]]])
    assert [event.kind for event in result.events] == ["merge"]
    assert result.moves == [("t1", "t0", 70, 2, 0)]


def test_a_node_by_itself_moves_and_makes_no_event():
    result = sequence([A, B], [A[1:], B, [0]], [A[1:], [0, *B]])
    assert result.events == []
    assert result.moves == [("t1", "t0", 0, 0, 2), ("t2", "t1", 0, 2, 1)]


def test_the_few_that_stay_behind_a_merge_make_no_event_when_they_scatter():
    behind = [[*A, *C[4:]], B, C[:4]]
    result = sequence([A, B, C], behind, behind, [[*A, *C[2:]], [*B, *C[:2]]])
    result = replace(result, tracked={task.name: task.labels for task in result.tasks})
    assert result.events == [("t1", "t0", "merge", 2, 0, 20)]
    assert {move.node for move in result.moves} == set(C[:4])


def test_a_community_scattered_over_others_dies():
    result = sequence([A, B, D], [[*A, *D[:5]], [*B, *D[5:]]])
    assert result.events == [("t1", "t0", "death", 2, None, 10)]
    assert [move.node for move in result.moves] == list(D)


def test_falling_into_many_pieces_is_no_death_and_joining_up_no_birth():
    pieces = [A[at : at + 2] for at in range(0, 40, 2)]
    result = sequence([A], pieces, [A])
    assert [event.kind for event in result.events] == ["split"] * 20 + ["merge"] * 20
    assert result.moves == []


def test_nodes_that_come_and_go_are_neither_events_nor_moves():
    result = sequence([A[:30], B], [A[10:], B])
    assert (result.events, result.moves) == ([], [])


def test_a_sweep_of_one_graph_shows_splits_between_resolutions():
    result = result_of(grouped("g@1", [[*A, *B]], 1), grouped("g@2", [A, B], 2))
    assert result.events == [("g@2", "g@1", "split", 1, 0, 30)]


@pytest.mark.parametrize("backwards", [False, True])
def test_a_few_early_or_late_nodes_do_not_turn_an_event_into_moves(backwards):
    parts = [[range(100)], [range(97), range(97, 100)], [range(60), range(60, 100)]]
    result = sequence(*(parts[::-1] if backwards else parts))
    result = replace(result, tracked={task.name: task.labels for task in result.tasks})
    expected = ("t1", "merge", 1, 0, 40) if backwards else ("t2", "split", 1, 0, 40)
    assert [(event.task, *event[2:]) for event in result.events] == [expected]
    assert not result.moves
