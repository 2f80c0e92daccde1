"""The study file. docs/paper.md describes the layout."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from covns_islands import storage
from covns_islands.errors import InputError
from covns_islands.files import StrPath
from covns_islands.study.design import Design, Part
from covns_islands.study.record import TASK_HISTORY, Best, Run, Study, TaskFacts

KIND = "study"
_TASK_COLUMNS = ("arcs", "directed", "resolution", "planted_modularity")
_RUN_COLUMNS = ("seed", "epochs", "search_seconds", "cpu_seconds")


def save_study(study: Study, path: StrPath) -> None:
    """Write the study as it stands, atomically, replacing any file of that name."""
    with storage.create(path, KIND) as file:
        file.attrs.update(
            seed=study.design.seed,
            part=study.part.number,
            parts=study.part.of,
            versions=json.dumps(study.versions),
        )
        file["design"] = json.dumps(asdict(study.design))
        tasks = file.create_group("tasks")
        _write_text(tasks, "name", [task.name for task in study.tasks])
        _write_text(tasks, "nodes", [node for task in study.tasks for node in task.nodes])
        _write(tasks, "offsets", _offsets(task.nodes for task in study.tasks))
        for column in _TASK_COLUMNS:
            _write(tasks, column, [getattr(task, column) for task in study.tasks])
        methods = file.create_group("methods")
        for method, runs in study.by_method().items():
            group = methods.create_group(method)
            _write(group, "run", sorted(study.runs[method]))
            _write_runs(group, runs)
            _write(group, "best_labels", np.concatenate([b.labels for b in study.best[method]]))


def load_study(path: StrPath) -> Study:
    """Read a file that `covns study` or `covns merge` wrote."""
    with storage.opened(path, KIND) as file:
        try:
            return _read_study(file)
        except (ValueError, IndexError, TypeError) as error:
            raise InputError(
                f"{path} is damaged ({error}); copy it again or rerun the study"
            ) from error


def _write_runs(group: h5py.Group, runs: list[Run]) -> None:
    for column in (*_RUN_COLUMNS, "modularity"):
        _write(group, column, [getattr(run, column) for run in runs])
    _write_text(group, "stop_reason", [run.stop_reason for run in runs])
    _write_text(group, "counts", [json.dumps(run.counts) for run in runs])
    _write(group, "history", np.concatenate([run.history for run in runs]))
    _write(group, "history_offsets", _offsets(run.history for run in runs))


def _read_study(file: h5py.File) -> Study:
    tasks = file["tasks"]
    offsets = tasks["offsets"][:]
    study = Study(
        Design(**json.loads(file["design"][()])),
        Part(int(file.attrs["part"]), int(file.attrs["parts"])),
        [
            TaskFacts(*fields)
            for fields in zip(
                tasks["name"].asstr()[:],
                [nodes.tolist() for nodes in _split(tasks["nodes"].asstr()[:], offsets)],
                *(tasks[column][:].tolist() for column in _TASK_COLUMNS),
                strict=True,
            )
        ],
        versions=json.loads(file.attrs["versions"]),
    )
    for method, group in file["methods"].items():
        numbers, modularity = group["run"][:], group["modularity"][:]
        study.runs[method] = dict(zip(numbers.tolist(), _read_runs(group), strict=True))
        study.best[method] = [
            Best(*fields)
            for fields in zip(
                modularity.max(axis=0).tolist(),
                numbers[modularity.argmax(axis=0)].tolist(),
                _split(group["best_labels"][:], offsets),
                strict=True,
            )
        ]
    return study


def _read_runs(group: h5py.Group) -> list[Run]:
    columns = {
        **{column: group[column][:].tolist() for column in _RUN_COLUMNS},
        "stop_reason": group["stop_reason"].asstr()[:],
        "counts": map(json.loads, group["counts"].asstr()[:]),
        "modularity": group["modularity"][:],
        "history": _split(group["history"][:].astype(TASK_HISTORY), group["history_offsets"][:]),
    }
    return [Run(*fields) for fields in zip(*map(columns.__getitem__, Run._fields), strict=True)]


def _write(group: h5py.Group, name: str, values: ArrayLike) -> None:
    storage.write_numbers(group, name, np.asarray(values))


def _write_text(group: h5py.Group, name: str, texts: Sequence[str]) -> None:
    # A NUL would end an HDF5 string.
    storage.write_text(group, name, [text.replace("\0", "\\x00") for text in texts])


def _offsets(parts: Iterable[Any]) -> NDArray[np.int64]:
    return np.cumsum([0, *map(len, parts)], dtype=np.int64)


def _split(values: NDArray[Any], offsets: NDArray[np.int64]) -> list[NDArray[Any]]:
    if offsets[-1] != len(values):
        raise ValueError(f"a column has {len(values)} rows, not {offsets[-1]}")
    return np.split(values, offsets[1:])[:-1]
