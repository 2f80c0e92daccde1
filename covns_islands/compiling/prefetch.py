"""Asking the processor for memory before it is needed."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from covns_islands.compiling.inline import element_address, instruction


def _do_nothing(array: Any, index: Any, writing: bool = False) -> None:
    pass


@instruction(_do_nothing)
def prefetch(typing_context: Any, array: Any, index: Any, writing: Any = False) -> Any:
    """Start loading an element of a contiguous array into the CPU's cache. `index` is flat.

    With `writing`, other cores also give up their copies. This is only a hint: it changes no
    result, and an index out of range does no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = element_address(context, builder, signature, arguments)
        address = builder.bitcast(element, cgutils.voidptr_t)
        # The L2 cache can have twice as many loads outstanding as L1.
        into_l2, as_data = map(cgutils.int32_t, (2, 1))
        shape = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        with builder.if_else(arguments[2]) as branches:
            for branch, mode in zip(branches, (1, 0), strict=True):
                with branch:
                    builder.call(function, [address, cgutils.int32_t(mode), into_l2, as_data])
        return context.get_dummy_value()

    return types.void(array, types.intp, types.boolean), generate
