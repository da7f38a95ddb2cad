"""A column whose cells each hold a whole point: a geometry, bits, a vector or a molecule."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.bits import bit_parts
from ammd_opt.formats.geometry import geometry_parts
from ammd_opt.formats.molecules.fingerprints import molecule_parts
from ammd_opt.formats.molecules.smiles import is_evident_smiles, names_smiles
from ammd_opt.formats.numbers import Numbers, is_empty
from ammd_opt.formats.objects.arrays import array_parts, stacked
from ammd_opt.formats.objects.bit_vectors import bit_vector_parts
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_2, V0_3
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.kinds import as_bits, compound_kind, is_bits, is_hexadecimal, mostly
from ammd_opt.formats.tables.stored import Geometry, Typed
from ammd_opt.formats.wkt import point_coordinates
from ammd_opt.spaces.parts import Assumption, Guess, Parts
from ammd_opt.spaces.skipping import remaining
from ammd_opt.spaces.texts import axis_letter, listing, plain, quoted

Labels = Sequence[str] | None
FLAT = ("euclidean", "manhattan", "chebyshev")
_OF_BITS = ("jaccard", "hamming")
_SHORTEST_EMBEDDING = 8
_USUAL_NAMES = ("geometry", "geom", "thegeom", "wkt")
_ONCE_TEXT = re.compile(r"(\\x|0x)?0000000(3E|7D|BB)", re.IGNORECASE)  # big-endian ISO WKB
_HASH = re.compile(r"^([adpw]|sim|image|average|perceptual|pdq)hash|^fingerprint$")
_RESPONSE = re.compile(r"[ie]c50|^p?k[id]($|_)|activ|pchembl|score|affinity|label|class|price")


class Compound(NamedTuple):
    """The columns that place the points, and what measures them once the labels are known."""

    columns: list[int]
    build: Callable[[Labels], Parts]
    naming: Sequence[int] = ()  # columns that are the labels if no other is
    is_fallback: bool = False  # whether they were taken only for being numeric


def find_compound(
    columns: Columns,
    chosen: list[int],
    free: list[int],
    axes: list[int],
    features: list[int],
    options: Options,
) -> Compound | None:
    """`chosen` are the columns that the user named, and `axes` those named like coordinates."""
    grid, names = columns.table.grid, columns.names
    stored = grid.geometry if isinstance(grid, Typed) else None
    if stored and (not chosen or sorted(chosen) == stored.columns[:1]):
        return Compound(stored.columns, partial(_geometries, columns, stored, axes, options))
    kinds = {at: kind_of(columns, at, options) for at in chosen or free}
    if len(chosen) > 1:
        for at in chosen:
            if kinds[at] in ("geometry", "vector", "bit vector"):
                raise InputError(
                    f"the column {quoted(names[at])} holds whole points. Name it alone."
                )
        return None
    axes = [] if chosen else axes
    shapes = [
        at for at in kinds if kinds[at] == "geometry" and not _gives_way(columns, at, axes, options)
    ]
    others = [at for at in kinds if kinds[at] in ("bits", "vector") and not axes]
    if sum(kinds[at] in (None, "text") and columns.is_numeric(at) for at in kinds) > 1:
        others = [at for at in others if _outranks_features(columns, at, kinds[at], options)]
    found = [at for at in shapes if plain(names[at]) in _USUAL_NAMES] or shapes
    found = found or [at for at in kinds if kinds[at] == "bit vector"] or others
    if options.release >= V0_2 and (not (found or axes) or options.any_of("fingerprint")):
        for at in _smiles_columns(columns, chosen, free, features, options):
            # Without a header, the one number beside a SMILES is its name, as in a .smi file.
            naming = [*features, at] if len(names) == 2 and not columns.table.header else [at]
            return Compound(
                [at], partial(molecules, columns, columns.cells[at], at, options), naming
            )
    if len(found) > 1:
        raise InputError(
            f"several columns hold whole points: {listing([names[at] for at in found])}. "
            f"Choose one, as in --columns {names[found[0]]}."
        )
    if not found:
        hashed = not (axes or options.release < V0_3)
        return _hashes(columns, chosen, free, features, options) if hashed else None
    if shapes:
        cells = columns.cells[found[0]]
        geometry = getattr(cells, "geometry", None) or Geometry(cells, None, found)
        return Compound(found, partial(_geometries, columns, geometry, axes, options))
    build = {"bits": _bits, "vector": _vectors, "bit vector": _bit_vectors}[str(kinds[found[0]])]
    return Compound(found, partial(build, columns, found[0], options))


def _hashes(
    columns: Columns, chosen: list[int], free: list[int], features: list[int], options: Options
) -> Compound | None:
    """Bits in hexadecimal. A checksum looks the same, so the name or --columns must tell."""
    for at in chosen or (at for at in free if _HASH.search(plain(columns.names[at]))):
        if not columns.is_numeric(at) and mostly(is_hexadecimal, columns.filled_sample(at)):
            if chosen or not features or options.given.get("metric") in _OF_BITS:
                return Compound([at], partial(_bits, columns, at, options, hexadecimal=True))
            name = columns.names[at]
            doubt = f"{quoted(name)} is not measured; add --columns {name}, or name the others"
            columns.table.notices.append(Assumption(doubt))
    return None


def kind_of(columns: Columns, at: int, options: Options | None = None) -> str | None:
    """What its type or its cells show, as in `Stored.kind`, or "bits"."""
    cells = columns.stored(at)
    if cells is not None and cells.numbers is not None:
        return "vector" if cells.numbers.ndim == 2 else None
    if columns.table.release == FIRST or (cells is not None and cells.kind not in (None, "text")):
        return None if cells is None else cells.kind
    sample = columns.filled_sample(at)
    if columns.table.release < V0_2 and mostly(lambda cell: bool(_ONCE_TEXT.match(cell)), sample):
        return None
    if options and options.given.get("metric") in _OF_BITS and all(map(is_bits, sample)):
        lengths = set(map(len, sample))
        if len(lengths) == 1 and lengths.pop() > 1:
            return "bits"
    return mostly(compound_kind, sample)


def _gives_way(columns: Columns, at: int, axes: list[int], options: Options) -> bool:
    """Whether the columns that are named as coordinates come before this geometry."""
    # Darwin Core's footprint is an area around the record's own latitude and longitude.
    if not axes or plain(columns.names[at]) == "footprintwkt" or options.release < V0_2:
        return bool(axes) and plain(columns.names[at]) == "footprintwkt"
    try:
        places, system = point_coordinates(columns.filled_sample(at))
    except InputError as error:
        names = ",".join(columns.names[axis] for axis in axes)
        options.doubt(
            f"column {quoted(columns.names[at])}: {str(error).partition(': ')[2]} "
            f"Or take the places from --columns {names}."
        )
        return True
    # Degrees tell more than a map whose system is unknown.
    on_a_map = system is None and bool((np.abs(places) > 360).any())
    return on_a_map and not axis_letter(columns.names[axes[0]])


def _outranks_features(columns: Columns, at: int, kind: str | None, options: Options) -> bool:
    """A short list is more often a remark, and a metric for real numbers is meant for those."""
    if kind == "vector":
        entries = _entries(columns.filled_sample(at)[0])
        return len(entries) >= _SHORTEST_EMBEDDING or "..." in entries
    metric = options.given.get("metric", "jaccard")
    return metric in (*_OF_BITS, "cosine") and not options.any_of("scale")


def _smiles_columns(
    columns: Columns, chosen: list[int], free: list[int], features: list[int], options: Options
) -> list[int]:
    """Beside descriptors, SMILES are only the molecules' names, unless a flag says otherwise."""
    names, texts = columns.names, [at for at in chosen or free if not columns.is_numeric(at)]
    found = [at for at in texts if names_smiles(names[at]) and columns.filled_sample(at)]
    found = found or [at for at in texts if mostly(is_evident_smiles, columns.filled_sample(at))]
    if options.any_of("fingerprint"):
        return found or texts[: bool(chosen)]
    if chosen or not found or not features:
        return found
    metric, few = options.given.get("metric"), len(features) < _SHORTEST_EMBEDDING
    responses = len(features) == 1 or any(_RESPONSE.search(names[at].lower()) for at in features)
    if few and not options.any_of("scale") and (metric in _OF_BITS if metric else responses):
        return found
    columns.table.notices.append(Guess("--fingerprint morgan2 measures the SMILES instead"))
    return []


