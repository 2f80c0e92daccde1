"""Having the kernels that a problem needs, and no others, compiled before the clock starts."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from covns_islands.community import model
from covns_islands.community.problem import Layer, Problem
from covns_islands.community.workbench import LARGE_ARCS, Workbench
from covns_islands.graphs.family import Ties
from covns_islands.graphs.objectives import OBJECTIVES
from covns_islands.graphs.rows import Rows
from covns_islands.kernels import jit

Exercise = Callable[[Workbench], None]


def warm_up(problem: Problem, searches: Exercise, passes: Exercise | None = None) -> None:
    """Between them the exercises call each kernel that a deme will, on a tiny problem.

    `passes` has those that do not descend, which a second process can compile at the same time.
    """
    signed = OBJECTIVES[problem.objective].most_terms > 1
    plain = not signed and all(
        each is None for each in (problem.ties, problem.fixed, problem.max_size)
    )
    jit.prepare(*_rehearsal(searches, passes, plain, problem.arcs >= LARGE_ARCS))


@cache
def _rehearsal(
    searches: Exercise, passes: Exercise | None, plain: bool, large: bool
) -> tuple[Callable[[], None], Callable[[], None]]:
    aside = partial(_without_descents, passes, plain, large)

    def rehearse() -> None:
        # The descent takes longest, so it does not wait for a network to be built.
        bench = _bench(plain, np.inf)
        bench.descend(model.empty_network(plain), np.empty(0, np.uint32))
        for shared_links in (np.inf, 1)[: 1 + large]:
            searches(_bench(plain, shared_links))
        aside()

    rehearse.__name__ = searches.__name__ + "_plain" * plain + "_large" * large
    return rehearse, aside


def _without_descents(passes: Exercise | None, plain: bool, large: bool) -> None:
    """In the order in which the descent, and then the rest, will need them."""
    bench = _bench(plain, np.inf)
    bench.contract(bench.network, alone := bench.alone())
    if large:
        _bench(plain, 1).anneal(bench.network, alone, np.empty(0), np.empty(0))
    bench.scored(bench.connected(alone))
    if passes is not None:
        passes(bench)


def _bench(plain: bool, shared_links: float) -> Workbench:
    rows = Rows(np.array([0, 1, 2, 2], np.int64), np.array([1, 0], np.int32), np.ones(2))
    problem = Problem((Layer(rows, True, 2.0, 0.5, np.arange(3, dtype=np.int32)),))
    if not plain:
        ties = Ties(np.arange(6, dtype=np.uint32) % np.uint32(3), True, 1, 0.5)
        problem = Problem(2 * problem.layers, ties=ties)
    bench = Workbench(problem, np.random.SeedSequence(0))
    bench.shared_links = shared_links
    return bench
