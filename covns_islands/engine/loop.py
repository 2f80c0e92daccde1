"""The one epoch loop, shared by every method and every transport. It runs on rank 0."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

from covns_islands.engine import signals
from covns_islands.engine.deme import State
from covns_islands.engine.driver import Ranks
from covns_islands.engine.host import Host
from covns_islands.engine.leader import Job, Leader, Outcome

# Rank 0 holds about this many bytes of a checkpoint at a time, or one island's if that is more.
_BATCH_BYTES = 2**24


def run_job(job: Job, ranks: Ranks) -> Outcome:
    """A signal stops it after one step. If that is too soon for an outcome, it raises `Stopped`."""
    machines = ranks.all(Host.begin, (job.rules.seed, job.workers, not job.insistent))
    leader = Leader(job, machines)
    ranks.each(Host.found, leader.founders)
    # Loading and compiling are not search: the clock starts once every rank is ready.
    leader.start_clock()
    while not (leader.done or leader.halted or (leader.begun and ranks.signal)):
        if leader.checkpoint_is_due():
            _checkpoint(leader, ranks)
        if leaving := leader.move_islands():
            ranks.some(Host.settle, leader.settlers(_merged(ranks.some(Host.release, leaving))))
        leader.record(ranks.each(Host.run_epoch, leader.orders().__getitem__))
    if job.checkpoint is not None and (job.insistent or not leader.done):
        _checkpoint(leader, ranks)
    if not (leader.answered or job.insistent):
        raise signals.Stopped
    return leader.outcome(_merged(ranks.all(Host.finish, job.harvest)))


def _checkpoint(leader: Leader, ranks: Ranks) -> None:
    leader.write_checkpoint(_batches(leader, ranks), began=time.perf_counter())


def _batches(leader: Leader, ranks: Ranks) -> Iterator[dict[int, State]]:
    """Every island's state. The size of one answer tells how many islands to ask for next."""
    islands, count, held = leader.largest_first(), 1, 0
    batch: dict[int, State] = {}
    while islands:
        asked, islands = leader.by_rank(islands[:count]), islands[count:]
        states = _merged(ranks.some(Host.save_midway if leader.midway else Host.save, asked))
        size = sum(array.nbytes for state in states.values() for array in state.values())
        count = max(min(count * _BATCH_BYTES // max(size, 1), 16 * count), 1)
        batch, held = batch | states, held + size
        if 2 * held >= _BATCH_BYTES or not islands:
            yield batch
            batch, held = {}, 0


def _merged(parts: Iterable[dict[int, Any]]) -> dict[int, Any]:
    return {island: value for part in parts for island, value in part.items()}
