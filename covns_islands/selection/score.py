"""The held-out bits: how much a partition tells about the arcs that its search did not see.

Let f_c be the share of the held-out weight inside the community c, and e_c the share that the
configuration model expects there. With f and e their sums over the communities that have f_c > e_c,

    bits = sum of f_c log2(f_c / e_c) + (1 - f) log2((1 - f) / (1 - e)).

That is the log-likelihood ratio, for each arc, of a planted partition against no communities. It
has no resolution and no unit, so it can compare any two settings. Each of those communities is
charged what fitting its rate gains by chance. Negative arcs are scored by themselves, over the
communities that have f_c < e_c. The two signs are averaged by their weight.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph
from covns_islands.model.objectives import has_negative_weights
from covns_islands.model.passes import intersection
from covns_islands.model.transforms import Transform, as_sparse
from covns_islands.selection.holdout import PairFolds, expected_weights

Values = NDArray[Any]
_LEAST_SHARE = 1e-9
# More pairs than this tell no more about one graph, so a larger fold is sampled.
_MOST_ARCS = 100_000


class Communities(NamedTuple):
    """A partition of the copies in which no community spans two graphs.

    `labels` has each copy's community, and `graphs` each community's graph.
    """

    labels: Values
    graphs: Values

    @classmethod
    def of(cls, labels: Values, graph_of_copy: Values) -> "Communities":
        labels = intersected(graph_of_copy, labels)
        graphs = np.zeros(labels.max(initial=-1) + 1, int)
        graphs[labels] = graph_of_copy
        return cls(labels, graphs)


class Tally(NamedTuple):
    """Sums over held-out pairs, with a row for each sign and a column for each graph.

    `total`, `inside` and `expected` are the weight in all, inside communities, and expected there.
    `squares` sums the squared weights. `variance` is that of `inside - expected` in a dense graph,
    and 0 in a sparse one.
    """

    total: Values
    inside: Values
    expected: Values
    squares: Values
    variance: Values

    @classmethod
    def sum(cls, tallies: list["Tally"]) -> "Tally":
        return cls(*np.sum(tallies, axis=0))

    def margins(self) -> Values:
        """For each graph, the standard errors by which its communities beat chance."""
        signs = np.array([[1], [-1]])[: len(self.total)]
        excess = (signs * (self.inside - self.expected)).sum(axis=0)
        dense = ratio(excess, np.sqrt(len(signs) * self.variance.sum(axis=0)))
        # The root of the likelihood ratio is nearly normal even for a few arcs, where the excess
        # over its standard error is not. The two signs are pooled by Stouffer's method.
        arcs = ratio(self.total**2, self.squares)
        f, e = (ratio(part, self.total) for part in (self.inside, self.expected))
        divergence = np.maximum(_surprise(f, e) + _surprise(1 - f, 1 - e), 0)
        roots = signs * np.sign(f - e) * np.sqrt(2 * arcs * divergence)
        sparse = ratio((roots * np.sqrt(arcs)).sum(axis=0), np.sqrt(arcs.sum(axis=0)))
        return np.where(self.variance.any(axis=0), dense, sparse)


class _Pairs(NamedTuple):
    """The held-out pairs, with the weights of one sign as positive numbers.

    Attributes
    ----------
    low, high, observed
        Each pair's two copies, and its weight in both directions together.
    fitted
        For a pair of a dense graph, its share of the weight expected on the held-out pairs.
    outs, ins
        For a copy in a sparse graph, the shares of the held-out weight that leave and enter it.
    """

    low: Values
    high: Values
    observed: Values
    fitted: Values
    outs: Values
    ins: Values


class HeldOut:
    """One fold of a family's pairs, weighed by `measure`. Its arrays run through all the graphs."""

    def __init__(
        self, graphs: list[Graph], folds: list[PairFolds], fold: int, measure: Transform
    ) -> None:
        sizes = [graph.node_count for graph in graphs]
        self._count, starts = len(graphs), np.cumsum([0, *sizes])
        self._graph_of_copy = np.arange(len(sizes)).repeat(sizes)
        is_signed = any(map(has_negative_weights, graphs))
        self.by_sign = []
        for sign in (1, -1) if is_signed else (1,):
            parts = [
                _held_pairs(graph, graph_folds == fold, measure, sign, start)
                for graph, graph_folds, start in zip(graphs, folds, starts, strict=False)
            ]
            self.by_sign.append(_Pairs(*map(np.concatenate, zip(*parts, strict=True))))

    def bits(self, communities: Communities) -> Values:
        """For each graph."""
        bits, weight = np.zeros(self._count), np.zeros(self._count)
        for sign, pairs in zip((1, -1), self.by_sign, strict=False):
            total, inside, expected = self._by_community(pairs, communities)
            counts = sign * (inside - expected) > _LEAST_SHARE
            graphs, inside, expected = communities.graphs[counts], inside[counts], expected[counts]
            rest = (1 - self._sums(graphs, shares) for shares in (inside, expected))
            nats = self._sums(graphs, _surprise(inside, expected)) + _surprise(*rest)
            squares = self._sums(self._graph_of_copy[pairs.low], self._residuals(pairs, total) ** 2)
            by_chance = np.bincount(graphs, minlength=self._count) / 2 * ratio(squares, total**2)
            bits += total * (nats - by_chance).clip(0) / np.log(2)
            weight += total
        return ratio(bits, weight)

    def tally(self, communities: Communities) -> Tally:
        rows = []
        for pairs in self.by_sign:
            total, *shares = self._by_community(pairs, communities)
            inside, expected = (total * self._sums(communities.graphs, part) for part in shares)
            graphs = self._graph_of_copy[pairs.low]
            squares = self._sums(graphs, pairs.observed**2)
            is_inside = communities.labels[pairs.low] == communities.labels[pairs.high]
            contrast = is_inside - ratio(expected, total)[graphs]
            residuals = self._residuals(pairs, total)
            # The residuals' variance is pooled, or taken pair by pair if that gives more. Those
            # that are only rounding, as between equal weights, are no evidence.
            pooled = ratio(self._sums(graphs, residuals**2), np.bincount(graphs, None, self._count))
            variance = _LEAST_SHARE * squares + np.maximum(
                self._sums(graphs, (residuals * contrast) ** 2),
                pooled * self._sums(graphs, contrast**2),
            )
            is_dense = self._sums(graphs, pairs.fitted) > 0
            rows.append((total, inside, expected, squares, np.where(is_dense, variance, 0)))
        return Tally(*np.stack(rows, axis=1))

    def _by_community(self, pairs: _Pairs, communities: Communities) -> tuple[Values, ...]:
        """Each graph's weight, and the shares of it that each community has and is expected to.

        In a sparse graph, that is the chance that a random source and a random target of the
        held-out arcs are both in the community, given that they are different nodes.
        """
        labels, graphs = communities
        total = self._sums(self._graph_of_copy[pairs.low], pairs.observed)
        first = labels[pairs.low]
        is_inside = first == labels[pairs.high]
        inside, fitted = (
            np.bincount(first[is_inside], weights[is_inside], len(graphs))
            for weights in (pairs.observed, pairs.fitted)
        )
        outs, ins, same_node = (
            np.bincount(labels, shares, len(graphs))
            for shares in (pairs.outs, pairs.ins, pairs.outs * pairs.ins)
        )
        distinct = 1 - self._sums(graphs, same_node)
        expected = fitted + ratio((outs * ins - same_node).clip(0), distinct[graphs])
        return total, ratio(inside, total[graphs]), expected

    def _residuals(self, pairs: _Pairs, total: Values) -> Values:
        return pairs.observed - total[self._graph_of_copy[pairs.low]] * pairs.fitted

    def _sums(self, graphs: Values, values: Values) -> Values:
        return np.bincount(graphs, values, self._count).astype(float)


