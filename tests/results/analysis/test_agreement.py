import igraph
import numpy as np
import pytest
from sklearn import metrics

from covns_islands.results.analysis.agreement import agreement


def test_nmi_agrees_with_igraph():
    random = np.random.default_rng(2)
    for _ in range(50):
        left, right = (random.integers(random.integers(1, 6), size=30) for _ in range(2))
        expected = igraph.compare_communities(left.tolist(), right.tolist(), "nmi")
        assert agreement(left, right)["nmi"] == pytest.approx(expected, abs=1e-12)
        assert agreement(left, 9 - left)["nmi"] == 1


MEASURES = {
    "ami": metrics.adjusted_mutual_info_score,
    "ari": metrics.adjusted_rand_score,
    "nmi": metrics.normalized_mutual_info_score,
}


@pytest.mark.parametrize("measure", MEASURES)
def test_measures_agree_with_scikit_learn_on_the_nodes_that_both_label(measure):
    random = np.random.default_rng(3)
    for nodes in [*range(4, 40), 300, 5000]:
        first, noise = (random.integers(-1, random.integers(1, 12), nodes) for _ in range(2))
        second = np.where(random.random(nodes) < random.random(), first, noise)
        both = (first >= 0) & (second >= 0)
        if both.sum() > 2:
            expected = MEASURES[measure](first[both], second[both])
            assert agreement(first, second)[measure] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("measure", MEASURES)
def test_measures_on_one_community_and_on_singletons(measure):
    whole, halves, alone = np.zeros(6, int), np.arange(6) // 3, np.arange(6)
    for first, second in (whole, halves), (halves, alone), (alone, whole):
        assert agreement(first, second)[measure] == pytest.approx(
            MEASURES[measure](first, second), abs=1e-9
        )
    assert [agreement(each, 9 - each)[measure] for each in (whole, halves, alone)] == [1] * 3
    assert agreement(alone[:0], alone[:0])[measure] is None


def test_chance_is_discounted_among_many_communities():
    first, second = np.random.default_rng(4).integers(20_000, size=(2, 200_000))
    assert agreement(first, second)["nmi"] > 0.7
    assert abs(agreement(first, second)["ami"]) < 1e-3
    assert abs(agreement(first % 2, second % 2)["ari"]) < 1e-3
