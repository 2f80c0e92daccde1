from dataclasses import replace

import numpy as np
import pytest

from covns_islands.results.across_tasks.changes import change_points
from tests.results.builders import sequence


@pytest.mark.parametrize(
    ("changed", "nodes", "marked"),
    [
        ([10, 8, 700, 12, 9, 720, 11], 1000, [2, 5]),
        ([0, 0, 0, 100, 0], 1000, [3]),
        ([10, 700], 1000, [1]),
        ([700], 1000, []),
        ([180, 210, 170, 260, 190], 1000, []),
        ([900, 880, 910, 960], 1000, []),
        ([0, 0, 0, 20, 0], 1000, []),
        ([0, 0, 0, 1, 0], 10, []),
        ([0, 0, 0], 0, []),
    ],
)
def test_a_change_point_is_far_above_the_usual_and_beyond_chance(changed, nodes, marked):
    found = change_points(np.array(changed), np.full(len(changed), nodes))
    assert np.flatnonzero(found).tolist() == marked


def test_a_step_counts_the_common_nodes():
    steps = sequence(["abc", "def"], ["ab", "cdefx"], ["uv"]).table("steps")
    assert steps.nodes.tolist() == [6, 0]
    assert steps.changed.tolist() == pytest.approx([1 / 6, np.nan], nan_ok=True)
    assert steps.coupling.isna().all()


def test_unordered_layers_are_compared_with_the_usual_community():
    result = sequence(["abc", "def"], ["ab", "cdef"], ["abc", "def", "xy"])
    result = replace(result, settings={**result.settings, "layers": "unordered"})
    assert result.moves == [("t1", None, "c", 0, 1)]
    assert (result.events, len(result.table("steps"))) == ([], 0)
    assert result.table("nodes").set_index("node").flexibility[["a", "c"]].tolist() == [0, 2 / 3]
