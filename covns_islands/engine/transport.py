"""The interface through which ranks exchange messages, implemented for a single process."""

from collections.abc import Iterable, Sequence
from typing import Any

from covns_islands.engine import signals


class Transport:
    """The transport of a job with one rank. `MpiTransport` overrides it for several.

    Messages between two ranks keep their order.
    """

    rank = 0
    size = 1

    def send(self, messages: Iterable[tuple[int, Any]]) -> None:
        """Send each value to another rank, and wait until all have gone."""

    def receive(self, rank: int) -> Any:
        """The next value that this other rank sends."""

    def exchange(self, outgoing: Sequence[tuple[int, Any]], incoming: Sequence[int]) -> list[Any]:
        """Send and receive at once, perhaps to and from this rank itself."""
        return [value for _, value in outgoing]

    def has_pending(self, rank: int) -> bool:
        """Whether that rank has sent something for `exchange` to take."""
        return False

    def stopping(self, now: bool = False) -> bool:
        """Whether any rank is known to have had a signal, or to have asked to stop `now`."""
        return now or signals.caught() is not None

    def close(self, stopping: bool) -> None:
        """Every rank's last call. `stopping` is what `stopping()` last returned on rank 0."""

    def abort(self, error: BaseException) -> None:
        """End the other ranks, which cannot know of this exception."""
