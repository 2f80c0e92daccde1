"""Tempering the planted model's confidence, where the data vary more than the model allows.

The model takes arcs for independent draws. In real graphs they come in bunches, so the model is too
sure. Searches that each lack some of the arcs then show which nodes it should doubt.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph
from covns_islands.graphs.rows import sources_of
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
    others = validation.communities(used)
    kept = np.mean([_overlap(answer.labels, other.labels) for other in others], axis=0)
    if (fixed := Problem.of(validation.family.tasks).fixed) is not None:
        kept[fixed >= 0] = 1
    return [
        (chances - (1 - 1 / excess) * (chances - resampled).clip(0)).astype(np.float32)
        for chances, resampled in zip(confidence, by_graph(graphs, kept), strict=True)
    ]


def dispersion(validation: CrossValidation, communities: Communities) -> float:
    """The variance of a node's weight inside its community, over that of independent arcs."""
    graphs = validation.graphs
    labels = np.split(
        communities.labels, np.cumsum([graph.node_count for graph in graphs[:-1]], dtype=int)
    )
    observed, expected = np.sum(
        [_variances(*pair, validation.measure) for pair in zip(graphs, labels, strict=True)], axis=0
    )
    return float(observed / expected) if expected else 0.0


def _variances(graph: Graph, labels: Values, measure: Transform) -> tuple[float, float]:
    offsets, targets, weights = graph.layout.rows
    sources = sources_of(offsets)
    weights = np.where(sources == targets, 0, measure.weights(weights))
    weights /= weights.mean() if weights.any() else 1.0

    def by_node(values: Values) -> Values:
        outs = np.bincount(sources, values, graph.node_count)
        return outs + np.bincount(targets, values, graph.node_count) if graph.directed else outs

    strengths = by_node(weights)
    inside = by_node(np.where(labels[sources] == labels[targets], weights, 0))
    share = ratio(np.bincount(labels, inside), np.bincount(labels, strengths))[labels]
    observed = np.square(inside - share * strengths).sum()
    return float(observed), float((by_node(weights**2) * share * (1 - share)).sum())


def _overlap(first: Values, second: Values) -> Values:
    """For each node, Dice's overlap of its two communities."""
    both = intersected(first, second)
    in_first, in_second, in_both = (np.bincount(labels)[labels] for labels in (first, second, both))
    return 2 * in_both / (in_first + in_second)
