"""Finding the table in a grid: its titles, its header, its body and its footnotes."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.degrees import angle, two_angles
from ammd_opt.formats.molecules.smiles import may_be_smiles
from ammd_opt.formats.names import LATITUDES, LONGITUDES, end_columns, names_an_id, unit_of
from ammd_opt.formats.numbers import (
    Numbers,
    is_boolean,
    is_count,
    is_duration,
    is_empty,
    is_number,
    is_word,
    rough_value,
)
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_2, V0_3
from ammd_opt.formats.tables.cells import Grid, Rest, Row
from ammd_opt.formats.tables.headings import (
    GLANCE,
    are_units,
    count_titles,
    is_axis,
    names_classes,
    title_unit,
)
from ammd_opt.formats.tables.kinds import compound_columns, compound_kind, notation_columns
from ammd_opt.spaces.parts import Guess
from ammd_opt.spaces.texts import plain, quoted

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 50_000
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean"}
_TAKEN_AS_HEADER = Guess("the first row is a header (--header no reads it as data)")
_LABELS_OR_DISTANCES = (
    "the first row and column may be labels or distances. "
    "Add --header yes for labels, or --header no for distances."
)
_KONECT = re.compile(r"^\s*%\s*a?sym\s+(\w+)", re.I | re.M)
_NOTE = re.compile(r": |\(\d+ rows\)|(\S+ ){4}")


class Table:
    """`header` and the rows of `sample` start at the table's first column and end with content."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid, self.notices, self.release = grid, grid.notices, options.release
        found = None if self.release == FIRST else _KONECT.search("\n".join(grid.comments))
        self.konect = found and found[1].lower()  # what its first line says of the third column
        self.unit: str | None = None  # of all numbers, where a title tells
        self._units: list[str] = []
        rows = _first_rows(grid)
        self._margin = 0
        if not grid.has_header:
            rows = self._without_units(self._without_margin(rows))
            rows = rows if self.konect and self.release >= V0_2 else self._below_titles(rows)
        self._top = rows[0][0]
        self.header: list[str] | None = None
        self._take(rows)
        has_header = grid.has_header or options.use("header")
        of_classes = options.given.get("metric") in ("gower", "hamming") and self.release >= V0_3
        if has_header or (has_header is None and self._starts_with_header(of_classes)):
            self.header = self.sample[0]
            self._take(rows[1:])
            self._align_header(rows[0][1])
            options.infer(header=None if grid.has_header else True)
        elif has_header is None:
            self.header = self._commented_header()
            options.infer(header=None if self.header else False)
        self.width = len(self.header) if self.header else self._body_width
        if self.konect and not self.header:
            self.width = max(map(len, self.sample))  # the weight and the time are optional
        regional = grid.delimiter in (";", "\t")
        self.numbers = Numbers(grid.decimal or options.use("decimal"), self._cells, regional)

    def _take(self, rows: list[Row]) -> None:
        if not rows:
            raise InputError("there is a header but no data below it. Give the whole file.")
        self._first = rows[0][0]
        self.sample = [trimmed(row) for _, row in rows]
        lengths = Counter(len(row) for _, row in rows)
        self.ragged = len(lengths) > 1
        self._padded_width = max(lengths, key=lambda length: (lengths[length], length))
        usual = (trimmed(row) for _, row in rows if len(row) == self._padded_width)
        self._body_width = max(map(len, usual))

    @property
    def names(self) -> list[str]:
        """A column without a header is named by its number, from 1."""
        return self.header or [str(at + 1) for at in range(self.width)]

    @cached_property
    def height(self) -> int:
        return self.grid.height or sum(1 for _ in self.body(lead=1))

    def column(self, at: int) -> list[str]:
        """A column of the sample."""
        return [row[at] if at < len(row) else "" for row in self.sample]

    def place(self, number: int) -> str:
        return f"{self.grid.unit} {number}"

    def unit_of(self, column: int) -> str | None:
        """What the form of the cells, the row of units or the column's name says."""
        below = "".join(self._units[self._margin + column :][:1]).strip("()[]")
        name = self.names[column]
        by_r5r = "min" if re.fullmatch(r"traveltimep\d+", plain(name)) else None
        stated = unit_of(f"({below})") or unit_of(name) or by_r5r
        return "min" if self.numbers.durations else stated

    def expect_durations(self, cells: Iterable[str]) -> None:
        """Read all numbers as minutes, if some of these are durations."""
        if any(map(is_duration, cells)):
            self.numbers.durations = True
            self.notices.append(Guess("durations (h:mm:ss) count as minutes"))

    def refuse_faults(self, columns: Iterable[int]) -> None:
        """Refuse a cell of these columns that only looks empty."""
        used = {self._margin + at for at in columns}
        for (number, at), fault in self.grid.faults.items():
            if at in used and number >= self._top:
                raise InputError(fault)

    def _without_units(self, rows: list[Row]) -> list[Row]:
        """A row of units may stand between the header and the numbers."""
        for at in range(1, 0 if self.release == FIRST else min(len(rows) - 1, 30)):
            header, (number, units), first = rows[at - 1][1], rows[at], rows[at + 1][1]
            if are_units(header, units, first):
                self._units = [""] * self._margin + units
                self.notices.append(f"left out {self.place(number)}, which holds units")
                return rows[:at] + rows[at + 1 :]
        return rows

    def body(self, lead: int | None = None) -> Iterator[Row]:
        margin, previous = self._margin, self._first
        # Notes and totals are left out only if nothing but more of them follows.
        held: list[Row] = []
        for row in self.grid.rows(None if lead is None else lead + margin):
            number, cells = row
            if number < self._first:
                continue
            if margin:
                row = number, cells = number, self._inside_margin(number, cells)
            if self._may_close(cells, bool(held) or number > previous + 1):
                held.append(row)
                continue
            if held:
                yield from held
                held = []
            previous = number
            yield row
        for number, cells in held:
            if self._is_pick(number, cells):
                yield number, cells
            else:
                self.notices.append(f"left out {self.place(number)}, a footer: {quoted(cells[0])}")

    def _is_pick(self, number: int, cells: list[str]) -> bool:
        """Whether a last row such as Total is a point that -o wrote: it sums up no column."""
        if self.release < V0_3 or self.names[0] != "label" or len(trimmed(cells)) < self.width:
            return False
        rows = [row for at, row in self.grid.rows() if self._first <= at < number]
        above = np.array([list(map(rough_value, row)) for row in rows if len(row) == len(cells)])
        count = len(above) if plain(cells[0]) in ("average", "mean") else 1
        own = np.array(list(map(rough_value, cells)))
        return not np.isclose(own * count, np.nansum(above, axis=0), rtol=0.02).any()

    def _inside_margin(self, number: int, cells: list[str]) -> list[str]:
        if any(cells[: self._margin]):
            raise InputError(
                f"{self.place(number)}: there is text left of the table. "
                "Remove it, or give its column a header."
            )
        return cells[self._margin :]

    def _may_close(self, cells: list[str], after_gap: bool) -> bool:
        if type(cells[0]) is Rest:
            cells = self.grid.split(cells[0][:400])
        if len(cells[0]) < 13 and cells[0].casefold().rstrip(":") in _TOTALS:
            # A total has no geometry or fingerprint, so this is a point with that name.
            return self.release == FIRST or not any(map(compound_kind, cells[1:GLANCE]))
        if len(cells) > 1 and cells[1][:1].isdigit():
            return False
        if self.grid.delimiter == " ":
            return cells[0].endswith(":") and all(map(is_word, cells[:2]))
        if len(cells) > 1 and cells[1].strip(self.grid.delimiter):
            return False
        alone = self.width > 1 and not any(cell.strip(self.grid.delimiter) for cell in cells[1:])
        return alone and is_word(cells[0]) and (after_gap or bool(_NOTE.search(cells[0][:200])))

    def _cells(self) -> Iterator[str]:
        """The cells that can show the decimal mark. Labels such as 1.1 cannot."""
        skipped = {at for at, name in enumerate(self.header or ()) if not at and names_an_id(name)}
        for _, cells in self.body():
            yield from cells[len(skipped) :]

    def _below_titles(self, rows: list[Row]) -> list[Row]:
        start = count_titles(rows, self.grid.delimiter == " ", self.release)
        filled = [[cell for cell in row if cell] for _, row in rows[:start]]
        if start:
            self.unit = title_unit(" ".join(cell for cells in filled for cell in cells))
            above = f"{start} {self.grid.unit}{'s' * (start > 1)} above the table"
            self.notices.append(f"left out {above}: {quoted(' '.join(filled[0]))}")
        return self._without_margin(rows[start:])

    def _without_margin(self, rows: list[Row]) -> list[Row]:
        indent = min(next(at for at, cell in enumerate(row) if cell) for _, row in rows)
        self._margin += indent
        return [(number, row[indent:]) for number, row in rows]

    def _starts_with_header(self, of_classes: bool) -> bool:
        first, *others = self.sample
        if not others:
            return all(map(is_word, first))
        if end_columns(first) is not None or (of_classes and names_classes(first, others)):
            return True
        for at in () if self.release == FIRST else compound_columns(others):
            return not compound_kind("".join(first[at : at + 1])) and any(map(is_word, first))
        labels = [row[0] for row in others]
        above_numbers = self._above_numbers(first, others)
        if self.release >= V0_2:
            if is_axis(first, others):
                self.notices.append(_TAKEN_AS_HEADER)
                return True
            names = [cell for at in notation_columns(others) for cell in first[at : at + 1]]
            names += [cell for cell in first[:GLANCE] if plain(cell) in LATITUDES]
            if not any(map(is_number, first)) and any(map(_may_name_a_notation, names)):
                return True
        if words := [cell for cell in above_numbers if is_word(cell)]:
            numbers = sum(map(is_number, above_numbers))
            named = not is_number(first[0]) and (names_an_id(first[0]) or set(labels) & set(first))
            if len(words) >= numbers or named or _counts_up(first[1:]):
                return True
            raise InputError(
                f"{self.place(self._first)}: {quoted(words[0])} is not a number, but its row has "
                "numbers. Correct it, or add --header yes if that row holds names."
            )
        if len(first) == self._body_width - 1 and len(others) > 1 and set(labels) <= set(first):
            return len(others[0]) == self._body_width
        if not first[0]:
            return self._corner_is_empty(first, others)
        if is_word(first[0]):
            return self._word_leads_header(first, labels)
        return self._numbers_are_header(first, others)

    def _word_leads_header(self, first: list[str], labels: list[str]) -> bool:
        """Whether a row such as name,2019,2020 is a header, though it looks like the others."""
        is_corner = names_an_id(first[0]) and first[0].isalpha() and len(first) > 1
        if len(first) < 2 or is_word(first[1]):
            return is_corner
        if len(first) > 2 and set(labels) <= set(first[1:]):
            return True
        if is_corner or (_counts_up(first[1:]) and len(first) > 6):
            self.notices.append(_TAKEN_AS_HEADER)
            return True
        return False

    def _above_numbers(self, first: list[str], others: list[list[str]]) -> list[str]:
        """The first row's cells in the columns that hold numbers."""
        found = []
        for at, cell in enumerate(first[:GLANCE]):
            below = [row[at] for row in others if at < len(row) and not is_empty(row[at])]
            # An x on the diagonal is not a name.
            marks_diagonal = at < 2 and others[0][at + 1 : at + 2] == [cell]
            numbers = sum(map(is_number, below))
            if not (self.release == FIRST or is_boolean(cell)):
                numbers += sum(is_duration(value) or is_boolean(value) for value in below)
            if 2 * numbers > len(below) and not marks_diagonal:
                found.append(cell)
        return found

    def _corner_is_empty(self, first: list[str], others: list[list[str]]) -> bool:
        """Whether the empty first cell is a header's corner, and not part of the diagonal."""
        labels = [row[0] for row in others]
        if not all(labels):
            return False
        diagonal = [row[at] if at < len(row) else "" for at, row in enumerate(others, 1)]
        if any(map(is_word, labels)) or any(diagonal) or _counts_up(first[1:]):
            return True
        if set(labels) <= set(first):
            raise InputError(_LABELS_OR_DISTANCES)
        return False

    def _numbers_are_header(self, first: list[str], others: list[list[str]]) -> bool:
        """pandas names columns 0, 1, 2 and so on."""
        if not all(map(is_count, first)) or len(set(first)) < len(first) or len(first) < 2:
            return False
        shifted = [row[at] if at < len(row) else "" for at, row in enumerate(others)]
        zeros = all(is_zero(cell) for cell in shifted) and len(others) <= len(first)
        fractions = all(
            any(not cell.lstrip("-").isdecimal() for cell in self.column(at)[1:])
            for at in range(min(len(first), GLANCE))
        )
        if (zeros and len(others) > 2) or (first[0] == "0" and _counts_up(first) and fractions):
            own_diagonal = [row[at] if at < len(row) else "" for at, row in enumerate(self.sample)]
            if not all(map(is_zero, own_diagonal)):
                self.notices.append(_TAKEN_AS_HEADER)
                return True
        # Points on a line start in the same way, but their second row is 1, 0, 1, 2 and so on.
        framed = len(first) > 4 and self.column(0) == first[: len(self.sample)]
        if framed and _counts_up(first) and not _counts_up(others[0][1:]):
            raise InputError(_LABELS_OR_DISTANCES)
        if _counts_up(first) and len(first) > 2:
            self.notices.append(Guess("the first row is data (--header yes reads it as labels)"))
        return False

    def _align_header(self, padded: list[str]) -> None:
        """R leaves out the cell above the row names."""
        assert self.header is not None
        short = self._body_width - len(self.header)
        if short > 0 and len(padded) >= self._body_width:
            self.header = padded[: self._body_width]
        elif short == 1 and self.header[0]:
            # In name,x over a,1,5 the extra cell more likely comes from a decimal comma.
            doubtful = self.grid.delimiter == "," and names_an_id(self.header[0])
            if not doubtful or is_word(self.header[0]) == is_word(self.column(1)[0]):
                self.header = ["", *self.header]
                self.notices.append(Guess("the first column has no header, and names the rows"))

    def _commented_header(self) -> list[str] | None:
        """NumPy and SNAP put the names in the last comment."""
        if not self.grid.comments:
            return None
        names = trimmed(self.grid.split(self.grid.comments[-1].lstrip("#%/ \t")))
        if len(names) != self._body_width or not all(map(is_word, names)):
            return None
        known = {"x", "y", *LATITUDES, *LONGITUDES}
        telling = end_columns(names) is not None or any(plain(name) in known for name in names)
        # Numbered names, such as seq1 and seq2, stand above the two points of a pair.
        twins = names[0][-1] == "1" and names[1:2] == [f"{names[0][:-1]}2"] and self.release >= V0_3
        telling |= twins and all(map(is_word, self.sample[0][:2]))
        return names if telling or self.grid.delimiter != " " else None


def _may_name_a_notation(cell: str) -> bool:
    return (
        cell[:1].isalpha()
        and is_word(cell)
        and not (may_be_smiles(cell) or "°" in cell[:5] or angle(cell) or two_angles(cell))
    )


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def is_zero(cell: str) -> bool:
    if is_duration(cell):
        return not cell.replace("days", "").strip("0:. ")
    return is_number(cell) and not cell.lower().partition("e")[0].strip("0.,+-")


def _counts_up(cells: list[str]) -> bool:
    first = int(cells[:1] == ["1"])
    return bool(cells) and all(cell == str(at) for at, cell in enumerate(cells, first))


def _first_rows(grid: Grid) -> list[Row]:
    rows: list[Row] = []
    cells = 0
    for row in grid.rows():
        rows.append(row)
        cells += len(row[1])
        if len(rows) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) >= 12):
            break
    if not rows:
        raise InputError("there is no data. Give a file with distances, points or edges.")
    return rows
