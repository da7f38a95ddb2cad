"""The spacing that stands for a highest similarity."""

import math
from fractions import Fraction

from ammd_opt.core.errors import InputError
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.matrix.similarity import spacing_under
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.space import Space

# A cosine is computed with rounding, and one that is just the maximum must not end up above it.
_COSINE_SLACK = 1e-12


def spacing_at(space: Space, maximum: float) -> float:
    """Two points are closer than this exactly if their similarity is above the maximum."""
    distances = space.distances
    if space.origin.top is not None:
        return spacing_under(space.origin.top, maximum)
    if isinstance(distances, FingerprintDistances):
        return _between_shares(spacing_under(1, maximum), maximum, distances.bits)
    if isinstance(distances, PointDistances) and distances.metric_name in ("cosine", "correlation"):
        spacing = spacing_under(1, maximum)
        return max(spacing - _COSINE_SLACK, spacing / 2)
    raise InputError(
        f"--max-similarity needs similarities, and {space.origin.name} was read as "
        f"{space.origin.description}. Give --spacing instead, or choose --metric cosine, "
        "correlation or tanimoto, or name the columns of a list of pairs with --pair."
    )


def _between_shares(spacing: float, maximum: float, bits: int) -> float:
    """A Tanimoto similarity is a share of the bits. Rounding could move only the nearest one."""
    share = Fraction(maximum).limit_denominator(bits)
    distance = float(1 - share)
    if float(share) > maximum:
        return max(spacing, math.nextafter(distance, math.inf))
    return min(spacing, distance)
