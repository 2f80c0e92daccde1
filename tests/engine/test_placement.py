from hypothesis import given
from hypothesis import strategies as st

from covns_islands.engine.launcher import Machine
from covns_islands.engine.placement import place, threads_of

LOADS = st.lists(st.integers(0, 1000), min_size=1, max_size=30)


def totals(loads, rank_of, ranks):
    return [
        sum(x for x, home in zip(loads, rank_of, strict=True) if home == r) for r in range(ranks)
    ]


def test_with_enough_ranks_island_i_is_on_rank_i():
    assert place([1, 9, 5], 4) == [0, 1, 2]


def test_one_heavy_island_gets_a_rank_to_itself():
    assert place([1, 100, 1, 1], 2) == [1, 0, 1, 1]


@given(LOADS, st.integers(1, 6))
def test_ranks_differ_by_at_most_one_island(loads, ranks):
    found = totals(loads, place(loads, ranks), ranks)
    assert sum(found) == sum(loads)
    assert max(found) - min(found) <= max(loads)


def test_an_idle_rank_lends_its_cpus_where_they_can_be_used():
    free, bound = Machine("free", 8), Machine("bound", 2)
    machines = [free, free, free, bound, bound]
    assert threads_of(machines, [True] * 5, 2) == [2] * 5
    assert threads_of(machines, [True, False, True, True, False], 2) == [3, 2, 3, 2, 2]
