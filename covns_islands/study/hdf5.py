"""The study file. docs/studies.md describes the layout."""

import json
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from covns_islands.base import storage
from covns_islands.base.files import StrPath
from covns_islands.base.storage import offsets_of, split, texts
from covns_islands.study.design import Design, Part
from covns_islands.study.record import Run, Study, TaskFacts

KIND = "study"


def save_study(study: Study, path: StrPath) -> None:
    """Write the study as it stands, atomically, replacing any file of that name."""
    tasks = {name: [getattr(task, name) for task in study.tasks] for name in TaskFacts._fields}
    groups: dict[str, dict[str, Any]] = {"tasks": tasks}
    groups["tasks"] |= {
        "offsets": offsets_of(tasks["nodes"]),
        "name": texts(tasks["name"]),
        "nodes": texts(chain.from_iterable(tasks["nodes"])),
    }
    for method, rows in study.runs.items():
        runs = dict(zip(Run._fields, zip(*rows, strict=True), strict=True))
        groups[f"methods/{method}"] = runs | {
            "stop_reason": texts(runs["stop_reason"]),
            "counts": texts(map(json.dumps, runs["counts"])),
            "history": np.concatenate(runs["history"]),
            "history_offsets": offsets_of(runs["history"]),
            "best_labels": study.best_labels[method],
        }
    with storage.create(path, KIND) as file:
        file.attrs.update(seed=study.design.seed, part=study.part.number, parts=study.part.of)
        file.attrs["versions"] = json.dumps(study.versions)
        file["design"] = json.dumps(asdict(study.design))
        file.create_group("methods")
        for name, columns in groups.items():
            storage.write_columns(file.create_group(name), columns)


def load_study(path: StrPath) -> Study:
    """Read a file that `covns study` or `covns merge` wrote."""
    with storage.opened(path, KIND) as file:
        fields = storage.read_fields(file)
        study = Study(
            Design(**json.loads(fields["design"])),
            Part(int(fields["part"]), int(fields["parts"])),
            versions=json.loads(fields["versions"]),
        )
        tasks = {name: fields[f"tasks/{name}"].tolist() for name in TaskFacts._fields}
        tasks["nodes"] = split(tasks["nodes"], fields["tasks/offsets"])
        study.tasks = [TaskFacts(*row) for row in zip(*tasks.values(), strict=True)]
        for method in file["methods"]:
            group = f"methods/{method}"
            runs = {name: fields[f"{group}/{name}"].tolist() for name in Run._fields}
            runs["counts"] = map(json.loads, runs["counts"])
            runs["history"] = split(fields[f"{group}/history"], fields[f"{group}/history_offsets"])
            rows = [Run(*row) for row in zip(*runs.values(), strict=True)]
            study.include(method, rows, fields[f"{group}/best_labels"])
    return study
