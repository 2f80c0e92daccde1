"""Named columns, and the pandas tables that they become."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covns_islands.errors import CovnsError

# Names have dtype object. A whole number that is missing is masked, and a float is NaN.
Columns = dict[str, NDArray[Any]]


def objects(values: Iterable[Any]) -> NDArray[Any]:
    # np.array would take names that are tuples for rows.
    return np.fromiter(values, object)


def to_pandas(table: Columns) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise CovnsError("table() needs pandas; run pip install pandas") from None

    def convert(column: NDArray[Any]) -> Any:
        if isinstance(column, np.ma.MaskedArray):
            return pd.arrays.IntegerArray(column.data, np.ma.getmaskarray(column))
        return column

    return pd.DataFrame({name: convert(column) for name, column in table.items()})
