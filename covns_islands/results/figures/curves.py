"""Line charts: Q by task, and Q against time."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from covns_islands.results.analysis.tracking import series
from covns_islands.results.figures import style
from covns_islands.results.figures.colours import PALETTE
from covns_islands.results.result import Result

_MOST_POINTS = 200
_MANY_TASKS = 60


def modularity(result: Result) -> Figure:
    """Each task's Q, with the planted Q where there is one, and its number of communities."""
    figure = style.new_figure(3.0)
    left, right = figure.subplots(1, 2)
    rows = result.summary()["tasks"]
    line = {"marker": "o" if len(rows) <= _MANY_TASKS else "", "markersize": 4, "linewidth": 1.4}
    planted = {"color": style.MUTED, "linestyle": "--", "marker": "_", "linewidth": 1}
    for number, run in enumerate(series(result.tasks)):
        colour = PALETTE[number % len(PALETTE)]
        left.plot(run, [rows[at]["modularity"] for at in run], color=colour, **line)
        right.plot(run, [rows[at]["communities"] for at in run], color=colour, **line)
        if any("nmi" in rows[at] for at in run):
            values = [rows[at].get("planted_modularity", np.nan) for at in run]
            drawn = left.plot(run, values, **{**planted, "marker": line["marker"] and "_"})
            left.legend(drawn, ["planted"], frameon=False, fontsize=style.FONT_SIZE)
    right.set_ylim(0, 1.08 * max(1, *(row["communities"] for row in rows)))
    right.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    for axes, title in ((left, "Modularity Q"), (right, "Communities")):
        style.quiet(axes, title)
        style.name_ticks(axes.xaxis, list(result), style.WIDTH / 2 - 1.5)
    left.ticklabel_format(axis="y", useOffset=False)
    return figure


def convergence(result: Result) -> Figure:
    """Each task's best Q against search time, and how far below its final Q that was."""
    figure = style.new_figure(3.8)
    if not any(len(task.history) for task in result.tasks):
        style.say_empty(figure.subplots(), "This result has no history")
        return figure
    left, right = figure.subplots(1, 2, sharex=True)
    shades = ListedColormap(colormaps["viridis"](np.linspace(0.05, 0.88, len(result))))
    scale = ScalarMappable(Normalize(-0.5, len(result) - 0.5), shades)
    numbers = np.array([at for at, task in enumerate(result.tasks) if len(task.history)])
    curves = [_staircase(result.tasks[at].history) for at in numbers]
    gaps = [np.column_stack([curve[:, 0], curve[-1, 1] - curve[:, 1]]) for curve in curves]
    many = len(result) > _MANY_TASKS
    colours = scale.to_rgba(numbers, alpha=0.35 if many else 0.9).tolist()
    for axes, lines in ((left, curves), (right, gaps)):
        width = 0.6 if many else 1.3
        axes.add_collection(LineCollection(lines, colors=colours, lw=width, rasterized=many))
        axes.scatter(*np.array([line[0] for line in lines]).T, 5 * width**2, colours, lw=0)
        axes.collections[-1].set_rasterized(many)
        axes.set_xlabel("seconds of search")

    # Logarithmic, since late gains are tiny, yet with a place for a gap of zero.
    positive = np.concatenate([gap[gap[:, 1] > style.NOISE, 1] for gap in gaps])
    widest = positive.max(initial=1e-6)
    floor = 10.0 ** np.floor(np.log10(max(positive.min(initial=widest), widest * 1e-5)))
    right.set_yscale("symlog", linthresh=floor, linscale=0.6)
    right.set_ylim(-0.2 * floor, 2 * widest)
    right.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    right.set_xlim(left=0)
    left.ticklabel_format(axis="y", useOffset=False)
    style.quiet(left, "Best Q so far")
    style.quiet(right, "Q still to gain")
    if len(result) > 1:
        key = figure.colorbar(scale, ax=right, aspect=30).ax
        style.quiet(key, grid=False)
        style.name_ticks(key.yaxis, list(result), 3.0)
        key.invert_yaxis()
    return figure


def _staircase(history: NDArray[np.void]) -> NDArray[np.float64]:
    """The corners of a curve that keeps each Q until the next is found."""
    rows = history[style.spread(len(history), _MOST_POINTS)]
    return np.column_stack([rows["seconds"].repeat(2)[1:], rows["modularity"].repeat(2)[:-1]])
