"""Checking a certificate. Nothing here searches, or comes from the solver."""

import gzip
import inspect
import json
import math
import os
import zlib
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.core.limits import MATRIX_POINTS
from ammd_opt.formats import read, read_as_released
from ammd_opt.formats.source import keeping_pipes
from ammd_opt.proofs.checks import Rejected, distance, positions, require
from ammd_opt.proofs.claim import Claim
from ammd_opt.proofs.fingerprint import fingerprint
from ammd_opt.proofs.measuring import close_cells, close_pairs
from ammd_opt.proofs.replay import Goal, Group, replay
from ammd_opt.proofs.verdict import Verdict, established
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.space import Space, as_space

_MOST_BYTES = 2**30


def verify(source: Any, certificate: PathLike) -> Verdict:
    """Check a certificate against the input, recomputing every distance that it relies on.

    `source` is a file, read with the certificate's own options, or whatever `exact` takes. The
    verdict is true only if the certificate holds. A file that is no certificate is an InputError.
    """
    document = _load(certificate)
    if not isinstance(source, str | os.PathLike):
        return _verdict(_given_space(source, document), document)
    options = _reading(document, certificate)
    if document["version"] == 1:
        return _verdict_on_either_reading(source, options, document)
    return _verdict(read(source, **options), document)


def _given_space(source: Any, document: dict[str, Any]) -> Space:
    try:
        return as_space(source)
    except InputError:
        if document["version"] != 1 or not hasattr(source, "__len__"):
            raise
        # The first release took a matrix for distances even if it looked like similarities.
        with suppress(InputError):
            return Space.from_matrix(source, similarity="no")
        raise


def _verdict_on_either_reading(
    path: PathLike, options: dict[str, Any], document: dict[str, Any]
) -> Verdict:
    """Version 1 does not say which release wrote it, and some defaults have changed since."""
    refusal = verdict = None
    with keeping_pipes():
        try:
            space = read(path, **options)
            if verdict := _verdict(space, document):
                return verdict
            today = f"today it is read as {space.origin.description}"
            del space
        except InputError as error:
            refusal, today = error, f"today it is refused: {str(error).rstrip('.')}"
        try:
            space = read_as_released(path, **options)
        except InputError:
            if verdict is None and refusal is not None:
                raise refusal from None
            assert verdict is not None
            return verdict
    old = _verdict(space, document)
    if not old:
        return old if verdict is None or _is_about(space, document) else verdict
    warning = (
        f"Read as the first release did: {space.origin.description}.\n"
        f"That may not be what the file means; {today}."
    )
    return replace(old, message=f"{old.message}\n{warning}")


def _is_about(space: Space, document: dict[str, Any]) -> bool:
    return bool(document.get("fingerprint") == fingerprint(space.distances))


def _verdict(space: Space, document: dict[str, Any]) -> Verdict:
    try:
        require(_is_about(space, document), "it was written for other distances than these")
        claim = Claim(space, document)
        return established(claim, *_check(claim, document))
    except Rejected as reason:
        return Verdict(holds=False, message=f"The certificate does not hold: {reason}.")


