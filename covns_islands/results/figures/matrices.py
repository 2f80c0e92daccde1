"""Heat maps: flows between communities, allegiance, similarity of tasks, and migration."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter
from numpy.typing import NDArray

from covns_islands.base.text import score_name
from covns_islands.model.matching import Integers
from covns_islands.results.across_tasks.nodes import numbers_of, strength_shares, together
from covns_islands.results.analysis.agreement import agreement
from covns_islands.results.figures import style
from covns_islands.results.figures.colours import GREY
from covns_islands.results.result import Result
from covns_islands.results.tables import TABLES

_MOST_COMMUNITIES, _MOST_NODES, _MOST_TASKS, _MOST_CELLS = 30, 1000, 100, 60


@style.public("task : str or int, default 0", "The name or position of the task.")
def flows(result: Result, task: Any = 0, *, width: float = style.COLUMN) -> Figure:
    """Show the weight that flows from each community of a task to each other.

    Rows are sources and columns are targets. The weight inside a community would outshine the
    rest, so the diagonal is grey. The largest communities are drawn, as many as can be named.
    """
    (shown,), captions = style.chosen_tasks(result, [task], 1), result.captions
    largest = shown.largest(min(_MOST_COMMUNITIES, int(4 * width)))
    weights = shown.flows().tocsr()[largest][:, largest].toarray()
    leaders, drawn = captions.leaders(shown, 2), shown.distinct[largest].tolist()
    rows = [captions.described(shown, number, leaders[number], _room(width)) for number in drawn]
    title = f"Weight from (row) and to (column) the communities of {captions.task(shown.position)}"
    title += style.selection(len(largest), len(shown.sizes), "the largest")
    between = np.ma.masked_where(np.eye(len(largest), dtype=bool), weights)
    most = np.abs(between.filled(0)).max(initial=0) or 1.0
    scale = ("RdBu", -most, most) if (between.filled(0) < 0).any() else ("Blues", 0, most)
    return _heat_map(between, rows, [*map(captions.community, drawn)], title, scale, width)


@style.public(
    "nodes : iterable, optional",
    "The nodes, in order. By default the 1,000 strongest, by their commonest community.",
)
def allegiance(
    result: Result, nodes: Iterable[Any] | None = None, *, width: float = style.COLUMN
) -> Figure:
    """Show `Result.allegiance`: how often each two nodes share a community.

    A dark block is a group that stays together. A pair that no task has is grey.
    """
    title, tasks = "Share of tasks in which two nodes are together", result.tracked_tasks
    if nodes is None:
        count = len(result.node_names)
        strongest = np.sort(np.argsort(-strength_shares(tasks, count), kind="stable")[:_MOST_NODES])
        table = TABLES["nodes"](result)
        order = np.lexsort((table["flexibility"][strongest], table["community"][strongest]))
        numbers: Integers = strongest[order]
        title += style.selection(len(numbers), count, "the strongest")
    else:
        numbers = numbers_of(nodes, result.node_names.tolist())
    names = [result.captions.attributes.display_names[node] for node in numbers]
    return _heat_map(together(tasks, numbers), names, names, title, ("Purples", 0, 1), width)


@style.of_tasks(_MOST_TASKS)
def similarity(
    result: Result, tasks: Iterable[Any] | None = None, *, width: float = style.COLUMN
) -> Figure:
    """Show how alike the partitions of each two tasks are: their AMI, on the nodes of both.

    A dark block is a period, or a group of graphs, with one structure. A pair with no common node
    is grey.
    """
    shown = style.chosen_tasks(result, tasks, _MOST_TASKS)
    title = "Adjusted mutual information between tasks"
    if tasks is None:
        title += style.selection(len(shown), len(result), "an evenly spaced")
    values = np.diag([1.0 if len(task.ids) else np.nan for task in shown])
    for (row, one), (column, other) in combinations(enumerate(shown), 2):
        values[row, column] = values[column, row] = agreement(other.ids_in(one), other.ids)["ami"]
    names = [task.name for task in shown]
    return _heat_map(values, names, names, title, ("Greens", 0, 1), width)


@style.public()
def migration(result: Result, *, width: float = style.COLUMN) -> Figure:
    """Show which task helped which: the quality gained from migrants, and the number sent.

    Rows are senders and columns are receivers. A pair that sent no migrant is white, and one that
    gained nothing is grey. With more than 60 tasks, a cell sums a block of consecutive tasks.
    """
    transfers = result.transfers
    if not len(transfers):
        return style.empty_figure(width, "No migrants were sent")
    figure, grid = style.new_panels(width, 2, max(2.9, 0.44 * width))
    block = -(-len(result) // _MOST_CELLS)
    names = list(result)[::block]
    gain, migrants = np.zeros((2, len(names), len(names)))
    pairs = transfers["source_task"] // block, transfers["target_task"] // block
    np.add.at(gain, pairs, np.where(transfers["gain"] > style.ROUNDING_ERROR, transfers["gain"], 0))
    np.add.at(migrants, pairs, transfers["migrants"])

    largest = gain.max() if gain.max() > 0 else 1.0
    smallest = np.clip(gain[gain > 0].min(initial=largest), largest * 1e-4, largest / 10)
    shown_gain = np.where(gain > 0, np.maximum(gain, smallest), smallest / 2)
    score = score_name(result.objective, joint=result.family.is_coupled)
    panels = (
        (f"Gain in {score} from migrants", shown_gain, "YlOrRd", LogNorm(smallest, largest)),
        ("Migrants sent", migrants, "Blues", Normalize(0, migrants.max())),
    )
    edges, is_fine = np.arange(len(names) + 1) - 0.5, len(names) > _MOST_CELLS / 2
    look: Any = {"ec": "white", "linewidth": min(1.0, 12 / len(names)), "rasterized": is_fine}
    unit = f" (blocks of {block} tasks)" if block > 1 else ""
    for axes, (title, values, shades, norm) in zip(grid, panels, strict=True):
        colours = ListedColormap(colormaps[shades](np.linspace(0.12, 1, 256)))
        extremes = colours.with_extremes(under=style.RULE, bad="white")
        cells = np.ma.masked_where(migrants == 0, values)
        image = axes.pcolormesh(edges, edges, cells, cmap=extremes, norm=norm, **look)
        axes.grid(False)
        axes.invert_yaxis()
        axes.set_title(title)
        axes.set(xlabel=f"receiver{unit}", ylabel="sender")
        if values is migrants:
            style.add_key(axes, image).yaxis.set_major_locator(MaxNLocator(6, integer=True))
        elif gain.max() > 0:
            style.add_key(axes, image).yaxis.set_minor_formatter(NullFormatter())
    style.name_ticks(figure, {axis: names for axes in grid for axis in (axes.xaxis, axes.yaxis)})
    return figure


def _room(width: float) -> int:
    """How many letters a row's name may have."""
    return 32 if width >= style.WIDE else 19


