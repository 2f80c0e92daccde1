"""The public way to run the engine on a problem of one's own."""

from collections.abc import Sequence
from operator import methodcaller
from typing import Any

from covns_islands.base.settings import Settings, whole_number
from covns_islands.engine.deme import Blueprint
from covns_islands.engine.driver import Ranks, connect, drive
from covns_islands.engine.job import Job, Outcome, Rules
from covns_islands.engine.loop import run_job
from covns_islands.errors import InputError


def evolve_islands(
    blueprints: Sequence[Blueprint],
    *,
    seed: int,
    epochs: int | None = None,
    time_limit: float | None = None,
    migration: str = "adaptive",
    workers: int = 1,
    comm: Any = None,
) -> Outcome | None:
    """Evolve one island for each blueprint, with migration between them.

    Parameters
    ----------
    blueprints : sequence of Blueprint
        One for each island. An island's number is its place in this sequence.
    seed : int
        Fixes the run. Each island's random stream comes from it and the island's number.
    epochs : int, optional
        Stop after this many epochs.
    time_limit : float, optional
        Stop after this many seconds of search. With neither limit, the run ends when every
        island has stopped improving.
    migration : {"adaptive", "random", "ring", "none"}
        How an island chooses the islands that it takes migrants from.
    workers : int
        Threads on each rank. They help only if the search releases the GIL.
    comm : mpi4py.MPI.Intracomm, optional
        Spread the islands over these ranks. Every rank must make the call, and only rank 0's
        other arguments count.

    Returns
    -------
    Outcome or None
        On rank 0, an object with `solutions` (each deme's last `emit()`) and `scores`, both by
        island, `stop_reason`, `epochs`, and `migrations`: a record array of `epoch`, `source`,
        `target`, `gain` and `work`. None on the other ranks.

    Examples
    --------
    The second island starts ahead, and the first catches up through a migrant.

    >>> import covns_islands as ci
    >>> import numpy as np
    >>> from covns_islands.engine import Blueprint, Receipt, evolve_islands
    >>> class Counter:
    ...     def __init__(self, start):
    ...         self.score = start
    ...     def evolve(self, work):
    ...         self.score += work
    ...         return work
    ...     def emit(self):
    ...         return np.array([self.score])
    ...     def receive(self, migrant):
    ...         self.score = max(self.score, int(migrant[0]))
    ...         return Receipt(work=1)
    >>> islands = [Blueprint(lambda seed, n=n: Counter(n), work=10) for n in (0, 100)]
    >>> evolve_islands(islands, seed=1, epochs=2, migration="none").scores
    [20, 120]
    >>> evolve_islands(islands, seed=1, epochs=2, migration="ring").scores
    [119, 119]
    """

    def program(ranks: Ranks) -> Outcome:
        settings = Settings.checked(
            seed=seed, epochs=epochs, time_limit=time_limit, migration=migration, workers=workers
        )
        if not blueprints:
            raise InputError("there are no islands; give at least one Blueprint")
        for blueprint in blueprints:
            whole_number("a Blueprint's work", blueprint.work)
            if not all(0 <= relative < len(blueprints) for relative in blueprint.relatives):
                raise InputError(f"relatives must be island numbers, below {len(blueprints)}")
        rules = Rules(settings.seed, migration, epochs=epochs, time_limit=time_limit)
        return run_job(Job(blueprints, rules, methodcaller("emit"), workers), ranks)

    return drive(program, connect(comm))
