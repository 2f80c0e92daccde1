"""Telling whether a run or a study is the one that a file came from."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

from covns_islands import upgrade
from covns_islands.base import storage
from covns_islands.base.files import StrPath
from covns_islands.base.settings import (
    PARTITIONS,
    PLUS,
    SETTINGS,
    Settings,
    completed,
    named,
    names_objective,
)
from covns_islands.base.text import listing
from covns_islands.engine import checkpoint
from covns_islands.errors import InputError
from covns_islands.graphs.graph import digest_of
from covns_islands.model.task import Task


class AlreadyDone(InputError):
    """What was asked for is in a result already: in the file at `path`, or in the one to extend."""

    def __init__(self, message: str, path: StrPath | None = None) -> None:
        super().__init__(message)
        self.path = path


class Stored(NamedTuple):
    """What a file says of the run that wrote it: its `settings`, and its inputs' `digests`."""

    path: StrPath
    header: dict[str, Any]

    def check_same(self, record: Mapping[str, Any], digests: Mapping[str, str]) -> None:
        """Refuse another run. If this one is in a finished result, raise `AlreadyDone`."""
        settings = changed_settings(self.header["settings"], record)
        refuse(self.path, [*settings, *changed_inputs(self.header["digests"], digests)])
        if self.header.get("stop_reason", "signal") != "signal":
            raise AlreadyDone(f"{self.path} is finished", self.path)


def read_checkpoint(path: StrPath) -> Stored | None:
    """The run in a checkpoint, or None if there is no such file yet."""
    if not os.path.exists(path):
        return None
    with storage.opened(path, checkpoint.KIND) as file:
        version = int(file.attrs["format_version"])
        return Stored(path, upgrade.checkpoint(checkpoint.read_header(path), version))


def settings_after(earlier: Stored | None, given: Mapping[str, Any]) -> Settings:
    """The checked settings of a run that continues `earlier`, if there is one."""
    stored = completed(earlier.header["settings"]) if earlier else {}
    inherited = {"auto": not names_objective(given)}
    if stored.get("method") == given.get("method", PLUS):
        inherited |= {name: stored[name] for name in SETTINGS if SETTINGS[name].inherited}
    return Settings.checked(**{**inherited, **given})


def record_of(settings: Settings, tasks: Sequence[Task]) -> dict[str, Any]:
    """The settings as a result stores them, with hashes of what else steers the search."""
    record = settings.as_dict()
    for name in PARTITIONS:
        if known := [labels for task in tasks if (labels := getattr(task, name)) is not None]:
            record[name] = _digest(known)
    if settings.method != PLUS:
        record["node_order"] = _digest(task.graph.layout.order for task in tasks)
    return record


def digests_of(tasks: Sequence[Task]) -> dict[str, str]:
    return {task.name: digest_of(task.graph) for task in tasks}


def refuse(path: StrPath, changes: Sequence[str]) -> None:
    if changes:
        raise InputError(
            f"cannot resume from {path}: it has {'; '.join(changes)}. "
            "Undo the change, or start afresh under another name"
        )


def changed_settings(stored: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    """What a file has in place of the settings of `now`, each in words to follow "it has"."""
    stored, now = _as_asked(stored), _as_asked(now)
    for name in stored | now:
        was, new = stored.get(name), now.get(name)
        if was == new or (name in SETTINGS and SETTINGS[name].free):
            continue
        if name in PARTITIONS:
            yield f"another partition for {named(name)}"
        elif name == "node_order":
            yield "its nodes in another order, on which this method depends"
        else:
            was, new = (f"no {named(name)}" if v is None else named(name, v) for v in (was, new))
            yield f"{was} instead of {new}"


def changed_inputs(
    stored: Mapping[str, str], now: Mapping[str, str], changed: str = "other nodes or arcs in"
) -> list[str]:
    """The same for the graphs, given as digests by name."""
    kinds = {
        "also the graphs": [name for name in stored if name not in now],
        "none of the graphs": [name for name in now if name not in stored],
        changed: [name for name in stored if now.get(name, stored[name]) != stored[name]],
    }
    changes = [f"{kind} {listing([*map(repr, names)])}" for kind, names in kinds.items() if names]
    return changes or (["the graphs in another order"] if list(stored) != list(now) else [])


def _as_asked(record: Mapping[str, Any]) -> dict[str, Any]:
    """Without the blocks that a family got by its size. Those that were asked for have islands."""
    settings = completed(record)
    return settings if settings["islands"] else {**settings, "blocks": None}


def _digest(arrays: Iterable[Any]) -> str:
    return sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