def _held_pairs(
    graph: Graph, is_held: NDArray[np.bool_], measure: Transform, sign: int, start: int
) -> _Pairs:
    """All pairs of the fold if the graph is dense, and otherwise those that have an arc."""
    (offsets, targets, weights), count = graph.layout.rows, graph.node_count
    # Squares of these weights are summed, so they are brought near 1.
    unit = float(measure.weights(np.abs(weights).max(initial=0))) or 1.0
    if is_held.ndim == 2:
        matrix = measure.weights((sign * as_sparse(graph).toarray()).clip(0)) / unit
        low, high = np.triu(is_held).nonzero()
        expected = expected_weights(matrix, is_held)
        observed, fitted = (both[low, high] + both[high, low] for both in (matrix, expected))
        fitted /= fitted.sum() or 1.0
        return _Pairs(start + low, start + high, observed, fitted, *np.zeros((2, count)))
    arcs = np.flatnonzero(is_held & (sign * weights > 0))
    if len(arcs) > _MOST_ARCS:
        arcs = np.sort(np.random.default_rng(0).choice(arcs, _MOST_ARCS, replace=False))
    sources, targets = offsets.searchsorted(arcs, "right") - 1, targets[arcs]
    weights = measure.weights(sign * weights[arcs]) / unit
    keys = np.minimum(sources, targets) << 32 | np.maximum(sources, targets)
    keys, pair_of_arc = np.unique(keys, return_inverse=True)
    observed = np.bincount(pair_of_arc, weights, len(keys)).astype(float)
    shares = weights / (weights.sum() or 1.0)
    outs, ins = (np.bincount(ends, shares, count) for ends in (sources, targets))
    low, high = start + (keys >> 32), start + (keys & 0xFFFFFFFF)
    return _Pairs(low, high, observed, np.zeros(len(keys)), outs, ins)


def agreement(first: Values, second: Values, weights: Values, graphs: Values, count: int) -> Values:
    """For each of `count` graphs, the adjusted Rand index of two labellings of its weighted nodes.

    `graphs` has each node's graph, and no label is in two. One community agrees with nothing.
    """

    def pairs_together(labels: Values) -> Values:
        others = np.bincount(labels, weights)[labels] - weights
        return np.bincount(graphs, weights * others, count).astype(float)

    in_both = pairs_together(intersected(first, second))
    in_first, in_second = pairs_together(first), pairs_together(second)
    chance = in_first * ratio(in_second, pairs_together(graphs))
    return ratio(in_both - chance, (in_first + in_second) / 2 - chance).clip(0, 1)


def intersected(first: Values, second: Values) -> Values:
    """Labels that two nodes share only if they share both their labels."""
    return intersection(first.astype(np.uint32), second.astype(np.uint32)).astype(int)


def ratio(above: Values, below: Values) -> Values:
    """0 where the denominator is 0."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)


def _surprise(observed: Values, expected: Values) -> Values:
    """A term of the Kullback-Leibler divergence, in nats."""
    return observed * np.log(observed.clip(_LEAST_SHARE**2) / expected.clip(_LEAST_SHARE))
