"""The bytes of a file or of standard input, unpacked."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cached_property
from typing import Any, BinaryIO, cast

from ammd_opt.core import limits
from ammd_opt.core.errors import InputError
from ammd_opt.formats.archives import SIDE_FILES, ZIP, input_members

BLOCK = 2**20
_PIPES: ContextVar[dict[str, bytes]] = ContextVar("pipes")
_PACKED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}


class Source:
    """Can be read any number of times, from the start."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._held: bytes | None = None
        if os.path.isdir(path) and path != "-":
            raise InputError("this is a folder. Give the name of a file.")
        # A pipe can be read only once.
        if path == "-" or not os.path.isfile(path):
            pipes = _PIPES.get({})
            self._held = pipes[path] = pipes[path] if path in pipes else _drained(path)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with self._stored() as stream, ExitStack() as stack:
            if self.members:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(cast(BinaryIO, archive.open(self.members[0])))
            magic = stream.read(10)
            stream.seek(0)
            unpack = next((way for mark, way in _PACKED.items() if magic.startswith(mark)), None)
            yield stream if unpack is None else stack.enter_context(unpack(stream))

    @contextmanager
    def _stored(self) -> Iterator[BinaryIO]:
        with (
            _explained(),
            open(self.path, "rb") if self._held is None else io.BytesIO(self._held) as stream,
        ):
            yield stream

    @cached_property
    def members(self) -> list[zipfile.ZipInfo]:
        """Of a zip archive that is no workbook: its one input, then the files that belong to it."""
        with self._stored() as stream:
            if stream.read(4) != ZIP or not zipfile.is_zipfile(stream):
                return []
            with zipfile.ZipFile(stream) as archive:
                members = input_members(archive)
        check_unpacked(sum(member.file_size for member in members))
        return members

    @property
    def name(self) -> str:
        """Of the file with the content, without its folder."""
        return os.path.basename(self.members[0].filename if self.members else self.path)

    @contextmanager
    def on_disk(self, suffix: str) -> Iterator[str]:
        """The path of the unpacked content, for a library that opens files itself."""
        with self._stored() as stream:
            plain = self._held is None and stream.read(len(self.start)) == self.start
        if plain and self.path.lower().endswith(suffix) and "!" not in os.path.abspath(self.path):
            yield os.path.abspath(self.path)
            return
        with tempfile.TemporaryDirectory() as folder:
            # No name from an archive becomes a path, so none can lead out of the folder.
            stem = os.path.join(folder, "input")
            with _explained(), open(stem + suffix, "wb") as copy:
                copy.writelines(self.blocks())
            with self._stored() as stream:
                for member in self.members[1:]:
                    with (
                        zipfile.ZipFile(stream).open(member) as content,
                        open(stem + member.filename[-4:].lower(), "wb") as copy,
                    ):
                        shutil.copyfileobj(content, copy)
                for ending in SIDE_FILES if plain and suffix == ".shp" else ():
                    if os.path.isfile(beside := os.path.splitext(self.path)[0] + ending):
                        shutil.copyfile(beside, stem + ending)
            yield stem + suffix

    def blocks(self) -> Iterator[bytes]:
        with self.open() as stream:
            size = 0
            while block := stream.read(BLOCK):
                size += len(block)
                check_unpacked(size)
                yield block

    @cached_property
    def start(self) -> bytes:
        with self.open() as stream:
            return stream.read(4096)

    def whole(self, growth: float) -> bytes:
        """All bytes, for a reader that needs `growth` times as much memory as they take."""
        self.check_room(growth)
        return _gathered(self.blocks(), growth)

    @property
    def size(self) -> int:
        """In bytes, as stored, or as a zip archive declares them."""
        if self.members:
            return sum(member.file_size for member in self.members)
        with _explained():
            return os.path.getsize(self.path) if self._held is None else len(self._held)

    def check_room(self, growth: float) -> None:
        limits.check_memory(self.size * growth, "reading this file")


@contextmanager
def keeping_pipes() -> Iterator[None]:
    """Inside the block, standard input and other pipes can be read more than once."""
    token = _PIPES.set({} if (outer := _PIPES.get(None)) is None else outer)
    try:
        yield
    finally:
        _PIPES.reset(token)


def _drained(path: str) -> bytes:
    if path == "-" and not hasattr(sys.stdin, "buffer"):
        raise InputError("there is no standard input. Give the name of a file.")
    with _explained(), nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as stream:
        return _gathered(iter(lambda: stream.read(BLOCK), b""), 2)


def check_unpacked(size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"the content is above the limit of {limits.UNPACKED_BYTES / 2**30:g} GiB unpacked. "
            "Give a smaller input."
        )


def _gathered(blocks: Iterator[bytes], growth: float) -> bytes:
    held = io.BytesIO()
    for block in blocks:
        held.write(block)
        check_unpacked(held.tell())
        limits.check_memory(held.tell() * growth, "reading this input")
    return held.getvalue()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError("there is no such file. Check the name and the folder.") from error
    except (
        OSError,
        EOFError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        NotImplementedError,
        UnicodeDecodeError,
    ) as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"cannot be read ({error.strerror}). Check the file.") from error
        raise InputError(
            f"the packed data is damaged or cut short ({error}). Pack or fetch the file again."
        ) from error


@contextmanager
def named_errors(path: str) -> Iterator[None]:
    """Put the file's name before every message."""
    name = "standard input" if path == "-" else path
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except MemoryError as error:
        raise InputError(f"{name}: it does not fit in memory. Give a smaller input.") from error
