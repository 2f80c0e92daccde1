"""Reading all the inputs of a run, and giving each task its own name."""

import io
import os
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from covns_islands.errors import InputError
from covns_islands.files import StrPath
from covns_islands.graphs.graph import Graph
from covns_islands.reading.account import Account, quoted, tell
from covns_islands.reading.columns.windows import spans
from covns_islands.reading.formats.choice import read_source
from covns_islands.reading.options import Options
from covns_islands.reading.shapes.arcs import Graphs
from covns_islands.reading.source.files import sources


class _File(NamedTuple):
    path: str
    stem: str
    graphs: Graphs


def read_files(paths: StrPath | Iterable[StrPath], **keywords: Any) -> dict[str, Graph]:
    graphs, accounts = survey(paths, Options(**keywords))
    tell(accounts)
    return graphs


def survey(
    paths: Any, options: Options, each: Callable[[Graph], object] = id
) -> tuple[dict[str, Graph], list[Account]]:
    """The graphs in task order, and how each input was read. Nothing is logged or warned of.

    `each` is given a file's graphs before the next file is read.
    """
    if options.time is not None:
        spans(options)
    accounts: list[Account] = []
    files = []
    for source in sources(_checked_paths(paths), accounts):
        accounts.append(Account(source.path))
        files.append(_File(source.path, source.stem, read_source(source, options, accounts[-1])))
        del source
        for graph in files[-1].graphs.values():
            each(graph)
    return _named(files), accounts


def _checked_paths(paths: StrPath | Iterable[StrPath]) -> list[str]:
    given: list[Any] = [paths]
    # An open file is iterable too, but its lines are not paths.
    if isinstance(paths, Iterable) and not isinstance(paths, str | io.IOBase):
        given = list(paths)
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise InputError(f"read needs a path or a list of paths, not {quoted(paths)}")
    return [os.fspath(path) for path in given]


def _named(files: list[_File]) -> dict[str, Graph]:
    """Tasks keep their own names, or take their file's. If any clash, all say more."""
    stems = [file.stem for file in files]
    graphs = [graph for file in files for graph in file.graphs.values()]
    names = [file.stem if task is None else task for file in files for task in file.graphs]
    for prefixes in stems, _distinct_endings([file.path for file in files]):
        if len({*names}) < len(names):
            names = [
                prefix if task is None else f"{prefix}/{task}"
                for prefix, file in zip(prefixes, files, strict=True)
                for task in file.graphs
            ]
    if len({*names}) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise InputError(f"{name} is among the inputs twice; give each file once")
    return dict(zip(names, graphs, strict=True))


def _distinct_endings(paths: list[str]) -> list[str]:
    """The paths without the folder that they all share."""
    whole = [os.path.abspath(path) for path in paths]
    shared = os.path.commonpath([os.path.dirname(path) for path in whole])
    return [os.path.relpath(path, shared) for path in whole]
