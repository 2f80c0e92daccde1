"""What the tests run in other processes: `python -m tests.engine.programs NAME [WORD ...]`."""

import pickle
import sys
from dataclasses import replace
from pathlib import Path

from covns_islands.engine import Blueprint, checkpoint, evolve_islands
from covns_islands.engine.driver import drive
from covns_islands.engine.loop import run_job
from covns_islands.engine.transport import connect_launched
from tests.engine import toy

JOBS = {
    "adaptive": lambda: toy.job(toy.blueprints(11), epochs=15),
    "random": lambda: toy.job(toy.blueprints(11), epochs=10, migration="random", migrants=3),
    "stagnation": lambda: toy.job(toy.blueprints(5, length=10), patience=3),
    "one island": lambda: toy.job(toy.blueprints(1), epochs=5),
    "threads": lambda: toy.job(toy.blueprints(11), epochs=5, workers=3),
    # Every rank sends 400 kB while it receives as much: blocking sends would deadlock.
    "large migrants": lambda: toy.job(toy.blueprints(11, 50_000), epochs=4, migration="ring"),
    # The slow islands all start on the second of three ranks.
    "moving": lambda: toy.job(
        toy.blueprints(9, burn=lambda island: 0.005 * (island % 3 == 1)), epochs=10
    ),
}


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
            checkpoint=checkpoint.CheckpointFile(path, {}),
            checkpoint_seconds=1e-9,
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


def chunked():
    """Messages around the size at which they are cut up, with that size made small."""
    from covns_islands.engine import mpi

    mpi._CHUNK, mpi._MOST_IN_FLIGHT = 64, 100
    transport = connect_launched()
    for length in range(200):
        values = [bytes([rank]) * length for rank in range(transport.size)]
        echoed = transport.gather(transport.scatter(values))
        assert echoed == (values if transport.rank == 0 else [])


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
