"""Graphs from files."""

import logging
import os
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from pyarrow import csv

from covns_islands.errors import InputError
from covns_islands.files import StrPath
from covns_islands.graphs.formulas import unguard
from covns_islands.graphs.graph import Graph

log = logging.getLogger(__name__)


def read(paths: StrPath | Iterable[StrPath], *, undirected: bool = False) -> dict[str, Graph]:
    """The graphs of tables with the columns task, source, target and weight, in task order."""
    graphs = {}
    types = dict.fromkeys(["task", "source", "target"], pa.string()) | {"weight": pa.float64()}
    options = csv.ConvertOptions(column_types=types, include_columns=list(types))
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        try:
            table = csv.read_csv(os.fspath(path), convert_options=options)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"cannot read {path}: {error}") from None
        tasks = table["task"].combine_chunks().dictionary_encode()
        for code, name in enumerate(tasks.dictionary.to_pylist()):
            rows = table.take(np.flatnonzero(tasks.indices.to_numpy() == code))
            ends = pa.concat_arrays(rows["source"].chunks + rows["target"].chunks)
            ends = ends.dictionary_encode()
            sources, targets = ends.indices.to_numpy().reshape(2, -1)
            weights = rows["weight"].to_numpy()
            kept = (weights != 0) | (sources != targets)
            nodes = map(unguard, ends.dictionary.to_pylist())
            graphs[unguard(name)] = Graph(
                nodes, sources[kept], targets[kept], weights[kept], directed=not undirected
            )
        log.info("read %s: %d rows", path, len(table))
    return graphs
