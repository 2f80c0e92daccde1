"""Compiling or loading the kernels that a problem needs, and no others, before the clock starts.

numba compiles a kernel at its first call, for the types of its arguments. So each warm-up here
calls a few kernels on a problem of three nodes, whose null model has one term or many.
"""

from dataclasses import replace

import numpy as np

from covns_islands.base.settings import PLUS, Settings
from covns_islands.compiling import jit
from covns_islands.compiling.sharing import WarmUp
from covns_islands.graphs.rows import Rows
from covns_islands.kernels.contraction import links_by_label
from covns_islands.kernels.decomposition import subnetwork
from covns_islands.kernels.migrants import fit
from covns_islands.kernels.stability import stability
from covns_islands.model import building, passes
from covns_islands.model.family import Family
from covns_islands.model.objectives import SIGNED
from covns_islands.model.problem import Layer, Problem
from covns_islands.model.ties import Ties, consecutive_pairs
from covns_islands.search.context import SearchContext
from covns_islands.search.coupled.chains import with_chains_moved
from covns_islands.search.coupled.copies import Copies
from covns_islands.search.first_partitions import FirstPartitions, has_full_communities
from covns_islands.search.parameters import DEFAULTS, SearchParameters


def warm_up(problem: Problem, parameters: SearchParameters, *, shakes: bool) -> None:
    jit.prepare(*_warm_ups(problem, parameters, shakes=shakes))


def likely_warm_ups(family: Family, settings: Settings) -> list[WarmUp]:
    """Those of a run's largest problem. A coupling that is yet to be chosen is seldom 0."""
    if settings.method != PLUS:
        return []
    largest = max(family.tasks, key=lambda task: task.graph.arcs)
    problem = Problem.of(family.tasks if settings.coupling else [largest], settings.objective)
    problem = problem._replace(max_size=settings.max_size)
    return _warm_ups(problem, DEFAULTS, shakes=settings.effort != "fast")


def _warm_ups(problem: Problem, parameters: SearchParameters, *, shakes: bool) -> list[WarmUp]:
    """Those of the first partitions and, with `shakes`, of the search that follows.

    The slowest to compile come first, and the kernels that others call come before those others.
    """
    one_term, is_large = building.has_one_term(problem), problem.arcs >= parameters.large_arcs
    is_coupled = len(problem.layers) > 1
    functions = [_descend, _sweep, _score] if is_large else [_descend, _score]
    if (
        shakes
        or is_large
        or is_coupled
        or parameters.long_annealing_if_small
        or has_full_communities(problem)
    ):
        functions.append(_anneal)
    # The periods of a coupled family are searched with one term.
    null_models = [False, True] if is_coupled else [one_term]
    listed = [WarmUp(function, (model,)) for function in functions for model in null_models]
    if is_coupled:
        listed += [WarmUp(_move_chains), WarmUp(_couple)]
    if shakes:
        listed += [WarmUp(_shake, (one_term,)), WarmUp(_compare, (one_term,))]
    return listed


def _descend(one_term: bool) -> None:
    _tiny(one_term).from_singletons(building.empty_network(one_term))


def _sweep(one_term: bool) -> None:
    context = _tiny(one_term, replace(DEFAULTS, large_arcs=0, parallel_links=1))
    context.coarsened(context.network, context.singletons(), times=1)


def _score(one_term: bool) -> None:
    context = _tiny(one_term)
    labels = context.singletons()
    links_by_label(context.network.offsets, labels, len(labels))
    context.contract(context.network, context.intersection(labels, labels))
    context.scored(context.connected(labels))


def _anneal(one_term: bool) -> None:
    context = _tiny(one_term)
    temperatures = passes.node_temperatures(context.network)
    context.anneal(context.network, context.singletons(), temperatures, np.ones(1))


def _move_chains() -> None:
    context = _tiny_family()
    assert context.problem.ties is not None
    with_chains_moved(context, Copies(context, context.problem.ties), context.singletons())


def _couple() -> None:
    context = _tiny_family()
    context.uniform()
    list(FirstPartitions(context).fast_search())


def _shake(one_term: bool) -> None:
    context = _tiny(one_term)
    labels = context.singletons()
    subnetwork(context.network, labels, labels)
    context.decompose(context.network, context.recombine(context.network, labels, labels), 1)


def _compare(one_term: bool) -> None:
    context = _tiny(one_term)
    labels = context.singletons()
    context.uniform()
    fit(labels, labels, labels, labels)
    stability(context.network, labels, np.stack([labels, labels]))


def _tiny(one_term: bool, parameters: SearchParameters = DEFAULTS) -> SearchContext:
    return SearchContext(_triangle(one_term), np.random.SeedSequence(0), parameters)


def _tiny_family() -> SearchContext:
    problem, nodes = _triangle(one_term=True), np.arange(6, dtype=np.uint32) % np.uint32(3)
    ties = Ties(nodes, consecutive_pairs(nodes), np.full(3, 0.5))
    problem = problem._replace(layers=2 * problem.layers, ties=ties)
    return SearchContext(problem, np.random.SeedSequence(0))


def _triangle(one_term: bool) -> Problem:
    """A negative weight gives its null model a second term."""
    weights = np.array([1.0, 1.0, 1.0 if one_term else -1.0])
    rows = Rows(np.array([0, 1, 2, 3], np.int64), np.array([1, 0, 0], np.int32), weights)
    return Problem((Layer(rows, True, 3.0, 0.5, np.arange(3, dtype=np.int32)),), SIGNED.name)
