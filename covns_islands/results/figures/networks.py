"""Drawing the network, coloured by community."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from covns_islands.errors import InputError
from covns_islands.results.analysis.roster import roster_of
from covns_islands.results.figures import style
from covns_islands.results.figures.atlas import WIDTH, Atlas, Picture, atlas_of
from covns_islands.results.figures.colours import GREY, NEGATIVE, community_colours, community_name
from covns_islands.results.names import shortened
from covns_islands.results.result import Result

_MOST_PANELS = 6
_LABELS_PER_INCH = 4


def network(result: Result, tasks: Iterable[Any] | None = None) -> Figure:
    """The report's picture of the network, in a panel for each task, all on one layout.

    `tasks` are names or positions; by default all, or 6 evenly spaced ones. A family of more than
    6,000 nodes is drawn as its communities.
    """
    if tasks is None:
        positions = style.spread(len(result), _MOST_PANELS)
    elif not (positions := [result.tasks.index(result[key]) for key in tasks]):
        raise InputError("a picture of the network needs at least one task")
    roster, colours = roster_of(result.tasks), community_colours(result)
    atlas = atlas_of(result, roster)
    columns = 2 if len(positions) == 4 else min(len(positions), 3)
    rows, inches = -(-len(positions) // columns), style.WIDTH / columns
    figure = style.new_figure(rows * (inches * atlas.height / WIDTH + 0.3))
    for panel, at in enumerate(positions):
        axes, picture = figure.add_subplot(rows, columns, panel + 1), atlas.pictures[at]
        title = shortened(result.tasks[at].name, 40)
        axes.set_title(title, loc="left", fontsize=style.FONT_SIZE + 1, **style.literal(title))
        axes.set(xlim=(0, WIDTH), ylim=(atlas.height, 0), aspect="equal")
        axes.set_axis_off()
        _draw(axes, atlas, picture, colours, inches)
        largest = np.argsort(-picture.radii, kind="stable")[: int(10 * _LABELS_PER_INCH * inches)]
        labels = {
            mark: shortened(roster.nodes[mark], 20)
            if atlas.of_nodes
            else community_name(result, community)
            for mark, community in zip(picture.marks[largest], picture.ids[largest], strict=True)
        }
        _label(axes, atlas, labels, inches)
    return figure


def _draw(
    axes: Axes, atlas: Atlas, picture: Picture, colours: dict[int, str], inches: float
) -> None:
    ids = dict(zip(picture.marks.tolist(), picture.ids.tolist(), strict=True))
    ones, others, weights = picture.links
    strokes = [
        NEGATIVE if weight < 0 else colours.get(ids[one], GREY) if ids[one] == ids[other] else GREY
        for one, other, weight in zip(ones, others, weights, strict=True)
    ]
    points = 72 * inches / WIDTH
    lines = LineCollection(
        list(np.stack([atlas.places[ones], atlas.places[others]], axis=1)),
        colors=strokes,
        linewidths=points * np.abs(weights),
        linestyles=["dashed" if weight < 0 else "solid" for weight in weights] or "solid",
        alpha=0.45,
        zorder=1,
    )
    discs = EllipseCollection(
        *(2 * picture.radii, 2 * picture.radii, 0),
        units="xy",
        offsets=atlas.places[picture.marks],
        offset_transform=axes.transData,
        facecolors=[colours.get(community, GREY) for community in ids.values()],
        linewidths=0,
        zorder=2,
    )
    axes.add_collection(lines, autolim=False)
    axes.add_collection(discs, autolim=False)


def _label(axes: Axes, atlas: Atlas, labels: dict[int, str], inches: float) -> None:
    """In order, those that have room."""
    size = 7
    em = size * WIDTH / (72 * inches)
    taken: list[tuple[float, float, float]] = []
    for mark, text in labels.items():
        (x, y), half = atlas.places[mark], 0.36 * em * (len(text) + 1)
        x = min(max(x, half), WIDTH - half)
        if any(abs(x - u) < half + other and abs(y - v) < 1.5 * em for u, v, other in taken):
            continue
        taken.append((x, y, half))
        halo = [withStroke(linewidth=1.8, foreground="white")]
        properties = {"ha": "center", "va": "center", "color": style.INK, **style.literal(text)}
        axes.text(x, y, text, fontsize=size, path_effects=halo, in_layout=False, **properties)
        if atlas.of_nodes and len(taken) >= _LABELS_PER_INCH * inches:
            return
