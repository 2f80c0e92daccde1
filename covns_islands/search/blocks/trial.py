"""A short trial that tells whether a family's blocks will find the same communities.

Each block is first searched alone. If the communities are weak, or so small that modularity joins
them at random, two blocks can group the same nodes differently, and no move of single nodes mends
that. So a few graphs on each side of some boundaries are searched apart, and compared.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import Settings
from covns_islands.engine.job import Job, Rules
from covns_islands.model.family import Family, by_copy, step_couplings
from covns_islands.model.matching import matched_ids, overlap
from covns_islands.search.blocks.cutting import block_ranges
from covns_islands.search.islands import plan_islands
from covns_islands.search.parameters import DEFAULTS
from covns_islands.search.planned import SearchRunner

# The same for every run, so that the seed has no say in the number of blocks.
_SEED = 0

Labels = NDArray[np.integer]


def blocks_agree(families: Sequence[Family], settings: Settings, run: SearchRunner) -> bool:
    """It tries every fourth boundary, at every resolution of a sweep."""
    ranges, length = block_ranges(families[0], settings), DEFAULTS.trial_graphs
    sides = [
        _part(family, graphs)
        for family in families
        for at in range(min(2, len(ranges) - 1), len(ranges), 4)
        for graphs in (ranges[at - 1][-length:], ranges[at][:length])
    ]
    labels = _searched_apart(sides, settings, run)
    for at in range(0, len(sides), 2):
        nodes = sides[at].node_numbers[-1], sides[at + 1].node_numbers[0]
        _, earlier, later = np.intersect1d(*nodes, assume_unique=True, return_indices=True)
        share = regrouped_share(labels[at][-1][earlier], labels[at + 1][0][later])
        if share > DEFAULTS.most_regrouped:
            return False
    return True


def regrouped_share(before: Labels, after: Labels) -> float:
    """The share of the nodes that change community in company, as in a merge or a split.

    A node counts by the share of its smaller community that stays beside it. So nodes that move
    one by one count for next to nothing.
    """
    old, new, shared = overlap(before, after)
    has_moved = matched_ids(before, after)[old] != new
    company = shared * (shared - 1) / np.minimum(np.bincount(before)[old], np.bincount(after)[new])
    return float(company[has_moved].sum() / company.sum()) if company.any() else 1.0


def _searched_apart(
    sides: Sequence[Family], settings: Settings, run: SearchRunner
) -> list[list[Labels]]:
    """For each graph of each side, the label of each stored row. All are searched in one job."""
    fast = replace(settings, seed=_SEED, effort="fast", time_limit=None, islands=None)
    jobs = [plan_islands([side], fast).job for side in sides]
    blueprints = [blueprint for job in jobs for blueprint in job.blueprints]
    outcome = run(Job(blueprints, Rules(_SEED, "none", epochs=1), jobs[0].harvest))
    answers = chain.from_iterable(outcome.solutions)
    return [[by_copy([graph], [next(answers).labels]) for graph in side.graphs] for side in sides]


def _part(family: Family, graphs: range) -> Family:
    steps = step_couplings(family.coupling, len(family.graphs))[graphs.start : graphs.stop - 1]
    return replace(family.of_graphs(graphs), coupling=tuple(steps.tolist()))
