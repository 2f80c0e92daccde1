"""What an input holds, once it is parsed: a table, a matrix, a network, or several of these."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from covns_islands.reading.order import set_nested_places
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.shapes.arcs import Graphs
from covns_islands.reading.shapes.matrix import Matrix, matrix_graph
from covns_islands.reading.shapes.network import Network, network_graphs

if TYPE_CHECKING:
    from covns_islands.reading.tables.table import RawTable


class Several(NamedTuple):
    """An input's parts, each with its name. `noun` is what messages call one, as "sheet".

    Without `keeps_name`, a lone part is named as a file's only graph is.
    """

    noun: str
    parts: Sequence[tuple[Any, "Contents"]]
    keeps_name: bool = True


Contents: TypeAlias = "RawTable | Matrix | Network | Several"


def graphs_of(contents: Contents, log: ReadLog) -> Graphs:
    if isinstance(contents, Network):
        return network_graphs(contents, log)
    if isinstance(contents, Matrix):
        return {None: matrix_graph(contents, log)}
    if isinstance(contents, Several):
        return _graphs_of_parts(contents, log)
    # Arrow is slow to load, so what needs it is imported only for tables.
    from covns_islands.reading.shapes.edges import edge_graphs
    from covns_islands.reading.shapes.matrix_table import is_matrix, matrix_graphs

    return matrix_graphs(contents) if is_matrix(contents) else edge_graphs(contents)


def _graphs_of_parts(several: Several, log: ReadLog) -> Graphs:
    """A part's tasks are called part/task."""
    by_part = {}
    for name, part in several.parts:
        with log.within(f"{several.noun} {name}"):
            by_part[name] = graphs_of(part, log)
    if len(by_part) == 1 and not several.keeps_name:
        return next(iter(by_part.values()))
    tasks = [(name, *task) for name, graphs in by_part.items() for task in graphs.items()]
    set_nested_places(tasks)
    return {outer if inner is None else f"{outer}/{inner}": graph for outer, inner, graph in tasks}
