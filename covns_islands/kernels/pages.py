"""Arrays on huge pages. numpy asks for them for its own large arrays, and numba does not.

Random reads in a large network otherwise spend much of their time translating addresses.
"""

import mmap
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from covns_islands.kernels.jit import inner

_HUGE_PAGE = 2**21
_ADVICE = getattr(mmap, "MADV_HUGEPAGE", None)
_madvise: Any = types.ExternalFunction("madvise", types.intc(types.intp, types.intp, types.intc))


@inner
def _advise(array: NDArray[Any]) -> None:
    if array.nbytes > _HUGE_PAGE:
        start = np.intp(array.ctypes.data) & -mmap.PAGESIZE
        _madvise(start, array.nbytes, _ADVICE)


@inner
def _no_advice(array: NDArray[Any]) -> None:
    pass


# Call it on a new array, before anything is written there. Only Linux takes the hint.
spacious = _no_advice if _ADVICE is None else _advise
