"""Validation: whether the communities predict arcs that their search did not see."""

import math

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.graphs.graph import Graph
from covns_islands.model.choice import NEEDED_MARGIN, Candidate, Verdict
from covns_islands.model.transforms import Transform, as_sparse
from covns_islands.selection.cross_validation import CrossValidation
from covns_islands.selection.holdout import FOLDS, is_dense
from covns_islands.selection.score import Communities, HeldOut, Tally, Values, ratio

# A graph is made of triangles if this share of its arcs lie in one.
_IN_TRIANGLES = 0.8
# By measurement, searches of such noise agree by less than its clustering coefficient to this
# power, and less than these values in a sparse and in a dense graph. See scripts/bench/noise.py.
_NOISE_EXPONENT, _MOST_SPARSE, _MOST_DENSE = 0.3, 0.9, 0.8
_SAMPLED_NODES = 500


def verdicts(validation: CrossValidation, candidate: Candidate) -> list[Verdict]:
    """One for each graph."""
    by_fold = validation.communities(candidate)
    columns = zip(
        validation.graphs,
        _modularities(validation, by_fold).tolist(),
        _margins(validation, by_fold).tolist(),
        validation.agreement(by_fold, validation.shares),
        strict=True,
    )
    result = []
    for graph, modularity, margin, agreement in columns:
        held_up: bool | None = margin >= NEEDED_MARGIN
        if not graph.arcs or (held_up and _triangles_could_explain(graph, agreement)):
            held_up = None
        result.append(Verdict(modularity, held_up, margin))
    return result


def is_chance(validation: CrossValidation, candidate: Candidate) -> NDArray[np.bool_]:
    """For each graph, whether held-out arcs refute its communities. Coupled graphs count as one.

    A failed test is not enough, since a small graph has too few arcs to pass. The communities must
    also do clearly worse on a fold that their search did not see than on one that it did.
    """
    by_fold = validation.communities(candidate)
    unseen, seen = (_margins(validation, folds) for folds in (by_fold, by_fold[1:] + by_fold[:1]))
    if np.any(candidate.coupling):
        # A pair that has an arc in several graphs is not that many tests.
        by_graph, distinct = validation.pairs
        error = math.sqrt(len(unseen) * max(by_graph.sum(), 1) / max(distinct, 1))
        unseen, seen = (np.full(len(margins), margins.sum() / error) for margins in (unseen, seen))
    return (unseen < NEEDED_MARGIN) & (seen - unseen.clip(0) > NEEDED_MARGIN)


def _tally(validation: CrossValidation, by_fold: list[Communities], measure: Transform) -> Tally:
    return Tally.sum(current_pool().map(HeldOut.tally, validation.held_out(measure), by_fold))


def _margins(validation: CrossValidation, by_fold: list[Communities]) -> Values:
    """Each fold helps to find what the others test, which can double the variance."""
    variance = 1 + (len(by_fold) - 1) / (FOLDS - 1)
    return _tally(validation, by_fold, validation.measure).margins() / math.sqrt(variance)


def _modularities(validation: CrossValidation, by_fold: list[Communities]) -> Values:
    """An estimate of each graph's Q at resolution 1, from the held-out weights as given.

    Unlike the score, Q also expects weight on each node's pair with itself.
    """
    total, inside, expected, *_ = _tally(validation, by_fold, Transform())
    self_pairs = np.bincount(validation.graph_of_copy, validation.shares**2, total.shape[1])
    positive, *negative = inside - expected - self_pairs * (total - expected)
    return ratio(positive - sum(negative), total.sum(axis=0))


def _triangles_could_explain(graph: Graph, agreement: float) -> bool:
    """Whether noise with this graph's triangles could pass the test, and agree as well as it does.

    Among correlations, nearest neighbours or members of teams, two neighbours of a node are often
    linked even if there are no communities. Any compact group then predicts held-out arcs. But two
    searches cut such noise in different places, and so agree less than on real communities. Nodes
    count by their weight in that `agreement`, as they do in the triangles.
    """
    if agreement >= (_MOST_DENSE if is_dense(graph) else _MOST_SPARSE):
        return False
    arcs, sampled = as_sparse(graph) != 0, slice(None, None, graph.node_count // _SAMPLED_NODES + 1)
    sample = (arcs[sampled] + arcs[:, sampled].T).astype(np.float32).tocsr()
    neighbours = np.unique(sample.indices)
    sample, among = sample[:, neighbours], arcs[neighbours][:, neighbours]
    triangles, degrees = (sample @ (among + among.T)).multiply(sample), sample.sum(axis=1)
    clustering = triangles.sum() / max(degrees @ (degrees - 1), 1)
    is_triangles = triangles.nnz >= _IN_TRIANGLES * sample.nnz
    return bool(is_triangles and agreement < clustering**_NOISE_EXPONENT)
