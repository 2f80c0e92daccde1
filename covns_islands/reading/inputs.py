"""Reading all the files of a run, and giving each task its own name and its place."""

import os
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise, zip_longest
from pathlib import PurePath

from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.columns.roles import choose_roles, edge_header_rules
from covns_islands.reading.formats.choice import identify, parse, tables_in
from covns_islands.reading.options import Options, advice
from covns_islands.reading.order import set_nested_places
from covns_islands.reading.read_log import NoGraphError, ReadLog
from covns_islands.reading.shapes.arcs import Graphs
from covns_islands.reading.shapes.contents import Contents, graphs_of
from covns_islands.reading.shapes.matrix_table import is_matrix
from covns_islands.reading.shapes.nodes import apply_nodes, node_keys
from covns_islands.reading.source.files import Source, files_in, sources
from covns_islands.reading.source.sharing import read_on_all_ranks
from covns_islands.reading.tables.pooling import pooled, with_constants
from covns_islands.reading.tables.table import RawTable

# As Spark, Hadoop, Hive and Dask name the parts of one table; and as people may, or may not.
_PART = re.compile(r"part-([rm]-)?\d{4,}\b.*|\d{6}_\d+|part\.\d+")
_PERHAPS_PART = re.compile(r"(part|chunk|shard)[-_.]\d+\b.*", re.IGNORECASE)


@dataclass
class _Input:
    """A file, or the `parts` of one table. The graphs are in its log."""

    path: str
    stem: str
    log: ReadLog
    parts: list[RawTable] = field(default_factory=list)
    partition_keys: tuple[str, ...] = ()


def read_files(
    paths: list[str],
    options: Options,
    on_graphs: Callable[[list[Graph]], object],
    pipes: dict[str, Source],
) -> tuple[dict[str, Graph], list[ReadLog]]:
    """The graphs by name, and each input's log. `pipes` keeps what can be read only once."""
    reader = _Reader(paths, options, on_graphs, pipes)
    files = list(files_in(paths, reader.logs))
    read_on_all_ranks(files, partial(_read_alone, options), reader.add_file)
    inputs = reader.finish()
    if options.pool_files is None:
        _check_apart(inputs)
    return _named(inputs), reader.logs


def _read_alone(options: Options, file: Source) -> "_Reader | None":
    """One of several files, if it needs none of the others and has no fault."""
    reader = _Reader([], options)
    with suppress(InputError):
        if reader.pool_of(file) is None:
            reader.add_file(file, None)
            return None if reader.pools or reader.node_tables or reader.left_out else reader
    return None


@dataclass
class _Reader:
    """Reads each file at once, but keeps parts and tables of nodes until all have been seen."""

    paths: list[str]
    options: Options
    on_graphs: Callable[[list[Graph]], object] = id
    pipes: dict[str, Source] = field(default_factory=dict)
    logs: list[ReadLog] = field(default_factory=list)
    inputs: list[_Input] = field(default_factory=list)
    pools: dict[str, _Input] = field(default_factory=dict)
    node_tables: list[RawTable] = field(default_factory=list)
    left_out: list[tuple[ReadLog, NoGraphError]] = field(default_factory=list)

    def add_file(self, file: Source, alone: "_Reader | None") -> None:
        """Read a file, unless another reader has read it `alone`."""
        if alone is None:
            for source in sources(file, self.logs, self.pipes):
                self._add(source)
                del source
            return
        self.logs += alone.logs
        self.inputs += alone.inputs
        for log in alone.logs:
            self.on_graphs([*log.graphs.values()])

    def pool_of(self, source: Source) -> str | None:
        """The folder of the table of which this file is a part, if it is one."""
        if self.options.pool_files:
            return self.paths[0] if len(self.paths) == 1 else ""
        may_be_part = [source.path] != self.paths and self.options.pool_files is None
        if source.folder or (may_be_part and _PART.fullmatch(source.stem)):
            return source.folder or os.path.dirname(source.path)
        return None

    def finish(self) -> list[_Input]:
        """The inputs that gave graphs."""
        for pool in self.pools.values():
            self.logs.append(pool.log)
            if pool.partition_keys and not self.options.given("pool_files", "task", "window"):
                pool.log.options = replace(self.options, task=",".join(pool.partition_keys))
            table, pool.parts = pooled(pool.parts, pool.log), []
            self._read(pool.log, partial(graphs_of, table, pool.log))
        for table in self.node_tables:
            logs = [file.log for file in self.inputs if file.log.graphs]
            if not apply_nodes(table, [log.graphs for log in logs]):
                self._read(table.log, partial(graphs_of, table, table.log))
                continue
            for log in logs:
                log.note(f"nodes from {os.path.basename(table.log.origin)}")
                log.names_nodes = True
        inputs = [file for file in self.inputs if file.log.graphs]
        for log, error in self.left_out:
            if not inputs:
                raise error
            cause = str(error).partition(": ")[2].partition(";")[0]
            log.warn(f"left out, since it holds no graph ({cause}); to see how to read it, name it")
        return inputs

    def _add(self, source: Source) -> None:
        log = ReadLog(source.path, self.options, in_batch=[source.path] != self.paths)
        self.logs.append(log)
        if (folder := self.pool_of(source)) is not None:
            self._add_part(source, log, folder)
        else:
            self.inputs.append(_Input(source.path, source.stem, log))
            self._read(log, partial(self._graphs, source, log))

    def _add_part(self, source: Source, log: ReadLog, folder: str) -> None:
        if folder not in self.pools:
            # The folder of files that were named one by one is no name that the user chose.
            is_named = folder in [*self.paths, *map(os.path.normpath, self.paths)]
            stem = Source(folder, b"").stem if is_named else ""
            origin = folder or f"{self.paths[0]} and {len(self.paths) - 1} more"
            pool = _Input(
                folder, stem if stem.strip(".") else "pooled", ReadLog(origin, self.options)
            )
            pool.partition_keys = tuple(source.keys)
            self.inputs.append(self.pools.setdefault(folder, pool))

        def add(table: RawTable) -> Graphs:
            if source.keys and table.header is None:
                raise log.error("has no header, which a partitioned folder needs; add one")
            table = with_constants(table, source.keys)
            if table.header and len(table):
                choose_roles(table)  # A code book is no part.
            self.pools[folder].parts.append(table)
            return {}

        if not source.data or source.data.isspace():
            return  # A part may well be empty.
        tables = tables_in(_contents(source, log))
        if not tables or any(table.header and is_matrix(table) for table in tables):
            flag = advice(pool_files=True)
            raise log.error(f"is not a table of edges, so it cannot be pooled; leave out {flag}")
        for table in tables:
            self._read(log, partial(add, table))

    def _graphs(self, source: Source, log: ReadLog) -> Graphs:
        contents = _contents(source, log)
        if log.in_batch and len(tables := tables_in(contents)) == 1 and node_keys(tables[0]):
            self.node_tables += tables
            return {}
        return graphs_of(contents, log)

    def _read(self, log: ReadLog, read: Callable[[], Graphs]) -> None:
        try:
            log.graphs = read()
        except NoGraphError as error:
            if log.origin in self.paths:
                raise
            self.left_out.append((log, error))
        self.on_graphs([*log.graphs.values()])


