"""CoVNS, pVNS and sVNS, as Osaba, Villar-Rodriguez and Del Ser give them (arXiv:2009.14477).

All tasks share one encoding, a vector of labels (the paper's unified search space). A node's index
in that vector is its *gene*: its position in its graph, or with `align="name"` a number given to
its name. docs/paper.md says how we read the paper where it is unclear.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.settings import Settings
from covns_islands.compiling.jit import prepare
from covns_islands.compiling.sharing import WarmUp
from covns_islands.engine.deme import Blueprint, Migrant, Receipt, State
from covns_islands.engine.job import Rules
from covns_islands.graphs.graph import Graph, arc_list, family_nodes
from covns_islands.kernels import paper as kernels
from covns_islands.kernels.building import IN, OUT
from covns_islands.kernels.paper import Individual, PaperGraph
from covns_islands.kernels.successors import try_successors
from covns_islands.model.task import Answer, Task

Genes = NDArray[np.int32]

# Table I of the paper.
DEME_SIZE = 10
ITERATIONS = 1000
FREQ_MIGR = 0.03
PROP = 0.05

COUNTS = ("successor_evaluations", "first_population_evaluations", "migrant_evaluations")
_SUCCESSORS, _FIRST_POPULATION, _MIGRANTS = range(3)
# A call takes about 20 ms, since time limits and signals must wait for a kernel to return.
_ARCS_PER_CALL = 5_000_000


def islands(tasks: Sequence[Task], settings: Settings) -> tuple[list[Blueprint], Rules]:
    """One island for each task, with the budget and the migration of `settings.method`."""
    count, size = len(tasks), settings.deme_size or DEME_SIZE
    evaluations = settings.evaluations or count * size * ITERATIONS
    budgeted = settings.epochs is None and settings.time_limit is None
    migration = settings.migration or ("random" if settings.method == "covns" else "none")

    shared = None
    if settings.method != "svns":
        # No island's or epoch's seed has a spawn key of this length, so this stream is its own.
        seed = np.random.SeedSequence(settings.seed, spawn_key=(0, 0))
        shared = SharedPopulation(seed, count * size, max(task.graph.node_count for task in tasks))
    by_name = settings.align == "name"
    numbers = family_nodes([task.graph for task in tasks]).numbers if by_name else None
    interval = max(round(evaluations * (settings.freq_migr or FREQ_MIGR) / count), 1)
    blueprints = []
    for island, task in enumerate(tasks):
        genes = (numbers[island] if numbers else np.arange(task.graph.node_count)).astype(np.int32)
        order = np.argsort(genes).astype(np.int32)
        spec = PaperDemeSpec(
            network=network_of(task.graph, order, task.resolution),
            order=order,
            genes=genes[order],
            by_name=by_name,
            size=size,
            shared=shared,
            initial=None if task.initial is None else _completed(task.initial[order]),
            quota=evaluations // count + (island < evaluations % count) if budgeted else None,
        )
        blueprints.append(Blueprint(spec.build, interval))
    rules = Rules(
        settings.seed,
        migration=migration,
        # Rounding first keeps 0.28 * 25 = 7.000000000000001 from becoming 8.
        migrants=max(math.ceil(round((settings.prop or PROP) * size, 9)), 1),
        epochs=settings.epochs,
        time_limit=settings.time_limit,
        budget=-(-evaluations // count) if budgeted else None,
        even_shares=True,
    )
    return blueprints, rules


def answers(deme: "PaperDeme") -> list[Answer]:
    return [deme.answer()]


@dataclass(frozen=True)
class SharedPopulation:
    """The first population of all demes: `size` random individuals, with labels below `bound`."""

    seed: np.random.SeedSequence
    size: int
    bound: int


@dataclass(frozen=True, eq=False)
class PaperDemeSpec:
    """What a deme is built from. Its nodes are sorted by gene: i is the graph's `nodes[order[i]]`.

    Without a `shared` first population the deme draws its own. It tries at most `quota` successors.
    """

    network: PaperGraph
    order: NDArray[np.int32]
    genes: Genes
    by_name: bool
    size: int
    shared: SharedPopulation | None
    initial: Individual | None
    quota: int | None

    def build(self, seed: np.random.SeedSequence) -> "PaperDeme":
        prepare(WarmUp(_call_kernels))
        return PaperDeme(self, seed)


class PaperDeme:
    """A deme of Algorithm 1. Its unit of work is one successor."""

    def __init__(self, spec: PaperDemeSpec, seed: np.random.SeedSequence) -> None:
        nodes = len(spec.genes)
        self._spec = spec
        streams, self._own_keys = _keys(seed, 2 * spec.size).reshape(2, -1)
        self._population = kernels.new_population(streams, nodes)
        self._counts = np.zeros(len(COUNTS), np.int64)
        degree = len(spec.network.neighbours) // max(nodes, 1)
        self._most_steps = _ARCS_PER_CALL // (2 * degree + 20) + 1

    @property
    def score(self) -> float:
        return float(self._population.scores.max())

    def evolve(self, work: int) -> int:
        spec, done = self._spec, int(self._counts[_SUCCESSORS])
        if not self._counts[_FIRST_POPULATION]:
            self._populate()
        work = min(work, self._most_steps)
        # Islands get equal budgets, so if K does not divide E, some must skip their last step.
        steps = work if spec.quota is None else min(work, spec.quota - done)
        try_successors(spec.network, self._population, done % spec.size, steps)
        self._counts[_SUCCESSORS] += steps
        return work

    def emit(self) -> Migrant:
        best = self._repaired(self._population.scores.argmax())
        return np.concatenate((self._spec.genes, best)) if self._spec.by_name else best

    def receive(self, migrant: Migrant) -> Receipt:
        """Replace the worst individual, better or not. The budget counts only successors."""
        scores, best = self._population.scores, self.score
        worst = int(scores.argmin())
        if self._spec.by_name:
            genes, labels = migrant.reshape(2, -1)
            fitted = fit_by_gene(labels, genes, self._repaired(worst), self._spec.genes)
        else:
            fitted = fit_by_position(migrant, self._repaired(worst))
        self._set_labels(worst, fitted)
        self._counts[_MIGRANTS] += 1
        return Receipt(0, 1.0 if best <= 0 else float(np.clip(scores[worst] / best, 0, 1)))

    def save(self) -> State:
        return {name: array.copy() for name, array in self._state().items()}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        for name, array in self._state().items():
            array[...] = state[name]

    def answer(self) -> Answer:
        """The best individual as it is, repaired in the order of the graph's nodes."""
        labels = np.empty(len(self._spec.order), np.int32)
        labels[self._spec.order] = self._repaired(self._population.scores.argmax())
        return Answer(
            kernels.repair(labels),
            np.full(len(labels), np.nan, np.float32),
            dict(zip(COUNTS, self._counts.tolist(), strict=True)),
        )

    def _populate(self) -> None:
        """Keep the best of the first population. `evolve` calls this, so it is timed as search."""
        spec, shared = self._spec, self._spec.shared
        if shared is None:
            keys, bound = self._own_keys, len(spec.genes)
            self._counts[_FIRST_POPULATION] = spec.size
        else:
            keys, bound = _keys(shared.seed, shared.size), shared.bound
            scores = kernels.random_scores(spec.network, keys, spec.genes, bound)
            keys = keys[np.argsort(-scores, kind="stable")[: spec.size]]
            self._counts[_FIRST_POPULATION] = shared.size
        for individual, key in enumerate(keys):
            self._set_labels(individual, kernels.random_labels(key, spec.genes, bound))
        if spec.initial is not None:
            self._set_labels(int(self._population.scores.argmin()), spec.initial)
            self._counts[_FIRST_POPULATION] += 1

    def _set_labels(self, individual: int, labels: Individual) -> None:
        kernels.set_labels(self._spec.network, self._population, individual, kernels.repair(labels))

    def _repaired(self, individual: int | np.integer) -> Individual:
        return kernels.repair(self._population.labels[individual].view(np.int32))

    def _state(self) -> State:
        return {**self._population._asdict(), "counts": self._counts}


