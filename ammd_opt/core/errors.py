"""The errors that users see."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import Any


class InputError(ValueError):
    """Bad input or usage. The message names the place, the cause and the remedy."""


class Unsuitable(InputError):
    """The method cannot take this input or these conditions, though another one can."""


class Unfinished(InputError):
    """A failure that came after an answer was found. `result` holds that answer."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `word`, or else a few examples."""
    names = list(islice(known, 100_000))
    folded = {name.casefold(): name for name in names}
    nearest = get_close_matches(word.casefold(), folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    if not names:
        return "There are none to choose from."
    examples = ", ".join(map(repr, names[:8]))
    return f"Choose from {examples}{', ...' if len(names) > 8 else '.'}"


def cause(error: BaseException) -> str:
    """Any exception as one message, for the command line and for a row that failed."""
    # The loader's words, which llvmlite and our own imports of extras replace by theirs.
    unloaded = "failed to map segment" in f"{error} {error.__context__}"
    if unloaded or isinstance(error, MemoryError) or getattr(error, "errno", 0) == errno.ENOMEM:
        return (
            f"there is not enough memory{' to load a library' * unloaded}. "
            "Free some, raise any `ulimit -v`, or use a smaller input."
        )
    if isinstance(error, InputError):
        return str(error)
    return f"unexpected {type(error).__name__}: {error}".removesuffix(": ")
