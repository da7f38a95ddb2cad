"""Distance tables in JSON, as OSRM, openrouteservice, Valhalla and similar services answer."""

from typing import Any

import numpy as np

from ammd_opt.core.arrays import Flags, Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix
from ammd_opt.formats.names import unit_of
from ammd_opt.formats.numbers import Numbers
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, Release
from ammd_opt.formats.tables.cells import cell_text
from ammd_opt.spaces.checks import EXACT_INTEGERS, checked_labels, find_name
from ammd_opt.spaces.matrix.build import column_order, isolated, matrix_parts
from ammd_opt.spaces.matrix.similarity import marks_the_diagonal
from ammd_opt.spaces.parts import Guess, Parts
from ammd_opt.spaces.skipping import remaining
from ammd_opt.spaces.texts import listing, plain, quoted

_ROUTED_KEYS = ("durations", "distances", "times", "duration_in_traffic", "static_duration")
_MATRIX_KEYS = (*_ROUTED_KEYS, "matrix", "distance_matrix")
_VALHALLA_KEYS = ("sources_to_targets", "many_to_many")
_VALHALLA_CELLS = {"durations": "time", "distances": "distance"}
_ALIASES = {
    **dict.fromkeys(["time", "duration"], "durations"),
    **dict.fromkeys(["distance", "distancemeters"], "distances"),
    "staticduration": "static_duration",
}
_LABEL_KEYS = ("labels", "names", "ids")
ALL_TO_ALL = "Ask the service for the table of all points to all points"


def is_reply(fields: dict[str, Any]) -> bool:
    tables = any(isinstance(fields.get(key), list) for key in _MATRIX_KEYS)
    return tables or any(isinstance(fields.get(key), list | dict) for key in _VALHALLA_KEYS)


def read_reply(reply: dict[str, Any], options: Options) -> Parts:
    reply = reply | _valhalla_tables(reply)
    keys = [key for key in _MATRIX_KEYS if isinstance(reply.get(key), list)]
    if not keys:
        raise InputError("the reply holds neither times nor distances. Repeat the request.")
    wanted = options.use("weight")
    if wanted is not None and wanted.lower() not in keys:
        wanted = _ALIASES.get(plain(wanted), wanted)
    key = keys[0 if wanted is None else find_name("--weight", wanted, keys)]
    options.infer(weight=key)
    check_matrix(len(reply[key]))
    values = number_rows(reply[key], key)
    n = len(values)
    if n != values.shape[1]:
        raise InputError(
            f"{key!r} has {n:,} sources and {values.shape[1]:,} destinations. {ALL_TO_ALL}."
        )
    sides = [_waypoints(reply, name, n) for name in ("sources", "destinations")]
    sources, targets = (_locations(side, options.release) for side in sides)
    notices = []
    if sources is not None and targets is not None:
        if not np.array_equal(sources, targets, equal_nan=True):
            values = values[:, _matched(sources, targets)]
            notices.append("the destinations were matched to the sources by location")
    elif key in _ROUTED_KEYS and options.release > FIRST:
        _refuse_other_places(values, options)
    if len(keys) > 1 and wanted is None:
        notices.append(Guess(f"--weight chooses from {listing(keys)}"))
    if reply.get("fallback_speed_cells"):
        notices.append("the service estimated some cells as the crow flies")
    given = next((reply[name] for name in _LABEL_KEYS if isinstance(reply.get(name), list)), None)
    labels = None if given is None else checked_labels(map(cell_text, given), n)
    lost = _not_located(values, sides[0]) & (key in _ROUTED_KEYS and options.release > FIRST)
    kept = remaining(
        lost,
        labels,
        options.use("missing"),
        lambda at: f"the service could not locate place {at}, which does not make it far away",
    )
    values = values if kept.rows is None else values[np.ix_(kept.rows, kept.rows)]
    # A service gives a place that it has located the distance 0 from itself.
    located = key in _ROUTED_KEYS and not np.isnan(values.diagonal()).any()
    parts = matrix_parts(
        values, kept.labels, defined=key != "matrix", located=located, **options.for_matrix()
    )
    if parts.rows is not None:
        kept.rows, kept.input_rows = kept.of(np.arange(n))[parts.rows], n
    parts.description += f", from {key!r}"
    parts.notices += notices
    parts.unit = None if options.any_of("similarity") else _unit(reply, key)
    places = targets if sources is None else sources
    if places is not None and np.isfinite(places := kept.of(places)).all():
        parts.positions, parts.geographic = places, bool((np.abs(places) <= (180, 90)).all())
    return kept.attach(parts)


