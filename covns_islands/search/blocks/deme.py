"""The search of one block. Its migrants are its labels on its two boundaries.

In its first epoch a block is searched alone. After that, even and odd blocks take turns. The block
whose turn it is searches against its neighbours' labels. Meanwhile those keep their own copies on
the boundaries fixed, since two neighbours that both moved could undo each other's gains.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import Migrant, Receipt, State
from covns_islands.kernels.stability import stability
from covns_islands.model.borders import BorderIds
from covns_islands.model.matching import matched_ids, renumbered
from covns_islands.model.problem import Problem
from covns_islands.search.blocks.block import Block, with_new_ids
from covns_islands.search.blocks.joining import BlockAnswer, subcommunities
from covns_islands.search.context import SearchContext
from covns_islands.search.deme import PlusDeme
from covns_islands.search.fast_deme import FastDeme
from covns_islands.search.parameters import DEFAULTS

_INNER = "inner/"


class _InnerSearch(NamedTuple):
    """A search of some layers, whose copies lie `in_problem` there and `in_block` here."""

    deme: PlusDeme | FastDeme
    problem: Problem
    in_problem: slice
    in_block: slice


class BlockDeme:
    """Follows the protocol `Deme`. An epoch is one search of each of some ranges of its layers.

    Its `score` is its part of the family's quality, so the blocks' scores add up to about that.
    """

    def __init__(self, block: Block, seed: np.random.SeedSequence) -> None:
        self._block, self._seed = block, seed
        self._is_fast = block.settings.effort == "fast"
        self._boundary_copies = block.boundary_copies()
        self._labels: NDArray[Any] = np.arange(block.copies(block.layers).stop)
        if (initial := Problem.of(block.tasks).initial) is not None:
            self._labels = renumbered(initial)
        self._neighbours = [np.zeros(len(nodes), np.int64) for nodes in block.boundaries]
        self.score = self._value_inside = 0.0
        self._epoch = self._ranges_done = self._work_spent = self._work_allowed = 0
        # Making the first deme now loads the kernels before the clock starts.
        self._inner: _InnerSearch | None = self._start(block.layers)

    def evolve(self, work: int) -> int:
        """It reports no work until its epoch is over, so that no annealing is left half done."""
        self._work_allowed, ranges = self._work_allowed or work, self._ranges()
        if self._ranges_done < len(ranges):
            self._inner = self._inner or self._start(ranges[self._ranges_done])
            if self._advance(self._inner.deme):
                self._finish()
                self._ranges_done += 1
        if self._ranges_done < len(ranges):
            return 0
        self._epoch += 1
        self._ranges_done = self._work_spent = self._work_allowed = 0
        return work

    def emit(self) -> Migrant:
        first, last = (self._labels[copies] for copies in self._boundary_copies)
        return np.concatenate([[self._block.position], first, last]).astype(np.uint32)

    def receive(self, migrant: Migrant) -> Receipt:
        before, after = map(len, self._boundary_copies)
        if migrant[0] < self._block.position:
            self._neighbours[0] = migrant[len(migrant) - before :].astype(np.int64)
        else:
            self._neighbours[1] = migrant[1 : 1 + after].astype(np.int64)
        return Receipt(work=0)

    def answer(self) -> BlockAnswer:
        if self._inner is not None:
            self._finish()
        block, groups, network = self._block, self._labels.astype(np.uint32), None
        if block.regroups:
            problem = block.alone()._replace(may_contract=False)
            share = problem.weight / block.family_weight
            groups, network = subcommunities(SearchContext(problem, self._seed), groups, share)
        labels = np.zeros(len(np.bincount(groups)), np.int64)
        labels[groups] = self._labels
        stable = None if self._is_fast else self._stability()
        real = [copies[copies >= len(block.numbers[0])] for copies in self._boundary_copies]
        return BlockAnswer(
            Problem.of(block.tasks).by_layer(groups.astype(np.int32), stable)[1:],
            labels,
            [np.concatenate(block.numbers)[copies] for copies in real],
            [groups[copies].astype(np.int64) for copies in real],
            block.couplings[0] * block.arcs_per_tie / block.family_weight,
            network,
        )

    def save(self) -> State:
        inner = self._inner.deme.save() if self._inner else {}
        counts = self._epoch, self._ranges_done, self._work_spent, self._work_allowed
        return {
            "block_labels": self._labels.astype(np.uint32),
            "block_before": self._neighbours[0],
            "block_after": self._neighbours[1],
            "block_counts": np.array(counts, np.int64),
            "block_scores": np.array([self.score, self._value_inside]),
            **{_INNER + name: array for name, array in inner.items()},
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._labels, self._inner = state["block_labels"].astype(np.int64), None
        self.score, self._value_inside = state["block_scores"].tolist()
        self._neighbours = [state["block_before"], state["block_after"]]
        counts = state["block_counts"].tolist()
        self._epoch, self._ranges_done, self._work_spent, self._work_allowed = counts
        inner = {key.removeprefix(_INNER): state[key] for key in state if key.startswith(_INNER)}
        if inner and self._ranges_done < len(self._ranges()):
            self._inner = self._start(self._ranges()[self._ranges_done])
            self._inner.deme.restore(inner)

    @property
    def _has_turn(self) -> bool:
        return self._epoch > 0 and (self._epoch + self._block.position) % 2 == 1

    def _ranges(self) -> list[range]:
        """The layers to search in this epoch. The effort "fast" mends only those at a boundary."""
        block, layers = self._block, self._block.layers
        if not self._is_fast or self._epoch == 0:
            return [layers]
        if not self._has_turn:
            return []
        ends = zip(
            [layers[: block.depth + 1], layers[-block.depth :]], block.boundaries, strict=True
        )
        ranges = [end for end, nodes in ends if len(nodes)]
        return [layers] if sum(map(len, ranges)) >= len(layers) else ranges

    def _start(self, layers: range) -> _InnerSearch:
        block = self._block
        in_problem = in_block = block.copies(layers)
        if self._has_turn:
            problem, in_problem = block.between_borders(layers, self._labels, self._translated())
        elif self._epoch > 0 or np.bincount(self._labels).max(initial=0) > 1:  # A warm start.
            problem = block.with_boundaries_fixed(self._labels)
        else:
            problem = block.alone()
        return _InnerSearch(self._new_deme(problem), problem, in_problem, in_block)

    def _new_deme(self, problem: Problem) -> PlusDeme | FastDeme:
        """Its incumbent never counts as stalled, as a subpopulation would not outlast the epoch."""
        spawn_key = (*self._seed.spawn_key, 3, self._epoch, self._ranges_done)
        seed = np.random.SeedSequence(self._seed.entropy, spawn_key=spawn_key)
        if self._is_fast:
            return FastDeme(problem, seed)
        age = self._epoch * DEFAULTS.epoch_passes / DEFAULTS.age_passes
        sweeps = min(int(DEFAULTS.sweeps * (1 + age) ** DEFAULTS.age_power), DEFAULTS.epoch_passes)
        return PlusDeme(problem, seed, replace(DEFAULTS, sweeps=sweeps, stall_passes=2**40))

    def _advance(self, deme: PlusDeme | FastDeme) -> bool:
        """Let the inner search go on, and return whether it is over."""
        if isinstance(deme, FastDeme):
            return deme.evolve(1) > 0
        self._work_spent += deme.evolve(self._work_allowed)
        return self._work_spent >= self._work_allowed and deme.is_between_shakes

    def _translated(self) -> list[BorderIds]:
        """The neighbours' labels as this block's. Those that match none become unused ones."""
        translated, unused = [], int(self._labels.max(initial=-1)) + 1
        for theirs, copies in zip(self._neighbours, self._boundary_copies, strict=True):
            ids = with_new_ids(matched_ids(theirs, self._labels[copies]), unused)
            unused = max(unused, int(ids.max(initial=-1)) + 1)
            translated.append(ids[theirs])
        return translated

    def _finish(self) -> None:
        """Take over the inner search's labels. A community with fixed members keeps their id."""
        assert self._inner is not None
        (deme, problem, in_problem, in_block), self._inner = self._inner, None
        block, labels = self._block, self._labels.copy()
        searched = deme.labels if isinstance(deme, PlusDeme) else deme.emit()
        fixed = np.full(len(searched), -1) if problem.fixed is None else problem.fixed
        ids = np.full(len(np.bincount(searched)), -1, np.int64)
        ids[searched[fixed >= 0]] = fixed[fixed >= 0]
        unused = max(int(labels.max(initial=-1)), int(fixed.max(initial=-1))) + 1
        labels[in_block] = with_new_ids(ids, unused)[searched[in_problem]]
        self._labels = renumbered(labels)
        shared = self._kept_on_boundaries() if self._epoch > 0 else 0.0
        if in_block == block.copies(block.layers):
            self._value_inside = deme.score * problem.weight - (shared if self._has_turn else 0.0)
        value = self._value_inside + shared / 2
        if shared:  # A placeholder cuts one tie in two, which must count once.
            value -= len(block.numbers[0]) * block.couplings[0] * block.arcs_per_tie
        self.score = value / block.family_weight

    def _kept_on_boundaries(self) -> float:
        """The weight of the ties to the two neighbours whose ends have the same label."""
        block, kept = self._block, 0.0
        couplings = block.couplings[0], block.couplings[-1]
        sides = zip(self._translated(), self._boundary_copies, couplings, strict=True)
        for theirs, copies, coupling in sides:
            kept += coupling * np.count_nonzero(theirs == self._labels[copies])
        return kept * block.arcs_per_tie

    def _stability(self) -> NDArray[np.float32]:
        block = self._block
        problem, between = block.between_borders(block.layers, self._labels, self._translated())
        context = SearchContext(problem, self._seed)
        labels = context.warm_start()
        assert labels is not None
        by_node = stability(context.network, labels, labels[None].copy())
        return context.model.by_copy(by_node)[between]
