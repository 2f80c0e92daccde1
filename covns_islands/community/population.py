"""Partitions that are kept both good and unlike."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from covns_islands.community.workbench import SAME_SCORE, Solution, Workbench
from covns_islands.kernels.network import Labels

# Two partitions are as far apart as the links that only one of them cuts, among about so many.
_SAMPLED_LINKS = 16_000


class Population:
    """A newcomer takes the place of the most similar member that is worse (as in VieClus).

    Evicting the worst instead would soon leave only copies of the best.
    """

    def __init__(self, bench: Workbench, room: int, members: Iterable[Solution] = ()) -> None:
        self.room, self.members = room, list(members)
        self._bench = bench
        self._cuts: dict[int, NDArray[np.bool_]] = {}
        self._ends: tuple[NDArray[np.intp], Labels] | None = None

    def __len__(self) -> int:
        return len(self.members)

    def admit(self, newcomer: Solution) -> bool:
        """Whether it was new, and found a place."""
        scores = [member.score for member in self.members]
        if any(abs(score - newcomer.score) <= SAME_SCORE for score in scores):
            return False
        if len(self) < self.room:
            self.members.append(newcomer)
            return True
        worse = [at for at, score in enumerate(scores) if score < newcomer.score]
        if not worse:
            return False
        cut = self._cut(newcomer.labels)
        for at in set(worse) - set(self._cuts):
            self._cuts[at] = self._cut(self.members[at].labels)
        place = min(worse, key=lambda at: np.count_nonzero(self._cuts[at] != cut))
        self.members[place], self._cuts[place] = newcomer, cut
        return True

    def _cut(self, labels: Labels) -> NDArray[np.bool_]:
        if self._ends is None:
            offsets, neighbours, *_ = self._bench.network
            links = np.arange(0, len(neighbours), len(neighbours) // _SAMPLED_LINKS + 1, dtype="u8")
            self._ends = offsets.searchsorted(links, "right") - 1, neighbours[links]
        return labels.take(self._ends[0]) != labels.take(self._ends[1])
