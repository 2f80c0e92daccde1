"""Searching each graph of a coupled family by itself, a few graphs at a time.

A batch of graphs fits the processor's cache where the whole family would not, and threads can take
a batch each.
"""

from itertools import pairwise

import numpy as np

from covns_islands.base.threads import current_pool
from covns_islands.kernels.descent import HASTY
from covns_islands.kernels.network import Labels, Network, node_count
from covns_islands.kernels.null import OneTerm
from covns_islands.kernels.random import new_streams
from covns_islands.search.multilevel import Multilevel


def searched_separately(search: Multilevel, apart: Network, layers: Labels) -> Labels:
    """A hasty descent from single nodes. `layers` is sorted, and no link joins two of them."""
    parameters = search.parameters
    batches = _batches(apart, layers, parameters.batch_links)
    if len(batches) < 2 or not isinstance(apart.null, OneTerm):
        return search.from_singletons(apart, HASTY)
    labels, streams = np.empty_like(layers), new_streams(search.stream, len(batches))

    def descend(at: int) -> int:
        first, last = batches[at]
        batch = _between(apart, first, last)
        is_large = search.is_parallel(batch) and len(batch.neighbours) >= parameters.large_arcs
        own = Multilevel(streams[at], parameters, parallel=is_large)
        labels[first:last] = own.from_singletons(batch, HASTY) + np.uint32(first)
        return own.work

    search.work += sum(current_pool().map(descend, range(len(batches))))
    return labels


def _batches(network: Network, layers: Labels, links: int) -> list[tuple[int, int]]:
    """Ranges of nodes that hold whole layers, with about this many links if a layer has fewer."""
    starts = np.flatnonzero(layers[1:] != layers[:-1]) + 1
    numbers = network.offsets.take(starts).astype(np.int64) // links
    cuts = starts[np.diff(numbers, prepend=0) > 0]
    return list(pairwise([0, *cuts.tolist(), node_count(network)]))


def _between(network: Network, first: int, last: int) -> Network:
    """The nodes from `first` up to `last`, which have no links to others, numbered from 0."""
    assert isinstance(network.null, OneTerm)
    offsets = network.offsets[first : last + 1]
    links = slice(offsets[0], offsets[-1])
    null = network.null._replace(strengths=network.null.strengths[first:last])
    neighbours = network.neighbours[links] - np.uint32(first)
    return Network(offsets - offsets[0], neighbours, network.weights[links], null)
