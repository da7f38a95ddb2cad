"""The source that a kernel's machine code depends on, as a key for the cache."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from numbers import Number
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np


def remember_sources(function: Any) -> None:
    """Read now. An upgrade under a running process must not file old code under the new key."""
    for value in [function, *function.__globals__.values()]:
        _source(_home(value))


def source_digest(function: Any, *settings: object) -> str:
    """Covers the files of all that the function uses, however indirectly, and its constants."""
    digest = hashlib.sha256(repr(settings).encode())
    waiting, seen = [function], set()
    while waiting:
        value = waiting.pop()
        if isinstance(value, np.ndarray):
            digest.update(repr((value.dtype, value.tolist())).encode())
        elif isinstance(value, Number | np.generic | str | type):
            digest.update(repr(value).encode() + _source(_home(value)))
        elif isinstance(value, tuple):
            waiting += value
        elif id(value) not in seen and (source := _source(_home(value))):
            seen.add(id(value))
            digest.update(source)
            waiting += _used_by(value)
    return digest.hexdigest()[:16]


def _used_by(function: Any) -> Iterator[object]:
    if hasattr(function, "__wrapped__"):
        # An intrinsic is Python that writes machine code, so it may use all that its module names.
        for value in inspect.unwrap(function).__globals__.values():
            yield value if isinstance(value, Number) else sys.modules.get(_home(value))
    elif inspect.isfunction(function):
        names, scope = list(_names(function.__code__)), function.__globals__
        used = [scope[name] for name in names if name in scope]
        modules = [value for value in used if inspect.ismodule(value) and _source(value.__name__)]
        yield from used
        yield from (getattr(module, name, None) for module in modules for name in names)
        yield function.__defaults__
        # The order of a named tuple's fields is compiled in.
        hints = list(inspect.get_annotations(function).values())
        for hint in hints:
            if hasattr(hint, "_fields"):
                yield hint._fields
                hints += inspect.get_annotations(hint).values()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _home(value: object) -> str:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(name)


@cache
def _source(module: str) -> bytes:
    """Empty outside this package."""
    ours = module.startswith("ammd_opt.")
    return Path(str(sys.modules[module].__file__)).read_bytes() if ours else b""
