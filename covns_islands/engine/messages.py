"""What rank 0 tells each rank before an epoch, and what each answers after it."""

from typing import NamedTuple


class Turn(NamedTuple):
    """An island's part in one epoch: take migrants from `sources`, and use `allowance` in all."""

    island: int
    allowance: int
    sources: list[int]


class Orders(NamedTuple):
    """One rank's part in one epoch.

    `sends` and `receives` pair a source island with the rank at the other end. A source's migrant
    goes to a rank once, however many islands there want it.
    """

    turns: list[Turn]
    sends: list[tuple[int, int]]
    receives: list[tuple[int, int]]
    seconds_left: float
    first: bool


class Arrival(NamedTuple):
    """What one migrant did for its receiver."""

    source: int
    gain: float
    work: int
    promise: float


class Report(NamedTuple):
    """An island's turn: its score after it, and the work of its own search."""

    island: int
    score: float
    work: int
    arrivals: list[Arrival]
    cpu_seconds: float


class RankReport(NamedTuple):
    """A rank's turns, and the wall time that they took."""

    reports: list[Report]
    seconds: float
