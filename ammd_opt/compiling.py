"""How kernels are compiled.

A kernel names its one signature, so importing its module compiles it or loads it from the cache,
and no time limit ever runs during a compilation. Kernels cannot allocate: without reference
counting, a view of a row costs nothing.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(signature: Any) -> Callable[[Function], Function]:
    """Compile a function that Python calls."""

    def compile_now(function: Function) -> Function:
        try:
            compiled = njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:
            # Numba found no folder that it may write its cache to.
            compiled = njit(**_OPTIONS)(function)
        compiled.compile(signature)
        compiled.disable_compile()
        return cast(Function, compiled)

    return compile_now


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled and cached as part of them."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
