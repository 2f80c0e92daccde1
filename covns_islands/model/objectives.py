"""What is maximised, each objective defined once, for the search and for every score.

An objective is H = (weight inside communities) - resolution * (what its null model expects there).
"""

from collections.abc import Callable
from itertools import pairwise
from math import frexp, ldexp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import named
from covns_islands.base.threads import current_pool
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.graphs.rows import strengths

_ARCS_AT_ONCE = 2**16


class Strengths(NamedTuple):
    """Each node's weight out and in, of the positive arcs and (as magnitudes) of the negative."""

    outs: NDArray[np.float64]
    ins: NDArray[np.float64]
    negative_outs: NDArray[np.float64]
    negative_ins: NDArray[np.float64]


class Term(NamedTuple):
    """Expects `penalty` times the sum of a community's `outs` times the sum of its `ins`."""

    outs: NDArray[np.float64]
    ins: NDArray[np.float64]
    penalty: float


class Null(NamedTuple):
    """What a null model expects inside communities: the sum of its terms, less `self_pairs`.

    A term also counts each node's pair with itself, which the constant Potts model must not.
    """

    terms: list[Term]
    self_pairs: float = 0.0


class Value(NamedTuple):
    """A partition's H is `(total or 1) * (inside - resolution * expected)`."""

    inside: float
    expected: float
    total: float

    def quality(self, resolution: float) -> float:
        return self.inside - resolution * self.expected if self.total else 0.0


class Objective(NamedTuple):
    """`null(strengths, unit)` gives the null model. `unit` is a weight of 1 in the strengths' unit.

    `is_modularity` says that the quality is a modularity Q, plain or signed.
    """

    name: str
    takes_negative: bool
    null: Callable[[Strengths, float], Null]
    default_resolution: Callable[[Graph], float]
    is_modularity: bool

    def check(self, graph: Graph, whose: str) -> None:
        if not self.takes_negative and has_negative_weights(graph):
            raise InputError(
                f"{whose} has negative weights, for which modularity is not defined; "
                f"add {named('objective', 'signed', 'cpm')}"
            )

    def value(self, graph: Graph, labels: NDArray[np.integer]) -> Value:
        """Given a small non-negative label for each node. `total` sums the absolute weights."""
        by_row, sums = labels.take(graph.layout.order), self._strengths(graph)
        total = float(sums.outs.sum() + sums.negative_outs.sum())
        whole = total or 1.0
        # A power of two rounds nothing, and keeps the products of huge weights finite.
        unit = ldexp(1.0, -max(frexp(whole)[1], -1000))
        null = self.null(Strengths(*(unit * column for column in sums)), unit)
        expected = sum(
            penalty * float((np.bincount(by_row, outs) * np.bincount(by_row, ins)).sum())
            for outs, ins, penalty in null.terms
        )
        expected = float(expected - null.self_pairs) / (unit * whole)
        return Value(_weight_inside(graph, by_row) / whole, expected, total)

    def quality(self, graph: Graph, labels: NDArray[np.integer], resolution: float) -> float:
        return self.value(graph, labels).quality(resolution)

    def scores(
        self,
        graph: Graph,
        labels: NDArray[np.integer],
        resolution: float,
        transformed: Graph | None = None,
        reported: float | None = None,
    ) -> tuple[float, float]:
        """The quality, on the `transformed` graph if there is one, and Q on the graph itself.

        That Q is at the resolution `reported`, if there is one. For cpm it is at 1.
        """
        quality = self.quality(transformed or graph, labels, resolution)
        if not self.is_modularity:
            return quality, SIGNED.quality(graph, labels, 1.0)
        reported = resolution if reported is None else reported
        is_same = transformed in (None, graph) and reported == resolution
        return quality, quality if is_same else self.quality(graph, labels, reported)

    def magnitude(self, graph: Graph) -> float:
        """The sum of the magnitudes of the weights."""
        if not self.takes_negative:
            return graph.total_weight
        return float(np.abs(graph.layout.rows.weights).sum())

    def _strengths(self, graph: Graph) -> Strengths:
        rows, _, outs, ins = graph.layout
        if not (self.takes_negative and has_negative_weights(graph)):
            return Strengths(outs, ins, outs[:0], ins[:0])
        return Strengths(
            *strengths(rows._replace(weights=np.maximum(rows.weights, 0))),
            *strengths(rows._replace(weights=np.maximum(-rows.weights, 0))),
        )


def reported_resolution(setting: object, used: float) -> float:
    """That of a task's Q: 1 unless the stored `setting` gave one, so that Qs can be compared."""
    return used if isinstance(setting, list | dict) else 1.0


def has_negative_weights(graph: Graph) -> bool:
    return bool(graph.layout.rows.weights.min(initial=0) < 0)


def _configuration(sums: Strengths, unit: float) -> Null:
    """The directed configuration model (Leicht and Newman), less that of the negative arcs."""
    signs = (sums.outs, sums.ins, 1.0), (sums.negative_outs, sums.negative_ins, -1.0)
    return Null([Term(outs, ins, sign / m) for outs, ins, sign in signs if (m := outs.sum()) > 0])


def _constant(sums: Strengths, unit: float) -> Null:
    """The constant Potts model: a weight of 1 for each ordered pair of distinct nodes."""
    ones = np.ones(len(sums.outs))
    return Null([Term(ones, ones, unit)], self_pairs=unit * len(ones))


def _density(graph: Graph) -> float:
    """The mean weight between distinct nodes, or 0 if that is negative."""
    count = graph.node_count
    between = graph.total_weight - _weight_inside(graph, np.arange(count, dtype=np.int32))
    return max(between / max(count * (count - 1), 1), 0.0)


def _weight_inside(graph: Graph, by_row: NDArray[np.integer]) -> float:
    """The weight inside communities, summed in blocks so that it needs little memory."""
    offsets, targets, weights = graph.layout.rows
    cuts = offsets.searchsorted(np.arange(_ARCS_AT_ONCE, len(targets), _ARCS_AT_ONCE)).tolist()

    def inside(rows: tuple[int, int]) -> float:
        first, last = rows
        arcs = slice(offsets[first], offsets[last])
        tails = by_row[first:last].repeat(offsets[first + 1 : last + 1] - offsets[first:last])
        heads = by_row.take(targets[arcs], mode="wrap")  # That mode skips the bounds check.
        return float(np.einsum("i,i", weights[arcs], tails == heads))

    return sum(current_pool().map(inside, pairwise([0, *cuts, len(by_row)])))


MODULARITY = Objective("modularity", False, _configuration, lambda graph: 1.0, True)
SIGNED = MODULARITY._replace(name="signed", takes_negative=True)
CPM = Objective("cpm", True, _constant, _density, False)
OBJECTIVES = {objective.name: objective for objective in (MODULARITY, CPM, SIGNED)}
