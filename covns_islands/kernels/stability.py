"""How firmly each node belongs to its community."""

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.contraction import members_by_label
from covns_islands.kernels.jit import kernel
from covns_islands.kernels.moves import enter, link_up, take_gain, tally
from covns_islands.kernels.network import Labels, Network, arcs_of, node_count, upto

# A rival is as good as a node's own community if moving there loses under this part of its links.
NEAR_TIE = 0.05


@kernel
def stability(network: Network, labels: Labels, samples: NDArray[np.uint32]) -> NDArray[np.float32]:
    """For each node, the lesser of two shares.

    One is of `samples` (a partition a row) that keep it with the largest part of its community.
    The other is 1 over the number of communities that suit it about as well as its own.
    """
    count = node_count(network)
    members, starts = members_by_label(labels, count)
    kept = np.zeros(count, np.float32)
    sizes = np.zeros(count, np.int64)
    for row in range(len(samples)):
        sample = samples[row]
        for label in range(count):
            community = members[starts[label] : starts[label + 1]]
            largest, most = 0, 0
            for node in community:
                sizes[sample[node]] += 1
                if sizes[sample[node]] > most:
                    largest, most = sample[node], sizes[sample[node]]
            for node in community:
                kept[node] += sample[node] == largest
                sizes[sample[node]] = 0
    tallies, _, _ = tally(network, labels)
    linked = np.empty(count + 1, np.uint32)
    for node in upto(count):
        links = 0
        for arc in arcs_of(network, node):
            links += network.weights[arc]
        home = labels[node]
        candidates = link_up(network, labels, tallies, node, linked)
        enter(network, tallies, node, home, -1)
        out_penalty = network.penalty * network.outs[node]
        in_penalty = network.penalty * network.ins[node]
        bar = take_gain(tallies[home], out_penalty, in_penalty) - NEAR_TIE * links
        homes = 1
        for label in linked[:candidates]:
            gain = take_gain(tallies[label], out_penalty, in_penalty)
            homes += label != home and gain > bar
        enter(network, tallies, node, home, 1)
        kept[node] = min(kept[node] / len(samples), 1 / homes)
    return kept
