"""Two ranks that share the end of an epoch: the first to run dry takes turns from the other.

Each says when it has run dry. The answer is a gift of islands, or the other's word that it has too.
"""

from typing import Any

from covns_islands.engine.transport import Transport


class Partner:
    def __init__(self, transport: Transport, rank: int | None) -> None:
        self._transport, self._ranks = transport, [] if rank is None else [rank]
        self._dry = False

    def __bool__(self) -> bool:
        return bool(self._ranks)

    def is_idle(self) -> bool:
        if not self._dry and any(map(self._transport.has_offered, self._ranks)):
            self._transport.exchange([], self._ranks)
            self._dry = True
        return self._dry

    def give(self, gift: list[Any]) -> None:
        self._transport.exchange([(self._ranks[0], gift)], [])
        self._dry = False

    def ask(self) -> list[Any]:
        """Wait for a gift. With none, both have ended the epoch."""
        word: list[tuple[int, Any]] = [(rank, []) for rank in self._ranks]
        (gift,) = self._transport.exchange(word, [] if self._dry else self._ranks) or [[]]
        if not gift:
            self._ranks = []
        return gift
