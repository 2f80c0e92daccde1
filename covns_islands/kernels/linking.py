"""Compiling the functions that only kernels call, at a third of numba's usual cost.

numba compiles such a function again for each kind of caller, and makes optimised machine code of
it, which nothing runs: a kernel links in its callees' LLVM code and optimises the whole. Like
`store`, this leans on numba's internals. Where they change, `jit` does without it.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_ENVIRONMENT = "NumbaEnv"


class _Unfinished(JITCodeLibrary):
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """numba stores a pointer in each function's environment, so only that is made real."""
        whole = self._final_module
        names = [each.name for each in whole.global_variables if _ENVIRONMENT in each.name]
        self._final_module = binding.parse_assembly(
            "\n".join(f'@"{name}" = common global i8* null' for name in names)
        )
        self._final_module.triple, self._final_module.data_layout = whole.triple, whole.data_layout
        super()._finalize_final_module()
        self._stub, self._final_module = self._final_module, whole


class ForLinking(Compiler):
    """A `pipeline_class`."""

    def compile_extra(self, function: Any) -> Any:
        state: Any = self.state
        key = function, tuple(state.args)
        if key not in _compiled:
            state.library = _Unfinished(state.targetctx.codegen(), function.__qualname__)
            _compiled[key] = super().compile_extra(function)
        return _compiled[key]._replace(metadata={})  # Each dispatcher notes its own timings there.


_compiled: dict[Any, Any] = {}
# A release of numba that has renamed these would have our overrides do nothing, or half.
_ = [
    getattr(JITCodeLibrary, name) for name in vars(_Unfinished) if name.startswith(("_opt", "_fin"))
]
