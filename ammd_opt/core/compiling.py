"""How kernels are compiled.

A kernel names its one signature, so importing its module compiles it or loads it from the cache,
and no time limit ever runs during a compilation. Kernels cannot allocate: without reference
counting, a view of a row costs nothing.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _QuickCache(FunctionCache):
    """Loads a kernel without setting up the compiler, which takes a third of a short run.

    That set-up also links the allocator, which kernels never call. A miss sets it up as usual.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba holds its compiler lock here, so no other thread can see the change.
        context.refresh = lambda: None
        try:
            return super().load_overload(signature, context)
        finally:
            del context.refresh


def kernel(signature: Any) -> Callable[[Function], Function]:
    """Compile a function that Python calls."""

    def compile_now(function: Function) -> Function:
        compiled = njit(**_OPTIONS)(function)
        # Numba may find no folder that it can write its cache to.
        with suppress(RuntimeError):
            compiled._cache = _QuickCache(function)
        compiled.compile(signature)
        compiled.disable_compile()
        return cast(Function, compiled)

    return compile_now


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled and cached as part of them."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
