import igraph
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from covns_islands.results.analysis.overlap import (
    best_matching,
    normalized_mutual_information,
    overlap,
)


@pytest.mark.parametrize("density", [0.1, 0.4, 1.0])
def test_sparse_matching_is_as_heavy_as_the_dense_assignment(density):
    random = np.random.default_rng(1)
    for _ in range(150):
        shape = random.integers(1, 10, size=2)
        dense = random.integers(1, random.choice([3, 50]), shape) * (random.random(shape) < density)
        left, right = np.nonzero(dense)
        chosen = best_matching(left, right, dense[left, right].astype(float))
        assert len(set(left[chosen])) == len(set(right[chosen])) == len(chosen)
        best = dense[linear_sum_assignment(dense, maximize=True)].sum()
        assert dense[left[chosen], right[chosen]].sum() == best


def test_overlap_counts_pairs_and_skips_absent_nodes():
    found = overlap(np.array([7, 7, -1, 2**31 - 1, 0]), np.array([1, 1, 1, 3, -1]))
    assert np.column_stack(found).tolist() == [[7, 1, 2], [2**31 - 1, 3, 1]]


def test_nmi_agrees_with_igraph():
    random = np.random.default_rng(2)
    for _ in range(50):
        left, right = (random.integers(random.integers(1, 6), size=30) for _ in range(2))
        expected = igraph.compare_communities(left.tolist(), right.tolist(), "nmi")
        assert normalized_mutual_information(left, right) == pytest.approx(expected, abs=1e-12)
        assert normalized_mutual_information(left, 9 - left) == 1
