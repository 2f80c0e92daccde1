"""Drawing the alluvial diagram."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text

from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.captions import Captions
from covns_islands.results.figures import style
from covns_islands.results.figures.alluvial_layout import (
    POOLED,
    AlluvialLayout,
    Ribbon,
    columns_to_draw,
    lay_out,
)
from covns_islands.results.figures.colours import GREY, community_colours
from covns_islands.results.names import shortened
from covns_islands.results.result import Result
from covns_islands.results.statements import sequence_name

_MOST_COLUMNS, _MOST_PANELS, _MOST_RIBBONS = 40, 6, 160
# The thinnest ribbon worth drawing, as a share of its panel's height.
_THINNEST_RIBBON = 0.0005

_CURVE = [Path.CURVE4] * 3
_RIBBON = [Path.MOVETO, *_CURVE, Path.LINETO, *_CURVE, Path.CLOSEPOLY]


@style.of_tasks(_MOST_COLUMNS)
def alluvial(
    result: Result, tasks: Iterable[Any] | None = None, *, width: float = style.COLUMN
) -> Figure:
    """Draw how communities continue, merge and split from task to task.

    Each task is a column of blocks, one for each community. A ribbon shows the nodes that two
    blocks share. Small communities are pooled in grey. Of many tasks, those around the steps with
    the most change are drawn. A sweep has a panel for each resolution, or for 6 of them.
    """
    panels, notes = _panels(result, tasks)
    layouts, colours = list(map(lay_out, panels)), community_colours(result)
    # Enough for a line of text beside each block, if they are of one size and the page allows.
    heights = [
        min(1 + 0.17 * width + style.LINE * max(map(len, layout.columns)), 1.1 * width)
        for layout in layouts
    ]
    figure = style.new_figure(width, sum(heights) + 0.6 * len(panels), " ".join(notes))
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights)
    consecutive = {pair for sequence in result.sequences for pair in pairwise(sequence)}
    labels, names = [], {}
    for axes, shown, layout in zip(grid[:, 0], panels, layouts, strict=True):
        axes.set_title(sequence_name(result, shown[0]) if len(panels) > 1 else "")
        half = min(0.11, 0.012 * len(shown))
        _draw_ribbons(axes, layout, colours, half)
        labels += _draw_blocks(axes, layout, colours, half, shown, result.captions, width)
        for column, (task, following) in enumerate(pairwise(shown)):
            if tasks is None and (task, following) not in consecutive:
                axes.axvline(column + 0.5, color=style.MUTED, ls=":", lw=0.7, zorder=2.5)
        axes.set(xlim=(-half, len(shown) - 1 + half), ylim=(layout.height, 0), yticks=[])
        names[axes.xaxis] = [task.name for task in shown]
    style.name_ticks(figure, names)
    style.remove_crowded(figure, labels)
    return figure


def _panels(result: Result, keys: Iterable[Any] | None) -> tuple[list[list[Tracked]], list[str]]:
    """The tasks of each panel, and sentences on what is left out."""
    if keys is not None:
        return [style.chosen_tasks(result, keys, _MOST_COLUMNS)], []
    count, notes = len(result.sequences), []
    sequences = [result.sequences[at] for at in style.evenly_spaced(count, _MOST_PANELS)]
    panels = [columns_to_draw(sequence, _MOST_COLUMNS) for sequence in sequences]
    if len(panels) < count:
        notes.append(f"Drawn are {len(panels)} of {count:,} panels, evenly spaced.")
    if (drawn := sum(map(len, panels))) < (total := sum(map(len, sequences))):
        notes.append(
            f"Drawn are {drawn} of {total:,} tasks, with the steps that change most. A dotted line "
            "marks where tasks are left out."
        )
    return panels, notes


def _draw_ribbons(axes: Axes, layout: AlluvialLayout, colours: dict[int, str], half: float) -> None:
    # One patch for all the ribbons of a pair of ids: thousands of patches would be slow to draw.
    outlines: dict[tuple[int, int, int], list[tuple[float, float]]] = defaultdict(list)
    for column, ribbons in enumerate(layout.ribbons):
        for ribbon in sorted(ribbons, key=lambda ribbon: -ribbon.nodes)[:_MOST_RIBBONS]:
            if ribbon.nodes >= _THINNEST_RIBBON * layout.height:
                # A ribbon has its source's colour, unless it leads into a new community.
                is_new = ribbon.target != POOLED and ribbon.target not in layout.columns[column]
                key = ribbon.source, ribbon.target, ribbon.target if is_new else ribbon.source
                outlines[key] += _outline(ribbon, column + half, 1 - 2 * half)
    for (source, target, owner), corners in outlines.items():
        stays = source == target
        patch = PathPatch(
            Path(corners, _RIBBON * (len(corners) // len(_RIBBON))),
            facecolor=colours.get(owner, GREY),
            alpha=0.3 if stays else 0.5,
            linewidth=0,
            zorder=1 if stays else 2,
            gid=f"community-{source}-{target}",
            in_layout=False,
        )
        axes.add_artist(patch)


def _outline(ribbon: Ribbon, left: float, width: float) -> list[tuple[float, float]]:
    xs = (left, left + width / 2, left + width / 2, left + width)
    upper = list(zip(xs, (ribbon.start, ribbon.start, ribbon.end, ribbon.end), strict=True))
    return [*upper, *((x, y + ribbon.nodes) for x, y in reversed(upper)), upper[0]]


def _draw_blocks(
    axes: Axes,
    layout: AlluvialLayout,
    colours: dict[int, str],
    half: float,
    tasks: Sequence[Tracked],
    captions: Captions,
    width: float,
) -> list[Text]:
    """Returns the labels, the most needed first: at both ends, then on communities that begin."""
    ends, between = [], []
    last, notable = len(tasks) - 1, layout.height / 30
    for column, (task, blocks) in enumerate(zip(tasks, layout.columns, strict=True)):
        title, leaders = shortened(task.name, 60), captions.leaders(task, 3)
        for community, (top, nodes) in sorted(blocks.items(), key=lambda item: -item[1].nodes):
            name = "small" if community == POOLED else captions.community(community, 10)
            caption = partial(_caption, captions, task, community, leaders.get(community, []))
            block = Rectangle(
                (column - half, top),
                2 * half,
                nodes,
                facecolor=colours.get(community, GREY),
                linewidth=0,
                zorder=3,
                gid=f"community-{community}@{task.position}",
                label=f"{title}: {nodes:,} nodes\n{caption(80)}",
                in_layout=False,
            )
            axes.add_artist(block)
            middle, is_wide = top + nodes / 2, width >= style.WIDE
            if column == last:
                text = caption(26 if is_wide else 20)
                ends.append(_label_beside(axes, text, column + half, middle, side=1))
            elif column == 0:
                text = caption(26) if is_wide else name
                ends.append(_label_beside(axes, text, -half, middle, side=-1))
            elif community not in (POOLED, *layout.columns[column - 1]) and nodes > notable:
                between.append(style.write_upon(axes, column, middle, name, colours[community]))
    return ends + between


def _caption(
    captions: Captions, task: Tracked, community: int, leaders: list[Any], room: int
) -> str:
    if community == POOLED:
        return "small communities"
    return captions.described(task, community, leaders, room)


def _label_beside(axes: Axes, text: str, x: float, y: float, side: int) -> Text:
    look: Any = {"ha": "left" if side > 0 else "right", "va": "center", "annotation_clip": False}
    return axes.annotate(text, (x, y), (3 * side, 0), textcoords="offset points", **look)
