"""A validated, immutable weighted graph.

Its `origin`, `layout` and `name_table` are for this package, and so are the functions here.
"""

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property
from hashlib import sha256
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from covns_islands.errors import InputError
from covns_islands.graphs.describing import describe
from covns_islands.graphs.names import NameTable, checked_nodes, merged, name_order
from covns_islands.graphs.origin import Origin
from covns_islands.graphs.rows import Rows, compress, mirrored_weights, sources_of, strengths

# Sources, targets and weights.
Arcs = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]


class Graph:
    """A weighted graph whose nodes are any hashable objects.

    Repeated arcs are summed. The order of the nodes and arcs does not affect a search.

    Parameters
    ----------
    nodes : iterable of hashable
        The nodes, all different. Results list their labels in this order.
    sources : array_like of int
        The position in `nodes` of each arc's source.
    targets : array_like of int
        The position in `nodes` of each arc's target.
    weights : array_like of float, optional
        Each arc's weight, which must be finite. By default all are 1.
    directed : bool, default True
        If False, each pair is an edge, given once, that stands for two arcs. A loop then
        counts twice, as in networkx.
    planted : array_like, optional
        The true community of each node. Results are compared with it. Every value counts as a
        label, -1 too.
    signed : bool, default False
        Allow negative weights, for the objectives "signed" and "cpm".

    Attributes
    ----------
    directed : bool
        Whether the graph was given as arcs, and not as edges.
    planted : numpy.ndarray of int, or None
        The true communities, as numbers.
    total_weight : float
        The sum of the arcs' weights. An undirected edge counts twice.

    Examples
    --------
    >>> import covns_islands as ci
    >>> path = ci.Graph(["a", "b", "c"], [0, 1], [1, 2], [2.0, 0.5], directed=False)
    >>> path, path.total_weight
    (<Graph: 3 nodes, 4 arcs, undirected>, 5.0)
    """

    layout: "Layout"
    total_weight: float
    origin = Origin()
    _digest: str | None

    def __init__(
        self,
        nodes: Iterable[Hashable],
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        directed: bool = True,
        planted: ArrayLike | None = None,
        signed: bool = False,
    ) -> None:
        self.nodes = checked_nodes(nodes)
        self.directed = bool(directed)
        count = len(self.nodes)
        self.name_table, self._numbers = NameTable(self.nodes), np.arange(count, dtype=np.int32)
        tails, heads = _positions(sources, count), _positions(targets, count)
        values = _checked_weights(weights, tails, heads, self.nodes, signed)
        self.planted = None if planted is None else _checked_planted(planted, count)
        order = name_order(nodes if isinstance(nodes, range) else self.nodes)
        arcs = renumbered_arcs((tails, heads, values), inverse(order))
        store_rows(self, order, compress(count, *arcs, self.directed))

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        nodes: Iterable[Hashable] | None = None,
        directed: bool = True,
        *,
        signed: bool = False,
    ) -> "Graph":
        """Make a graph from its adjacency matrix.

        Parameters
        ----------
        matrix : scipy sparse matrix or array_like
            A square matrix, whose entry (u, v) is the weight of the arc from u to v. A masked
            entry is no arc, and nor is NaN or infinity on the diagonal.
        nodes : iterable of hashable, optional
            A name for each row. By default 0, 1, 2 and so on.
        directed : bool, default True
            If False, the matrix must be symmetric, but for rounding. A diagonal entry is then
            one loop, which counts twice, as in networkx.
        signed : bool, default False
            Allow negative entries, as in a correlation matrix, for the objectives "signed" and
            "cpm".

        Returns
        -------
        Graph

        Examples
        --------
        >>> import covns_islands as ci
        >>> ci.Graph.from_scipy([[0, -1], [-1, 0]], ["a", "b"], directed=False, signed=True)
        <Graph: 2 nodes, 2 arcs, undirected>
        """
        entries = matrix_entries(matrix)
        if entries.shape[0] != entries.shape[1]:
            raise InputError(f"an adjacency matrix must be square, not of shape {entries.shape}")
        names = range(entries.shape[0]) if nodes is None else checked_nodes(nodes)
        if len(names) != entries.shape[0]:
            raise InputError(f"{len(names)} nodes were named for {entries.shape[0]} matrix rows")
        arcs = entries.row, entries.col, entries.data
        if not (directed or entries.data.all()):
            arcs = tuple(array[entries.data != 0] for array in arcs)
        graph = cls(names, *arcs, signed=signed)
        if not directed:
            graph._make_undirected()
        return graph

    def _make_undirected(self) -> None:
        """Take opposite arcs for one edge, with the weight that lies above the diagonal."""
        rows, order, _, _ = self.layout
        if (mirrored := mirrored_weights(rows)) is None:
            raise InputError("directed=False needs a symmetric matrix; pass matrix + matrix.T")
        tails = sources_of(rows.offsets)
        rounded = np.flatnonzero(mirrored != rows.weights)
        below = rounded[order[tails[rounded]] > order[rows.targets[rounded]]]
        loops = np.flatnonzero(tails == rows.targets)
        self.directed = False
        if len(below) or len(loops):
            rows.weights[below] = mirrored[below]
            rows.weights[loops] *= 2
            store_rows(self, order, rows)

    def to_scipy(self) -> Any:
        """The adjacency matrix, which `from_scipy` turns back into this graph.

        Returns
        -------
        scipy.sparse.csr_array
            Entry (u, v) is the weight of the arc from `nodes[u]` to `nodes[v]`.

        Examples
        --------
        >>> import covns_islands as ci
        >>> ci.Graph("ab", [0], [1], [3]).to_scipy().toarray().tolist()
        [[0.0, 3.0], [0.0, 0.0]]
        """
        from scipy import sparse

        tails, heads, weights = arc_list(self)
        if not self.directed:
            weights = np.where(tails == heads, weights / 2, weights)
        return sparse.csr_array((weights, (tails, heads)), shape=(self.node_count,) * 2)

    @cached_property
    def nodes(self) -> list[Any]:
        """The nodes, in the order given."""
        return self.name_table.take(self._numbers).tolist()

    @property
    def node_count(self) -> int:
        """The number of nodes. Unlike `len(nodes)`, it builds no list of their names."""
        return len(self._numbers)

    @property
    def arcs(self) -> int:
        """The number of distinct arcs.

        Returns
        -------
        int
            An undirected edge counts as two arcs, unless it is a loop.
        """
        return int(self.layout.rows.offsets[-1])

    def _repr_html_(self) -> str:
        return describe(self.nodes, self.directed, *given_arcs(self))

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        return f"<Graph: {self.node_count} nodes, {self.arcs} arcs, {kind}>"


