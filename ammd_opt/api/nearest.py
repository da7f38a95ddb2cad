"""The public `nearest`."""

from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.result import Assignment, Result
from ammd_opt.core.thinning import Thinning
from ammd_opt.formats.metadata import JOINED, ROWS_ARE_POINTS
from ammd_opt.formats.space import open_space
from ammd_opt.problem.nearest import nearest_in_groups
from ammd_opt.spaces.space import Space


def nearest(space: Any, result: Result | Thinning) -> Assignment:
    """For every point, the nearest pick or existing point, in the shorter of the two directions.

    Parameters
    ----------
    space
        What was given to `exact`, `approx` or `thin`. A path, an array or a table is read again
        as it was then. For sites on a graph, or a list of pairs with `metadata`, give
        the `Space`.
    result
        Their answer. Its existing points count, and under `each` only a point's own group does.

    Returns
    -------
    index, distance
        Two arrays with one entry a point. A pick or an existing point is its own nearest, at 0.
        Point j of `existing_from` has the index ``space.n + j``. Where there is none, the index
        is -1 and the distance infinite.

    Examples
    --------
    >>> line = Space.from_points([0, 1, 8, 10])
    >>> nearest(line, exact(line, 2)).index.tolist()
    [0, 0, 3, 3]
    """
    if not isinstance(result, Result | Thinning):
        raise InputError(
            f"the result is a {type(result).__name__}. Give what exact, approx or thin returned."
        )
    reading, existing, group_of, outside = result.posed
    space = open_space(space, {} if isinstance(space, Space) else reading)
    read_as = result.read_as.removesuffix(getattr(result, "rule", None) or "").removesuffix("; ")
    # Metadata changes no distance, unless its rows are the points.
    ours, theirs = (
        text if ROWS_ARE_POINTS in text else text.partition(JOINED)[0]
        for text in (space.origin.description, read_as)
    )
    if (space.n, ours) != (result.n, theirs):
        raise InputError(
            f"the result is about {result.read_as}, and this is {space.origin.description}. "
            "Give the space that was solved."
        )
    sources = np.union1d(np.array(result.indices, np.int64), np.array(existing, np.int64))
    others = np.setdiff1d(np.arange(space.n), sources)
    index, distance = np.arange(space.n), np.zeros(space.n)
    index[others], distance[others] = nearest_in_groups(space.distances, sources, others, group_of)
    if outside is not None:
        others, gaps = outside()
        nearer = (gaps < distance) | (index < 0)
        index[nearer], distance[nearer] = others[nearer], gaps[nearer]
    return Assignment(index, distance)
