import math

import numpy as np

from covns_islands.engine.agenda import Agenda
from covns_islands.engine.turn import TurnUnderWay


def turns():
    """The last has little allowance, but migrants that will cost far more."""
    migrants = [(source, np.zeros(1)) for source in range(3)]
    return {
        0: TurnUnderWay(100, []),
        1: TurnUnderWay(40, []),
        2: TurnUnderWay(5, migrants, migrant_work=50),
    }


def test_the_turn_with_most_work_goes_first_counting_its_migrants():
    agenda = Agenda(turns(), (), math.inf, kept=0)
    assert [agenda.take() for _ in range(4)] == [2, 0, 1, None]


def test_an_idle_rank_is_given_half_the_work_and_only_what_is_worth_moving():
    agenda = Agenda(turns(), (), math.inf, kept=0)
    assert agenda.take_half(dict.fromkeys(range(3), 200)) == []
    assert agenda.take_half(dict.fromkeys(range(3), 10)) == [2]
    assert [agenda.take() for _ in range(3)] == [0, 1, None]


def test_past_the_deadline_only_first_steps_are_taken_or_given_away():
    least = dict.fromkeys(range(3), 10)
    assert Agenda(turns(), (), -math.inf, kept=0).take_half(least) == []
    assert Agenda(turns(), {1}, -math.inf, kept=0).take_half(least) == []
    agenda = Agenda(turns(), {0, 1}, -math.inf, kept=0)
    assert agenda.take_half(least) == [0]
    assert [agenda.take() for _ in range(2)] == [1, None]