def _load(path: PathLike) -> dict[str, Any]:
    remedy = "Give a file that `ammd-opt exact --certificate` wrote."
    try:
        with open(path, "rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            text = bytearray()
            while len(text) <= _MOST_BYTES and (chunk := stream.read(2**22)):
                text += chunk
        if len(text) > _MOST_BYTES:
            raise ValueError("it is larger than 1 GiB")
        document = json.loads(text)
    except (OSError, EOFError, ValueError, RecursionError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read as a certificate ({cause}). {remedy}") from None
    if type(document) is not dict or document.get("format") != "ammd-opt certificate":
        raise InputError(f"{path}: this is not a certificate. {remedy}")
    if document.get("version") != 1:
        raise InputError(
            f"{path}: this release reads certificates of version 1, and this one is not. "
            "Upgrade ammd-opt."
        )
    return document


def _reading(document: dict[str, Any], path: PathLike) -> dict[str, Any]:
    options, known = document.get("reading"), list(inspect.signature(read).parameters)[1:]
    if type(options) is not dict or not set(options) <= set(known):
        raise InputError(f"{path}: its reading options are damaged. Write the certificate again.")
    return options


def _check(claim: Claim, document: dict[str, Any]) -> tuple[list[int], float | None, float | None]:
    """The set, its value and the bound, once they are shown."""
    space = claim.space
    picks = positions(document.get("indices"), space.n, "the set")
    labels = [space.labels[pick] for pick in picks]
    require(document.get("selection") == labels, "its labels are not those of its positions")
    if document.get("value") is None:
        require(not picks and not claim.allows_any(), "the conditions do allow a set")
        return picks, None, None
    require(claim.allows(picks), "its set is not k points that meet the conditions")
    stated = distance(document["value"], "the value")
    bound = distance(document.get("upper_bound"), "the bound")
    ceilings = claim.ceilings()
    value = claim.score(picks, ceilings)
    require(_agree(space, value, stated), f"its set scores {value!r}, not {stated!r}")
    bound = value if bound == stated else bound
    require(bound >= value, "its bound is below its own value")
    # If the required points alone are that close, no set scores more.
    if ceilings[list(claim.include)].min(initial=math.inf) > bound:
        _refute_better(claim, document.get("refutation"), ceilings, bound)
    return picks, value, bound


def _agree(space: Space, value: float, stated: float) -> bool:
    """Sines differ between machines in the last bits. Everything else is reproducible."""
    distances = space.distances
    by_sines = isinstance(distances, PointDistances) and distances.metric_name == "haversine"
    return math.isclose(value, stated, rel_tol=1e-12 if by_sines else 0.0)


def _refute_better(claim: Claim, refutation: Any, ceilings: Floats, bound: float) -> None:
    require(type(refutation) is dict, "it has no refutation of better sets")
    ranges, need = claim.ranges_left(), claim.k - len(claim.include)
    has_room = np.array([most > 0 for _, most in ranges])
    usable = claim.free & (ceilings > bound) & has_room[claim.group_of]
    if refutation.get("cells") is None:
        require(claim.space.n <= MATRIX_POINTS, "so many points need cells")
        close = close_pairs(claim.space.distances, np.arange(claim.space.n), bound)
        group_of = claim.group_of
    else:
        close, group_of = _cell_graph(claim, refutation, usable, bound, need)
        usable = np.ones(len(close), np.bool_)
    groups = [Group(_bits(group_of == index), *ends) for index, ends in enumerate(ranges)]
    conflicts = [_bits(row) | 1 << vertex for vertex, row in enumerate(close)]
    # Two points of a group that may give only one cannot both be picked.
    for vertex, group in enumerate(groups[index] for index in group_of):
        conflicts[vertex] |= group.members if group.most == 1 else 0
    # Quotas that say no more than that are left out, which can only make the goal harder.
    binding = any(group.least or 1 < group.most < need for group in groups)
    replay(refutation.get("steps"), conflicts, Goal(_bits(usable), need, (*groups,) * binding))


def _cell_graph(
    claim: Claim, refutation: Any, usable: Flags, bound: float, need: int
) -> tuple[Flags, Ints]:
    """The conflicts that the certificate lists between its cells, and each cell's group."""
    distances, lists, rows = claim.space.distances, refutation["cells"], refutation.get("conflicts")
    require(type(lists) is list and len(lists) <= MATRIX_POINTS, "its cells are not a short list")
    cells = [np.array(positions(cell, distances.n, "a cell"), np.int64) for cell in lists]
    uncovered = usable.copy()
    for cell in cells:
        require(len(np.unique(claim.group_of[cell])) == 1, "a cell is empty or mixes groups")
        uncovered[cell] = False
    require(not uncovered.any(), "a point is in no cell")
    require(type(rows) is list and len(rows) == len(cells), "each cell needs a row of conflicts")
    listed = np.array([_flags(row, len(cells)) for row in rows]).reshape(len(cells), len(cells)) > 0
    shown = close_cells(distances, cells, bound)
    single = np.array([len(cell) == 1 for cell in cells], np.bool_)
    require(need == 1 or (shown.diagonal() | single).all(), "a cell could hold two picks")
    np.fill_diagonal(shown, True)
    # A bound has a safety margin, so between single points the distance itself may be needed.
    unshown = listed & ~shown
    doubtful = np.flatnonzero(single & (unshown.any(axis=0) | unshown.any(axis=1)))
    points = np.array([cells[cell][0] for cell in doubtful], np.int64)
    unshown[np.ix_(doubtful, doubtful)] &= ~close_pairs(distances, points, bound)
    require(not unshown.any(), "two cells are said to conflict, and might not")
    return listed | listed.T, np.array([claim.group_of[cell[0]] for cell in cells], np.int64)


def _bits(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _flags(text: Any, size: int) -> Any:
    try:
        octets = np.frombuffer(bytes.fromhex(text)[::-1], np.uint8)
    except (TypeError, ValueError):
        raise Rejected("a row of conflicts is not hexadecimal") from None
    require(len(octets) == -(-size // 8), "a row of conflicts has the wrong length")
    return np.unpackbits(octets, count=size, bitorder="little")
