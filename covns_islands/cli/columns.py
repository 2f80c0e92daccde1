"""Rows of text as aligned columns."""

import sys
from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Names on the left, and the rest on the right. A name cannot break a line or a terminal."""
    shown = [[_printable(row[0]), *row[1:]] for row in rows]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in shown
    )


def _printable(name: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    text = name if name.isprintable() else repr(name)
    return text.encode(encoding, "backslashreplace").decode(encoding)
