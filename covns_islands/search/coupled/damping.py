"""Damping the weights of periods, so that a few heavy arcs do not decide their communities.

An arc that is heavy in one graph, and absent from the next, says little about the period as a
whole. Yet a descent builds its first groups around just those arcs, and never recovers.
"""

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.network import SEEN, Labels, Network
from covns_islands.kernels.null import OneTerm
from covns_islands.model.objectives import CPM

_SAMPLED_LINKS = 50_000


def evenness(network: Network) -> float:
    """The squared mean of the links' magnitudes over their mean square: 1 if all are the same."""
    weights = np.abs(
        network.weights[:: len(network.weights) // _SAMPLED_LINKS + 1], dtype=np.float64
    )
    squares = np.einsum("i,i", weights, weights)
    return float(weights.sum() ** 2 / (len(weights) * squares)) if squares else 1.0


def damped(network: Network, periods: Labels, objective: str) -> Network:
    """Periods with the square roots of their links, and with a null model to match.

    No link may join two periods. Each link keeps its sign, and each period its total magnitude.
    """
    assert isinstance(network.null, OneTerm)
    roots = np.abs(network.weights, dtype=np.float64)
    before = _row_sums(network, roots)
    after = _row_sums(network, np.sqrt(roots, out=roots))
    scales = _ratio(np.bincount(periods, before), np.bincount(periods, after)).take(periods)
    roots *= scales.repeat(np.diff(network.offsets).astype(np.int64))
    weights = np.copysign(roots, network.weights, out=roots).astype(np.int64)
    weights &= ~SEEN
    strengths = network.null.strengths.copy()
    if objective != CPM.name:  # Its strengths count nodes, and not weight.
        change = _ratio(scales * after, before)
        for side in ("outs", "ins"):
            strengths[side] = np.rint(strengths[side] * change)
    return network._replace(weights=weights, null=network.null._replace(strengths=strengths))


def _row_sums(network: Network, values: NDArray) -> NDArray[np.float64]:
    starts = network.offsets[:-1].astype(np.int64)
    sums, has_links = np.zeros(len(starts)), np.diff(network.offsets) > 0
    sums[has_links] = np.add.reduceat(values, starts[has_links])
    return sums


def _ratio(above: NDArray, below: NDArray) -> NDArray[np.float64]:
    return np.divide(above, below, out=np.ones(len(above)), where=below > 0)
