"""Convergence curves: how the mean Q over the tasks rose, for each method of a study."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from covns_islands.base.settings import METHODS, PLUS
from covns_islands.results.analysis.communities import Floats
from covns_islands.results.figures import style
from covns_islands.results.figures.colours import PALETTE
from covns_islands.study.record import Run, Study

# A colour for each method, and dashes that tell them apart in black and white.
_LOOKS = dict(zip(METHODS, zip(PALETTE[2:], cycle(["-.", "-", "--", ":"])), strict=False))
_POINTS, _WIDTH = 200, 7


@style.styled
def convergence(study: Study) -> style.PrintFigure:
    """Q against evaluations (the paper's methods) and against time (all), with the runs' range."""
    counted = [method for method in study.runs if method != PLUS]
    panels = [("work", "evaluations per task", counted)] if counted else []
    panels.append(("seconds", "seconds of search", list(study.runs)))
    figure, row = style.new_panels(_WIDTH, len(panels), 2.8)
    planted = [task.planted_modularity for task in study.tasks]
    for axes, (column, label, methods) in zip(row, panels, strict=True):
        if axes is not row[0]:
            axes.sharey(row[0])
        for method in methods:
            _draw(axes, method, *mean_curves(study.runs[method], column))
        if np.isfinite(planted).any():
            axes.axhline(float(np.mean(planted)), color=style.MUTED, linewidth=0.8, label="planted")
        axes.set_xlabel(label)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        # Times get a logarithmic scale, unless they span so little that it would have no ticks.
        if column == "seconds" and methods and axes.dataLim.x1 > 100 * axes.dataLim.x0:
            axes.set_xscale("log")
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if column == "work" else "{x:g}")
    row[0].set_title("Mean modularity of the tasks")
    if study.runs:
        row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def mean_curves(runs: list[Run], column: str) -> tuple[Floats, Floats]:
    """Points along `column` ("work" or "seconds"), and each run's mean Q at each of them.

    The points start once every task of every run has a Q. A finished run keeps its last.
    """
    histories = [
        np.split(run.history, np.flatnonzero(np.diff(run.history["task"])) + 1) for run in runs
    ]
    start = max(task[column][0] for tasks in histories for task in tasks)
    points = np.unique(np.concatenate([run.history[column] for run in runs]).astype(np.float64))
    points = points[points >= start]
    points = points[style.evenly_spaced(len(points), _POINTS)]
    curves = [
        np.mean(
            [task["modularity"][task[column].searchsorted(points, "right") - 1] for task in tasks],
            axis=0,
        )
        for tasks in histories
    ]
    return points, np.array(curves)


def _draw(axes: Axes, method: str, points: Floats, curves: Floats) -> None:
    colour, dashes = _LOOKS[method]
    axes.fill_between(points, curves.min(0), curves.max(0), color=colour, alpha=0.15, linewidth=0)
    # A run of one epoch is a single point, which a line alone would not show.
    axes.plot(points, curves.mean(0), "o", ls=dashes, color=colour, label=method, markevery=[-1])
