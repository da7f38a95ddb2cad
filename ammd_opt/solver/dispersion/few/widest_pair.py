"""The best two picks, from one pass over the distances that keeps no matrix."""

import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate
from ammd_opt.spaces.distances import MARGIN, row_blocks


def prove_widest_pair(incumbent: Incumbent, budget: Budget) -> None:
    """Two picks are needed, and no quota binds. A certificate has all points as one cluster."""
    problem, distances = incumbent.problem, incumbent.problem.distances
    points = problem.candidates[problem.ceiling[problem.candidates] > incumbent.lower]
    ceilings = np.minimum(problem.ceiling[points], problem.cap)
    # A path that is added up from its far end may be a little too short.
    margin = MARGIN if distances.costly_rows and problem.index.denominator is None else 1.0

    def look_at(rows: slice) -> None:
        here, later = points[rows], points[rows.start :]
        most = np.minimum(distances.block_in_time(here, later, budget), ceilings[rows.start :])
        if distances.costly_rows and not distances.symmetric:
            most = np.minimum(most, [distances.inward(one)[later] * margin for one in here])
        elif not distances.symmetric:
            most = np.minimum(most, distances.block_in_time(later, here, budget).T)
        most = np.minimum(most, ceilings[rows, None])
        np.fill_diagonal(most, -np.inf)
        while most.flat[at := int(most.argmax())] > incumbent.lower:
            budget.check()
            pair, most.flat[at] = (
                np.array([here[at // len(later)], later[at % len(later)]]),
                -np.inf,
            )
            incumbent.improve(Estimate(pair, problem.score(pair)), "search")

    budget.share(look_at, list(row_blocks(len(points), len(points))))
    cluster = points[problem.ceiling[points] > incumbent.lower].tolist()
    incumbent.bound(incumbent.lower, lambda: {"clusters": [cluster] * bool(cluster)})
