"""Lines as lists of cells: the first few of a table, and those of formats whose lines vary."""

import csv
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise

from covns_islands.errors import InputError
from covns_islands.reading.options import SPACES
from covns_islands.reading.read_log import ReadLog
from covns_islands.reading.source.decoding import lines
from covns_islands.reading.tables.table import TextRow

MARKERS = ("#", "%")
HEAD_ROWS = 60

# In order of preference: a comma is also found inside numbers and names.
_DELIMITERS = "\t;,|"
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_QUOTED = re.compile(r'(?<![^\s;,|])"(?:[^"]|"")*+"(?![^\s;,|])')
_REMARK = re.compile(r"(?<=\S)[ \t]+#(?!\S).*")
_FOOTNOTE = re.compile(r"(?i)\W*(sources?|notes?|quelle|fuente|fonte)\s?:\s")
_NUMBERS = re.compile(r"[-+.\deE \t]+")
_SPACED_WITH_DECIMAL_COMMA = re.compile(r"[^\s,]+ +[^\s,]+ +[-+]?[\d.]+(,\d+)?( [^,]*)?")


def words(line: str) -> list[str]:
    """The words of a line, where double quotes hold a word together."""
    return [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line.strip())]


def cells_of(line: str, separator: str, log: ReadLog, number: int | None = None) -> list[str]:
    if separator == SPACES:
        return words(_REMARK.sub("", line))
    try:
        return next(csv.reader([line.rstrip("\r\n")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise log.error(f"cannot be split into fields ({error}); correct it", number) from None


def text_rows(text: bytes, separator: str, log: ReadLog) -> Iterator[TextRow]:
    """Every line that has a cell which is not blank."""
    for number, line in enumerate(lines(text), 1):
        if "".join(cells := cells_of(line, separator, log, number)).strip():
            yield TextRow(number, cells, line.lstrip().startswith(MARKERS))


def head_of(rows: Iterable[TextRow]) -> list[TextRow]:
    """The first rows: enough to show the layout, however long the opening comments are."""
    head: list[TextRow] = []
    unmarked = 0
    for row in islice(rows, 100 * HEAD_ROWS):
        head.append(row)
        if (unmarked := unmarked + (not row.marked)) == HEAD_ROWS:
            break
    return head


def first_footnote(tail: list[TextRow], prose: Container[int] = ()) -> int | None:
    """The line where notes start below a table, given its last rows.

    The first starts as "Source:" does, or is a lone phrase after a star or below an empty row. Each
    later one is such a note too, or a lone cell. A name may start as "Source:" does too. So a row
    of several cells is a note only on a line of `prose`, or if that word has a cell to itself.
    """
    first, width = None, max((row.width for row in tail), default=0)
    for above, row in reversed([*pairwise(tail)]):
        is_lone, start = row.width == 1 < width, row.cells[0].strip()
        is_apart = row.line > above.line + 1 or start.startswith(("*", "†", "©"))
        is_sentence = row.filled == 1 or row.line in prose or start.endswith(":")
        is_labelled = is_sentence and _FOOTNOTE.match(" ".join(row.cells))
        if is_labelled or (is_lone and is_apart and " " in start):
            first = row.line
        elif not is_lone:
            break
    return first


def find_separator(text: bytes, log: ReadLog) -> str:
    """The separator that gives the first rows the most regular shape."""
    filled = filter(None, map(str.strip, islice(lines(text), 100 * HEAD_ROWS)))
    head = head_of(TextRow(0, [line], line.startswith(MARKERS)) for line in filled)
    plain = [row.cells[0] for row in [row for row in head if not row.marked] or head[-HEAD_ROWS:]]
    plain = [_QUOTED.sub("name", line) for line in plain]
    if all(map(_SPACED_WITH_DECIMAL_COMMA.fullmatch, plain[1:] or plain)):
        return SPACES
    # KONECT mixes tabs and spaces within a line. Among numbers, no space can be part of a name.
    if any(" " in line for line in plain) and all(map(_NUMBERS.fullmatch, plain)):
        return SPACES
    widths: dict[str, Counter[int]] = {mark: Counter() for mark in _DELIMITERS + SPACES}
    for mark, counts in widths.items():
        with suppress(InputError):
            sizes = (
                len(cells_of(line, mark, log)) for line in plain if mark in line or mark == SPACES
            )
            counts.update(size for size in sizes if size > 1)
    regular = {mark: max(counts.values(), default=0) for mark, counts in widths.items()}
    best = max(_DELIMITERS, key=regular.__getitem__)
    # Names hold spaces more often than anything else, so a delimiter on most lines beats them.
    if best != "\t" and 2 * widths[best].total() > len(plain):
        return best
    return SPACES if regular[SPACES] > regular[best] or not regular[best] else best
