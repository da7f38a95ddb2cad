"""`--existing-from`: points of another file, measured against those of the input."""

from dataclasses import replace
from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory, check_points
from ammd_opt.formats.maps import axis_names, map_places, system_of, transformed
from ammd_opt.formats.sites import at_sites, split_keywords
from ammd_opt.formats.source import keeping_pipes
from ammd_opt.formats.space import is_path, open_space
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.fingerprints.build import nonzero_bits
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.fitness import Table, check_fit
from ammd_opt.spaces.points.scaling import standardised, whitened
from ammd_opt.spaces.sites.distances import SiteDistances
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import listing

_WHITENED = ("mahalanobis", "euclidean")  # the input's metric, and that of points read beside it
_OF_A_FILE = ("format", "encoding", "delimiter", "decimal", "header", "sheet", "layer")


def read_existing(space: Space, source: Any) -> tuple[Space, Distances]:
    """The existing points, and the distances over the input's points followed by those."""
    ours = space.distances
    if not isinstance(ours, PointDistances | FingerprintDistances | SiteDistances):
        raise InputError(
            f"--existing-from: no other point can be measured against {space.origin.name}, which "
            f"is {_briefly(space)}. Put the existing points into it and name them with "
            f"--existing{', or add --sites' * isinstance(ours, GraphDistances)}."
        )
    other = _opened(space, source)
    check_points(space.n + other.n)
    theirs = other.distances
    if space.network is not None:
        streets = space.network.distances
        assert isinstance(ours, SiteDistances) and isinstance(streets, GraphDistances)
        if other.network is not None:
            raise _mismatch(space, other, "Give the table of their places")
        other = at_sites(replace(space.network, notices=()), other)
        assert isinstance(other.distances, SiteDistances)
        return other, SiteDistances(streets, np.concatenate([ours.nodes, other.distances.nodes]))
    if isinstance(ours, PointDistances) and isinstance(theirs, PointDistances):
        return other, _joined_points(space, other, ours, theirs)
    if not isinstance(ours, FingerprintDistances) or not isinstance(theirs, FingerprintDistances):
        raise _mismatch(space, other, "Give the same kind of points, or add --format points")
    if ours.bits != theirs.bits:
        raise _mismatch(space, other, "Give fingerprints of the same kind and length")
    words = _in_our_order(space, other, theirs)
    return other, FingerprintDistances(np.vstack([ours.words, words]), ours.bits)


def joined_space(space: Space, other: Space, joined: Distances) -> Space:
    """The input's points and the existing ones, for a picture."""
    ours, theirs, positions = map_places(space), map_places(other), None
    if ours is not None and theirs is not None:
        source, target = system_of(other), system_of(space)
        if source is not None and target is not None:
            theirs = transformed(theirs, source, target)
        positions = np.vstack([ours, theirs]) if source or not space.geographic else None
    return replace(
        space, distances=joined, labels=[*space.labels, *other.labels], positions=positions
    )


def _opened(space: Space, source: Any) -> Space:
    """With the input's keywords, but for what only names its points or is fitted to them."""
    if isinstance(source, Space):
        source.distances.check_unchanged()
        return source
    keywords, ours = dict(space.origin.options), space.distances
    if space.network is not None:
        keywords = split_keywords(keywords)[1]
    elif not is_path(source):
        keywords = {name: value for name, value in keywords.items() if name not in _OF_A_FILE}
        keywords |= {"format": "points", "metric": getattr(ours, "metric_name", "jaccard")}
    elif space.origin.format == "python" and not space.geographic:
        keywords["metric"] = getattr(ours, "metric_name", "jaccard")
    with keeping_pipes():
        try:
            return open_space(source, keywords, fitted=False)
        except InputError:
            # A few rows may be too few to show that they are points, and need no labels.
            keywords |= {"format": keywords.get("format", "points"), "label": None}
            return open_space(source, keywords, fitted=False)


def _joined_points(
    space: Space, other: Space, ours: PointDistances, theirs: PointDistances
) -> PointDistances:
    metric = ours.metric_name
    mine, added = (
        distances.coordinates if one.unscaled is None else one.unscaled
        for one, distances in ((space, ours), (other, theirs))
    )
    source, target, places = system_of(other), system_of(space), map_places(other)
    on_maps = source is not None and target is not None and places is not None
    if on_maps and sorted(names := axis_names(space) or ()) == ["x", "y"] and metric != "GEO":
        assert places is not None
        added = transformed(places, source, target)[:, [["x", "y"].index(name) for name in names]]
    elif mine.shape[1] != added.shape[1] or len({space.unit, other.unit} - {None}) > 1:
        raise _mismatch(
            space, other, "Give the same columns in both, or choose them with --columns"
        )
    elif space.geographic != other.geographic:
        remedy = "Give both in degrees, or each with its reference system"
        raise _mismatch(space, other, f"{remedy}. If x and y are degrees, add --metric haversine")
    elif metric != theirs.metric_name and (metric, theirs.metric_name) != _WHITENED:
        raise _mismatch(space, other, "Give both the same --metric")
    else:
        added = added[:, _column_order(space, other)]
    check_memory(2 * (mine.nbytes + added.nbytes), "the input with the existing points")
    both = np.vstack([mine, added])
    if space.unscaled is not None:
        both = standardised(both, fitted=space.n)
    if metric == "mahalanobis":
        both, metric = whitened(np.asarray(both, np.float64), fitted=space.n), "euclidean"
    labels = [*space.labels, *other.labels]
    check_fit(Table(both, labels, None), metric, advise_scale=False)
    return PointDistances(both, metric)


def _column_order(space: Space, other: Space) -> list[int] | slice:
    """Named columns are matched by their names, and others by position."""
    ours, theirs = axis_names(space), axis_names(other)
    if ours is None or theirs is None or ours == theirs:
        return slice(None)
    if sorted(ours) != sorted(theirs) or len(set(ours)) < len(ours):
        lacking = listing([name for name in ours if name not in theirs] or ours, 3)
        raise _mismatch(space, other, f"Give it the columns {lacking} too")
    place = {name: at for at, name in enumerate(theirs)}
    return [place[name] for name in ours]


def _in_our_order(space: Space, other: Space, theirs: FingerprintDistances) -> np.ndarray:
    """Bits that come from a table's columns are matched by those, too."""
    if isinstance(order := _column_order(space, other), slice):
        return theirs.words
    return nonzero_bits(theirs.as_given(slice(None))[:, order]).words


def _mismatch(space: Space, other: Space, remedy: str) -> InputError:
    return InputError(
        f"--existing-from: {other.origin.name} is {_briefly(other)}, but {space.origin.name} is "
        f"{_briefly(space)}. {remedy}."
    )


def _briefly(space: Space) -> str:
    return space.origin.description.partition("; ")[0]
