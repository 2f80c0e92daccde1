import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from covns_islands.study.statistics import compare, holm, ranks_of

TABLE_II = Path(__file__).parents[2] / "scripts/paper/table_2.csv"


def published_means(scenario):
    means = {}
    for row in csv.DictReader(TABLE_II.read_text().splitlines()):
        if row["task"].startswith(scenario):
            means.setdefault(row["method"], []).append(float(row["mean"]))
    return means


@pytest.mark.parametrize(
    ("scenario", "ranks", "unadjusted", "adjusted"),
    [
        ("OI", [1, 2.7273, 2.2727], [0.000051, 0.002838], [0.000102, 0.002838]),
        # The paper prints this unadjusted pair swapped.
        ("UI", [1.7273, 2.0455, 2.2273], [0.455545, 0.240955], [0.481909, 0.481909]),
    ],
)
def test_table_two_gives_table_three(scenario, ranks, unadjusted, adjusted):
    found = compare(published_means(scenario))
    assert list(found.ranks) == ["covns", "pvns", "svns"]
    assert [round(rank, 4) for rank in found.ranks.values()] == ranks
    assert [round(p, 6) for p in found.unadjusted.values()] == unadjusted
    assert [round(p, 6) for p in found.holm.values()] == adjusted


@pytest.mark.parametrize("seed", range(10))
def test_ranks_and_friedman_are_the_textbooks_under_ties(seed):
    scores = np.random.default_rng(seed).integers(4, size=(3 + seed % 2, 12)) / 10
    found = compare(dict(zip("abcd", scores, strict=False)))
    ranks = (scores > scores[:, None]).sum(1) + ((scores == scores[:, None]).sum(1) + 1) / 2
    assert list(found.ranks.values()) == pytest.approx(ranks.mean(axis=1))
    centred, freedom = ranks - ranks.mean(), len(scores) - 1
    statistic = freedom * (centred.sum(axis=1) ** 2).sum() / (centred**2).sum()
    assert found.friedman == pytest.approx(stats.chi2.sf(statistic, freedom))


def test_with_two_methods_both_tests_are_the_sign_test():
    found = compare({"a": [1] * 9 + [0] * 3, "b": [0.5] * 12})
    assert found.friedman == pytest.approx(2 * stats.norm.sf((9 - 3) / 12**0.5))
    assert found.holm["b"] == pytest.approx(found.friedman)


def test_holm_never_falls_and_never_passes_one():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm([0.7, 0.6]) == [1, 1]


def test_rounding_error_wins_no_rank():
    assert ranks_of(np.array([0.1 + 0.2, 0.3, 0.3 + 1e-9])).tolist() == [2.5, 2.5, 1]


@pytest.mark.parametrize(
    ("scores", "caveat"),
    [
        ({"a": [0.1] * 9}, "only one method"),
        ({"a": [0.2] * 4, "b": [0.1] * 4}, "too few tasks"),
        ({"a": range(9), "b": range(9), "c": range(9)}, "tied on every task"),
    ],
)
def test_a_meaningless_p_is_withheld_with_the_reason(scores, caveat):
    found = compare(scores)
    assert caveat in found.caveat
    assert {found.friedman, *found.unadjusted.values(), *found.holm.values()} == {None}
    assert list(found.ranks) == list(scores)
