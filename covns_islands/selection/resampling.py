"""Tempering the planted model's confidence, where the data vary more than the model allows.

The model takes arcs for independent draws. In real graphs they come in bunches, so the model is too
sure. Searches that each lack some of the arcs then show which nodes it should doubt.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.graphs.graph import Graph
from covns_islands.graphs.rows import over_arcs
from covns_islands.inference.posterior import by_graph
from covns_islands.model.choice import Candidate
from covns_islands.model.family import by_copy
from covns_islands.model.problem import Problem
from covns_islands.model.transforms import Transform
from covns_islands.selection.cross_validation import CrossValidation
from covns_islands.selection.score import Communities, Values, intersected, ratio


def tempered(
    confidence: list[NDArray[np.float32]],
    labels: Sequence[Values],
    validation: CrossValidation,
    used: Candidate,
) -> list[NDArray[np.float32]]:
    """Given for each graph its nodes' `labels`, which were found with the settings `used`.

    At a `dispersion` of d, the model has 1 / d of the evidence that it believes.
    The rest of the weight goes to the resampled searches, for nodes of which they are less sure.
    """
    graphs = validation.graphs
    answer = Communities.of(by_copy(graphs, labels), validation.graph_of_copy)
    if (excess := dispersion(validation, answer)) <= 1:
        return confidence
    others = [other.labels for other in validation.communities(used)]
    kept = np.mean(current_pool().map(partial(_overlap, answer.labels), others), axis=0)
    if (fixed := Problem.of(validation.family.tasks).fixed) is not None:
        kept[fixed >= 0] = 1
    return [
        (chances - (1 - 1 / excess) * (chances - resampled).clip(0)).astype(np.float32)
        for chances, resampled in zip(confidence, by_graph(graphs, kept), strict=True)
    ]


def dispersion(validation: CrossValidation, communities: Communities) -> float:
    """The variance of a node's weight inside its community, over that of independent arcs."""
    graphs = validation.graphs
    labels = np.split(communities.labels, np.cumsum([graph.node_count for graph in graphs])[:-1])
    by_graph = current_pool().map(partial(_variances, measure=validation.measure), graphs, labels)
    observed, expected = np.sum(by_graph, axis=0)
    return float(observed / expected) if expected else 0.0


def _variances(graph: Graph, labels: Values, measure: Transform) -> tuple[float, float]:
    # Squares of these weights are summed, so they are brought near 1.
    unit = float(measure.weights(graph.layout.rows.weights.max(initial=0))) or 1.0

    def sums(sources: Values, targets: Values, weights: Values) -> Values:
        """Of each node's weights, of those inside its community, and of their squares."""
        weights = np.where(sources == targets, 0, measure.weights(weights) / unit)
        inside = np.where(labels.take(sources) == labels.take(targets), weights, 0)
        ends = (sources, targets) if graph.directed else (sources,)
        columns = weights, inside, weights**2
        return np.array(
            [sum(np.bincount(e, column, len(labels)) for e in ends) for column in columns]
        )

    strengths, inside, squares = sum(over_arcs(graph.layout.rows, sums), np.zeros((3, len(labels))))
    share = ratio(np.bincount(labels, inside), np.bincount(labels, strengths))[labels]
    variances = np.square(inside - share * strengths).sum(), (squares * share * (1 - share)).sum()
    # In units of the graph's mean weight, so that no graph counts more for having heavier arcs.
    mean = strengths.sum() / (2 if graph.directed else 1) / max(graph.arcs, 1) or 1.0
    return float(variances[0] / mean**2), float(variances[1] / mean**2)


def _overlap(first: Values, second: Values) -> Values:
    """For each node, Dice's overlap of its two communities."""
    both = intersected(first, second)
    in_first, in_second, in_both = (np.bincount(labels)[labels] for labels in (first, second, both))
    return 2 * in_both / (in_first + in_second)
