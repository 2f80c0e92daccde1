"""A table that lists nodes, as Gephi and others write it beside their table of edges."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from covns_islands.base.text import counted, word
from covns_islands.graphs.graph import Graph, given_arcs
from covns_islands.reading.columns.names import trimmed
from covns_islands.reading.columns.titles import NODE_KEYS, names_ends
from covns_islands.reading.options import Options
from covns_islands.reading.shapes.arcs import Graphs, named_by
from covns_islands.reading.shapes.dropping import excluded_nodes
from covns_islands.reading.shapes.matrix import is_matrix
from covns_islands.reading.tables.cells import cleaned
from covns_islands.reading.tables.table import RawTable


def node_keys(table: RawTable, options: Options) -> list[int]:
    """The columns that may name the node of each row, if the header is not one of arcs."""
    titles = [*map(word, table.header or [])]
    if names_ends(table.header or []) or word(str(options.source)) in titles:
        return []
    keys = [column for column, title in enumerate(titles) if title in NODE_KEYS]
    return keys if keys and len(table) and not is_matrix(table, Options()) else []


def apply_nodes(table: RawTable, files: list[Graphs], options: Options) -> bool:
    """Whether the table lists the nodes of any of these graphs. If so, it may rename them.

    A lone graph also gains the nodes that have no arcs. Of several, nothing says which has them.
    """

    def cells(column: int) -> list[str]:
        return [*map(cleaned, trimmed(table, column).to_pylist())]

    for key in node_keys(table, options):
        known = {*(ids := cells(key))}
        covered = [
            (graphs, task, graph)
            for graphs in files
            for task, graph in graphs.items()
            if 2 * len(known.intersection(graph.nodes)) > graph.node_count
        ]
        if covered and len(known) == len(ids):
            break
    else:
        return False
    log, titles = table.log, (table.header or []) if options.node_names else []
    columns = {title: cells(column) for column, title in enumerate(titles)}
    names = dict(zip(ids, named_by(ids, columns, options, log), strict=True))
    used = {node for _, _, graph in covered for node in graph.nodes}
    spare = [node for node in compress(ids, ~excluded_nodes(ids, options, log)) if node not in used]
    if spare and len(covered) > 1:
        log.warn(f"left out {counted(len(spare), 'node')} that no task's arcs mention")
        spare = []
    if spare or options.node_names:
        for graphs, task, graph in covered:
            graphs[task] = with_nodes(graph, [*graph.nodes, *spare], names)
    return True


def with_nodes(graph: Graph, nodes: list[Any], names: Mapping[Any, Any]) -> Graph:
    """The graph over `nodes`, which hold its own and may repeat, each renamed as `names` say."""
    position = {node: at for at, node in enumerate(dict.fromkeys(nodes))}
    moved = np.array([position[node] for node in graph.nodes], np.int32)
    sources, targets, weights = given_arcs(graph)
    arcs = moved[sources], moved[targets], weights
    renamed = [names.get(node, node) for node in position]
    rebuilt = Graph(renamed, *arcs, directed=graph.directed, signed=True)
    rebuilt.origin = graph.origin
    return rebuilt