class Layout(NamedTuple):
    """How a graph is stored. Row r is the node `nodes[order[r]]`, with strengths `outs` and `ins`.

    Rows are in the order of the nodes' names, so that a search does not depend on the order of an
    input's lines.
    """

    rows: Rows
    order: NDArray[np.int32]
    outs: NDArray[np.float64]
    ins: NDArray[np.float64]


def store_rows(graph: Graph, order: NDArray[np.int32], rows: Rows) -> None:
    """Give a new graph, or a copy of one, these arcs."""
    with np.errstate(over="ignore", invalid="ignore"):
        graph.layout, graph._digest = Layout(rows, order, *strengths(rows)), None
        graph.total_weight = float(graph.layout.outs.sum())
        cancels = rows.weights.min(initial=0) < 0
        magnitude = np.abs(rows.weights).sum() if cancels else graph.total_weight
    if not np.isfinite(magnitude):
        raise InputError("the weights sum to more than a float holds; scale them down")


def graph_of_rows(
    table: NameTable,
    numbers: NDArray[np.integer],
    order: NDArray[np.int32],
    arcs: Arcs,
    directed: bool,
) -> Graph:
    """The graph whose nodes have these `numbers` in `table`, from checked arcs between its rows.

    `order` is the `name_order` of its nodes. A reader sorts the names of a file once, and not once
    for each of its graphs.
    """
    graph = Graph.__new__(Graph)
    graph.name_table, graph._numbers = table, numbers.astype(np.int32, copy=False)
    graph.directed, graph.planted = directed, None
    store_rows(graph, order, compress(len(numbers), *arcs, directed))
    return graph


