"""Handing each path, or object of another library, to its reader.

Arrow is slow to load, so what needs it is imported only for files and tables.
"""

import io
import os
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, ValuesView
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.formats.objects import parser_of
from covns_islands.reading.options import OPTIONS, Options
from covns_islands.reading.order import FixedOrder, arranged, set_nested_places
from covns_islands.reading.read_log import ReadLog, emit, quoted
from covns_islands.reading.shapes.arcs import Graphs
from covns_islands.reading.shapes.contents import graphs_of
from covns_islands.reading.shapes.dropping import check_nodes
from covns_islands.reading.shapes.matrix import reread
from covns_islands.reading.source.objects import is_frame, is_instance


def read_objects(
    anything: Any, keywords: dict[str, Any], remembered: Mapping[str, Any] | None
) -> dict[Hashable, Graph]:
    """The general case of `as_graphs`, whose callers take few of the options of `read`."""
    try:
        options = Options.of(keywords, remembered)
        return read_all(anything, _is_path(anything), options, hint=_pointing_to_read)[0]
    except InputError as error:
        raise InputError(_pointing_to_read(str(error))) from None


def read_any(given: Any, keywords: dict[str, Any]) -> dict[Any, Graph]:
    """As `as_graphs`, but the paths in a list are read together, and name their own tasks."""
    options = Options.of(keywords)
    if _is_path(given) or _is_object(given) or isinstance(given, Mapping):
        return read_all(given, _is_path(given), options)[0]
    # An open file is iterable too, but its lines are not paths.
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, io.IOBase) else []
    if not items or not all(_is_path(item) or _is_object(item) for item in items):
        raise InputError(
            f"read needs a path or a list of paths, or tables or graphs, not {quoted(given)}"
        )
    return read_all(items, all(map(_is_path, items)), options)[0]


def read_all(
    given: Any,
    are_paths: bool,
    options: Options,
    on_graphs: Callable[[list[Graph]], object] = id,
    hint: Callable[[str], str] = str,
) -> tuple[dict[Any, Graph], list[ReadLog]]:
    """The graphs in task order, and each input's log, which has been emitted.

    `on_graphs` is called with the graphs of a file before the next file is read. `hint` may add
    to the text of a warning.
    """
    if are_paths:
        read = _file_reader(given, on_graphs)
    else:
        read = partial(_objects, list(given) if isinstance(given, Iterator) else given)
    graphs, logs = read(options)
    if grids := [log.grid for log in logs if log.grid]:
        options = replace(options, window_start=min(grids, key=attrgetter("origin")).window_start)
        if len({grid.phase for grid in grids}) > 1:
            # Only now is it known which input has the first event.
            del graphs, logs
            graphs, logs = read(options)
    # The order of a dict is its author's own.
    graphs = arranged(graphs, options, [] if isinstance(given, Mapping) else logs)
    check_nodes(graphs, options, logs)
    for log in logs:
        keywords, read_as = log.settled | options.keywords(), log.read_as()
        for graph in log.graphs.values():
            graph.origin = graph.origin._replace(
                options=keywords, read_as=read_as, is_layer=log.has_layers
            )
    emit(logs, hint)
    return graphs, logs


def _pointing_to_read(message: str) -> str:
    """The message, saying where to pass any option that it recommends and `solve` lacks."""
    lacking = re.search(rf"\b({'|'.join(OPTIONS.keys() - {'weight'})})=", message)
    return f"{message} (ci.read takes the reading keywords)" if lacking else message


def _file_reader(
    paths: Any, on_graphs: Callable[[list[Graph]], object] = id
) -> Callable[[Options], tuple[dict[Any, Graph], list[ReadLog]]]:
    from covns_islands.reading.inputs import read_files

    paths = [os.fspath(path) for path in ([paths] if _is_path(paths) else paths)]
    return partial(read_files, paths, on_graphs=on_graphs, pipes={})


def _objects(given: Any, options: Options) -> tuple[dict[Any, Graph], list[ReadLog]]:
    logs: list[ReadLog] = []
    several = isinstance(given, Mapping | list | tuple | Iterator | ValuesView)
    if _is_object(given) or not several:
        return _keyed(_convert(given, ReadLog(f"the {_noun(given)}", options), logs)), logs
    pairs = given.items() if isinstance(given, Mapping) else enumerate(given)
    items = {key if isinstance(given, Mapping) else str(key): item for key, item in pairs}
    if not items:
        raise InputError("there are no graphs; give at least one")
    if not all(map(is_frame, items.values())):
        options = options.forgetting("pool_files")
    if options.pool_files:
        from covns_islands.reading.tables.pooling import pooled_frames

        log = ReadLog("the tables", options)
        log.graphs = graphs_of(pooled_frames(items, log), log)
        return _keyed(log.graphs), [log]
    if options.node_names is None and _need_ids(items.values()):
        options = replace(options, node_names="id")
    graphs: dict[Hashable, Graph] = FixedOrder() if isinstance(given, FixedOrder) else {}
    nested: list[tuple[Any, Any, Graph]] = []
    for key, item in items.items():
        tasks = _convert(item, ReadLog(f"{_noun(item)} {key!r}", options, in_batch=True), logs)
        for task, graph in tasks.items():
            name = key if len(tasks) == 1 else f"{key}/{task}"
            if name in graphs:
                raise InputError(f"two graphs would both be called {name!r}; rename one")
            graphs[name] = graph
            nested.append((key, None if len(tasks) == 1 else task, graph))
    set_nested_places(nested)
    return graphs, logs


def _need_ids(items: Collection[Any]) -> bool:
    """Whether these are igraph graphs with no names, whose positions disagree with their `id`.

    leidenalg matches the vertices of slices by that attribute.
    """
    if not all(is_instance(item, "igraph.Graph") for item in items):
        return False
    if any({"id", "name"} & {*item.vs.attributes()} != {"id"} for item in items if item.vcount()):
        return False
    ids = [item.vs["id"] for item in items if item.vcount()]
    longest: list[Any] = max(ids, key=len, default=[])
    return any(of_graph != longest[: len(of_graph)] for of_graph in ids)


def _convert(item: Any, log: ReadLog, logs: list[ReadLog]) -> Graphs:
    """The graphs of one object. The key None stands for one that has no name of its own."""
    if _is_path(item):
        graphs, of_files = _file_reader(item)(log.options)
        logs += of_files
        return arranged(graphs, log.options, of_files)
    logs.append(log)
    if isinstance(item, Graph):
        return {None: reread(item, log)}
    if (parse := parser_of(item)) is None:
        raise log.error(
            f"an object of type {type(item).__name__} is not a graph; give a networkx or igraph "
            "graph, a scipy or numpy matrix, a pandas or polars table of edges, or a path"
        )
    with log.translating("cannot be read", "give it plain text and numbers"):
        log.graphs = graphs_of(parse(item, log), log)
    return log.graphs


def _is_object(item: Any) -> bool:
    return isinstance(item, Graph) or parser_of(item) is not None


def _keyed(graphs: Graphs) -> Graphs:
    return {"0" if task is None else task: graph for task, graph in graphs.items()}


def _noun(item: Any) -> str:
    return "table" if is_frame(item) else "graph"


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)
