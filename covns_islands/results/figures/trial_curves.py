"""The held-out score of the settings that were tried."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from covns_islands.model.choice import Trial
from covns_islands.results.choices import rounded
from covns_islands.results.figures import style
from covns_islands.results.figures.colours import PALETTE
from covns_islands.results.result import Result


@style.public()
def trials(result: Result, *, width: float = style.COLUMN) -> Figure:
    """Plot the held-out score of each trial, in a panel for each setting that the trials varied.

    The line joins the best trial of each value, and gives its number of communities. A ring marks
    the choice. If a long sequence was tried on a part, these are the trials on that part.
    """
    tried = [trial for trial in result.choice.trials if not math.isnan(trial.score)]
    scored = [trial for trial in tried if not any(other.graphs < trial.graphs for other in tried)]
    chosen = [_setting(trial) for trial in tried if trial.chosen]
    alike = (trial for trial in scored if _setting(trial) in chosen)
    ringed = max(alike, key=lambda trial: trial.chosen, default=None)
    # Couplings are in the units of their weights, so those of two transforms do not compare.
    same_weights = [trial for trial in scored if not ringed or trial.transform == ringed.transform]
    shown = {"resolution": same_weights, "coupling": same_weights, "transform": scored}
    values = {name: _values(shown[name], name) for name in shown}
    varied = [name for name in values if len(values[name]) > 1]
    if not varied:
        return style.empty_figure(width, "No settings were tried")
    figure, panels = style.new_panels(width, len(varied), 1.9)
    labels, names = [], {}
    for axes, name in zip(panels, varied, strict=True):
        places = [values[name].index(_setting(trial)[name]) for trial in shown[name]]
        labels += _draw(axes, shown[name], places, ringed)
        axes.set_xlabel(name)
        names[axes.xaxis] = values[name]
    panels[0].set_title("Held-out score")
    style.name_ticks(figure, names)
    style.remove_crowded(figure, labels)
    return figure


def _setting(trial: Trial) -> dict[str, str]:
    resolution, coupling = rounded(trial.resolution), rounded(trial.coupling)
    if trial.all_the_way:
        coupling = "all"
    return {"resolution": resolution, "coupling": coupling, "transform": trial.transform}


def _values(scored: Sequence[Trial], name: str) -> list[str]:
    """The distinct values of a setting, rising."""
    rising = sorted(scored, key=lambda trial: getattr(trial, name))
    return list(dict.fromkeys(_setting(trial)[name] for trial in rising))


def _draw(
    axes: Axes, scored: Sequence[Trial], places: list[int], ringed: Trial | None
) -> list[Text]:
    """Returns the labels, from the best trial down."""
    best: dict[int, Trial] = {}
    for place, trial in sorted(zip(places, scored, strict=True), key=lambda pair: -pair[1].score):
        best.setdefault(place, trial)
    axes.plot(places, [trial.score for trial in scored], ".", color=style.MUTED)
    axes.plot([best[place].score for place in sorted(best)], "o-", color=PALETTE[0])
    for place, trial in zip(places, scored, strict=True):
        if trial is ringed:
            axes.plot(place, trial.score, "o", ms=8, color=style.INK, markerfacecolor="none")
    # The least range keeps the scores of noise, which are all near 0, from looking like a peak.
    top = 1.2 * max(0.05, axes.dataLim.y1)
    axes.set(xlim=(-0.5, len(best) - 0.5), ylim=(-0.06 * top, top))
    above = {"textcoords": "offset points", "ha": "center", "size": 6, "in_layout": False}
    return [
        axes.annotate(f"{trial.communities:,.0f}", (place, trial.score), (0, 6), **above)  # type: ignore[arg-type]
        for place, trial in best.items()
    ]
