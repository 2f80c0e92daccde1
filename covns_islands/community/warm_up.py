"""Having the kernels that a problem needs, and no others, compiled before the clock starts."""

from collections.abc import Callable
from functools import cache

import numpy as np

from covns_islands.community.problem import Layer, Problem
from covns_islands.community.workbench import LARGE_ARCS, Workbench
from covns_islands.graphs.family import Ties
from covns_islands.graphs.objectives import OBJECTIVES
from covns_islands.graphs.rows import Rows
from covns_islands.kernels import jit

Exercise = Callable[[Workbench], None]


def warm_up(exercise: Exercise, problem: Problem) -> None:
    """`exercise` calls each kernel that a deme will, on the tiny problem that it is given."""
    signed = OBJECTIVES[problem.objective].most_terms > 1
    plain = not signed and all(
        each is None for each in (problem.ties, problem.fixed, problem.max_size)
    )
    jit.prepare(_rehearsal(exercise, plain, problem.arcs >= LARGE_ARCS))


@cache
def _rehearsal(exercise: Exercise, plain: bool, large: bool) -> Callable[[], None]:
    def rehearse() -> None:
        rows = Rows(np.array([0, 1, 2, 2], np.int64), np.array([1, 0], np.int32), np.ones(2))
        problem = Problem((Layer(rows, True, 2.0, 0.5, np.arange(3, dtype=np.int32)),))
        if not plain:
            ties = Ties(np.arange(6, dtype=np.uint32) % np.uint32(3), True, 1, 0.5)
            problem = Problem(2 * problem.layers, ties=ties)
        for shared_links in (np.inf, 1)[: 1 + large]:
            bench = Workbench(problem, np.random.SeedSequence(0))
            bench.shared_links = shared_links
            exercise(bench)

    rehearse.__name__ = exercise.__name__ + "_plain" * plain + "_large" * large
    return rehearse