def renumbered_arcs(arcs: Arcs, row_of: NDArray[np.int32]) -> Arcs:
    """The arcs between rows, from those between nodes. Numbered nodes are in order already."""
    if np.array_equal(row_of, np.arange(len(row_of))):
        return np.asarray(arcs[0], np.int32), np.asarray(arcs[1], np.int32), arcs[2]
    return row_of.take(arcs[0]), row_of.take(arcs[1]), arcs[2]


def checked_graph(
    table: NameTable,
    numbers: NDArray[np.int32],
    ranks: NDArray[np.int32],
    arcs: Sequence[ArrayLike],
    directed: bool,
    signed: bool,
) -> Graph:
    """The same from unchecked arcs between nodes. `ranks` has each name's place in `name_order`."""
    order = ranks.take(numbers).argsort().astype(np.int32)
    if (np.diff(numbers.take(order)) == 0).any():
        raise InputError("a node is listed twice")
    tails, heads = (_positions(ends, len(numbers)) for ends in arcs[:2])
    weights = _checked_weights(arcs[2], tails, heads, table.take(numbers), signed)
    between_rows = renumbered_arcs((tails, heads, weights), inverse(order))
    return graph_of_rows(table, numbers, order, between_rows, directed)


def without_names(graph: Graph) -> Graph:
    """A graph that is cheap to send to a rank. It has no `nodes` to look up."""
    bare = copy(graph)
    vars(bare).pop("nodes", None)
    bare.name_table, bare.planted = NameTable([]), None
    return bare


def with_one_table(graphs: Sequence[Graph]) -> list[Graph]:
    """The graphs, or if their tables of names differ, copies of them that share one."""
    if all(graph.name_table is graphs[0].name_table for graph in graphs):
        return list(graphs)
    table, renumbered = merged(graph.name_table for graph in graphs)
    copies = {graph: copy(graph) for graph in graphs}
    for graph in copies.values():
        graph.name_table, graph._numbers = table, renumbered[graph.name_table].take(graph._numbers)
    return [copies[graph] for graph in graphs]


class FamilyNodes(NamedTuple):
    """The nodes of some graphs, in order of first appearance.

    `names` is an array of objects. For each graph, `numbers` has its nodes' positions in `names`.
    """

    names: NDArray[Any]
    numbers: list[NDArray[np.uint32]]


def family_nodes(graphs: Sequence[Graph], *, by_row: bool = False) -> FamilyNodes:
    """The `numbers` follow each graph's `nodes`, or with `by_row` its stored rows."""
    graphs = with_one_table(graphs)
    table = graphs[0].name_table
    position, count = np.full(len(table.names), -1, np.int32), 0
    newcomers, numbers = [], {}
    for graph in dict.fromkeys(graphs):
        in_table = graph._numbers.take(graph.layout.order) if by_row else graph._numbers
        newcomers.append(new := in_table[position.take(in_table) < 0])
        position[new] = np.arange(count, count := count + len(new))
        numbers[graph] = position.take(in_table).view(np.uint32)
    return FamilyNodes(table.take(np.concatenate(newcomers)), [numbers[graph] for graph in graphs])


def summed(first: Graph, second: Graph, factor: float = 1.0) -> Graph:
    """The graph with the nodes and the arcs of both. The second's weights count `factor` times."""
    names, numbers = family_nodes([first, second])
    parts = [
        (positions[sources], positions[targets], times * weights)
        for positions, times, (sources, targets, weights) in zip(
            numbers, (1.0, factor), map(given_arcs, (first, second)), strict=True
        )
    ]
    sources, targets, weights = map(np.concatenate, zip(*parts, strict=True))
    return Graph(names, sources, targets, weights, directed=first.directed, signed=True)


def arc_list(graph: Graph) -> Arcs:
    """Every stored arc, with its ends as positions in `nodes`."""
    (offsets, targets, weights), order, _, _ = graph.layout
    return np.repeat(order, np.diff(offsets)), order[targets], weights


def loop_weights(graph: Graph) -> NDArray[np.float64]:
    """The stored weight of each row's loop, or 0."""
    offsets, targets, weights = graph.layout.rows
    is_loop = sources_of(offsets) == targets
    loops = np.zeros(graph.node_count)
    loops[targets[is_loop]] = weights[is_loop]
    return loops


