"""Distance tables in JSON, as OSRM, openrouteservice and similar services answer."""

from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix
from ammd_opt.formats.numbers import Numbers
from ammd_opt.formats.options import Options
from ammd_opt.formats.tables.cells import cell_text
from ammd_opt.spaces.checks import EXACT_INTEGERS, checked_labels, find_name
from ammd_opt.spaces.matrix.build import column_order, matrix_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import listing, quoted

MATRIX_KEYS = ("durations", "distances", "times", "matrix", "distance_matrix")
_SIDES = ("sources", "destinations")
_LABEL_KEYS = ("labels", "names", "ids")


def read_reply(reply: dict[str, Any], options: Options) -> Parts:
    keys = [key for key in MATRIX_KEYS if isinstance(reply.get(key), list)]
    wanted = options.use("weight")
    key = keys[0 if wanted is None else find_name("--weight", wanted, keys)]
    check_matrix(len(reply[key]))
    values = number_rows(reply[key], key)
    if values.shape[0] != values.shape[1]:
        raise InputError(
            f"{key!r} has {len(values):,} sources and {values.shape[1]:,} destinations. "
            "Ask the service for the table of all points to all points."
        )
    sources, targets = (_locations(reply.get(side), len(values)) for side in _SIDES)
    notices = []
    if sources is not None and targets is not None and not np.array_equal(sources, targets):
        values = values[:, _matched(sources, targets)]
        notices.append("the destinations were matched to the sources by location")
    if len(keys) > 1 and wanted is None:
        notices.append(f"read {key!r}; --weight chooses from {listing(keys)}")
    if reply.get("fallback_speed_cells"):
        notices.append("the service estimated some cells as the crow flies")
    given = next((reply[name] for name in _LABEL_KEYS if isinstance(reply.get(name), list)), None)
    labels = None if given is None else checked_labels(map(cell_text, given), len(values))
    parts = matrix_parts(values, labels, **options.for_matrix())
    parts.description += f", from {key!r}"
    parts.notices += notices
    parts.positions = targets if sources is None else sources
    if parts.positions is not None and parts.rows is not None:
        parts.positions = parts.positions[parts.rows]
    if parts.positions is not None:
        parts.geographic = bool((np.abs(parts.positions) <= (180, 90)).all())
    return parts


def number_rows(rows: list[Any], name: str) -> Floats:
    """Lists of equal length as an array, with NaN for null."""
    if not rows:
        raise InputError(f"{name!r} is empty. Give one list of numbers for each point.")
    found = []
    for at, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise InputError(
                f"row {at} of {name!r} is {quoted(str(row))}. Give lists of the same length."
            )
        found.append(_numbers(row, f"row {at} of {name!r}"))
    return np.array(found)


def _numbers(row: list[Any], place: str) -> Floats:
    plain = row and set(map(type, row)) <= {int, float}
    if plain and -EXACT_INTEGERS < min(row) <= max(row) < EXACT_INTEGERS:
        return np.array(row, np.float64)
    cells = [cell_text(cell) for cell in row]
    return Numbers(None, lambda: cells).strictly(cells, lambda at: f"{place}, column {at}")


def _locations(waypoints: Any, n: int) -> Floats | None:
    """Longitude and latitude, where every waypoint has them."""
    try:
        locations = np.array([waypoint["location"] for waypoint in waypoints], np.float64)
    except (TypeError, KeyError, ValueError, OverflowError):
        return None
    return locations if locations.shape == (n, 2) and np.isfinite(locations).all() else None


def _matched(sources: Floats, targets: Floats) -> list[int]:
    rows, columns = ([str(place) for place in side.tolist()] for side in (sources, targets))
    try:
        return column_order(rows, columns) or list(range(len(rows)))
    except InputError as error:
        at = int((sources != targets).any(axis=1).argmax())
        raise InputError(
            f"the sources and the destinations are different places: number {at} is {rows[at]} "
            f"and {columns[at]}. Ask the service for the table of all points to all points."
        ) from error
