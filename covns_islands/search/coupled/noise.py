"""Finding weak communities, which a descent from single nodes cannot tell from noise.

On a random graph, a descent reaches a value in proportion to the sum of the nodes' temperatures
(compare Reichardt and Bornholdt). So that sum gives a *noise level*, for any degrees and weights.
"""

import numpy as np

from covns_islands.kernels.labels import renumber
from covns_islands.kernels.network import Labels, Network
from covns_islands.model.passes import node_temperatures, partition_value
from covns_islands.search.multilevel import Multilevel


def noise_level(network: Network) -> float:
    """A little more than the value that a descent would reach if the links were random."""
    return float(node_temperatures(network).sum()) / 2


def beats_noise(network: Network, labels: Labels, factor: float = 1.0) -> bool:
    """Whether the value, or its gain over all nodes alone, reaches `factor` times the noise level.

    The gain tells at a high resolution, where even single nodes cost much of the weight.
    """
    value, least = partition_value(network, labels), factor * noise_level(network)
    alone = np.arange(len(labels), dtype=np.uint32)
    return value >= least or value - partition_value(network, alone) >= least


def annealed_if_noisy(search: Multilevel, network: Network, labels: Labels) -> Labels:
    """Anneal a partition near or below the noise level, for as long as it gains quickly.

    At a constant, mild temperature, any real communities grow and take over the accidental ones.
    If the first annealing gains little, `labels` is returned as it is.
    """
    parameters = search.parameters
    if beats_noise(network, labels, parameters.noise_factor):
        return labels
    least_gain = parameters.noise_gain * noise_level(network)
    # With fewer labels to choose among, nodes agree sooner.
    annealed = search.from_groups(network, labels)
    network = network._replace(null=network.null.scaled(parameters.noise_resolution, 1.0))
    value, temperatures = partition_value(network, annealed), node_temperatures(network)
    schedule = np.full(parameters.start_sweeps, parameters.noise_temperature)
    for number in range(parameters.start_annealings):
        annealed = search.anneal(network, annealed, temperatures, schedule)
        before, value = value, partition_value(network, annealed)
        if value - before < least_gain:
            if number == 0:
                return labels
            break
    renumber(annealed)
    return annealed
