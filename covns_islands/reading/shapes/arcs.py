"""The last step of every reader: from coded arcs to graphs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import (
    Graph,
    first_invalid_weight,
    graph_of_rows,
    inverse,
    renumbered_arcs,
)
from covns_islands.graphs.names import NameTable, name_order
from covns_islands.reading.options import advice
from covns_islands.reading.parallel import in_parallel
from covns_islands.reading.read_log import Place, ReadLog, quoted
from covns_islands.reading.shapes.dropping import check_totals, excluded_nodes

Selection = slice | NDArray[np.intp] | NDArray[np.bool_]
# The graphs of one input. The only graph of a file has no name of its own: its key is None.
Graphs = dict[Any, Graph]

_NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class RawArcs:
    """Arcs as read, with repeats not yet summed. The ends are positions in a list of nodes.

    `mutual` marks undirected edges: one flag for all the records, or an array with one for each.
    """

    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64]
    mutual: bool | NDArray[np.bool_] = False

    def __getitem__(self, rows: Selection) -> "RawArcs":
        mutual = self.mutual if isinstance(self.mutual, bool) else self.mutual[rows]
        return RawArcs(self.sources[rows], self.targets[rows], self.weights[rows], mutual)

    def __len__(self) -> int:
        return len(self.weights)


def check_arcs(arcs: RawArcs, nodes: Sequence[Any], place: Place | None, log: ReadLog) -> None:
    """Refuse what the options do not allow. An arc that has no `place` is named by its ends."""
    options, weights = log.options, arcs.weights
    if np.any(arcs.mutual):
        log.refuse_options("declares undirected edges", "directed")
    known = np.where(np.isnan(weights), 0, weights) if options.drop_missing else weights
    if (at := first_invalid_weight(known, options.signed or options.drop_negative)) is None:
        return
    if np.isfinite(weights[at]):
        fault = (
            f"{weights[at]:g} is negative, which modularity does not allow; correct it, or pass "
            f"{advice(drop_negative=True)}, or keep it with {advice(objective='signed')}"
        )
    elif np.isnan(weights[at]):
        fault = f"is NaN or missing; {log.if_missing('correct it')}"
    else:
        fault = "is infinite; correct it or remove the arc"
    arc = f"the arc from {quoted(nodes[arcs.sources[at]])} to {quoted(nodes[arcs.targets[at]])}"
    raise log.error(f"the weight {fault}", place(at) if place else arc)


def screened(arcs: RawArcs, excluded: NDArray[np.bool_], log: ReadLog) -> RawArcs:
    """Count the records, and give the weight NaN to those that the options leave out.

    Their ends are still nodes, unless they are `excluded`. Each is counted for one reason only.
    """
    options, sources, targets, weights = log.options, arcs.sources, arcs.targets, arcs.weights
    log.records += len(arcs)
    reasons = {
        "missing": options.drop_missing and np.isnan(weights),
        "excluded": excluded.any() and excluded[sources] | excluded[targets],
        "loops": options.drop_loops and (sources == targets) & (weights != 0),
        "negative": options.drop_negative and weights < 0,
    }
    dropped: Any = np.False_
    for reason, mask in reasons.items():
        if isinstance(mask, np.ndarray):
            log.dropped[reason] += int(np.count_nonzero(mask & ~dropped))
            dropped = dropped | mask
    weights = np.where(dropped, np.nan, weights) if dropped.any() else weights
    return RawArcs(sources, targets, weights, options.undirected or arcs.mutual)


def declared_graph(nodes: Sequence[Any], arcs: RawArcs, log: ReadLog) -> Graph:
    """The graph of an input that lists its nodes, from checked arcs."""
    excluded = excluded_nodes(nodes, log)
    arcs = screened(arcs, excluded, log)
    nodes = list(compress(nodes, ~excluded)) if excluded.any() else nodes
    order, row_of = name_order(nodes), np.zeros(len(excluded), np.int32)
    row_of[~excluded] = inverse(order)
    built = _built(NameTable(list(nodes)), np.arange(len(nodes)), order, row_of, arcs, log)
    return _recorded(built, log)


def task_graphs(
    names: list[Any],
    excluded: NDArray[np.bool_],
    tasks: Sequence[tuple[RawArcs, Selection]],
    log: ReadLog,
) -> list[Graph]:
    """A graph for each selection of `screened` arcs between these `names`, which are sorted.

    A graph's nodes are its sources in order of first appearance, then its other nodes likewise.
    """
    table, everyone = NameTable(names), np.arange(len(names))

    def build(task: tuple[RawArcs, Selection]) -> tuple[Graph, int, str]:
        arcs = task[0][task[1]]
        size, nodes = len(arcs), everyone
        if len(names) > 8 * size:
            # A small task must not pay for the names of all the others.
            nodes, ends = np.unique(np.r_[arcs.sources, arcs.targets], return_inverse=True)
            sources, targets = ends.astype(np.int32).reshape(2, -1)
            arcs = replace(arcs, sources=sources, targets=targets)
        first = np.full(len(nodes), _NEVER)
        np.minimum.at(first, arcs.sources, np.arange(size))
        np.minimum.at(first, arcs.targets, np.arange(size, 2 * size))
        is_present = (first != _NEVER) & ~excluded[nodes]
        # Sorting numbers that carry their positions is faster than argsort.
        firsts = first[is_present]
        appearance = np.sort(firsts << 31 | np.arange(len(firsts))) & (2**31 - 1)
        # A loop of no weight is how a table lists a node that has no arcs.
        if not arcs.weights.all():
            arcs = arcs[(arcs.weights != 0) | (arcs.sources != arcs.targets)]
        numbers, row_of = nodes[is_present][appearance], np.cumsum(is_present, dtype=np.int32) - 1
        return _built(table, numbers, inverse(appearance), row_of, arcs, log)

    rows = len(tasks[0][0]) if tasks else 0
    return [_recorded(built, log) for built in in_parallel(build, tasks, rows)]


def _built(
    table: NameTable,
    numbers: NDArray[np.integer],
    order: NDArray[np.int32],
    row_of: NDArray[np.int32],
    arcs: RawArcs,
    log: ReadLog,
) -> tuple[Graph, int, str]:
    """The graph, the number of repeats that were summed, and the word for its direction."""
    directed = not np.all(arcs.mutual)
    if (dropped := np.isnan(arcs.weights)).any():
        arcs = arcs[~dropped]
    tails, heads, weights = renumbered_arcs((arcs.sources, arcs.targets, arcs.weights), row_of)
    kind, expected = "directed" if directed else "undirected", len(arcs)
    if np.any(back := arcs.mutual):
        expected += int(np.count_nonzero((tails != heads) & back))
        if directed:
            kind = "mixed, so each edge is two arcs"
            tails, heads = np.r_[tails, heads[back]], np.r_[heads, tails[back]]
            weights = np.r_[weights, weights[back]]
    with log.translating("is no graph", "check its arcs"):
        graph = graph_of_rows(table, numbers, order, (tails, heads, weights), directed)
    repeats = expected - graph.arcs
    if repeats and not directed:
        # A repeated edge is two arcs too many, and a repeated loop one.
        loops = tails[tails == heads]
        repeats = (repeats + len(loops) - len(np.unique(loops))) // 2
    return graph, repeats, kind


def _recorded(built: tuple[Graph, int, str], log: ReadLog) -> Graph:
    graph, repeats, direction = built
    log.note(direction)
    log.repeats += repeats
    log.tasks += 1
    check_totals(graph, log)
    return graph
