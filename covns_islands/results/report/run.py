"""The report of one run. Every list in it is capped, so its size is bounded."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from covns_islands.base.files import StrPath
from covns_islands.base.text import score_name
from covns_islands.model.objectives import OBJECTIVES
from covns_islands.results import figures
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.figures.colours import GREY, community_colours, drawn_sizes
from covns_islands.results.figures.network_layout import MOST_NODES, layout_of
from covns_islands.results.figures.style import ROUNDING_ERROR
from covns_islands.results.report.explorer import packed_data
from covns_islands.results.report.page import write_page
from covns_islands.results.result import Result
from covns_islands.results.statements import SURE, statements
from covns_islands.results.summary import task_figures, task_rows

_COMMUNITY_ROWS = 6000
_MOST_PER_TASK, _USUAL_PER_TASK, _LEAST_PER_TASK = 60, 12, 3
_LEADERS = 6
# The page shows a figure of this width with its type at about the size of the page's own.
_FIGURE_INCHES = 8.5
_EVENT_ROWS = 100


def write_report(result: Result, path: StrPath, title: str) -> None:
    """Write the page, replacing any file at `path` atomically."""
    layout, colours = layout_of(result), community_colours(result)
    packed, held = packed_data(result, layout)
    events = [pair for pair in enumerate(result.events) if pair[1].community in colours]
    write_page(
        path,
        "run.html",
        ("dom", "family", "network", "panel", "alluvial", "nesting", "page"),
        title=title,
        result=result,
        statements=statements(result),
        figure=lambda name: getattr(figures, name)(result, width=_FIGURE_INCHES),
        colour=lambda community: colours.get(community, GREY),
        layout=layout,
        packed=packed,
        held=held,
        most_drawn=MOST_NODES,
        sure=SURE,
        score=score_name(result.objective),
        maximised=score_name(result.objective, joint=result.family.is_coupled),
        tasks=list(map(partial(_details, result), result.tracked_tasks, task_figures(result))),
        resolution_rows=task_rows(result) if 1 < len(result.families) < len(result) else [],
        trials=sorted(result.choice.trials, key=lambda trial: (not trial.chosen, -trial.score)),
        # The largest events of the drawn communities, in task order, and counts of all events.
        events=sorted(sorted(events, key=lambda pair: -pair[1].nodes)[:_EVENT_ROWS]),
        event_counts=Counter(event.kind for event in result.events),
        helpful=np.count_nonzero(result.migrations["gain"] > ROUNDING_ERROR),
        has_negative=any((drawing.links.weights < 0).any() for drawing in layout.drawings),
        has_quality=any(task.quality != task.modularity for task in result.tasks),
        has_stability=not all(np.isnan(task.stability).all() for task in result.tasks),
        has_history=any(len(task.history) > 1 for task in result.tasks),
    )


def _details(result: Result, tracked: Tracked, row: dict[str, Any]) -> dict[str, Any]:
    """The task's `row`, its mean stability and confidence, and its largest communities."""
    task, objective = tracked.task, OBJECTIVES[result.objective]
    most = max(_LEAST_PER_TASK, min(_MOST_PER_TASK, _COMMUNITY_ROWS // len(result)))
    most = min(most, max(_USUAL_PER_TASK, len(drawn_sizes(tracked))))
    resolution = task.resolution
    if objective.is_modularity and task._reported_resolution is not None:
        resolution = task._reported_resolution  # So that the parts add up to its Q.
    coarser, parents = result.coarser.get(tracked), result.parents.get(tracked, np.empty(0))
    measures = tracked.measures() if row["nodes"] else {}
    return {
        **row,
        **{name: float(column.mean()) for name, column in measures.items()},
        "profiles": tracked.profiles(objective, resolution, task.stability, most),
        "leaders": result.captions.leaders(tracked, _LEADERS),
        "descriptions": result.captions.descriptions(tracked),
        "coarser": coarser and coarser.position,
        "parents": dict(zip(tracked.distinct.tolist(), parents.tolist(), strict=False)),
    }
