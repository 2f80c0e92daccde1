"""Graphs from the objects of other libraries, which are recognised without being imported."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence, ValuesView
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.errors import InputError
from covns_islands.graphs.doubts import warn_caller
from covns_islands.graphs.graph import Graph
from covns_islands.reading.options import Options
from covns_islands.reading.source.objects import is_frame, is_instance

_WEIGHT_LOOKALIKES = ("Weight", "WEIGHT", "weights", "value", "count")


def as_graphs(anything: Any, **keywords: Any) -> dict[Hashable, Graph]:
    """The graphs in one object, or in a list or dict of them.

    A dict keeps its keys. The items of a list, and a single graph, get the keys "0", "1" and so
    on. A table or file with tasks of its own keeps their names: alone as they are, and in a list
    or dict after its key and a slash. The keywords are those of `read`; None means not given.
    """
    options = Options(**{name: value for name, value in keywords.items() if value is not None})
    if isinstance(anything, Graph):
        return {"0": anything}
    if isinstance(anything, Mapping):
        items = list(anything.items())
    elif isinstance(anything, list | tuple | Iterator | ValuesView):
        items = [(str(position), item) for position, item in enumerate(anything)]
    else:
        found = _convert(anything, "the table", options)
        return {"0" if task is None else task: graph for task, graph in found.items()}
    if not items:
        raise InputError("there are no graphs; give at least one")
    graphs: dict[Hashable, Graph] = {}
    for key, item in items:
        try:
            found = _convert(item, f"table {key!r}", options)
        except InputError as error:
            raise InputError(f"graph {key!r}: {error}") from None
        for task, graph in found.items():
            name = key if len(found) == 1 else f"{key}/{task}"
            if name in graphs:
                raise InputError(f"two graphs would both be called {name!r}; rename one")
            graphs[name] = graph
    return graphs


def _convert(item: Any, origin: str, options: Options) -> Mapping[Any, Graph]:
    """The graphs of one object. The key None stands for one that has no name of its own."""
    if isinstance(item, Graph):
        return {None: item}
    if is_instance(item, "networkx.Graph"):
        return {None: _from_networkx(item, options)}
    if is_instance(item, "igraph.Graph"):
        return {None: _from_igraph(item, options)}
    if isinstance(item, np.ndarray) or is_instance(
        item, "scipy.sparse.sparray", "scipy.sparse.spmatrix"
    ):
        if isinstance(item, np.ndarray) and item.ndim == 3 and len(item):
            return {
                str(layer): Graph.from_scipy(matrix, signed=options.signed)
                for layer, matrix in enumerate(item)
            }
        if item.ndim == 2 and item.shape[0] > item.shape[1] in (2, 3):
            raise InputError(
                f"an adjacency matrix must be square, not of shape {item.shape}; if each row is "
                "an edge, pass pandas.DataFrame(rows)"
            )
        return {None: Graph.from_scipy(item, signed=options.signed)}
    if is_frame(item):
        return _from_frame(item, origin, options)
    if isinstance(item, str | os.PathLike):
        from covns_islands.reading.survey import read_files

        return read_files(item, **vars(options))
    raise InputError(
        f"an object of type {type(item).__name__} is not a graph; give a networkx or igraph graph, "
        "a scipy or numpy matrix, a pandas or polars table of edges, or a path"
    )


def _from_networkx(graph: Any, options: Options) -> Graph:
    nodes = list(graph)
    position = {node: at for at, node in enumerate(nodes)}
    edges = list(iter(graph.edges(data=True)))
    sources = np.fromiter((position[edge[0]] for edge in edges), np.int32, len(edges))
    targets = np.fromiter((position[edge[1]] for edge in edges), np.int32, len(edges))
    if edges and not any("weight" in edge[2] for edge in edges):
        _warn_of_lookalikes(edges[0][2])
    weights = _weights([edge[2].get("weight", 1) for edge in edges], nodes, sources, targets)
    return Graph(
        nodes, sources, targets, weights, directed=graph.is_directed(), signed=options.signed
    )


def _from_igraph(graph: Any, options: Options) -> Graph:
    nodes = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    sources, targets = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2).T
    weights = None
    if "weight" in graph.es.attributes():
        # igraph fills in None for an edge that was added without the attribute.
        values = [1 if value is None else value for value in graph.es["weight"]]
        weights = _weights(values, nodes, sources, targets)
    else:
        _warn_of_lookalikes(graph.es.attributes())
    return Graph(
        nodes, sources, targets, weights, directed=graph.is_directed(), signed=options.signed
    )


def _weights(
    values: list[Any], nodes: Sequence[Any], sources: NDArray[np.int32], targets: NDArray[np.int32]
) -> NDArray[np.float64]:
    """numpy would turn the text "2" into a number, and None into NaN."""
    odd = {kind for kind in map(type, values) if kind is not float and kind is not int}
    odd = {kind for kind in odd if not issubclass(kind, Real | Decimal | np.bool_)}
    if odd:
        at = next(at for at, value in enumerate(values) if type(value) in odd)
        raise InputError(
            f"the arc from {nodes[sources[at]]!r} to {nodes[targets[at]]!r} has weight "
            f"{values[at]!r}; make it a real number"
        )
    try:
        return np.array(values, np.float64)
    except OverflowError:
        raise InputError("a weight is larger than a float holds; scale them down") from None


def _warn_of_lookalikes(attributes: Any) -> None:
    if name := next((name for name in _WEIGHT_LOOKALIKES if name in attributes), None):
        warn_caller(
            f"the edges have {name!r} but no 'weight', so each counts as 1; copy it to 'weight' "
            "to use it"
        )


def _from_frame(frame: Any, origin: str, options: Options) -> Mapping[Any, Graph]:
    from covns_islands.reading.account import Account, tell
    from covns_islands.reading.shapes.edges import edge_graphs
    from covns_islands.reading.tables.typed import frame_table

    if _is_pivot(frame):
        return {None: _from_adjacency(_squared(frame, origin), options)}
    if _is_adjacency(frame):
        return {None: _from_adjacency(frame, options)}
    account = Account(origin, has_options=False)
    graphs = edge_graphs(frame_table(frame, account), options)
    tell([account])
    return graphs


def _is_pivot(frame: Any) -> bool:
    """Sources against targets, as `pivot` and `crosstab` of pandas give them."""
    if not is_instance(frame, "pandas.DataFrame") or None in (frame.index.name, frame.columns.name):
        return False
    shared = {*frame.index} & {*frame.columns}
    return frame.index.is_unique and frame.columns.is_unique and 2 * len(shared) > frame.shape[1]


def _squared(pivot: Any, origin: str) -> Any:
    """With a row and a column for every node, and 0 where there is no arc."""
    nodes = list(dict.fromkeys([*pivot.index, *pivot.columns]))
    if margins := [node for node in nodes if node in ("All", "Total")]:
        warn_caller(f"{origin} has a node {margins[0]!r}; if it holds the margins, drop it")
    if odd := [node for node in nodes if node not in pivot.index or node not in pivot.columns]:
        warn_caller(f"only the rows or only the columns of {origin} have {odd[:5]}; check them")
    return pivot.reindex(index=nodes, columns=nodes).fillna(0)


def _is_adjacency(frame: Any) -> bool:
    """A pandas table whose rows and columns have the same labels, as networkx writes it."""
    if not is_instance(frame, "pandas.DataFrame") or frame.shape[0] != frame.shape[1]:
        return False
    if not len(frame) or not frame.columns.is_unique or {*frame.index} != {*frame.columns}:
        return False
    if len(frame) <= 3 and list(frame.columns) == list(range(len(frame))):
        raise InputError(
            "a small square table with numbered columns could be edges or a matrix; name the "
            "columns source and target, or pass its .to_numpy()"
        )
    return True


def _from_adjacency(frame: Any, options: Options) -> Graph:
    try:
        matrix = frame.reindex(columns=frame.index).to_numpy(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"an adjacency table must hold numbers: {error}") from None
    return Graph.from_scipy(matrix, frame.index.tolist(), signed=options.signed)
