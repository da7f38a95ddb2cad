"""The bound by spots, for weights: the cliques cover all but the places where the LP is fractional.

Those rows that touch no spot keep their weights. What they leave uncovered is a graph of small
components, which are solved exactly. That often closes the whole gap of a large component.
"""

from collections.abc import Callable

import numpy as np

from ammd_opt.bitsets.sparse import first_fit, lists_of, per_point, some_rows
from ammd_opt.bitsets.weights import loads
from ammd_opt.core.turns import Job
from ammd_opt.mis.bounds.cliques.cover import scale_for
from ammd_opt.mis.instance import Instance
from ammd_opt.mis.part import Bound, Part
from ammd_opt.mis.question import chained, step

_FRACTIONAL = 0.02  # from 0 and from 1
_MOST_SHARE = 0.3  # of the points, that may lie in spots


def sharpen_at_spots(part: Part, rings: int, solve: Callable[[Instance], Job]) -> Job:
    """Each ring widens the spots by the rows that touch them. The part has one component."""
    if (start := part.warm_start) is None or part.worth is None:
        return
    (solution, cover, _), graph, n, scale = start, part.graph, part.n, scale_for(part.worth)
    spots = per_point(n, np.float32)
    spots[:n] = abs(solution - 0.5) < 0.5 - _FRACTIONAL
    picks = np.flatnonzero(first_fit(graph, np.argsort(-solution, kind="stable")))
    for _ in range(rings):
        if part.lower == part.upper or spots.sum() > _MOST_SHARE * n:
            return
        kept = cover.some(np.flatnonzero(loads(cover.rows, spots) == 0))
        rest = (scale * part.worth - kept.coverage(n)).clip(0)
        spots[:n] = np.maximum(spots[:n], rest > 0)
        # The LP's picks elsewhere, with the best that they leave room for, give a set.
        outside, free = picks[spots[picks] == 0], np.ones(n, np.bool_)
        free[lists_of(some_rows(graph, outside)).members] = False
        inner = Instance(graph, free, picks, part.setting, worth=part.worth)
        yield from solve(inner)
        part.suggest(first_fit(graph, np.append(outside, inner.picks())))
        inner = Instance(graph, rest > 0, picks, part.setting, worth=rest)
        yield from solve(inner)
        most = (int(kept.weights @ kept.capacities) + inner.upper) // scale
        if most < part.upper:
            proof = chained(kept.proof(last=step("charge", scale)), inner.proof)
            part.bounds[0] = Bound(most, proof if part.setting.logging else None, "spots")
        if inner.lower < inner.upper:
            return
