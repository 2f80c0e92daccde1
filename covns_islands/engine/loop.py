"""The one epoch loop, shared by every method and every transport."""

from collections.abc import Callable
from contextlib import closing
from operator import methodcaller
from typing import Any

from covns_islands.engine.host import Host
from covns_islands.engine.leader import Command, Job, Leader, Outcome
from covns_islands.engine.transport import Transport


def run_job(job: Job | None, transport: Transport) -> Outcome | None:
    """Run a job on all ranks. Rank 0 passes it and gets its outcome; the others have None."""
    leader = Leader(job, transport.size) if job else None
    seed, workers, harvest = transport.scatter(
        [(job.rules.seed, job.workers, job.harvest)] * transport.size if job else None
    )
    with closing(Host(seed, workers)) as host:
        host.settle(transport.scatter(leader.founders() if leader else None))
        # Loading and compiling are not search: the clock starts once every rank is ready.
        transport.gather(None)
        if leader:
            leader.start_clock()
        while True:
            command: Command = transport.scatter(leader.commands() if leader else None)
            if command.save:
                _checkpoint(leader, host, transport)
            if command.orders is None:
                break
            if command.leaving is not None:
                _move(command.leaving, leader, host, transport)
            answers = transport.gather(host.run_epoch(command.orders, transport))
            if leader:
                leader.record(answers)
        solutions = _from_all(harvest, host, transport)
    return leader.outcome(solutions) if leader else None


def _checkpoint(leader: Leader | None, host: Host, transport: Transport) -> None:
    states = _from_all(methodcaller("save"), host, transport)
    transport.lead(lambda: leader.write_checkpoint(states) if leader else None)


def _move(leaving: list[int], leader: Leader | None, host: Host, transport: Transport) -> None:
    states = _merged(transport.gather({each: host.demes.pop(each).save() for each in leaving}))
    host.settle(transport.scatter(leader.settlers(states) if leader else None))


def _from_all(take: Callable[[Any], Any], host: Host, transport: Transport) -> dict[int, Any]:
    return _merged(transport.gather(host.collect(take)))


def _merged(parts: list[dict[int, Any]]) -> dict[int, Any]:
    return {island: value for part in parts for island, value in part.items()}
