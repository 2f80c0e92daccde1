"""The words for nodes, communities and tasks, and what node attributes say of a community."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.attributes import Category, NodeAttributes
from covns_islands.model.matching import Integers, commonest
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.analysis.agreement import agreement
from covns_islands.results.names import short_names, shortened, width_of

_TASKS_TO_JUDGE = 5
# More whole numbers than this may be a quantity, such as an age, or codes, such as departments.
_FEW_NUMBERS = 10


class Captions:
    """`attributes` has a row for each of the result's `node_names`, and may have no column."""

    def __init__(
        self, tasks: Sequence[Tracked], attributes: NodeAttributes, community_names: dict[int, Any]
    ) -> None:
        self.attributes, self._community_names = attributes, community_names
        self._sample = [t for t in tasks[:: -(-len(tasks) // _TASKS_TO_JUDGE)] if len(t.ids)]
        self._names = [task.name for task in tasks]
        self._short_names: dict[int, list[str]] = {}
        self._descriptions: dict[Tracked, dict[int, str]] = {}

    def community(self, community: int, room: int = 40) -> str:
        """The label of its fixed nodes, or else "#7" for the tracked id 7."""
        return shortened(self._community_names.get(community, f"#{community}"), room)

    def task(self, position: int, room: int = 40) -> str:
        """Its name, or if that is long the part that sets it apart from the other tasks."""
        if room not in self._short_names:
            self._short_names[room] = short_names(self._names, room)
        return self._short_names[room][position]

    def leaders(self, task: Tracked, most: int) -> dict[int, list[Any]]:
        """By tracked id, the display names of its strongest nodes."""
        names = self.attributes.display_names
        return {
            community: [names[node] for node in task.nodes[members]]
            for community, members in task.leaders(most).items()
        }

    @cached_property
    def categories(self) -> dict[str, Category]:
        """The columns that may describe a community: the categories, but for quantities.

        Many whole numbers count as codes only if a community's members often have the same one.
        """
        return {
            title: category
            for title, category in self.attributes.categories.items()
            if not category.is_numeric
            or len(category.values) <= _FEW_NUMBERS
            or any(_is_shared(task.ids, category.codes[task.nodes]) for task in self._sample)
        }

    @cached_property
    def title(self) -> str | None:
        """The column that tells most about the communities: the highest AMI, times its coverage."""

        def score(title: str) -> float:
            columns = ((t.ids, self.categories[title].codes[t.nodes]) for t in self._sample)
            return sum(
                np.mean(codes >= 0) * (agreement(ids, codes)["ami"] or 0) for ids, codes in columns
            )

        return max(self.categories, key=score, default=None)

    def commonest(self, task: Tracked, title: str) -> tuple[Integers, NDArray[np.float64]]:
        """By community, its commonest code in a column, and the share of all its nodes with that.

        A community none of whose nodes has a value gets -1 and NaN.
        """
        labels, values, counts = commonest(task.labels, self.categories[title].codes[task.nodes])
        codes, shares = np.full(len(task.sizes), -1), np.full(len(task.sizes), np.nan)
        codes[labels], shares[labels] = values, counts / task.sizes[labels]
        return codes, shares

    def descriptions(self, task: Tracked) -> dict[int, str]:
        """By tracked id, a phrase such as "mostly TX (82%)". Empty without attributes."""
        if self.title is not None and task not in self._descriptions:
            rows = zip(task.distinct.tolist(), *self.commonest(task, self.title), strict=True)
            self._descriptions[task] = {
                community: self._phrase(self.categories[self.title].values[code], share)
                for community, code, share in rows
                if code >= 0
            }
        return self._descriptions.get(task, {})

    def described(self, task: Tracked, community: int, leaders: list[Any], room: int) -> str:
        """Its name and its description, or else its leading nodes, in about `room` characters."""
        name = self.community(community, room // 2)
        room -= width_of(name) + 2
        if description := self.descriptions(task).get(community):
            if width_of(description) > room:
                description = description.partition(" ")[2]  # The share says "mostly" too.
            return f"{name}: {shortened(description, room)}"
        names = [shortened(leader, room) for leader in leaders]
        while width_of(", ".join(names)) > room:
            names.pop()
        return f"{name}: {', '.join(names)}"

    def _phrase(self, value: Any, share: float) -> str:
        # A number needs its column's title: "mostly grade 3".
        has_words = isinstance(value, str) and any(map(str.isalpha, value))
        text = shortened(value if has_words else f"{self.title} {value}", 40)
        percent = "100%" if share == 1 else f"{min(max(share, 0.01), 0.99):.0%}"
        return f"{'mostly' if share > 0.5 else 'partly'} {text} ({percent})"


def _is_shared(labels: Integers, codes: Integers) -> bool:
    """Whether over a third of the nodes have their community's commonest value.

    One node of each community always has, so it is not counted.
    """
    communities, _, counts = commonest(labels, codes)
    return 3 * (counts.sum() - len(communities)) > np.count_nonzero(codes >= 0) - len(communities)
