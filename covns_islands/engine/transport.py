"""How ranks talk: the interface that the epoch loop uses, and its form within one process."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol, TypeVar

from covns_islands.engine.deme import Migrant
from covns_islands.engine.launcher import launch

Value = TypeVar("Value")


class Transport(Protocol):
    """Every rank makes the same calls in the same order."""

    rank: int
    size: int

    def scatter(self, values: Sequence[Any] | None) -> Any:
        """Give each rank its own of rank 0's `values`."""

    def gather(self, value: Any) -> list[Any]:
        """Each rank's value on rank 0; an empty list elsewhere."""

    def exchange(
        self, outgoing: Sequence[tuple[int, Migrant]], incoming: Sequence[int]
    ) -> list[Migrant]:
        """Send migrants to ranks, and take one from each rank in `incoming`, in the order sent."""

    def lead(self, action: Callable[[], Value]) -> Value | None:
        """Call `action` on rank 0 alone. If it raises a `CovnsError`, every rank raises it."""

    def guarded(self) -> AbstractContextManager[None]:
        """End the whole job on an exception that the other ranks cannot know of."""


class InProcess:
    """One rank, and no MPI."""

    rank = 0
    size = 1

    def scatter(self, values: Sequence[Any] | None) -> Any:
        assert values is not None
        return values[0]

    def gather(self, value: Any) -> list[Any]:
        return [value]

    def exchange(
        self, outgoing: Sequence[tuple[int, Migrant]], incoming: Sequence[int]
    ) -> list[Migrant]:
        return [migrant for _, migrant in outgoing]

    def lead(self, action: Callable[[], Value]) -> Value | None:
        return action()

    def guarded(self) -> AbstractContextManager[None]:
        return nullcontext()


def connect(comm: Any = None) -> Transport:
    """The transport over an mpi4py communicator, or within this process if there is none."""
    if comm is None:
        return InProcess()
    from covns_islands.engine.mpi import MpiTransport

    return MpiTransport(comm)


def connect_launched() -> Transport:
    """The transport between whatever processes the launcher started."""
    started = launch()
    if started.size == 1:
        return InProcess()
    from covns_islands.engine.mpi import world

    return connect(world(started))
