"""Locks that hold up no unrelated solve, and that a forked child does not inherit."""

import functools
import os
import sys
import threading
import time
import traceback
from collections.abc import Hashable
from itertools import dropwhile
from types import FrameType
from typing import TYPE_CHECKING, TypeVar
from weakref import WeakValueDictionary

Value = TypeVar("Value")

_LONGEST_IMPORT_SECONDS = 10

_locks: "WeakValueDictionary[Hashable, threading.RLock]" = WeakValueDictionary()
_registering = threading.Lock()


def lock_for(key: Hashable) -> "threading.RLock":
    """One lock for all threads that use this key at the same time."""
    with _registering:
        return _locks.setdefault(key, threading.RLock())


def wait_for_imports() -> None:
    """Until no other thread is in an import that this package began, and so holds its lock."""
    end, me = time.monotonic() + _LONGEST_IMPORT_SECONDS, threading.get_ident()
    while time.monotonic() < end and any(
        thread != me and _imports_for_us(frame) for thread, frame in sys._current_frames().items()
    ):
        time.sleep(0.005)


def _imports_for_us(innermost: FrameType) -> bool:
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(innermost))
    callers = dropwhile(lambda module: not module.startswith("importlib"), modules)
    return any(module.startswith("ammd_opt") for module in callers)


def _forget_locks() -> None:
    global _registering
    _registering = threading.Lock()
    _locks.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_locks)


class cached_property(functools.cached_property[Value]):
    """Computed once for each object. In Python 3.11's, all objects of a class share one lock."""

    if not TYPE_CHECKING:

        def __get__(self, instance: object, owner: type | None = None) -> Value:
            if instance is None:
                return self
            with lock_for((id(instance), self.attrname)):
                if self.attrname not in instance.__dict__:
                    instance.__dict__[self.attrname] = self.func(instance)
            return instance.__dict__[self.attrname]
