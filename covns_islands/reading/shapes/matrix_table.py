"""A table that is an adjacency matrix, or several, one below another."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.base.text import word
from covns_islands.reading.columns import titles
from covns_islands.reading.columns.names import encode, trimmed
from covns_islands.reading.columns.numbers import parse_numbers
from covns_islands.reading.columns.roles import find_columns, is_positional
from covns_islands.reading.options import advice
from covns_islands.reading.read_log import ReadLog, quoted
from covns_islands.reading.shapes.arcs import Graphs, RawArcs
from covns_islands.reading.shapes.matrix import Matrix, check_triangle, matrix_graph, numbered
from covns_islands.reading.shapes.tasks import named_tasks, rows_by_value
from covns_islands.reading.tables import cells
from covns_islands.reading.tables.heading import labels_a_matrix
from covns_islands.reading.tables.sample import are_entries, is_sparse_grid, numbers_in
from covns_islands.reading.tables.table import RawTable


def is_matrix(table: RawTable) -> bool:
    """Whether the table's labels, or cells that no list of arcs could hold, make it a matrix."""
    if table.options.format is not None:
        return table.options.format == "matrix"
    if table.options.names_columns or not len(table):
        return False
    if _is_plainly_square(table) or (table.options.two_mode and _is_incidence(table)):
        return True
    if table.header is None or is_positional(table) or titles.names_both_ends(table.header[:2]):
        return False
    starts = table.sample(0).cells[: len(table.header) - 1]
    return len({*starts}) == len(starts) and labels_a_matrix(table.header[1:], starts)


def _is_plainly_square(table: RawTable) -> bool:
    """Whether a square table has a blank diagonal, or only TRUE and FALSE."""
    if not 2 < len(table) == len(table.columns):
        return False
    is_hollow = {*table.corner.diagonal()} <= {*cells.NO_VALUE, *cells.INFINITE}
    return {*table.corner.flat} <= {*cells.LOGICAL} or (is_hollow and are_entries(table.corner))


def _is_incidence(table: RawTable) -> bool:
    """Whether a table of two kinds of node is a matrix, and not a list of pairs.

    Titles of ends or weights make it a list. So does a cell that no matrix holds.
    """
    header, corner, is_wide = table.header or [], table.corner, len(table.columns) > 4
    has_weights = not titles.WEIGHT_TITLES.isdisjoint(map(word, header))
    if len(table.columns) < 3 or has_weights or titles.names_both_ends(header):
        return False
    if not header:
        return are_entries(corner) if is_wide else is_sparse_grid(corner)
    starts, entries = corner[:, 0], corner[:, 1:]
    if len({*starts}) < len(starts):
        return is_sparse_grid(corner)
    is_labelled = not all(map(cells.is_number, starts)) and (is_wide or not header[0])
    is_sparse = np.isin(entries, cells.NO_ARC).mean() >= 0.2 or {*entries.flat} == {"0", "1"}
    return are_entries(entries) and (is_labelled or is_sparse)


def matrix_graphs(table: RawTable) -> Graphs:
    """The matrices are told apart by a task column, or else numbered from 1."""
    table.check_rows()
    log, columns = table.log, find_columns(table, "task")
    log.note("adjacency matrix, from rows to columns")
    if columns:
        others = [column for column in range(len(table.columns)) if column not in columns]
        header = table.header and [*map(table.name, others)]
        entries = [table.columns[column] for column in others]
        rest = replace(table, header=header, columns=entries, objects=None)
        blocks: list[Any] = list(rows_by_value(table, columns))
    else:
        rest, size = _without_repeated_labels(table)
        if size == len(rest):
            return {None: matrix_graph(_matrix(rest), log)}
        starts = enumerate(range(0, len(rest), size), 1)
        blocks = [((str(number),), slice(start, start + size)) for number, start in starts]
    tasks = []
    for parts, rows in blocks:
        with log.within(f"matrix {'/'.join(map(str, parts))}"), log.using(task=None):
            tasks.append((parts, matrix_graph(_matrix(rest.filtered(rows)), log)))
    return named_tasks(table, columns, tasks, [] if columns else [False])


def _without_repeated_labels(table: RawTable) -> tuple[RawTable, int]:
    """The table without repeats of its header, and the number of rows in each matrix."""
    width = len(table.columns)
    if table.options.two_mode or width < 3 or len(table) < 2 * (width - 1):
        return table, len(table)
    if table.header is not None:
        repeats = [trimmed(table, at).to_numpy() == table.name(at) for at in (0, 1, width - 1)]
        table = table.filtered(~np.all(repeats, axis=0))
        labels = trimmed(table, 0)[: 2 * (width - 1)].to_pylist()
        first, second = {*labels[: width - 1]}, {*labels[width - 1 :]}
        if first == second and len(first) == width - 1 and len(table) % (width - 1) == 0:
            return table, width - 1
    is_stack = len(table) and len(table) % width == 0 and cells.is_entry(table.sample(0).cells[0])
    return table, width if is_stack else len(table)


