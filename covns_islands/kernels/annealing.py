"""A shake by noisy moves, which reshapes communities too large for any other."""

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.jit import kernel
from covns_islands.kernels.labels import random_order
from covns_islands.kernels.moves import enter, lead_lost, link_up, take_gain, tally
from covns_islands.kernels.network import (
    NODE_WORK,
    Labels,
    Network,
    arcs_of,
    degree,
    node_count,
    upto,
)
from covns_islands.kernels.random import Stream, bits

# The best of gains plus Gumbel noise is a draw in proportion to exp(gain), with no exp to take.
_GUMBEL = -np.log(-np.log((np.arange(256) + 0.5) / 256))
# A node whose community leads by this many temperatures would almost never move.
_FROZEN = 5.0


@kernel
def heat_scales(network: Network) -> NDArray[np.float64]:
    """Each node's temperature at a heat of 1: the root of the sum of its squared links.

    That is how far chance alone spreads its links over communities. So one heat melts hubs and
    leaves alike, at any level of contraction and for any distribution of weights.
    """
    scales = np.empty(node_count(network))
    for node in upto(len(scales)):
        squares = 0.0
        for arc in arcs_of(network, node):
            squares += float(network.weights[arc]) ** 2
        scales[node] = np.sqrt(squares)
    return scales


@kernel
def anneal(
    network: Network,
    labels: Labels,
    stream: Stream,
    scales: NDArray[np.float64],
    hot: float,
    cold: float,
    sweeps: int,
) -> int:
    """Sweep `labels` in place while the heat falls from `hot` to `cold`; return the work.

    Each node joins a neighbouring community with a chance that rises with the gain (a heat bath).
    """
    count = node_count(network)
    tallies, unused, spare = tally(network, labels)
    linked = np.empty(count + 1, np.uint32)
    leads = np.zeros(count, np.float32)
    order = random_order(count, stream)
    work = 4 * count
    for sweep in range(sweeps):
        heat = hot + (cold - hot) * sweep / sweeps
        work += 2 * count
        for node in order:
            temperature = heat * scales[node]
            if leads[node] > _FROZEN * temperature:
                continue
            home = labels[node]
            candidates = link_up(network, labels, tallies, node, linked)
            enter(network, tallies, node, home, -1)
            out_penalty = network.penalty * network.outs[node]
            in_penalty = network.penalty * network.ins[node]
            noise = bits(stream)
            # Staying is a candidate even with no neighbour at home.
            if tallies[home]["link"] == 0:
                linked[np.uint64(candidates)] = home
                candidates += 1
            best, best_draw, best_gain = home, -np.inf, 0.0
            top, second = 0.0, 0.0
            for at in upto(candidates):
                label = linked[at]
                gain = take_gain(tallies[label], out_penalty, in_penalty)
                noise = noise * np.uint64(0xD1342543DE82EF95) + np.uint64(1)
                draw = gain + temperature * _GUMBEL[noise >> np.uint64(56)]
                second = max(second, min(gain, top))
                top = max(top, gain)
                best = label if draw > best_draw else best
                best_gain = gain if draw > best_draw else best_gain
                best_draw = max(draw, best_draw)
            # A node that every community repels goes off alone.
            if top <= 0 and tallies[home]["size"] > 0:
                spare -= 1
                best = unused[spare]
            enter(network, tallies, node, best, 1)
            leads[node] = best_gain - second
            work += NODE_WORK + degree(network, node) + 2 * candidates
            if best == home:
                continue
            labels[node] = best
            unused[spare] = home
            spare += tallies[home]["size"] == 0
            work += NODE_WORK + degree(network, node)
            for arc in arcs_of(network, node):
                other = network.neighbours[arc]
                leads[other] -= lead_lost(network.weights[arc], labels[other], home, best)
    return work
