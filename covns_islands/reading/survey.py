"""Reading all the files of a run, and giving each task its own name and its place."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from covns_islands.errors import InputError
from covns_islands.graphs.graph import Graph
from covns_islands.reading.account import Account
from covns_islands.reading.columns.windows import spans
from covns_islands.reading.formats.choice import read_source, table_graphs, tables_to_pool
from covns_islands.reading.options import Options
from covns_islands.reading.shapes.arcs import Graphs
from covns_islands.reading.shapes.family import arranged
from covns_islands.reading.shapes.nodes import apply_nodes, node_attributes
from covns_islands.reading.source.files import Source, sources
from covns_islands.reading.tables.pooling import pooled, with_constants
from covns_islands.reading.tables.table import Table

# As Spark, Hadoop and Dask name the pieces of one table.
_PART = re.compile(r"(part|chunk|shard)[-_.]([rm]-)?\d+\b.*|\d{6}_\d+", re.IGNORECASE)


@dataclass
class _Input:
    """A file, or files that are pooled. `tables` wait until all files have been seen."""

    path: str
    stem: str
    account: Account
    graphs: Graphs = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    keys: tuple[str, ...] = ()


def survey(
    paths: Iterable[Any], options: Options, each: Callable[[Graph], object] = id
) -> tuple[dict[str, Graph], list[Account]]:
    """The graphs in task order, and how each input was read. Nothing is logged or warned of.

    `each` is given a file's graphs before the next file is read.
    """
    if options.window is not None:
        spans(options)
    given = [os.fspath(path) for path in paths]
    accounts: list[Account] = []
    inputs: list[_Input] = []
    pools: dict[str, _Input] = {}

    def keep(found: _Input, graphs: Graphs) -> None:
        found.graphs = graphs
        for graph in graphs.values():
            each(graph)

    for source in sources(given, accounts):
        accounts.append(account := Account(source.path, in_batch=[source.path] != given))
        if options.pool_files or source.folder:
            _add_part(source, account, _pool(source, given, pools, inputs, options), options)
        else:
            inputs.append(found := _Input(source.path, source.stem, account))
            keep(found, _read(source, found, options))
        del source
    for pool in pools.values():
        accounts.append(pool.account)
        by_keys = pool.keys and not (options.pool_files or options.given("task", "window"))
        own = replace(options, task=",".join(pool.keys)) if by_keys else options
        keep(pool, table_graphs(pooled(pool.tables, pool.account), own))
        pool.tables.clear()
    for found in inputs:
        if found.tables and not _names_nodes(found.tables[0], inputs, options):
            keep(found, table_graphs(found.tables[0], options))
    _check_together([found for found in inputs if found.graphs], options)
    return arranged(_named(inputs), options, accounts), accounts


def _read(source: Source, found: _Input, options: Options) -> Graphs:
    """A table that may list the nodes of other files is set aside."""

    def read_table(table: Table, options: Options) -> Graphs:
        if table.account.in_batch and node_attributes(table, options):
            found.tables.append(table)
            return {}
        return table_graphs(table, options)

    return read_source(source, options, found.account, read_table)


def _pool(
    source: Source,
    given: list[str],
    pools: dict[str, _Input],
    inputs: list[_Input],
    options: Options,
) -> _Input:
    key = "" if options.pool_files else source.folder
    if key not in pools:
        path = key or given[0]
        lone = bool(key) or len(given) == 1
        stem = Source(os.path.abspath(path), b"").stem if lone else "pooled"
        account = Account(path if lone else f"{path} and {len(given) - 1} more")
        inputs.append(pools.setdefault(key, _Input(path, stem, account, keys=(*source.keys,))))
    return pools[key]


def _add_part(source: Source, account: Account, pool: _Input, options: Options) -> None:
    for table in tables_to_pool(source, options, account):
        if source.keys and table.header is None:
            raise account.error("has no header, which a partitioned folder needs; add one")
        pool.tables.append(with_constants(table, source.keys))


def _names_nodes(table: Table, inputs: list[_Input], options: Options) -> bool:
    files = [found for found in inputs if found.graphs and not found.tables]
    columns = node_attributes(table, options) or {}
    if not apply_nodes(table, columns, [found.graphs for found in files], options):
        return False
    for found in files:
        found.account.note(f"nodes from {table.account.origin}")
        found.account.names_nodes = True
    return True


def _check_together(inputs: list[_Input], options: Options) -> None:
    """Doubts and faults that no file shows alone."""
    for found in inputs:
        if options.node_names is not None and not found.account.names_nodes:
            raise found.account.error("its nodes have no attributes; leave out --node-names")
    periods = sorted(found.account.period for found in inputs if found.account.period)
    if sum(bool(_PART.fullmatch(found.stem)) for found in inputs) > 1:
        sign = "the files are named like the parts of one table"
    elif any(
        a.first < b.first and a.last <= b.first and b.start < a.end for a, b in pairwise(periods)
    ):
        sign = "one file's events run on in the next, within a window"
    else:
        return
    if options.pool_files is None:
        inputs[0].account.warn(
            f"{sign}, but each file made its own tasks; pass --pool-files to read them as one "
            "table, or --no-pool-files"
        )


def _named(inputs: list[_Input]) -> dict[str, Graph]:
    """Tasks keep their own names, or take their file's. If any clash, all say more."""
    stems = [file.stem for file in inputs]
    graphs = [graph for file in inputs for graph in file.graphs.values()]
    names = [file.stem if task is None else task for file in inputs for task in file.graphs]
    for prefixes in stems, _distinct_endings([file.path for file in inputs]):
        if len({*names}) < len(names):
            names = [
                prefix if task is None else f"{prefix}/{task}"
                for prefix, file in zip(prefixes, inputs, strict=True)
                for task in file.graphs
            ]
    if len({*names}) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise InputError(f"{name} is among the inputs twice; give each file once")
    if not any(graph.nodes for graph in graphs):
        raise inputs[0].account.error("has a header but no rows; check the export")
    return dict(zip(names, graphs, strict=True))


def _distinct_endings(paths: list[str]) -> list[str]:
    """The paths without the folder that they all share."""
    whole = [os.path.abspath(path) for path in paths]
    shared = os.path.commonpath([os.path.dirname(path) for path in whole])
    return [os.path.relpath(path, shared) for path in whole]
