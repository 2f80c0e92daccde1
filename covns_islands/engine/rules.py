"""How long a run lasts, and how its islands trade migrants."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """The rules of one run. With no `epochs`, `time_limit` or `budget`, it stops on stagnation.

    migration: "adaptive", "random", "ring" or "none". Migrants move between epochs.
    migrants: how many each island draws per epoch under "random".
    budget: the exact work of each island in all; its last epoch is cut short to fit.
    patience: an island has converged once it has gained no more than `tolerance` during this many
        epochs' worth of work, and during the last 40% of all its work. In a run that only
        this ends, the tolerance grows with the square of the work beyond that many epochs.
    short_epochs: shares start at a third, and grow to their full size over this many epochs.
    even_shares: give converged islands their full share of each epoch too.
    teams: a number for each island. Those with the same number converge only once all have.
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
