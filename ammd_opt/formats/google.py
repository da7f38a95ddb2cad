"""Google's two replies with travel times between all places, in the form of OSRM's."""

import math
from itertools import product
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix
from ammd_opt.formats.releases import V0_3, Release
from ammd_opt.formats.routing import ALL_TO_ALL
from ammd_opt.spaces.matrix.build import column_order
from ammd_opt.spaces.texts import plain, quoted

# Each table's name in a reply of OSRM's form, and the field of an element that fills it.
_TABLES = {
    "durations": "duration",
    "distances": "distance",
    "duration_in_traffic": "durationintraffic",
}
_ROUTE_TABLES = {
    "durations": "duration",
    "distances": "distancemeters",
    "static_duration": "staticduration",
}
_ROUTE_EXISTS = ("ROUTE_EXISTS", "1")
# Google's clients write these where the request's field mask has left the condition out.
_UNSPECIFIED = ("ROUTE_MATRIX_ELEMENT_CONDITION_UNSPECIFIED", "0", "None")


def _plain_keys(fields: dict[str, Any]) -> dict[str, Any]:
    """The web service writes origin_addresses, and the JavaScript API originAddresses."""
    return {plain(key): value for key, value in fields.items()}


def is_distance_matrix(fields: dict[str, Any]) -> bool:
    return isinstance(_plain_keys(fields).get("originaddresses"), list) and bool(fields.get("rows"))


def distance_matrix_reply(fields: dict[str, Any]) -> dict[str, Any]:
    """The Distance Matrix API names the places, and has an empty name for one not found."""
    try:
        origins, destinations = (
            list(map(str, _plain_keys(fields)[f"{side}addresses"]))
            for side in ("origin", "destination")
        )
        rows = [list(map(_plain_keys, row["elements"])) for row in fields["rows"]]
        if sorted(origins) != sorted(destinations) or len(rows) != len(origins):
            raise InputError(f"the origins are not the destinations. {ALL_TO_ALL}.")
        order = column_order(origins, destinations) or range(len(origins))
        tables = {
            key: [[row[at].get(name, {}).get("value") for at in order] for row in rows]
            for key, name in _TABLES.items()
            if any(name in cell for row in rows for cell in row)
        }
    except (KeyError, TypeError, AttributeError, IndexError):
        raise InputError(f"the reply lacks some of its elements. {ALL_TO_ALL}.") from None
    return tables | {"code": "Ok", "labels": [name or at for at, name in enumerate(origins)]}


def is_route_matrix(records: list[dict[str, Any]]) -> bool:
    names = {plain(key) for record in records[:9] for key in record}
    stamped = "condition" in names or any(
        str(one.get("duration"))[-1] == "s" for one in records[:9]
    )
    return stamped and bool(names & {"originindex", "destinationindex"})


def route_matrix_reply(records: list[dict[str, Any]], release: Release) -> dict[str, Any]:
    """The Routes API gives the elements in any order, and leaves out a number that is 0."""
    cells = {}
    for number, record in enumerate(records, 1):
        cell = _plain_keys(record)
        status = cell.get("error") or cell.get("status")
        if (
            isinstance(status, dict)
            and status.get("code")
            and str(cell.get("condition")) in _UNSPECIFIED
        ):
            raise InputError(
                f"element {number}: the service answered {quoted(str(status.get('message')))}. "
                "Repeat the request."
            )
        cells[str(cell.get("originindex", 0)), str(cell.get("destinationindex", 0))] = cell
    places = [str(at) for at in range(math.isqrt(len(records)))]
    check_matrix(len(places))
    if len(cells) < len(records) or cells.keys() != set(product(places, places)):
        raise InputError(
            f"the reply does not have one element for each two of its places. {ALL_TO_ALL}."
        )
    tables = {
        key: [
            [_route_value(cells[tail, head], name, release) for head in places] for tail in places
        ]
        for key, name in _ROUTE_TABLES.items()
        if any(cell.get(name) for cell in cells.values())
    }
    return tables | {"code": "Ok"}


def _route_value(cell: dict[str, Any], name: str, release: Release) -> Any:
    condition = str(cell.get("condition"))
    same = cell.get("originindex", 0) == cell.get("destinationindex", 0)
    measured = same or any(cell.get(one) for one in _ROUTE_TABLES.values())
    if release < V0_3:
        measured = condition == "None" and bool(
            same or cell.keys() & {"condition", *_ROUTE_TABLES.values()}
        )
    if not (condition in _ROUTE_EXISTS or (condition in _UNSPECIFIED and measured)):
        return None
    value = cell.get(name) or 0
    # The client for Node.js writes a duration as a record.
    return value.get("seconds", 0) if isinstance(value, dict) else str(value).removesuffix("s")
