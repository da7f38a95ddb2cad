"""The picks as a CSV, JSON or GeoJSON file."""

from pathlib import Path
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.core.result import Result, plain_number
from ammd_opt.reports.text import csv_text, json_text, write_text
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.space import Space

SUFFIXES = (".csv", ".json", ".geojson")


def check_picks_fit(space: Space, path: PathLike) -> None:
    if Path(path).suffix.lower() == ".geojson" and not space.geographic:
        raise InputError(
            f"{path}: GeoJSON needs longitudes and latitudes, and {space.origin.name} has none. "
            "Write a .csv or .json file."
        )


def write_picks(space: Space, result: Result, path: PathLike) -> None:
    check_picks_fit(space, path)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        columns = _picked_columns(space, result)
        text = csv_text([columns, *zip(*columns.values(), strict=True)])
    else:
        text = json_text(result.to_dict() if suffix == ".json" else _features(space, result))
    write_text(text, path)


def _picked_columns(space: Space, result: Result) -> dict[str, list[Any]]:
    """The labels, then what else the input says about each pick."""
    columns: dict[str, list[Any]] = {"label": list(result.selection)}
    others = dict(space.columns)
    for name, cells in others.items():
        if all(cell == label for cell, label in zip(cells, space.labels, strict=True)):
            del others[name]
            break
    for name, cells in others.items():
        unique = name
        while unique in columns or (unique != name and unique in others):
            unique += "_"
        columns[unique] = [cells[point] for point in result.indices]
    # In other dimensions than two, the positions are only a picture of the coordinates.
    planar = (
        not isinstance(space.distances, PointDistances) or space.distances.coordinates.shape[1] == 2
    )
    if not others and planar and space.positions is not None:
        names = ("longitude", "latitude") if space.geographic else ("x", "y")
        for name, values in zip(names, space.positions[result.indices].T.tolist(), strict=True):
            columns[name] = list(map(plain_number, values))
    return columns


def _features(space: Space, result: Result) -> dict[str, Any]:
    assert space.positions is not None
    columns = _picked_columns(space, result)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place},
            "properties": {name: cells[pick] for name, cells in columns.items()},
        }
        for pick, place in enumerate(space.positions[result.indices].tolist())
    ]
    return {"type": "FeatureCollection", "features": features}
