"""Names and tables as text."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any


def printable(name: str) -> str:
    """The name with control characters spelled out, so that it cannot break a line."""
    return name if name.isprintable() else repr(name)


def word(name: str) -> str:
    """A column's name without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"(?<=\w)\s*[(\[].*[)\]]$|[\W_]", "", name.casefold())


def listing(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def with_and(items: Sequence[str]) -> str:
    """All the items, as a sentence lists them: "a, b and c"."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


def score_name(objective: str, *, joint: bool = False) -> str:
    """The name of the maximised score in messages and tables, such as "joint Q"."""
    name = {"modularity": "Q", "signed": "signed Q", "cpm": "CPM quality"}[objective]
    return f"joint {name}" if joint else name


def formatted(
    records: Sequence[Mapping[str, Any]], columns: Mapping[str, tuple[str, str]], blank: str = ""
) -> list[list[str]]:
    """A row of titles, and then a row of cells for each record.

    `columns` gives each key's title and format. NaN is `blank`, and so is None, but a column that
    has nothing else is left out.
    """
    shown = [key for key in columns if not records or any(r.get(key) is not None for r in records)]

    def cell(value: Any, style: str) -> str:
        return blank if value is None or value != value else format(value, style)

    rows = ([cell(record.get(key), columns[key][1]) for key in shown] for record in records)
    return [[columns[key][0] for key in shown], *rows]


def padded(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Pad each column to one width: the first is aligned left, and the others right."""
    # rich's own tables would add its import, and a millisecond a row, to every run.
    width: Callable[[str], int] = len
    if not all(cell.isascii() for row in rows for cell in row):
        from rich.cells import cell_len as width
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    gaps = ([" " * (widths[at] - width(cell)) for at, cell in enumerate(row)] for row in rows)
    return [
        [row[0] + gap[0], *map(str.__add__, gap[1:], row[1:])]
        for row, gap in zip(rows, gaps, strict=True)
    ]


def html_table(caption: str, rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    """A table for a notebook, headed by the first row. HTML and MathJax in cells are escaped."""

    def tagged(tag: str, *texts: str) -> str:
        spelled = (escape(printable(text)).replace("$", "<span>$</span>") for text in texts)
        return "".join(f"<{tag}>{text}</{tag}>" for text in spelled)

    body = "".join(f"<tr>{tagged('td', *row)}</tr>" for row in rows[1:])
    table = f"<table><thead><tr>{tagged('th', *rows[0])}</tr></thead><tbody>{body}</tbody></table>"
    return f"<div><p>{tagged('b', caption)}</p>{table}{tagged('p', *notes)}</div>"


def encodable(text: str) -> str:
    """The text, with an escape for each character that stdout cannot encode."""
    code = sys.stdout.encoding or "utf-8"
    return text.encode(code, "backslashreplace").decode(code)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The rows as lines."""
    shown = [[encodable(printable(cell)) for cell in row] for row in rows]
    return "\n".join("  ".join(row).rstrip() for row in padded(shown))
