"""The graph of a table that is an adjacency matrix: row u, column v is the arc from u to v."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from covns_islands.graphs.graph import Graph
from covns_islands.reading.account import Account, listed, quoted
from covns_islands.reading.columns.names import as_text, encode
from covns_islands.reading.columns.numbers import parse_weights
from covns_islands.reading.columns.roles import numbered_columns
from covns_islands.reading.options import NONE, Options
from covns_islands.reading.shapes.arcs import Arcs, declared_graph
from covns_islands.reading.tables.cells import cleaned, is_number, word
from covns_islands.reading.tables.table import Table

_MARGINS = {"total", "totals", "grandtotal"}


def is_matrix(table: Table, options: Options) -> bool:
    """Whether the table is a matrix. One that could be either kind is refused."""
    if options.format is not None:
        return options.format == "matrix"
    if options.given("source", "target", "task", "time") or not len(table):
        return False
    if table.header is None:
        _refuse_if_unclear(table)
        return False
    if numbered_columns(table):
        return False
    if 4 < len(table) == len(table.header) - 1:
        beside = [cleaned(str(cell)) for cell in table.columns[0].to_pylist()]
        if _prefixed_by_r(table.header[1:], beside):
            return True
    labels = {name.casefold() for name in table.header[1:] if name}
    if len(labels) < 2 or len(table) > 2 * len(labels):
        return False
    starts = {cleaned(str(cell)).casefold() for cell in table.columns[0].to_pylist()}
    return len(starts) == len(table) and 2 * len(starts & labels) > len(labels)


def matrix_graph(table: Table, options: Options) -> Graph:
    """The labels may be above the columns, beside the rows too, or absent."""
    account = table.account
    if flag := options.given("source", "target", "task", "time"):
        raise account.error(f"is a matrix, so {flag} does not apply; leave it out")
    if options.weight not in (None, NONE):
        raise account.error("is a matrix, so --weight can only be none; leave it out")
    account.note("adjacency matrix, from rows to columns")
    columns, above, beside = _labels(table)
    rows, places, weights = _entries(table, columns, options)
    kept = np.ones(len(weights), bool)
    for labels, own, across in (beside, rows, places), (above, places, rows):
        if word(labels[-1]) in _MARGINS:
            margin = own == len(labels) - 1
            if not _balances(across, weights, margin):
                raise account.error(
                    f"{quoted(labels[-1])} looks like the sums of the matrix, but does not add up; "
                    "remove it, or rename it if it is a node"
                )
            account.note(f"the sums in {quoted(labels.pop())} left out")
            kept &= ~margin
    position = {name: at for at, name in enumerate(dict.fromkeys(beside + above))}
    if len({name.casefold() for name in position}) < len(position) and {*above} != {*beside}:
        raise account.error("the rows and columns spell a label in different case; write it alike")
    if odd := sorted({*above} ^ {*beside}):
        account.warn(f"only the rows or only the columns have {listed(odd, 5)}; check the labels")
    sources = np.array([position[name] for name in beside], np.int32)[rows[kept]]
    targets = np.array([position[name] for name in above], np.int32)[places[kept]]
    return entries_graph(list(position), Arcs(sources, targets, weights[kept]), options, account)


def entries_graph(nodes: list[str], arcs: Arcs, options: Options, account: Account) -> Graph:
    """The graph of a matrix's entries. A symmetric one, read as undirected, has each edge twice."""
    arcs = arcs[arcs.weights != 0]
    if options.undirected and not arcs.mutual:
        upper, lower = arcs[arcs.sources < arcs.targets], arcs[arcs.sources > arcs.targets]
        upper = upper[np.lexsort((upper.targets, upper.sources))]
        lower = lower[np.lexsort((lower.sources, lower.targets))]
        above, below = (upper.sources, upper.targets), (lower.targets, lower.sources)
        if np.array_equal(above, below) and np.array_equal(upper.weights, lower.weights):
            arcs = arcs[arcs.sources <= arcs.targets]
    if options.weight == NONE:
        arcs = replace(arcs, weights=np.sign(arcs.weights))
    return declared_graph(nodes, arcs, options, account)


