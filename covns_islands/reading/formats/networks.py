"""Graphs and matrices that a program holds: ours, networkx's, igraph's, numpy's and scipy's."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import chain, compress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.limits import excess
from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph, given_arcs, matrix_entries
from covns_islands.graphs.names import NameTable, checked_nodes
from covns_islands.reading.columns.titles import names_tasks
from covns_islands.reading.columns.weights import check_weights, weight_attribute
from covns_islands.reading.options import NONE, Options, advice
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.shapes.arcs import (
    Graphs,
    RawArcs,
    declared_graph,
    entries_graph,
    matrix_nodes,
    named_by,
)
from covns_islands.reading.shapes.dropping import excluded_nodes
from covns_islands.reading.shapes.gaps import meaningful

# Gives the names of so many rows or columns.
Naming = Callable[[int], list[str]]


def read_graph(graph: Graph, options: Options, log: ReadLog) -> Graphs:
    options = options.forgetting(*options.remembered)
    options.refuse_columns(log.origin, "a Graph", "two_mode")
    if not options.given(
        "undirected", "directed", "drop_negative", "drop_loops", "exclude", "weight"
    ):
        return {None: graph}
    arcs = RawArcs(*given_arcs(graph), not graph.directed)
    changed = entries_graph(graph.nodes, arcs, options, log)
    if graph.planted is not None:
        changed.planted = graph.planted[~excluded_nodes(graph.nodes, options, log)]
    changed.origin = graph.origin
    return {None: changed}


def read_array(
    array: Any, options: Options, log: ReadLog, first: int = 0, names: Naming | None = None
) -> Graphs:
    """A matrix, a stack or list of them, or, if the options say so, a row for each edge.

    A stack's tasks are numbered from `first`. An array from a file has `names`, which are text.
    """
    shape: Any = getattr(array, "shape", ())
    dense = isinstance(array, np.ndarray)
    if options.format != "edges" and not (dense and (array.dtype.names or len({*shape[-2:]}) > 1)):
        options = options.for_network()
    if dense and array.dtype.names:
        columns = {name: array[name].tolist() for name in array.dtype.names}
        return edge_rows(columns, options, log, names is not None)
    if dense and len(shape) == 2 and (options.format == "edges" or options.column_flag):
        return edge_rows(dict(enumerate(array.T.tolist())), options, log, names is not None)
    if dense and len(shape) == 3 and shape[1] != shape[2] and not options.two_mode:
        remedy = "; pass numpy.moveaxis(array, -1, 0)" if shape[0] == shape[1] else ""
        raise log.error(
            f"has the shape {shape}, but a stack's axes are (graphs, nodes, nodes){remedy}"
        )
    if isinstance(array, list) or (dense and len(shape) == 3 and len(array)):
        if words := excess("tasks", len(array)):
            raise log.error(f"holds {len(array):,} matrices, {words}; check its shape")
        graphs = {}
        for at, matrix in enumerate(array, first):
            with log.within(f"matrix {at}"):
                labels = [*map(names, matrix.shape)] if names else ()
                graphs[str(at)] = matrix_graph(matrix, options, log, labels)
        return graphs
    if dense and len(shape) == 2 and shape[0] > shape[1] in (2, 3) and not options.two_mode:
        raise log.error(
            f"an adjacency matrix must be square, not of shape {shape}; if each row is an edge, "
            f"pass {advice(format='edges')}; for two kinds of node, {advice(two_mode=True)}"
        )
    return {None: matrix_graph(array, options, log, [*map(names, shape)] if names else ())}


def matrix_graph(
    matrix: Any, options: Options, log: ReadLog, labels: Sequence[Sequence[Any]] = ()
) -> Graph:
    """`labels` are those of the rows and of the columns."""
    options.refuse_columns(log.origin, "a matrix")
    try:
        entries = matrix_entries(matrix, loops=False)
    except InputError as error:
        raise log.error(str(error)) from None
    rows, columns = labels or [range(size) for size in entries.shape]
    nodes, offset = matrix_nodes(rows, columns, options, log)
    arcs = RawArcs.of_matrix(entries, offset)
    if not np.isfinite(arcs.weights).all():
        arcs = arcs[meaningful(arcs, len(nodes), options, log)]
    check_arcs(arcs, nodes, options, log)
    return entries_graph(nodes, arcs, options, log, keep_zeros=True)


def read_networkx(graph: Any, options: Options, log: ReadLog, timed: bool = False) -> Graphs:
    """The edges of a snapshot are already `timed`, so their own times are of no use."""
    nodes = list(graph)
    position = {node: at for at, node in enumerate(nodes)}
    # A tuple for each edge would keep the garbage collector busy for most of the time.
    rows = [neighbours for _, neighbours in graph.adjacency()]
    owners = np.array([position[node] for node, _ in graph.adjacency()], np.int32)
    # In a view of a multigraph, the length of a row also counts the neighbours that are hidden.
    listed = [list(neighbours) for neighbours in rows]
    sources = owners.repeat(np.fromiter(map(len, listed), np.intp, len(listed)))
    targets = np.fromiter(map(position.__getitem__, chain.from_iterable(listed)), np.int32)
    edges = [data for neighbours in rows for data in neighbours.values()]
    if not graph.is_directed():
        once = sources <= targets
        sources, targets, edges = sources[once], targets[once], list(compress(edges, once.tolist()))
    if graph.is_multigraph():
        counts = np.fromiter(map(len, edges), np.intp, len(edges))
        sources, targets = sources.repeat(counts), targets.repeat(counts)
        edges = [data for parallel in edges for data in parallel.values()]
    names = sorted(set().union(*edges), key=str)
    if timed and not options.column_flag:
        names = [name for name in names if not names_tasks(str(name))]
    if options.node_names is not None:
        known = {name: None for node in nodes for name in graph.nodes[node]}
        columns = {name: [graph.nodes[node].get(name) for node in nodes] for name in known}
        nodes = named_by(nodes, columns, options, log)

    def values(name: Any, default: Any) -> list[Any]:
        return [data.get(name, default) for data in edges]

    network = _LibraryGraph(nodes, sources, targets, graph.is_directed(), names, values)
    return network.graphs(options, log)


def read_igraph(graph: Any, options: Options, log: ReadLog) -> Graphs:
    nodes = list(range(graph.vcount()))
    if options.node_names is not None:
        columns = {name: graph.vs[name] for name in graph.vs.attributes()}
        nodes = named_by(nodes, columns, options, log)
    elif "name" in graph.vs.attributes():
        nodes = checked_nodes(graph.vs["name"])
    sources, targets = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2).T

    def values(name: Any, default: Any) -> list[Any]:
        # igraph fills in None for an edge that was added without the attribute.
        return [default if value is None else value for value in graph.es[name]]

    network = _LibraryGraph(
        nodes, sources, targets, graph.is_directed(), graph.es.attributes(), values
    )
    return network.graphs(options, log)


@dataclass
class _LibraryGraph:
    """`values(name, default)` gives one of the edges' `attributes`."""

    nodes: list[Any]
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    directed: bool
    attributes: Collection[Any]
    values: Callable[..., list[Any]]

    def graphs(self, options: Options, log: ReadLog) -> Graphs:
        options = options.for_network(self.attributes, splits=True)
        weights = self._weights(options, log)
        arcs = RawArcs(self.sources, self.targets, weights, not self.directed)
        if options.window is None and options.task in (None, NONE):
            options.refuse_columns(log.origin, "a graph", "two_mode", attributes=True)
            check_arcs(arcs, self.nodes, options, log)
            return {None: declared_graph(self.nodes, arcs, options, log)}
        # Its edges are cut into tasks as the rows of a table are.
        sources, targets = NameTable(self.nodes).take(np.array([self.sources, self.targets]))
        columns = {"source": [*sources], "target": [*targets], "weight": weights.tolist()}
        names = (name for name in self.attributes if name not in (*columns, options.weight))
        columns |= {str(name): self.values(name, None) for name in names}
        undirected = options.undirected or not self.directed
        return edge_rows(columns, replace(options, weight="weight", undirected=undirected), log)

    def _weights(self, options: Options, log: ReadLog) -> NDArray[np.float64]:
        ends, values_of = (self.sources, self.targets), partial(self.values, default=1)
        if (name := weight_attribute(self.attributes, values_of, ends, options, log)) is None:
            return np.ones(len(self.sources))
        values = self.values(name, 1)
        if options.drop_missing:
            values = [np.nan if value is None else value for value in values]
        # numpy would turn the text "2" into a number, and None into NaN.
        if (at := _first_non_number(values)) is not None:
            place = _place(self.nodes, self.sources[at], self.targets[at])
            raise log.error(f"has weight {quoted(values[at])}; make it a real number", place)
        try:
            return np.array(values, np.float64)
        except OverflowError:
            raise log.error("a weight is larger than a float holds; scale them down") from None


def _first_non_number(values: list[Any]) -> int | None:
    odd = {kind for kind in {*map(type, values)} if not issubclass(kind, Real | Decimal | np.bool_)}
    return next(at for at, value in enumerate(values) if type(value) in odd) if odd else None


def _place(nodes: Sequence[Any], source: int, target: int) -> str:
    return f"the arc from {quoted(nodes[source])} to {quoted(nodes[target])}"


def check_arcs(arcs: RawArcs, nodes: Sequence[Any], options: Options, log: ReadLog) -> None:
    def place(at: int) -> str:
        return _place(nodes, arcs.sources[at], arcs.targets[at])

    check_weights(arcs.weights, place, options, log)


def edge_rows(
    columns: dict[Any, list[Any]], options: Options, log: ReadLog, as_text: bool = False
) -> Graphs:
    """The graphs of a table of edges that is held as lists."""
    from covns_islands.reading.shapes.edges import edge_graphs
    from covns_islands.reading.tables.typed import frame_table

    table = frame_table(columns, log)
    return edge_graphs(replace(table, objects=None) if as_text else table, options)
