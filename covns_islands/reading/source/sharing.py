"""Sharing the files of a run among its ranks and threads. The ranks need no common folder."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from covns_islands.base.files import Version, version_of
from covns_islands.base.threads import current_pool
from covns_islands.engine.driver import on_current_ranks
from covns_islands.reading.source.files import Source

# Threads share the work within a larger file, and several at once would take much memory.
_LARGE_BYTES = 2**24


def read_on_all_ranks(
    files: Sequence[Source], read: Callable[[Source], Any], add: Callable[[Source, Any], None]
) -> None:
    """Call `add(file, read(file))` for each file in turn. Only `add` need run on this rank.

    It gets None for a lone file, and for one that the other rank does not see as this one does.
    """
    if len(files) == 1:
        return add(files[0], None)
    versions, in_order = [_version(file.path) for file in files], iter(files)
    has_large = any(version and version[0] > _LARGE_BYTES for version in versions)
    on_current_ranks(
        lambda ranks: ranks.map(
            partial(_read_if_same, read),
            list(zip(files, versions, strict=True)),
            1 if has_large else current_pool().size,
            lambda contents: add(next(in_order), contents),
        )
    )


def _read_if_same(read: Callable[[Source], Any], seen: tuple[Source, Version]) -> Any:
    file, version = seen
    return read(file) if version and version == _version(file.path) else None


def _version(path: str) -> Version:
    """None for a pipe, which only one reader may open."""
    return version_of(path) if os.path.isfile(path) else None