def _valhalla_tables(reply: dict[str, Any]) -> dict[str, Any]:
    """Valhalla's concise or verbose form, under OSRM's names."""
    found = next((reply[key] for key in _VALHALLA_KEYS if key in reply), None)
    if not isinstance(found, list | dict):
        return {}
    places = {"destinations": reply.get("targets")}
    if isinstance(found, dict):
        return places | {key: found.get(key) for key in _VALHALLA_CELLS}
    cells = [cell for row in found for cell in (row if isinstance(row, list) else [row])]
    try:
        ends = [(cell["from_index"], cell["to_index"]) for cell in cells]
        height, width = (len(set(side)) for side in zip(*ends, strict=True))
        by_ends = dict(zip(ends, cells, strict=True))
        if not len(by_ends) == len(cells) == height * width:
            raise ValueError
        rows = [[by_ends[row, column] for column in range(width)] for row in range(height)]
    except (TypeError, KeyError, ValueError):
        raise InputError(
            f"the reply does not have one cell for each from_index and to_index. {ALL_TO_ALL}."
        ) from None
    return places | {
        key: [[cell.get(name) for cell in row] for row in rows]
        for key, name in _VALHALLA_CELLS.items()
        if any(name in cell for cell in cells)
    }


def _refuse_other_places(values: Floats, options: Options) -> None:
    """Without locations, only the diagonal can show that the two sides differ."""
    diagonal = values.diagonal()
    away = np.isfinite(diagonal) & (np.abs(diagonal) > 1e-6)
    if not away.any() or options.use("format") == "matrix" or options.any_of("similarity"):
        return
    highest = float(values.max(initial=0.0, where=np.isfinite(values)))
    stands_for_infinity = (diagonal == highest).all() or marks_the_diagonal(
        diagonal, float(np.fmax.reduce(values[0, 1:], initial=0.0))
    )
    if not stands_for_infinity:
        at = int(away.argmax())
        raise InputError(
            f"source {at} is {diagonal[at]:.15g} from destination {at}, so they are different "
            f"places. {ALL_TO_ALL}, or add --format matrix if they are the same."
        )


def _not_located(values: Floats, sources: list[Any] | None) -> Flags:
    """A place that was located is at least 0 from itself, however cut off it is."""
    no_diagonal = np.isnan(values.diagonal())
    lost = isolated(values) & no_diagonal & ~no_diagonal.all()
    return lost | np.array([place is None for place in sources or [True]])


def _unit(reply: dict[str, Any], key: str) -> str | None:
    """Only a service's own reply is sure to be in its units."""
    by_service = {"code", "sources", "metadata", "info", *_VALHALLA_KEYS} & set(reply)
    if not by_service or key not in _ROUTED_KEYS:
        return None
    match reply:
        case {"units": unit} | {"metadata": {"query": {"units": unit}}} if key == "distances":
            return unit_of(f"({unit})")
    return "s" if key != "distances" else None if set(_VALHALLA_KEYS) & set(reply) else "m"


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


def _waypoints(reply: dict[str, Any], side: str, n: int) -> list[Any] | None:
    found = reply.get(side)
    # Older Valhalla wraps the list in another.
    if isinstance(found, list) and len(found) == 1 and isinstance(found[0], list):
        found = found[0]
    return found if isinstance(found, list) and len(found) == n else None


def _locations(waypoints: list[Any] | None, release: Release) -> Floats | None:
    """Longitude and latitude, with NaN for a place that was not located."""
    found = []
    for waypoint in waypoints or ():
        match waypoint:
            case {"location": [x, y]}:
                found.append((x, y))
            case {"lon": x, "lat": y} if release > FIRST:
                found.append((x, y))
            case None if release > FIRST:
                found.append((None, None))
            case _:
                return None
    try:
        return np.array(found, np.float64).reshape(len(found), 2) if found else None
    except (TypeError, ValueError, OverflowError):
        return None


def _matched(sources: Floats, targets: Floats) -> list[int]:
    rows, columns = ([str(place) for place in side.tolist()] for side in (sources, targets))
    try:
        return column_order(rows, columns) or list(range(len(rows)))
    except InputError as error:
        at = int((sources != targets).any(axis=1).argmax())
        raise InputError(
            f"the sources and the destinations are different places: number {at} is {rows[at]} "
            f"and {columns[at]}. {ALL_TO_ALL}."
        ) from error