def given_arcs(graph: Graph) -> Arcs:
    """The arcs as `Graph` takes them: an undirected edge appears once."""
    sources, targets, weights = arc_list(graph)
    if graph.directed:
        return sources, targets, weights
    once = sources <= targets
    return sources[once], targets[once], np.where(sources == targets, weights / 2, weights)[once]


def digest_of(graph: Graph) -> str:
    """A SHA-256 of the names and arcs, which the order of an input's lines does not change."""
    if graph._digest is None:
        digest = sha256(b"directed" if graph.directed else b"undirected")
        names = graph.name_table.joined(graph._numbers.take(graph.layout.order))
        digest.update(names.encode("utf-8", "surrogatepass"))
        for array in graph.layout.rows:
            digest.update(array.data)
        graph._digest = digest.hexdigest()
    return graph._digest


def matrix_entries(matrix: Any, loops: bool = True) -> Any:
    """Any matrix in scipy's coordinate form. With `loops`, one that is not finite is no entry."""
    from scipy import sparse

    try:
        if sparse.issparse(matrix):
            entries = matrix.tocoo(copy=False)
        else:
            matrix = np.asarray(np.ma.filled(matrix, 0))
            boxed = matrix.dtype == object and all(isinstance(x, Real) for x in matrix.flat)
            if boxed or matrix.dtype == np.float16:
                matrix = matrix.astype(np.float64)
            entries = sparse.coo_array(matrix)
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot use this as a matrix of weights: {error}") from None
    if entries.ndim != 2:
        raise InputError(f"an adjacency matrix must be square, not of shape {entries.shape}")
    if entries.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not {entries.dtype}")
    if loops and not (is_finite := np.isfinite(entries.data)).all():
        kept = is_finite | (entries.row != entries.col)
        ends = entries.row[kept], entries.col[kept]
        return sparse.coo_array((entries.data[kept], ends), entries.shape)
    return entries


def is_symmetric(count: int, arcs: Arcs) -> bool:
    """Whether each arc has its opposite, give or take the rounding of a float32."""
    return mirrored_weights(compress(count, *arcs, directed=True)) is not None


def _positions(values: ArrayLike, count: int) -> NDArray[np.int32]:
    array = np.asarray(values)
    if array.ndim != 1 or (
        array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= count)
    ):
        raise InputError(f"sources and targets must be positions in nodes, from 0 to {count - 1}")
    return array.astype(np.int32, copy=False)


def _checked_weights(
    weights: ArrayLike | None,
    tails: NDArray[np.int32],
    heads: NDArray[np.int32],
    nodes: list[Any] | NDArray[Any],
    signed: bool,
) -> NDArray[np.float64]:
    array = np.ones(len(tails)) if weights is None else np.asarray(np.ma.filled(weights, 0))
    if array.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not {array.dtype}")
    if not array.shape == tails.shape == heads.shape:
        raise InputError("sources, targets and weights must have the same length")
    values = array.astype(np.float64, copy=False)
    if (arc := first_invalid_weight(values, signed)) is not None:
        rule = "weights must be finite"
        if np.isfinite(values[arc]):
            rule += ' and not negative, unless the graph is signed=True, for objective="signed"'
        raise InputError(
            f"the arc from {nodes[tails[arc]]!r} to {nodes[heads[arc]]!r} has weight "
            f"{values[arc]}; {rule}"
        )
    return values


def first_invalid_weight(weights: NDArray[np.float64], signed: bool) -> int | None:
    """The first weight that is not finite, or is negative where it may not be."""
    least = np.finfo(float).min if signed else 0
    if not weights.size or (weights.min() >= least and weights.max() < np.inf):
        return None
    return int(np.argmin((weights >= least) & (weights < np.inf)))


def _checked_planted(planted: ArrayLike, count: int) -> NDArray[np.int32]:
    labels = np.asarray(planted)
    if labels.shape != (count,):
        raise InputError(f"planted needs one label for each of the {count} nodes")
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


def inverse(order: NDArray[np.integer]) -> NDArray[np.int32]:
    """The inverse of a permutation: `inverse(order)[order[i]] == i`."""
    positions = np.empty(len(order), np.int32)
    positions[order] = np.arange(len(order), dtype=np.int32)
    return positions
