"""Checkpoints: the whole state of a run between two epochs, in one HDF5 file."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from covns_islands import storage
from covns_islands.engine.deme import State
from covns_islands.files import StrPath

KIND = "checkpoint"


class Snapshot(NamedTuple):
    """The ledger's state and each island's."""

    ledger: State
    islands: list[State]


def read_header(path: StrPath) -> dict[str, Any]:
    """What the writer said of the run, to tell whether a later one is the same."""
    with storage.opened(path, KIND) as file:
        return json.loads(file["header"][()].tobytes())


def read(path: StrPath) -> Snapshot:
    with storage.opened(path, KIND) as file:
        ledger = {name: np.asarray(dataset[()]) for name, dataset in file["ledger"].items()}
        islands: list[State] = [{} for _ in ledger["scores"]]
        for column in file["demes"].values():
            name, shapes = column.attrs["name"], column["shapes"][()]
            pieces = np.split(column["values"][()], shapes.prod(axis=1).cumsum()[:-1])
            for island, shape, piece in zip(column["islands"][()], shapes, pieces, strict=True):
                islands[island][name] = piece.reshape(shape)
        return Snapshot(ledger, islands)


@dataclass(frozen=True)
class CheckpointFile:
    """Where a run keeps its checkpoint, and the header that goes into it."""

    path: Path
    header: dict[str, Any]

    def write(self, snapshot: Snapshot) -> None:
        # Islands' arrays of one name and type share a dataset: thousands of small ones are slow.
        columns = defaultdict(list)
        for island, state in enumerate(snapshot.islands):
            for name, array in state.items():
                columns[name, array.dtype, array.ndim].append((island, array))
        with storage.create(self.path, KIND) as file:
            _store(file, "header", np.frombuffer(json.dumps(self.header).encode(), np.uint8))
            for name, array in snapshot.ledger.items():
                _store(file, f"ledger/{name}", array)
            demes = file.create_group("demes")
            for number, ((name, _, _), members) in enumerate(columns.items()):
                column = demes.create_group(str(number))
                column.attrs["name"] = name
                _store(column, "islands", np.array([island for island, _ in members]))
                _store(column, "shapes", np.array([array.shape for _, array in members], np.int64))
                _store(column, "values", np.concatenate([array.ravel() for _, array in members]))


def _store(group: Any, name: str, array: np.ndarray) -> None:
    """With a checksum: restored labels reach kernels that trust them."""
    group.create_dataset(name, data=array, fletcher32=bool(array.ndim and array.size))
