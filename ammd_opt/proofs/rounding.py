"""Finding the writer's numbers again, where their last bits could depend on the machine."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.proofs.document import PORTABLE
from ammd_opt.proofs.kernel.checks import require
from ammd_opt.spaces.parts import DEGREE_DECIMALS
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.space import Space

_STEPS_PER_DEGREE = 10**DEGREE_DECIMALS
# How far the last bits of two places can move their distance.
_PLACE_ERRORS = {"haversine": 1e-11, "cosine": 1e-14, "correlation": 1e-14, "mahalanobis": 1e-13}


def last_digits(space: Space) -> str:
    """The last decimal of each latitude and longitude, which is all that PROJ leaves in doubt."""
    return (_steps(space) % 10 + ord("0")).astype(np.uint8).tobytes().decode()


def with_last_digits(space: Space, digits: Any) -> Space:
    """Move each degree that PROJ computed to the nearest one that ends in the writer's digit.

    Whatever the digits, no point moves by as much as a micrometre.
    """
    if digits is None or not space.unprojected:
        return space
    assert isinstance(space.distances, PointDistances)
    steps = _steps(space)
    readable = type(digits) is str and digits.isascii() and digits.isdigit()
    require(readable and len(digits) == steps.size, "it was written for other distances than these")
    stated = np.frombuffer(digits.encode(), np.uint8).reshape(steps.shape) - ord("0")
    moves = (stated - steps + 5) % 10 - 5
    degrees = np.where(moves, (steps + moves) / _STEPS_PER_DEGREE, space.distances.coordinates)
    return replace(space, distances=PointDistances(degrees, space.distances.metric_name))


def _steps(space: Space) -> Floats:
    assert isinstance(space.distances, PointDistances)
    return np.rint(space.distances.coordinates * _STEPS_PER_DEGREE)


def depends_on_arithmetic(space: Space) -> bool:
    """Whether any sum or sine of `core.arithmetic` goes into its distances."""
    metric = space.distances.metric_name if isinstance(space.distances, PointDistances) else None
    return space.recompute is not None or metric in (*_PLACE_ERRORS, "GEO")


def recomputed(space: Space) -> Space:
    """The space as it comes out in the arithmetic that is in force now."""
    if space.recompute is None:
        return space
    return replace(space, distances=space.recompute().distances)


def score_tolerance(document: dict[str, Any], metric: str, stated: float) -> float:
    """By how much the set's score may differ from the stated one. The proof must fit the former."""
    error = _PLACE_ERRORS.get(metric)
    if error is None or document.get("arithmetic") == PORTABLE or stated == math.inf:
        return 0.0
    return error + stated * 1e-12
