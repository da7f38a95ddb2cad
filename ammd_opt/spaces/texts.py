"""Long sequences of text that cost little memory."""

import re
import unicodedata
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, overload

import numpy as np

SEPARATOR = "\0"
_AXIS = re.compile(r"(?:coord|pos|point|utm)?([xyz])(?:coord|coordinate|pos|m|km)?")
_PLANE = {"easting": "x", "northing": "y"}


class LazyTexts(Sequence[str]):
    """Behaves as a list of strings, and makes each one when it is asked for."""

    @abstractmethod
    def _at(self, position: int) -> str: ...

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        found = range(len(self))[index]
        return self._at(found) if isinstance(found, int) else [self._at(at) for at in found]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | tuple | LazyTexts) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(self[:20])[:-1] + (", ...]" if len(self) > 20 else "]")


class Printed(LazyTexts):
    """The entries of a range or an array, as text."""

    def __init__(self, values: Any) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._values)

    def _at(self, position: int) -> str:
        return str(self._values[position])


class Packed(LazyTexts):
    """Cells joined into blocks. Every block but the last holds the same number of cells."""

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._height = self._length = 0
        self._last: tuple[int, list[str]] = (-1, [])  # spares neighbouring cells a split each

    def add(self, cells: Sequence[str]) -> None:
        self._blocks.append(SEPARATOR.join(cells))
        self._height = self._height or len(cells)
        self._length += len(cells)

    def blocks(self) -> Iterator[list[str]]:
        return (block.split(SEPARATOR) for block in self._blocks)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks():
            yield from block

    def _at(self, position: int) -> str:
        block, offset = divmod(position, self._height)
        last = self._last
        if last[0] != block:
            last = self._last = block, self._blocks[block].split(SEPARATOR)
        return last[1][offset]


class Kept(LazyTexts):
    """The entries at some rising positions of other texts."""

    def __init__(self, texts: Sequence[str], rows: Any) -> None:
        self.whole, self._rows = texts, rows

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[str]:
        kept = np.zeros(len(self.whole), np.bool_)
        kept[self._rows] = True
        return compress(self.whole, kept.tobytes())

    def _at(self, position: int) -> str:
        return self.whole[int(self._rows[position])]


def column_holding(labels: Sequence[str], columns: Mapping[str, Sequence[str]]) -> str | None:
    """The name of the first column whose cells are these labels."""
    for name, cells in columns.items():
        if all(cell == label for cell, label in zip(cells, labels, strict=True)):
            return name
    return None


def first_repeat(texts: Sequence[str]) -> str | None:
    """The first text that comes a second time. Hashes spare a set of millions of strings."""
    hashes = np.fromiter(map(hash, texts), np.int64, len(texts))
    hashes.sort()
    suspects = set(hashes[1:][hashes[1:] == hashes[:-1]].tolist())
    seen = set()
    for text in texts if suspects else ():
        if text in seen:
            return text
        if hash(text) in suspects:
            seen.add(text)
    return None


def folded(text: str) -> str:
    """The same for texts that differ in letter case, spacing or how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def plain(name: str) -> str:
    """Lower case, with letters and digits only."""
    return "".join(filter(str.isalnum, name.casefold()))


def axis_letter(name: str) -> str | None:
    """x, y or z, if the name is that of an axis."""
    match = _AXIS.fullmatch(plain(name))
    return match[1] if match else _PLANE.get(plain(name))


def listing(names: Sequence[str], most: int = 6) -> str:
    """A few names for a message."""
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
