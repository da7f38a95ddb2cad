"""The distance formulas for points.

A metric places the points somewhere (`embed`), measures two of them with a plain norm, and passes
that through a rising function (`finish`). So a bound on the norm is a bound on the distance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ammd_opt.core.arrays import Floats

# Norms. Each adds up its terms in the order of the coordinates, so that every bit is reproducible.
SQUARES, SUM, LARGEST, DIFFERING, DIFFERING_SHARE = range(5)

EARTH_RADIUS_KM = 6371.0088
TSPLIB_EARTH_RADIUS_KM = 6378.388
TSPLIB_PI = 3.141592


def _same(values: Floats) -> Floats:
    return values


def _nearest_integer(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _on_sphere(radians: Floats) -> Floats:
    latitude, longitude = radians.T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _degrees_on_sphere(degrees: Floats) -> Floats:
    # One place gets one position, however it is written: at a pole, or on the date line.
    latitude, longitude = degrees.T
    longitude = np.where(longitude >= 180, longitude - 360, longitude)
    longitude = np.where(np.abs(latitude) == 90, 0.0, longitude)
    return _on_sphere(np.radians(np.column_stack([latitude, longitude])))


def _angle(squared_chord: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(np.sqrt(squared_chord) / 2, 1.0))


def _unit_length(rows: Floats) -> Floats:
    scaled = rows / np.abs(rows).max(axis=1, keepdims=True)
    scaled /= np.sqrt(np.einsum("ij,ij->i", scaled, scaled))[:, None]
    return scaled


def _geo_radians(coordinates: Floats) -> Floats:
    degrees = np.trunc(coordinates)
    return TSPLIB_PI * (degrees + 5.0 * (coordinates - degrees) / 3.0) / 180.0


def _geo(sources: Floats, targets: Floats) -> Floats:
    here, there = _geo_radians(sources)[:, None], _geo_radians(targets)[None]
    across = np.cos(here[..., 1] - there[..., 1])
    difference = np.cos(here[..., 0] - there[..., 0])
    total = np.cos(here[..., 0] + there[..., 0])
    cosine = np.clip(0.5 * ((1.0 + across) * difference - (1.0 - across) * total), -1.0, 1.0)
    return np.floor(TSPLIB_EARTH_RADIUS_KM * np.arccos(cosine) + 1.0)


@dataclass(frozen=True)
class Metric:
    norm: int
    finish: Callable[[Floats], Floats] = _same
    embed: Callable[[Floats], Floats] = _same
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

    def bound(self, norms: Floats) -> Floats:
        """No pair whose norm is at most this is further apart than the result."""
        return self.finish(norms if self.margin == 1.0 else norms * self.margin)


# Rounding to the nearest integer can break the triangle inequality; rounding up cannot.
_ROUNDED_EUCLIDEAN = Metric(
    SQUARES, lambda squares: _nearest_integer(np.sqrt(squares)), triangle=False, whole=True
)
_ROUNDED_MANHATTAN = Metric(SUM, _nearest_integer, triangle=False, whole=True)
_ROUNDED_CHEBYSHEV = Metric(LARGEST, _nearest_integer, triangle=False, whole=True)

USER_METRICS = {
    "euclidean": Metric(SQUARES, np.sqrt),
    "manhattan": Metric(SUM),
    "chebyshev": Metric(LARGEST),
    "cosine": Metric(SQUARES, lambda squares: squares / 2, _unit_length, triangle=False),
    # Coordinates are latitude, then longitude, in degrees.
    "haversine": Metric(
        SQUARES,
        lambda squares: EARTH_RADIUS_KM * _angle(squares),
        _degrees_on_sphere,
        margin=1 + 1e-12,
    ),
    # Of the coordinates where either point is not 0, the share where only one is.
    "jaccard": Metric(DIFFERING_SHARE, embed=lambda rows: (rows != 0).astype(np.float64)),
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

METRICS = USER_METRICS | TSPLIB_METRICS
