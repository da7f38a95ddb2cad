"""Keeping a search's log, which soon outgrows memory, until a certificate wants it."""

import errno
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.mis.log import (
    CHAIN,
    CLIQUE,
    CLOSE,
    COLOUR,
    DOMINATED,
    GUARD,
    SPARSE,
    TAKE,
    logged_proof,
    written,
)
from ammd_opt.mis.question import Proof

# A walker's log is emptied once it holds a piece. One step of a search adds far less than the rest.
LOG_ROOM = 2**21

_NUMBERS = 2**15  # that a packed step can spell, which is more than a matrix has points
_PIECE = 2**18
_READABLE = 2**14  # a log of up to so many numbers is spelled out
_BYTES_IN_MEMORY = 2**24
_SPARE_BYTES = 2**30
_LETTERS = {SPARSE: "s", DOMINATED: "d", TAKE: "t", GUARD: "g"}
_LETTERS |= {CLIQUE: "q", CHAIN: "h", COLOUR: "c", CLOSE: "e"}
# The character of each number, and from the end that of each tag.
_ZERO = 0x100  # the character of the number 0, as docs/certificates.md has it
_CHARACTERS = np.arange(_ZERO, _ZERO + _NUMBERS + len(_LETTERS), dtype="<u2")
_CHARACTERS[list(_LETTERS)] = list(map(ord, _LETTERS.values()))


@dataclass
class Section:
    """The log of one subtree: its own pieces, then the sections that it gave away, last first."""

    pieces: list[tuple[int, int]] = field(default_factory=list)  # offsets and sizes in the spool
    sequels: list["Section"] = field(default_factory=list)


class Spool:
    """Its file has no name, so nothing is left of it however the run ends."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._size = 0

    def take(self, log: Ints, section: Section, last: bool) -> None:
        """Move the log's records to the section, if they are its last or are many."""
        if log[0] < _PIECE and not last:
            return
        if written(log).max(initial=0) >= _NUMBERS:
            raise MemoryError(f"a proof's steps cannot name more than {_NUMBERS:,} points")
        piece, log[0] = written(log).astype(np.int16), 1
        with self._lock:
            # The certificate may need as much room again.
            if self._size > _BYTES_IN_MEMORY:
                folder = tempfile.gettempdir()
                if shutil.disk_usage(folder).free < self._size + _SPARE_BYTES:
                    raise OSError(errno.ENOSPC, f"no room for the proof in {folder}. Set TMPDIR")
            section.pieces.append((self._size, piece.nbytes))
            self._size += self._file.write(piece.data)

    def proof(self, root: Section) -> Proof:
        if self._size <= 2 * _READABLE:
            return logged_proof(np.concatenate(list(self._pieces(root))))

        def steps(names: Ints) -> Iterator[list[Any]]:
            for piece in self._pieces(root):
                yield ["packed", names.tolist(), str(_CHARACTERS.take(piece).data, "utf-16-le")]

        return steps

    def _pieces(self, root: Section) -> Iterator[np.ndarray]:
        waiting = [root]
        while waiting:
            section = waiting.pop()
            waiting += section.sequels
            for offset, size in section.pieces:
                self._file.seek(offset)
                yield np.frombuffer(self._file.read(size), np.int16)
