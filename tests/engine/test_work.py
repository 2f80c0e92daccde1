import math

from covns_islands.engine.work import WorkItem, WorkQueue


def items():
    return {0: WorkItem(100, []), 1: WorkItem(40, []), 2: WorkItem(150, [])}


def test_the_item_with_most_work_goes_first():
    queue = WorkQueue(items(), (), math.inf)
    assert [queue.take() for _ in range(4)] == [2, 0, 1, None]


def test_an_idle_rank_is_given_half_the_work_and_only_what_is_worth_moving():
    queue = WorkQueue(items(), (), math.inf)
    assert queue.take_half(dict.fromkeys(range(3), 200)) == []
    assert queue.take_half(dict.fromkeys(range(3), 10)) == [2]
    assert [queue.take() for _ in range(3)] == [0, 1, None]


def test_past_the_deadline_only_first_steps_are_taken_or_given_away():
    move_cost = dict.fromkeys(range(3), 10)
    assert WorkQueue(items(), (), -math.inf).take_half(move_cost) == []
    assert WorkQueue(items(), {1}, -math.inf).take_half(move_cost) == []
    queue = WorkQueue(items(), {0, 1}, -math.inf)
    assert queue.take_half(move_cost) == [0]
    assert [queue.take() for _ in range(2)] == [1, None]
