"""From a method's name to its plan. A run imports, and so compiles, only its own method."""

from collections.abc import Sequence

from covns_islands.community.task import Search, Task
from covns_islands.settings import PLUS, Settings


def plan(tasks: Sequence[Task], settings: Settings, coupling: float | None = None) -> Search:
    if settings.method == PLUS:
        from covns_islands.community import plus

        return plus.plan(tasks, settings, coupling)
    from covns_islands.community import paper

    return paper.plan(list(tasks), settings)
