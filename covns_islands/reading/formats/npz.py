"""A sparse matrix that `scipy.sparse.save_npz` wrote. Its nodes are numbered from 0."""

import io

import numpy as np

from covns_islands.errors import InputError
from covns_islands.reading.account import Account
from covns_islands.reading.columns.weights import check_weights
from covns_islands.reading.options import Options
from covns_islands.reading.shapes.arcs import Arcs, Graphs, check_claim, entries_graph, matrix_nodes


def read_npz(data: bytes, options: Options, account: Account) -> Graphs:
    from scipy import sparse

    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            shape = arrays["shape"].tolist()
            check_claim(max(shape), max(len(data), 2 * arrays["data"].size), account)
        matrix = sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            # scipy trusts the indices, and would read past its arrays.
            matrix.check_format(full_check=True)
        entries = matrix.tocoo()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # numpy passes on whatever zipfile and zlib raise.
        raise account.error(
            f"is not a sound sparse matrix ({error}); write it with scipy.sparse.save_npz"
        ) from None
    if len(shape) != 2 or entries.dtype.kind not in "biuf":
        raise account.error(
            f"holds {entries.dtype} of shape {tuple(shape)}; an adjacency matrix is square and real"
        )
    account.note("scipy sparse matrix, from rows to columns")
    nodes, offset = matrix_nodes(range(shape[0]), range(shape[1]), options, account)
    nodes = [*map(str, nodes)]
    sources, targets = entries.row.astype(np.int32), (entries.col + offset).astype(np.int32)
    weights = entries.data.astype(np.float64)
    check_weights(
        weights, lambda at: f"row {sources[at]}, column {entries.col[at]}", options, account
    )
    return {None: entries_graph(nodes, Arcs(sources, targets, weights), options, account)}