def _balances(
    across: NDArray[np.intp], weights: NDArray[np.float64], margin: NDArray[np.bool_]
) -> bool:
    """Whether the entries in the margin are the sums of the others, give or take rounding."""
    size = int(across.max(initial=0)) + 1
    stated, summed = (np.bincount(across[part], weights[part], size) for part in (margin, ~margin))
    return bool(np.allclose(stated, summed, rtol=0.01))


def _refuse_if_unclear(table: Table) -> None:
    size = len(table)
    if size < 3 or not table.written:
        return
    labelled = 4 < len(table.columns) == size - 1
    if labelled and all(is_number(column[1].as_py()) for column in table.columns):
        raise table.account.error(
            f"has {size} rows of {size - 1} numbers, which could be arcs or a matrix below its "
            "labels; pass --format edges, or --format matrix --header"
        )
    if size != len(table.columns):
        return
    diagonal = [column[at].as_py() for at, column in enumerate(table.columns)]
    zero = not any(cell.strip("0., ") for cell in diagonal)
    if all(map(is_number, diagonal)) and (zero or size > 4):
        raise table.account.error(
            f"has {size} rows of {size} numbers, which could be arcs or a matrix; "
            "pass --format edges or --format matrix"
        )


def _labels(table: Table) -> tuple[list[int], list[str], list[str]]:
    """The columns that hold entries, the labels above them, and the labels beside the rows."""
    header, size = table.header, len(table)
    columns = list(range(len(table.columns)))
    while header and not header[columns[-1]] and not any(table.columns[columns[-1]].to_pylist()):
        columns.pop()
    if not size or (header is None and size != len(columns)):
        raise table.account.error(
            f"a matrix must be square, not {size} by {len(columns)}; label its rows and columns"
        )
    if header is None:
        names = [str(row + 1) for row in range(size)]
        return columns, names, names.copy()
    names, (codes,), _ = encode(table, [0], "label")
    beside = [names[code] for code in codes.tolist()]
    numeric = all(map(is_number, beside)) and len({*map(is_number, header)}) == 1
    if header[0] and size == len(columns) and numeric:
        beside = header[:size]
    else:
        columns = columns[1:]
    above = [header[column] for column in columns]
    if _prefixed_by_r(above, beside):
        above = beside.copy()
    for labels, side in (above, "columns"), (beside, "rows"):
        if "" in labels or len({*labels}) < len(labels):
            label = next(each for each in labels if not each or labels.count(each) > 1)
            raise table.account.error(
                f"the label {quoted(label)} of the matrix's {side} is empty or repeated; "
                "give each its own"
            )
    return columns, above, beside


def _prefixed_by_r(above: list[str], beside: list[str]) -> bool:
    """R puts a letter before a column's label that starts with a digit, but not before a row's."""
    return all(map(is_number, beside)) and any(
        above == [letter + label for label in beside] for letter in "VX"
    )


def _entries(
    table: Table, columns: list[int], options: Options
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """The row, the place among `columns` and the weight of each cell that is not blank or 0."""
    cells, rows = [], []
    for column in columns:
        texts = pc.utf8_trim_whitespace(as_text(table, column).cast(pa.string())).fill_null("")
        kept = pc.invert(pc.is_in(texts, pa.array(["", "0", "0.0", "-"])))
        cells += texts.filter(kept).chunks
        rows.append(np.flatnonzero(kept.to_numpy()))
    places = np.repeat(np.arange(len(columns)), [len(each) for each in rows])
    row_of = np.concatenate(rows)
    weights = parse_weights(
        pa.chunked_array(cells, pa.string()),
        lambda cell: table.place(int(row_of[cell])),
        options,
        table.account,
        separator=table.separator,
        way_out="write 0, or nothing, where there is no arc",
    )
    return row_of, places, weights
