"""How kernels are compiled.

A kernel has one signature. Its first call compiles it or loads it from the cache, and no budget's
time runs meanwhile. Kernels cannot allocate: without reference counting, a row's view is free.
"""

import atexit
import functools
import gc
import inspect
import os
import pkgutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, overload

import numba
from numba import from_dtype, njit, types
from numba.core import errors, event
from numba.extending import register_jitable

import ammd_opt
from ammd_opt.core.cache import CacheEntry
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import require_room
from ammd_opt.core.locks import wait_for_imports
from ammd_opt.core.sources import remember_sources, source_digest
from ammd_opt.core.threads import in_background, own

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
# LLVM aborts the process if it cannot allocate.
_LOADING_BYTES, _COMPILING_BYTES = 24 * 2**20, 96 * 2**20

listeners: list[Callable[[str], None]] = []
busy = threading.Lock()
_kernels: list["_Kernel"] = []


def _before_a_fork() -> None:
    """A child would inherit this lock, Numba's, LLVM's or a module's, with no thread to free it."""
    busy.acquire()
    wait_for_imports()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_a_fork, after_in_parent=busy.release, after_in_child=busy.release
    )


@atexit.register
def _wait_for_the_compiler() -> None:
    """A compilation that Ctrl-C left behind must end before the interpreter is taken apart."""
    with busy:
        pass


@overload
def kernel(declared: Function) -> Function: ...
@overload
def kernel(declared: object) -> Callable[[Function], Function]: ...
def kernel(declared: Any) -> Any:
    """Mark a function that Python calls. Its annotations, or a Numba signature, give its types.

    An annotation is int, float, bool, a contiguous array of `core.arrays`, or a NamedTuple of them.
    """
    if not inspect.isfunction(declared):
        return lambda function: _on_first_call(function, declared)
    *arguments, result = map(_numba_type, inspect.get_annotations(declared).values())
    return _on_first_call(declared, result(*arguments))


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled and cached as part of them."""
    remember_sources(function)
    return cast(Function, register_jitable(**_OPTIONS)(function))


def loaded_module(name: str) -> Any:
    """A library that few runs need. As for a kernel, no budget's time runs while it loads."""
    if name not in sys.modules:
        _off_the_clock(functools.partial(import_module, name))
    return import_module(name)


def package_kernels() -> list["_Kernel"]:
    """Every kernel of the package. This imports all its modules."""
    for module in pkgutil.walk_packages(ammd_opt.__path__, "ammd_opt."):
        import_module(module.name)
    return [each for each in _kernels if each.function.__module__.startswith("ammd_opt.")]


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "_fields"):
        fields = [_numba_type(field) for field in inspect.get_annotations(hint).values()]
        return types.BaseTuple.from_types(fields, hint)
    if get_origin(hint) is Annotated:
        _, element, *dimensions = get_args(hint)
        return types.Array(from_dtype(element), dimensions[0] if dimensions else 1, "C")
    if hint not in _SCALARS:
        raise TypeError(f"a kernel cannot take {hint}. Use an array type of core.arrays.")
    return _SCALARS[hint]


class _Kernel:
    """A function, and its machine code once that has been compiled or loaded."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self.function, self._signature = function, signature
        self.compiled: Any = None
        self._folder: Path | None = None

    def prepare(self) -> None:
        _off_the_clock(self._prepare)

    def store(self) -> Path:
        """See that the cache holds the machine code, and return the folder in which it lies."""
        self.prepare()
        if self._folder is None:
            raise InputError(_NO_CACHE)
        return self._folder

    def _prepare(self) -> None:
        with _compiler():
            if self.compiled is None:
                fresh, self._folder = _compile(self.function, self._signature)
                fresh.disable_compile()
                self.compiled = fresh
                if self._folder is None:
                    _announce(_NO_CACHE)


def _off_the_clock(load: Callable[[], object]) -> None:
    """A compiler or an import would swallow a Ctrl-C, or be left broken. Other threads get none."""

    def work() -> None:
        with busy:
            require_room(_LOADING_BYTES)
            load()

    with own.stopwatch.stopped():
        in_background(work)()


def _on_first_call(function: Callable[..., Any], signature: Any) -> Callable[..., Any]:
    remember_sources(function)
    _kernels.append(this := _Kernel(function, signature))

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if this.compiled is None:
            this.prepare()
        return this.compiled(*arguments, **keywords)

    return call


@contextmanager
def _compiler() -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer()):
        collecting = gc.isenabled()
        gc.disable()  # searching the compiler's objects for garbage slows it down
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def _compile(function: Callable[..., Any], signature: Any) -> tuple[Any, Path | None]:
    """The machine code, and the folder of the cache that holds it, if one does."""
    code = function.__code__.co_code
    source = source_digest(function, _OPTIONS, str(signature), code, numba.__version__)
    # Numba's cache watches only the kernel's own file, but it names the entry after the function.
    function.__qualname__ = f"{function.__name__}_{source}"
    with suppress(AttributeError, ImportError, TypeError):
        compiled = njit(**_OPTIONS)(function)
        entry = CacheEntry(compiled, function, source)
        compiled.compile(signature)
        return compiled, entry.folder
    return _compile_publicly(function, signature)


def _compile_publicly(function: Callable[..., Any], signature: Any) -> tuple[Any, Path | None]:
    """The same with Numba's own cache, which needs a writable folder."""
    for damaged in (False, True):
        compiled = None
        try:
            compiled = njit(cache=True, **_OPTIONS)(function)
            if damaged:
                compiled.recompile()  # which clears the entry
            compiled.compile(signature)
            return compiled, Path(compiled.stats.cache_path)
        except (errors.NumbaError, MemoryError):
            raise
        except Exception:
            if compiled is not None and compiled.signatures:
                return compiled, None  # only the saving failed
    compiled = njit(**_OPTIONS)(function)
    compiled.compile(signature)
    return compiled, None


def _announce(notice: str) -> None:
    for listener in listeners:
        listener(notice)


class _Announcer(event.Listener):
    def on_start(self, _: object) -> None:
        require_room(_COMPILING_BYTES)
        _announce(_COMPILING)

    def on_end(self, _: object) -> None:
        pass
