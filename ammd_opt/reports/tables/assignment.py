"""Files with every row of the input, and more columns: its nearest pick, or its fold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.files import PathLike
from ammd_opt.core.result import Assignment, plain
from ammd_opt.core.split import DROPPED
from ammd_opt.reports.tables.picks import PicksFile, text_columns
from ammd_opt.reports.tables.records import Field, text_field, unused_name
from ammd_opt.spaces.parts import Dialect
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import Kept, Printed, column_holding


class AssignmentFile(PicksFile):
    """A row that `--missing skip` left out is not picked, and has no nearest point and no fold."""

    def __init__(self, space: Space, path: PathLike) -> None:
        super().__init__(_with_all_rows(space), path)
        self._solved = space
        self._places = np.arange(space.n) if space.rows is None else space.rows

    def assign(self, picks: Sequence[int], found: Assignment, outside: Sequence[str]) -> None:
        """`outside` has the labels of the existing points that are not in the input."""
        space, height = self._solved, len(self._space.labels)
        rows = self._places
        index, distance = np.full(height, -1), np.zeros(height)
        index[rows], distance[rows] = found
        labels, never = [*space.labels, *outside, None], np.zeros(height, np.bool_)
        fields = {
            "picked": Field(np.isin(np.arange(height), rows[list(picks)]), never),
            "nearest": text_field([labels[at] for at in index.tolist()]),
            "distance": Field(distance, index < 0),
        }
        if outside and not set(outside).isdisjoint(labels[: space.n]):
            fields["nearest_is_existing"] = Field(index >= space.n, index < 0)
        self._write_with(fields)

    def assign_folds(self, folds: Ints) -> None:
        fold = np.full(len(self._space.labels), DROPPED)
        fold[self._places] = folds
        self._write_with({"fold": Field(fold, fold == DROPPED)})

    def _write_with(self, fields: Mapping[str, Field]) -> None:
        taken = self._solved.columns
        self._added = {unused_name(name, taken): field for name, field in fields.items()}
        self.write(range(len(self._space.labels)), {})

    def _columns(self, points: Sequence[int]) -> Mapping[str, Sequence[Any]]:
        space = self._space
        named = column_holding(space.labels, space.columns) is not None
        columns = dict(space.columns) if named else text_columns(space, points)
        # Where a spreadsheet takes commas for decimals, it would take 1.234 for a thousand.
        samples = ("".join(space.columns.get(name, ())[:50]) for name in space.origin.axes)
        commas = self._layout(columns).delimiter == ";" and any("," in one for one in samples)
        for name, (values, empty, _) in self._added.items():
            cells = plain(np.ma.array(values, mask=empty).tolist())
            if self._suffix != ".geojson":
                cells = ["" if cell is None else str(cell) for cell in cells]
                if values.dtype == bool:
                    cells = list(map(str.lower, cells))
                elif values.dtype == float and commas:
                    cells = [cell.replace(".", ",") for cell in cells]
            columns[name] = cells
        return columns

    def _layout(self, columns: Mapping[str, object]) -> Dialect:
        return Dialect(list(columns), getattr(self._space.dialect, "delimiter", ","))


def _with_all_rows(space: Space) -> Space:
    """The labels, columns and positions of every row. The distances stay those of the points."""
    if space.rows is None or space.input_rows is None:
        return space
    positions = None
    if space.positions is not None:
        positions = np.full((space.input_rows, 2), np.nan)
        positions[space.rows] = space.positions
    labels = (
        space.labels.whole if isinstance(space.labels, Kept) else Printed(range(space.input_rows))
    )
    columns = {
        name: cells.whole for name, cells in space.columns.items() if isinstance(cells, Kept)
    }
    return replace(space, labels=labels, columns=columns, positions=positions, rows=None)
