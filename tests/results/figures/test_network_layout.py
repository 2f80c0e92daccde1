import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import covns_islands as ci
from covns_islands.results.figures import network_layout
from tests.results.builders import result_of, sequence, task_of

pytestmark = pytest.mark.filterwarnings("error")


def planted(nodes):
    graphs = ci.generate("drift", seed=1, graphs=2, nodes=nodes, communities=6, mixing=0.3)
    return result_of(*(task_of(name, graph, graph.planted) for name, graph in graphs.items()))


def drawn(result):
    layout = network_layout.layout_of(result)
    for drawing in layout.drawings:
        positions, radii = layout.positions[drawing.circles], drawing.radii[:, None]
        assert np.all(
            (positions > radii) & (positions + radii < (network_layout.WIDTH, layout.height))
        )
        distances = cdist(positions, positions) + np.diag(np.full(len(positions), np.inf))
        assert np.all(distances > 0.9 * (radii + radii.T))
    return layout


def test_a_community_lies_together_and_no_circle_hides_another():
    layout = drawn(planted(300))
    positions, ids = layout.positions[layout.drawings[0].circles], layout.drawings[0].ids
    nearest = cdist(positions, positions).argsort(axis=1)[:, 1:6]
    assert np.mean(ids[nearest] == ids[:, None]) > 0.95
    assert np.array_equal(layout.positions, drawn(planted(300)).positions)


def test_a_large_family_is_drawn_as_its_communities_with_areas_to_scale():
    groups = np.split(np.arange(7000), [4000, 6000])
    layout = drawn(sequence(groups, [np.concatenate(groups[:2]), groups[2]]))
    areas = [(drawing.radii / layout.drawings[0].radii[2]) ** 2 for drawing in layout.drawings]
    assert np.concatenate(areas) == pytest.approx([4, 2, 1, 6, 1])
    assert layout.drawings[1].circles.tolist() == layout.drawings[0].circles[[0, 2]].tolist()


@pytest.mark.parametrize("groups", [[], ["a"], ["ab"], "abc", ["abc"], [[n] for n in range(7000)]])
def test_the_smallest_and_the_emptiest_graphs_have_a_layout(groups):
    assert np.isfinite(drawn(sequence(groups)).positions).all()


def test_every_circle_keeps_its_heaviest_link_before_any_keeps_a_second():
    matrix = sparse.coo_array(([9, 8, 7, -1], ([0, 0, 1, 3], [1, 2, 2, 4])), shape=(5, 5))
    links = network_layout.backbone(matrix + matrix.T, 3)
    assert [{*ends} for ends in zip(*links[:2], strict=True)] == [{0, 1}, {0, 2}, {3, 4}]
    assert links.weights == pytest.approx([1, 8 / 9, -1 / 9])


def placed(result, rows):
    result = result.with_attributes(rows)
    layout = network_layout.layout_of(result)
    return layout, dict(zip(result.node_names, layout.positions[layout.ranks], strict=True))


def test_coordinates_place_the_nodes_and_those_without_any_lie_below():
    points = {"a": (0, 0), "b": (4, 0), "c": (0, 2)}
    layout, at = placed(sequence(["ab", "cd"]), {n: {"pos": xy} for n, xy in points.items()})
    unit = (at["b"] - at["a"])[0] / 4
    assert unit > 0
    assert [*at["b"] - at["a"], *at["c"] - at["a"]] == pytest.approx([4 * unit, 0, 0, -2 * unit])
    assert (layout.unplaced, at["d"][1] > at["a"][1]) == (1, True)


def test_a_map_is_not_cut_at_the_date_line_and_narrows_with_latitude():
    points = {"a": (179, 60), "b": (-179, 60), "c": (179, 61)}
    _, at = placed(sequence(["abc"]), {n: {"lon": x, "lat": y} for n, (x, y) in points.items()})
    assert (at["b"] - at["a"])[0] == pytest.approx((at["a"] - at["c"])[1])


def test_a_large_map_draws_the_strongest_nodes_and_names_each_community_at_its_median():
    groups = np.split(np.arange(7000), [4000, 6000])
    result = sequence(groups)
    layout, at = placed(result, {n: {"x": n, "y": 0} for n in range(7000)})
    (drawing,) = layout.drawings
    assert (len(at), len(drawing.circles)) == (7000, 6000)
    central = network_layout.central_circles(layout, result.tracked_tasks[0])
    assert layout.positions[central[1]] == pytest.approx(at[5000], abs=1)


def test_no_line_leads_to_a_community_that_is_too_small_to_draw_in_that_task():
    graph = ci.Graph(range(7000), [0, 0], [3000, 6999])
    labels = (np.digitize(np.arange(7000), cuts) for cuts in ([3000, 6900], [3000, 6985]))
    layout = drawn(result_of(*(task_of(str(at), graph, row) for at, row in enumerate(labels))))
    assert [len(drawing.links.ones) for drawing in layout.drawings] == [2, 1]
