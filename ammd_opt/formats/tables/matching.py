"""Finding the rows of an excerpt in the table that they were taken from."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime

from ammd_opt.core.errors import InputError
from ammd_opt.formats.names import NO_VALUE
from ammd_opt.formats.wkt import is_geometry_text, point_coordinates
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.spelling import loosely
from ammd_opt.spaces.texts import folded, quoted

Columns = Mapping[str, Sequence[str]]


def named_as_in(space: Space, excerpt: Columns) -> Columns:
    """The excerpt's columns, under the names that they have in the space."""
    header = space.dialect and space.dialect.header
    unnamed = [key for key, name in zip(space.columns, header or (), strict=False) if not name]
    # Parquet and GeoPackage have their own name for a geometry.
    shapes = [name for name, cells in space.columns.items() if is_geometry_text(cells[0])]
    absent = [name for name in space.columns if name not in excerpt]
    own = {folded(name): name for name in absent}
    for alias, names in (("", unnamed), ("geometry", shapes)):
        for name in [name for name in names if name in absent][:1]:
            own[alias] = name
    return {
        name if name in space.columns or name == "label" else own.get(folded(name), name): cells
        for name, cells in excerpt.items()
    }


def matching_rows(table: Columns, excerpt: Columns) -> list[int]:
    """For each row of the excerpt, a row of the table that agrees in all the table's columns.

    Equal rows are handed out in order. Cells are compared as they are spelled, and then by value.
    """
    for meaning in (str, _value):
        wanted = list(_keys(excerpt, list(table), meaning))
        rows: dict[Hashable, list[int]] = {key: [] for key in wanted}
        for row, key in enumerate(_keys(table, list(table), meaning)):
            if key in rows:
                rows[key].append(row)
        absent = [number for number, key in enumerate(wanted) if not rows[key]]
        if not absent:
            for equal in rows.values():
                equal.reverse()
            return [rows[key].pop() if len(rows[key]) > 1 else rows[key][0] for key in wanted]
    cells = ", ".join(excerpt[name][absent[0]] for name in table)
    raise InputError(
        f"row {absent[0] + 1} ({quoted(cells)}) is no row of the input. Give a file that -o wrote "
        "for this input, or one with a column 'label'."
    )


def _keys(
    columns: Columns, names: list[str], meaning: Callable[[str], Hashable]
) -> Iterator[tuple[Hashable, ...]]:
    return zip(*(map(meaning, columns[name]) for name in names), strict=True)


def _value(cell: str) -> Hashable:
    """What is left of a cell after a spreadsheet or a file with typed columns has held it."""
    cell = loosely(cell)
    if cell.casefold() in NO_VALUE:
        return None
    for parse in (int, float, datetime.fromisoformat):
        with suppress(ValueError):
            # An older GDAL spells a date with slashes.
            return parse(cell.replace(",", ".").replace("/", "-"))
    if is_geometry_text(cell):
        with suppress(InputError):
            return point_coordinates([cell])[0].tobytes()
    return cell
