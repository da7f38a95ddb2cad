"""A set that the user gives, for a run to start from or to be rated."""

import os
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.result import Result
from ammd_opt.core.thinning import Thinning
from ammd_opt.formats.labels import LabelFile
from ammd_opt.problem.conditions import positions_of
from ammd_opt.problem.nearest import nearest_in_groups
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.space import Space

STARTS = ("greedy", "bac", "bcr", "bcf", "antichain", "none")


class GivenStart(NamedTuple):
    """Different points, in the order in which they were given. `place` names them in messages."""

    points: Ints
    place: str
    notices: list[str]


def start_file(start: object, methods: Collection[str] = STARTS) -> str | None:
    """The path that `start` is, if it is one. A method's name goes before a file of that name."""
    if isinstance(start, os.PathLike) or (isinstance(start, str) and start not in methods):
        return str(os.fspath(start))
    return None


def given_start(space: Space, start: Any, methods: Collection[str] = STARTS) -> GivenStart | None:
    """From a path, a result or labels. None for no start, and for one of the methods."""
    path, notices = start_file(start, methods), list[str]()
    if start is None or (path is None and isinstance(start, str)):
        return None
    if path is not None and path != "-" and not os.path.exists(path):
        remedy = "Give a list of points, or a file that -o wrote."
        if methods and isinstance(start, str):
            raise InputError(
                f"there is no start {path!r}, as a method or as a file. {suggestion(path, methods)}"
            )
        raise InputError(f"--start {path}: there is no such file. {remedy}")
    if path is None and not isinstance(start, Result | Thinning | Iterable):
        raise InputError(f"start is {start!r}. Give a result, a list of labels, or a file.")
    place = f"--start {path or ''}".strip()
    points = own_indices(start, space)
    if points is None:
        labels = start.selection if isinstance(start, Result | Thinning) else start
        points = positions_of(space, [LabelFile(path)] if path else labels, place, notices)
    if not len(points):
        notices.append(f"{place} has no points, so the run starts without it")
    return GivenStart(points[np.sort(np.unique(points, return_index=True)[1])], place, notices)


def own_indices(result: object, space: Space) -> Ints | None:
    """A result for this very space says which point it means even where labels repeat."""
    if not isinstance(result, Result | Thinning) or result.n != space.n:
        return None
    same = [space.labels[point] for point in result.indices] == result.selection
    return np.array(result.indices, np.int64) if same else None


def merged_into(distances: Distances, points: Ints, distinct: Ints, group_of: Ints) -> Ints:
    """Each point, or if it was merged away, the distinct one of its place and group."""
    repeats, merged = ~np.isin(points, distinct), points.copy()
    if repeats.any():
        merged[repeats] = nearest_in_groups(distances, distinct, points[repeats], group_of).index
    return merged
