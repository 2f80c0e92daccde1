"""Friedman's test and Holm's post-hoc procedure, as the paper takes them from Derrac et al."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

# Both tests are large-sample approximations: useless below the first count, rough below the second.
FEWEST_TASKS, AMPLE_TASKS = 5, 11
# Means that differ by less are the same partitions summed in another order.
TIE = 1e-12


class Comparison(NamedTuple):
    """Mean ranks (1 is best), and each method's p against the control, which comes first.

    `holm` has those p after Holm's adjustment. Where a p would mean nothing it is None,
    and `caveat` says why.
    """

    ranks: dict[str, float]
    friedman: float | None
    unadjusted: Mapping[str, float | None]
    holm: Mapping[str, float | None]
    caveat: str | None = None


def compare(scores: Mapping[str, ArrayLike]) -> Comparison:
    """Compare methods by one score per task, higher being better. All p are two-sided."""
    control, *others = scores
    by_task = np.array([ranks_of(row) for row in np.column_stack(list(scores.values()))])
    tasks, methods = by_task.shape
    ranks = dict(zip(scores, by_task.mean(axis=0).tolist(), strict=True))
    if caveat := _why_untestable(by_task):
        return Comparison(ranks, None, dict.fromkeys(others), dict.fromkeys(others), caveat)

    error = math.sqrt(methods * (methods + 1) / (6 * tasks))
    unadjusted = [
        math.erfc(abs(ranks[method] - ranks[control]) / error / math.sqrt(2)) for method in others
    ]
    return Comparison(
        ranks,
        _friedman(by_task),
        dict(zip(others, unadjusted, strict=True)),
        dict(zip(others, holm(unadjusted), strict=True)),
    )


def ranks_of(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """1 for the highest score. Tied scores share the mean of their ranks."""
    order = np.argsort(-scores)
    group = np.concatenate(([0], np.cumsum(-np.diff(scores[order]) > TIE)))
    return stats.rankdata(group)[np.argsort(order)]


def holm(unadjusted: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the order given."""
    order = np.argsort(unadjusted)
    scaled = np.take(unadjusted, order) * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    return adjusted.tolist()


def _why_untestable(by_task: NDArray[np.float64]) -> str | None:
    tasks, methods = by_task.shape
    if methods < 2:
        return "there is only one method, so nothing to compare"
    if not np.ptp(by_task, axis=1).any():
        return "the methods are tied on every task"
    if tasks < FEWEST_TASKS:
        return f"too few tasks: the tests need at least {FEWEST_TASKS}, and there are {tasks}"
    return None


def _friedman(by_task: NDArray[np.float64]) -> float:
    """scipy's test needs three methods. For two it is the sign test on the tasks that each won."""
    if by_task.shape[1] == 2:
        return float(stats.chisquare((by_task == 1).sum(axis=0)).pvalue)
    return float(stats.friedmanchisquare(*by_task.T).pvalue)
