"""Joining the answers of a family's blocks into one.

Communities are matched from boundary to boundary. That is enough if the blocks agree on which small
groups form a community. If they do not, no block gains by yielding alone. So each block then also
cuts its communities into subcommunities, and sends the small network of those. Rank 0 joins these
networks and regroups them, in all blocks at once.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.kernels.descent import LEIDEN
from covns_islands.kernels.network import TOTAL, Labels, Network
from covns_islands.kernels.null import ManyTerms
from covns_islands.kernels.random import new_stream
from covns_islands.model.links import stacked
from covns_islands.model.matching import matched_ids, renumbered
from covns_islands.model.passes import links_within
from covns_islands.model.problem import with_singletons
from covns_islands.model.task import Answer, ranked_by_size
from covns_islands.search.blocks.block import with_new_ids
from covns_islands.search.context import SearchContext
from covns_islands.search.multilevel import Multilevel
from covns_islands.search.parameters import DEFAULTS

Groups = NDArray[np.integer]
# For each tie that enters a block: the group at its earlier end, and the group at its later end.
_EnteringTies = tuple[Groups, Groups]


class BlockAnswer(NamedTuple):
    """A block's partition, by groups. Those are subcommunities, or without a `network` communities.

    Attributes
    ----------
    answers
        For each graph, with the group of each node in place of its label.
    labels
        The label of each group.
    nodes, ends
        For the boundaries before and after the block: the numbers of the nodes that have a real
        copy here, and the groups of their first copies and of their last.
    tie
        The weight of a tie to the blocks before, as a share of the whole family's weight.
    """

    answers: list[Answer]
    labels: Groups
    nodes: list[NDArray[np.uint32]]
    ends: list[Groups]
    tie: float
    network: Network | None


def subcommunities(context: SearchContext, labels: Labels, share: float) -> tuple[Labels, Network]:
    """Search each community alone at a higher resolution, with a node's copies in it as one.

    The network of the groups is in units of the whole family, of whose weight this has a `share`.
    """
    network, ties = context.network, context.problem.ties
    assert ties is not None
    null = network.null.scaled(context.parameters.subcommunity_resolution, 1.0)
    spells = context.overlay(network, labels, ties.nodes)
    finer = context.from_groups(Network(*links_within(network, labels), null), spells)
    groups = context.overlay(network, labels, finer)
    small, factor = context.contract(network, groups), share * TOTAL / context.model.total
    small = small._replace(weights=_in_units(factor * small.weights))
    return groups, small._replace(null=small.null.scaled(factor, factor))


def joined(blocks: Sequence[BlockAnswer], seed: int) -> list[Answer]:
    """The answer of each graph. The groups are numbered through all the blocks, from `starts`."""
    starts = np.cumsum([0, *(len(block.labels) for block in blocks[:-1])])
    ties, ids = list(_entering_ties(blocks, starts)), np.zeros(0, np.int64)
    for block, (earlier, later), start in zip(blocks, ties, starts, strict=True):
        continued = np.full(len(np.bincount(block.labels)), -1)
        matched = matched_ids(block.labels[later - start], ids[earlier])
        continued[: len(matched)] = matched
        ids = np.append(ids, with_new_ids(continued, int(ids.max(initial=-1)) + 1)[block.labels])
    if blocks[0].network is not None:
        search = Multilevel(new_stream(np.random.SeedSequence(seed)), DEFAULTS, parallel=False)
        network = _whole_network(blocks, ties)
        improved = search.descend(network, with_singletons(ids))
        afresh = search.from_singletons(network, LEIDEN)
        ids = search.recombine(network, improved, afresh).astype(np.int64)
    answers = [answer for block in blocks for answer in block.answers]
    first_groups = starts.repeat([len(block.answers) for block in blocks])
    by_graph = [
        ids[first + answer.labels] for answer, first in zip(answers, first_groups, strict=True)
    ]
    ranked = ranked_by_size(renumbered(np.concatenate(by_graph)))
    parts = np.split(ranked, np.cumsum([len(labels) for labels in by_graph[:-1]]))
    return [answer._replace(labels=part) for answer, part in zip(answers, parts, strict=True)]


def _entering_ties(blocks: Sequence[BlockAnswer], starts: Groups) -> Iterator[_EnteringTies]:
    count = max(int(nodes.max(initial=0)) for block in blocks for nodes in block.nodes) + 1
    latest = np.zeros(count, int)
    for block, start in zip(blocks, starts, strict=True):
        yield latest[block.nodes[0]], start + block.ends[0]
        latest[block.nodes[1]] = start + block.ends[1]


def _whole_network(blocks: Sequence[BlockAnswer], ties: list[_EnteringTies]) -> Network:
    networks = [block.network for block in blocks if block.network is not None]
    nulls = [network.null for network in networks if isinstance(network.null, ManyTerms)]
    entries = np.concatenate([null.entries for null in nulls])
    first_terms = np.cumsum([0, *(len(null.terms) for null in nulls[:-1])]).astype(np.uint64)
    entries["term"] += first_terms.repeat([len(null.entries) for null in nulls])
    counts = np.concatenate([[0], *(np.diff(null.starts).astype(int) for null in nulls)])
    null = ManyTerms(
        counts.cumsum().astype(np.uint64),
        entries,
        np.concatenate([null.attractions for null in nulls]),
        np.concatenate([null.terms for null in nulls]),
    )
    links = [np.unique(np.column_stack(ends), axis=0, return_counts=True) for ends in ties]
    weights = [TOTAL * block.tie * count for block, (_, count) in zip(blocks, links, strict=True)]
    pairs = np.concatenate([ends for ends, _ in links]).astype(np.uint32)
    parts = [network[:3] for network in networks]
    return Network(*stacked(parts, pairs, _in_units(np.concatenate(weights))), null)


def _in_units(weights: NDArray[np.floating]) -> NDArray[np.int64]:
    """The weights of a network are even whole numbers."""
    return 2 * np.rint(weights / 2).astype(np.int64)
