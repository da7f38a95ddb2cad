"""Standard output, standard error and the exit code."""

import errno
import os
import stat
import sys
from contextlib import suppress
from enum import IntEnum
from typing import TextIO

from ammd_opt.core.errors import InputError
from ammd_opt.reports.text import printable


class Exit(IntEnum):
    ANSWER = 0
    REFUTED = 1  # infeasible conditions, or a certificate that does not hold
    BAD_INPUT = 2
    INTERRUPTED = 130  # which `main` turns into 128 plus the signal


def show(*lines: str) -> None:
    """Print the answer. A reader that has left, as `head` or a terminal does, is no fault."""
    try:
        _write(sys.stdout, lines)
    except OSError as error:
        raise InputError(
            f"standard output cannot be written ({error.strerror}). Send it to another place."
        ) from error


def remark(*lines: str) -> None:
    """Print beside the answer, and never fail the run over it."""
    with suppress(OSError):
        _write(sys.stderr, lines)


def complain(message: str) -> None:
    remark(f"Error: {message}")


def _write(stream: TextIO | None, lines: tuple[str, ...]) -> None:
    if stream is None:
        return
    text = "".join(f"{printable(line)}\n" for line in lines)
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        hung_up = error.errno == errno.EIO and stat.S_ISCHR(os.fstat(stream.fileno()).st_mode)
        # Or else Python would fail on the same bytes when it flushes at exit.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not (hung_up or isinstance(error, BrokenPipeError)):
            raise