def _heat_map(
    values: NDArray[np.float64],
    rows: Sequence[Any],
    columns: Sequence[Any],
    title: str,
    scale: tuple[str, float, float],
    width: float,
) -> Figure:
    """A square matrix. `scale` names its colours and their range. A masked or NaN cell is grey."""
    if not rows:
        return style.empty_figure(width, "There are no nodes")
    figure, (shades, low, high) = style.new_figure(width, width, title), scale
    axes, colours = figure.subplots(), colormaps[shades].with_extremes(bad=GREY)
    image = axes.imshow(values, colours, vmin=low, vmax=high, aspect="auto", interpolation="none")
    style.add_key(axes, image)
    names = {axes.xaxis: columns, axes.yaxis: rows}
    style.name_ticks(figure, names, _room(width))
    figure.set_figheight(figure.get_figheight() + (axes.bbox.width - axes.bbox.height) / figure.dpi)
    style.name_ticks(figure, names, _room(width))

    letters = axes.bbox.width / figure.dpi / len(rows) / style.LETTER
    if letters >= 4:
        spell = "{:z.2f}".format if high == 1 else _compact
        cells = np.ndenumerate(np.ma.getdata(values))
        texts = {cell: spell(value) for cell, value in cells if not np.isnan(value)}
        if all(len(text) <= letters for text in texts.values()):
            is_dark = np.ma.filled(np.abs(values) > 0.6 * high, False)
            for (row, column), text in texts.items():
                ink = "white" if is_dark[row, column] else style.INK
                axes.text(column, row, text, ha="center", va="center", color=ink, size=6)
    return figure


def _compact(value: float) -> str:
    """Three digits, as in 0.512, 48.3k or 1.2M."""
    value = float(f"{value:.3g}")
    for unit, suffix in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if unit <= abs(value) < 1000 * unit:
            return f"{value / unit:g}{suffix}"
    return f"{value:g}"
