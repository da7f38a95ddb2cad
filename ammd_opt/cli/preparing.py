"""What happens before a command has anything to lose: checking files, and reading."""

import gc
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import check_writable, checked_ending
from ammd_opt.core.interrupts import watching_ctrl_c

_OBJECTS_BETWEEN_COLLECTIONS = 500_000


class Target(NamedTuple):
    """A file that a flag asks for, if it was given. No suffixes means that any name will do."""

    flag: str
    path: str | None
    suffixes: Collection[str] = ()


def numbered(path: str | None, count: int | None, first: int = 1) -> list[str]:
    """The files of -o, where a run has `count` sets and the name has a place for their number."""
    if path is None or count is None or "{n}" not in path:
        return [] if path is None else [path]
    return [path.replace("{n}", str(number)) for number in range(first, first + count)]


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
        with leaving_on_ctrl_c(True):
            from ammd_opt.cli.address_space import spare_address_space

            spare_address_space()
            yield
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)


@contextmanager
def leaving_on_ctrl_c(at_once: bool) -> Iterator[None]:
    """Whether Ctrl-C ends the process there and then, or raises so that the block can tidy up.

    Raised inside an import, a KeyboardInterrupt is often swallowed, or turned into another error.
    """
    with watching_ctrl_c() as ctrl_c:
        before, ctrl_c.fatal = ctrl_c.fatal, at_once
        try:
            yield
        finally:
            ctrl_c.fatal = before
