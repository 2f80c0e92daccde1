import math

from covns_islands.engine.island import Island, IslandSpec, WorkQueue
from tests.engine import toy


def queue_of(deadline=math.inf, new=(), move_seconds=0.1):
    """Three islands with 100, 40 and 150 units of work left, which do 100 in a second."""
    islands = []
    for number, (blueprint, left) in enumerate(zip(toy.blueprints(3), (100, 40, 150), strict=True)):
        islands.append(island := Island(IslandSpec(number, blueprint, None), seed=1))
        island.begin_epoch(left, [])
        island.work, island.cpu_seconds = 100, 1.0
        island.is_new, island.move_seconds = number in new, move_seconds
    return WorkQueue(islands, deadline)


def numbers(islands):
    return [island.number for island in islands]


def test_new_islands_go_first_and_then_those_with_most_work():
    assert numbers(iter(queue_of().take, None)) == [2, 0, 1]
    assert numbers(iter(queue_of(new={1}).take, None)) == [1, 2, 0]


def test_an_idle_rank_is_given_half_the_work_and_only_what_is_worth_moving():
    assert queue_of(move_seconds=2).take_half() == []
    queue = queue_of()
    assert numbers(queue.take_half()) == [2]
    assert numbers(iter(queue.take, None)) == [0, 1]


def test_past_the_deadline_only_first_steps_are_taken_or_given_away():
    assert queue_of(-math.inf).take_half() == queue_of(-math.inf, new={1}).take_half() == []
    queue = queue_of(-math.inf, new={0, 1})
    assert numbers(queue.take_half()) == [0]
    assert numbers(iter(queue.take, None)) == [1]
