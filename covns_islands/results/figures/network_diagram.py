"""Drawing the network, coloured by community."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from covns_islands.base.text import counted
from covns_islands.results.figures import style
from covns_islands.results.figures.colours import GREY, NEGATIVE, community_colours
from covns_islands.results.figures.network_layout import (
    MOST_NODES,
    WIDTH,
    Drawing,
    NetworkLayout,
    central_circles,
    layout_of,
)
from covns_islands.results.names import shortened
from covns_islands.results.result import Result

_MOST_PANELS = 6
_LABELS_PER_SQUARE_INCH = 2
# In PDF and SVG more circles than this become an image, since as shapes they are slow to open.
_MOST_AS_SHAPES = 1000


@style.of_tasks(_MOST_PANELS)
def network(
    result: Result, tasks: Iterable[Any] | None = None, *, width: float = style.COLUMN
) -> Figure:
    """Draw the network, coloured by community, in a panel for each task.

    All panels share one layout, so a node keeps its position. If the result's attributes have
    coordinates, they place the 6,000 strongest nodes. Without them, a family of more nodes is drawn
    with a circle for each community.
    """
    shown, captions = style.chosen_tasks(result, tasks, _MOST_PANELS), result.captions
    layout, colours, notes = layout_of(result), community_colours(result), []
    by_rank = layout.ranks.argsort()
    if tasks is None and len(shown) < len(result):
        notes.append(f"Drawn are {len(shown)} of {len(result):,} tasks, evenly spaced.")
    if layout.of_nodes and len(by_rank) > MOST_NODES:
        notes.append(f"The strongest {MOST_NODES:,} of {len(by_rank):,} nodes.")
    if layout.unplaced:
        notes.append(f"At the bottom: {counted(layout.unplaced, 'node')} without coordinates.")
    columns = min(len(shown), 2 if len(shown) == 4 or width < style.WIDE else 3)
    rows, inches = -(-len(shown) // columns), width / columns
    height = inches * layout.height / WIDTH
    figure, labels = style.new_figure(width, rows * (height + 0.25), " ".join(notes)), []
    for panel, task in enumerate(shown):
        axes, drawing = figure.add_subplot(rows, columns, panel + 1), layout.drawings[task.position]
        axes.set_title(captions.task(task.position, 20))
        axes.set(xlim=(0, WIDTH), ylim=(layout.height, 0), aspect="equal")
        axes.set_axis_off()
        _draw(axes, layout, drawing, colours, inches)
        most = int(_LABELS_PER_SQUARE_INCH * inches * height)
        for community, circle in list(central_circles(layout, task).items())[: 2 * most + 4]:
            (x, y), name = layout.positions[circle], captions.community(community, 20)
            labels.append(style.write_upon(axes, x, y, name, colours.get(community, GREY)))
        if layout.of_nodes and inches > 3:
            for circle in np.sort(drawing.circles)[:most]:
                name = shortened(captions.attributes.display_names[by_rank[circle]], 20)
                x, y = layout.positions[circle]
                labels.append(style.write_upon(axes, x, y, name))
    style.arrange(figure)
    style.remove_crowded(figure, labels)
    return figure


def _draw(
    axes: Axes, layout: NetworkLayout, drawing: Drawing, colours: dict[int, str], inches: float
) -> None:
    ones, others, weights = drawing.links
    fills = to_rgba_array([colours.get(community, GREY) for community in drawing.ids.tolist()])
    place = np.zeros(len(layout.positions), int)
    place[drawing.circles] = range(len(drawing.circles))
    is_inside = drawing.ids[place[ones]] == drawing.ids[place[others]]
    strokes = np.where(is_inside[:, None], fills[place[ones]], to_rgba_array(GREY))
    segments = np.stack([layout.positions[ones], layout.positions[others]], axis=1)
    is_many = len(drawing.circles) > _MOST_AS_SHAPES
    for rows, stroke, dashes in (
        (weights > 0, strokes[weights > 0], "-"),
        (weights < 0, NEGATIVE, "--"),
    ):
        widths = 72 * inches / WIDTH * np.abs(weights[rows])
        lines = LineCollection(
            list(segments[rows]), colors=stroke, linewidths=widths, linestyles=dashes
        )
        lines.set(alpha=0.45, zorder=1, rasterized=is_many)
        axes.add_collection(lines, autolim=False)
    discs = EllipseCollection(
        *(2 * drawing.radii, 2 * drawing.radii, 0),
        units="xy",
        offsets=layout.positions[drawing.circles],
        offset_transform=axes.transData,
    )
    discs.set(facecolor=fills, linewidth=0, zorder=2, rasterized=is_many)
    axes.add_collection(discs, autolim=False)
