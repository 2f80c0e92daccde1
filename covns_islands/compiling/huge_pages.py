"""`empty` and `zeros` for kernels, on huge pages. numpy asks for those for large arrays; numba does
not.

Random reads in a large network otherwise spend much of their time on TLB misses.
"""

import mmap
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from covns_islands.compiling.inline import instruction
from covns_islands.compiling.jit import inner

_HUGE_PAGE = 2**21
# Only Linux takes the hint.
_ADVICE = getattr(mmap, "MADV_HUGEPAGE", None)
_madvise: Any = types.ExternalFunction("madvise", types.intc(types.intp, types.intp, types.intc))
if _ADVICE is None:
    _madvise = inner(lambda address, size, advice: 0)
_memset: Any = types.ExternalFunction("memset", types.intp(types.intp, types.intc, types.intp))


@inner
def _bytes(size: int, is_cleared: bool) -> NDArray[np.uint8]:
    array = np.empty(size, np.uint8)
    if size > _HUGE_PAGE:
        _madvise(np.intp(array.ctypes.data) & -mmap.PAGESIZE, size, _ADVICE)
    if is_cleared:
        _memset(np.intp(array.ctypes.data), 0, size)
    return array


def _allocator(is_cleared: bool) -> Any:
    """A function of `(count, dtype)`. All dtypes share `_bytes`, which is slow to compile."""

    @instruction(np.zeros if is_cleared else np.empty)
    def allocate(typing_context: Any, count: Any, dtype: Any) -> Any:
        kind = types.Array(dtype.dtype, 1, "C")

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            from numba.np.arrayobj import populate_array  # Slow, and needless for loading.

            element = context.get_data_type(kind.dtype)
            width = context.get_constant(types.intp, context.get_abi_sizeof(element))
            function = typing_context.resolve_value_type(_bytes)
            signature = function.get_call_type(typing_context, (types.intp, types.boolean), {})
            values = (
                builder.mul(arguments[0], width),
                context.get_constant(types.boolean, is_cleared),
            )
            allocated = context.get_function(function, signature)(builder, values)
            raw = context.make_array(signature.return_type)(context, builder, allocated)
            array = context.make_array(kind)(context, builder)
            data = builder.bitcast(raw.data, element.as_pointer())
            populate_array(array, data, [arguments[0]], [width], width, raw.meminfo)
            return array._getvalue()

        return kind(types.intp, dtype), generate

    return allocate


empty, zeros = _allocator(is_cleared=False), _allocator(is_cleared=True)
