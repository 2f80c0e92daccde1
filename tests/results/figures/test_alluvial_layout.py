from itertools import pairwise

from covns_islands.results.figures.alluvial_layout import POOLED, lay_out
from covns_islands.results.figures.colours import community_colours
from tests.results.builders import random_task, result_of, sequence

A, B, C = range(40), range(40, 70), range(70, 90)


def test_ribbons_carry_the_shared_nodes_and_small_communities_are_pooled():
    result = sequence([A, B, [100], [101]], [[*A, *B[:10], 100], B[10:], [101], [102]])
    layout = lay_out(result.tracked_tasks)
    assert layout.columns[0][POOLED].nodes == layout.columns[1][POOLED].nodes == 2
    assert {ribbon[:3] for ribbon in layout.ribbons[0]} == {
        (0, 0, 40),
        (1, 0, 10),
        (1, 1, 20),
        (POOLED, 0, 1),
        (POOLED, POOLED, 1),
    }


def test_blocks_do_not_overlap_and_ribbons_stay_within_them():
    result = result_of(*(random_task(str(at), range(at, 90), at, communities=7) for at in range(5)))
    layout = lay_out(result.tracked_tasks)
    for column in layout.columns:
        for upper, lower in pairwise(sorted(column.values())):
            assert upper.top + upper.nodes < lower.top
    for ribbons, (left, right) in zip(layout.ribbons, pairwise(layout.columns), strict=True):
        for ribbon in ribbons:
            for block, top in (
                (left[ribbon.source], ribbon.start),
                (right[ribbon.target], ribbon.end),
            ):
                assert block.top <= top <= block.top + block.nodes - ribbon.nodes + 1e-9


def test_communities_that_merge_are_drawn_side_by_side():
    result = sequence([A, B, C], [[*A, *C], B])
    first = list(lay_out(result.tracked_tasks).columns[0])
    assert abs(first.index(0) - first.index(2)) == 1


def test_communities_that_meet_differ_in_colour_however_many_came_before():
    groups = [
        [(step, size, at) for at in range(size)] for step in range(9) for size in range(5, 11)
    ]
    result = sequence(*(groups[at : at + 6] for at in range(0, 54, 6)))
    colours = community_colours(result)
    for before, after in pairwise(result.tracked.values()):
        assert len({colours[community] for community in [*before, *after]}) == 12


def test_a_story_that_needs_no_crossing_is_drawn_with_none():
    story = ["ab c d ef g", "ab cd ef g", "a b cd ef g", "a b cd e fg", "a bcd e fg"]
    sizes = dict(zip("abcdefg", (11, 5, 8, 6, 9, 4, 7), strict=True))
    partitions = [
        [[(group, at) for group in word for at in range(sizes[group])] for word in year.split()]
        for year in story
    ]
    result = sequence(*partitions)
    for ribbons in lay_out(result.tracked_tasks).ribbons:
        assert sorted(ribbons, key=lambda f: f.start) == sorted(ribbons, key=lambda f: f.end)
