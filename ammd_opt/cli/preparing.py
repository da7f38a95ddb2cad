"""What happens before a command has anything to lose: checking files, and reading."""

import gc
import os
import signal
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ammd_opt.cli.streams import Exit
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import check_writable, checked_ending

_OBJECTS_BETWEEN_COLLECTIONS = 500_000


class Target(NamedTuple):
    """A file that a flag asks for, if it was given. No suffixes means that any name will do."""

    flag: str
    path: str | None
    suffixes: Collection[str] = ()


def html_target(path: str | None) -> Target:
    return Target("--html", path, (".html", ".htm"))


def plot_target(path: str | None) -> Target:
    if path is None:
        return Target("--plot", None)
    from ammd_opt.reports.figures.plots import SUFFIXES

    return Target("--plot", path, SUFFIXES)


def check_targets(targets: Iterable[Target], inputs: Iterable[str | None]) -> None:
    read = [path for path in inputs if path is not None]
    if read.count("-") > 1:
        raise InputError("standard input (-) can be read only once. Save the rest to files.")
    # The shell may have connected standard input to a file.
    read = ["/dev/stdin" if path == "-" else path for path in read]
    taken: dict[str, str] = {}
    for flag, path, suffixes in targets:
        if path is None:
            continue
        if path in ("", "-"):
            raise InputError(f"{flag} is {path!r}. Give the name of a file.")
        if suffixes:
            checked_ending(path, suffixes, flag)
        check_writable(path, read)
        other = taken.setdefault(os.path.normcase(os.path.realpath(path)), flag)
        if other != flag:
            raise InputError(
                f"{path}: both {other} and {flag} write to it. Give each its own file."
            )


@contextmanager
def starting_up() -> Iterator[None]:
    """For a command's imports and its reading."""
    # Imports make many objects and little garbage. Searching them is a third of a short run.
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        with _leaving_at_once():
            yield
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)


def _leave(*_: object) -> None:
    os._exit(Exit.INTERRUPTED)


@contextmanager
def raising_on_ctrl_c() -> Iterator[None]:
    """For a part of `starting_up` that imports nothing, and has to tidy up after itself."""
    if signal.getsignal(signal.SIGINT) is not _leave:
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, _leave)


@contextmanager
def _leaving_at_once() -> Iterator[None]:
    """Ctrl-C ends the process there and then.

    Raised inside an import, a KeyboardInterrupt is often swallowed, or turned into another error.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, _leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
