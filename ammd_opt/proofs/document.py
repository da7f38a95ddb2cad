"""Reading a certificate's file: its fields at once, and its refutation an entry at a time."""

import gzip
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import orjson

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike

FORMAT = "ammd-opt certificate"
PORTABLE = "portable"  # the value of the field `arithmetic`, which release 0.1.0 did not write
NEWEST = 4  # the version of a certificate with scores, folds, a rule or a highest similarity
# A first line that ends so is followed by one entry a line, and then by the closing line.
OPENING, CLOSING = b'"refutation":[', b"]}"

_MOST_BYTES = 2**30
_MOST_LINE_BYTES = 2**28
_REMEDY = "Give a file that `--certificate` wrote."


class Entries(Iterator[Any]):
    """The refutation's entries, counted. Version 1 has the same ones in an object."""

    def __init__(self, document: dict[str, Any]) -> None:
        entries: Any = document.get("refutation")
        self.taken = 0
        match document["version"], entries:
            case 1, {"cells": list(cells), "conflicts": list(rows), "steps": list(steps)}:
                entries = [{"graph": "dense", "cells": cells}, *rows, *steps]
            case 1, {"steps": list(steps)} if entries.get("cells") is None:
                entries = [{"graph": "dense"}, *steps]
        self._entries: Iterator[Any] = iter(entries if isinstance(entries, list | Iterator) else ())

    def __next__(self) -> Any:
        entry = next(self._entries)
        self.taken += 1
        return entry


@contextmanager
def opened(path: PathLike) -> Iterator[dict[str, Any]]:
    pieces = _pieces(path)
    try:
        document = next(pieces)
        if type(document) is not dict or document.get("format") != FORMAT:
            raise InputError(f"{path}: this is not a certificate. {_REMEDY}")
        if document.get("version") not in (1, 2, 3, NEWEST):
            raise InputError(
                f"{path}: this release reads certificates of versions 1 to 4, and this one is "
                "none of them. Upgrade ammd-opt."
            )
        yield document | {"refutation": pieces} if next(pieces) else document
    finally:
        pieces.close()


def _pieces(path: PathLike) -> Any:
    """The document, then whether its entries follow, and then those."""
    try:
        with open(path, "rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            text = bytearray(stream.readline(2**12))
            if not text.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
                raise ValueError("it does not begin with a JSON object")
            text += b"" if text.endswith(b"\n") else stream.readline(_MOST_BYTES)
            streamed = text[-99:].rstrip().endswith(OPENING)
            while not streamed and len(text) <= _MOST_BYTES and (chunk := stream.read(2**22)):
                text += chunk
            if len(text) > _MOST_BYTES:
                raise ValueError("more than 1 GiB of it is in one piece")
            yield from (json.loads(text + CLOSING * streamed), streamed)
            while (line := stream.readline(_MOST_LINE_BYTES)).strip() != CLOSING:
                if not line.endswith(b"\n"):
                    raise ValueError("it is cut short, or has a line of more than 256 MiB")
                yield orjson.loads(line.rstrip(b",\r\n"))
            if stream.read(2**12).strip():
                raise ValueError("text follows its end")
    except (OSError, EOFError, ValueError, RecursionError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read as a certificate ({cause}). {_REMEDY}") from None
