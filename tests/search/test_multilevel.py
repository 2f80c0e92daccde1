"""Each step of covns-plus on every kind of problem, held to the definitions."""

import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import covns_islands as ci
from covns_islands.base.settings import Settings
from covns_islands.base.threads import ThreadPool, current_pool
from covns_islands.kernels import decomposition, descent, sweeps
from covns_islands.kernels.migrants import fit
from covns_islands.kernels.network import CACHED_NODES
from covns_islands.model import building, passes
from covns_islands.model.problem import Problem, problems_of
from covns_islands.model.task import Task
from covns_islands.run.spec import specify
from covns_islands.search.context import SearchContext
from covns_islands.search.first_partitions import FirstPartitions
from covns_islands.search.parameters import SearchParameters
from tests.oracles import quickly, seeds
from tests.problems import KINDS, Case

briefly = settings(quickly, max_examples=20)
every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture(autouse=True, scope="module")
def both_forms_of_unordered_ties():
    """Of three unordered graphs, a node in two then has links, and a node in all has a term."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(building, "_MOST_LISTED_COPIES", 2)
        yield


def parameters(parallel):
    """With `parallel`, even the smallest network is searched as threads would search it."""
    return SearchParameters(large_arcs=0, parallel_links=1) if parallel else SearchParameters()


def context_of(graph, parallel):
    problem = Problem.of([Task("task", graph)])
    return SearchContext(problem, np.random.SeedSequence(0), parameters(parallel))


class Context(SearchContext):
    def __init__(self, kind, seed, parallel=False):
        self.case = case = Case(kind, seed, most_copies=36)
        run = specify(dict(enumerate(case.graphs)), Settings.checked(**case.settings), 1)
        ((_, problem),) = problems_of(run.families, run.settings)
        # The ties as they were given, even where the search would cut them down.
        problem = problem._replace(ties=problem.ties and run.families[0].ties)
        super().__init__(problem, np.random.SeedSequence(seed), parameters(parallel))

    def any_labels(self):
        count, random = len(self.singletons()), self.case.random
        return random.integers(random.integers(1, count + 1), size=count, dtype=np.uint32)

    def allowed_labels(self):
        """Random, but for the nodes that had to be left alone."""
        labels = self.singletons()
        for node, label in enumerate(self.any_labels()):
            before, labels[node] = labels[node], label
            if not self.allows(labels):
                labels[node] = before
        return labels

    def q(self, labels):
        return self.case.quality(self.model.by_copy(labels))

    def allows(self, labels):
        return self.case.allows(self.model.by_copy(labels))

    def check_gain(self, gain, before, after):
        assert gain >= 0
        assert self.allows(after)
        assert gain / self.model.total == pytest.approx(self.q(after) - self.q(before), abs=1e-9)


@every_kind
@briefly
@given(seeds)
def test_a_quality_is_that_of_the_definition(kind, seed):
    context = Context(kind, seed)
    labels = context.any_labels()
    assert context.quality(labels) == pytest.approx(context.q(labels), abs=1e-9)


@every_kind
@briefly
@given(seeds)
def test_descents_and_decomposition_gain_what_they_predict(kind, seed):
    context = Context(kind, seed)
    start = context.allowed_labels()
    for name in (
        "LOUVAIN",
        "LEIDEN",
        "LEIDEN_FROM_OPTIMUM",
        "LOCAL_MOVING",
        "QUICK_LOUVAIN",
        "QUICK_LEIDEN",
    ):
        style = getattr(descent, name)
        labels, gain, _ = descent.descend(context.network, start, context.stream, style)
        context.check_gain(gain, start, labels)
    labels = start.copy()
    context.check_gain(
        decomposition.search(context.network, labels, context.stream, 50_000)[0], start, labels
    )


@every_kind
@briefly
@given(seeds)
def test_no_move_to_a_neighbour_helps_once_descents_stop_gaining(kind, seed):
    context = Context(kind, seed)
    (offsets, neighbours, *_), labels, gain = context.network, context.any_labels(), 1
    while gain:
        labels, gain, _ = descent.descend(context.network, labels, context.stream, descent.LEIDEN)
    for node in range(len(labels)):
        for label in {len(labels), *labels[neighbours[offsets[node] : offsets[node + 1]]]}:
            moved = labels.copy()
            moved[node] = label
            assert not context.allows(moved) or context.q(moved) < context.q(labels) + 1e-9


@every_kind
@briefly
@given(seeds)
def test_contraction_keeps_the_objective(kind, seed):
    context = Context(kind, seed)
    groups = context.overlay(context.network, context.any_labels(), context.any_labels())
    small, singletons = context.contract(context.network, groups), np.unique(groups)
    merged = context.case.random.integers(
        len(singletons), size=len(singletons), dtype=np.uint32
    ) // np.uint32(2)
    change = (
        passes.partition_value(small, merged) - passes.partition_value(small, singletons)
    ) / context.model.total
    assert change == pytest.approx(context.q(merged[groups]) - context.q(groups), abs=1e-9)


@every_kind
@briefly
@given(seeds)
def test_a_child_is_no_worse_than_either_parent(kind, seed):
    context = Context(kind, seed)
    first, second = context.allowed_labels(), context.descend(context.network, context.any_labels())
    child = context.recombine(context.network, first, second)
    assert context.allows(child)
    assert context.q(child) >= max(context.q(first), context.q(second)) - 1e-9


@pytest.mark.parametrize("parallel", [False, True])
@every_kind
@briefly
@given(seeds)
def test_every_step_keeps_the_constraints_and_a_descent_restores_them(parallel, kind, seed):
    context = Context(kind, seed, parallel)
    network = context.network
    labels = context.descend(network, context.any_labels())
    assert context.allows(labels)
    hot = context.anneal(network, labels, passes.node_temperatures(network), np.full(3, 2.0))
    assert context.allows(hot)
    decomposed = context.decompose(network, hot, 50_000)
    assert context.allows(decomposed)
    assert context.q(decomposed) >= context.q(hot) - 1e-9


@every_kind
@briefly
@given(seeds)
def test_annealing_at_temperature_zero_never_loses(kind, seed):
    context = Context(kind, seed)
    start = context.allowed_labels()
    labels = context.anneal(
        context.network, start, passes.node_temperatures(context.network), np.zeros(3)
    )
    assert context.q(labels) >= context.q(start) - 1e-9


@quickly
@given(seeds)
def test_an_overlay_is_the_components_on_which_both_agree(seed):
    context = Context("plain", seed)
    first, second = context.any_labels(), context.any_labels()
    agreed = (first[:, None] == first) & (second[:, None] == second)
    parts = nx.weakly_connected_components(nx.DiGraph(context.case.matrices[0] * agreed))
    groups = context.overlay(context.network, first, second)
    components = {
        frozenset(np.flatnonzero(groups == group).tolist()) for group in range(groups.max() + 1)
    }
    assert components == set(map(frozenset, parts))


@quickly
@given(seeds)
def test_an_intersection_joins_exactly_the_nodes_on_which_both_agree(seed):
    context = Context("plain", seed)
    first, second = 3 * context.any_labels(), 5 * context.any_labels()
    groups = context.intersection(first, second)
    agreed = (first[:, None] == first) & (second[:, None] == second)
    assert np.array_equal(groups[:, None] == groups, agreed)
    assert set(groups.tolist()) == set(range(groups.max() + 1))


@every_kind
def test_sweeps_are_the_same_whether_or_not_their_tables_hash(kind, monkeypatch):
    def course(seed):
        context = Context(kind, seed, parallel=True)
        *_, labels = FirstPartitions(context).fast_search()
        return context.work, labels.tolist()

    direct = [course(seed) for seed in range(3)]
    monkeypatch.setattr(sweeps, "_MOST_SLOTS", 0)
    assert direct == [course(seed) for seed in range(3)]


@pytest.mark.parametrize("parallel", [False, True])
def test_a_long_annealing_ends_above_the_planted_partition_of_a_noisy_graph(parallel):
    (graph,) = ci.generate("drift", seed=1, graphs=1, nodes=2000, communities=20).values()
    context = context_of(graph, parallel)
    network, schedule = context.network, np.linspace(0.2, 0.02, 300)
    start = context.from_singletons(network)
    annealed = context.anneal(network, start, passes.node_temperatures(network), schedule)
    assert context.quality(annealed) > ci.modularity(graph, graph.planted)


@pytest.mark.parametrize("more", [{}, {"max_size": 90}])
def test_every_step_on_a_large_network_is_the_same_on_any_number_of_threads(more):
    shape = {"graphs": 1, "nodes": CACHED_NODES + 5000, "communities": 550, "degree": 10}
    (graph,) = ci.generate("drift", seed=1, mixing=0.3, **shape).values()

    def course(threads):
        context = SearchContext(
            Problem.of([Task("task", graph)])._replace(**more), np.random.SeedSequence(1)
        )
        with ThreadPoolExecutor(threads) as pool, ThreadPool(pool, threads).made_current():
            network = context.network
            labels = context.descend(
                network, context.descend(network, context.singletons(), descent.LOUVAIN)
            )
            annealed = context.anneal(
                network, labels, passes.node_temperatures(network), np.full(2, 0.3)
            )
            labels = context.decompose(
                network, context.recombine(network, labels, annealed), context.pass_work
            )
            assert context.quality(labels) == pytest.approx(ci.modularity(graph, labels), abs=1e-9)
            return context.quality(labels), context.work, labels.tolist()

    serial = course(1)
    assert serial[0] > 0.55
    assert np.bincount(serial[2]).max() <= more.get("max_size", np.inf)
    assert serial == course(2) == course(5)


@every_kind
def test_a_fast_search_is_the_same_however_finely_its_passes_are_cut(kind):
    def course(seed, threads):
        context = Context(kind, seed, parallel=True)
        with ThreadPoolExecutor(threads) as pool, ThreadPool(pool, threads, 1).made_current():
            *_, labels = FirstPartitions(context).fast_search()
            return context.quality(labels), context.work, context.connected(labels).tolist()

    assert all(course(seed, 1) == course(seed, 3) for seed in range(3))


def test_a_pass_is_cut_only_for_the_threads_that_are_idle():
    both = threading.Barrier(2, timeout=60)

    def free_threads(_):
        both.wait()
        return current_pool().free_threads, both.wait()

    with ThreadPoolExecutor(3) as pool, ThreadPool(pool, 3).made_current():
        assert [count for count, _ in current_pool().map(free_threads, range(2))] == [2, 2]
        assert current_pool().free_threads == 3


def test_a_migrant_is_truncated_and_padded_by_name():
    def array(*values):
        return np.array(values, np.uint32)

    # Our nodes 0 to 4 are named 30, 10, 50, 20 and 40. The sender lacks 40, and has 5 and 60 too.
    names, nodes = array(10, 20, 30, 40, 50), array(1, 3, 0, 4, 2)
    labels = fit(names, nodes, array(5, 10, 20, 30, 50, 60), array(0, 0, 1, 0, 1, 2))
    assert labels.tolist() == [1, 1, 3, 3, 4]


@pytest.mark.parametrize("parallel", [False, True])
def test_a_path_of_rising_weights_takes_linear_work(parallel):
    def work_per_node(count):
        steps = np.arange(1, count)
        context = context_of(
            ci.Graph(range(count), steps - 1, steps, steps, directed=False), parallel
        )
        context.descend(context.network, context.singletons(), descent.LOUVAIN)
        return context.work / count

    assert work_per_node(16_000) < 2 * work_per_node(2000)


@pytest.mark.parametrize("clear_quality", [0.0, 1.0])
def test_contracting_a_lattice_first_costs_little_quality(clear_quality):
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100))
    edges = np.array(lattice.edges)
    edges = edges[np.random.default_rng(0).random(len(edges)) < 0.7]
    problem = Problem.of([Task("task", ci.Graph(range(10_000), *edges.T, directed=False))])

    def quality(**given):
        given = SearchParameters(large_arcs=0, parallel_links=2000, start_annealings=0, **given)
        context = SearchContext(problem, np.random.SeedSequence(0), given)
        *_, labels = FirstPartitions(context).fast_search()
        return context.quality(labels)

    assert quality(clear_quality=clear_quality) == pytest.approx(quality(low_degree=0), abs=0.003)
