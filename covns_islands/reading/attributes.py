"""Reading node attributes from a table or from graph objects."""

import logging
import math
import os
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence, ValuesView
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import word
from covns_islands.errors import InputError
from covns_islands.graphs.attributes import NodeAttributes, coordinate_pairs, first_non_number
from covns_islands.graphs.graph import Graph, family_nodes
from covns_islands.reading.columns.titles import NODE_KEYS, is_known
from covns_islands.reading.read_log import ReadLog, emit, listed, quoted
from covns_islands.reading.shapes.membership import Membership
from covns_islands.reading.source.objects import is_frame, is_instance
from covns_islands.reading.tables.cells import by_key, cleaned, loosely

logger = logging.getLogger(__name__)

# Titles of columns, as `word` reduces them.
_NODE_TITLES = ("node", "nodeid", "vertex", "id")


def read_attributes(
    given: Any, graphs: Iterable[Graph], objects: Any = None
) -> NodeAttributes | None:
    """The attributes of the nodes of `graphs`, or None if there are none.

    `given` is a path, a data frame, a dict from node to a dict of its values, or a list of the
    names of attributes that the networkx or igraph graphs in `objects` have. `objects` is what the
    user passed as the graphs: one object, or a list or dict of them.
    """
    if given is None or isinstance(given, NodeAttributes):
        return given
    rows = given
    if isinstance(given, list | tuple):
        if not given:
            return None
        rows = _rows_of_objects(objects, given)
    nodes = family_nodes(list(graphs)).names.tolist()
    # Nodes are matched as those of a partition are, which takes a graph.
    everyone = Graph(nodes, [], [])
    is_path = isinstance(given, str | os.PathLike)
    log = ReadLog(os.fspath(given) if is_path else "the attributes", has_options=False)
    if is_path or is_frame(given):
        row_of, columns = _from_table(given, everyone, log)
    elif isinstance(rows, Mapping) and all(isinstance(row, Mapping) for row in rows.values()):
        row_of, columns = _matched_rows(list(rows), everyone), _columns_of(list(rows.values()))
    else:
        raise InputError(
            "attributes must be a path, a data frame, a dict from each node to a dict of its "
            f"values, or a list of the names of the graphs' own attributes, not {quoted(given)}"
        )
    known = np.flatnonzero(row_of >= 0)
    kept = {title: [values[row] for row in row_of[known]] for title, values in columns.items()}
    kept = {title: values for title, values in kept.items() if {*values} - {None}}
    if not len(known):
        raise log.error(f"no row is for a node of the graphs, such as {listed(nodes[:3])}")
    if not kept:
        raise log.error("there are nodes but no values; add a column, such as name")
    emit([log])
    if len(known) < len(nodes):
        counts = f"{len(nodes) - len(known):,} of {len(nodes):,}"
        example = quoted(nodes[row_of.argmin()])
        logger.warning("%s: no row for %s nodes, such as %s", log.origin, counts, example)
    return NodeAttributes([nodes[at] for at in known], kept)


def _rows_of_objects(objects: Any, titles: Sequence[Any]) -> dict[Any, dict[Any, Any]]:
    """Each node's values of these attributes. Where graphs disagree, the first graph's counts."""
    if isinstance(objects, Mapping):
        objects = objects.values()
    rows: dict[Any, dict[Any, Any]] = {}
    offered: dict[Any, Any] = {}
    for graph in objects if isinstance(objects, list | tuple | ValuesView) else [objects]:
        for node, values in _node_data(graph):
            offered |= values
            wanted = {title: values[title] for title in values if title in titles}
            known = {title: value for title, value in wanted.items() if value is not None}
            rows[node] = known | rows.get(node, {})
    if unknown := [title for title in titles if title not in list(offered)]:
        remedy = f"choose from {listed([*offered])}" if offered else "give a table of them"
        raise InputError(f"no node of the graphs has the attribute {listed(unknown)}; {remedy}")
    return rows


def _node_data(graph: Any) -> Iterable[tuple[Any, dict[Any, Any]]]:
    if is_instance(graph, "networkx.Graph"):
        return graph.nodes(data=True)
    if is_instance(graph, "igraph.Graph"):
        # igraph's `name` is the node itself.
        vertices = enumerate(vertex.attributes() for vertex in graph.vs)
        return ((values.get("name", at), values) for at, values in vertices)
    return ()


