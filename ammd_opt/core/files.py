"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ammd_opt.core.errors import InputError

PathLike = str | os.PathLike[str]

_drafts: set[Path] = set()


def checked_ending(path: PathLike, endings: Collection[str], flag: str = "") -> str:
    """The name's ending in lower case, which must be one of these."""
    if (ending := Path(path).suffix.lower()) not in endings:
        place = f"{flag} {path}" if flag else path
        raise InputError(
            f"{place}: the name's ending sets the format. End it in one of {', '.join(endings)}."
        )
    return ending


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a target that would fail or destroy an input, before any long work starts."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"{path}: this is a folder. Give a file name to write to.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder does not exist. Create it, or choose another.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write there. Choose another place.")
    if target.exists() and any(os.path.exists(read) and target.samefile(read) for read in inputs):
        raise InputError(f"{path}: this is an input of the run. Choose another name to write to.")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a stream whose content replaces `path` only if the block ends without an error."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        _drafts.add(draft)
        if target.exists() and not target.is_file():
            # A pipe or a device must be written to, never replaced.
            with open(path, "wb") as stream:
                yield stream
            return
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another place."
        ) from error
    finally:
        if draft.exists():
            draft.unlink()
        _drafts.discard(draft)


def remove_drafts() -> None:
    """For a process that ends while some thread may be writing."""
    for draft in _drafts.copy():
        with suppress(OSError):
            draft.unlink()
