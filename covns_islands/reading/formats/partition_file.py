"""Partitions in a file or a data frame: a table of task, node and community; one community on each
line, as SNAP and MCL write them; or cdlib's JSON.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from covns_islands.base.text import word
from covns_islands.reading.columns.names import exact_names, written_values
from covns_islands.reading.columns.titles import names_both_ends, numbers_rows
from covns_islands.reading.formats.choice import identify, read_table
from covns_islands.reading.options import SPACES
from covns_islands.reading.read_log import ReadLog, listed
from covns_islands.reading.shapes.dropping import warn_of_case
from covns_islands.reading.shapes.membership import Membership, grouped, labelled
from covns_islands.reading.shapes.tasks import rows_by_value
from covns_islands.reading.source.files import load
from covns_islands.reading.source.objects import is_frame
from covns_islands.reading.tables.cells import cleaned, loosely
from covns_islands.reading.tables.heading import HeaderRules
from covns_islands.reading.tables.json_records import as_name, parse_json
from covns_islands.reading.tables.lines import text_rows
from covns_islands.reading.tables.table import RawTable, first_true, is_missing

# Each in order of preference.
_NODES = ("node", "nodeid", "vertex", "id", "name", "label")
_COMMUNITIES = (
    *("community", "communityid", "cluster", "modularityclass", "partition", "membership"),
    *("module", "group", "block", "class", "label"),
)
_TASKS = ("task", "year", "layer", "period", "snapshot")
# A line may start with its community's label, as in `north: ann bo`.
_LABEL = re.compile(rb"(?m)^([^\r\n:,;\t]+):(?=[ \t]|\r?$)")


def read_partitions(given: Any, nodes: Iterable[Any], log: ReadLog) -> dict[Any, Membership]:
    """The partition of each task, or under None that of any. `nodes` may tell a file's form."""
    if not is_frame(given):
        name, data = given = identify(load(log.origin), log)
        if name == "table" and (partition := _from_lines(data, nodes, log)) is not None:
            return {None: partition}
        # cdlib writes the communities beside the name of its algorithm.
        document = parse_json(data, log)[0] if name == "json" else None
        if isinstance(document, dict) and isinstance(groups := document.get("communities"), list):
            if not all(isinstance(group, list) for group in groups):
                raise log.error("its communities are not lists of nodes; write each as one")
            return {None: grouped(map(as_name, group) for group in groups)}
    return _from_table(read_table(given, HeaderRules(_is_header, _is_title, exact=True), log))


def _is_title(cell: str) -> bool:
    return word(cell) in _NODES + _COMMUNITIES


def _is_header(cells: list[str]) -> bool:
    if len(cells) == 2 and not cells[0]:
        # A series of pandas, or a named vector of R, has its nodes below a blank.
        return word(cells[1]) in ("0", "x", *_COMMUNITIES)
    return len({*map(word, filter(_is_title, cells))}) > 1 or names_both_ends(cells)


def _from_lines(text: bytes, nodes: Iterable[Any], log: ReadLog) -> Membership | None:
    """The partition, or None if the text is more likely a table of nodes and labels.

    A table repeats its labels and its tasks, while a list of communities repeats no name, or has
    lines of many lengths. Lines of two names are communities only if all are among the `nodes`.
    """
    head = [line for line in text[: 1 << 16].splitlines() if line.strip() and line[0] not in b"#%"]
    labels = _LABEL.findall(text) if all(map(_LABEL.match, head)) else []
    text = _LABEL.sub(b"", text) if labels else text
    separator = next((mark for line in head for mark in "\t;,|" if ord(mark) in line), SPACES)
    # Infomap's and numpy's tables have their header in a comment.
    comments = takewhile(lambda row: row.marked, text_rows(text, separator, log))
    if any(_is_header(row.cells) and len(row.cells) < 6 for row in comments):
        return None
    groups: dict[int, list[str]] = {}
    seen, widths, count = set(), set(), 0
    for row in filter(lambda row: not row.marked, text_rows(text, separator, log)):
        groups[row.line] = names = [name for name in map(cleaned, row.cells) if name]
        seen.update(names)
        widths.add(len(names))
        count += len(names)
        is_header = len(groups) <= 3 and len(names) < 9 and any(map(_is_title, names))
        if is_header or (len(groups) > 1000 and len(seen) < count and len(widths) < 3):
            return None
    if max(widths, default=0) <= 2 and not labels:
        is_groups = 2 in widths and len(seen) == count and seen <= {*map(str, nodes)}
    else:
        # A table's rows have one length, or two if some labels are blank.
        is_uneven = len(widths) > 2 or (len(widths) == 2 and 4 * len(seen) > 3 * count)
        is_groups = len(seen) == count or (is_uneven and max(widths) > 3) or bool(labels)
    if not is_groups:
        return None
    partition = grouped(groups.values(), [cleaned(label.decode()) for label in labels])
    return replace(partition, tidy=cleaned, place=lambda at: [*groups][partition.labels[at]])


def _from_table(table: RawTable) -> dict[Any, Membership]:
    table.check_rows()
    task, node, community = _columns(table)
    nodes = exact_names(table, node)
    # A name of spaces may be one that a program wrote.
    is_empty = np.array([type(name) is str and not name for name in nodes], bool)
    if (row := first_true(is_empty | is_missing(table.columns[node], ()))) is not None:
        raise table.error(f"{table.title(node)} is empty; give a node or remove the row", row)
    everyone = labelled(None, written_values(table, community))
    warn_of_case(everyone.names or (), "label", table.log)

    def partition(selection: Any) -> Membership:
        rows, tidy = np.arange(len(table))[selection], loosely if table.written else None
        members, labels = [nodes[row] for row in rows.tolist()], everyone.labels[rows]
        return Membership(members, labels, tidy, everyone.names, lambda at: table.place(rows[at]))

    tasks = rows_by_value(table, [] if task is None else [task])
    return {parts[0] if parts else None: partition(rows) for parts, rows in tasks}


def _columns(table: RawTable) -> tuple[int | None, int, int]:
    """The task, node and community: by name, and what is left over by position."""
    words = [word(name) for name in table.header or []]

    def named(choices: Sequence[str], taken: int | None = None) -> int | None:
        columns = (words.index(choice) for choice in choices if choice in words)
        return next((column for column in columns if column != taken), None)

    community = named(_COMMUNITIES)
    task, node = named(_TASKS), named(_NODES, community)
    if node is not None and community is not None:
        return task, node, community
    width = len(table.columns)
    if table.header is None and width in (2, 3):
        return (None, 0, 1) if width == 2 else (0, 1, 2)
    spare = [column for column in range(width) if column not in (task, node, community)]
    lacking = [node, community].count(None)
    if len(spare) > lacking and table.header and numbers_rows(table.header[0]):
        spare.remove(0)
    if len(spare) == lacking and not names_both_ends(table.header or []):
        node = spare[0] if node is None else node
        return task, node, spare[-1] if community is None else community
    actual = f"its columns are {listed(table.header)}" if table.header else f"it has {width}"
    remedy = "put each node's name before its label" if width == 1 else "name them so in a header"
    raise table.log.error(
        f"a partition needs the columns node and community, and perhaps task, but {actual}; "
        + remedy
    )
