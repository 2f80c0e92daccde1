"""Laying out an alluvial diagram: a column of blocks for each task, and the flows between them.

Heights and positions are in nodes, measured down from the top.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from covns_islands.results.analysis.overlap import overlap
from covns_islands.results.analysis.tracking import number_nodes
from covns_islands.results.figures.colours import prominent
from covns_islands.results.result import Result, TaskResult

# The block that pools a task's small communities. It is above any id, so it can be counted as one.
REST = 2**31 - 1

_SWEEPS = 3
_STRAY = 0.1


class Block(NamedTuple):
    top: float
    nodes: int


class Flow(NamedTuple):
    """`nodes` nodes leave `source` at height `start`, and join `target` at height `end`."""

    source: int
    target: int
    nodes: int
    start: float
    end: float


class Layout(NamedTuple):
    """`flows[i]` run from `columns[i]` to `columns[i + 1]`."""

    columns: list[dict[int, Block]]
    flows: list[list[Flow]]
    height: float


Link = tuple[int, int, int]


def lay_out(result: Result, tasks: Sequence[TaskResult]) -> Layout:
    """Stack each task's communities, in an order that keeps large flows from crossing."""
    numbered, total = number_nodes(tasks)
    sizes: list[dict[int, int]] = []
    links: list[list[Link]] = []
    held = np.empty(0, np.int32)
    for task in tasks:
        ids = result.tracked[task.name]
        drawn = prominent(ids)
        pooled = np.where(np.isin(ids, list(drawn)), ids, REST)
        rest = len(ids) - sum(drawn.values())
        if sizes:
            pairs = overlap(held[numbered[task.graph]], pooled)
            links.append(list(zip(*(column.tolist() for column in pairs), strict=True)))
        sizes.append({**drawn, REST: rest} if rest else drawn)
        held = np.full(total, -1, np.int32)
        held[numbered[task.graph]] = pooled

    tallest = max(1, *(len(task.nodes) for task in tasks))
    gap = tallest * min(0.025, 0.22 / max(1, *map(len, sizes)))
    height = max(1, *(sum(column.values()) + gap * (len(column) - 1) for column in sizes))
    rank = _chained_order(sizes, links)
    columns = [
        _stack(dict(sorted(column.items(), key=lambda item: rank[item[0]])), gap, height)
        for column in sizes
    ]
    backward = [[(target, source, nodes) for source, target, nodes in step] for step in links]
    rightward = [(at + 1, at, links[at]) for at in range(len(links))]
    leftward = [(at, at + 1, backward[at]) for at in reversed(range(len(links)))]
    for at, beside, step in (rightward + leftward) * _SWEEPS + rightward:
        order = _pulled_order(columns[at], columns[beside], step)
        columns[at] = _stack({community: sizes[at][community] for community in order}, gap, height)
    flows = [_route(step, *pair) for step, pair in zip(links, pairwise(columns), strict=True)]
    return Layout(columns, flows, height)


def _chained_order(sizes: list[dict[int, int]], links: list[list[Link]]) -> dict[int, int]:
    """One order for all tasks to start from, in which ids that trade many nodes lie close.

    Sweeps only mend crossings between neighbouring tasks. So, heaviest trade first, the chains
    that hold its two ids are joined, each turned to bring them closest.
    """
    trade: Counter[tuple[int, int]] = Counter()
    for source, target, nodes in chain.from_iterable(links):
        if REST not in (source, target):
            trade[min(source, target), max(source, target)] += nodes
    chain_of = {community: [community] for column in sizes for community in column}
    for (one, other), _ in trade.most_common():
        upper, lower = chain_of[one], chain_of[other]
        if upper is not lower:
            if 2 * upper.index(one) < len(upper) - 1:
                upper.reverse()
            upper += lower if 2 * lower.index(other) < len(lower) else reversed(lower)
            chain_of.update(dict.fromkeys(lower, upper))
    chains = {id(members): members for key, members in chain_of.items() if key != REST}
    return {community: at for at, community in enumerate(chain(*chains.values(), [REST]))}


def _stack(sizes: dict[int, int], gap: float, height: float) -> dict[int, Block]:
    top = (height - sum(sizes.values()) - gap * (len(sizes) - 1)) / 2
    blocks = {}
    for community, nodes in sizes.items():
        blocks[community] = Block(top, nodes)
        top += nodes + gap
    return blocks


def _pulled_order(
    column: dict[int, Block], beside: dict[int, Block], links: list[Link]
) -> list[int]:
    """Sort blocks by the mean height of their neighbours, the pooled block last.

    Stray nodes have no say, so the parts of a split tie, and stay in the order that they have.
    """
    pull: dict[int, float] = defaultdict(float)
    weight: dict[int, float] = defaultdict(float)
    for neighbour, community, nodes in links:
        if nodes >= _STRAY * column[community].nodes:
            pull[community] += nodes**2 * _middle(beside[neighbour])
            weight[community] += nodes**2

    def place(community: int) -> tuple[bool, float]:
        linked = community in weight
        height = pull[community] / weight[community] if linked else _middle(column[community])
        return community == REST, round(height, 6)

    return sorted(column, key=place)


def _middle(block: Block) -> float:
    return block.top + block.nodes / 2


def _route(links: list[Link], left: dict[int, Block], right: dict[int, Block]) -> list[Flow]:
    """Give each flow its place on both blocks, so that flows of one block do not cross."""
    starts = {community: block.top for community, block in left.items()}
    ends = {community: block.top for community, block in right.items()}
    flows = []
    for source, target, nodes in sorted(links, key=lambda link: (left[link[0]], right[link[1]])):
        flows.append(Flow(source, target, nodes, starts[source], ends[target]))
        starts[source] += nodes
        ends[target] += nodes
    return flows
