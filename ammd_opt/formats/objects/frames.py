"""Which columns of a table place its points, and which name them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.geometry import geometry_parts
from ammd_opt.formats.names import LATITUDES, LONGITUDES, named, names_an_id
from ammd_opt.formats.objects.arrays import Request, array_parts
from ammd_opt.formats.objects.kinds import first_filled, is_from_rdkit, is_null, is_shape
from ammd_opt.formats.objects.molecules import bit_vector_parts
from ammd_opt.formats.objects.tables import Cells, Column, Table
from ammd_opt.spaces.checks import as_floats, checked_labels, find_name, repeat_notices
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.texts import axis_letter, first_repeat, listing, quoted

# Among the letters of the alphabet, x and y are two features like any other.
_ALPHABET = 24


def holds_places(table: Table) -> bool:
    """Whether it cannot be meant as a matrix."""
    if table.of_kind("geometry", "vector"):
        return True
    # The columns of a matrix may be named after Long Beach and Lat Krabang.
    names, numeric = table.names, table.of_kind("whole", "number")
    labelled = bool(names) and set(Cells(table.columns[0].values)) == set(names[1:])
    placed = bool(_degrees(names)) or {"x", "y"} <= set(map(axis_letter, names))
    return placed and not labelled and not len(numeric) == len(names) == table.height


def table_parts(
    table: Table,
    labels: Iterable[object] | None,
    columns: Any,
    request: Request,
    reserved: Sequence[int] = (),
) -> Parts:
    """The `reserved` columns are neither labels nor coordinates, unless named as such."""
    names = table.names
    axes = _axes(table, request.metric, reserved) if columns is None else _chosen(table, columns)
    if request.metric in (None, "haversine") and len(axes) == 2:
        used = [names[at] for at in axes]
        if degrees := _degrees(used):
            axes, request = [axes[at] for at in degrees], replace(request, metric="haversine")
        elif request.metric and [axis_letter(name) for name in used] == ["x", "y"]:
            axes.reverse()
    taken = [*axes, *(at for at in reserved if not names_an_id(names[at]))]
    texts = checked_labels(_labels(table, taken) if labels is None else labels, table.height)
    parts = _measured([table.columns[at] for at in axes], texts, request)
    parts.columns = kept_columns({one.name: Cells(one.values) for one in table.columns}, parts.rows)
    parts.notices += repeat_notices(texts)
    left_out = [name for at, name in enumerate(names) if at not in axes and at not in reserved]
    if left_out and columns is None and axes != [table.active_geometry]:
        used = [names[at] for at in axes]
        parts.notices.append(f"the coordinates are {listing(used)}, and not {listing(left_out)}")
    return parts


def _degrees(names: Sequence[str]) -> list[int]:
    latitudes, longitudes = named(names, LATITUDES), named(names, LONGITUDES)
    one_each = len(latitudes) == len(longitudes) == 1 and latitudes != longitudes
    return latitudes + longitudes if one_each else []


def _ids(table: Table) -> list[int]:
    return [at for at in table.of_kind("whole") if names_an_id(table.columns[at].name)]


def _axes(table: Table, metric: str | None, reserved: Sequence[int]) -> list[int]:
    names = table.names
    if table.active_geometry is not None:
        return [table.active_geometry]
    if metric in (None, "haversine") and (degrees := _degrees(names)):
        return degrees
    for whole_points in (table.of_kind("geometry"), table.of_kind("vector")):
        if len(whole_points) > 1:
            raise InputError(
                f"each of {listing([names[at] for at in whole_points])} could place the points. "
                f"Choose one, as in columns={names[whole_points[0]]!r}."
            )
        if whole_points:
            return whole_points
    aside = _ids(table) + [at for at in reserved if not axis_letter(names[at])]
    numeric = [at for at in table.of_kind("whole", "number") if at not in aside]
    if not numeric:
        raise InputError(
            f"no column holds coordinates (the columns are {listing(names) or 'none'}). Give "
            "numbers, point geometries or fingerprints, or choose with `columns`."
        )
    planar = [at for at in numeric if axis_letter(names[at])]
    letters = sorted(str(axis_letter(names[at])) for at in planar)
    return planar if "".join(letters) in ("xy", "xyz") and len(numeric) < _ALPHABET else numeric


def _chosen(table: Table, columns: Any) -> list[int]:
    if isinstance(columns, str):
        columns = [columns] if columns in table.names else columns.split(",")
    wanted = list(columns) if isinstance(columns, Iterable) else [columns]
    axes = [find_name("columns", str(name), table.names) for name in wanted]
    if not axes or len(set(axes)) < len(axes):
        raise InputError(f"columns is {wanted!r}. Name each column of coordinates once.")
    for at in axes:
        if len(axes) > 1 and table.columns[at].kind in ("geometry", "vector"):
            raise InputError(
                f"the column {quoted(table.names[at])} holds whole points. Name it alone."
            )
    return axes


def _labels(table: Table, taken: list[int]) -> Iterable[object] | None:
    if table.index is not None:
        return table.index
    for at in table.of_kind("text") + _ids(table):
        cells = Cells(table.columns[at].values)
        if at not in taken and first_repeat(cells) is None:
            return cells
    return None


def _measured(axes: list[Column], labels: Sequence[str], request: Request) -> Parts:
    first = axes[0]
    if first.kind == "geometry":
        return geometry_parts(
            _geometries(first),
            first.crs,
            labels,
            metric=request.metric,
            missing=request.missing,
            closure=request.closure,
            scale=request.scale,
        )
    if first.kind == "vector" and is_from_rdkit(first_filled(first.values)):
        return bit_vector_parts(first.values, labels, request)
    if first.kind == "vector":
        return array_parts(_stacked(first), labels, request)
    return array_parts(_side_by_side(axes), labels, request, [column.name for column in axes])


def _geometries(column: Column) -> Any:
    values, first = column.values, first_filled(column.values)
    if isinstance(first, dict | np.ndarray):
        return _geoarrow_points(column)
    if is_shape(first):
        import shapely

        if all(value is None or isinstance(value, shapely.Geometry) for value in values):
            return shapely.to_wkb(values)
    for row, value in enumerate(values):
        if not (is_null(value) or isinstance(value, str | bytes) or is_shape(value)):
            raise InputError(f"row {row}: {quoted(str(value))} is no geometry. Give a point.")
    return [None if is_null(value) else getattr(value, "wkb", value) for value in values]


def _geoarrow_points(column: Column) -> np.ndarray:
    """GeoArrow's own layouts: a record of x and y, or a list of them."""
    pairs = [[cell["x"], cell["y"]] if isinstance(cell, dict) else cell for cell in column.values]
    rows = [(np.nan, np.nan) if pair is None else pair[:2] for pair in pairs]
    return as_floats(rows, f"the column {quoted(column.name)}")


def _stacked(column: Column) -> np.ndarray:
    if column.values.ndim == 2:
        return column.values.copy()
    first = first_filled(column.values)
    if first is None:
        raise InputError(f"the column {quoted(column.name)} is empty. Give one vector a point.")
    gap = np.full(len(first), np.nan, np.float32)
    rows = [gap if is_null(vector) else vector for vector in column.values]
    for row, vector in enumerate(rows):
        if not isinstance(vector, list | tuple | np.ndarray) or len(vector) != len(gap):
            raise InputError(
                f"row {row}, column {quoted(column.name)}: this is no vector of {len(gap):,} "
                "numbers, as the first is. Give vectors of one length, or other `columns`."
            )
    return np.array(rows)


def _side_by_side(axes: list[Column]) -> np.ndarray:
    kinds = {column.values.dtype for column in axes}
    if len(kinds) == 1 and kinds.pop().kind in "biuf":
        return np.column_stack([column.values for column in axes])
    return np.column_stack(
        [as_floats(column.values, f"the column {quoted(column.name)}") for column in axes]
    )
