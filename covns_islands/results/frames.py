"""Tables as dicts of columns, and their conversion to pandas."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covns_islands.errors import CovnsError


class Coded(NamedTuple):
    """A column of Python objects, which is `values[codes]`. The code -1 is None.

    An export spells each value once, however many rows have it. If the values `are_names` of
    nodes or tasks, it spells no two alike.
    """

    codes: NDArray[np.integer]
    values: Sequence[Any]
    are_names: bool = False

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Coded":
        return cls(np.arange(len(values)), values)

    def decoded(self) -> NDArray[Any]:
        return objects([*self.values, None])[self.codes]


# In an array, a missing integer or bool is masked, and a missing float is NaN.
Column = NDArray[Any] | Coded
Columns = Mapping[str, Column]


def objects(values: Iterable[Any]) -> NDArray[Any]:
    """A one-dimensional array of objects. `np.array` would turn names that are tuples into rows."""
    return np.fromiter(values, object)


def is_missing(column: Column) -> NDArray[np.bool_]:
    if not isinstance(column, Coded):
        return np.ma.filled(column != column, True)
    if column.are_names:  # Even None can be a node.
        return column.codes < 0
    return np.array([*(value is None for value in column.values), True])[column.codes]


def joined_by_task(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """`joined`, after a column `task` that has the position of each row's part."""
    lengths = [len(next(iter(part.values()))) for part in parts]
    return {"task": np.arange(len(parts), dtype=np.int32).repeat(lengths), **joined(parts)}


def joined(parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The rows of several tables of arrays, one table after another."""
    listed = list(parts)
    return {title: np.concatenate([part[title] for part in listed]) for title in listed[0]}


def to_pandas(table: Columns) -> Any:
    pd = _pandas()

    def convert(column: Column) -> Any:
        if isinstance(column, Coded):
            return column.decoded()
        if not isinstance(column, np.ma.MaskedArray):
            return column
        nullable = pd.arrays.BooleanArray if column.dtype == bool else pd.arrays.IntegerArray
        return nullable(column.data, np.ma.getmaskarray(column))

    return pd.DataFrame({title: convert(column) for title, column in table.items()})


def to_pandas_matrix(names: NDArray[Any], matrix: NDArray[np.float64]) -> Any:
    """A square table whose rows and columns have these names. It shares the matrix's memory."""
    pd = _pandas()
    index = pd.Index(names, tupleize_cols=False).infer_objects()
    return pd.DataFrame(matrix, index, index, copy=False)


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise CovnsError("this table needs pandas; run pip install pandas") from None
    return pandas
