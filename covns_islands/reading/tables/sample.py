"""What a few of a table's cells seem to hold."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from covns_islands.reading.dates import looks_like_date
from covns_islands.reading.tables.cells import NO_ARC, OPEN_ENDS, UNITS, is_entry, is_number

DATES, STAMPS, YEARS = "dates", "stamps", "years"
# Times of day, and Gephi's sets of times.
OTHER_TIMES = re.compile(r"[0-2]?\d:[0-5]\d(:[\d.]+)?( ?[ap]m)?$|<[\[(]", re.IGNORECASE)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d(\d\d){0,3})?")
# Unix times of 1980 and 2040, in seconds.
_EARLIEST, _LATEST = 315_532_800, 2_208_988_800


@dataclass
class Sample:
    """The text of some cells of one column."""

    cells: list[str]

    @cached_property
    def values(self) -> list[str]:
        """The cells that are not missing."""
        return [cell for cell in self.cells if cell.lower() not in OPEN_ENDS]

    @cached_property
    def numbers(self) -> list[float]:
        return numbers_in(self.values)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most values are numbers, however they are written."""
        count = sum(is_number(value.strip(UNITS)) for value in self.values)
        return 2 * count >= len(self.values) > 0

    @cached_property
    def times(self) -> str | None:
        """DATES for text that can only be times, STAMPS or YEARS for numbers that may be."""
        values, numbers = self.values, self.numbers
        if not numbers:
            dates = sum(bool(looks_like_date(text) or OTHER_TIMES.match(text)) for text in values)
            return DATES if 10 * dates > 9 * len(values) else None
        least, most, units = min(numbers), max(numbers), (1, 1e3, 1e6, 1e9)
        are_unix = any(_EARLIEST * unit <= least and most <= _LATEST * unit for unit in units)
        if are_unix or all(map(_COMPACT_DATE.fullmatch, values)):
            return STAMPS
        return YEARS if least >= 1800 and most <= 2100 and not any(n % 1 for n in numbers) else None

    def similarity(self, other: "Sample") -> float:
        """From 0 to 1, how far two samples seem drawn from one set of nodes.

        Numbers are compared by their ranges, since samples of a large set hardly meet.
        """
        if not (self.numbers and other.numbers):
            return len({*self.cells} & {*other.cells}) / max(len({*self.cells, *other.cells}), 1)
        lows, highs = ((end(self.numbers), end(other.numbers)) for end in (min, max))
        return max(min(highs) - max(lows) + 1, 0) / (max(highs) - min(lows) + 1)


def numbers_in(values: list[str]) -> list[float]:
    """The values, if all are plainly numbers."""
    try:
        return [*map(float, values)]
    except ValueError:
        return []


def are_entries(cells: NDArray[np.object_]) -> bool:
    """Whether a matrix could hold all these cells."""
    return all(map(is_entry, {*cells.flat}))


def is_sparse_grid(cells: NDArray[np.object_]) -> bool:
    """Whether these are entries with many zeros, even where a list of arcs would have its ends."""
    if len(cells) < 2 or sum(cells.shape) < 6 or not are_entries(cells):
        return False
    shares = [part.mean() for part in np.split(np.isin(cells, NO_ARC), [1, 2], axis=1) if part.size]
    return (sum(cells.shape) > 6 and min(shares) >= 0.2) or {*cells.flat} == {"0", "1"}
