"""How ranks talk: the interface that the driver uses, which is also its form within one process."""

from collections.abc import Sequence
from typing import Any

from covns_islands.engine.deme import Migrant
from covns_islands.engine.launcher import launch


class Transport:
    """One rank, and no MPI. Where there are more, all make the same calls in the same order."""

    rank = 0
    size = 1

    def scatter(self, values: Sequence[Any]) -> Any:
        """Give each rank its own of rank 0's `values`."""
        return values[0]

    def gather(self, value: Any) -> list[Any]:
        """Each rank's value on rank 0; an empty list elsewhere."""
        return [value]

    def exchange(
        self, outgoing: Sequence[tuple[int, Migrant]], incoming: Sequence[int]
    ) -> list[Migrant]:
        """Send migrants to ranks, and take one from each rank in `incoming`, in the order sent."""
        return [migrant for _, migrant in outgoing]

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
