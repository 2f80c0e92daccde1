"""A table that lists nodes, as Gephi and others write it beside their table of edges."""

from dataclasses import replace
from itertools import compress

from covns_islands.base.text import counted, word
from covns_islands.graphs.graph import Graph, given_arcs
from covns_islands.reading.columns.names import trimmed
from covns_islands.reading.columns.titles import NODE_KEYS, names_ends
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.arcs import Graphs
from covns_islands.reading.shapes.dropping import excluded_nodes
from covns_islands.reading.shapes.matrix_table import is_matrix
from covns_islands.reading.shapes.network import named_by
from covns_islands.reading.tables.cells import cleaned
from covns_islands.reading.tables.table import RawTable


def node_keys(table: RawTable) -> list[int]:
    """The columns that may name the node of each row, if the header is not one of arcs."""
    titles = [*map(word, table.header or [])]
    if names_ends(table.header or []) or word(str(table.options.source)) in titles:
        return []
    keys = [column for column, title in enumerate(titles) if title in NODE_KEYS]
    plain = replace(table, log=ReadLog(table.log.origin))
    return keys if keys and len(table) and not is_matrix(plain) else []


def apply_nodes(table: RawTable, files: list[Graphs]) -> bool:
    """Whether the table lists the nodes of any of these graphs. If so, it may rename them.

    A lone graph also gains the nodes that have no arcs. Of several, nothing says which has them.
    """

    def cells(column: int) -> list[str]:
        return [*map(cleaned, trimmed(table, column).to_pylist())]

    for key in node_keys(table):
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
    log, titles = table.log, (table.header or []) if table.options.node_names else []
    columns = {title: cells(column) for column, title in enumerate(titles)}
    names = dict(zip(ids, named_by(ids, columns, log), strict=True))
    used = {node for _, _, graph in covered for node in graph.nodes}
    spare = [node for node in compress(ids, ~excluded_nodes(ids, log)) if node not in used]
    if spare and len(covered) > 1:
        log.warn(f"left out {counted(len(spare), 'node')} that no task's arcs mention")
        spare = []
    if spare or table.options.node_names:
        for graphs, task, graph in covered:
            nodes = [names.get(node, node) for node in graph.nodes + spare]
            graphs[task] = Graph(nodes, *given_arcs(graph), directed=graph.directed, signed=True)
            graphs[task].origin = graph.origin
    return True
