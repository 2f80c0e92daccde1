"""A table of text, and its forms: plain, Markdown, CSV and LaTeX."""

import csv
import io
import re
from collections.abc import Sequence
from typing import NamedTuple

from covns_islands.base.text import aligned, padded, printable
from covns_islands.graphs.formulas import guard

_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, the line break before would take either as its own argument.
        "[": "{[}",
        "*": "{*}",
    }
)
# An underscore between two letters or digits is plain text, and task names are full of them.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


class TextTable(NamedTuple):
    """Cells are plain text, and the first column holds names. `bold` holds (row, column) pairs."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: Sequence[str] = ()
    bold: frozenset[tuple[int, int]] = frozenset()


def as_plain_text(table: TextTable) -> str:
    return "\n".join([table.title, aligned([table.header, *table.rows]), *table.notes]) + "\n"


def as_markdown(table: TextTable) -> str:
    def escape(text: str) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", text)

    cells = [[escape(cell) for cell in row] for row in _cells(table)]
    for row, column in table.bold:
        cells[row + 1][column] = f"**{cells[row + 1][column]}**"
    header, *rows = padded(cells)
    rule = ["-" * len(header[0]), *("-" * (len(cell) - 1) + ":" for cell in header[1:])]
    body = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return "\n\n".join([f"**{escape(table.title)}**", body, *map(escape, table.notes)]) + "\n"


def as_csv(table: TextTable) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([guard(row[0]), *row[1:]] for row in (table.header, *table.rows))
    return text.getvalue()


def as_latex(table: TextTable) -> str:
    """A float that needs the booktabs package."""
    cells = [[cell.translate(_LATEX) for cell in row] for row in _cells(table)]
    for row, column in table.bold:
        cells[row + 1][column] = rf"\textbf{{{cells[row + 1][column]}}}"
    header, *rows = (f"    {' & '.join(row)} \\\\" for row in padded(cells))
    caption = " ".join([f"{table.title}.", *table.notes]).translate(_LATEX)
    lines = [
        r"\begin{table}",
        r"  \centering",
        rf"  \caption{{{caption}}}",
        rf"  \begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        r"    \toprule",
        header,
        r"    \midrule",
        *rows,
        r"    \bottomrule",
        r"  \end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _cells(table: TextTable) -> list[list[str]]:
    return [list(map(printable, row)) for row in (table.header, *table.rows)]
