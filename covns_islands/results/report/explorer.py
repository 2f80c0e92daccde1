"""What the page's script needs to draw the network and to find nodes, packed into the page."""

import json
import zlib
from base64 import b64encode
from typing import Any, NamedTuple

import numpy as np

from covns_islands.results.analysis.overlap import Integers
from covns_islands.results.analysis.roster import Roster, roster_of
from covns_islands.results.analysis.tracking import series
from covns_islands.results.figures.atlas import (
    WIDTH,
    Atlas,
    Links,
    atlas_of,
    backbone,
    between,
    widths_of,
)
from covns_islands.results.figures.colours import GREY, NEGATIVE, community_colours, community_name
from covns_islands.results.figures.flows import REST
from covns_islands.results.names import as_markup, spell_apart
from covns_islands.results.result import Result, TaskResult

MOST_MEMBERSHIPS, MOST_BYTES = 1_000_000, 7_500_000
# How many members an opened community shows, and how many links among them a task has.
_LEADERS, _LEADER_LINKS = 24, 60_000


class Explorer(NamedTuple):
    """`packed` is JSON, deflated and in base 64. It holds the strongest `found` of the `nodes`."""

    packed: str
    of_nodes: bool
    found: int
    nodes: int
    has_negative: bool


def explorer_of(result: Result) -> Explorer:
    roster = roster_of(result.tasks)
    atlas = atlas_of(result, roster)
    ranks = np.concatenate([roster.ranks[task.graph] for task in result.tasks])
    found = int(np.bincount(ranks).cumsum().searchsorted(MOST_MEMBERSHIPS, side="right"))
    while True:
        text = json.dumps(_contents(result, roster, atlas, found), separators=(",", ":"))
        packed = b64encode(zlib.compress(text.encode(), 4)).decode()
        if len(packed) <= MOST_BYTES or found == 0:
            negative = any((picture.links.weights < 0).any() for picture in atlas.pictures)
            return Explorer(packed, atlas.of_nodes, found, len(roster.nodes), negative)
        found = int(0.9 * found * MOST_BYTES / len(packed))


def _contents(result: Result, roster: Roster, atlas: Atlas, found: int) -> dict[str, Any]:
    previous = {at: run[step] for run in series(result.tasks) for step, at in enumerate(run[1:])}
    radii = np.zeros(len(atlas.places))
    tasks = []
    for at, (task, picture) in enumerate(zip(result.tasks, atlas.pictures, strict=True)):
        order, ranks = roster.orders[task.graph], roster.ranks[task.graph]
        order, ids = order[ranks[order] < found], result.tracked[task.name]
        entry = {
            "name": as_markup(task.name),
            "previous": previous.get(at),
            "nodes": ranks[order].tolist(),
            "ids": ids[order].tolist(),
            "stability": np.nan_to_num(100 * task.stability[order], nan=-1)
            .round()
            .astype(int)
            .tolist(),
            "links": _columns(picture.links),
        }
        if atlas.of_nodes:
            radii[picture.marks] = picture.radii
        else:
            sizes = np.bincount(ids)[picture.ids]
            columns = picture.marks, picture.ids, picture.radii.round(1), sizes
            entry["discs"] = list(zip(*(column.tolist() for column in columns), strict=True))
            among = _among_leaders(task, ids, order, picture.ids, _LEADER_LINKS // len(result))
            ends = ranks[among.ones], ranks[among.others]
            entry["leaderLinks"] = _columns(Links(*ends, widths_of(among, 6)))
        tasks.append(entry)
    return {
        "names": spell_apart([roster.nodes[:found]], as_markup)[0],
        "communityNames": {each: community_name(result, each) for each in result.community_names},
        "colours": {**community_colours(result), "grey": GREY, "negative": NEGATIVE},
        "pooled": REST,
        "leaders": _LEADERS,
        "ofNodes": atlas.of_nodes,
        "whole": found == len(roster.nodes),
        "size": [WIDTH, round(atlas.height, 1)],
        "places": atlas.places.round(1).tolist(),
        "radii": radii.round(1).tolist(),
        "tasks": tasks,
    }


def _columns(links: Links) -> list[list[float]]:
    widths = np.sign(links.weights) * np.maximum(np.abs(links.weights).round(1), 0.1)
    return [links.ones.tolist(), links.others.tolist(), widths.tolist()]


def _among_leaders(
    task: TaskResult, ids: Integers, order: Integers, drawn: Integers, most: int
) -> Links:
    """Links within the `drawn` communities, between positions in the graph."""
    marks, ordered = np.full(len(ids), -1), ids[order]
    for community in drawn:
        leaders = order[ordered == community][:_LEADERS]
        marks[leaders] = leaders
    matrix = between(task.graph, marks, len(ids)).tocoo()
    matrix.data *= ids[matrix.row] == ids[matrix.col]
    matrix.eliminate_zeros()
    return backbone(matrix, most)
