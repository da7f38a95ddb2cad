"""Locks that hold up no unrelated solve, and that a forked child does not inherit."""

import functools
import os
import threading
from collections.abc import Hashable
from typing import TYPE_CHECKING, TypeVar
from weakref import WeakValueDictionary

Value = TypeVar("Value")

_locks: "WeakValueDictionary[Hashable, threading.RLock]" = WeakValueDictionary()
_registering = threading.Lock()


def lock_for(key: Hashable) -> "threading.RLock":
    """One lock for all threads that use this key at the same time."""
    with _registering:
        return _locks.setdefault(key, threading.RLock())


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
