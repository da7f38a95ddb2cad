"""The one place where bytes become text."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import TypeVar

from ammd_opt.core import limits
from ammd_opt.core.errors import InputError
from ammd_opt.formats.source import Source

Read = TypeVar("Read")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_CODE_PAGE = "cp1252"
_HEAD_LINES = 200
_HEAD_CHARACTERS = 2**20


class _NotUtf8(Exception):
    """A text that says nothing of its encoding has turned out not to be UTF-8."""


class Text:
    """Decoded content in which every line ends with a line feed."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source = source
        self.encoding = encoding

    def blocks(self) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()
        lines, line = io.IncrementalNewlineDecoder(decoder, translate=True), 1
        blocks, block = self.source.blocks(), b"start"
        while block:
            block = next(blocks, b"")
            try:
                text = lines.decode(block, final=not block)
            except UnicodeError as error:
                if self.encoding is None:
                    raise _NotUtf8 from error
                line += block.count(b"\n", 0, getattr(error, "start", 0))
                raise InputError(
                    f"line {line}: this is not {self.encoding} text. "
                    "Name the file's encoding with --encoding, or save it as UTF-8."
                ) from error
            if "\0" in text:
                raise InputError(
                    "this is binary data, not text in a known format. Save it as CSV, xlsx or npy."
                )
            line += text.count("\n") if self.encoding else 0
            # Files that were joined carry byte-order marks inside, and DOS ends one with Ctrl-Z.
            yield text.replace("\ufeff", "").replace("\x1a", "")

    def lines(self) -> Iterator[str]:
        """The lines without their ends."""
        rest = ""
        for block in self.blocks():
            *lines, rest = (rest + block).split("\n")
            yield from lines
            if len(rest) > limits.LINE_CHARACTERS:
                raise InputError(
                    f"a line is longer than {limits.LINE_CHARACTERS:,} characters. "
                    "Break it into rows."
                )
        if rest:
            yield rest

    def whole(self, growth: float) -> str:
        """All text, for a reader that needs `growth` times as much memory as it takes."""
        self.source.check_room(growth)
        blocks, size = [], 0
        for block in self.blocks():
            blocks.append(block)
            size += len(block)
            limits.check_memory(size * growth, "reading this file")
        return "".join(blocks)

    @cached_property
    def start(self) -> str:
        """The first characters that are not white space."""
        return next(filter(None, map(str.lstrip, self.blocks())), "")[: 2**16]

    @cached_property
    def head(self) -> list[str]:
        """The first lines that are not empty."""
        lines, size = [], 0
        for line in islice(filter(str.strip, self.lines()), _HEAD_LINES):
            lines.append(line)
            size += len(line)
            if size > _HEAD_CHARACTERS and len(lines) >= 12:
                break
        return lines


def decoded(
    source: Source, encoding: str | None, reader: Callable[[Text], Read]
) -> tuple[Read, list[str]]:
    """What `reader` makes of the source's text, and the notices about its encoding."""
    try:
        return reader(Text(source, _marked(source.start, encoding))), []
    except _NotUtf8:
        notice = "the text is not UTF-8 and was read as Windows-1252; --encoding names another"
        return reader(Text(source, _CODE_PAGE)), [notice]


def _marked(start: bytes, given: str | None) -> str | None:
    """The encoding that the user or the file itself names."""
    if given is not None:
        return given
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if declared := _DECLARED.match(start):
        name = declared[1].decode()
        try:
            # A declaration that could be read as ASCII cannot be in UTF-16, whatever it says.
            return name if b"<?".decode(name) == "<?" else None
        except (LookupError, ValueError):
            return None
    return None
