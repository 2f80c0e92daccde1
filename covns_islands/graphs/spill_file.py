"""Keeping the arcs of a large family on disk, so that memory holds those of few graphs at once."""

import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.files import StrPath
from covns_islands.errors import OutputError
from covns_islands.graphs.graph import Graph, Layout

# A family with less than this stays in memory.
KEPT_BYTES = 2**25


class _Place(NamedTuple):
    start: int
    length: int
    dtype: np.dtype[Any]


class SpillFile:
    """A nameless temporary file for arcs. It is beside `output`, since /tmp may be in RAM."""

    def __init__(self, output: StrPath | None) -> None:
        self._folder = Path(output or "").parent
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._latest: list[Graph] = []
        self._bytes = 0

    def put(self, graphs: list[Graph]) -> None:
        """Add graphs that were read together. Once the family is large, those before go to disk.

        So the graphs of a lone file are never written: reading it took more memory than they do.
        """
        if not graphs:
            return
        earlier, self._latest = self._latest, graphs
        tables = {graph.name_table for graph in earlier} - {graphs[0].name_table}
        earlier = [graph for graph in earlier if isinstance(graph.layout, tuple)]
        self._bytes += sum(array.nbytes for graph in earlier for array in graph.layout.rows)
        if self._bytes > KEPT_BYTES:
            # Related files have the same names, which can outweigh the arcs.
            for names in (table.names for table in tables):
                names[:] = [sys.intern(name) if type(name) is str else name for name in names]
            for graph in dict.fromkeys(earlier):
                self.spill(graph)

    def spill(self, graph: Graph) -> None:
        held = graph.layout
        rows = _Spilled(self, type(held.rows), *[self._write(array) for array in held.rows])
        strengths = self._write(held.outs), self._write(held.ins)
        graph.layout = cast(Layout, _Spilled(self, Layout, rows, held.order, *strengths))

    def read(self, place: _Place) -> NDArray[Any]:
        assert self._file is not None
        with self._lock:
            self._file.seek(place.start)
            return np.fromfile(self._file, place.dtype, place.length)

    def _write(self, array: NDArray[Any]) -> _Place:
        try:
            with self._lock:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                start, left = self._file.seek(0, 2), np.ascontiguousarray(array).view("u1").data
                while left:
                    left = left[self._file.write(left) :]
        except OSError as error:
            raise OutputError(
                f"cannot keep the arcs in {self._folder.resolve()}: {error.strerror}; they need "
                "12 bytes each, beside the output"
            ) from None
        return _Place(start, len(array), array.dtype)


def keep_like(graph: Graph, derived: Graph) -> None:
    """If a graph's arcs are on disk, put those of one that was made from it there too."""
    if isinstance(held := graph.layout, _Spilled):
        held._spill_file.spill(derived)


class _Spilled:
    """A proxy for a named tuple of arrays, which reads an array from disk at each access.

    It is pickled as the real tuple, so a graph arrives whole at another rank.
    """

    def __init__(self, spill_file: SpillFile, kind: Any, *values: Any) -> None:
        self._spill_file, self._kind = spill_file, kind
        self._values = dict(zip(kind._fields, values, strict=True))

    def __getattr__(self, name: str) -> Any:
        if name not in self._values:
            return getattr(self._kind(*self), name)
        value = self._values[name]
        return self._spill_file.read(value) if isinstance(value, _Place) else value

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getattr__, self._values)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __reduce__(self) -> tuple[Any, ...]:
        return self._kind, tuple(self)