def molecules(
    columns: Columns, texts: Sequence[str], at: int | None, options: Options, labels: Labels
) -> Parts:
    """`texts` are the SMILES in the column `at`, or else the records of an SDF file."""

    def place(row: int) -> str:
        return columns.table.place(columns.lines[row])

    parts, kept = molecule_parts(texts, at is None, labels, place, options)
    parts.description += "" if at is None else f", from the column {quoted(columns.names[at])}"
    return kept.attach(parts, columns.by_name())


def by_coordinates(
    columns: Columns,
    axes: list[int],
    values: Floats,
    metric: str,
    options: Options,
    labels: Labels,
    classes: Flags | None = None,
) -> Parts:
    """`values` have a column for each of the `axes`, or were taken from them in another way."""
    used, plainly = [columns.names[at] for at in axes], len(axes) == values.shape[1]

    def fault(row: int) -> str:
        axis = axes[int(np.isnan(values[row]).argmax()) if plainly else 0]
        return f"{columns.place(row, axis)}: {'the' if plainly else 'a'} coordinate"

    options.use("metric")
    kept = options.complete_rows(values, labels, fault)
    parts = array_parts(
        kept.of(values), kept.labels, options, metric, used if plainly else None, classes
    )
    ends = listing(used) if len(used) < 7 else f"{listing(used[:3])} ... {listing(used[-2:])}"
    parts.description += f", from the column{'s' * (len(used) > 1)} {ends}"
    units = {columns.table.unit_of(at) for at in axes if plainly and at < columns.table.width}
    if len(units) == 1 and metric in FLAT and not options.any_of("scale"):
        parts.unit = units.pop()
    return kept.attach(parts, columns.by_name())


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


