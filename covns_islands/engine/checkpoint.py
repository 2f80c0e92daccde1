"""Checkpoints: the whole state of a run between two steps, in one HDF5 file.

Arrays of one name and type from many islands share a dataset, because thousands of small datasets
are slow. Islands are written and read in batches, because together they may not fit one machine.
"""

import json
import time
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import count
from operator import call
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from covns_islands.base.files import SAVE_SECONDS, StrPath, next_save
from covns_islands.base.storage import create, opened, write_numbers
from covns_islands.engine.deme import State

KIND = "checkpoint"
_VALUES_AT_ONCE = 2**22


class _StoredArray(NamedTuple):
    name: str
    dataset: str
    rows: slice
    shape: list[int]


class Snapshot(NamedTuple):
    """An opened checkpoint: the scheduler's state, and where each island's arrays are stored.

    `ledger` is the scheduler's state, named after its group in the file.
    """

    path: StrPath
    ledger: State
    arrays_of: list[list[_StoredArray]]

    def states(self, islands: Iterable[int]) -> dict[int, State]:
        states: dict[int, State] = {island: {} for island in islands}
        with opened(self.path, KIND) as file:
            dataset_at = cache(file.__getitem__)
            for island, state in states.items():
                for name, dataset, rows, shape in self.arrays_of[island]:
                    state[name] = dataset_at(dataset)[rows].reshape(shape)
        return states


def read_header(path: StrPath) -> dict[str, Any]:
    """The run's settings and inputs, which tell whether a later run may resume from this file."""
    with opened(path, KIND) as file:
        return json.loads(file["header"][()].tobytes())


def read(path: StrPath) -> Snapshot:
    """Open a checkpoint and verify every checksum, because kernels trust the restored labels."""
    with opened(path, KIND) as file:
        ledger = {name: np.asarray(dataset[()]) for name, dataset in file["ledger"].items()}
        arrays_of: list[list[_StoredArray]] = [[] for _ in ledger["scores"]]
        for column in file["demes"].values():
            name, values, shapes = column.attrs["name"], column["values"], column["shapes"][()]
            for start in range(0, len(values), _VALUES_AT_ONCE):
                values[start : start + _VALUES_AT_ONCE]
            edges, dataset = [0, *shapes.prod(axis=1).cumsum().tolist()], values.name
            if edges[-1] != len(values):
                raise ValueError(f"the shapes of {name!r} do not span its values")
            for at, (island, shape) in enumerate(zip(column["islands"][()], shapes, strict=True)):
                arrays_of[island].append(
                    _StoredArray(name, dataset, slice(*edges[at : at + 2]), shape)
                )
        return Snapshot(path, ledger, arrays_of)


class CheckpointFile:
    """Where a run keeps its checkpoint, its header, and when it is next `due`.

    A function in the header gives its value. With no `interval`, saving costs 1% at most.
    """

    def __init__(self, path: Path, header: dict[str, Any], interval: float | None = None) -> None:
        self.path, self.header, self.interval = path, header, interval
        self.due = time.perf_counter() + (interval or SAVE_SECONDS)

    def write(self, ledger: State, batches: Iterable[dict[int, State]]) -> None:
        began = time.perf_counter()
        with create(self.path, KIND) as file:
            header = json.dumps(self.header, default=call)
            write_numbers(file, "header", np.frombuffer(header.encode(), "u1"))
            for name, array in ledger.items():
                write_numbers(file, f"ledger/{name}", array)
            demes, numbers = file.create_group("demes"), count()
            for states in batches:
                for (name, _, _), arrays in _columns(states).items():
                    column = demes.create_group(str(next(numbers)))
                    column.attrs["name"] = name
                    shapes = np.array([array.shape for array in arrays.values()], "i8")
                    values = np.concatenate([array.ravel() for array in arrays.values()])
                    write_numbers(column, "islands", list(arrays))
                    write_numbers(column, "shapes", shapes)
                    write_numbers(column, "values", values)
        now = time.perf_counter()
        self.due = now + self.interval if self.interval else next_save(began, now)


def _columns(states: dict[int, State]) -> dict[tuple[str, Any, int], dict[int, Any]]:
    columns: dict[tuple[str, Any, int], dict[int, Any]] = defaultdict(dict)
    for island, state in states.items():
        for name, array in state.items():
            columns[name, array.dtype, array.ndim][island] = array
    return columns
