"""The distance formulas for points.

A metric places the points somewhere (`embed`), measures two of them with a plain norm, and passes
that through a rising function (`finish`). So a bound on the norm is a bound on the distance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ammd_opt.core.arithmetic import arcsin, cos, sin
from ammd_opt.core.arrays import Floats
from ammd_opt.spaces.checks import check_choice
from ammd_opt.spaces.points.scaling import row_factors, unit_rows, whitened

# Norms. Each adds up its terms in the order of the coordinates, so that every bit is reproducible.
SQUARES, SUM, LARGEST, DIFFERING = range(4)

# Squares below about 1e-308 lose their digits, which no factor makes up for.
UNDERFLOW = 1e-290

EARTH_RADIUS_KM = 6371.0088
TSPLIB_EARTH_RADIUS_KM = 6378.388
TSPLIB_PI = 3.141592


def _same(values: Floats) -> Floats:
    return values


def _nearest_integer(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _on_sphere(radians: Floats) -> Floats:
    latitude, longitude = radians.T
    ring = cos(latitude)
    return np.column_stack([ring * cos(longitude), ring * sin(longitude), sin(latitude)])


def _degrees_on_sphere(degrees: Floats) -> Floats:
    # One place gets one position, however it is written: at a pole, or on the date line.
    latitude, longitude = degrees.T
    longitude = np.where(longitude >= 180, longitude - 360, longitude)
    longitude = np.where(np.abs(latitude) == 90, 0.0, longitude)
    return _on_sphere(np.radians(np.column_stack([latitude, longitude])))


def _angle(squared_chord: Floats) -> Floats:
    return 2 * arcsin(np.minimum(np.sqrt(squared_chord) / 2, 1.0))


def _geo_radians(coordinates: Floats) -> Floats:
    degrees = np.trunc(coordinates)
    return TSPLIB_PI * (degrees + 5.0 * (coordinates - degrees) / 3.0) / 180.0


def _geo(sources: Floats, targets: Floats) -> Floats:
    here, there = _geo_radians(sources)[:, None], _geo_radians(targets)[None]
    across = cos(here[..., 1] - there[..., 1])
    difference = cos(here[..., 0] - there[..., 0])
    total = cos(here[..., 0] + there[..., 0])
    cosine = np.clip(0.5 * ((1.0 + across) * difference - (1.0 - across) * total), -1.0, 1.0)
    # This angle is TSPLIB's arc cosine.
    return np.floor(TSPLIB_EARTH_RADIUS_KM * _angle(2 - 2 * cosine) + 1.0)


@dataclass(frozen=True)
class Metric:
    norm: int
    finish: Callable[[Floats], Floats] = _same
    embed: Callable[[Floats], Floats] = _same
    # Where set, `embed` only shifts and divides each row by these, so it can be done on the fly.
    factors: Callable[[Floats], Floats] | None = None
    triangle: bool = True
    whole: bool = False  # every distance is a whole number
    # Where set, this gives the distances from the coordinates, and `finish` only bounds them.
    formula: Callable[[Floats, Floats], Floats] | None = None
    # The arc sine may step back in its last bit, so a bound widens the norm by this factor first.
    margin: float = 1.0

    @property
    def has_boxes(self) -> bool:
        """Whether the far corners of two boxes bound the distances between their points."""
        return self.norm in (SQUARES, SUM, LARGEST)

    @property
    def needs_copy(self) -> bool:
        """Whether the embedded points must be stored beside the coordinates."""
        return self.embed is not _same and self.factors is None

    def diagonals(self, spans: Floats) -> Floats:
        """The norm across each box, from a row for each axis. No pair inside has a larger one.

        These are the operations that measure two points, in their order, and rounding is monotone.
        """
        terms = spans * spans if self.norm == SQUARES else spans
        return reduce(np.maximum if self.norm == LARGEST else np.add, terms)

    def bound(self, norms: Floats) -> Floats:
        """No pair whose norm is at most this is further apart than the result."""
        return self.finish(norms if self.margin == 1.0 else norms * self.margin)


def _between_directions(centred: bool) -> Metric:
    """Half the squared distance of two unit vectors is 1 minus their cosine."""
    factors = partial(row_factors, centred=centred)
    return Metric(
        SQUARES,
        lambda squares: squares / 2,
        lambda rows: unit_rows(rows, factors(rows)),
        factors,
        triangle=False,
    )


# Rounding to the nearest integer can break the triangle inequality; rounding up cannot.
_ROUNDED_EUCLIDEAN = Metric(
    SQUARES, lambda squares: _nearest_integer(np.sqrt(squares)), triangle=False, whole=True
)
_ROUNDED_MANHATTAN = Metric(SUM, _nearest_integer, triangle=False, whole=True)
_ROUNDED_CHEBYSHEV = Metric(LARGEST, _nearest_integer, triangle=False, whole=True)

_GENERAL_METRICS = {
    "euclidean": Metric(SQUARES, np.sqrt),
    "manhattan": Metric(SUM),
    "chebyshev": Metric(LARGEST),
    "cosine": _between_directions(centred=False),
    # 1 minus Pearson's r between the coordinates of two points.
    "correlation": _between_directions(centred=True),
    "mahalanobis": Metric(SQUARES, np.sqrt, whitened),
    # Coordinates are latitude, then longitude, in degrees.
    "haversine": Metric(
        SQUARES,
        lambda squares: EARTH_RADIUS_KM * _angle(squares),
        _degrees_on_sphere,
        margin=1 + 1e-12,
    ),
    # The share of the coordinates that differ, as in SciPy.
    "hamming": Metric(DIFFERING),
}

TSPLIB_METRICS = {
    "EUC_2D": _ROUNDED_EUCLIDEAN,
    "EUC_3D": _ROUNDED_EUCLIDEAN,
    "MAN_2D": _ROUNDED_MANHATTAN,
    "MAN_3D": _ROUNDED_MANHATTAN,
    "MAX_2D": _ROUNDED_CHEBYSHEV,
    "MAX_3D": _ROUNDED_CHEBYSHEV,
    "CEIL_2D": Metric(SQUARES, lambda squares: np.ceil(np.sqrt(squares)), whole=True),
    "ATT": Metric(SQUARES, lambda squares: np.ceil(np.sqrt(squares / 10.0)), whole=True),
    # Near 0 and near half a turn the arc cosine is good to about 0.2 m, hence the metre to spare.
    "GEO": Metric(
        SQUARES,
        lambda squares: np.floor(TSPLIB_EARTH_RADIUS_KM * _angle(squares) + 1.001),
        lambda coordinates: _on_sphere(_geo_radians(coordinates)),
        triangle=False,
        whole=True,
        formula=_geo,
    ),
}

METRICS = _GENERAL_METRICS | TSPLIB_METRICS

# Jaccard's distance, which chemists call Tanimoto's, is measured on bits: see `fingerprints`.
# Gower's is in `mixed`.
USER_METRICS = (*_GENERAL_METRICS, "jaccard", "tanimoto", "gower")

# As SciPy, scikit-learn and R spell them.
_SPELLINGS = {
    **dict.fromkeys(["l2", "euclid", "euclidian"], "euclidean"),
    **dict.fromkeys(["l1", "cityblock", "taxicab"], "manhattan"),
    **dict.fromkeys(["linf", "infinity", "maximum", "chebychev"], "chebyshev"),
    **dict.fromkeys(["greatcircle", "great-circle", "great_circle"], "haversine"),
    "cos": "cosine",
    "pearson": "correlation",
    "tanimoto": "jaccard",
}


def metric_name(text: object) -> str:
    """The one name of a metric that a user may spell in several ways. Refuses an unknown one."""
    name = text.strip().lower() if isinstance(text, str) else str(text)
    name = _SPELLINGS.get(name, name)
    check_choice("--metric", name, USER_METRICS)
    return name
