"""A planted partition whose labels follow a Markov chain, with a sample of its labels.

**Arcs.** In a graph of weight m, the weight from u to v is Poisson with the mean

    out_u * in_v * (mixing / m + [u and v are both in c] * cohesion / strength of c).

So a share `cohesion` of a node's weight is drawn within its community, and a share `mixing` from
the whole graph. With communities of equal strength, the log-likelihood is modularity at some
resolution (Newman 2016). Weights that are not counts are first divided by their dispersion.

**Labels.** At each step in time a node keeps its label with that step's `persistence`. Otherwise
it draws one in proportion to the communities' sizes. The log of that prior is a coupling (Pamfil et
al. 2019). Where several graphs have one time, each copy takes its node's label with its graph's
`fidelity`, and otherwise draws its own.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.threads import current_pool
from covns_islands.graphs.rows import ranges
from covns_islands.inference.matching import commonest_copies
from covns_islands.inference.paths import MOST_COPIES_OF_STATE, NodePaths
from covns_islands.kernels import gibbs, planted
from covns_islands.kernels.gibbs import Chain, Schedule, Tally
from covns_islands.kernels.network import Labels
from covns_islands.kernels.planted import BLOCK, Blocks, Floats, Rates
from covns_islands.kernels.random import Stream, new_streams

# With at most this many labels, every node weighs them all, along its whole path.
_FEW_LABELS, _WINDOW = 16, 16
_CERTAIN, _WAIT = 0.998, 3
# A family with more links is cut into parts of about so many, which threads take in each round.
_PART_LINKS, _MOST_PARTS, _ROUNDS = 300_000, 16, 4
# Priors, as counts: nodes in a block that starts with some, and in one that starts empty; arcs
# drawn at the rates of the whole family; and ties kept at the rate of the whole family.
_PRIOR_SIZE, _PRIOR_EMPTY, _PRIOR_ARCS, _PRIOR_TIES = 0.5, 0.01, 4.0, 2.0
# A chance of keeping a label stays within these log-odds.
_MOST_LOGIT, _LEAST_LOGIT = 12.0, -6.0
_DAMPING = 0.7
_LEAST_DISPERSION = 1e-4
NO_TALLY = Tally(
    np.empty((0, 1), np.uint32), np.empty((0, 1), np.float32), *np.empty((2, 0), np.float32)
)


class PlantedModel:
    """The model's parameters and one sample, both first fitted to the `labels` of the copies."""

    _step_logits: Floats
    _layer_logits: Floats

    def __init__(self, timeline: NodePaths, labels: NDArray[np.integer]) -> None:
        self.timeline, self.paths = timeline, timeline.paths
        self._graph_of = self.paths.copies["graph"].astype(np.intp)
        outs, ins = self.paths.copies["outs"], self.paths.copies["ins"]
        self._weight = self._by_graph(outs)
        # What a rate of 1 / m expects between all distinct nodes.
        self._pairs = self._weight - self._by_graph(outs * ins) / np.maximum(self._weight, 1)
        graphs = len(timeline.times)
        self.rates = Rates(np.zeros(len(timeline.transitions)), *np.ones((3, graphs)))
        self.relabel(labels)
        self._start_persistence()
        self.rates.scale[:] = 1 / self._dispersion()
        self._fit_blocks()

    @property
    def labels(self) -> Labels:
        return self.chain.labels

    def relabel(self, labels: NDArray[np.integer]) -> None:
        """Go on from other labels, which are renumbered from 0."""
        paths, used = self.paths, np.bincount(labels) > 0
        labels, count = (used.cumsum() - 1).astype(np.uint32)[labels], int(used.sum())
        states, has_layers = len(paths.first_copy) - 1, self.timeline.has_layers
        self.chain = Chain(
            labels,
            labels.copy(),
            labels[commonest_copies(paths.first_copy, labels)] if has_layers else labels.copy(),
            np.zeros(len(self._weight)),
            np.zeros(states),
            np.zeros(len(labels) if has_layers else 0),
            np.zeros(len(paths.first_state) - 1, np.uint8),
        )
        self.blocks = self._new_blocks(labels, count)
        planted.count_blocks(paths, self.blocks, labels, self.chain.inside)
        self._prior_sizes = np.where(self.blocks.values["size"] > 0, _PRIOR_SIZE, _PRIOR_EMPTY)
        firsts = paths.first_copy[paths.first_state]
        rows, links = (int(np.diff(x).max(initial=0)) for x in (firsts, paths.offsets[firsts]))
        self.schedule = Schedule(count, max(rows, 1), _CERTAIN, _WAIT, 1)
        if count > _FEW_LABELS:
            self.schedule = self.schedule._replace(always_listed=0, window=_WINDOW)
            rows = min(rows, _WINDOW + MOST_COPIES_OF_STATE)
        columns = min(count, max(links + 3 * rows + 2, _FEW_LABELS))
        parts = min(len(paths.neighbours) // _PART_LINKS + 1, _MOST_PARTS)
        self._parts = np.array(ranges(paths.offsets[firsts], parts))
        if len(self._parts) > 1:
            self.schedule = self.schedule._replace(rounds=_ROUNDS)
        self._scratch = [gibbs.new_scratch(count, rows, columns) for _ in self._parts]
        self._fit_blocks()

    def sweep(self, stream: Stream, tally: Tally = NO_TALLY) -> None:
        """Draw every node's labels again, at the current parameters."""
        model = self.paths, self.blocks, self.rates, self.chain, tally, self.schedule
        streams = new_streams(stream, len(self._parts)) if self.schedule.rounds > 1 else [stream]

        firsts, lasts = self._parts.T
        for skipped in range(self.schedule.rounds):
            current_pool().map(
                partial(gibbs.sweep, *model), self._scratch, streams, firsts + skipped, lasts
            )
            gibbs.end_round(self.paths, self.blocks, self.chain)

    def fit(self) -> None:
        """Move the parameters towards those that best explain the last sweep."""
        self._fit_blocks()
        if len(self._step_logits):
            self._fit_persistence()
        if self.timeline.has_layers:
            scores = self.chain.fidelity_scores
            sums = self._by_graph(scores), self._by_graph(scores * scores)
            self._layer_logits = _improved(self._layer_logits, *sums)
        self._set_chances()

    @property
    def persistence(self) -> Floats:
        """For each step in time, the chance that a node keeps its label without a new draw."""
        return _logistic(self._step_logits)

    @property
    def concentration(self) -> float:
        """The chance that two random nodes of a graph share a community, as a mean over graphs."""
        return float(np.square(self.blocks.values["share"]).sum()) / len(self._weight)

    def link_couplings(self) -> Floats:
        """For each step, the weight of a tie at which modularity has the same optimum.

        It is in units of a mean link of the graph before the step, and of the graph after it.
        """
        values, graphs = self.blocks.values, self.blocks.graphs
        total = self._by_block(values["outs"])
        gains = self._by_block(values["outs"] * values["gain"]) / np.maximum(total, 1e-9)
        chance = np.bincount(graphs, values["share"] ** 2, len(total))
        odds = np.log1p(np.exp(self._step_logits) / ((chance[:-1] + chance[1:]) / 2 + 1e-12))
        per_link = np.maximum(gains * self.rates.scale, 1e-12)
        return np.stack([odds / per_link[:-1], odds / per_link[1:]])

    def _by_graph(self, values: Floats) -> Floats:
        return np.bincount(self._graph_of, values, len(self.timeline.times)).astype(float)

    def _by_block(self, values: Floats) -> Floats:
        return np.bincount(self.blocks.graphs, values, len(self._weight)).astype(float)

    def _new_blocks(self, labels: Labels, count: int) -> Blocks:
        """Every label in every graph, if those are few. Else a copy's, and those next to it."""
        graphs, graph_of = len(self._weight), self._graph_of
        if graphs == 1 or count <= _FEW_LABELS or count * graphs <= len(labels):
            keys = np.arange(count * graphs)
        else:
            wide, previous = labels.astype(np.int64) * graphs, self.timeline.previous
            states = self.chain.states.repeat(np.diff(self.paths.first_copy)).astype(np.int64)
            near = wide + graph_of[previous], wide[previous] + graph_of, states * graphs + graph_of
            keys = np.unique(np.concatenate([wide + graph_of, *near]))
        starts = keys.searchsorted(np.arange(count + 1) * graphs).astype(np.int64)
        owners, values = (keys % graphs).astype(np.uint32), np.zeros(len(keys), BLOCK)
        self._running_order = owners.argsort(kind="stable")
        drawn = (keys // graphs).astype(np.uint32)[self._running_order]
        return Blocks(starts, owners, values, np.zeros(len(keys)), drawn)

    def _fit_blocks(self) -> None:
        """Choose each graph's two rates so that it expects the weights inside and outside."""
        values, graphs = self.blocks.values, self.blocks.graphs
        weight, inside = np.maximum(self._weight, 1), self.chain.inside
        least = weight / np.maximum(np.diff(self.paths.first_member), 1)
        strength = np.maximum((values["outs"] + values["ins"]) / 2, least[graphs])
        pairs = np.maximum(values["outs"] * values["ins"] - values["loops"], 0)
        by_chance, by_cohesion = self._by_block(pairs) / weight, self._by_block(pairs / strength)
        mixing = self._pooled(self._weight - inside, self._pairs - by_chance)
        cohesion = self._pooled(inside - mixing * by_chance, by_cohesion)
        self.rates.cohesion[:], self._background = cohesion, mixing / weight
        values["penalty"] = cohesion[graphs] / strength
        values["gain"] = np.log1p(values["penalty"] / self._background[graphs])
        sizes = values["size"] + self._prior_sizes
        values["share"] = shares = sizes / self._by_block(sizes)[graphs]
        shares[self._running_order].cumsum(out=self.blocks.running_shares)

    def _pooled(self, observed: Floats, expected: Floats) -> Floats:
        """Each graph's ratio of the two, drawn towards that of all graphs, and that towards 1/2."""
        observed, expected = (np.maximum(x, 0) * self.rates.scale for x in (observed, expected))
        overall = (observed.sum() + 0.5) / (expected.sum() + 1)
        return (observed + _PRIOR_ARCS * overall) / (expected + _PRIOR_ARCS)

    def _dispersion(self) -> Floats:
        """Each graph's sum of (w - E[w])^2 over all pairs of nodes, divided by its sum of w.

        That is 1 for Poisson counts, mean(w^2) / mean(w) in a sparse graph, and in a complete graph
        the variance that the communities leave unexplained, over the mean.
        """
        paths, values, graphs = self.paths, self.blocks.values, len(self._weight)
        keys = np.arange(len(self.blocks.starts) - 1).repeat(np.diff(self.blocks.starts)) * graphs
        block_of_copy = self.labels.astype(np.int64) * graphs + self._graph_of
        if len(keys) < (len(self.blocks.starts) - 1) * graphs:
            block_of_copy = (keys + self.blocks.graphs).searchsorted(block_of_copy)
        moments, background = np.zeros((graphs, 2)), self._background
        planted.link_moments(
            paths, self.labels, values["penalty"][block_of_copy], background, moments
        )
        outs, ins = paths.copies["outs"], paths.copies["ins"]
        powers = outs * outs, ins * ins, outs * ins, (outs * ins) ** 2

        def squares(groups: NDArray[Any], count: int) -> Floats:
            """The sum of (out_u in_v + out_v in_u)^2 over the pairs within each group."""
            a, b, c, d = (np.bincount(groups, power, count) for power in powers)
            return a * b + c * c - 2 * d

        outside = background[self.blocks.graphs]
        added = (outside + values["penalty"]) ** 2 - outside**2
        within = added * squares(block_of_copy, len(values))
        expected = background**2 * squares(self._graph_of, graphs) + self._by_block(within)
        plain = np.maximum(moments[:, 0], 1)
        left = np.clip(plain - 2 * moments[:, 1] + expected, _LEAST_DISPERSION * plain, plain)
        # A tiny graph can fit by chance, so it is drawn towards the value of a sparse one.
        weight = np.maximum(self._weight, 1)
        return (left + _PRIOR_ARCS * plain / weight) / (weight + _PRIOR_ARCS)

    def _start_persistence(self) -> None:
        """From the share of labels that are kept, taken as at most 0.95 so that they can loosen."""
        timeline, states = self.timeline, self.chain.states
        steps = int(timeline.times.max())
        later = np.flatnonzero(self.paths.transition[:-1])
        at = timeline.transitions[self.paths.transition[later], 1]
        kept = np.bincount(at, states[later] == states[later - 1], steps + 1)[1:]
        self._step_logits = _start_logits(kept, np.bincount(at, minlength=steps + 1)[1:])
        faithful = self.labels == states.repeat(np.diff(self.paths.first_copy))
        self._layer_logits = _start_logits(
            self._by_graph(faithful), np.diff(self.paths.first_member)
        )
        self._set_chances()

    def _fit_persistence(self) -> None:
        """A transition that passes over several steps counts for each of them."""
        (before, after), steps = self.timeline.transitions.T, len(self._step_logits)

        def by_step(scores: Floats) -> Floats:
            sums = np.bincount(self.paths.transition[:-1], scores, len(before))
            changes = np.bincount(before, sums, steps + 1) - np.bincount(after, sums, steps + 1)
            return changes.cumsum()[:-1]

        scores = self.chain.keep_scores
        self._step_logits = _improved(self._step_logits, by_step(scores), by_step(scores * scores))

    def _set_chances(self) -> None:
        before, after = self.timeline.transitions.T
        logs = np.append(0, np.log(self.persistence).cumsum())
        self.rates.keep[:] = np.minimum(np.exp(logs[after] - logs[before]), _logistic(_MOST_LOGIT))
        self.rates.keep[0] = 0
        if self.timeline.has_layers:
            self.rates.fidelity[:] = _logistic(self._layer_logits)


def _logistic(logits: Any) -> Floats:
    return 1 / (1 + np.exp(-logits))


def _start_logits(kept: NDArray[Any], total: NDArray[Any]) -> Floats:
    share = np.clip((kept + 1) / (total + 2), 0.05, 0.95)
    return np.log(share / (1 - share))


def _improved(logits: Floats, scores: Floats, squares: Floats) -> Floats:
    """A damped Newton step, given the sums of the scores by log(chance) and of their squares.

    The squares stand in for the second derivative. A weak prior draws each chance to the median.
    """
    chance = _logistic(logits)
    usual = np.clip(np.median(chance), 0.01, 0.99)
    slope = (1 - chance) * scores + _PRIOR_TIES * (usual - chance)
    curvature = (1 - chance) ** 2 * np.maximum(squares, 0) + _PRIOR_TIES * chance * (1 - chance)
    return np.clip(logits + np.clip(_DAMPING * slope / curvature, -1, 1), _LEAST_LOGIT, _MOST_LOGIT)
