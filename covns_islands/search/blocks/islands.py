"""A coupled family cut into blocks: an island for each, and their answers joined again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import methodcaller

import numpy as np

from covns_islands.base.settings import Settings, time_left
from covns_islands.engine.deme import Blueprint
from covns_islands.engine.job import Job, Rules
from covns_islands.graphs.graph import without_names
from covns_islands.kernels.network import NODE_WORK
from covns_islands.model.borders import arcless_task, nearest_labels
from covns_islands.model.family import Family, by_copy, by_family, step_couplings, with_initial
from covns_islands.model.objectives import OBJECTIVES
from covns_islands.model.task import Task
from covns_islands.model.ties import Numbers
from covns_islands.search.blocks.block import Block
from covns_islands.search.blocks.cutting import LEAST_EPOCHS, block_ranges, boundary_depth
from covns_islands.search.blocks.deme import BlockDeme
from covns_islands.search.blocks.joining import joined
from covns_islands.search.islands import epoch_shares, patience
from covns_islands.search.parameters import DEFAULTS
from covns_islands.search.planned import Search, SearchRunner

# A placeholder between two labels follows the earlier one, as its onward tie is a little weaker.
_ONWARD = 0.999


def plan_blocks(
    families: Sequence[Family], settings: Settings, run: SearchRunner | None, *, regroups: bool
) -> Search:
    """Blocks that need regrouping start from a first round at the effort "fast".

    The joining of that round mends what no block could alone, and the second round then moves the
    single nodes that the joining could not.
    """
    is_cold = any(task.initial is None for task in families[0].tasks)
    if regroups and is_cold and run is not None:
        first = _one_round(families, replace(settings, effort="fast", time_limit=None), regroups)
        outcome = run(first.job)
        answers = first.answers(outcome.solutions, outcome.scores)
        families = with_initial(families, [answer.labels for answer in answers])
        if limit := settings.time_limit:
            settings = replace(settings, time_limit=time_left(limit, outcome.seconds))
    return _one_round(families, settings, regroups)


def _one_round(families: Sequence[Family], settings: Settings, regroups: bool) -> Search:
    """Each resolution of a sweep has blocks of its own. Rank 0 builds none of their networks."""
    graphs, is_fast = families[0].graphs, settings.effort == "fast"
    magnitude = sum(map(OBJECTIVES[settings.objective].magnitude, graphs))
    weight = magnitude + families[0].searched_ties.total or 1.0
    blocks = [block for family in families for block in _blocks(family, settings, weight, regroups)]
    count = len(blocks) // len(families)
    sizes = [
        sum(task.graph.arcs + (1 + NODE_WORK) * task.graph.node_count for task in block.tasks[1:])
        for block in blocks
    ]
    shares, blueprints = epoch_shares(sizes, DEFAULTS), []
    for island, block in enumerate(blocks):
        neighbours = [island + side for side in (-1, 1) if 0 <= block.position + side < count]
        work = sizes[island] + 1 if is_fast else shares[island]
        blueprints.append(Blueprint(partial(BlockDeme, block), work, neighbours))
    problem_of = np.arange(len(families)).repeat(count).tolist()
    rules = Rules(
        settings.seed,
        "relatives",
        epochs=LEAST_EPOCHS if is_fast else settings.epochs,
        time_limit=settings.time_limit,
        patience=patience(sizes, shares, DEFAULTS),
        short_epochs=0 if is_fast else DEFAULTS.short_epochs,
        tolerance=DEFAULTS.tolerance * magnitude / weight / count,
        even_shares=True,
        teams=tuple(problem_of),
    )
    tasks_of = by_family(range(len(families) * len(graphs)), families)
    join = partial(joined, seed=settings.seed)
    return Search(Job(blueprints, rules, methodcaller("answer")), problem_of, tasks_of, join)


def _blocks(family: Family, settings: Settings, weight: float, regroups: bool) -> Iterator[Block]:
    numbers, ranges = family.node_numbers, block_ranges(family, settings)
    boundaries, depth = _boundaries(numbers, ranges), boundary_depth(family)
    by_step = step_couplings(family.coupling, len(numbers))
    couplings = np.pad(by_step, 1, "edge").tolist()
    for position, graphs in enumerate(ranges):
        first, last = graphs.start, graphs.stop
        entering, present = boundaries[position], np.concatenate(numbers[first:last])
        absent = entering[~np.isin(entering, present)]
        tasks = [
            replace(task, graph=without_names(task.graph)) for task in family.tasks[first:last]
        ]
        yield Block(
            position,
            [_placeholders(family, absent, first), *tasks],
            [absent, *numbers[first:last]],
            (couplings[first], _ONWARD * couplings[first], *couplings[first + 1 : last + 1]),
            (boundaries[position], boundaries[position + 1]),
            replace(settings, initial=None),
            weight,
            depth,
            regroups,
            family.arcs_per_tie,
        )


def _placeholders(family: Family, nodes: Numbers, first_graph: int) -> Task:
    """In a warm start, each has the label of its node's last copy before the block."""
    placeholders = arcless_task("", range(len(nodes)), family.arcs_per_tie == 1)
    if any(task.initial is None for task in family.tasks):
        return placeholders
    earlier = family.tasks[:first_graph][::-1]
    labels = (by_copy([task.graph], [np.asarray(task.initial)]) for task in earlier)
    ids = nearest_labels(nodes, family.node_numbers[:first_graph][::-1], labels)
    return replace(placeholders, initial=ids.astype(np.int32))


def _boundaries(numbers: Sequence[Numbers], ranges: Sequence[range]) -> list[Numbers]:
    """Before each block and after the last, the nodes that have copies on both sides."""
    count = max(int(nodes.max(initial=0)) for nodes in numbers) + 1
    first, last = np.full(count, len(numbers)), np.zeros(count, int)
    for at, nodes in enumerate(numbers):
        first[nodes], last[nodes] = np.minimum(first[nodes], at), at
    starts = [graphs.start for graphs in ranges] + [len(numbers)]
    return [np.flatnonzero((first < at) & (last >= at)).astype(np.uint32) for at in starts]
