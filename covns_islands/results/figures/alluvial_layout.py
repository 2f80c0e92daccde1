"""The layout of an alluvial diagram: a column of blocks for each task, and ribbons between them.

A block is a community, and a ribbon is the nodes that two blocks share. Heights are measured in
nodes, downwards from the top.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from covns_islands.model.matching import overlap
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.figures.colours import drawn_sizes

# The id of the block that pools a task's small communities. No tracked id is this large.
POOLED = 2**31 - 1

_SWEEPS = 3
_LEAST_SHARE_TO_PULL = 0.1


class AlluvialBlock(NamedTuple):
    top: float
    nodes: int


class Ribbon(NamedTuple):
    """`nodes` nodes leave `source` at height `start`, and join `target` at height `end`."""

    source: int
    target: int
    nodes: int
    start: float
    end: float


class AlluvialLayout(NamedTuple):
    """`ribbons[i]` run from `columns[i]` to `columns[i + 1]`."""

    columns: list[dict[int, AlluvialBlock]]
    ribbons: list[list[Ribbon]]
    height: float


Shared = tuple[int, int, int]


def columns_to_draw(tasks: list[Tracked], most: int) -> list[Tracked]:
    """At most `most` of these consecutive tasks: the first, the last, and the largest changes.

    A step's change is the share of its two tasks' nodes that change id, arrive or leave. Up to
    three quarters of the columns go to both ends of the steps that change most. The rest halve
    the longest gaps between those.
    """
    if len(tasks) <= most:
        return tasks
    changes = []
    for earlier, later in pairwise(tasks):
        before = later.ids_in(earlier)
        in_either = len(earlier.ids) + np.count_nonzero(before < 0)
        changes.append(1 - np.count_nonzero(before == later.ids) / in_either if in_either else 0)
    kept = {0, len(tasks) - 1}
    for step in np.argsort(np.negative(changes), kind="stable").tolist():
        if changes[step] > 0 and len(kept | {step, step + 1}) <= 0.75 * most:
            kept |= {step, step + 1}
    while len(kept) < most:
        start, end = max(pairwise(sorted(kept)), key=lambda gap: gap[1] - gap[0])
        kept.add((start + end) // 2)
    return [tasks[at] for at in sorted(kept)]


def lay_out(tasks: Sequence[Tracked]) -> AlluvialLayout:
    """Stack each task's communities, in an order that keeps large ribbons from crossing."""
    sizes, pooled = list(map(drawn_sizes, tasks)), []
    for task, column in zip(tasks, sizes, strict=True):
        pooled.append(np.where(np.isin(task.ids, list(column)), task.ids, POOLED))
        if rest := len(task.ids) - sum(column.values()):
            column[POOLED] = rest
    links: list[list[Shared]] = []
    for (earlier, later), (before, after) in zip(pairwise(tasks), pairwise(pooled), strict=True):
        pairs = overlap(later.values_in(earlier, before), after)
        links.append(list(zip(*(column.tolist() for column in pairs), strict=True)))

    tallest = max(1, *(len(task.ids) for task in tasks))
    gap = tallest * min(0.025, 0.22 / max(1, *map(len, sizes)))
    height = max(1, *(sum(column.values()) + gap * (len(column) - 1) for column in sizes))
    rank = _initial_order(sizes, links)
    columns = [
        _stack(dict(sorted(column.items(), key=lambda item: rank[item[0]])), gap, height)
        for column in sizes
    ]
    backward = [[(target, source, nodes) for source, target, nodes in step] for step in links]
    rightward = [(at + 1, at, links[at]) for at in range(len(links))]
    leftward = [(at, at + 1, backward[at]) for at in reversed(range(len(links)))]
    for at, beside, step in (rightward + leftward) * _SWEEPS + rightward:
        order = _barycentre_order(columns[at], columns[beside], step)
        columns[at] = _stack({community: sizes[at][community] for community in order}, gap, height)
    ribbons = [_route(step, *pair) for step, pair in zip(links, pairwise(columns), strict=True)]
    return AlluvialLayout(columns, ribbons, height)


def _initial_order(sizes: list[dict[int, int]], links: list[list[Shared]]) -> dict[int, int]:
    """A first order of all tracked ids, in which those that share many nodes lie close.

    The barycentre sweeps only remove crossings between adjacent tasks, so they need a good start.
    Each id begins as a chain of its own. Pairs of ids are taken by falling number of shared nodes,
    and their chains are joined, each reversed if that brings the two ids closer.
    """
    shared: Counter[tuple[int, int]] = Counter()
    for source, target, nodes in chain.from_iterable(links):
        if POOLED not in (source, target):
            shared[min(source, target), max(source, target)] += nodes
    chain_of = {community: [community] for column in sizes for community in column}
    for (one, other), _ in shared.most_common():
        upper, lower = chain_of[one], chain_of[other]
        if upper is not lower:
            if 2 * upper.index(one) < len(upper) - 1:
                upper.reverse()
            upper += lower if 2 * lower.index(other) < len(lower) else reversed(lower)
            chain_of.update(dict.fromkeys(lower, upper))
    chains = {id(members): members for key, members in chain_of.items() if key != POOLED}
    return {community: at for at, community in enumerate(chain(*chains.values(), [POOLED]))}


def _stack(sizes: dict[int, int], gap: float, height: float) -> dict[int, AlluvialBlock]:
    top = (height - sum(sizes.values()) - gap * (len(sizes) - 1)) / 2
    blocks = {}
    for community, nodes in sizes.items():
        blocks[community] = AlluvialBlock(top, nodes)
        top += nodes + gap
    return blocks


def _barycentre_order(
    column: dict[int, AlluvialBlock], beside: dict[int, AlluvialBlock], links: list[Shared]
) -> list[int]:
    """Sort a column's blocks by the mean height of their neighbours in the column `beside` it.

    The pooled block comes last. Thin ribbons are ignored, so that the parts of a split have equal
    barycentres and keep their order.
    """
    pull: dict[int, float] = defaultdict(float)
    weight: dict[int, float] = defaultdict(float)
    for neighbour, community, nodes in links:
        if nodes >= _LEAST_SHARE_TO_PULL * column[community].nodes:
            pull[community] += nodes**2 * _middle(beside[neighbour])
            weight[community] += nodes**2

    def place(community: int) -> tuple[bool, float]:
        linked = community in weight
        height = pull[community] / weight[community] if linked else _middle(column[community])
        return community == POOLED, round(height, 6)

    return sorted(column, key=place)


def _middle(block: AlluvialBlock) -> float:
    return block.top + block.nodes / 2


def _route(
    links: list[Shared], left: dict[int, AlluvialBlock], right: dict[int, AlluvialBlock]
) -> list[Ribbon]:
    """Give each ribbon its height on both blocks, so that the ribbons of a block do not cross."""
    starts = {community: block.top for community, block in left.items()}
    ends = {community: block.top for community, block in right.items()}
    ribbons = []
    for source, target, nodes in sorted(links, key=lambda link: (left[link[0]], right[link[1]])):
        ribbons.append(Ribbon(source, target, nodes, starts[source], ends[target]))
        starts[source] += nodes
        ends[target] += nodes
    return ribbons
