"""A run's checkpoints: the stages that are done, and then the state of its search too."""

import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from covns_islands import upgrade
from covns_islands.base.settings import named, real_number
from covns_islands.base.storage import FORMAT_VERSION
from covns_islands.engine import checkpoint
from covns_islands.model.choice import Choice, Validation
from covns_islands.model.family import tasks_of
from covns_islands.run.request import Request
from covns_islands.run.resuming import digests_of, record_of
from covns_islands.run.spec import Spec


@dataclass
class Stages:
    """What is done before the search. `scores` are those of the trials so far, in `seconds`.

    `blocks` is what `try_blocks` gave.
    """

    choice: Choice | None = None
    validation: Validation | None = None
    scores: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0
    blocks: int | None = None

    def as_json(self) -> dict[str, Any]:
        if self.choice is None:
            return vars(self)
        return {**vars(self), "choice": self.choice.as_json(), "scores": {}}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Stages":
        choice, validation = stored["choice"], stored["validation"]
        return cls(
            choice and Choice.from_json(choice),
            validation and Validation.from_json(validation),
            stored["scores"],
            stored["seconds"],
            stored.get("blocks"),
        )


class Checkpoints:
    """Saves a run's checkpoints. It refuses to continue from one of another run."""

    def __init__(self, request: Request, spec: Spec) -> None:
        if (interval := request.checkpoint_interval) is not None:
            interval = real_number(named("checkpoint_interval"), interval)
        tasks, resumed = tasks_of(spec.families), request.resumed
        self.stages, self._is_kept = Stages(), request.keeps_checkpoint
        # A short run writes no checkpoint, so the graphs are hashed only when one is written.
        record, digests = record_of(spec.settings, tasks), partial(digests_of, tasks)
        header: dict[str, Any] = {"begun": FORMAT_VERSION, "has_search": False}
        if resumed is not None:
            resumed.check_same(record, digests())
            header |= {name: resumed.header[name] for name in ("begun", "has_search")}
            self.stages = Stages.from_json(resumed.header["stages"])
        header |= {"settings": record, "digests": digests, "stages": self.stages.as_json}
        self._file = checkpoint.CheckpointFile(Path(request.checkpoint or ""), header, interval)

    def save_stages(self, *, now: bool) -> None:
        """Such a checkpoint is only a header, so it never replaces one that has islands."""
        if not self._file.header["has_search"] and (now or time.perf_counter() >= self._file.due):
            self._file.write({}, [])

    def for_search(self, is_stopped: bool, is_followed_by_sampling: bool) -> dict[str, Any]:
        """The fields of the search's `Job`. After a stop, its first answer is not worth saving."""
        file, start = self._file, None
        fields = {"checkpoint_when_done": self._is_kept or is_followed_by_sampling}
        if is_stopped:
            return fields
        if file.header["has_search"]:
            start = upgrade.snapshot(checkpoint.read(file.path), file.header)
        file.header["has_search"] = True
        return {**fields, "checkpoint": file, "start_from": start}
