"""Node attributes: display names, coordinates and categories.

Attributes describe the nodes of a whole family. They never change a partition.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.base.text import word

# Titles of columns, as `word` reduces them.
_NAME_TITLES = ("displayname", "name", "fullname")
_LONGITUDES, _LATITUDES = ("longitude", "lon", "long", "lng"), ("latitude", "lat")


class Category(NamedTuple):
    """A column that groups nodes. `codes` has each row's position in the sorted `values`, or -1."""

    codes: NDArray[np.intp]
    values: list[Any]
    is_numeric: bool


@dataclass(frozen=True, eq=False)
class NodeAttributes:
    """A table with a row for each of `nodes`. A value is text, a number, a bool, or None."""

    nodes: list[Any]
    columns: dict[str, list[Any]]

    def of(self, nodes: list[Any]) -> "NodeAttributes":
        """With a row for each of these nodes instead. It is blank for a node that had none."""
        columns = {}
        for title, values in self.columns.items():
            columns[title] = list(map(dict(zip(self.nodes, values, strict=True)).get, nodes))
        return NodeAttributes(nodes, columns)

    @cached_property
    def display_names(self) -> list[Any]:
        """Each node's name, or else the node. Equal names get their node: "Washington (01129)"."""
        if self.name_title is None:
            return self.nodes
        names = self.columns[self.name_title]
        counts = Counter(names)
        return [
            node if name in (None, "") else str(name) if counts[name] == 1 else f"{name} ({node})"
            for node, name in zip(self.nodes, names, strict=True)
        ]

    @cached_property
    def name_title(self) -> str | None:
        """The column of display names.

        That is `name`, or else a column such as `label` or `county_name` whose values mostly
        differ. If they mostly repeat, it holds categories.
        """
        if title := _titled(self.columns, _NAME_TITLES):
            return title
        for title, values in self.columns.items():
            if word(title).endswith(("name", "label", "title")) and _mostly_differ(values):
                return title
        return None

    @cached_property
    def coordinate_titles(self) -> list[str]:
        """The columns of longitude and latitude, or of x and y, if there is a pair of numbers."""
        for pair in coordinate_pairs(self.columns):
            if all(first_non_number(self.columns[title]) is None for title in pair):
                return pair
        return []

    @property
    def is_geographic(self) -> bool:
        return any(word(title) in _LATITUDES for title in self.coordinate_titles)

    @cached_property
    def coordinates(self) -> NDArray[np.float64]:
        """The (x, y) or (longitude, latitude) of each row, with NaN where it is missing."""
        columns = (self.columns[title] for title in self.coordinate_titles)
        return np.array([[*map(_number, values)] for values in columns]).T

    @cached_property
    def categories(self) -> dict[str, Category]:
        """The other columns that group nodes: their values repeat, and have no fractions.

        The commonest value of any other column would be one node's own, such as its salary.
        """
        categories = {}
        for title, values in self.columns.items():
            if title in (self.name_title, *self.coordinate_titles) or _mostly_differ(values):
                continue
            distinct = sorted({*values} - {None}, key=lambda value: (isinstance(value, str), value))
            numbers = [number for number in map(_number, distinct) if not math.isnan(number)]
            # A few words, such as "unknown", do not stop a column from being one of numbers.
            is_numeric = 2 * len(numbers) > len(distinct)
            if is_numeric and not all(number.is_integer() for number in numbers):
                continue
            code_of = {value: code for code, value in enumerate(distinct)}
            codes = np.fromiter(map(code_of.get, values, repeat(-1)), np.intp)
            categories[title] = Category(codes, distinct, is_numeric)
        return categories


def _mostly_differ(values: list[Any]) -> bool:
    """Whether no value repeats, or most values after the first are new."""
    known = [value for value in values if value is not None]
    distinct = len(set(known))
    return distinct == len(known) or 2 * (distinct - 1) > len(known) - 1


def combined(old: NodeAttributes | None, new: NodeAttributes | None) -> NodeAttributes | None:
    """The old attributes, but for the cells in which the new ones have a value."""
    if old is None or new is None:
        return old or new
    nodes = list(dict.fromkeys(old.nodes + new.nodes))
    columns = old.of(nodes).columns
    for title, values in new.of(nodes).columns.items():
        pairs = zip(values, columns.get(title, values), strict=True)
        columns[title] = [before if value is None else value for value, before in pairs]
    return NodeAttributes(nodes, columns)


def _titled(titles: Iterable[str], choices: Sequence[str]) -> str | None:
    by_word = {word(title): title for title in titles}
    return next((by_word[choice] for choice in choices if choice in by_word), None)


def coordinate_pairs(titles: Collection[str]) -> list[list[str]]:
    choices = (_LONGITUDES, _LATITUDES), (("x",), ("y",))
    pairs = ((_titled(titles, across), _titled(titles, up)) for across, up in choices)
    return [[across, up] for across, up in pairs if across and up]


def _number(value: Any) -> float:
    """The value as a finite number, or NaN. Text may have either decimal mark."""
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def first_non_number(values: list[Any]) -> int | None:
    for row, value in enumerate(values):
        if value is not None and math.isnan(_number(value)):
            return row
    return None
