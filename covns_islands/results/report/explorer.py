"""The data that the report's scripts need, to draw the network and to search for nodes."""

import json
import zlib
from base64 import b64encode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.model.matching import Integers
from covns_islands.results.across_tasks.nodes import memberships
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.figures.alluvial_layout import POOLED
from covns_islands.results.figures.colours import GREY, NEGATIVE, community_colours
from covns_islands.results.figures.network_layout import (
    MOST_NODES,
    WIDTH,
    Lines,
    NetworkLayout,
    backbone,
    central_circles,
    line_widths,
    weights_between,
)
from covns_islands.results.names import as_markup, spell_apart
from covns_islands.results.result import Result
from covns_islands.results.statements import SURE, sequence_name

MOST_MEMBERSHIPS, MOST_BYTES = 1_000_000, 7_500_000
# An opened community shows this many members. All tasks share this many lines among members.
_LEADERS, _LEADER_LINKS = 24, 60_000


def packed_data(result: Result, layout: NetworkLayout) -> tuple[str, int]:
    """JSON, deflated and in base 64, and how many nodes it holds. scripts/family.js has its fields.

    To bound the page's size, only the strongest nodes may be held.
    """
    ranks = layout.ranks[memberships(result.tracked_tasks)[0]]
    held = int(np.bincount(ranks).cumsum().searchsorted(MOST_MEMBERSHIPS, side="right"))
    while True:
        text = json.dumps(_contents(result, layout, held), separators=(",", ":"))
        packed = b64encode(zlib.compress(text.encode(), 4)).decode()
        if len(packed) <= MOST_BYTES or held == 0:
            return packed, held
        held = int(0.9 * held * MOST_BYTES / len(packed))


def _contents(result: Result, layout: NetworkLayout, held: int) -> dict[str, Any]:
    tasks = [_of_task(result, task, layout, held) for task in result.tracked_tasks]
    for number, sequence in enumerate(result.sequences):
        for task in sequence:
            tasks[task.position]["sequence"] = number
    for step in result.steps:
        tasks[step.later.position]["previous"] = step.earlier.position
    held_ids = [set(task["ids"]) for task in tasks]
    for name, _, kind, community, other, _ in result.events:
        source, target = (community, other) if kind == "merge" else (other, community)
        if other is not None and target in held_ids[result.positions[name]]:
            tasks[result.positions[name]]["carried"].append((source, target))
    nodes = layout.ranks.argsort()[:held]
    own_names = spell_apart(result.node_names[nodes].tolist(), as_markup)
    display_names = result.captions.attributes.display_names
    shown = {
        rank: display_names[node]
        for rank, node in enumerate(nodes.tolist())
        if display_names[node] is not result.node_names[node]
    }
    packed_circles = slice(held if layout.of_nodes else None)
    return {
        "names": [as_markup(shown.get(rank, name)) for rank, name in enumerate(own_names)],
        "ownNames": {rank: own_names[rank] for rank in shown},
        "communityNames": {key: as_markup(name) for key, name in result.community_names.items()},
        "sequenceNames": [sequence_name(result, sequence[0]) for sequence in result.sequences],
        "colours": {**community_colours(result), "grey": GREY, "negative": NEGATIVE},
        "sure": round(100 * SURE),
        "pooled": POOLED,
        "leaders": _LEADERS,
        "ofNodes": layout.of_nodes,
        "mostDrawn": MOST_NODES,
        "whole": held == len(layout.ranks),
        "size": [WIDTH, round(layout.height, 1)],
        "positions": layout.positions[packed_circles].round(2).tolist(),
        "radii": layout.radii[packed_circles].round(1).tolist(),
        "tasks": tasks,
    }


def _of_task(result: Result, task: Tracked, layout: NetworkLayout, held: int) -> dict[str, Any]:
    """Its held nodes are listed by falling strength."""
    drawing, ranks = layout.drawings[task.position], layout.ranks[task.nodes]
    order = np.argsort(-task.strengths, kind="stable")
    order = order[ranks[order] < held]
    descriptions, coarser = result.captions.descriptions(task), result.coarser.get(task)
    held_ids = descriptions.keys() & task.ids[order].tolist()
    stability = np.nan_to_num(100 * task.task.stability[order], nan=-1)
    entry = {
        "name": as_markup(task.name),
        "shortName": result.captions.task(task.position, 28),
        "previous": None,
        "coarser": coarser and coarser.position,
        "resolution": task.task.resolution,
        "carried": [],
        "descriptions": {community: descriptions[community] for community in sorted(held_ids)},
        "nodes": ranks[order].tolist(),
        "ids": task.ids[order].tolist(),
        "stability": stability.round().astype(int).tolist(),
        "links": _columns(drawing.links),
    }
    if task in result.usual:
        entry["usual"] = result.usual[task][order].tolist()
    if task.task.confidence is not None:
        entry["confidence"] = _percent(task.task.confidence[order])
        entry["changed"] = _percent(result.change_confidence[task.position][order])
    if layout.unplaced is not None:
        entry["central"] = list(central_circles(layout, task).items())
    if not layout.of_nodes:
        sizes = task.sizes[task.distinct.searchsorted(drawing.ids)]
        columns = drawing.circles, drawing.ids, drawing.radii.round(1), sizes
        entry["discs"] = list(zip(*(column.tolist() for column in columns), strict=True))
        among = _among_leaders(task, order, drawing.ids, _LEADER_LINKS // len(result))
        ends = ranks[among.ones], ranks[among.others]
        entry["leaderLinks"] = _columns(Lines(*ends, line_widths(among, 6)))
    return entry


def _percent(chances: NDArray[np.float32]) -> list[int]:
    """Rounded down, so that what the page calls sure is sure in the tables too."""
    thresholds = (np.arange(1, 101) / 100).astype(np.float32)
    return thresholds.searchsorted(chances, side="right").tolist()


def _columns(links: Lines) -> list[list[float]]:
    widths = np.sign(links.weights) * np.maximum(np.abs(links.weights).round(1), 0.1)
    return [links.ones.tolist(), links.others.tolist(), widths.tolist()]


def _among_leaders(task: Tracked, order: Integers, drawn: Integers, most: int) -> Lines:
    """Lines among the strongest members of each `drawn` community.

    Their ends are positions in the task's graph.
    """
    ids, ordered, circles = task.ids, task.ids[order], np.full(len(task.ids), -1)
    for community in drawn:
        leaders = order[ordered == community][:_LEADERS]
        circles[leaders] = leaders
    matrix = weights_between(task.graph, circles, len(ids)).tocoo()
    matrix.data[ids[matrix.row] != ids[matrix.col]] = 0
    matrix.eliminate_zeros()
    return backbone(matrix, most)