def _columns_of(rows: list[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    columns = {str(title): [*map(_plain, values)] for title, values in by_key(rows).items()}
    if "pos" in columns and not coordinate_pairs(columns):
        # networkx keeps a position as one pair.
        pairs = [_pair(row.get("pos")) for row in rows]
        columns["x"], columns["y"] = ([_plain(pair[axis]) for pair in pairs] for axis in (0, 1))
    return columns


def _pair(position: Any) -> Any:
    is_pair = isinstance(position, list | tuple | np.ndarray) and np.shape(position) == (2,)
    return position if is_pair else (None, None)


def _is_header(cells: list[str]) -> bool:
    return word(cells[0]) in NODE_KEYS or any(word(cell) in _NODE_TITLES for cell in cells)


def _from_table(
    given: Any, everyone: Graph, log: ReadLog
) -> tuple[NDArray[np.intp], dict[str, list[Any]]]:
    """Each node's row or -1, and the columns other than that of the nodes."""
    from covns_islands.reading.columns.names import exact_names, written_values
    from covns_islands.reading.formats.choice import read_table
    from covns_islands.reading.tables.heading import HeaderRules

    rules = HeaderRules(_is_header, is_known, header=True, exact=True)
    table = read_table(given, rules, log)
    # KONECT puts dat. before the name of each attribute.
    titles = [cleaned(title).removeprefix("dat.") for title in table.header or []]
    if not titles or not len(table):
        raise log.error("needs a header, and below it a row for each node")
    if repeated := [title for at, title in enumerate(titles) if title and title in titles[:at]]:
        raise log.error(f"has two columns called {quoted(repeated[0])}; rename one")
    keys = {
        at: [name if isinstance(name, Hashable) else None for name in exact_names(table, at)]
        for at in range(len(titles))
    }
    if is_instance(given, "pandas.DataFrame") and not any(given.index.names):
        # Row numbers stand for nodes only if the nodes are exactly those numbers.
        is_numbered = given.index.tolist() == list(range(len(given)))
        if not is_numbered or {*given.index} == {*everyone.nodes}:
            keys[len(titles)] = given.index.tolist()
    key, row_of = _node_column(keys, titles, everyone, loosely if table.written else None)
    if not (row_of >= 0).any():
        raise log.error(
            f"none of its columns ({listed(titles)}) holds nodes of the graphs, such as "
            f"{listed(everyone.nodes[:3])}; add a column node"
        )
    columns = {
        title: written_values(table, at) if table.written else [*map(_plain, table.cells(at))]
        for at, title in enumerate(titles)
        if title and at != key
    }
    first_row = {keys[key][row]: row for row in row_of[row_of >= 0].tolist()}
    for row, node in enumerate(keys[key]):
        first = first_row.get(node, row)
        if first != row and any(values[first] != values[row] for values in columns.values()):
            raise table.error(f"node {quoted(node)} has two different rows; keep one", row)
    for pair in coordinate_pairs(columns)[:1]:
        for title in pair:
            if (bad := first_non_number(columns[title])) is not None:
                cell = f"column {quoted(title)} has {quoted(columns[title][bad])}"
                raise table.error(f"{cell}; give a number, or leave the cell blank", bad)
    return row_of, columns


def _node_column(
    keys: dict[int, list[Any]],
    titles: list[str],
    everyone: Graph,
    tidy: Callable[[str], str] | None,
) -> tuple[int, NDArray[np.intp]]:
    """The column that holds the nodes, and each node's row in it.

    That is a column called `node` or `id`, if it has any of them; otherwise the one with most.
    """
    words = [word(title) for title in titles]
    for at in (words.index(title) for title in _NODE_TITLES if title in words):
        row_of = _matched_rows(keys[at], everyone, tidy)
        if words[at] == "node" or (row_of >= 0).any():
            return at, row_of
    matched = ((at, _matched_rows(values, everyone, tidy)) for at, values in keys.items())
    return max(matched, key=lambda pair: np.count_nonzero(pair[1] >= 0))


def _matched_rows(
    keys: list[Any], everyone: Graph, tidy: Callable[[str], str] | None = None
) -> NDArray[np.intp]:
    return Membership(keys, np.zeros(len(keys), np.int32), tidy).entries(everyone)


def _plain(value: Any) -> Any:
    """The value as JSON can hold it. What is missing, or is no single value, becomes None."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    missing = "pandas.api.typing.NAType", "pandas.api.typing.NaTType"
    is_container = isinstance(value, Collection) and not isinstance(value, str)
    return None if value is None or is_container or is_instance(value, *missing) else str(value)
