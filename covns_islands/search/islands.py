"""covns-plus as the engine sees it: its islands, their shares of work, and when to stop."""

import heapq
from collections.abc import Sequence
from functools import partial
from operator import methodcaller

from covns_islands.base.settings import Settings
from covns_islands.engine.deme import Blueprint
from covns_islands.engine.job import Job, Rules
from covns_islands.graphs.graph import family_nodes
from covns_islands.model.family import Family
from covns_islands.model.problem import problems_of
from covns_islands.search import node_overlap
from covns_islands.search.deme import PlusDeme
from covns_islands.search.fast_deme import FastDeme
from covns_islands.search.parameters import DEFAULTS, SearchParameters
from covns_islands.search.planned import Search


def plan_islands(
    families: Sequence[Family], settings: Settings, parameters: SearchParameters = DEFAULTS
) -> Search:
    """The islands of a run: at least one for each problem."""
    tasks_of, problems = zip(*problems_of(families, settings), strict=True)
    sizes = [problem.size for problem in problems]
    problem_of = _assign_islands(sizes, settings.islands or 0)
    fast = settings.effort == "fast"
    migration = "none" if fast else settings.migration or "adaptive"
    relatives: list[list[int]] = [[] for _ in problems]
    # The problems of a coupled sweep all have the same copies, so their migrants need no names.
    if migration != "none" and len(problems) > 1 and not families[0].is_coupled:
        names = family_nodes(
            [task.graph for family in families for task in family.tasks], by_row=True
        ).numbers
        relatives = node_overlap.relatives(names)
        problems = tuple(problem._replace(names=names[problem.number]) for problem in problems)
    rules = Rules(
        settings.seed,
        migration,
        epochs=1 if fast else settings.epochs,
        time_limit=settings.time_limit,
        patience=patience(sizes, shares := epoch_shares(sizes, parameters), parameters),
        short_epochs=0 if fast else parameters.short_epochs,
        tolerance=parameters.tolerance * problems[0].arc_share,
        teams=tuple(problem_of),
    )
    deme = FastDeme if fast else partial(PlusDeme, parameters=parameters)
    builders = [partial(deme, problem) for problem in problems]
    blueprints = [
        Blueprint(builders[at], sizes[at] + 1 if fast else shares[at], [*siblings, *relatives[at]])
        for at, siblings in zip(problem_of, _siblings(problem_of), strict=True)
    ]
    return Search(Job(blueprints, rules, methodcaller("answer")), problem_of, tasks_of)


def epoch_shares(sizes: Sequence[int], parameters: SearchParameters) -> list[int]:
    """The work of an island on each problem in one epoch."""
    largest, least_work = max(*sizes, 1), parameters.least_epoch_work
    usual = min(parameters.epoch_passes * largest, parameters.long_epoch_work)
    full = max(usual, parameters.least_epoch_passes * largest, least_work)
    least = min(full // parameters.smallest_share, least_work)
    return [max(min(full, full * parameters.equal_within * s // largest), least) for s in sizes]


def patience(sizes: Sequence[int], shares: Sequence[int], parameters: SearchParameters) -> float:
    """How many epochs without a gain mean that an island has converged."""
    epochs_per_pass, passes = max(*sizes, 1) / max(shares), parameters.patience_passes
    spare = min(parameters.spare_work / sum(shares), parameters.spare_passes * epochs_per_pass)
    return max(passes * epochs_per_pass, passes / parameters.epoch_passes, spare)


def _assign_islands(sizes: Sequence[int], islands: int) -> list[int]:
    """Each island's problem. Every problem gets one, and the largest for its islands the next."""
    problem_of = list(range(len(sizes)))
    queue = [(-float(size), problem, 1) for problem, size in enumerate(sizes)]
    heapq.heapify(queue)
    while len(problem_of) < islands:
        _, problem, held = queue[0]
        problem_of.append(problem)
        heapq.heapreplace(queue, (-sizes[problem] / (held + 1), problem, held + 1))
    return problem_of


def _siblings(problem_of: Sequence[int]) -> list[list[int]]:
    """For each island, up to 8 others on its problem: those 1, 2, 4, ... places further on.

    With such doubling distances, a good partition reaches n islands in about log n epochs.
    """
    teams: dict[int, list[int]] = {}
    places = []
    for island, problem in enumerate(problem_of):
        places.append(len(teams.setdefault(problem, [])))
        teams[problem].append(island)
    return [
        [team[(place + 2**step) % len(team)] for step in range((len(team) - 1).bit_length())][:8]
        for team, place in zip(map(teams.__getitem__, problem_of), places, strict=True)
    ]
