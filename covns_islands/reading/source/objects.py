"""The objects of other libraries, which are recognised without being imported."""

import sys
from typing import Any

_FRAMES = ("pandas.DataFrame", "polars.DataFrame", "polars.LazyFrame", "pyarrow.Table")


def is_frame(anything: Any) -> bool:
    return is_instance(anything, *_FRAMES)


def is_instance(anything: Any, *classes: str) -> bool:
    """`isinstance` by name. A library that is not loaded cannot have made the object."""
    parts = (name.rpartition(".") for name in classes)
    return any(isinstance(anything, getattr(sys.modules.get(a), b, ())) for a, _, b in parts)


def is_matrix_object(anything: Any) -> bool:
    """A sparse or dense array. A row of text is none: it may hold paths."""
    if is_instance(anything, "numpy.ndarray"):
        return anything.ndim != 1 or anything.dtype.kind not in "UO"
    return is_instance(anything, "scipy.sparse.sparray", "scipy.sparse.spmatrix")
