"""Keeping a search's log, which soon outgrows memory, until a certificate wants it."""

import errno
import secrets
import shutil
import struct
import tempfile
import threading
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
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


# A record's section, then either a section that it gave away or the length of a piece that follows.
_HEAD = struct.Struct("<3q")
_CHUNK = 2**22

ROOT = 0


def new_section() -> int:
    """A number that no other thread, machine or later run will give to a section."""
    return 1 + secrets.randbits(62)


class Spool:
    """The logs of subtrees, in any order. Spools are joined by joining their bytes.

    The *section* of a subtree is its own pieces, then the sections that it gave away, last first.
    The file has no name, so nothing is left of it however the run ends.
    """

    def __init__(self, chunks: Iterable[bytes] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self.size = 0
        self.extend(chunks)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spool, (list(self.chunks()),)

    def extend(self, chunks: Iterable[bytes]) -> None:
        with self._lock:
            for chunk in chunks:
                # The certificate may need as much room again.
                if self.size > _BYTES_IN_MEMORY:
                    folder = tempfile.gettempdir()
                    if shutil.disk_usage(folder).free < self.size + _SPARE_BYTES:
                        reason = f"no room for the proof in {folder}. Set TMPDIR"
                        raise OSError(errno.ENOSPC, reason)
                self._file.seek(self.size)
                self.size += self._file.write(chunk)

    def chunks(self) -> Iterator[bytes]:
        return (self._read(offset, _CHUNK) for offset in range(0, self.size, _CHUNK))

    def add(self, piece: bytes, section: int = ROOT) -> None:
        self.extend([_HEAD.pack(section, ROOT, len(piece)), piece])

    def add_sequels(self, section: int, sequels: Iterable[int]) -> None:
        self.extend(_HEAD.pack(section, sequel, 0) for sequel in sequels)

    def add_log(self, log: Ints, section: int) -> None:
        if written(log).max(initial=0) >= _NUMBERS:
            raise MemoryError(f"a proof's steps cannot name more than {_NUMBERS:,} points")
        self.add(written(log).astype("<i2").tobytes(), section)

    def take(self, log: Ints, section: int, last: bool) -> None:
        """Move the log's records to the section, if they are its last or are many."""
        if log[0] >= _PIECE or last:
            self.add_log(log, section)
            log[0] = 1

    def proof(self) -> Proof:
        def logs() -> Iterator[np.ndarray]:
            return (np.frombuffer(piece, "<i2") for piece in self.pieces())

        if self.size <= 2 * _READABLE:
            return logged_proof(np.concatenate(list(logs())))

        def steps(names: Ints) -> Iterator[list[Any]]:
            # Each step lists the names, so small pieces share one.
            rest = logs()
            for log in rest:
                text = bytearray(_CHARACTERS.take(log).data)
                while len(text) < _PIECE and (more := next(rest, None)) is not None:
                    text += _CHARACTERS.take(more).data
                yield ["packed", names.tolist(), text.decode("utf-16-le")]

        return steps

    def pieces(self) -> Iterator[bytes]:
        """In the order of the proof."""
        places, sequels, offset = defaultdict(list), defaultdict(list), 0
        while offset < self.size:
            section, sequel, size = _HEAD.unpack(self._read(offset, _HEAD.size))
            offset += _HEAD.size + size
            if sequel == ROOT:
                places[section].append((offset - size, size))
            else:
                sequels[section].append(sequel)
        waiting = [ROOT]
        while waiting:
            section = waiting.pop()
            waiting += sequels.pop(section, [])
            yield from (self._read(*place) for place in places.pop(section, []))

    def _read(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)
