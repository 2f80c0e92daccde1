"""One cell of text: the name that it shows, and whether it is a number."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from covns_islands.graphs.formulas import unguard
from covns_islands.reading.read_log import ReadLog

GAPS = " '\u2019\u00a0\u202f\u2009"
MISSING = ("na", "nan", "n/a", "#n/a", "null", "none")
# What stands where a number is missing: also the marks of Stata, statistical offices and databases.
NO_VALUE = (*MISSING, "", ".", "..", "...", "-", "--", "\u2013", "\u2014", ":", "?", "<na>", "\\n")
INFINITE = ("inf", "+inf", "-inf", "infinity", "-infinity")
# What stands for the end of an interval that has not ended.
OPEN_ENDS = (*NO_VALUE, "nat", "inf", "infinity", "present", "ongoing", "current", "now", "open")
LOGICAL = ("true", "false")
NO_ARC = ("", "-", "0", "0.0", "false")
UNITS = "$€£¥₹₩₽%"
_INVISIBLE = "\0\ufeff\u200b"


def _pattern(decimal: str, thousands: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{GAPS}][0-9]{{3}})+)"
    return f"^[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


NUMBER_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER = re.compile("|".join(NUMBER_PATTERNS.values()))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return bool(_NUMBER.match(cell.strip()))


def is_entry(cell: str) -> bool:
    """Whether a matrix could hold this cell."""
    return is_number(cell) or cell.strip().lower() in (*NO_VALUE, *INFINITE, *LOGICAL)


def unmangled(label: str) -> str:
    """A label without case, or what R changes to make a variable: X1 is 1, New.York newyork."""
    return re.sub(r"^[VXx](?=[\d\W_])|[\W_]", "", cleaned(label)).casefold()


def cleaned(cell: str) -> str:
    """A name without surrounding blanks or a formula guard, and with accents composed (NFC)."""
    name = unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    return unguard(name.strip().strip(_INVISIBLE).strip())


def loosely(name: str) -> str:
    """What is compared where a file's name has no exact match. There, 7.0 is the node 7."""
    return cleaned(name).removesuffix(".0")


def two_mode_names(left: Sequence[Any], right: Sequence[Any], log: ReadLog) -> list[str]:
    """Two kinds of node stay apart, even where their names are equal."""
    log.note("two-mode, with nodes named left:N and right:N")
    return [f"left:{name}" for name in left] + [f"right:{name}" for name in right]


def by_key(records: Sequence[Mapping[Any, Any]], absent: Any = None) -> dict[Any, list[Any]]:
    """Records as columns: a list for each key, in order of first appearance."""
    keys: dict[Any, Any] = {}
    for record in records:
        keys.update(record)
    return {key: [record.get(key, absent) for record in records] for key in keys}
