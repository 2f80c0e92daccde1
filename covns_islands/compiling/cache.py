"""The disk cache of kernels: a file for each kernel and signature. It never causes a failed run.

numba's own cache keeps an index that two writers can spoil. Before loading anything it also imports
the whole compiler, which takes longer than the loading. This uses numba's internals instead. If
they change, `jit` runs without a cache.
"""

import pickle
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from secrets import token_hex
from typing import Any

from llvmlite import binding
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from covns_islands.compiling.sharing import locked


def attach(dispatcher: Any, folder: Path, warn: Callable[[str], None]) -> None:
    """Cache a kernel in `folder`, whose name is a digest of the sources.

    If another process is compiling the kernel for the same signature, it is waited for.
    """
    function, load_or_compile = dispatcher.py_func, dispatcher.compile
    cache = _Cache(folder, f"{function.__module__}.{function.__name__}", warn)

    @global_compiler_lock
    def compile_once(signature: Any) -> Any:
        if signature not in dispatcher.overloads:
            path = cache.path_of(signature)
            with nullcontext() if path.exists() else locked(path.with_suffix(".lock")):
                load_or_compile(signature)
            result = dispatcher.overloads[signature]
            names = function.__module__, function.__name__, result.fndesc.llvm_func_name
            result.library.export = partial(_export, signature, *names)
        return dispatcher.overloads[signature].entry_point

    dispatcher._cache, dispatcher.compile = cache, compile_once


def _export(signature: Any, module: str, name: str, symbol: str) -> None:
    """Load a kernel, and make its machine code known by the `symbol` that a caller has for it.

    A cached caller runs this before it is loaded. The kernel's own symbol may be another by then,
    since numba numbers functions in the order in which it compiles them.
    """
    dispatcher = getattr(import_module(module), name)
    dispatcher.compile(signature)
    result = dispatcher.overloads[signature]
    binding.add_symbol(symbol, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


class _Cache(NullCache):
    def __init__(self, folder: Path, kernel: str, warn: Callable[[str], None]) -> None:
        self._folder, self._kernel, self._warn = folder, kernel, warn

    def path_of(self, signature: Any) -> Path:
        digest = sha256(repr(signature).encode()).hexdigest()[:16]
        return self._folder / f"{self._kernel}.{digest}.code"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The code for the argument types `sig`, or None to have it compiled and saved."""
        try:
            stored = pickle.loads(self.path_of(sig).read_bytes())
            rtsys.initialize(target_context)
            return CompileResult._rebuild(target_context, *stored)
        except Exception:  # It is missing, or a crash has left it empty.
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self.path_of(sig)
        temporary = path.with_suffix(f".{token_hex(4)}")
        try:
            temporary.write_bytes(dumps(cres._reduce()))
            temporary.replace(path)
        except Exception as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            self._warn(f"cannot write the kernel cache in {self._folder.parent} ({cause})")
            with suppress(OSError):
                temporary.unlink()
