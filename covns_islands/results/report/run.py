"""The report of one run. Every list in it is capped, so its size does not grow with the graphs."""

from collections import Counter
from typing import Any

import numpy as np

from covns_islands.files import StrPath
from covns_islands.results import figures
from covns_islands.results.figures.colours import GREY, community_colours
from covns_islands.results.figures.ribbons import MOST_COLUMNS, MOST_PANELS
from covns_islands.results.profiles import profiles
from covns_islands.results.report.page import write_page
from covns_islands.results.result import Result
from covns_islands.results.tracking import series

_COMMUNITY_ROWS = 6000
_MOST_PER_TASK, _LEAST_PER_TASK = 30, 3
_LEADERS = 6
_EVENT_ROWS = 100
_TRANSFER_ROWS = 10


def write_report(result: Result, path: StrPath, title: str) -> None:
    """Write the page, replacing any file at `path` atomically."""
    tasks = result.summary()["tasks"]
    runs = series(result.tasks)
    colours = community_colours(result)
    write_page(
        path,
        "run.html",
        title=title,
        result=result,
        figures=figures,
        colour=lambda community: colours.get(community, GREY),
        tasks=[{**row, **more} for row, more in zip(tasks, _details(result), strict=True)],
        mean_modularity=np.mean([row["modularity"] for row in tasks]),
        has_planted=any("nmi" in row for row in tasks),
        has_stability=not all(np.isnan(task.stability).all() for task in result.tasks),
        has_history=any(len(task.history) > 1 for task in result.tasks),
        has_resolutions=any(task.resolution != 1 for task in result.tasks),
        is_thinned=len(runs) > MOST_PANELS or max(map(len, runs)) > MOST_COLUMNS,
        **_changes(result, colours),
        transfers=_best_transfers(result),
    )


def _details(result: Result) -> list[dict[str, Any]]:
    most = max(_LEAST_PER_TASK, min(_MOST_PER_TASK, _COMMUNITY_ROWS // len(result)))
    return [
        {
            "stability": float(task.stability.mean()) if task.nodes else None,
            "profiles": profiles(task, result.tracked[task.name], most=most, leaders=_LEADERS),
        }
        for task in result.tasks
    ]


def _changes(result: Result, colours: dict[int, str]) -> dict[str, Any]:
    """The largest events of the communities that are drawn, in order, and counts of all events."""
    events = [event for event in result.events if event.community in colours]
    largest = sorted(range(len(events)), key=lambda at: -events[at].nodes)[:_EVENT_ROWS]
    return {
        "events": [events[at] for at in sorted(largest)],
        "event_counts": Counter(event.kind for event in result.events),
    }


def _best_transfers(result: Result) -> list[dict[str, Any]]:
    paid = result.transfers[result.transfers["gain"] > 0]
    return [
        {
            "sender": result.tasks[pair["source_task"]].name,
            "receiver": result.tasks[pair["target_task"]].name,
            "migrants": int(pair["migrants"]),
            "gain": float(pair["gain"]),
        }
        for pair in paid[np.argsort(-paid["gain"], kind="stable")[:_TRANSFER_ROWS]]
    ]
