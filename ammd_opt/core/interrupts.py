"""Ctrl-C, which ends a search at once but waits while an answer is built and written."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from ammd_opt.core.result import Interrupted

Answer = TypeVar("Answer")

# A second Ctrl-C must not cut into the clean-up after the first, unless the first was swallowed.
_UNWINDING_SECONDS = 1.0


class CtrlC:
    """At first Ctrl-C raises as usual. While it is `held`, it only sets `pressed`."""

    def __init__(self, on_hold: Callable[[], None] = lambda: None) -> None:
        self.pressed = self.held = self._waiting = False
        self._on_hold, self._raised_at = on_hold, -math.inf

    def handle(self, *_: object) -> None:
        self.pressed = True
        if self.held:
            self._waiting = True
            # The signal may have cut into a write to the same stream.
            with suppress(RuntimeError):
                self._on_hold()
        elif time.monotonic() > self._raised_at + _UNWINDING_SECONDS:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt

    def release(self) -> None:
        """Stop holding, and raise the Ctrl-C that has been waiting, if there is one."""
        self.held = False
        if self._waiting:
            self._waiting, self._raised_at = False, time.monotonic()
            raise KeyboardInterrupt

    def interruptible(self, work: Callable[[], object]) -> bool:
        """Let Ctrl-C end this work, and hold it from then on. True if the work was finished."""
        try:
            try:
                self.release()
                work()
            finally:
                self.held = True  # not by a call, at which Python would look for signals first
        except KeyboardInterrupt:
            self.pressed = True
            return False
        return True

    def deliver(self, answer: Answer) -> Answer:
        if self.pressed:
            raise Interrupted(answer)
        return answer


_outermost: CtrlC | None = None


@contextmanager
def watching_ctrl_c(on_hold: Callable[[], None] = lambda: None) -> Iterator[CtrlC]:
    """Nested blocks share one `CtrlC`, so a hold lasts until the outermost has ended.

    Signals reach only the main thread, and a handler that the user's program set is left alone.
    """
    global _outermost
    if threading.current_thread() is not threading.main_thread():
        yield CtrlC()
    elif signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield _outermost or CtrlC()
    else:
        _outermost = CtrlC(on_hold)
        try:
            signal.signal(signal.SIGINT, _outermost.handle)
            yield _outermost
        finally:
            _outermost = None
            signal.signal(signal.SIGINT, signal.default_int_handler)
