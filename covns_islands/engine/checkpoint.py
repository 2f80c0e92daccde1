"""Checkpoints: the whole state of a run between two epochs, in one HDF5 file."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from covns_islands.engine.deme import State
from covns_islands.files import StrPath
from covns_islands.storage import create, opened, write_numbers

KIND = "checkpoint"


class Snapshot(NamedTuple):
    """The ledger's state and each island's."""

    ledger: State
    islands: list[State]


def read_header(path: StrPath) -> dict[str, Any]:
    """What the writer said of the run, to tell whether a later one is the same."""
    with opened(path, KIND) as file:
        return json.loads(file["header"][()].tobytes())


def read(path: StrPath) -> Snapshot:
    with opened(path, KIND) as file:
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
        with create(self.path, KIND) as file:
            write_numbers(file, "header", np.frombuffer(json.dumps(self.header).encode(), "u1"))
            for name, array in snapshot.ledger.items():
                write_numbers(file, f"ledger/{name}", array)
            demes = file.create_group("demes")
            for number, ((name, _, _), members) in enumerate(columns.items()):
                column = demes.create_group(str(number))
                column.attrs["name"] = name
                write_numbers(column, "islands", [island for island, _ in members])
                write_numbers(column, "shapes", np.array([each.shape for _, each in members], "i8"))
                write_numbers(column, "values", np.concatenate([a.ravel() for _, a in members]))
