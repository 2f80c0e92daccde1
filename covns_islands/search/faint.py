"""Finding large, faint communities, which a descent from single nodes cannot tell from noise.

On a random graph, a descent reaches a value in proportion to the sum of the nodes' temperatures
(compare Reichardt and Bornholdt). So that sum gives a *noise level*, for any degrees and weights.
"""

import numpy as np

from covns_islands.kernels.labels import renumber
from covns_islands.kernels.moves import node_temperatures
from covns_islands.kernels.network import Labels, Network
from covns_islands.model.passes import partition_value
from covns_islands.model.problem import Problem
from covns_islands.search.multilevel import Multilevel
from covns_islands.search.parameters import SearchParameters


def may_hide_communities(problem: Problem, parameters: SearchParameters) -> bool:
    """Whether the graphs are large enough for a descent to miss their communities altogether."""
    most_nodes = max(len(layer.order) for layer in problem.layers)
    return most_nodes >= parameters.faint_nodes or problem.arcs >= parameters.large_arcs


def noise_level(network: Network) -> float:
    """A little more than the value that a descent would reach if the links were random."""
    return float(node_temperatures(network).sum()) / 2


def beats_noise(network: Network, labels: Labels, level: float = 1.0) -> bool:
    """Whether the value, or its gain over all nodes alone, reaches `level` times the noise level.

    The gain tells at a high resolution, where even single nodes cost much of the weight.
    """
    value, least = partition_value(network, labels), level * noise_level(network)
    alone = np.arange(len(labels), dtype=np.uint32)
    return value >= least or value - partition_value(network, alone) >= least


def annealed_if_faint(search: Multilevel, network: Network, labels: Labels, level: float) -> Labels:
    """Anneal a partition below `level` times the noise level, for as long as it gains quickly.

    At a steady, mild temperature, any real communities grow and take over the accidental ones.
    If the first annealing gains little, `labels` is returned as it is.
    """
    if beats_noise(network, labels, level):
        return labels
    parameters, noise = search.parameters, noise_level(network)
    # With fewer labels to choose among, nodes agree sooner.
    found = search.from_singletons(search.contract(network, labels)).take(labels)
    network = network._replace(null=network.null.scaled(parameters.faint_resolution, 1.0))
    value, temperatures = partition_value(network, found), node_temperatures(network)
    schedule = np.full(parameters.start_sweeps, parameters.faint_temperature)
    for number in range(parameters.start_annealings):
        found = search.anneal(network, found, temperatures, schedule)
        before, value = value, partition_value(network, found)
        if value - before < parameters.faint_gain * noise:
            found = found if number else labels.copy()
            break
    renumber(found)
    return found
