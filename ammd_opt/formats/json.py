"""JSON: a routing service's reply, an array, records, GeoJSON points or a node-link graph."""

import json
import re
from itertools import accumulate
from typing import Any

from ammd_opt.core import limits
from ammd_opt.core.errors import InputError
from ammd_opt.formats.arrays import read_array
from ammd_opt.formats.geojson import features_grid, properties
from ammd_opt.formats.google import (
    distance_matrix_reply,
    is_distance_matrix,
    is_route_matrix,
    route_matrix_reply,
)
from ammd_opt.formats.graphs.attributes import Edge, attributed_network, network_parts
from ammd_opt.formats.names import LATITUDES, LONGITUDES, named
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_2
from ammd_opt.formats.routing import is_reply, number_rows, read_reply
from ammd_opt.formats.tables.cells import Cells, Grid, cell_text
from ammd_opt.formats.tables.meaning import read_grid
from ammd_opt.formats.text import Text
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import listing, quoted

_COMMENTS = re.compile(r"(?:\s*+(?://|#)[^\n]*+|\s*+/\*.*?\*/)*+\s*+", re.DOTALL)
_SIGN = re.compile(r'\{\s*["}]|\[\s*[\[{"\]]|\[[-\d\s.,eE+]*+(\]\s*)?$')
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"|[^\[\]{}"]+')


def is_json(text: Text) -> bool:
    return bool(_SIGN.match(text.start, _next_value(text.start, 0)))


def read_json(text: Text, options: Options) -> Parts:
    document = _parse(text.whole(growth=10))
    if isinstance(document, list):
        return _read_list(document, options)
    if not isinstance(document, dict):
        raise InputError("the JSON is a single value. Give an object or a list of rows.")
    fields = {key.strip().casefold(): value for key, value in document.items()}
    if is_distance_matrix(fields):
        return read_reply(distance_matrix_reply(fields), options)
    if (vectors := _embeddings(fields)) is not None:
        return read_array(number_rows(vectors, "the embeddings"), options, "points")
    if is_reply(fields):
        return read_reply(fields, options)
    if fields.get("type") == "FeatureCollection":
        if not _are_records(fields.get("features")):
            raise InputError("the GeoJSON has no features. Give one Point for each place.")
        if options.release == FIRST:
            return _features_of_first_release(fields, options)
        return read_grid(features_grid(fields["features"], fields.get("crs")), options)[1]
    links = fields.get("links", fields.get("edges"))
    if _are_records(fields.get("nodes")) and _are_records(links):
        return _read_node_link(fields, links, options)
    if problem := fields.get("message") or fields.get("error") or fields.get("error_message"):
        raise InputError(f"the service answered {quoted(str(problem))}. Repeat the request.")
    if len(fields) == 1 and isinstance(only := next(iter(fields.values())), list):
        return _read_list(only, options)
    raise InputError(
        f"the JSON has the keys {listing(list(document)) or 'none'}. "
        "Give an object with 'durations' or 'distances', or a list of rows."
    )


def _parse(content: str) -> Any:
    decoder, documents, at = json.JSONDecoder(object_pairs_hook=_object), [], 0
    try:
        # Several documents, one after the other, are the rows of JSON Lines.
        while (at := _next_value(content, at)) < len(content):
            document, at = decoder.raw_decode(content, at)
            documents.append(document)
    except RecursionError:
        limits.check_nesting(limits.NESTING + 1)
    except InputError:
        raise
    except ValueError as error:
        # How deep the decoder goes before it gives up depends on the version of Python.
        _check_nesting(content)
        raise InputError(f"this is not sound JSON: {error}. Save the whole of it again.") from error
    _check_nesting(content)
    return documents[0] if len(documents) == 1 else documents


def _check_nesting(content: str) -> None:
    brackets = _NOT_BRACKETS.sub("", content)
    limits.check_nesting(max(accumulate(1 if mark in "[{" else -1 for mark in brackets), default=0))


