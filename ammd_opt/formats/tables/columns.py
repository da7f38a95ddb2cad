"""The body of a table, column by column."""

from array import array
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import POINTS, check_memory, check_points
from ammd_opt.formats.degrees import angle
from ammd_opt.formats.names import distinct_names
from ammd_opt.formats.numbers import is_boolean, is_empty, is_number
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_2
from ammd_opt.formats.tables.layout import Table, trimmed
from ammd_opt.formats.tables.stored import Stored, Typed
from ammd_opt.spaces.checks import as_floats
from ammd_opt.spaces.parts import Dialect
from ammd_opt.spaces.texts import Packed, first_repeat, quoted

_BLOCK_CELLS = 2**14


class Columns:
    def __init__(self, table: Table, rows_are_points: bool) -> None:
        self.table, self.names = table, table.names
        self._samples: dict[int, list[str]] = {}
        self._numeric: dict[int, bool] = {}
        self.cells: list[Packed | Stored]
        self.lines: Sequence[int]
        if rows_are_points:
            check_points(table.grid.height or table.grid.rows_past(POINTS))
        if isinstance(table.grid, Typed):
            self.cells, self.lines = [*table.grid.columns], table.grid.lines
        else:
            self._gather(rows_are_points)

    def _gather(self, rows_are_points: bool) -> None:
        table, packed, lines = self.table, [Packed() for _ in self.names], array("q")
        self.cells, self.lines = [*packed], lines
        width, height = table.width, max(32, _BLOCK_CELLS // table.width)
        block: list[str] = []
        for number, cells in table.body():
            block += cells if len(cells) == width else self._fitted(number, cells)
            lines.append(number)
            if len(block) == width * height:
                self._add(packed, block, rows_are_points)
                block = []
        if block:
            self._add(packed, block, rows_are_points)
        if not self.lines:
            raise InputError("there are no rows of data. Give the whole file.")

    def __len__(self) -> int:
        return len(self.lines)

    def _add(self, packed: list[Packed], block: list[str], rows_are_points: bool) -> None:
        if rows_are_points:
            check_points(len(self))
        check_memory(16 * len(self) * len(self.cells), "reading this table")
        for at, column in enumerate(packed):
            column.add(block[at :: len(self.cells)])

    def _fitted(self, number: int, cells: list[str]) -> list[str]:
        cells, width = trimmed(cells), self.table.width
        if kind := self.table.konect:
            cells = cells + [""] * (width - len(cells)) if len(cells) > 1 else cells
            cells = cells[:width] if width > 3 or kind in ("unweighted", "positive") else cells
        # Between spaces, nobody can tell which cell is the absent one.
        if len(cells) > width or (len(cells) < width and self.table.grid.delimiter == " "):
            raise InputError(
                f"{self.table.place(number)}: there are {len(cells):,} cells, and the table has "
                f"{width:,} columns. Give every row the same columns, with quotes around a cell "
                "that holds the delimiter."
            )
        return cells + [""] * (width - len(cells))

    def place(self, row: int, column: int) -> str:
        across = "row" if self.table.grid.unit == "column" else "column"  # under --transpose
        return f"{self.table.place(self.lines[row])}, {across} {quoted(self.names[column])}"

    def filled_sample(self, column: int) -> list[str]:
        """Some cells that are not empty, from the first block that has any."""
        if column not in self._samples:
            self._samples[column] = self._first_filled(column)
        return self._samples[column]

    def _first_filled(self, column: int) -> list[str]:
        for block in self.cells[column].blocks():
            if all(map(is_empty, set(block))):
                continue
            if cells := [cell for cell in block[:: 1 + len(block) // 64] if not is_empty(cell)]:
                return cells
            if cells := [cell for cell in block if not is_empty(cell)]:
                return cells
        return []

    def is_numeric(self, column: int) -> bool:
        """A few faulty cells leave a column numeric, so that they are reported and not dropped."""
        if column not in self._numeric:
            cells = self.filled_sample(column)
            self._numeric[column] = 0 < len(cells) <= 2 * sum(map(is_number, cells))
        return self._numeric[column]

    def is_boolean(self, column: int) -> bool:
        cells = self.filled_sample(column)
        return bool(cells) and all(map(is_boolean, cells))

    def may_be_measured(self, column: int, options: Options) -> bool:
        """Whether it holds numbers, or True and False, which count as 1 and 0."""
        of_bits = options.given.get("metric") in ("jaccard", "hamming") and options.release > FIRST
        flags = of_bits or options.release >= V0_2
        return self.is_numeric(column) or (flags and self.is_boolean(column))

    def stored(self, column: int) -> Stored | None:
        cells = self.cells[column]
        return cells if isinstance(cells, Stored) else None

    def is_stored_as_text(self, column: int) -> bool:
        """Beside columns that are stored as numbers, this shows that its digits are a code."""
        kind = getattr(self.cells[column], "kind", None)
        return kind == "text" and self.table.release >= V0_2 and self._has_stored_numbers

    @cached_property
    def _has_stored_numbers(self) -> bool:
        return any(getattr(cells, "numbers", None) is not None for cells in self.cells)

    def can_label(self, column: int) -> bool:
        cells, sample = self.cells[column], self.filled_sample(column)
        return 0 < len(set(sample)) == len(sample) and all(cells) and first_repeat(cells) is None

    @property
    def counts_rows(self) -> bool:
        """Whether the first column does."""
        first = int(self.cells[0][0] == "1")
        return all(cell == str(row) for row, cell in enumerate(self.cells[0], first))

    def add_key(self, options: Options) -> int | None:
        """Make a primary key the last column. GDAL's counter `fid` is one only if it is named."""
        name, cells = getattr(self.table.grid, "key", None) or ("fid", None)
        wanted = name != "fid" or options.reserved([name]) or options.given.get("label") == name
        if cells is None or not wanted:
            return None
        self.names, self.cells = [*self.names, name], [*self.cells, cells]
        return len(self.cells) - 1

    def floats(self, columns: Sequence[int], degrees: bool = False, narrow: bool = False) -> Floats:
        """These columns' numbers, with NaN for an empty cell. Only they show the decimal mark.

        `degrees` are a latitude and a longitude. With `narrow`, a small stored type is kept.
        """
        arrays: list[Any] = [getattr(self.cells[at], "numbers", None) for at in columns]
        small = all(one is not None and one.ndim == 1 and one.itemsize < 8 for one in arrays)
        if narrow and small and len({one.dtype for one in arrays}) == 1:
            return np.column_stack(arrays)
        check_memory(16 * len(self) * len(columns), f"{len(self):,} rows of numbers")
        numbers = self.table.numbers
        numbers.evidence = lambda: chain.from_iterable(self.cells[at] for at in columns)
        numbers.small = degrees
        values = np.empty((len(self), len(columns)))
        for axis, at in enumerate(columns):
            values[:, axis] = self._floats(at, axis if degrees else None)
        return values

    def _floats(self, column: int, axis: int | None) -> Floats:
        cells = self.cells[column]
        if isinstance(cells, Stored) and cells.numbers is not None and cells.numbers.ndim == 1:
            return as_floats(cells.numbers, f"column {quoted(self.names[column])}")
        values, top = np.empty(len(self)), 0
        flags = self.is_boolean(column)
        for block in cells.blocks():
            if flags:
                block = [{"true": "1", "false": "0"}.get(cell.lower(), cell) for cell in block]
            values[top : top + len(block)], faults = self.table.numbers.parse(block)
            for row, fault in faults.items():
                if axis is None or is_number(block[row]):
                    raise InputError(f"{self.place(top + row, column)}: {fault}.")
                values[top + row] = self._degrees(block[row], axis, top + row, column)
            top += len(block)
        return values

    def _degrees(self, text: str, axis: int, row: int, column: int) -> float:
        found = angle(text)
        if found is None or found.axis not in (None, axis):
            kind, example = ("longitude", "11°34'30\"E") if axis else ("latitude", "48°08'13\"N")
            raise InputError(
                f"{self.place(row, column)}: {quoted(text)} is not a number, nor a {kind} such "
                f"as {example}. Correct it."
            )
        return found.degrees

    def dialect(self) -> Dialect:
        names = [
            name for name, cells in zip(self.names, self.cells, strict=True) if name or any(cells)
        ]
        return Dialect(names if self.table.header else None, self.table.grid.delimiter)

    def by_name(self) -> dict[str, Sequence[str]]:
        """Every column that has a name or content, under a name of its own."""
        kept = [at for at, name in enumerate(self.names) if name or any(self.cells[at])]
        names = distinct_names((at, self.names[at] or f"column {at + 1}") for at in kept)
        return {name: self.cells[at] for at, name in zip(kept, names, strict=True)}
