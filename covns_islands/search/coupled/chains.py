"""Giving each node's copies their best sequence of communities: see `kernels/chains.py`."""

from functools import partial

import numpy as np

from covns_islands.base.threads import current_pool
from covns_islands.kernels.chains import Proposals, commit_paths, propose_paths
from covns_islands.kernels.labels import renumber
from covns_islands.kernels.move_gains import community_state
from covns_islands.kernels.network import Labels
from covns_islands.model import passes
from covns_islands.search.context import SearchContext
from covns_islands.search.coupled.copies import Copies


def with_chains_moved(context: SearchContext, copies: Copies, labels: Labels) -> Labels:
    """One pass forward in time, and one backward over the chains that the first has disturbed."""
    network, labels = context.network, labels.copy()
    communities, totals = renumber(labels), community_state(network, labels).totals
    proposals = Proposals(labels, communities, totals, labels.copy(), np.ones(len(labels), bool))
    parts = passes.parts_for(len(network.neighbours), passes.SWEEP_COST)
    for onward, heads in copies.chains:
        propose = partial(propose_paths, network, proposals, onward, longest=copies.graphs)
        context.work += sum(current_pool().map(propose, np.array_split(heads, parts)))
        commit_paths(network, proposals, copies.chains[0].onward)
    renumber(labels)
    return labels
