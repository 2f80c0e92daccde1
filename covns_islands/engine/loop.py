"""The one epoch loop, shared by every method and every transport. It runs on rank 0."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import Any

from covns_islands.base.settings import named
from covns_islands.base.text import counted
from covns_islands.engine import signals
from covns_islands.engine.coordinator import Coordinator
from covns_islands.engine.deme import State
from covns_islands.engine.driver import Ranks
from covns_islands.engine.host import Host
from covns_islands.engine.job import Job, Outcome
from covns_islands.engine.launcher import Machine

# Rank 0 holds about this many bytes of a checkpoint at a time, or one island's if that is more.
_BATCH_BYTES = 2**24

log = logging.getLogger(__name__)


def run_job(job: Job, ranks: Ranks) -> Outcome:
    """Run epochs until the job is done. A signal stops it after the steps under way.

    If that is before every island has a solution, it raises `Stopped`.
    """
    machines = ranks.all(Host.begin, (job.rules.seed, job.workers, not job.checkpoint_when_done))
    _warn_of_binding(job.workers, machines, ranks)
    coordinator = Coordinator(job, machines)
    ranks.each(Host.build, coordinator.initial_islands)
    # Loading and compiling are not search: the clock starts once every rank is ready.
    coordinator.start_clock()
    while not (coordinator.done or coordinator.halted or (coordinator.has_state and ranks.signal)):
        if coordinator.checkpoint_is_due():
            _checkpoint(coordinator, ranks)
        coordinator.record(ranks.each(Host.run_epoch, coordinator.plans().__getitem__))
    if job.checkpoint is not None and (job.checkpoint_when_done or not coordinator.done):
        _checkpoint(coordinator, ranks)
    if not (coordinator.has_solutions or job.checkpoint_when_done):
        raise signals.Stopped
    return coordinator.outcome(_merged(ranks.all(Host.finish, job.harvest)))


def _warn_of_binding(workers: int, machines: list[Machine], ranks: Ranks) -> None:
    """Warn if a rank has more threads than it is bound to CPUs: once, however many jobs follow."""
    short = [rank for rank, host in enumerate(machines) if host.bound and host.cpus < workers]
    if short and not ranks.warned_of_binding:
        ranks.warned_of_binding = True
        log.warning(
            "%s is bound to %s, so its %d threads will wait for one another; lower %s, or allow "
            "more CPUs (srun --cpus-per-task, mpirun --bind-to none, or the container's limit)",
            f"rank {short[0]}" if ranks.size > 1 else "this process",
            *(counted(machines[short[0]].cpus, "CPU"), workers, named("workers")),
        )


def _checkpoint(coordinator: Coordinator, ranks: Ranks) -> None:
    coordinator.write_checkpoint(_batches(coordinator, ranks), began=time.perf_counter())


def _batches(coordinator: Coordinator, ranks: Ranks) -> Iterator[dict[int, State]]:
    """Every island's state, in batches. The size of one reply sets how many to ask for next."""
    islands, count, held = coordinator.largest_first(), 1, 0
    batch: dict[int, State] = {}
    while islands:
        asked, islands = coordinator.by_rank(islands[:count]), islands[count:]
        states = _merged(ranks.some(Host.save, asked))
        size = sum(array.nbytes for state in states.values() for array in state.values())
        count = max(min(count * _BATCH_BYTES // max(size, 1), 16 * count), 1)
        batch, held = batch | states, held + size
        if 2 * held >= _BATCH_BYTES or not islands:
            yield batch
            batch, held = {}, 0


def _merged(parts: Iterable[dict[int, Any]]) -> dict[int, Any]:
    return {island: value for part in parts for island, value in part.items()}
