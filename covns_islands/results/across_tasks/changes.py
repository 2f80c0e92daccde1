"""What changed between consecutive tasks: events, nodes that moved on their own, change points.

A tracked id that ends has merged or died. One that begins has split off, been born or returned. So
has one that a few nodes have a little longer, or a little earlier, than all the others.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.model.matching import Integers, overlap
from covns_islands.results.across_tasks.tracked import Tracked

_ENDINGS = "merge", "death"
# A change point has so many times the change of the median step, and of the mean of the others. It
# is above the median by at least this share of the nodes, and by so many standard errors.
_TIMES_MEDIAN, _TIMES_MEAN, _LEAST_EXCESS, _LEAST_ERRORS = 2.5, 2.0, 0.05, 3.5


class Event(NamedTuple):
    """Between the tasks `previous` and `task`, this happened to `community`, of `nodes` nodes.

    `kind` is "birth", "return", "death", "merge" (into `other`) or "split" (from `other`).
    """

    task: str
    previous: str
    kind: str
    community: int
    other: int | None
    nodes: int


class Move(NamedTuple):
    """Between the tasks `previous` and `task`, `node` left one community and joined another.

    Among unordered layers `previous` is None, and `left` is the node's usual community.
    """

    task: str
    previous: str | None
    node: Any
    left: int
    joined: int


class _Side:
    """The communities of one task of a step, as the `other` task sees them. Arrays are by label.

    `here` and `there` are the labels of the nodes that both tasks have.
    """

    def __init__(self, task: Tracked, other: Tracked, here: Integers, there: Integers) -> None:
        self.task, self.other, self.pairs = task, other, overlap(here, there)
        labels, others, shared = self.pairs
        is_most = 2 * shared > task.sizes[labels]
        is_most &= task.distinct[labels] != other.distinct[others]
        # The community with another id that has more than half of its nodes there, or -1.
        self.majority = np.full(len(task.sizes), -1)
        self.majority[labels[is_most]] = others[is_most]

    def find_ends(self, opposite: "_Side") -> None:
        """A community `ends` if the other task lacks it, or has a remnant beside its `partner`.

        If most of that partner comes from the community itself, the two are one split, and no
        merge. A node by itself is no community, so it can only move.
        """
        # The extra entry at the end is the one that -1 finds.
        is_mutual = np.append(opposite.majority, -1)[self.majority] == np.arange(len(self.majority))
        is_gone = ~np.isin(self.task.distinct, self.other.distinct)
        self.ends = (self.task.sizes > 1) & (is_gone | ((self.majority >= 0) & ~is_mutual))
        self.partner = np.where(self.ends, self.majority, -1)

    def events(self, opposite: "_Side") -> Iterator[tuple[int, int | None, int]]:
        """The id, the partner's id and the size of each that ends with an event of its own.

        A community that split into many small parts did not also die, and one that was merged from
        many was not also born. So one with no partner is skipped if the splits or merges of the
        `opposite` side already account for more than half of its nodes.
        """
        (labels, others, shared), sizes = self.pairs, self.task.sizes
        is_part = opposite.partner[others] == labels
        accounted = np.bincount(labels[is_part], shared[is_part], len(sizes))
        for label in np.flatnonzero(self.ends & ((self.partner >= 0) | (2 * accounted <= sizes))):
            partner = self.partner[label]
            other = int(self.other.distinct[partner]) if partner >= 0 else None
            yield int(self.task.distinct[label]), other, int(sizes[label])


class Step:
    """Of the `nodes` that two consecutive tasks both have, the share `changed` has another id.

    That share is NaN if there are none. `before` has the earlier id of each later node, or -1.
    """

    def __init__(self, earlier: Tracked, later: Tracked) -> None:
        self.earlier, self.later, self.task = earlier, later, later.name
        self.before = later.ids_in(earlier).astype(np.int32)
        self.has_changed = (self.before >= 0) & (self.before != later.ids)
        self.nodes = int(np.count_nonzero(self.before >= 0))
        self.changed = np.count_nonzero(self.has_changed) / self.nodes if self.nodes else np.nan
        self.change_point = False

    @cached_property
    def sides(self) -> tuple[_Side, _Side]:
        """The earlier task, and the later one, whose communities begin where they "end"."""
        before, after = self.later.values_in(self.earlier, self.earlier.labels), self.later.labels
        ending = _Side(self.earlier, self.later, before, after)
        beginning = _Side(self.later, self.earlier, after, before)
        ending.find_ends(beginning)
        beginning.find_ends(ending)
        return ending, beginning

    def moved(self) -> Integers:
        """The later task's nodes whose id changed, but for those that a merge or split carried."""
        (ending, beginning), changed = self.sides, np.flatnonzero(self.has_changed)
        left = self.earlier.distinct.searchsorted(self.before[changed])
        joined = self.later.labels[changed]
        return changed[(ending.partner[left] != joined) & (beginning.partner[joined] != left)]

    def rate(self, events: Iterable[Event], changed: NDArray[np.float32]) -> list[float]:
        """For each event, the mean probability that its community's nodes `changed` community.

        If none of them is in both tasks, it is the mean confidence that they form the community.
        """
        is_in_both, chances = self.before >= 0, []
        for task, ids in (self.later, self.later.ids), (self.earlier, self.before):
            labels, count = task.distinct.searchsorted(ids[is_in_both]), len(task.sizes)
            means = task.means(np.asarray(task.task.confidence))
            nodes = np.bincount(labels, minlength=count)
            sums = np.bincount(labels, changed[is_in_both], count)
            np.divide(sums, nodes, means, where=nodes > 0)
            chances.append(dict(zip(task.distinct.tolist(), means.tolist(), strict=True)))
        # In a merge or a split, the model may see either of the two as the one that changed.
        sides = ((event, chances[event.kind in _ENDINGS]) for event in events)
        return [max(side[event.community], side.get(event.other, 0.0)) for event, side in sides]