def _next_value(content: str, at: int) -> int:
    skipped = _COMMENTS.match(content, at)
    return skipped.end() if skipped else at


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if seen.setdefault(key, value) != value:
                raise InputError(f"the key {quoted(key)} has two values. Keep one of them.")
    return found


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(type(item) is dict for item in value)


def _embeddings(fields: dict[str, Any]) -> list[Any] | None:
    """The vectors in the reply of a service, in the order of the texts that it was sent."""
    match fields:
        case {"object": "list", "data": [{"embedding": _}, *_] as items} if _are_records(items):
            if all(type(item.get("index")) is int for item in items):
                items = sorted(items, key=lambda item: item["index"])
            vectors = [item.get("embedding") for item in items]
        case {"embeddings": {"float": list(vectors)}}:
            pass
        case {"embeddings": [[*_], *_] as vectors} if len(fields) > 1:
            pass
        case _:
            return None
    if any(isinstance(vector, str) for vector in vectors):
        raise InputError("the embeddings are in base64. Ask for them with the format 'float'.")
    return list(vectors)


def _read_list(rows: list[Any], options: Options) -> Parts:
    if _are_records(rows):
        if all(row.get("type") == "Feature" for row in rows) and options.release > FIRST:
            return read_grid(features_grid(rows, None), options)[1]
        if is_route_matrix(rows) and options.release >= V0_2:
            return read_reply(route_matrix_reply(rows, options.release), options)
        return _read_records(rows, options)
    if not any(isinstance(row, list) for row in rows):
        return read_array(number_rows([rows], "the list")[0], options)
    values = [row for row in rows[:2] if isinstance(row, list)]
    if all(isinstance(row, list) for row in rows) and (
        options.use("format") == "edges" or any(type(row[0]) is str for row in values if row)
    ):
        return read_grid(Cells(rows, "row"), options)[1]
    return read_array(number_rows(rows, "the list"), options)


def json_table(text: Text) -> Grid:
    """Records, or the features of GeoJSON, as a table."""
    match _parse(text.whole(growth=10)):
        case {"features": features, **others} if _are_records(features):
            return features_grid(features, others.get("crs"))
        case records if _are_records(records):
            return _records_grid(records)
    raise InputError("this JSON is no table. Give a list with one record for each point.")


def _read_records(records: list[dict[str, Any]], options: Options) -> Parts:
    return read_grid(_records_grid(records), options)[1]


def _records_grid(records: list[dict[str, Any]]) -> Grid:
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check_memory(32 * len(keys) * len(records), "this table")
    rows = [[record.get(key) for key in keys] for record in records]
    grid = Cells([keys, *rows], "record", first=0)
    grid.has_header = True
    return grid


def _features_of_first_release(fields: dict[str, Any], options: Options) -> Parts:
    """The geometry was two more columns, among which the usual rules chose."""
    crs = str(fields.get("crs") or "CRS84")
    axes = ("longitude", "latitude") if "CRS84" in crs or "4326" in crs else ("x", "y")
    records = []
    for feature in fields["features"]:
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [x, y, *_]}}:
                given = properties(feature).items()
                record = {
                    key: cell for key, cell in given if not named([key], LATITUDES | LONGITUDES)
                }
                records.append(record | dict(zip(axes, (x, y), strict=True)))
            case _:
                raise InputError("a feature is not a Point. Give one Point for each place.")
    return _read_records(records, options)


def _read_node_link(fields: dict[str, Any], links: Any, options: Options) -> Parts:
    nodes = {cell_text(node.get("id", at)): node for at, node in enumerate(fields["nodes"])}
    if len(nodes) < len(fields["nodes"]):
        raise InputError("two nodes have the same id. Give each node its own.")
    directed = fields.get("directed")
    is_first = options.release == FIRST
    two_way = directed is False if is_first else directed in (None, False, "false", "False")
    edges = [
        Edge(
            cell_text(link.pop("source", None)), cell_text(link.pop("target", None)), two_way, link
        )
        for link in links
    ]
    crs = about.get("crs") if isinstance(about := fields.get("graph"), dict) else None
    return network_parts(*attributed_network(nodes, edges, options, crs=crs), options)
