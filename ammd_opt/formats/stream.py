"""Numbers separated by white space, for the formats of the benchmark libraries."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.numbers import Faults, Numbers
from ammd_opt.formats.text import Text

Line = tuple[int, str]


def filled_lines(text: Text) -> Iterator[Line]:
    """The lines that are not empty, with their numbers."""
    return ((number, line) for number, line in enumerate(text.lines(), 1) if line.strip())


class Stream:
    """All numbers of some lines. Memory grows with what is there, never with what was declared."""

    def __init__(self, lines: Iterable[Line], width: int | None = None, row: str = "") -> None:
        """With a `width`, each line holds that many numbers, which `row` describes."""
        self.faults: Faults = {}
        self.numbers: list[int] = []  # of the lines
        self._starts = [0]
        blocks: list[Floats] = []
        cells: list[str] = []
        for number, line in lines:
            found = line.split()
            if width is not None and len(found) != width:
                raise InputError(
                    f"line {number}: there are {len(found):,} values, not {width:,}. Write {row}."
                )
            cells += found
            self.numbers.append(number)
            self._starts.append(self._starts[-1] + len(found))
            if len(cells) >= 2**16:
                blocks.append(self._parsed(cells))
                cells = []
        self.values = np.concatenate([*blocks, self._parsed(cells)])

    def _parsed(self, cells: list[str]) -> Floats:
        check_memory(8 * self._starts[-1], "reading the numbers")
        values, faults = Numbers().parse(cells)
        first = self._starts[-1] - len(cells)
        self.faults |= {first + at: fault for at, fault in faults.items()}
        # A comma has no place in these formats, and must not pass for a thousands separator.
        if "," in "".join(cells):
            for at, cell in enumerate(cells):
                if "," in cell:
                    self.faults[first + at] = f"{cell!r} has a comma. Write numbers as in 1234.5"
        return values

    def line(self, at: int) -> int:
        return self.numbers[bisect_right(self._starts, at) - 1]

    def checked(self) -> Floats:
        for at, fault in self.faults.items():
            raise InputError(f"line {self.line(at)}: {fault}.")
        return self.values

    def nodes(self, column: int, width: int, first: int, last: int) -> Ints:
        """One column of node numbers, which must lie from `first` to `last`."""
        values = self.checked()[column::width]
        wrong = ~((values >= first) & (values <= last) & (values == np.floor(values)))
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"line {self.line(row * width)}: {values[row]:.15g} is not a node from {first:,} "
                f"to {last:,}. Correct the line or the declared size."
            )
        return values.astype(np.int64)


def check_count(found: int, declared: int, what: str) -> None:
    if found != declared:
        raise InputError(
            f"{declared:,} {what} are declared, but {found:,} were found. "
            "Correct the header, or get the whole file."
        )
