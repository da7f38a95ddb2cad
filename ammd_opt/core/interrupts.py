"""Ctrl-C, which ends a search at once but waits while an answer is built and written.

SIGTERM and SIGHUP count as Ctrl-C in a command, and in a program that has given them its handler.
"""

import math
import os
import signal
import sys
import threading
import time

# `signal` wraps these two in a search for an enum, which shows in a small solve.
from _signal import getsignal
from _signal import signal as set_handler
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from ammd_opt.core.files import remove_drafts
from ammd_opt.core.result import Interrupted

Answer = TypeVar("Answer")

_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
# A second Ctrl-C must not cut into the clean-up after the first, unless the first was swallowed.
_UNWINDING_SECONDS = 1.0


class CtrlC:
    """At first Ctrl-C raises as usual. While it is `held`, it only sets `pressed`.

    While it is `fatal`, it ends the process there and then.
    """

    def __init__(self) -> None:
        self.pressed = self.held = self.fatal = False
        self.on_hold: Callable[[], None] = lambda: None
        self.replaced: dict[signal.Signals, Any] = {}  # the handlers that this one stands in for
        self._signal, self._raised_at = signal.SIGINT, -math.inf
        self._unanswered = False  # whether a signal has come that has not yet ended any work

    @property
    def name(self) -> str:
        return "Ctrl-C" if self._signal == signal.SIGINT else self._signal.name

    @property
    def exit_code(self) -> int:
        return 128 + self._signal

    def handle(self, number: int, _frame: object) -> None:
        if not self.pressed:
            self._signal = signal.Signals(number)
        self.pressed = self._unanswered = True
        if self.fatal:
            self.leave()
        if self.held:
            # The signal may have cut into a write to the same stream.
            with suppress(RuntimeError):
                self.on_hold()
        self.raise_if_due()

    def raise_if_due(self) -> None:
        if self._unanswered and not self.held:
            now = time.monotonic()
            if now > self._raised_at + _UNWINDING_SECONDS:
                self._raised_at = now
                raise KeyboardInterrupt

    def unraisable(self, failure: "sys.UnraisableHookArgs") -> None:
        """For `sys.unraisablehook`. A Ctrl-C that fell into a finalizer is due again."""
        if failure.exc_type is KeyboardInterrupt:
            self._raised_at = -math.inf
        else:
            sys.__unraisablehook__(failure)

    def leave(self) -> None:
        """End the process without waiting for its threads."""
        remove_drafts()
        os._exit(self.exit_code)

    def release(self) -> None:
        """Stop holding, and raise the Ctrl-C that has been waiting, if there is one."""
        self._raised_at, self.held = -math.inf, False
        self.raise_if_due()

    def interruptible(self, work: Callable[[], object]) -> bool:
        """Let Ctrl-C end this work, and hold it from then on. True if the work was finished."""
        try:
            try:
                self.release()
                work()
            finally:
                self.held = True  # not by a call, at which Python would look for signals first
        except (KeyboardInterrupt, Exception) as error:
            # An import turns a KeyboardInterrupt into other errors.
            if isinstance(error, Exception) and not self._unanswered:
                raise
            self.pressed, self._unanswered = True, False
            return False
        return True

    def deliver(self, answer: Answer) -> Answer:
        if self.pressed:
            raise Interrupted(answer)
        return answer


_outermost: CtrlC | None = None


@contextmanager
def watching_ctrl_c(*, as_command: bool = False) -> Iterator[CtrlC]:
    """Nested blocks share one `CtrlC`, so a hold lasts until the outermost has ended.

    Signals reach only the main thread. It takes those that would raise a KeyboardInterrupt, and
    `as_command` those that would kill too. In a library that would let a careless `except` keep
    alive a program that was told to end.
    """
    global _outermost
    if threading.current_thread() is not threading.main_thread():
        yield CtrlC()
    elif _outermost is not None:
        yield _outermost
    else:
        usual = [signal.default_int_handler, *[signal.SIG_DFL] * as_command]
        ctrl_c = CtrlC()
        handlers = {each: getsignal(each) for each in _SIGNALS}
        ctrl_c.replaced = {each: old for each, old in handlers.items() if old in usual}
        hook = sys.unraisablehook
        try:
            _outermost = ctrl_c
            if as_command:
                sys.unraisablehook = ctrl_c.unraisable
            for each in ctrl_c.replaced:
                set_handler(each, ctrl_c.handle)
            yield ctrl_c
        finally:
            ctrl_c.held = True
            if as_command:
                sys.unraisablehook = hook
            _stop_watching()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For starting a thread or a process, and keeping it where the clean-up will find it."""
    ctrl_c = _this_threads()
    if ctrl_c is None or ctrl_c.held:
        yield
        return
    ctrl_c.held = True
    try:
        yield
    finally:
        ctrl_c.held = False
    ctrl_c.raise_if_due()


def raise_if_swallowed() -> None:
    """Python drops what a finalizer raises, and a batch system does not send its signal twice."""
    if ctrl_c := _this_threads():
        ctrl_c.raise_if_due()


def _this_threads() -> CtrlC | None:
    return _outermost if threading.current_thread() is threading.main_thread() else None


def _stop_watching() -> None:
    global _outermost
    ctrl_c, _outermost = _outermost, None
    for each, handler in ctrl_c.replaced.items() if ctrl_c else ():
        set_handler(each, handler)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_stop_watching)
