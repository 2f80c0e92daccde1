"""A job as the epoch loop takes it, and the progress and outcome that the loop gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.engine.deme import Blueprint

if TYPE_CHECKING:
    from covns_islands.engine.checkpoint import CheckpointFile, Snapshot


@dataclass(frozen=True)
class Rules:
    """The rules of one run. With no `epochs`, `time_limit` or `budget`, it stops on stagnation.

    Parameters
    ----------
    migration : {"adaptive", "random", "ring", "relatives", "none"}
        How sources are chosen. Migrants move between epochs.
    migrants : int
        How many each island draws per epoch under "random".
    budget : int, optional
        The exact work of each island in all. Its last epoch is cut short to fit.
    patience, tolerance : float
        An island has converged once it has gained no more than `tolerance` during `patience`
        epochs' worth of work, and during the last 40% of all its work.
    short_epochs : int
        Epochs start at a third of their work, and grow to full size over this many.
    even_shares : bool
        Give converged islands their full share of each epoch too.
    teams : tuple of int
        A group number for each island. An island converges only once all in its group have.
    """

    seed: int
    migration: str = "adaptive"
    migrants: int = 1
    epochs: int | None = None
    time_limit: float | None = None
    budget: int | None = None
    patience: float = 20.0
    tolerance: float = 0.0
    short_epochs: int = 0
    even_shares: bool = False
    teams: tuple[int, ...] = ()


class Progress(NamedTuple):
    """The state of a run after an epoch."""

    epoch: int
    seconds: float
    fraction: float
    scores: Sequence[float]
    converged: int
    islands: int


@dataclass(frozen=True)
class Job:
    """Everything that the epoch loop needs for one run.

    `harvest` turns a finished deme into its solution on its own rank, so it must pickle. `progress`
    is called after each epoch, and stops the run by returning True. With `checkpoint_when_done`, a
    finished run is saved too, and an early signal still gives an outcome, as `solve` promises.
    """

    blueprints: Sequence[Blueprint]
    rules: Rules
    harvest: Callable[[Any], Any]
    workers: int = 1
    progress: Callable[[Progress], bool | None] | None = None
    start_from: "Snapshot | None" = None
    checkpoint: "CheckpointFile | None" = None
    checkpoint_when_done: bool = False


@dataclass(frozen=True)
class Outcome:
    """A finished run: a solution and a score for each island, and the logs of the search.

    `rank_times` has each rank's seconds of search, of waiting and of CPU.
    """

    solutions: list[Any]
    scores: list[float]
    stop_reason: str
    epochs: int
    seconds: float
    migrations: NDArray[np.void]
    improvements: NDArray[np.void]
    work: list[int]
    rank_times: list[tuple[float, float, float]]
