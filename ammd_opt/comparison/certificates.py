"""A certificate for each input and k: its name, and its way back from a worker."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

from ammd_opt.comparison.folders import stem
from ammd_opt.comparison.rounds import Entry, Plan, play_round
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.core.rows import Row

_LONGEST_STEM = 50  # in letters, of up to four bytes each


def make_folder(folder: PathLike) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"--certificates {folder}: this cannot be a folder to write to ({error.strerror}). "
            "Choose another."
        ) from error


def with_certificates(entries: Iterable[Entry | Row], folder: PathLike) -> Iterator[Entry | Row]:
    """Names are the inputs' stems, made safe for any shell and file system, and all different."""
    taken: set[str] = set()
    for entry in entries:
        if isinstance(entry, Entry):
            plain = re.sub(r"^\W|[^\w.-]", "_", stem(entry.name))[:_LONGEST_STEM]
            names = (plain if number == 1 else f"{plain}-{number}" for number in count(1))
            name = next(name for name in names if name.casefold() not in taken)
            taken.add(name.casefold())
            entry = replace(entry, certificates=os.path.join(folder, name))
        yield entry


def play_on_worker(
    entry: Entry, k: int, plan: Plan, smaller: Row | None
) -> tuple[list[Row], bytes | None]:
    """A round's rows and its certificate. A worker need not see the folder, so it sends that."""
    if entry.certificates is None:
        return play_round(entry, k, plan, smaller), None
    with tempfile.TemporaryDirectory() as folder:
        rows = play_round(
            replace(entry, certificates=os.path.join(folder, "own")), k, plan, smaller
        )
        path = rows[-1].certificate
        return rows, None if path is None else Path(path).read_bytes()


def stored(rows: list[Row], content: bytes | None, path: str | None) -> list[Row]:
    """A worker's rows, once the certificate that it sent has been written here."""
    rows = [replace(row, certificate=None) for row in rows]
    if content is None or path is None:
        return rows
    try:
        with atomic_write(path) as stream:
            stream.write(content)
    except InputError as error:
        return [*rows[:-1], replace(rows[-1], error=str(error), certified_bound=None)]
    return [replace(row, certificate=path) for row in rows]
