"""`solve`: the one place where graphs, methods, the engine and results are put together."""

import os
import signal
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from covns_islands import resuming
from covns_islands.community.task import Search, Task, make_tasks
from covns_islands.engine import signals
from covns_islands.engine.driver import Ranks, drive
from covns_islands.engine.host import Host
from covns_islands.engine.leader import Job, Progress
from covns_islands.engine.loop import run_job
from covns_islands.engine.transport import connect
from covns_islands.errors import InputError
from covns_islands.files import StrPath, check_output
from covns_islands.graphs.graph import Graph
from covns_islands.results.assembly import assemble
from covns_islands.results.result import Result, load_if_result
from covns_islands.settings import PARTITIONS, PLUS, Settings, among, named, real_number


def solve(
    graphs: Any,
    *,
    method: str = PLUS,
    seed: int | None = None,
    effort: str = "normal",
    epochs: int | None = None,
    time_limit: float | None = None,
    migration: str | None = None,
    resolution: float | Iterable[float] = 1.0,
    islands: int | None = None,
    workers: int | None = None,
    initial: Any = None,
    checkpoint: StrPath | None = None,
    checkpoint_interval: float | None = None,
    resume: bool = False,
    comm: Any = None,
    deme_size: int | None = None,
    evaluations: int | None = None,
    freq_migr: float | None = None,
    prop: float | None = None,
    align: str | None = None,
) -> Result:
    """Find the communities of one graph, or of a list or dict of related ones.

    The keywords mirror the flags of `covns run`. With `comm`, an mpi4py communicator, every rank
    calls this; only rank 0's arguments count, and the other ranks get None.

    Ctrl-C raises KeyboardInterrupt after the current epoch. With a `checkpoint`, SIGINT, SIGTERM
    and SIGUSR1 instead save it and return the best so far, with the stop reason "signal".
    """
    given = among(locals())

    def program(ranks: Ranks) -> Result:
        from covns_islands.reading.adapters import as_graphs

        if resume and checkpoint is None:
            raise InputError("resume=True needs checkpoint=, the file to continue from")
        earlier = resuming.read_checkpoint(checkpoint) if resume and checkpoint else None
        if checkpoint is not None:
            if os.path.exists(checkpoint) and not resume:
                raise InputError(f"{checkpoint} exists; pass resume=True to continue, or remove it")
            check_output(checkpoint, overwrite=True)
        run = Run.of(as_graphs(graphs), resuming.settings_after(earlier, given), ranks.size)
        if checkpoint is not None:
            run = run.keeping(Path(checkpoint), earlier, checkpoint_interval, when_done=True)
        ranks.all(Host.catch, [signal.SIGINT] if checkpoint is None else signals.STOPPING)
        result = run.solve(ranks)
        # Not the stop reason: a Ctrl-C in the last epoch stops no search, but must not be lost.
        if checkpoint is None and ranks.signal:
            raise KeyboardInterrupt
        return result

    return drive(program, connect(comm))  # type: ignore[return-value]


@dataclass(frozen=True)
class Run:
    """A checked run, as rank 0 holds it: the job for the engine, and what its result needs."""

    tasks: list[Task]
    settings: dict[str, Any]
    search: Search
    job: Job
    aliases: dict[Hashable, int]

    @classmethod
    def of(cls, graphs: Mapping[Any, Graph], settings: Settings, ranks: int) -> "Run":
        tasks = make_tasks(graphs, settings.resolution)
        for name in PARTITIONS:
            if (partition := getattr(settings, name)) is not None:
                tasks = _with_partition(tasks, name, partition)
        settings = _with_defaults(settings, len(tasks), ranks)
        search = _planner(settings.method)(tasks, settings)
        workers = min(settings.workers or 1, len(search.blueprints))
        aliases = {
            key: at
            for at, key in enumerate(graphs if len(graphs) == len(tasks) else ())
            if not isinstance(key, str)
        }
        job = Job(search.blueprints, search.rules, search.harvest, workers)
        return cls(tasks, resuming.record_of(settings, tasks), search, job, aliases)

    def keeping(
        self,
        path: Path,
        earlier: resuming.Earlier | None,
        interval: float | None,
        *,
        when_done: bool,
    ) -> "Run":
        """This run with checkpoints at `path`, continuing from `earlier` if there is one."""
        from covns_islands.engine import checkpoint

        header = resuming.header_of(self.settings, self.tasks)
        if earlier is not None:
            earlier.check_same(header)
        if interval is not None:
            interval = real_number(named("checkpoint_interval"), interval)
        job = replace(
            self.job,
            start_from=None if earlier is None else checkpoint.read(earlier.path),
            checkpoint=checkpoint.CheckpointFile(path, header),
            checkpoint_seconds=interval,
            checkpoint_when_done=when_done,
        )
        return replace(self, job=job)

    def solve(self, ranks: Ranks, progress: Callable[[Progress], None] | None = None) -> Result:
        outcome = run_job(replace(self.job, progress=progress), ranks)
        if self.settings["effort"] == "fast":
            outcome = replace(outcome, stop_reason="descent")
        return assemble(self.tasks, self.search.task_of, outcome, self.settings, self.aliases)


def _with_defaults(settings: Settings, tasks: int, ranks: int) -> Settings:
    """Fill in what depends on the method, the tasks and the machine."""
    islands, migration = settings.islands, settings.migration
    if settings.method == PLUS:
        islands = islands or max(tasks, ranks)
        migration = "none" if settings.effort == "fast" else migration or "adaptive"
        if islands < tasks:
            raise InputError(
                f"{named('islands', islands)} is too few: each of {tasks} tasks needs its own"
            )
    workers = settings.workers or (1 if ranks > 1 else _usable_cores())
    return replace(settings, islands=islands, migration=migration, workers=workers)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _planner(method: str) -> Callable[[list[Task], Settings], Search]:
    """Each method's module is imported only if it runs, since its kernels take time to load."""
    return import_module(f"covns_islands.community.{'plus' if method == PLUS else 'paper'}").plan


def _with_partition(tasks: list[Task], name: str, partition: Any) -> list[Task]:
    from covns_islands.reading.partitions import partial_labels

    labels: Any = partial_labels(load_if_result(partition), {t.name: t.graph for t in tasks})
    return [replace(task, **{name: labels.get(task.name)}) for task in tasks]
