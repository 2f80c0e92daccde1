"""What all figures share: their size and type, plain axes, and labels that fit.

A figure is drawn at the size at which it is printed. Its type is the same at any width, so a
narrow one has fewer labels, and never smaller ones.
"""

import inspect
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.text import Text

from covns_islands.base.files import StrPath, replacing
from covns_islands.errors import InputError
from covns_islands.results.across_tasks.tracked import Tracked
from covns_islands.results.names import short_names, width_of
from covns_islands.results.result import Result

INK, MUTED, RULE = "#1f2933", "#52606d", "#e4e7eb"
# In inches: a journal's column, and the least width at which panels stand side by side.
COLUMN, WIDE = 3.5, 5.5
FONT_SIZE = 7
# The room that a letter and a line of text need, in inches.
LETTER, LINE = 0.64 * FONT_SIZE / 72, 1.25 * FONT_SIZE / 72
# A difference in Q below this is rounding.
ROUNDING_ERROR = 1e-10

# These hold only while one of our figures is made or saved.
_SETTINGS: Any = {
    # A name such as $x$ is shown as it was typed.
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": FONT_SIZE,
    "figure.titlesize": FONT_SIZE,
    "axes.titlesize": FONT_SIZE + 1,
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.grid.axis": "y",
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1,
    "lines.markersize": 3,
    "legend.frameon": False,
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
    **{f"{axis}tick.{kind}.size": 0 for axis in "xy" for kind in ("major", "minor")},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
    # Text stays text in SVG, and journals refuse the Type 3 fonts that are the default in PDF.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "savefig.dpi": 400,
}
_SHARED_DOCUMENTATION = """

Parameters
----------
result : Result
    A result of `solve` or `load`.
{parameter}width : float, default 3.5
    In inches, as it will be printed. The default is one column of a journal, and two are about 7.

Returns
-------
matplotlib.figure.Figure
    Save it with `savefig`, or let a notebook show it.

Examples
--------
>>> import covns_islands as ci
>>> from covns_islands.results import figures
>>> graphs = ci.generate("drift", graphs=3, nodes=60, communities=3, mixing=0.1, seed=1)
>>> result = ci.solve(graphs, resolution="auto", effort="fast", seed=1)
>>> figures.{name}(result).savefig("{name}.pdf")
"""
_Function = TypeVar("_Function", bound=Callable[..., Figure])


def styled(draw: _Function) -> _Function:
    """Draw in the style that all figures share."""
    return rc_context(_SETTINGS)(draw)


def public(parameter: str = "", meaning: str = "") -> Callable[[_Function], _Function]:
    """Make a figure `styled`, and end its docstring with the sections that all share."""

    def decorate(draw: _Function) -> _Function:
        entry = f"{parameter}\n    {meaning}\n" if parameter else ""
        sections = _SHARED_DOCUMENTATION.format(parameter=entry, name=draw.__name__)
        draw.__doc__ = inspect.cleandoc(draw.__doc__ or "") + sections
        return styled(draw)

    return decorate


def of_tasks(most: int) -> Callable[[_Function], _Function]:
    meaning = f"The names or positions of the tasks, in order. By default up to {most}."
    return public("tasks : iterable of str or int, optional", meaning)


def chosen_tasks(result: Result, keys: Iterable[Any] | None, most: int) -> list[Tracked]:
    """The tasks that the user names, or else at most `most` evenly spaced ones."""
    if keys is None:
        return [result.tracked_tasks[at] for at in evenly_spaced(len(result), most)]
    if tasks := [result.tracked_tasks[result.positions[result[key].name]] for key in keys]:
        return tasks
    raise InputError("a figure needs at least one task")


