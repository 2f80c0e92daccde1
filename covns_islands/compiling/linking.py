"""numba's compiler, less the work that our kernels do not need. That halves a first run.

By default numba optimises a function and makes machine code of it, and does both again inside
every caller. Here a helper is optimised only within the kernels that use it, and a kernel calls the
machine code of another. Like `cache.py`, this uses numba's internals. If they change, `jit` uses
numba's default pipeline.
"""

import gc
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder, Flags
from numba.core.targetconfig import ConfigStack
from numba.extending import models, register_model

_ENVIRONMENT, _PYTHON_WRAPPER = "NumbaEnv", "_ZN7cpython"
_SKIPPED_PASSES = {
    "inline_closure_likes",
    "dead_branch_prune",
    "nopython_rewrites",
    "annotate_types",
}
"""These serve closures, comprehensions and array expressions, none of which a kernel may have."""


class _Library(JITCodeLibrary):
    """A function's LLVM code. `callees` make the kernels that it calls known: see `cache.py`."""

    _final_module: Any

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.callees: dict[Callable[[], None], None] = {}

    def add_linking_library(self, library: Any) -> None:
        if hasattr(library, "export"):
            self.callees[library.export] = None
        else:
            self.callees |= getattr(library, "callees", {})
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout


class _KernelLibrary(_Library):
    """A kernel's code, optimised with its helpers."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):  # It is long, and runs once in a call.
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _HelperLibrary(_Library):
    """A helper's code: left unoptimised, to be linked into the kernels that call it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Emit only the functions' environment variables, in which numba stores pointers."""
        whole = self._final_module
        names = [value.name for value in whole.global_variables if _ENVIRONMENT in value.name]
        self._final_module = binding.parse_assembly(
            "\n".join(f'@"{name}" = common global i8* null' for name in names)
        )
        self._final_module.triple, self._final_module.data_layout = whole.triple, whole.data_layout
        super()._finalize_final_module()
        self._stub, self._final_module = self._final_module, whole


class _CallerFlags(Flags):
    """numba types a helper again for each caller whose flags differ, and compares flags slowly.

    So all our functions show their callees one and the same object.
    """

    __hash__ = object.__hash__


_CALLER_FLAGS: Any = _CallerFlags()
_CALLER_FLAGS.nrt, _CALLER_FLAGS.error_model = True, "numpy"
_compiled_helpers: dict[Any, Any] = {}


class _Compiler(Compiler):
    def _compile_core(self) -> Any:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [step for step in passes.passes if step[0].name() not in _SKIPPED_PASSES]
        with ConfigStack().enter(_CALLER_FLAGS):
            passes.run(self.state)
        return self.state["cr"]


class ForLinking(_Compiler):
    """The `pipeline_class` of a function that only kernels call."""

    def compile_extra(self, function: Any) -> Any:
        state: Any = self.state
        key = function, tuple(state.args)
        if key not in _compiled_helpers:
            state.library = _HelperLibrary(state.targetctx.codegen(), function.__qualname__)
            _compiled_helpers[key] = super().compile_extra(function)
        # Each dispatcher notes its own timings in the metadata.
        return _compiled_helpers[key]._replace(metadata={})


class ForCalling(_Compiler):
    """A kernel's `pipeline_class`."""

    def compile_extra(self, function: Any) -> Any:
        state: Any = self.state
        state.library = _KernelLibrary(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # Collecting garbage would take a tenth of the time.
        try:
            result = _with_deep_stack(partial(super().compile_extra, function))
        finally:
            if was_collecting:
                gc.enable()
        return result._replace(reload_init=[*result.reload_init, *state.library.callees])


def _with_deep_stack(function: Callable[[], Any]) -> Any:
    """Python keeps its frames in blocks of 16 kB, and maps or unmaps one whenever a call crosses a
    border. numba's deep recursion spends a sixth of its time on that. This function claims a frame
    so large that the rest of its block holds them all.
    """
    return function()


_with_deep_stack.__code__ = _with_deep_stack.__code__.replace(co_stacksize=2**17)


class _WholeTuple(models.TupleModel):
    """A named tuple that is passed as one argument, where numba passes seven for each array."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


@register_model(types.NamedTuple)
def _tuple_model(manager: Any, kind: Any) -> Any:
    """The named tuples of the user's own numba functions stay as they were."""
    is_ours = kind.instance_class.__module__.startswith("covns_islands.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


# Fail to import if numba has renamed a method that we override, so that `jit` falls back.
_ = [
    getattr(JITCodeLibrary, name)
    for name in (*vars(_Library), *vars(_KernelLibrary), *vars(_HelperLibrary))
    if "__" not in name
]