def _contents(source: Source, log: ReadLog) -> Contents:
    return parse(*identify(source, log), edge_header_rules(log.options), log)


def _check_apart(inputs: list[_Input]) -> None:
    """Stop if files that each made their own tasks seem to be parts of one table."""
    grids = sorted((file.log.grid for file in inputs if file.log.grid), key=lambda g: g.first_event)
    if sum(bool(_PERHAPS_PART.fullmatch(file.stem)) for file in inputs) > 1:
        sign = "the files are named like the parts of one table"
    elif any(
        a.first_event < b.first_event >= a.last_event and b.first_row < a.end
        for a, b in pairwise(grids)
    ):
        sign = "one file's events run on in the next, within a window"
    else:
        return
    raise inputs[0].log.error(
        f"{sign}; pass {advice(pool_files=True)} to read them as one table, or "
        f"{advice(pool_files=False)} to keep them apart"
    )


def _named(inputs: list[_Input]) -> dict[str, Graph]:
    """Name each graph after its task, or else its file. If names clash, all get a prefix: the
    file's stem, or else as much of its path as tells it apart.
    """
    for path, uses in Counter(os.path.abspath(file.path) for file in inputs).items():
        if uses > 1:
            raise InputError(f"{os.path.basename(path)} is among the inputs twice; give it once")
    if not any(graph.node_count for file in inputs for graph in file.log.graphs.values()):
        raise inputs[0].log.error("holds no nodes; check the export")
    stems = [file.stem for file in inputs]
    for attempt, prefixes in enumerate([stems, stems, _distinct_endings([f.path for f in inputs])]):
        pairs = zip(prefixes, inputs, strict=True)
        tasks = [(prefix, *task) for prefix, file in pairs for task in file.log.graphs.items()]
        graphs = {
            prefix if task is None else f"{prefix}/{task}" if attempt else task: graph
            for prefix, task, graph in tasks
        }
        if len(graphs) == len(tasks):
            set_nested_places(tasks if attempt else [])
            return graphs
    raise InputError("two tasks would have the same name; rename one of the files")


def _distinct_endings(paths: list[str]) -> list[str]:
    """Each file's name, after those of its folders that tell it from files of the same name.

    Task names are published, so they hold no other part of a path.
    """
    namesakes: dict[str, list[PurePath]] = {}
    for path in map(PurePath, paths):
        namesakes.setdefault(path.name, []).append(path)
    endings: dict[PurePath, str] = {}
    for name, files in namesakes.items():
        names = [name] * len(files)
        for level in zip_longest(*(file.parents for file in files), fillvalue=PurePath()):
            pairs = zip(level, names, strict=True)
            longer = [PurePath(folder.name, ending).as_posix() for folder, ending in pairs]
            if len({*longer}) > len({*names}):
                names = longer
        endings.update(zip(files, names, strict=True))
    return [endings[PurePath(path)] for path in paths]