class PrintFigure(Figure):
    """`lack` says why there was nothing to draw, if so."""

    lack: str | None = None

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with rc_context(_SETTINGS):
            super().savefig(*args, **kwargs)

    def save_undated(self, path: StrPath) -> None:
        """Replace `path` atomically. A shared file should not tell when or where it was made."""
        kind = Path(path).suffix[1:].lower()
        undated = {"CreationDate" if kind == "pdf" else "Date": None}
        with replacing(path) as temporary:
            self.savefig(temporary, format=kind, metadata=undated)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure even though pyplot was never imported."""
        image = BytesIO()
        self.savefig(image, format="png", dpi=180)
        return image.getvalue()


def new_figure(width: float, height: float, heading: str = "") -> PrintFigure:
    """The heading is wrapped, and adds to the height."""
    if not 3 <= width <= 30:
        raise InputError(f"a figure's width is in inches, from 3 to 30, not {width:g}")
    lines = textwrap.wrap(heading, int(width / LETTER))
    size = width, height + LINE * len(lines)
    figure = PrintFigure(figsize=size, layout="constrained", facecolor="white")
    if lines:
        figure.suptitle("\n".join(lines), x=0.01, ha="left")
    return figure


def empty_figure(width: float, lack: str) -> PrintFigure:
    figure = new_figure(width, 0.5, lack)
    figure.lack = lack
    return figure


def new_panels(width: float, count: int, height: float) -> tuple[PrintFigure, list[Axes]]:
    """Ruled panels of this height: side by side if there is room, and else one below another."""
    rows, columns = (1, count) if width >= WIDE else (count, 1)
    figure = new_figure(width, rows * height)
    with rc_context({"axes.grid": True}):
        return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def add_key(axes: Axes, scale: Any) -> Axes:
    """A colour bar beside the axes."""
    key = axes.inset_axes((1.03, 0, 0.03, 1))
    axes.figure.colorbar(scale, cax=key, format="{x:,g}")
    key.spines[:].set_visible(False)
    return key


def evenly_spaced(count: int, most: int) -> list[int]:
    """At most `most` evenly spaced positions below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def selection(shown: int, total: int, which: str) -> str:
    """What a title adds if not all is drawn, such as " (the largest 30 of 75)"."""
    return f" ({which} {shown:,} of {total:,})" if shown < total else ""


def arrange(figure: Any) -> None:
    """Give the axes their final places, so that they and their labels can be measured."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(_families_for(text.get_text()))
    figure.get_layout_engine().execute(figure)


def name_ticks(figure: Figure, names: Mapping[Any, Sequence[Any]], room: int = 16) -> None:
    """Put name i of each axis at position i, upright or thinned to fit. Call this last.

    The names take room from the axes, so they are fitted again until they settle.
    """
    texts = {axis: short_names(names[axis], room) for axis in names}
    fitted: dict[Axis, tuple[int, int]] = {}
    for _ in range(3):
        fits = {axis: _fit(axis, labels) for axis, labels in texts.items()}
        if fits == fitted:
            return
        for axis, (step, rotation) in fits.items():
            axis.set_ticks(range(0, len(texts[axis]), step), texts[axis][::step], rotation=rotation)
        fitted = fits
        arrange(figure)


def _fit(axis: Any, labels: list[str]) -> tuple[int, int]:
    """Every how many labels there is room for one, and by how many degrees to turn them."""
    low, high = axis.get_view_interval()
    is_across = isinstance(axis, XAxis)
    pixels = axis.axes.bbox.width if is_across else axis.axes.bbox.height
    spacing = pixels / axis.figure.dpi / abs(high - low)
    widest = LETTER * (max(map(width_of, labels)) + 1)
    return math.ceil(LINE / spacing), 90 if is_across and widest > spacing else 0


def write_upon(axes: Axes, x: float, y: float, text: str, border: str = "") -> Text:
    """A label on a white ground. With a `border` in its colour, it names a community."""
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": border or "none", "lw": 0.8}
    look: Any = {"ha": "center", "va": "center", "size": FONT_SIZE - 1, "in_layout": False}
    return axes.text(x, y, text, bbox={**box, "alpha": 1 if border else 0.7}, zorder=4, **look)


def remove_crowded(figure: Figure, labels: Iterable[Text]) -> None:
    """Remove each label that would touch an earlier one, or leave the arranged figure."""
    taken: list[Any] = []
    for label in labels:
        box = label.get_window_extent()
        is_inside = box.x0 >= 0 and box.x1 <= figure.bbox.x1
        box = box.padded(figure.dpi / 72 * (1.2 if label.get_bbox_patch() else 0.3))
        if is_inside and not box.count_overlaps(taken):
            taken.append(box)
        else:
            label.remove()


def _families_for(text: str) -> list[str]:
    """The default font, and then those that have the characters which it lacks."""
    families = list(rcParams["font.family"])
    default = font_manager.findfont(font_manager.FontProperties())
    for code in sorted({ord(character) for character in text if not character.isascii()}):
        if code not in _characters(default):
            families += _families_with(code)
    return list(dict.fromkeys(families))


def _families_with(code: int) -> list[str]:
    """One installed font that has this character, sans-serif if possible, or none."""
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        # Last Resort claims every character, and draws each as a box.
        usable = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if usable and code in _characters(font.fname):
            return [font.name]
    return []


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        # matplotlib's cache may list a font that has since been removed.
        return frozenset()
