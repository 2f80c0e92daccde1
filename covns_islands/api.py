"""`solve`: the one place where graphs, methods, the engine and results are put together."""

import os
import signal
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from covns_islands import resuming
from covns_islands.community.task import Search, Task, make_tasks
from covns_islands.engine import signals
from covns_islands.engine.leader import Job, Outcome
from covns_islands.engine.loop import run_job
from covns_islands.engine.transport import connect
from covns_islands.errors import InputError
from covns_islands.files import StrPath, check_output
from covns_islands.graphs.graph import Graph
from covns_islands.results.assembly import assemble
from covns_islands.results.result import Result
from covns_islands.settings import PLUS, Settings, real_number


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

    def describe() -> Run:
        from covns_islands.reading.adapters import as_graphs

        if resume and checkpoint is None:
            raise InputError("resume=True needs checkpoint=, the file to continue from")
        earlier = resuming.read_checkpoint(checkpoint) if resume and checkpoint else None
        if checkpoint is not None:
            if os.path.exists(checkpoint) and not resume:
                raise InputError(f"{checkpoint} exists; pass resume=True to continue, or remove it")
            check_output(checkpoint, overwrite=True)
        settings = resuming.settings_after(
            earlier,
            method=method,
            seed=seed,
            effort=effort,
            epochs=epochs,
            time_limit=time_limit,
            migration=migration,
            resolution=resolution,
            islands=islands,
            workers=workers,
            deme_size=deme_size,
            evaluations=evaluations,
            freq_migr=freq_migr,
            prop=prop,
            align=align,
        )
        run = Run.of(as_graphs(graphs), settings, initial, transport.size)
        if checkpoint is None:
            return run
        return run.keeping(Path(checkpoint), earlier, checkpoint_interval, when_done=True)

    transport = connect(comm)
    with transport.guarded():
        run = transport.lead(describe)
        saving = transport.scatter([checkpoint is not None] * transport.size)
        with signals.catching(signals.STOPPING if saving else [signal.SIGINT]):
            outcome = run_job(run.job if run else None, transport)
            # Not the stop reason: a Ctrl-C in the last epoch stops no search, but must not be lost.
            stopped = transport.scatter([any(transport.gather(signals.caught()))] * transport.size)
    # If the signal is still on record, a caller such as a study is catching it and will stop.
    if stopped and not saving and signals.caught() is None:
        raise KeyboardInterrupt
    return run and outcome and run.result(outcome)  # type: ignore[return-value]


@dataclass(frozen=True)
class Run:
    """A checked run, as rank 0 holds it: the job for the engine, and what its result needs."""

    tasks: list[Task]
    settings: dict[str, Any]
    search: Search
    job: Job
    aliases: dict[Hashable, int]

    @classmethod
    def of(
        cls, graphs: Mapping[Hashable, Graph], settings: Settings, initial: Any, ranks: int
    ) -> "Run":
        tasks = make_tasks(graphs, settings.resolution)
        if initial is not None:
            tasks = _warm_started(tasks, initial)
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
        job = replace(
            self.job,
            start_from=None if earlier is None else checkpoint.read(earlier.path),
            checkpoint=checkpoint.CheckpointFile(path, header),
            checkpoint_seconds=(
                None if interval is None else real_number("--checkpoint-interval", interval)
            ),
            checkpoint_when_done=when_done,
        )
        return replace(self, job=job)

    def result(self, outcome: Outcome) -> Result:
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
            raise InputError(f"--islands {islands} is too few: each of {tasks} tasks needs its own")
    workers = settings.workers or (1 if ranks > 1 else _usable_cores())
    return replace(settings, islands=islands, migration=migration, workers=workers)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _planner(method: str) -> Callable[[list[Task], Settings], Search]:
    if method == PLUS:
        from covns_islands.community import plus

        return plus.plan
    from covns_islands.community import paper

    return paper.plan


def _warm_started(tasks: list[Task], initial: Any) -> list[Task]:
    from covns_islands.reading.partitions import partial_labels
    from covns_islands.results.hdf5 import load_if_result

    labels = partial_labels(load_if_result(initial), {task.name: task.graph for task in tasks})
    return [replace(task, initial=labels.get(task.name)) for task in tasks]
