"""Line charts: the objective by task and against search time, and the change at each step."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from covns_islands.base.text import score_name
from covns_islands.results.figures import style
from covns_islands.results.figures.colours import PALETTE
from covns_islands.results.result import Result
from covns_islands.results.statements import sequence_name
from covns_islands.results.summary import task_figures

_MOST_POINTS = 200
_MANY_TASKS = 60


@style.public()
def modularity(result: Result, *, width: float = style.COLUMN) -> Figure:
    """Plot Q, or the quality under CPM, and the number of communities of each task.

    Q of the planted partition and held-out Q are drawn beside Q, if the result has them. A sweep
    has a line for each resolution.
    """
    figure, (left, right) = style.new_panels(width, 2, 2.2)
    rows = task_figures(result)
    line = _line_style(result)
    held_out = "held out, at resolution 1" if rows[-1]["resolution"] != 1 else "held out"
    beside = {"planted_modularity": ("planted", "--"), "held_out_modularity": (held_out, ":")}
    is_q, legend = result.objective != "cpm", {}
    for sequence, colour in zip(result.sequences, cycle(PALETTE)):
        places = [task.position for task in sequence]
        for axes, key in (left, "modularity" if is_q else "quality"), (right, "communities"):
            axes.plot(places, [rows[at][key] for at in places], color=colour, **line)
        for key, (label, dashes) in beside.items():
            values = np.array([rows[at].get(key) for at in places], float)
            if is_q and not np.isnan(values).all():
                look = {"linestyle": dashes, **line, "marker": line["marker"] and "_"}
                (legend[label],) = left.plot(places, values, color=style.MUTED, **look)
    if legend:
        left.legend(legend.values(), legend)
    right.set_ylim(0, 1.08 * max(1, *(row["communities"] for row in rows)))
    right.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    titles = {"modularity": "Modularity Q", "signed": "Signed modularity Q", "cpm": "CPM quality"}
    left.set_title(titles[result.objective])
    right.set_title("Communities")
    style.name_ticks(figure, {left.xaxis: list(result), right.xaxis: list(result)})
    return figure


@style.public()
def convergence(result: Result, *, width: float = style.COLUMN) -> Figure:
    """Plot each task's best quality against search time, and its gap to the final quality.

    If a curve still rises near its end, a longer search may gain more. Coupled tasks share one
    curve, of their joint quality.
    """
    if not any(len(task.history) for task in result.tasks):
        return style.empty_figure(width, "This result has no history")
    figure, (left, right) = style.new_panels(width, 2, 2.4)
    right.sharex(left)
    joint = result.family.is_coupled
    tasks = [sequence[0] for sequence in result.sequences] if joint else result.tracked_tasks
    shades = ListedColormap(colormaps["viridis"](np.linspace(0.05, 0.88, len(tasks))))
    scale = ScalarMappable(Normalize(-0.5, len(tasks) - 0.5), shades)
    numbers = np.array([at for at, task in enumerate(tasks) if len(task.task.history)])
    curves = [_staircase(tasks[at].task.history) for at in numbers]
    gaps = [np.column_stack([curve[:, 0], curve[-1, 1] - curve[:, 1]]) for curve in curves]
    for gap in gaps:
        gap[gap[:, 1] < style.ROUNDING_ERROR, 1] = 0
    many = len(tasks) > _MANY_TASKS
    colours = scale.to_rgba(numbers, alpha=0.35 if many else 0.9).tolist()
    for axes, lines in ((left, curves), (right, gaps)):
        stroke = 0.5 if many else 1.0
        axes.add_collection(LineCollection(lines, colors=colours, lw=stroke, rasterized=many))
        x, y = np.array([line[0] for line in lines]).T
        axes.scatter(x, y, 5 * stroke**2, colours, lw=0, rasterized=many)
        axes.set_xlabel("seconds of search")

    # Late gains are tiny, so the scale is logarithmic; symlog can also show a gap of zero.
    positive = np.concatenate([gap[gap[:, 1] > 0, 1] for gap in gaps])
    widest = positive.max(initial=1e-6)
    floor = 10.0 ** np.floor(np.log10(max(positive.min(initial=widest), widest * 1e-5)))
    right.set_yscale("symlog", linthresh=floor, linscale=0.6)
    right.set_ylim(-0.2 * floor, 2 * widest)
    right.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    right.set_xlim(left=0)
    right.locator_params(axis="x", nbins=4)
    left.set_title(f"Best {score_name(result.objective, joint=joint)} so far")
    right.set_title("Still to gain")
    if len(tasks) > 1:
        key = style.add_key(right, scale)
        key.invert_yaxis()
        names = [sequence_name(result, task) if joint else task.name for task in tasks]
        style.name_ticks(figure, {key.yaxis: names})
    return figure


@style.public()
def steps(result: Result, *, width: float = style.COLUMN) -> Figure:
    """Plot the share of the nodes that changed community on the step to each task.

    A ring marks a change point. If the steps have couplings of their own, those are drawn below.
    """
    if not result.steps:
        why = "Unordered layers have no steps" if result.is_unordered else "One task has no steps"
        return style.empty_figure(width, why)
    coupling, line = result.choice.coupling, _line_style(result)
    heights = [2.2, 1.0] if isinstance(coupling, tuple) else [2.2]
    figure = style.new_figure(width, sum(heights))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    changed = {step.later.position: step.changed for step in result.steps}
    for sequence, colour in zip(result.sequences, cycle(PALETTE)):
        later = [task.position for task in sequence[1:]]
        panels[0].plot(later, [changed[at] for at in later], color=colour, **line)
        for panel in panels[1:]:
            panel.plot(later, np.array(coupling), color=colour, **line)
    title = "Nodes that changed community"
    if points := [step.later.position for step in result.change_points]:
        ring = {"facecolors": "none", "edgecolors": style.INK, "clip_on": False}
        panels[0].scatter(points, [changed[at] for at in points], 70, **ring)
        title += " (ring: change point)"
    panels[0].yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    for panel, text in zip(panels, (title, "Coupling"), strict=False):
        panel.set_title(text)
        panel.grid(axis="y")
        panel.set_ylim(0, max(1.08 * panel.dataLim.y1, 0.01))
    panels[0].set_xlim(-0.5, len(result) - 0.5)
    style.name_ticks(figure, {panels[-1].xaxis: list(result)})
    return figure


def _line_style(result: Result) -> dict[str, Any]:
    """Points, joined by a line unless the tasks have no order."""
    is_marked = len(result) <= _MANY_TASKS or result.is_unordered
    look = {"marker": "o" if is_marked else "", "clip_on": False}
    return look | {"linestyle": "none"} if result.is_unordered else look


def _staircase(history: NDArray[np.void]) -> NDArray[np.float64]:
    """The corners of a curve that keeps each Q until the next is found."""
    rows = history[style.evenly_spaced(len(history), _MOST_POINTS)]
    return np.column_stack([rows["seconds"].repeat(2)[1:], rows["modularity"].repeat(2)[:-1]])
