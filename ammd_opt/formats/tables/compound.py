"""A column whose cells each hold a whole point: a geometry, a string of bits, or a vector."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.bits import bit_parts
from ammd_opt.formats.geometry import geometry_parts
from ammd_opt.formats.numbers import Numbers, is_empty
from ammd_opt.formats.options import Options
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.kinds import column_kind, is_bits
from ammd_opt.formats.tables.stored import Geometry, Stored, Typed
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.skipping import remaining
from ammd_opt.spaces.texts import listing, plain, quoted

Labels = Sequence[str] | None
_SHORTEST_EMBEDDING = 8
_USUAL_NAMES = ("geometry", "geom", "thegeom", "wkt")


class Compound(NamedTuple):
    columns: list[int]
    build: Callable[[Labels], Parts]


def find_compound(
    columns: Columns, chosen: list[int], free: list[int], axes: list[int], options: Options
) -> Compound | None:
    """`chosen` are the columns that the user named, and `axes` those named like coordinates."""
    grid = columns.table.grid
    stored = grid.geometry if isinstance(grid, Typed) else None
    if stored and (not chosen or sorted(chosen) == stored.columns[:1]):
        return Compound(stored.columns, partial(_geometries, columns, stored, axes, options))
    if len(chosen) > 1:
        return None
    kinds = {at: _kind(columns, at, options) for at in chosen or free}
    # Darwin Core's footprint is an area around the record's own latitude and longitude.
    shapes = [
        at
        for at, kind in kinds.items()
        if kind == "geometry" and (chosen or not axes or plain(columns.names[at]) != "footprintwkt")
    ]
    others = [
        at for at, kind in kinds.items() if kind in ("bits", "vector") and (chosen or not axes)
    ]
    features = [at for at, kind in kinds.items() if kind is None and columns.is_numeric(at)]
    if len(features) > 1:
        others = [at for at in others if _outranks_features(columns, at, kinds[at], options)]
    found = [at for at in shapes if plain(columns.names[at]) in _USUAL_NAMES] or shapes or others
    if len(found) > 1:
        names = [columns.names[at] for at in found]
        raise InputError(
            f"several columns hold whole points: {listing(names)}. "
            f"Choose one, as in --columns {names[0]}."
        )
    if not found:
        return None
    if shapes:
        geometry = Geometry(columns.cells[found[0]], None, found)
        return Compound(found, partial(_geometries, columns, geometry, axes, options))
    build = _bits if kinds[found[0]] == "bits" else _vectors
    return Compound(found, partial(build, columns, found[0], options))


def _kind(columns: Columns, at: int, options: Options) -> str | None:
    cells, sample = columns.cells[at], columns.filled_sample(at)
    if isinstance(cells, Stored) and cells.numbers is not None:
        return "vector" if cells.numbers.ndim == 2 else None
    if options.given.get("metric") in ("jaccard", "hamming") and all(map(is_bits, sample)):
        lengths = set(map(len, sample))
        if len(lengths) == 1 and lengths.pop() > 1:
            return "bits"
    return column_kind(sample)


def _outranks_features(columns: Columns, at: int, kind: str | None, options: Options) -> bool:
    """A short list is more often a remark, and a metric for real numbers is meant for those."""
    if kind == "vector":
        return len(_entries(columns.filled_sample(at)[0])) >= _SHORTEST_EMBEDDING
    return options.given.get("metric", "jaccard") in (
        "jaccard",
        "hamming",
        "cosine",
    ) and not options.any_of("scale")


def _geometries(
    columns: Columns, geometry: Geometry, axes: list[int], options: Options, labels: Labels
) -> Parts:
    def place(row: int) -> str:
        return columns.table.place(columns.lines[row])

    try:
        return geometry_parts(
            geometry.shapes,
            geometry.crs,
            labels,
            metric=options.use("metric"),
            missing=options.use("missing"),
            columns=columns.by_name(),
            place=place,
            **options.for_points(),
        )
    except InputError as error:
        if not axes or "not a point" not in str(error):
            raise
        names = ",".join(columns.names[at] for at in axes)
        raise InputError(f"{error} Or take the places from --columns {names}.") from None


def _bits(columns: Columns, at: int, options: Options, labels: Labels) -> Parts:
    bits = len(columns.filled_sample(at)[0])
    check_memory(len(columns) * bits / 4, f"{len(columns):,} fingerprints")
    blocks, absent = [], np.zeros(len(columns), np.bool_)
    top = 0
    for block in columns.cells[at].blocks():
        for row, cell in enumerate(block, top):
            if len(cell) != bits or not is_bits(cell):
                if not is_empty(cell):
                    raise InputError(
                        f"{columns.place(row, at)}: {quoted(cell)} is not {bits:,} bits, as the "
                        "first is. Write each as text, so that it keeps its leading zeros."
                    )
                absent[row], block[row - top] = True, "0" * bits
        digits = np.frombuffer("".join(block).encode(), np.uint8).reshape(len(block), bits)
        blocks.append(np.packbits(digits & 1, axis=1, bitorder="little"))
        top += len(block)
    kept = remaining(
        absent,
        labels,
        options.use("missing"),
        lambda row: f"{columns.place(row, at)}: the fingerprint is missing",
    )
    parts = bit_parts(kept.of(np.concatenate(blocks)), bits, kept.labels, options)
    parts.description += f", from the column {quoted(columns.names[at])}"
    return kept.attach(parts, columns.by_name())


def _vectors(columns: Columns, at: int, options: Options, labels: Labels) -> Parts:
    cells, name = columns.cells[at], quoted(columns.names[at])
    stored = cells.numbers if isinstance(cells, Stored) else None
    vectors = _parsed_vectors(columns, at) if stored is None else stored
    if vectors.shape[1] == 2 and not options.any_of("metric"):
        raise InputError(
            f"the column {name} holds pairs of numbers, which may be degrees. Add --metric "
            "euclidean for a plane, or --metric haversine for latitude, then longitude."
        )
    kept = remaining(
        np.isnan(vectors.min(axis=1)),
        labels,
        options.use("missing"),
        lambda row: f"{columns.place(row, at)}: the vector is missing, or has a gap",
    )
    metric = options.use("metric", "euclidean")
    parts = points_parts(kept.of(vectors), metric, kept.labels, **options.for_points())
    parts.description += f", from the column {name}"
    return kept.attach(parts, columns.by_name())


def _parsed_vectors(columns: Columns, at: int) -> np.ndarray:
    """Lists as JSON, Python and NumPy print them."""
    numbers, size = Numbers(), len(_entries(columns.filled_sample(at)[0]))
    check_memory(8 * len(columns) * size, f"{len(columns):,} vectors")
    vectors = np.full((len(columns), size), np.nan)
    for row, cell in enumerate(columns.cells[at]):
        if is_empty(cell) or cell == "[]":
            continue
        entries, place = _entries(cell), columns.place(row, at)
        if "..." in entries or len(entries) != size or cell[0] + cell[-1] != "[]":
            raise InputError(
                f"{place}: {quoted(cell)} is not a whole list of {size:,} numbers. "
                "Write every vector in full, and all of one length."
            )
        vectors[row], faults = numbers.parse(entries)
        for fault in faults.values():
            raise InputError(f"{place}: {fault}.")
    return vectors


def _entries(cell: str) -> list[str]:
    return cell.strip("[]").replace(",", " ").split()