def steps_along(tasks: Sequence[Tracked], *, coupled: bool) -> list[Step]:
    """The steps of one sequence.

    Graphs that were searched apart differ by the noise of their searches too, so they have no
    change point.
    """
    steps = [Step(earlier, later) for earlier, later in pairwise(tasks)]
    if coupled:
        changed = np.array([np.count_nonzero(step.has_changed) for step in steps])
        for at in np.flatnonzero(change_points(changed, np.array([step.nodes for step in steps]))):
            steps[at].change_point = True
    return steps


def events_along(steps: Sequence[Step]) -> list[Event]:
    """The events of one sequence: by task, then endings before beginnings, then by id."""
    events, ended = [], set[int]()
    for step in steps:
        (ending, beginning), names = step.sides, (step.later.name, step.earlier.name)
        for community, other, nodes in ending.events(beginning):
            kind = "death" if other is None else "merge"
            events.append(Event(*names, kind, community, other, nodes))
        for community, other, nodes in beginning.events(ending):
            arrival = "return" if community in ended else "birth"
            kind = arrival if other is None else "split"
            events.append(Event(*names, kind, community, other, nodes))
        ended.update(step.earlier.distinct[ending.ends].tolist())
    return _each_once(events)


def _each_once(events: list[Event]) -> list[Event]:
    """The few nodes that have an id after the others, or before them, make no second event."""
    latest: dict[int, Event] = {}
    remnants = set()
    for event in events:
        earlier, ends = latest.get(event.community), event.kind in _ENDINGS
        if earlier and (earlier.kind in _ENDINGS) == ends:
            whole, part = (earlier, event) if ends else (event, earlier)
            if 2 * part.nodes < whole.nodes:
                remnants.add(part)
        if event not in remnants:
            latest[event.community] = event
    return [event for event in events if event not in remnants]


def change_points(changed: NDArray[np.integer], nodes: NDArray[np.integer]) -> NDArray[np.bool_]:
    """Whether far more of each step's `nodes` have `changed` than usual.

    Steps are compared by -log(1 - share), the rate of change, which does not level off near 1. On
    the arcsine scale, a binomial share of n has the variance 1 / (4 n) whatever its mean.
    """
    if (count := np.count_nonzero(nodes)) < 2:
        return np.zeros(len(nodes), bool)
    shares = changed / np.maximum(nodes, 1)
    median = np.sort(shares[nodes > 0])[(count - 1) // 2]
    others = (shares.sum() - shares) / (count - 1)
    errors = (np.arcsin(np.sqrt(shares)) - np.arcsin(np.sqrt(median))) * 2 * np.sqrt(nodes)
    is_far = 1 - shares < np.minimum((1 - median) ** _TIMES_MEDIAN, (1 - others) ** _TIMES_MEAN)
    return is_far & (shares >= median + _LEAST_EXCESS) & (errors >= _LEAST_ERRORS)
