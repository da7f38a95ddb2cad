"""A start for points that fill a region of the plane, such as a raster of candidate sites.

Local search packs discs as they fall, and jams some percent short of a hexagonal lattice.
"""

import math

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import SQUARES

_LEAST_POINTS_PER_PICK = 50
_POOL_PER_PICK = 30
_SNAP = 0.15  # of the spacing
_STEP = 0.997


def lattice_start(problem: Problem, budget: Budget) -> tuple[Estimate, Ints] | None:
    """The candidates nearest to the widest lattice that has enough sites among them.

    With them comes a pool of the points around each, among which they can settle.
    """
    distances, points, need = problem.distances, problem.candidates, problem.need
    if not isinstance(distances, PointDistances) or problem.quotas.binding:
        return None
    planar = distances.dimension == 2 and distances.metric.norm == SQUARES
    if not planar or len(points) < _LEAST_POINTS_PER_PICK * need:
        return None
    from scipy.spatial import KDTree

    places = distances.places(points)
    low, extent = places.min(axis=0), np.ptp(places, axis=0)
    if not 1e-100 < extent.min() <= extent.max() < min(1e100, extent.min() * need):
        return None
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    spacing = 1.25 * math.sqrt(extent.prod() / need / math.sqrt(0.75))
    while True:
        budget.check()
        options: list[Ints] = []
        for turned in (1, -1):
            sites = _sites(extent[::turned], spacing)[:, ::turned] + low
            if len(sites) > 4 * need:
                return None
            if len(sites) >= need:
                offsets, nearest = tree.query(sites, distance_upper_bound=_SNAP * spacing)
                if np.count_nonzero(np.isfinite(offsets)) >= need:
                    options.append(points[nearest[np.argsort(offsets, kind="stable")[:need]]])
        if options:
            estimates = (Estimate(picks, problem.score(picks)) for picks in options)
            best = max(estimates, key=lambda estimate: estimate.value)
            around = tree.query(distances.places(best.picks), _POOL_PER_PICK)[1]
            return best, np.union1d(points[around], best.picks)
        spacing *= _STEP


def _sites(extent: Floats, spacing: float) -> Floats:
    """Staggered rows that are stretched to span the box, no two sites closer than the spacing."""
    halves = max(int(2 * extent[0] / spacing), 1)
    half = extent[0] / halves
    rows = max(int(extent[1] / math.sqrt(max(spacing**2 - half**2, spacing**2 / 4))), 1)
    across, down = np.nonzero(np.add.outer(np.arange(halves + 1), np.arange(rows + 1)) % 2 == 0)
    return np.column_stack([across * half, down * extent[1] / rows])
