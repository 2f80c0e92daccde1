"""Dealing a family's node pairs into folds, and making its graphs without one fold.

A pair is in the same fold in both directions and in all graphs. Otherwise an arc that is held out
would be given away by its opposite, or by its repeat in another graph. Loops are never held out:
they are inside every community, and so say nothing about a partition.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.graphs.graph import Graph
from covns_islands.graphs.rows import Rows, over_arcs
from covns_islands.model.family import Family
from covns_islands.model.transforms import as_sparse, selected, with_rows

FOLDS = 10
# A graph is dense if more than this share of its ordered pairs have an arc.
_DENSE = 0.25
_FITTING_ROUNDS = 3

Matrix = NDArray[np.float64]
# The fold of each stored arc of a sparse graph. For a dense graph it is a matrix with the fold of
# every pair, since there it also matters which pairs without an arc are held out.
PairFolds = NDArray[np.uint8]


def is_dense(graph: Graph) -> bool:
    return graph.arcs > _DENSE * graph.node_count * (graph.node_count - 1) > 0


def pair_folds(family: Family, seed: np.random.SeedSequence) -> list[PairFolds]:
    """For each graph, by a hash of the two nodes. A loop has the number `FOLDS`, which is none."""
    keys = seed.generate_state(3, np.uint64) | np.uint64(1)

    def of_graph(graph: Graph, numbers: NDArray[np.uint32]) -> PairFolds:
        hashes = _mixed(_mixed(numbers.astype(np.uint64) + keys[0], keys[1]), keys[2])

        def of_pairs(
            sources: NDArray[np.integer], targets: NDArray[np.integer], *_: object
        ) -> PairFolds:
            pair_hashes = _mixed(hashes.take(sources) + hashes.take(targets), keys[1])
            high_bits = pair_hashes >> np.uint64(32)
            folds = (high_bits * np.uint64(FOLDS) >> np.uint64(32)).astype(np.uint8)
            folds[sources == targets] = FOLDS
            return folds

        if is_dense(graph):
            return of_pairs(*np.indices((graph.node_count,) * 2, sparse=True))
        return np.concatenate(over_arcs(graph.layout.rows, of_pairs))

    return current_pool().map(of_graph, family.graphs, family.node_numbers)


def training_family(family: Family, folds: list[PairFolds], fold: int) -> Family:
    """The family without this fold, and without its warm starts, which have seen it."""
    graphs = current_pool().map(partial(_without, fold=fold), family.graphs, folds)
    pairs = zip(family.tasks, graphs, strict=True)
    return family.with_tasks([replace(task, graph=graph, initial=None) for task, graph in pairs])


def expected_weights(matrix: Matrix, is_hidden: NDArray[np.bool_]) -> Matrix:
    """The configuration model, `outs[u] * ins[v]`, fitted to the known pairs of distinct nodes."""
    known = (~is_hidden & ~np.eye(len(matrix), dtype=bool)).astype(float)
    scale = matrix.max() or 1.0
    seen, ins, tiny = matrix / scale * known, np.ones(len(matrix)), np.finfo(float).tiny
    for _ in range(_FITTING_ROUNDS):
        outs = seen.sum(axis=1) / np.maximum((known * ins).sum(axis=1), tiny)
        ins = seen.sum(axis=0) / np.maximum((known * outs[:, None]).sum(axis=0), tiny)
    expected = np.outer(outs, ins).clip(max=1.0) * scale
    return (expected + expected.T) / 2 if np.array_equal(matrix, matrix.T) else expected


def _without(graph: Graph, folds: PairFolds, fold: int) -> Graph:
    """A graph of about the same weight, so that a resolution or a coupling means the same in it.

    In a sparse graph the other arcs make up for those left out. In a dense graph gaps would be
    strong false evidence, so a hidden pair gets the weight that its two nodes lead one to expect.
    """
    if folds.ndim == 1:
        rows = selected(graph.layout.rows, folds != fold)
        is_no_loop = folds[folds != fold] < FOLDS
        np.multiply(rows.weights, FOLDS / (FOLDS - 1), rows.weights, where=is_no_loop)
        return with_rows(graph, rows)
    matrix, is_hidden = as_sparse(graph).toarray(), folds == fold
    expected = expected_weights(matrix.clip(0), is_hidden)
    if matrix.min() < 0:
        expected -= expected_weights((-matrix).clip(0), is_hidden)
    matrix = np.where(is_hidden, expected, matrix)
    offsets = np.append(0, np.count_nonzero(matrix, axis=1).cumsum())
    return with_rows(graph, Rows(offsets, matrix.nonzero()[1].astype("i4"), matrix[matrix != 0]))


def _mixed(hashes: NDArray[np.uint64], multiplier: np.uint64) -> NDArray[np.uint64]:
    return (hashes ^ (hashes >> np.uint64(31))) * multiplier
