"""The words that figures and the report use for nodes, communities and tasks."""

from collections.abc import Sequence
from os.path import commonprefix
from typing import Any

import numpy as np

from covns_islands.results.analysis.descriptions import (
    commonest_values,
    display_names,
    most_telling_title,
)
from covns_islands.results.analysis.structure import strongest_members
from covns_islands.results.names import as_markup, shortened, width_of
from covns_islands.results.record import RunRecord, TaskResult


def short_names(names: Sequence[Any], room: int) -> list[str]:
    """The names in `room` letters each. What is cut first is the start and end that all share."""
    texts = [as_markup(name) for name in names]
    for direction in 1, -1:
        turned = [text[::direction] for text in texts]
        excess = max(map(width_of, texts), default=0) - room
        if excess > 0 and len(texts) > 1:
            # Keep a few shared letters, so that 2004 and 2005 do not become 4 and 5.
            cut = min(excess + 1, len(commonprefix(turned)) - 3)  # noqa: RUF071
            if cut > 1:
                texts = [f"…{text[cut:]}"[::direction] for text in turned]
    return [shortened(text, room) for text in texts]


class Captions:
    """Names and descriptions for one result, from its fixed labels and its node attributes."""

    def __init__(self, result: RunRecord) -> None:
        self._result = result
        self._names = display_names(result.attributes)
        self._descriptions: dict[str, dict[int, str]] = {}
        self._task_names: dict[int, dict[str, str]] = {}
        # The column of the attributes that describes the communities, or None.
        self.title = most_telling_title(result.attributes, result.tasks)

    def node(self, node: Any) -> Any:
        """The node's display name, or else the node itself."""
        return self._names.get(node, node)

    def community(self, community: int, room: int = 40) -> str:
        """The label of its fixed nodes, or else "#7" for the tracked id 7."""
        return shortened(self._result.community_names.get(community, f"#{community}"), room)

    def task(self, task: TaskResult, room: int = 40) -> str:
        """Its name, or if that is long the part that sets it apart from the other tasks."""
        if room not in self._task_names:
            names = list(self._result)
            self._task_names[room] = dict(zip(names, short_names(names, room), strict=True))
        return self._task_names[room][task.name]

    def sequence(self, task: TaskResult) -> str:
        """What sets its sequence apart from the others: its layer, its resolution, or both."""
        family = self._result.family
        if family.places is None or (place := task.graph.origin.place) is None:
            return f"Resolution {task.resolution:g}"
        layer = f"Layer {shortened(place[0], 24)}"
        return (
            f"{layer}, resolution {task.resolution:g}" if len(self._result.families) > 1 else layer
        )

    def leaders(self, task: TaskResult, most: int) -> dict[int, list[Any]]:
        """By tracked id, its strongest nodes."""
        ids, labels = np.unique(self._result.tracked[task.name], return_inverse=True)
        members = strongest_members(task.graph, labels, most)
        return {
            community: [task.nodes[at] for at in positions]
            for community, positions in zip(ids.tolist(), members, strict=True)
        }

    def descriptions(self, task: TaskResult) -> dict[int, str]:
        """By tracked id, a phrase such as "mostly TX (82%)". Empty without attributes."""
        attributes = self._result.attributes
        if attributes is None or self.title is None:
            return {}
        if task.name not in self._descriptions:
            ids, labels = np.unique(self._result.tracked[task.name], return_inverse=True)
            rows = attributes.rows(task.nodes)
            values, shares = commonest_values(attributes, self.title, rows, labels)
            self._descriptions[task.name] = {
                community: self._phrase(value, share)
                for community, value, share in zip(ids.tolist(), values, shares, strict=True)
                if value is not None
            }
        return self._descriptions[task.name]

    def described(self, task: TaskResult, community: int, leaders: list[Any], room: int) -> str:
        """Its name and its description, or else its leading nodes, in about `room` characters."""
        name = self.community(community, room // 2)
        room -= width_of(name) + 2
        if description := self.descriptions(task).get(community):
            if width_of(description) > room:
                description = description.partition(" ")[2]  # The share says "mostly" too.
            return f"{name}: {shortened(description, room)}"
        names = [shortened(self.node(node), room) for node in leaders]
        while width_of(", ".join(names)) > room:
            names.pop()
        return f"{name}: {', '.join(names)}"

    def _phrase(self, value: Any, share: float) -> str:
        # A number needs its column's title: "mostly grade 3".
        has_words = isinstance(value, str) and any(map(str.isalpha, value))
        text = shortened(value if has_words else f"{self.title} {value}", 40)
        percent = "100%" if share == 1 else f"{min(max(share, 0.01), 0.99):.0%}"
        return f"{'mostly' if share > 0.5 else 'partly'} {text} ({percent})"
