"""What rank 0 tells each rank before an epoch, and what each answers after it."""

from typing import NamedTuple


class Turn(NamedTuple):
    """An island's part in one epoch: take migrants from `sources`, and use `allowance` in all.

    Migrants are taken even beyond that. The work that each is likely to cost helps to share out
    the turns.
    """

    island: int
    allowance: int
    sources: list[int]
    migrant_work: int = 0

    @property
    def load(self) -> int:
        return max(self.allowance, len(self.sources) * self.migrant_work)


class Orders(NamedTuple):
    """One rank's part in one epoch.

    `sends` and `receives` pair a source island with the rank at the other end. A source's migrant
    goes to a rank once, however many islands there want it. A `resumed` epoch goes on with the
    turns that the islands were saved with. The rank shares the end of the epoch with its `partner`.
    """

    turns: list[Turn]
    sends: list[tuple[int, int]]
    receives: list[tuple[int, int]]
    seconds_left: float
    threads: int
    resumed: bool
    partner: int | None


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
    """A rank's turns, their wall time, and whether it `finished` them before any signal.

    It now hosts the islands that it `gained` from its partner.
    """

    reports: list[Report]
    seconds: float
    finished: bool
    gained: list[int]
