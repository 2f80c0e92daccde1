"""Trying a candidate: searching a family without each of a few folds, and scoring what is found."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise
from operator import methodcaller
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from covns_islands.base.settings import AUTO
from covns_islands.base.threads import current_pool
from covns_islands.graphs.graph import Graph
from covns_islands.model.choice import MANY_ARCS, Candidate, transformed
from covns_islands.model.family import Family, by_copy
from covns_islands.model.matching import commonest
from covns_islands.model.objectives import has_negative_weights
from covns_islands.model.transforms import Transform, absolute_strengths, evidence_transform
from covns_islands.selection.holdout import FOLDS, pair_folds, training_family
from covns_islands.selection.score import Communities, HeldOut, Values, agreement, ratio
from covns_islands.selection.trials import FOR_CHOOSING, FOR_FOLDS, Labels, Trials

if TYPE_CHECKING:
    from covns_islands.inference.posterior import Posterior
    from covns_islands.search.subcommunities import Subcommunities

# A trial leaves out two folds in turn, or more until its searches have seen this many arcs. Several
# graphs already average out some noise, so they get at most half of the folds.
_TRIAL_ARCS = 200_000
# The sample of a long sequence has about as many arcs, and at least this many graphs.
_LEAST_SAMPLE = 6
# For unordered layers, this share of the agreement is that between one layer and the next. Held-out
# arcs alone reward the quirks of each layer. From a half on, one layer unlike the rest would lose.
_ACROSS_LAYERS = 0.4
# The agreement of a larger graph is measured on a sample of about this many nodes.
_MOST_NODES = 50_000
# Trials end when this share of a time limit is used.
_TIME_SHARE = 0.5


class Score(NamedTuple):
    """How a candidate did, as plain JSON values. Each list has an entry for each graph."""

    bits: list[float]
    agreement: list[float]
    communities: list[float]
    persistence: float


class CrossValidation:
    """The trials of one family. Nothing is searched twice, and a resumed run has its scores.

    The choice, the verdicts and the confidence share one. Every transform that is tried has the
    `loops` and the `directions` of `shape`.
    """

    def __init__(self, family: Family, shape: Transform, trials: Trials) -> None:
        self.family, self.trials = family, trials
        self.shape = Transform(loops=shape.loops, directions=shape.directions)
        self._partitions: dict[Candidate, list[Labels]] = {}
        self.transformed = cache(lambda transform: transform.family(family))
        self._training = cache(self._training_families)
        self.held_out, self.posteriors = cache(self._held_out), cache(self._posteriors)
        self.default_resolutions = cache(self._default_resolutions)
        self._subcommunities = lru_cache(maxsize=1)(self._subcommunities_of)

    @property
    def graphs(self) -> list[Graph]:
        """The family's, with the loops and directions of `shape`."""
        return self.transformed(self.shape).graphs

    @cached_property
    def measure(self) -> Transform:
        """How weights count in a score."""
        return evidence_transform(self.graphs)

    @cached_property
    def arcs(self) -> Values:
        return np.array([graph.arcs for graph in self.graphs], float)

    @property
    def is_large(self) -> bool:
        return bool(self.arcs.sum() >= MANY_ARCS)

    @property
    def is_too_large(self) -> bool:
        """The default leaves several graphs uncoupled only if one process could not hold them."""
        settings = self.trials.settings
        return settings.auto and settings.coupling is None and len(self.family.tasks) > 1

    @cached_property
    def sample(self) -> "CrossValidation":
        """That on which settings are compared: of the middle of a long sequence, or else this.

        Layers must be tried together, and a coupling for each step would not fit a sample.
        """
        family, count = self.family, len(self.arcs)
        least = 1 if self.is_too_large else _LEAST_SAMPLE
        length = max(int(_TRIAL_ARCS / max(self.arcs.mean(), 1)), least)
        may_cut = self.is_too_large or (family.has_steps and not isinstance(family.coupling, tuple))
        if not may_cut or 2 * length > count:
            return self
        start = (count - length) // 2
        middle = replace(family.of_graphs(range(start, start + length)), coupling=family.coupling)
        return CrossValidation(middle, self.shape, self.trials)

    @cached_property
    def is_signed(self) -> bool:
        return any(map(has_negative_weights, self.family.graphs))

    @cached_property
    def folds(self) -> range:
        most = FOLDS if len(self.graphs) == 1 else FOLDS // 2
        return range(int(np.clip(_TRIAL_ARCS / max(self.arcs.sum(), 1), 2, most)))

    @cached_property
    def graph_of_copy(self) -> Values:
        return np.arange(len(self.graphs)).repeat([graph.node_count for graph in self.graphs])

    def scores(self, candidates: Sequence[Candidate]) -> list[Score]:
        """Those that are new are searched as one job."""
        first, known = self.family.tasks[0].name, self.trials.scores
        keys = {candidate: repr((first, *candidate)) for candidate in candidates}
        if new := [candidate for candidate, key in keys.items() if key not in known]:
            self._search([candidate._replace(sampled=False) for candidate in new])
            known.update({keys[candidate]: self._score(candidate) for candidate in new})
            self.trials.on_progress()
        return [Score(*known[keys[candidate]]) for candidate in candidates]

    def release(self) -> None:
        """Free what is as large as the graphs. It is made again if it is needed."""
        for made in (self._subcommunities, self._training, self.held_out, self.posteriors):
            made.cache_clear()
        vars(self).pop("sample", None)

    def has_time(self) -> bool:
        return self.trials.seconds_left(_TIME_SHARE) > 0

    def mean(self, by_graph: Sequence[float]) -> float:
        """Each graph counts by its arcs."""
        return float(np.multiply(by_graph, self.arcs).sum() / (self.arcs.sum() or 1.0))

    def communities(self, candidate: Candidate) -> list[Communities]:
        """For each fold, those that are found without it."""
        return self._by_graph(self._labels(candidate))

    def bits_without_moves(self, candidate: Candidate) -> float:
        """If every node kept its commonest label throughout, or its last if that gives more.

        In cumulative windows, the last graph knows the most.
        """
        nodes, by_fold = self.family.ties_at(1.0).nodes, self._labels(candidate)
        last_copies = np.zeros(len(nodes), int)
        np.maximum.at(last_copies, nodes, np.arange(len(nodes)))
        usual = [commonest(nodes, labels).right[nodes] for labels in by_fold]
        last = [labels[last_copies[nodes]] for labels in by_fold]
        return max(self.mean(self._bits(self._by_graph(kept))) for kept in (usual, last))

    def agreement(
        self, by_fold: list[Communities], weights: Values, *, across_layers: bool = False
    ) -> Values:
        """For each graph, how well the searches without one fold and without the next agree."""
        copies, partners = self._in_next_layer if across_layers else (self._sampled_copies,) * 2
        nodes = weights[copies], self.graph_of_copy[copies], len(self.graphs)
        by_pair = [
            agreement(first.labels[copies], second.labels[partners], *nodes)
            for first, second in pairwise(by_fold)
        ]
        return np.mean(by_pair, axis=0)

    @cached_property
    def pairs(self) -> tuple[Values, int]:
        """About how many linked pairs are held out of each graph, and how many distinct ones."""
        by_sign = self.held_out(self.measure)[0].by_sign
        copies = np.hstack([np.stack([p.low, p.high])[:, p.observed > 0] for p in by_sign])
        low, high = np.sort(np.concatenate(self.family.node_numbers)[copies].astype(int), axis=0)
        by_graph = np.bincount(self.graph_of_copy[copies[0]], minlength=len(self.graphs))
        return len(self.folds) * by_graph, len(self.folds) * len(np.unique(low << 32 | high))

    @cached_property
    def shares(self) -> Values:
        """Each copy's share of its graph's weight."""
        strengths_of = partial(absolute_strengths, measure=self.measure)
        by_graph = current_pool().map(strengths_of, self.graphs)
        return np.concatenate([strengths / (strengths.sum() or 1.0) for strengths in by_graph])

    @cached_property
    def _pair_folds(self) -> list[Values]:
        return pair_folds(self.transformed(self.shape), self.trials.seed(FOR_FOLDS))

    def _default_resolutions(self, transform: Transform) -> tuple[float, ...]:
        """For each graph, the resolution at which a choice begins."""
        family = self.transformed(transform).at_resolutions([1.0] * len(self.family.tasks))
        settings = replace(self.trials.settings, resolution=AUTO)
        return tuple(task.resolution for task in transformed(family, Transform(), settings).tasks)

    def _held_out(self, measure: Transform) -> list[HeldOut]:
        held_out = partial(HeldOut, self.graphs, self._pair_folds, measure=measure)
        return current_pool().map(held_out, self.folds)

    def _training_families(self, transform: Transform) -> list[Family]:
        """The family without each fold."""
        without = partial(training_family, self.transformed(transform), self._pair_folds)
        return current_pool().map(without, self.folds)

    def _to_search(self, candidate: Candidate) -> list[Family]:
        return [
            replace(family, coupling=candidate.coupling).at_resolutions(candidate.resolutions)
            for family in self._training(candidate.transform)
        ]

    def _search(self, candidates: Sequence[Candidate]) -> None:
        starts = {c: self._start_of(c) for c in candidates if c not in self._partitions}
        new = [c for c in dict.fromkeys(starts.values()) if c not in self._partitions]
        numbered = [pair for candidate in new for pair in enumerate(self._to_search(candidate))]
        # Where ties may show weak communities, it is not worth annealing each graph by itself.
        may_couple = len(self.arcs) > 1 and "coupling" in self.trials.settings.chosen
        labels = iter(self.trials.search(numbered, FOR_CHOOSING, anneals=not may_couple))
        self._partitions |= {candidate: [next(labels) for _ in self.folds] for candidate in new}
        for candidate, start in starts.items():
            if candidate not in self._partitions:
                factor = candidate.resolutions[0] / start.resolutions[0]
                search, by_fold = methodcaller("searched_at", factor), self._subcommunities(start)
                self._partitions[candidate] = current_pool().map(search, by_fold)

    def _start_of(self, candidate: Candidate) -> Candidate:
        """The candidate whose subcommunities this one starts from, or else itself.

        They serve one large problem that is tried at many resolutions. A small one is searched as
        soon from nothing, and better.
        """
        is_one_problem = len(self.arcs) == 1 or np.any(candidate.coupling)
        is_varied = self.trials.settings.resolution == AUTO and self.sample is self
        may_start = not (self.is_signed or self.trials.trade_migrants)
        if not (is_one_problem and self.is_large and is_varied and may_start):
            return candidate
        defaults = self.default_resolutions(candidate.transform)
        factors = ratio(np.array(candidate.resolutions), np.array(defaults))
        if factors[0] > 0 and np.allclose(factors, factors[0]):
            return candidate._replace(resolutions=defaults)
        return candidate

    def _subcommunities_of(self, start: Candidate) -> "list[Subcommunities]":
        return self.trials.subcommunities(self._to_search(start), self._partitions[start])

    def _labels(self, candidate: Candidate) -> list[Labels]:
        if candidate.sampled:
            fits = self.posteriors(candidate._replace(sampled=False))
            return [by_copy(self.graphs, fit.likeliest) for fit in fits]
        self._search([candidate])
        return self._partitions[candidate]

    def _posteriors(self, candidate: Candidate) -> "list[Posterior]":
        """The planted model, fitted without each fold, from the labels of that fold's search."""
        families, labels = self._training(candidate.transform), self._labels(candidate)
        seconds = self.trials.seconds_left(_TIME_SHARE)
        return self.trials.posteriors(families, labels, seconds, fast=True, relabels=True)

    def _score(self, candidate: Candidate) -> Score:
        by_fold = self.communities(candidate)
        ones = np.ones(len(self.graph_of_copy))
        agreements = self.agreement(by_fold, ones)
        if not self.family.ordered and len(self.graphs) > 1:
            across = self.agreement(by_fold, ones, across_layers=True)
            agreements += _ACROSS_LAYERS * (across - agreements)
        labels, graphs = by_fold[0]
        has_arcs = np.bincount(labels, self.shares, len(graphs)) > 0
        counts = np.bincount(graphs, has_arcs, len(self.graphs))
        persistence = self._persistence(candidate)
        return Score(self._bits(by_fold), agreements.tolist(), counts.tolist(), persistence)

    def _by_graph(self, by_fold: list[Labels]) -> list[Communities]:
        communities_of = partial(Communities.of, graph_of_copy=self.graph_of_copy)
        return current_pool().map(communities_of, by_fold)

    def _bits(self, by_fold: list[Communities]) -> list[float]:
        bits = current_pool().map(HeldOut.bits, self.held_out(self.measure), by_fold)
        return np.mean(bits, axis=0).tolist()

    def _persistence(self, candidate: Candidate) -> float:
        """The share of the ties that are kept, from 0 for chance to 1 for all."""
        if not np.any(candidate.coupling):
            return 1.0
        labels, ties = self._labels(candidate)[0], self.family.ties_at(candidate.coupling or 0.0)
        chance = np.square(np.bincount(labels) / max(len(labels), 1)).sum()
        if chance == 1 or not ties.total:
            return 1.0
        return float((ties.kept(labels) / ties.total - chance) / (1 - chance))

    @cached_property
    def _sampled_copies(self) -> Values:
        sizes = np.bincount(self.graph_of_copy)[self.graph_of_copy]
        return np.flatnonzero(np.random.default_rng(0).random(len(sizes)) * sizes < _MOST_NODES)

    @cached_property
    def _in_next_layer(self) -> tuple[Values, Values]:
        """The copies whose node is in the next graph (or the first), and its copies there."""
        nodes, graphs = np.concatenate(self.family.node_numbers).astype(int), self.graph_of_copy
        wanted = (graphs + 1) % len(self.graphs) << 32 | nodes
        return np.intersect1d(wanted, graphs << 32 | nodes, True, return_indices=True)[1:]
