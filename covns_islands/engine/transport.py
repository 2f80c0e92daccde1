"""How ranks talk: the interface that the driver uses, which is also its form within one process."""

from collections.abc import Iterable, Sequence
from typing import Any

from covns_islands.engine import signals
from covns_islands.engine.launcher import launch


class Transport:
    """One rank, and no MPI. Between two ranks, messages keep their order."""

    rank = 0
    size = 1

    def send(self, messages: Iterable[tuple[int, Any]]) -> None:
        """Send each value to another rank, and wait until all have gone."""

    def receive(self, ranks: Sequence[int]) -> list[Any]:
        """The next value that each of these other ranks sends."""
        return []

    def exchange(self, outgoing: Sequence[tuple[int, Any]], incoming: Sequence[int]) -> list[Any]:
        """Send and receive at once, perhaps to and from this rank itself."""
        return [value for _, value in outgoing]

    def has_offered(self, rank: int) -> bool:
        """Whether that rank has sent something for `exchange` to take."""
        return False

    def stopping(self, now: bool = False) -> bool:
        """Whether any rank is known to have had a signal, or to have asked to stop `now`."""
        return now or signals.caught() is not None

    def close(self, stopping: bool) -> None:
        """Every rank's last call, with what `stopping` last told rank 0."""

    def abort(self, error: BaseException) -> None:
        """End the other ranks, which cannot know of this exception."""


def connect(comm: Any = None) -> Transport:
    """The transport over an mpi4py communicator, or within this process if there is none."""
    if comm is None:
        return Transport()
    from covns_islands.engine.mpi import MpiTransport

    return MpiTransport(comm)


def connect_launched() -> Transport:
    """The transport between whatever processes the launcher started."""
    started = launch()
    if started.size == 1:
        return Transport()
    from covns_islands.engine.mpi import world

    return connect(world(started))