def fit_by_position(migrant: Individual, replaced: Individual) -> Individual:
    """Truncate a longer migrant; pad a shorter one with the tail of the individual it replaces."""
    return np.concatenate((migrant[: len(replaced)], replaced[len(migrant) :]))


def fit_by_gene(
    migrant: Individual, its_genes: Genes, replaced: Individual, own_genes: Genes
) -> Individual:
    """`fit_by_position`, matching nodes by gene. Those that the sender lacks keep their labels."""
    _, theirs, ours = np.intersect1d(its_genes, own_genes, assume_unique=True, return_indices=True)
    fitted = replaced.copy()
    fitted[ours] = migrant[theirs]
    return fitted


def network_of(graph: Graph, order: NDArray[np.int32], resolution: float) -> PaperGraph:
    """The graph as the kernels take it, with its nodes in this order."""
    from scipy import sparse

    count = len(order)
    number = np.empty(count, np.int32)
    number[order] = np.arange(count)
    tails, heads, given = arc_list(graph)
    tails, heads = number[tails], number[heads]
    # A power of two keeps whole weights exact. Their sum nears 2**60, and twice that still fits.
    weights = np.rint(np.ldexp(given, 60 - math.frexp(graph.total_weight)[1])).astype(np.int64)
    strengths = np.zeros((count, 2), np.int64)
    np.add.at(strengths[:, OUT], tails, weights)
    np.add.at(strengths[:, IN], heads, weights)
    between = tails != heads
    arcs = sparse.csr_array((weights[between], (tails[between], heads[between])), (count, count))
    both_ways = arcs + arcs.T
    return PaperGraph(
        offsets=both_ways.indptr.astype(np.uint64),
        neighbours=both_ways.indices.astype(np.uint32),
        weights=both_ways.data,
        strengths=strengths,
        loops=int(weights[~between].sum()),
        total=float(weights.sum()) or 1.0,
        resolution=float(resolution),
    )


def _keys(seed: np.random.SeedSequence, count: int) -> NDArray[np.uint64]:
    return np.asarray(seed.generate_state(count, np.uint64), np.uint64)


def _completed(initial: Individual) -> Individual:
    """A warm start in which each unlabelled node (-1) has a community of its own."""
    alone = -1 - np.arange(len(initial))
    return np.unique(np.where(initial < 0, alone, initial), return_inverse=True)[1].astype(np.int32)


def _call_kernels() -> None:
    """Call every kernel once, on a graph of one node."""
    rows = np.zeros(2, np.uint64), np.zeros(0, np.uint32), np.zeros(0, np.int64)
    network = PaperGraph(*rows, np.zeros((1, 2), np.int64), loops=0, total=1.0, resolution=1.0)
    seed, first = np.random.SeedSequence(0), np.zeros(1, np.int32)
    spec = PaperDemeSpec(network, first, first, False, 1, SharedPopulation(seed, 1, 1), None, 1)
    PaperDeme(spec, seed).evolve(1)
