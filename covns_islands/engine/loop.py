"""The one epoch loop, shared by every method and every transport. It runs on rank 0."""

import time
from operator import methodcaller
from typing import Any

from covns_islands.engine.driver import Ranks
from covns_islands.engine.host import Host
from covns_islands.engine.leader import Job, Leader, Outcome


def run_job(job: Job, ranks: Ranks) -> Outcome:
    leader = Leader(job, ranks.size)
    ranks.all(Host.begin, (job.rules.seed, job.workers))
    ranks.each(Host.settle, leader.founders())
    # Loading and compiling are not search: the clock starts once every rank is ready.
    leader.start_clock()
    while not leader.done and not (leader.epoch and ranks.signal):
        if leader.checkpoint_is_due():
            _checkpoint(leader, ranks)
        if leaving := leader.move_islands():
            ranks.each(Host.settle, leader.settlers(_merged(ranks.each(Host.release, leaving))))
        leader.record(ranks.each(Host.run_epoch, leader.orders()))
    if job.checkpoint is not None and (job.checkpoint_when_done or not leader.done):
        _checkpoint(leader, ranks)
    return leader.outcome(_merged(ranks.all(Host.finish, job.harvest)))


def _checkpoint(leader: Leader, ranks: Ranks) -> None:
    began = time.perf_counter()
    leader.write_checkpoint(_merged(ranks.all(Host.collect, methodcaller("save"))), began)


def _merged(parts: list[dict[int, Any]]) -> dict[int, Any]:
    return {island: value for part in parts for island, value in part.items()}
