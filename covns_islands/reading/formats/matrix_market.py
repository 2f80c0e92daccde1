"""Matrix Market. Unlike scipy's reader, this names the line of a bad weight, and takes the
one-percent banner that the Network Repository writes."""

import re

import numpy as np

from covns_islands.reading.account import Account
from covns_islands.reading.columns.numbers import node_numbers, parse_weights
from covns_islands.reading.options import SPACES, Options
from covns_islands.reading.shapes.arcs import Arcs, Graphs, check_claim
from covns_islands.reading.shapes.matrix import entries_graph
from covns_islands.reading.tables.delimited import spaced_table
from covns_islands.reading.tables.records import records

_BANNER = re.compile(
    r"%+ ?matrixmarket matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)"
)


def read_matrix_market(text: bytes, options: Options, account: Account) -> Graphs:
    found = records(text, SPACES, account)
    banner = next(found, None)
    match = banner and _BANNER.match(" ".join(banner.cells).lower())
    if not match:
        raise account.error(
            "must be a %%MatrixMarket banner for a real, integer or pattern matrix that is "
            "general or symmetric; for a plain list of arcs, pass --format edges",
            1,
        )
    layout, field, symmetry = match.groups()
    sparse, symmetric = layout == "coordinate", symmetry == "symmetric"
    rows = (record for record in found if not record.marked)
    line, sizes, _ = next(rows, None) or (None, [], False)
    if line is None or not re.fullmatch(" ".join(["[0-9]{1,99}"] * (2 + sparse)), " ".join(sizes)):
        raise account.error(
            "must give the matrix's size; for a plain list of arcs, pass --format edges", line
        )
    count = int(sizes[0])
    check_claim(count, len(text), account, line)
    if count != int(sizes[1]) or not count:
        raise account.error(
            f"an adjacency matrix must be square, not {count} by {sizes[1]}; give a bipartite "
            "graph as a table of named nodes",
            line,
        )
    width = 1 if not sparse else 2 if field == "pattern" else 3
    table = spaced_table(text, line, width, account)
    promised = int(sizes[2]) if sparse else count * (count + 1) // 2 if symmetric else count**2
    if len(table) != promised:
        raise account.error(
            f"promises {promised:,} entries, but {len(table):,} follow; the file may be cut short",
            line,
        )
    if sparse:
        sources, targets = (
            node_numbers(column, count, table.place, account) for column in table.columns[:2]
        )
    else:
        # An array is written column by column; a symmetric one from the diagonal down.
        ends = np.triu_indices(count) if symmetric else np.divmod(np.arange(promised), count)
        targets, sources = (each.astype(np.int32) for each in ends)
    weights = np.ones(promised)
    if width != 2:
        weights = parse_weights(table.columns[-1], table.place, options, account)
    account.note(f"Matrix Market, {'no' if width == 2 or options.weight else 'with'} weights")
    nodes = [str(node + 1) for node in range(count)]
    return {
        None: entries_graph(nodes, Arcs(sources, targets, weights, symmetric), options, account)
    }
