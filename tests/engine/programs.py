"""What the tests run in other processes: `python -m tests.engine.programs NAME [WORD ...]`."""

import os
import pickle
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from covns_islands import CovnsError
from covns_islands.engine import Blueprint, checkpoint, evolve_islands, signals
from covns_islands.engine.driver import connect_launched, drive
from covns_islands.engine.loop import run_job
from tests.engine import toy

JOBS = {
    "adaptive": lambda: toy.job(toy.blueprints(11), epochs=15),
    "random": lambda: toy.job(toy.blueprints(11), epochs=10, migration="random", migrants=3),
    "stagnation": lambda: toy.job(toy.blueprints(5, length=10), patience=3),
    "one island": lambda: toy.job(toy.blueprints(1), epochs=5),
    "threads": lambda: toy.job(toy.blueprints(11), epochs=5, workers=3),
    # Every rank sends 400 kB while it receives as much: blocking sends would deadlock.
    "large migrants": lambda: toy.job(toy.blueprints(11, 50_000), epochs=4, migration="ring"),
    # In its only epoch, the last of three ranks has all the slow islands.
    "sharing": lambda: toy.job(
        [
            replace(each, work=20 * toy.WORK)
            for each in toy.blueprints(9, burn=lambda island: 0.005 * (island % 3 == 2))
        ],
        epochs=1,
    ),
    # The slow islands all start on the second of three ranks.
    "moving": lambda: toy.job(
        toy.blueprints(9, burn=lambda island: 0.005 * (island % 3 == 1)), epochs=10
    ),
}


def out_of_time():
    """Prints how many islands moved, in an epoch that only the time limit can end."""
    islands = [replace(each, work=10**9) for each in toy.blueprints(8, burn=lambda _: 0.02)]
    job = toy.job(islands, time_limit=1.0)
    if outcome := drive(lambda ranks: run_job(job, ranks), connect_launched()):
        print(outcome.stop_reason, sum(find.restored for find in outcome.solutions))


def heavy_job(epochs):
    """Its checkpoint takes a good part of each epoch to write."""
    return toy.job(toy.blueprints(4, 20_000), epochs=epochs)


def all_jobs():
    """Every one of JOBS, one after another, with the outcomes left in outcomes.pickle."""

    def program(ranks):
        return {name: run_job(make(), ranks) for name, make in JOBS.items()}

    if outcomes := drive(program, connect_launched()):
        Path("outcomes.pickle").write_bytes(pickle.dumps(outcomes))


def saving(epochs):
    """Start or continue the heavy job, with a checkpoint after every epoch."""
    path = Path("toy.checkpoint")

    def describe():
        return replace(
            heavy_job(int(epochs)),
            checkpoint=checkpoint.CheckpointFile(path, {}, interval=1e-9),
            start_from=checkpoint.read(path) if path.exists() else None,
        )

    if outcome := drive(lambda ranks: run_job(describe(), ranks), connect_launched()):
        Path("outcome.pickle").write_bytes(pickle.dumps(outcome))


def failing(island, method):
    """An endless run in which one method of one island's deme raises."""
    from mpi4py import MPI

    islands = toy.blueprints(3)
    broken = Breakage(islands[int(island)].build, method)
    islands[int(island)] = Blueprint(broken, toy.WORK)
    evolve_islands(islands, seed=1, epochs=10**9, migration="ring", comm=MPI.COMM_WORLD)


class Breakage:
    def __init__(self, build, method):
        self.build, self.method = build, method

    def __call__(self, seed):
        deme = self.fail() if self.method == "build" else self.build(seed)
        setattr(deme, self.method, self.fail)
        return deme

    def fail(self, *_):
        raise ZeroDivisionError(f"{self.method} is broken")


def echo(_, value):
    return value


def chunked():
    """Messages around the sizes at which they count as large and are cut up, both made small."""
    from covns_islands.engine import mpi

    mpi._LARGE, mpi._CHUNK, mpi._MOST_IN_FLIGHT = 300, 256, 500

    def program(ranks):
        for length in range(0, 1100, 16):
            values = [
                (bytes([rank]) * length, np.arange(rank, rank + length, dtype="u1"))
                for rank in range(ranks.size)
            ]
            np.testing.assert_equal(ranks.each(echo, values.__getitem__), values)

    drive(program, connect_launched())


def square_and_process(number):
    return number**2, os.getpid()


def mapping():
    """Prints the values in the order in which they arrived, and how many processes gave them."""

    def program(ranks):
        ranks.map(square_and_process, range(15), 2, (values := []).append)
        squares, processes = zip(*values, strict=True)
        print(*squares, len(set(processes)))

    drive(program, connect_launched())


def trade(host, size):
    """Every rank sends two migrants to every rank at once."""
    transport, ranks = host._transport, range(host._transport.size)

    def migrant(source, target, number):
        return np.random.default_rng([source, target, number]).integers(
            2**32, size=size, dtype="u4"
        )

    pairs = [(rank, number) for number in (0, 1) for rank in ranks]
    outgoing = [(rank, migrant(transport.rank, rank, number)) for rank, number in pairs]
    arrived = transport.exchange(outgoing, [rank for rank, _ in pairs])
    np.testing.assert_equal(arrived, [migrant(rank, transport.rank, at) for rank, at in pairs])
    return len(arrived)


def large():
    """Migrants of 8 MB, which travel in several chunks."""
    from covns_islands.engine import mpi

    mpi._CHUNK = 3_000_000
    if counts := drive(lambda ranks: ranks.all(trade, 2_000_000), connect_launched()):
        print(sum(counts))


def failing_in_half():
    """Ranks 0 and 1 fail in a job of their own, and then all three go on together."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    half, islands = world.Split(world.rank // 2), toy.blueprints(2)
    broken = [islands[0], Blueprint(Breakage(islands[1].build, "receive"), toy.WORK)]
    try:
        evolve_islands(broken[: half.size], seed=1, epochs=5, migration="ring", comm=half)
        ending = "solved"
    except CovnsError as error:
        ending = str(error)
    again = evolve_islands(islands, seed=1, epochs=5, comm=half)
    if endings := world.gather(ending):
        print(*endings, again.stop_reason, sep="\n")


def stepping(signalled, workers):
    """Continue the stepping job, until the deme on rank `signalled` raises a signal."""
    path, transport = Path("toy.checkpoint"), connect_launched()
    toy.Guesser.steps_to_signal = 3 if transport.rank == int(signalled) else None

    def program(ranks):
        start = checkpoint.read(path) if path.exists() else None
        job = replace(long_epochs(), workers=int(workers), start_from=start)
        return run_job(replace(job, checkpoint=checkpoint.CheckpointFile(path, {})), ranks)

    with signals.catching(), suppress(signals.Stopped):
        if outcome := drive(program, transport):
            Path("outcome.pickle").write_bytes(pickle.dumps(outcome))


def long_epochs():
    """An island's epoch has 60 steps of 5 ms."""
    islands = toy.blueprints(3, burn=lambda _: 0.005)
    return toy.job([replace(each, work=30 * toy.WORK) for each in islands], epochs=2)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
