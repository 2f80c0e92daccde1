"""Inline helpers: small functions and methods that are compiled into the loops that call them."""

from collections.abc import Callable
from functools import wraps
from inspect import isfunction
from typing import Any, TypeVar, cast

import numpy as np
from numba import types
from numba.extending import intrinsic, overload_method, register_jitable

from covns_islands.compiling.jit import INTERPRETED, Function, inner_options

Class = TypeVar("Class", bound=type)

_INNER = inner_options()
_INLINE = {**_INNER, "_nrt": False, "forceinline": True}
"""No reference counting, which for a tuple of arrays would cost more than a helper's own work."""
ZERO, ONE = cast(tuple[int, int], np.arange(2))
"""For one kernel to pass to another. numba would compile the callee anew for a literal 0 or 1."""
_inline_helpers: set[Callable[..., Any]] = set()


def inline(function: Function) -> Function:
    """Compile a function into its callers. It must neither make an array nor return one."""
    _inline_helpers.add(function)
    return cast(Function, register_jitable(**_INLINE)(function))


def instruction(interpreted: Function) -> Callable[[Any], Function]:
    """Define one of numba's intrinsics, and what stands for it when kernels run as plain Python."""
    return lambda define: interpreted if INTERPRETED else cast(Function, intrinsic(define))


def element_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """For an instruction whose first arguments are a contiguous array and a flat index."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def with_methods(cls: Class) -> Class:
    """Let kernels call the methods of a named tuple.

    A kernel is compiled once for each class that it meets, so a call costs nothing when it runs.
    """
    for name, method in vars(cls).items():
        if isfunction(method) and not name.startswith("_"):
            _register(cls, name, method)
    return cls


def _register(cls: type, name: str, method: Callable[..., Any]) -> None:
    options: Any = {
        "jit_options": _INLINE if method in _inline_helpers else _INNER,
        "strict": False,
    }

    @overload_method(types.BaseNamedTuple, name, **options)
    @wraps(method)
    def chosen(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)


@inline
def upto(count: Any) -> range:
    """An unsigned range, whose indices spare numba its check for negative ones."""
    return range(np.uint64(count))


@inline
def span(starts: Any, at: Any) -> range:
    """The range from `starts[at]` to the next start."""
    return range(starts[at], starts[np.uint32(at + 1)])
