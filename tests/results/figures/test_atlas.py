import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import covns_islands as ci
from covns_islands.results.analysis.roster import roster_of
from covns_islands.results.figures import atlas
from tests.results.builders import result_of, sequence, task_of

pytestmark = pytest.mark.filterwarnings("error")


def planted(nodes):
    graphs = ci.generate("drift", seed=1, graphs=2, nodes=nodes, communities=6, mixing=0.3)
    return result_of(*(task_of(name, graph, graph.planted) for name, graph in graphs.items()))


def drawn(result):
    found = atlas.atlas_of(result, roster_of(result.tasks))
    for picture in found.pictures:
        places, radii = found.places[picture.marks], picture.radii[:, None]
        assert np.all((places > radii) & (places + radii < (atlas.WIDTH, found.height)))
        distances = cdist(places, places) + np.diag(np.full(len(places), np.inf))
        assert np.all(distances > 0.9 * (radii + radii.T))
    return found


def test_a_community_lies_together_and_no_circle_hides_another():
    found = drawn(planted(300))
    places, ids = found.places[found.pictures[0].marks], found.pictures[0].ids
    nearest = cdist(places, places).argsort(axis=1)[:, 1:6]
    assert np.mean(ids[nearest] == ids[:, None]) > 0.95
    assert np.array_equal(found.places, drawn(planted(300)).places)


def test_a_large_family_is_drawn_as_its_communities_with_areas_to_scale():
    groups = np.split(np.arange(7000), [4000, 6000])
    found = drawn(sequence(groups, [np.concatenate(groups[:2]), groups[2]]))
    areas = [(picture.radii / found.pictures[0].radii[2]) ** 2 for picture in found.pictures]
    assert np.concatenate(areas) == pytest.approx([4, 2, 1, 6, 1])
    assert found.pictures[1].marks.tolist() == found.pictures[0].marks[[0, 2]].tolist()


@pytest.mark.parametrize("groups", [[], ["a"], ["ab"], "abc", ["abc"], [[n] for n in range(7000)]])
def test_the_smallest_and_the_emptiest_graphs_have_a_layout(groups):
    assert np.isfinite(drawn(sequence(groups)).places).all()


def test_every_mark_keeps_its_heaviest_link_before_any_keeps_a_second():
    matrix = sparse.coo_array(([9, 8, 7, -1], ([0, 0, 1, 3], [1, 2, 2, 4])), shape=(5, 5))
    links = atlas.backbone(matrix + matrix.T, 3)
    assert [{*ends} for ends in zip(*links[:2], strict=True)] == [{0, 1}, {0, 2}, {3, 4}]
    assert links.weights == pytest.approx([1, 8 / 9, -1 / 9])
