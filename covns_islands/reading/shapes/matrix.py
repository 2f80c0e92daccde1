"""The graph of a matrix, from any file or library. Row u, column v is the arc from u to v."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import counted
from covns_islands.graphs.graph import Graph, given_arcs, is_symmetric, matrix_entries
from covns_islands.reading.options import NONE, OF_COLUMNS, advice
from covns_islands.reading.read_log import Place, ReadLog
from covns_islands.reading.shapes.arcs import RawArcs, check_arcs, declared_graph
from covns_islands.reading.shapes.dropping import excluded_nodes
from covns_islands.reading.tables.cells import two_mode_names


class Matrix(NamedTuple):
    """Entries, and the labels of their rows and columns. `place` locates a row in its file.

    Rows are matched to columns `by_label`, or else by position.
    """

    entries: RawArcs
    rows: Sequence[Any]
    columns: Sequence[Any]
    by_label: bool = False
    place: Place | None = None

    @classmethod
    def of(cls, array: Any, names: Callable[[int], Sequence[Any]] = range) -> "Matrix":
        """From a dense or sparse array. `names` gives the labels of so many rows or columns."""
        entries = matrix_entries(array, loops=False)
        ends = np.asarray(entries.row, np.int32), np.asarray(entries.col, np.int32)
        height, width = entries.shape
        return cls(RawArcs(*ends, np.asarray(entries.data, float)), names(height), names(width))


def numbered(count: int, first: int = 1) -> list[str]:
    """The names of the nodes of a file that only numbers them."""
    return [*map(str, range(first, first + count))]


def matrix_graph(matrix: Matrix, log: ReadLog) -> Graph:
    log.refuse_options("is a matrix, not a table of edges", "weight", *OF_COLUMNS)
    options, line_of = log.options, matrix.place
    nodes, arcs = _between_nodes(matrix, log)
    if not np.isfinite(arcs.weights).all():
        arcs = arcs[_meaningful(arcs, len(nodes), log)]
    check_arcs(arcs, nodes, line_of and (lambda at: line_of(int(arcs.sources[at]))), log)
    if options.undirected and not arcs.mutual:
        # A symmetric matrix has each edge twice, whichever of its zeros are stored.
        arcs = arcs[arcs.weights != 0]
        known = arcs[~np.isnan(arcs.weights)] if options.drop_missing else arcs
        if is_symmetric(len(nodes), (known.sources, known.targets, known.weights)):
            arcs = arcs[arcs.sources <= arcs.targets]
    if options.weight == NONE:
        log.note("no weights")
        arcs = replace(arcs, weights=np.sign(arcs.weights))
    return declared_graph(nodes, arcs, log)


def reread(graph: Graph, log: ReadLog) -> Graph:
    """The graph, or a copy if the options change it. Remembered ones have been applied already."""
    log.options = log.options.forgetting(*log.options.remembered)
    log.refuse_options("is a Graph, not a table of edges", "two_mode", *OF_COLUMNS)
    changes = "undirected", "directed", "drop_negative", "drop_loops", "exclude", "weight"
    if not log.options.given(*changes):
        return graph
    arcs = RawArcs(*given_arcs(graph), not graph.directed)
    # Its negative weights were allowed when it was made.
    with log.using(objective="signed"):
        changed = matrix_graph(Matrix(arcs, graph.nodes, graph.nodes), log)
    if graph.planted is not None:
        changed.planted = graph.planted[~excluded_nodes(graph.nodes, log)]
    changed.origin = graph.origin
    return changed


def _between_nodes(matrix: Matrix, log: ReadLog) -> tuple[Sequence[Any], RawArcs]:
    """The nodes, of which the rows come first, and the entries as arcs between them."""
    arcs, rows, columns, by_label, _ = matrix
    if arcs.mutual:
        log.refuse_options("declares undirected edges", "two_mode")
    if log.options.two_mode:
        return two_mode_names(rows, columns, log), replace(arcs, targets=arcs.targets + len(rows))
    if by_label:
        if unmatched := {*rows} ^ {*columns}:
            log.note(f"{counted(len(unmatched), 'node')} in only the rows or only the columns")
        position = {node: at for at, node in enumerate(dict.fromkeys([*rows, *columns]))}
        targets = np.array([position[label] for label in columns], np.int32)[arcs.targets]
        return list(position), replace(arcs, targets=targets)
    if len(rows) != len(columns):
        raise log.error(
            f"an adjacency matrix must be square, not {len(rows)} by {len(columns)}; if each row "
            f"is an edge, pass {advice(format='edges')}; if its rows and columns are two kinds of "
            f"node, pass {advice(two_mode=True)}"
        )
    return rows, arcs


def _meaningful(arcs: RawArcs, size: int, log: ReadLog) -> NDArray[np.bool_]:
    """A mask without the missing entries that plainly mean no arc. Any other NaN stays.

    They are a diagonal that is NaN or infinite (as Fisher's z makes it), the row and column of a
    node that has no values at all, and a triangle of NaN.
    """
    sources, targets, weights = arcs.sources, arcs.targets, arcs.weights
    loops = sources == targets
    kept = np.isfinite(weights) | ~loops
    if np.isinf(weights[~kept]).any():
        log.note("the infinite diagonal left out")
    gaps = np.isnan(weights) & ~loops
    if log.options.two_mode or size < 3 or not gaps.any():
        return kept

    def per_node(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
        return np.bincount(np.r_[sources[mask], targets[mask]], minlength=size)

    known = ~(gaps | loops) & (weights != 0)
    empty = (per_node(known) == 0) & (per_node(gaps) >= size - 1) & known.any()
    if count := int(np.count_nonzero(empty)):
        log.note(f"{counted(count, 'node')} with no values left isolated")
        kept &= ~(empty[sources] | empty[targets])
        gaps &= kept
    mostly = 4 * np.count_nonzero(gaps) > (size - count) * (size - count - 1)
    for half in sources < targets, sources > targets:
        if mostly and not (known[half].any() or gaps[~half].any()):
            check_triangle(log)
            return kept & ~gaps
    return kept


def check_triangle(log: ReadLog) -> None:
    if not log.options.given("undirected", "directed"):
        raise log.error(
            f"only one triangle of the matrix is filled; pass {advice(undirected=True)} if it "
            f"stands for a symmetric matrix, or {advice(directed=True)} if all arcs point one way"
        )
