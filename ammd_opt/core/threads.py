"""Starting threads, where the system may have none to give, and the clock that they share."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

from ammd_opt.core.interrupts import uninterrupted
from ammd_opt.core.limits import address_room

Value = TypeVar("Value")

# The address space for a thread to start in, and for one to work in. OpenBLAS alone takes 32 MiB.
_STARTING_BYTES, _WORKING_BYTES = 2**25, 2**27


class Stopwatch:
    """A clock that stands still while any of its threads has stopped it."""

    def __init__(self) -> None:
        # The seconds that it has lost, and its reading if it stands still. Replaced as a whole.
        self._state = (0.0, math.inf)
        self._stops, self._lock = 0, threading.Lock()

    def read(self) -> float:
        lost, stopped_at = self._state
        return min(time.perf_counter() - lost, stopped_at)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        try:
            with self._lock:
                self._stops += 1
                self._state = (self._state[0], self.read())
            yield
        finally:
            with self._lock:
                self._stops -= 1
                if not self._stops:
                    self._state = (time.perf_counter() - self.read(), math.inf)


class _Own(threading.local):
    """Each thread of the caller has its own stopwatch, and hands it to those that it starts."""

    def __init__(self) -> None:
        self.stopwatch = Stopwatch()


own = _Own()


def started(work: Callable[[], object], *, essential: bool = False) -> threading.Thread | None:
    """A thread that does the work, or None if no more can start.

    Unless it is `essential`, it must leave memory for the work of those that run already.
    """
    stopwatch = own.stopwatch

    def run() -> None:
        own.stopwatch = stopwatch
        work()

    needed = _STARTING_BYTES if essential else _WORKING_BYTES * threading.active_count()
    if address_room() < needed:
        return None
    # Ctrl-C inside `start` can leave the thread stuck, and then the exit must not wait for it.
    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
    except RuntimeError:
        return None
    return thread


def in_background(work: Callable[[], Value]) -> Callable[[], Value]:
    """A function that waits for the work's value. If no thread can start, it does the work."""
    outcome: Future[Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    if (thread := started(run, essential=True)) is None:
        return work

    def value() -> Value:
        thread.join()
        return outcome.result()

    return value


@contextmanager
def crew(work: Callable[[], object], size: int, stop: Callable[[], object]) -> Iterator[int]:
    """Do the work on up to `size` threads, and yield their number. At the end, `stop` and join.

    Wait for them inside the block: after Ctrl-C in a join, Python takes a thread to have ended.
    """
    threads: list[threading.Thread] = []
    try:
        with uninterrupted():
            while len(threads) < size and (thread := started(work)):
                threads.append(thread)
        yield len(threads)
    finally:
        stop()
        for thread in threads:
            thread.join()