def _bits(
    columns: Columns, at: int, options: Options, labels: Labels, hexadecimal: bool = False
) -> Parts:
    spelled = as_bits if hexadecimal else str
    bits = next(filter(None, map(len, map(spelled, columns.filled_sample(at)))))
    check_memory(len(columns) * bits / 4, f"{len(columns):,} fingerprints")
    blocks, absent = [], np.zeros(len(columns), np.bool_)
    top = 0
    for block in columns.cells[at].blocks():
        for row, cell in enumerate(block, top):
            block[row - top] = spelled(cell)
            if len(block[row - top]) != bits or not is_bits(block[row - top]):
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
    usual = "hamming" if hexadecimal and plain(columns.names[at]) != "fingerprint" else "jaccard"
    parts = bit_parts(kept.of(np.concatenate(blocks)), bits, kept.labels, options, usual)
    parts.description += f", from the column {quoted(columns.names[at])}"
    return kept.attach(parts, columns.by_name())


def _bit_vectors(columns: Columns, at: int, options: Options, labels: Labels) -> Parts:
    cells = columns.stored(at)
    assert cells is not None
    parts, kept = bit_vector_parts(cells.values, labels, options)
    return kept.attach(parts, columns.by_name())


def _vectors(columns: Columns, at: int, options: Options, labels: Labels) -> Parts:
    cells, name = columns.stored(at), quoted(columns.names[at])
    if cells is not None and cells.numbers is not None:
        vectors = cells.numbers
    elif cells is not None and cells.kind == "vector":
        vectors = stacked(cells.values, lambda row: columns.place(row, at))
    else:
        vectors = _parsed_vectors(columns, at)
    declared = columns.table.grid.only_points and not options.any_of("columns")
    if vectors.shape[1] == 2 and not (declared or options.any_of("metric")):
        options.doubt(
            f"the column {name} holds pairs of numbers, which may be degrees. Add --metric "
            "euclidean for a plane, or --metric haversine for latitude, then longitude."
        )
    return by_coordinates(
        columns, [at], vectors, options.use("metric", "euclidean"), options, labels
    )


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
