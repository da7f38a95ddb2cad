"""How kernels are compiled.

A kernel has one signature. Its first call compiles it or loads it from the cache, and no budget's
time runs meanwhile. Kernels cannot allocate: without reference counting, a row's view is free.
"""

import atexit
import functools
import gc
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, overload

from numba import from_dtype, njit, types
from numba.core import errors, event
from numba.core.typing import Signature
from numba.extending import register_jitable

from ammd_opt.core.budget import clock_stopped
from ammd_opt.core.sources import remember_sources, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.void}
_COMPILING = "compiling for this machine. Later runs start at once."
_NO_CACHE = "compiled code cannot be saved. Set NUMBA_CACHE_DIR to a writable folder with room."

listeners: list[Callable[[str], None]] = []
busy = threading.Lock()


@atexit.register
def _wait_for_the_compiler() -> None:
    """A compilation that Ctrl-C left behind must end before the interpreter is taken apart."""
    with busy:
        pass


@overload
def kernel(declared: str | Signature) -> Callable[[Function], Function]: ...
@overload
def kernel(declared: Function) -> Function: ...
def kernel(declared: Any) -> Any:
    """Mark a function that Python calls. Its annotations, or a Numba signature, give its types.

    An annotation is int, float, bool, a contiguous array of `core.arrays`, or a NamedTuple of them.
    """
    if isinstance(declared, str | Signature):
        return lambda function: _on_first_call(function, declared)
    *arguments, result = map(_numba_type, declared.__annotations__.values())
    return _on_first_call(declared, result(*arguments))


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled and cached as part of them."""
    remember_sources(function)
    return cast(Function, register_jitable(**_OPTIONS)(function))


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "_fields"):
        fields = [_numba_type(field) for field in hint.__annotations__.values()]
        return types.BaseTuple.from_types(fields, hint)
    if hint in _SCALARS:
        return _SCALARS[hint]
    array, dimensions = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    (element,) = get_args(get_args(array)[1])
    return types.Array(from_dtype(element), dimensions, "C")


def _on_first_call(function: Callable[..., Any], signature: Any) -> Callable[..., Any]:
    remember_sources(function)
    compiled: Any = None

    def prepare(done: Future[None]) -> None:
        nonlocal compiled
        try:
            with _compiler():
                if compiled is None:
                    fresh = _compile(function, signature)
                    fresh.disable_compile()
                    compiled = fresh
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if compiled is None:
            # The compiler would swallow a Ctrl-C, or be left broken by it. Other threads get none.
            done: Future[None] = Future()
            thread = threading.Thread(target=prepare, args=[done], daemon=True)
            thread.start()
            done.result()
            thread.join()
        return compiled(*arguments, **keywords)

    return call


@contextmanager
def _compiler() -> Iterator[None]:
    with busy, clock_stopped(), event.install_listener("numba:compile", _Announcer()):
        collecting = gc.isenabled()
        gc.disable()  # searching the compiler's objects for garbage slows it down
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def _compile(function: Callable[..., Any], signature: Any) -> Any:
    """Numba caches beside the source or, where that is read-only, in the user's cache folder."""
    # Numba watches only the kernel's own file, but it names the entry after the function.
    function.__qualname__ = f"{function.__name__}_{source_digest(function, _OPTIONS)}"
    # The quick way, then the public way, then the public way with the damaged entry cleared.
    for adjust in (_load_quickly, lambda compiled: None, lambda compiled: compiled.recompile()):
        compiled = None
        try:
            compiled = njit(cache=True, **_OPTIONS)(function)
            adjust(compiled)
            compiled.compile(signature)
            return compiled
        except errors.NumbaError:
            raise
        except Exception:
            if compiled is not None and compiled.signatures:
                break  # only the saving failed
    else:
        compiled = njit(**_OPTIONS)(function)
        compiled.compile(signature)
    _announce(_NO_CACHE)
    return compiled


def _load_quickly(compiled: Any) -> None:
    """Load without setting up the compiler, which takes a third of a short run.

    That set-up also links the allocator, which kernels never call. A miss sets it up as usual.
    """
    load = compiled._cache.load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        # Numba holds its compiler lock here, so no other thread can see the change.
        context.refresh = lambda: None
        try:
            return load(signature, context)
        finally:
            del context.refresh

    compiled._cache.load_overload = load_overload


def _announce(notice: str) -> None:
    for listener in listeners:
        listener(notice)


class _Announcer(event.Listener):
    def on_start(self, _: object) -> None:
        _announce(_COMPILING)

    def on_end(self, _: object) -> None:
        pass
