"""The steps that know a family's graphs and ties, held to the definitions."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings

import covns_islands as ci
from covns_islands.base.settings import Settings
from covns_islands.base.threads import ThreadPool
from covns_islands.kernels.chains import Proposals, commit_paths
from covns_islands.kernels.descent import LOCAL_MOVING
from covns_islands.kernels.move_gains import community_state
from covns_islands.kernels.network import Network
from covns_islands.kernels.periods import pooled_null
from covns_islands.model import passes
from covns_islands.model.problem import problems_of
from covns_islands.run.spec import specify
from covns_islands.search.context import SearchContext
from covns_islands.search.coupled.chains import with_chains_moved
from covns_islands.search.coupled.copies import Copies
from covns_islands.search.coupled.periods import graph_communities
from covns_islands.search.coupled.steps import CoupledSteps
from covns_islands.search.first_partitions import FirstPartitions
from covns_islands.search.parameters import DEFAULTS
from tests.oracles import quickly, seeds
from tests.search.test_multilevel import Context

briefly = settings(quickly, max_examples=30)


def context_of(graphs, **given):
    run = specify(dict(enumerate(graphs)), Settings.checked(**given), 1)
    return SearchContext(problems_of(run.families, run.settings)[0][1], np.random.SeedSequence(0))


def graph_of(count, edges):
    return ci.Graph(range(count), *zip(*edges, strict=True), directed=False)


@pytest.mark.parametrize("kind", ["ordered", "all at once"])
@briefly
@given(seeds)
def test_chains_gain_what_they_predict_and_keep_the_constraints(kind, seed):
    context = Context(kind, seed)
    network, copies = context.network, Copies(context, context.problem.ties)
    start, proposed = context.allowed_labels(), context.allowed_labels()
    labels, due = start.copy(), np.ones(len(start), bool)
    proposals = Proposals(labels, len(start), community_state(network, start).totals, proposed, due)
    context.check_gain(commit_paths(network, proposals, copies.chains[0].onward), start, labels)
    moved = with_chains_moved(context, copies, start)
    assert context.quality(moved) >= context.quality(start) - 1e-12


@pytest.mark.parametrize("coupling", [0.3, 1.5])
def test_no_segment_of_a_chain_gains_by_moving_once_the_chains_rest(coupling):
    """Clear communities let the bound skip most chains, and a few nodes are put astray."""
    shape = {"graphs": 5, "nodes": 24, "communities": 3, "merges": 0, "splits": 0, "skew": 0}
    graphs = list(ci.generate("evolve", seed=2, mixing=0.1, change=0.1, degree=4, **shape).values())
    context, random = context_of(graphs, coupling=coupling), np.random.default_rng(0)
    labels = np.array([graph.planted for graph in graphs], np.uint32)
    for node, first in zip(random.permutation(24)[:6], [0, 0, 1, 1, 2, 2], strict=True):
        labels[first : first + 3, node] = (labels[first, node] + 1) % 3
    copies, start = Copies(context, context.problem.ties), labels.ravel()
    moved = with_chains_moved(context, copies, start)
    assert context.quality(moved) > context.quality(start)
    while context.quality(moved) > context.quality(start):
        start, moved = moved, with_chains_moved(context, copies, moved)
    labels = moved.reshape(labels.shape)
    rested = ci.modularity(graphs, dict(enumerate(labels)), coupling=coupling)
    for node, (first, last), label in product(range(24), combinations(range(6), 2), range(3)):
        other = labels.copy()
        other[first:last, node] = label
        assert context.quality(other.ravel()) < rested + 1e-9


@pytest.mark.parametrize("mover", [False, True])
def test_a_group_that_changes_sides_among_repeating_arcs_does_so_in_the_right_graph(mover):
    """With `mover`, a clique changes sides in the middle of a period, which no one node would."""
    cliques = [(u + s, v + s) for s in (0, 8) for u in range(8) for v in range(u)]
    cliques += [(16 + u, 16 + v) for u in range(4) for v in range(u)]
    sides = [0] * 6 + [8 * mover] * 6
    ends = [[(16 + u, side + v) for u in range(4) for v in range(u, u + 4)] for side in sides]
    graphs = [graph_of(20, cliques + bridges) for bridges in ends]
    *_, labels = FirstPartitions(context_of(graphs, coupling=1, resolution=0.7)).fast_search()
    assert labels.tolist() == [x for side in sides for x in [0] * 8 + [1] * 8 + [side // 8] * 4]


@pytest.mark.parametrize("when", [5, 6, 7])
@pytest.mark.parametrize("splits", [False, True])
def test_a_merge_or_split_is_found_in_the_graph_in_which_it_happens(when, splits):
    together = np.repeat([0, 0, 2, 3, 4, 5, 6, 7], 6)
    apart = np.repeat(np.arange(8), 6)
    planted = [together if (at < when) == splits else apart for at in range(12)]
    graphs = [graph_of(48, np.argwhere(np.triu(c[:, None] == c, 1))) for c in planted]
    *_, labels = FirstPartitions(context_of(graphs, coupling=0.5)).fast_search()
    for in_graph, expected in zip(labels.reshape(12, 48), planted, strict=True):
        assert np.array_equal(in_graph[:, None] == in_graph, expected[:, None] == expected)


@pytest.mark.parametrize("seed", range(3))
def test_fast_finds_the_merges_and_splits_that_fall_inside_its_periods(seed):
    shape = {"graphs": 16, "nodes": 600, "communities": 8, "degree": 8, "mixing": 0.3}
    family = ci.generate("evolve", seed=seed, change=0.02, merges=4, splits=4, **shape)
    planted = {name: graph.planted for name, graph in family.items()}
    start = ci.solve(family, coupling=1, effort="fast", seed=0, initial=planted).joint_quality
    assert ci.solve(family, coupling=1, effort="fast", seed=0).joint_quality > start - 2e-4


@pytest.mark.parametrize(
    ("graphs", "communities", "mixing", "change", "coupling"),
    [(120, 20, 0.65, 0.05, 2), (120, 20, 0.65, 0.1, 1), (300, 10, 0.6, 0.05, 2)],
)
def test_a_long_noisy_family_ends_as_high_as_a_descent_from_its_planted_labels(
    graphs, communities, mixing, change, coupling
):
    """Among so many periods, some merge two communities in error."""
    shape = {"graphs": graphs, "communities": communities, "mixing": mixing, "change": change}
    family = list(ci.generate("evolve", seed=1, nodes=1000, skew=0, **shape).values())
    context = context_of(family, coupling=coupling)
    planted = np.concatenate([graph.planted for graph in family]).astype(np.uint32)
    *_, labels = FirstPartitions(context).fast_search()
    near_planted = context.descend(context.network, planted, LOCAL_MOVING)
    assert context.quality(labels) > context.quality(near_planted) - 2e-4


@pytest.mark.parametrize("repeats_arcs", [False, True])
def test_a_split_that_lasts_one_graph_is_found(repeats_arcs):
    random, sources = np.random.default_rng(0), np.arange(600).repeat(8)

    def graph(size):
        targets = sources // size * size + random.integers(size, size=len(sources))
        return ci.Graph(range(600), sources, targets)

    usual = graph(100)
    graphs = [graph(50) if at == 5 else usual if repeats_arcs else graph(100) for at in range(12)]
    result = ci.solve(graphs, coupling=0.2, effort="fast", seed=0)
    assert [len(task.communities) for task in result.tasks] == [6] * 5 + [12] + [6] * 6


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("kind", ["all at once", "cpm, unordered"])
@briefly
@given(seeds)
def test_every_first_partition_keeps_the_constraints(kind, parallel, seed):
    context = Context(kind, seed, parallel)
    first = FirstPartitions(context)
    assert all(map(context.allows, [*first.fast_search(), first.rough(), first.thorough()]))


@pytest.mark.parametrize("batch_links", [1, 150, 10**6])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_graph_gets_its_own_communities_in_batches_of_any_size(batch_links, threads):
    sizes = [[3, 4], [5], [4, 4, 6], [2, 3, 3], [6, 5]]
    cliques = [np.repeat(np.arange(len(in_graph)), in_graph) for in_graph in sizes]
    graphs = [graph_of(len(c), np.argwhere(np.triu(c[:, None] == c, 1))) for c in cliques]
    context = context_of(graphs, coupling=0.5, resolution=0.5)
    context.parameters = replace(DEFAULTS, batch_links=batch_links)
    copies = Copies(context, context.problem.ties)
    with ThreadPoolExecutor(threads) as pool, ThreadPool(pool, threads).made_current():
        labels = graph_communities(context, copies)
    expected = 10 * copies.layers + np.concatenate(cliques)
    assert np.array_equal(labels[:, None] == labels, expected[:, None] == expected)


def test_consecutive_copies_move_where_no_single_copy_would():
    """Node 0 changes sides for three of nine graphs, which is worth two ties only as a whole."""
    cliques = [(u + s, v + s) for s in (1, 6) for u in range(5) for v in range(u)]
    sides = [1, 1, 1, 6, 6, 6, 1, 1, 1]
    graphs = [graph_of(11, cliques + [(0, side + at) for at in range(4)]) for side in sides]
    context = context_of(graphs, coupling=4.5)
    start = np.tile(np.array([0] * 6 + [1] * 5, np.uint32), 9)
    assert np.array_equal(context.descend(context.network, start, LOCAL_MOVING), start)
    moved = CoupledSteps(context, context.problem.ties).with_copies_moved(start).reshape(9, 11)
    assert moved[:, 0].tolist() == [0, 0, 0, 1, 1, 1, 0, 0, 0]
    assert (moved[:, 1:] == start[1:11]).all()


@pytest.mark.parametrize("length", [1, 3])
def test_a_period_stands_for_the_sum_of_its_graphs(length):
    shape = {"graphs": 3, "nodes": 40, "communities": 2, "merges": 0, "splits": 0}
    graphs = list(ci.generate("evolve", seed=1, **shape).values())
    context, random = context_of(graphs, coupling=0.5, resolution=1.3), np.random.default_rng(0)
    periods = np.arange(3, dtype=np.uint32).repeat(40) // np.uint32(length)
    groups = periods * np.uint32(40) + np.tile(np.arange(40, dtype=np.uint32), 3)
    network = context.contract(context.network, groups)
    periods = np.arange(120 // length, dtype=np.uint32) // np.uint32(40)
    apart = Network(*passes.links_within(network, periods), pooled_null(network.null, periods, 3))
    matrices = [graph.to_scipy() for graph in graphs]
    sums = [sum(matrices[at : at + length]) for at in range(0, 3, length)]

    def found_and_expected(labels):
        value = passes.partition_value(apart, (labels + 40 * periods).astype(np.uint32))
        expected = sum(
            matrix.sum()
            * ci.modularity(ci.Graph.from_scipy(matrix, directed=True), of_period, resolution=1.3)
            for matrix, of_period in zip(sums, labels.reshape(-1, 40), strict=True)
        )
        whole = sum(matrix.sum() for matrix in sums) + context.problem.ties.total
        return np.array([value / context.model.total, expected / whole])

    one, other = (found_and_expected(random.integers(k, size=len(periods))) for k in (2, 7))
    assert (one - other)[0] == pytest.approx((one - other)[1], abs=1e-9)


def test_fixed_copies_in_a_graph_with_no_arcs_hand_on_their_labels():
    shape = {"graphs": 5, "nodes": 200, "communities": 4, "merges": 0, "splits": 0}
    graphs = list(ci.generate("evolve", seed=1, mixing=0.2, change=0, **shape).values())
    border = ci.Graph(graphs[0].nodes, [], [])
    fixed = dict(zip(border.nodes, graphs[0].planted.tolist(), strict=True))
    context = context_of([border, *graphs], coupling=2, fixed={"0": fixed})
    *_, labels = FirstPartitions(context).fast_search()
    by_graph = context.model.by_copy(labels).reshape(6, 200)
    assert len(set(by_graph[0])) == 4
    assert np.mean(by_graph == by_graph[0]) > 0.98


def test_unordered_ties_score_alike_for_nodes_in_few_graphs_and_in_many():
    random = np.random.default_rng(0)
    nodes = [np.flatnonzero(random.random(12) < np.linspace(0.2, 1.2, 12)) for _ in range(24)]
    graphs = [
        ci.Graph(present.tolist(), *random.integers(len(present), size=(2, 20)))
        for present in nodes
    ]
    context = context_of(graphs, coupling=0.05, layers="unordered")
    assert 24 < len(context.network.null.terms) < 24 + 12, "some nodes have a term, and some links"
    labels = [random.integers(3, size=len(present), dtype=np.uint32) for present in nodes]
    expected = ci.modularity(graphs, dict(enumerate(labels)), coupling=0.05, layers="unordered")
    assert context.quality(np.concatenate(labels)) == pytest.approx(expected, abs=1e-9)


def stars(leaves):
    return [graph_of(leaves + 1, [(0, 1 + at) for at in range(leaves)])] * 3


def sharing_one_node(count):
    triangle = [0, 1, 2], [1, 2, 0]
    return [ci.Graph([0, 2 * at + 1, 2 * at + 2], *triangle) for at in range(count)]


@pytest.mark.parametrize(
    ("family", "given"),
    [
        (stars, {"coupling": 0.1, "layers": "unordered"}),
        (lambda leaves: 6 * stars(leaves), {"coupling": 0.02, "layers": "unordered"}),
        (sharing_one_node, {"coupling": 1, "layers": "unordered"}),
        (sharing_one_node, {"coupling": 1e9}),
    ],
)
def test_a_hub_takes_linear_work(family, given):
    def work_per_copy(size):
        context = context_of(family(size), **given)
        list(FirstPartitions(context).fast_search())
        return context.work / context.problem.nodes

    assert work_per_copy(1600) < 1.5 * work_per_copy(200)


@pytest.mark.parametrize(
    ("graphs", "lengths"), [(3, [3]), (5, [5]), (6, [3, 3]), (7, [4, 3]), (8, [4, 4]), (9, [4, 5])]
)
def test_a_short_last_period_is_evened_out_with_the_one_before(graphs, lengths):
    context = context_of([graph_of(2, [(0, 1)])] * graphs, coupling=0.5)
    periods = Copies(context, context.problem.ties).periods(4, 0)
    assert (np.bincount(periods) // 2).tolist() == lengths
