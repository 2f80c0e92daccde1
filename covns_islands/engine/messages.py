"""What rank 0 tells each rank before an epoch, and what each answers after it."""

from typing import NamedTuple


class Quota(NamedTuple):
    """An island's work in one epoch: take a migrant from each of `sources`, then search.

    `allowance` covers both, but the migrants are taken even if they exceed it.
    """

    island: int
    allowance: int
    sources: list[int]


class RankPlan(NamedTuple):
    """What one rank does in one epoch.

    `sends` and `receives` pair a source island with the rank at the other end. A source's migrant
    goes to a rank once, however many islands there want it. In a `resumed` epoch the islands
    continue the work that they were saved with. `peer` is the rank to steal work from, and to give
    work to.
    """

    quotas: dict[int, Quota]
    sends: list[tuple[int, int]]
    receives: list[tuple[int, int]]
    seconds_left: float
    threads: int
    resumed: bool
    peer: int | None


class Arrival(NamedTuple):
    """What one migrant did for its receiver."""

    source: int
    gain: float
    work: int
    promise: float


class IslandReport(NamedTuple):
    """An island's epoch: its score afterwards, the work of its own search, and its migrants."""

    island: int
    score: float
    work: int
    arrivals: list[Arrival]
    cpu_seconds: float


class RankReport(NamedTuple):
    """A rank's epoch: its islands' reports, its wall time, and whether no signal cut it short.

    `stolen` lists the islands that it took from its peer and now hosts.
    """

    reports: list[IslandReport]
    seconds: float
    finished: bool
    stolen: list[int]
