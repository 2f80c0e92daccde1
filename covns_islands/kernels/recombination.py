"""Recombining two partitions by searching only what they disagree on (after Biedermann et al.)."""

from covns_islands.kernels.contraction import contract, labels_of_groups
from covns_islands.kernels.descent import descend
from covns_islands.kernels.jit import inner
from covns_islands.kernels.labels import looked_up, overlay
from covns_islands.kernels.network import Labels, Network, scan_work
from covns_islands.kernels.random import Stream


@inner
def recombine(
    network: Network, better: Labels, other: Labels, stream: Stream
) -> tuple[Labels, float, int]:
    """A child no worse than `better`, how much better it is, and the work."""
    groups, count = overlay(network, better, other)
    small = contract(network, groups, count)
    child, gain, work = descend(small, labels_of_groups(better, groups, count), stream, True)
    return looked_up(child, groups), gain, work + 2 * scan_work(network)
