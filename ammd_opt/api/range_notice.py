"""Notices for a threshold outside the range of the distances, as a wrong unit or cutoff gives."""

import math

import numpy as np

from ammd_opt.core.thinning import Thinning
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.spaces.space import Space

_MOST_POINTS = 2_000
_LEAST_POINTS = 8
_STEPS = 2 * 10**8  # of measuring or of searching for paths


def cutoff_notices(space: Space, spacing: float) -> list[str]:
    if (end := space.distances.cutoff_below(spacing)) is None:
        return []
    top = space.origin.top
    last = f"distance is {end:.6g}" if top is None else f"similarity is {top - end:.6g}"
    return [
        f"the list's {'highest' if top is None else 'lowest'} {last}, which is short of your "
        "threshold. If it was cut off there, close pairs are missing, so list them again"
    ]


def range_notices(problem: SpacingProblem, result: Thinning) -> list[str]:
    if problem.max_similarity is not None or (result.k is not None and result.count == result.k):
        return []
    space, conditions, grouped = problem.space, problem.conditions, problem.each is not None
    offered = space.n - len(np.union1d(conditions.existing, conditions.exclude))
    if result.status != "optimal" or offered < 2 or conditions.outside is not None:
        return []
    if result.count == offered:
        outcome = "every point"
    elif all(group["count"] == 1 for group in result.groups or [{"count": result.count}]):
        outcome = f"only one point{' of each group' * grouped}"
    else:
        return []
    size = min(space.n, _MOST_POINTS, max(problem.index.affordable(_STEPS), _LEAST_POINTS))
    points = np.sort(np.random.default_rng(0).choice(space.n, size, replace=False))
    lengths = space.distances.among(points)[np.triu_indices(size, 1)]
    low, high = float(lengths.min()), float(lengths.max())
    if result.worth is not None and result.count != offered and high >= problem.spacing:
        return []  # one point may be the best set even where more would fit
    estimated = size < space.n
    known_low = result.count == space.n and not grouped and result.closest_distance is not None
    if known_low:
        low = min(low, result.closest_distance or low)
    unit = f" {space.unit}" if space.unit else ""
    notice = (
        f"a spacing of {problem.spacing:.6g}{unit} keeps {outcome}: the distances"
        f"{', over all groups,' * grouped} run from {'about ' * (estimated and not known_low)}"
        f"{low:.6g} to {'about ' * estimated}{high:.6g}{unit * (high < math.inf)}"
    )
    return [notice + f" (estimated from {size:,} of the points)" * estimated]
