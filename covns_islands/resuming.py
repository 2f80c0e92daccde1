"""Telling whether a run is the one that a checkpoint or a result came from."""

import os
from collections.abc import Iterable, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

from covns_islands.community.task import Task
from covns_islands.errors import InputError
from covns_islands.files import StrPath
from covns_islands.graphs.graph import digest_of, layout
from covns_islands.settings import PLUS, Settings

# These have no bearing on the result.
_FREE = ("workers",)
# A resumed run takes these from the earlier one: else they are drawn, or follow the ranks.
_INHERITED = ("seed", "islands")
_HASHED = {
    "initial": "the partition of --initial differs",
    "node_order": "the nodes are in another order, on which this method depends",
}
_MOST_NAMED = 5


class Earlier(NamedTuple):
    """What a file says of the run that wrote it: its `settings`, and its inputs' `digests`."""

    path: StrPath
    header: dict[str, Any]

    def check_same(self, header: dict[str, Any]) -> None:
        changes = [
            *_changed_settings(self.header["settings"], header["settings"]),
            *_changed_inputs(self.header["digests"], header["digests"]),
        ]
        if changes:
            more = f"; and {len(changes) - _MOST_NAMED} more" * (len(changes) > _MOST_NAMED)
            raise InputError(
                f"cannot resume from {self.path}: {'; '.join(changes[:_MOST_NAMED])}{more}. "
                "Undo the change, or start afresh under another name"
            )


def read_checkpoint(path: StrPath) -> Earlier | None:
    """The run in a checkpoint, or None if there is no such file yet."""
    from covns_islands.engine.checkpoint import read_header

    return Earlier(path, read_header(path)) if os.path.exists(path) else None


def settings_after(earlier: Earlier | None, **given: Any) -> Settings:
    """The checked settings of a run that continues `earlier`, if there is one."""
    if earlier is not None and earlier.header["settings"]["method"] == given["method"]:
        for name in _INHERITED:
            if given[name] is None:
                given[name] = earlier.header["settings"][name]
    return Settings.checked(**given)


def record_of(settings: Settings, tasks: Sequence[Task]) -> dict[str, Any]:
    """The settings as a result stores them, with hashes of what else steers the search."""
    record = settings.as_dict()
    if any(task.initial is not None for task in tasks):
        record["initial"] = _digest(task.initial for task in tasks if task.initial is not None)
    if settings.method != PLUS:
        record["node_order"] = _digest(layout(task.graph).order for task in tasks)
    return record


def header_of(settings: dict[str, Any], tasks: Sequence[Task]) -> dict[str, Any]:
    digests = {graph: digest_of(graph) for graph in {task.graph for task in tasks}}
    return {"settings": settings, "digests": {task.name: digests[task.graph] for task in tasks}}


def _digest(arrays: Iterable[Any]) -> str:
    return sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def _changed_settings(before: dict[str, Any], now: dict[str, Any]) -> Iterable[str]:
    for name in {**before, **now}:
        if name not in _FREE and before.get(name) != now.get(name):
            was, new = _shown(before.get(name)), _shown(now.get(name))
            yield _HASHED.get(name, f"--{name.replace('_', '-')} was {was} and is now {new}")


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "not set" if value is None else str(value)


def _changed_inputs(before: dict[str, str], now: dict[str, str]) -> Iterable[str]:
    for name in {**before, **now}:
        if name not in now:
            yield f"task {name!r} is gone"
        elif name not in before:
            yield f"task {name!r} is new"
        elif before[name] != now[name]:
            yield f"the graph of task {name!r} has changed"
    if before.keys() == now.keys() and list(before) != list(now):
        yield "the tasks are in another order"