def _matrix(table: RawTable) -> Matrix:
    table.check_rows()
    columns, above, beside = _labels(table)
    weights = _entries(table, columns, above, beside)
    _remove_totals(weights, beside, above, table.log)
    rows, places = (at.astype(np.int32) for at in weights[: len(beside), : len(above)].nonzero())
    is_last_empty = len(beside) - 1 not in rows and len(above) - 1 not in places
    if beside[-1:] == above[-1:] == ["(blank)"] and is_last_empty:
        del beside[-1], above[-1]  # A spreadsheet's word for the empty rows below its data.
    entries = RawArcs(rows, places, weights[rows, places])
    return Matrix(entries, beside, above, table.header is not None, table.place)


def _remove_totals(weights: Any, beside: list[str], above: list[str], log: ReadLog) -> None:
    """Remove the labels of a closing row and a closing column of sums."""
    known = np.nan_to_num(weights, posinf=0, neginf=0)
    are_sums = [np.allclose(lines[-1], lines[:-1].sum(0), 0.01) for lines in (known, known.T)]
    # In any language, a last row and column are sums if they add up, down to the corner.
    both_ways = all(are_sums) and known[-1, -1] != 0 and len(beside) > 2
    for labels, is_sum in zip((beside, above), are_sums, strict=True):
        if both_ways or word(labels[-1]) in titles.TOTALS:
            if not is_sum:
                raise log.error(
                    f"{quoted(labels[-1])} looks like the sums of the matrix, but does not add up; "
                    "remove it, or rename it if it is a node"
                )
            log.note(f"the sums in {quoted(labels.pop())} left out")


def _labels(table: RawTable) -> tuple[list[int], list[str], list[str]]:
    """The columns that hold entries, the labels above them, and the labels beside the rows."""
    header, size, columns = table.header, len(table), list(range(len(table.columns)))
    numbers, two_mode = numbered(size + len(columns)), table.options.two_mode
    if header is None:
        return columns, numbers[: len(columns)], numbers[:size]
    starts = trimmed(table, 0).to_pylist()
    is_uniform = len({*map(cells.is_number, header)}) == 1
    unlabelled = header[0] and is_uniform and all(map(cells.is_entry, starts))
    if unlabelled and two_mode and len({*starts}) < size:
        beside = numbers[:size]
    elif unlabelled and size == len(columns) and not two_mode:
        beside = header[:size]
    elif len(columns) == 1:
        raise table.log.error(f"has only one column; check {advice('separator')}")
    else:
        names, (codes,), _ = encode(table, [0], "label")
        beside, columns = [str(names[code]) for code in codes.tolist()], columns[1:]
    above = [*map(table.name, columns)]
    if not two_mode:
        above = _as_row_labels(above, beside)
    ids = numbers_in(above) if table.options.header is None and not header[0] else []
    if ids != sorted(ids) and not table.sample(1).cells[0]:
        raise table.log.error(
            f"the first row and column may be labels, or entries beside a blank diagonal; pass "
            f"{advice(header=True)} or {advice(header=False)}"
        )
    for labels, side in (above, "columns"), (beside, "rows"):
        if faulty := [label for label, uses in Counter(["", *labels]).items() if uses > 1]:
            raise table.log.error(
                f"the label {quoted(faulty[0])} of the matrix's {side} is empty or repeated; "
                "give each its own"
            )
    return columns, above, beside


def _as_row_labels(above: list[str], beside: list[str]) -> list[str]:
    """The column labels, spelled as the rows spell them. R mangles only those of columns."""
    known, spare, plain = {*beside}, {*beside} - {*above}, cells.unmangled
    uses = Counter(map(plain, spare))
    spelled = {plain(label): label for label in spare if uses[plain(label)] == 1}
    return [label if label in known else spelled.pop(plain(label), label) for label in above]


def _entries(
    table: RawTable, columns: list[int], above: list[str], beside: list[str]
) -> NDArray[np.float64]:
    """The matrix, with NaN for a missing value."""
    chunks = (chunk for column in columns for chunk in trimmed(table, column).chunks)
    texts, shape = pa.chunked_array(chunks), (len(columns), len(table))
    lower = pc.ascii_lower(texts)
    is_filled, is_written = (
        ~pc.is_in(lower, pa.array(words)).to_numpy() for words in (cells.NO_ARC, cells.NO_VALUE)
    )
    filled, weights = np.flatnonzero(is_filled), np.zeros(len(texts))
    weights[filled] = parse_numbers(
        pc.if_else(pc.equal(lower, "true"), "1", texts).filter(is_filled),
        lambda at: table.place(int(filled[at] % len(table))),
        table.log,
        allows_gaps=True,
        separator=table.separator,
        remedy="write 0, or nothing, where there is no arc",
    )
    row_of = {} if table.options.two_mode else {label: row for row, label in enumerate(beside)}
    diagonal, rows = np.array([[row_of.get(label, np.nan)] for label in above]), range(len(table))
    sides = np.less, np.greater
    # Of the cells above and below the diagonal: how many are written, and how many are arcs.
    written, arcs = (
        [np.count_nonzero(flags.reshape(shape) & side(rows, diagonal)) for side in sides]
        for flags in (is_written, is_written & is_filled)
    )
    half = len(columns) * (len(columns) - 1) // 2
    # Zeros in one half may be a hierarchy in its own order, unless the other half is dense.
    is_dense = half > 3 and 2 * max(arcs) > half
    if not min(arcs) and (is_dense or (not min(written) and max(written) > 2)):
        check_triangle(table.log)
    return weights.reshape(shape).T
