"""How sure a partition is: sampling the planted model, starting from the search's answer."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.compiling import jit
from covns_islands.compiling.sharing import WarmUp
from covns_islands.graphs.graph import Graph
from covns_islands.inference.matching import Integers, aligned_labels, counterparts, usual_copies
from covns_islands.inference.model import PlantedModel
from covns_islands.inference.paths import NodePaths, timeline_of
from covns_islands.kernels.gibbs import UNLISTED, Tally
from covns_islands.kernels.network import NODE_WORK
from covns_islands.kernels.random import Stream, new_stream
from covns_islands.model.family import Family
from covns_islands.model.task import Task

Chances = NDArray[np.float32]
_RIVALS = 3
# Labels are aligned after each round of sweeps. Fitting ends once two rounds have raised the
# concentration by less than this factor, or at so many times the sweeps that were planned.
_ROUND, _SETTLED, _MOST_PROLONGED = 8, 1.005, 5
# The most sweeps of each kind, at the efforts "normal" and "fast", and the least.
_MOST_SWEEPS, _MOST_FAST_SWEEPS, _LEAST_SWEEPS = 80, 24, 8
# The scanned arcs that they aim for. Labels that the model has to find take longer than confidence.
_WORK, _RELABELLING_WORK = 2e7, 3e8


class SweepCounts(NamedTuple):
    """The sweeps that only fit the model, and those that also measure."""

    fitting: int
    measuring: int

    @classmethod
    def of(cls, family: Family, *, fast: bool, relabels: bool = False) -> SweepCounts:
        """Large families get fewer. One graph's surplus communities are slow to die out."""
        size = sum(graph.arcs + NODE_WORK * graph.node_count for graph in family.graphs)
        most = _MOST_FAST_SWEEPS if fast else _MOST_SWEEPS
        work = _RELABELLING_WORK if relabels else _WORK
        sweeps = min(max(int(work / (size + 1)), _LEAST_SWEEPS), most)
        return cls(sweeps * (3 if sweeps == most and len(family.graphs) == 1 else 1), sweeps)


class Posterior(NamedTuple):
    """Each list has an array for each graph, with a value for each of its `nodes`.

    Attributes
    ----------
    confidence
        The probability that the node is in the community that it was given.
    changed
        The probability that the node's community differs from that of its last copy. In unordered
        graphs, it is compared with a copy that was given the node's commonest label.
    likeliest, likeliest_confidence
        The node's most probable label, and its probability.
    couplings
        For each step of an ordered family, the coupling that the fitted model amounts to.
    """

    confidence: list[Chances]
    changed: list[Chances]
    likeliest: list[NDArray[np.int32]]
    likeliest_confidence: list[Chances]
    couplings: tuple[float, ...]


def infer(
    family: Family,
    labels: Integers,
    seed: np.random.SeedSequence,
    sweeps: SweepCounts,
    seconds: float = np.inf,
    interrupt: Callable[[], None] = lambda: None,
) -> Posterior:
    """Fit the model to a family's graphs, starting from a label for each copy.

    There are fewer sweeps if they would take over `seconds`. `interrupt` is called before each, and
    may raise. Call `load_kernels` first.
    """
    began, timeline, stream = time.perf_counter(), timeline_of(family), new_stream(seed)
    given = np.empty(len(timeline.places), np.int64)
    given[timeline.places] = labels
    model = PlantedModel(timeline, given)
    _fit(model, stream, sweeps.fitting, began + seconds / 2, interrupt)
    compared = timeline.previous if family.ordered else usual_copies(timeline.paths, given)
    tally, differed, couplings = new_tally(model, given), np.zeros(len(given), np.float32), []
    has_steps = len(timeline.times) > 1 and not timeline.has_layers
    for _ in range(sweeps.measuring):
        interrupt()
        model.sweep(stream, tally)
        model.fit()
        if timeline.has_layers:
            differed += model.labels != model.labels[compared]
        couplings.append(model.link_couplings() if has_steps else np.zeros(0))
        if time.perf_counter() - began > seconds:
            break
    chances = np.clip(tally.sums / tally.weights[:, None], 0, 1)
    changed = differed / len(couplings) if timeline.has_layers else tally.changed / tally.weights
    changed = np.where(compared == np.arange(len(given)), 0, np.clip(changed, 0, 1))
    best = np.arange(len(given)), chances.argmax(axis=1)
    likeliest = np.where(chances[best] > 0, tally.labels[best], model.labels).astype(np.int32)
    parts = chances[:, 0], changed, likeliest, chances[best]
    steps = _couplings(family, timeline, np.mean(couplings, axis=0)) if has_steps else ()
    return Posterior._make([*(by_graph(family.graphs, x[timeline.places]) for x in parts), steps])


def _fit(
    model: PlantedModel, stream: Stream, least: int, deadline: float, interrupt: Callable[[], None]
) -> None:
    """Sweep `least` times, and for longer while surplus communities are still dying out."""
    concentrations = [model.concentration]
    for done in range(1, _MOST_PROLONGED * least + 1):
        if time.perf_counter() > deadline:
            return
        interrupt()
        model.sweep(stream)
        model.fit()
        if done % _ROUND == 0:
            concentrations.append(model.concentration)
            if done >= least and concentrations[-1] < _SETTLED * concentrations[-3:][0]:
                return
            model.relabel(aligned_labels(model.timeline, model.labels))


def _call_kernels() -> None:
    family = Family([Task("", Graph(range(3), [0, 1], [1, 2]))])
    infer(family, np.arange(3), np.random.SeedSequence(0), SweepCounts(0, 1))


WARM_UP = WarmUp(_call_kernels)


def load_kernels() -> None:
    jit.prepare(WARM_UP)


def new_tally(model: PlantedModel, given: Integers) -> Tally:
    """An empty tally for the `given` labels of the copies, from which the sample has drifted."""
    labels = np.full((len(given), 1 + _RIVALS), UNLISTED)
    labels[:, 0] = counterparts(model.paths, given, model.labels)
    model.chain.waits[:] = 0
    return Tally(labels, np.zeros(labels.shape, np.float32), *np.zeros((2, len(given)), np.float32))


def _couplings(family: Family, timeline: NodePaths, in_links: NDArray[Any]) -> tuple[float, ...]:
    """From units of a mean link to the graphs' own weights."""
    paths = timeline.paths
    links = np.bincount(paths.copies["graph"], np.diff(paths.offsets), len(timeline.times))
    mean = np.array([2 * graph.total_weight for graph in family.graphs]) / np.maximum(links, 1)
    both = in_links * np.stack([mean[:-1], mean[1:]])
    return tuple((both.mean(axis=0) / family.arcs_per_tie).tolist())


def by_graph(graphs: Sequence[Graph], values: NDArray[Any]) -> list[NDArray[Any]]:
    """The inverse of `by_copy`."""
    parts = np.split(values, np.cumsum([graph.node_count for graph in graphs[:-1]], dtype=int))
    by_node = [np.empty_like(part) for part in parts]
    for graph, part, ordered in zip(graphs, parts, by_node, strict=True):
        ordered[graph.layout.order] = part
    return by_node
