"""Where the points go in a picture: on their map, or by their distances."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.result import Result
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.space import Space

NOT_TO_SCALE = "Placed by their distances, so not to scale."

_LANDMARKS = 24
# Up to this many points every one is a landmark, and the picture is relaxed pair by pair.
_FEW_POINTS = 150
_RELAXATIONS = 120
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class Layout:
    """`points` are ascending positions in the space, and `places` their x and y."""

    points: Ints
    places: Floats
    is_map: bool
    geographic: bool = False  # x is a longitude, which may run past 180

    def at(self, points: Iterable[int]) -> Floats:
        return self.places[np.searchsorted(self.points, np.fromiter(points, np.int64))]

    @property
    def aspect(self) -> float:
        """How much longer one unit of y is than one unit of x."""
        if not self.geographic:
            return 1.0
        latitudes = self.places[:, 1]
        return 1 / max(math.cos(math.radians((latitudes.min() + latitudes.max()) / 2)), 0.2)

    def strokes(self, source: int, target: int) -> list[Floats]:
        """The line between two points; two lines where the short way leaves the map's edge."""
        ends = self.at([source, target])
        across = ends[1, 0] - ends[0, 0]
        if not self.geographic or abs(across) <= 180:
            return [ends]
        turn = math.copysign(360, across)
        return [ends - [[0, 0], [turn, 0]], ends + np.array([[turn, 0], [0, 0]])]


def sample(n: int, most: int, first: Iterable[int] = ()) -> Ints:
    """At most `most` of n points, ascending: those in `first` in their order, then random ones."""
    if n <= most:
        return np.arange(n)
    others = np.random.default_rng(0).choice(n, most, replace=False).tolist()
    return np.sort(list(dict.fromkeys([*first, *others]))[:most])


def closest_positions(space: Space, result: Result, existing: Iterable[int]) -> list[int]:
    """The positions of a result's closest pair. Labels may repeat, so the distance decides."""
    if result.closest_pair is None:
        return []
    marked = [*result.indices, *existing]
    sources, targets = (
        np.array([point for point in marked if space.labels[point] == label], np.int64)
        for label in result.closest_pair
    )
    if not len(sources) or not len(targets):
        return []
    lengths = np.minimum(space.distances.block(sources, targets), np.finfo(float).max)
    lengths[sources[:, None] == targets] = math.inf
    source, target = divmod(int(lengths.argmin()), len(targets))
    return [int(sources[source]), int(targets[target])]


def lay_out(space: Space, points: Ints) -> Layout:
    """Place these ascending points. No more than a few rows of distances are ever held."""
    if space.positions is None or not np.isfinite(space.positions[points]).all():
        return Layout(points, _from_distances(space.distances, points), is_map=False)
    places = np.array(space.positions[points], np.float64)
    if space.geographic:
        places[:, 0] = _unbroken_longitudes(places[:, 0])
    return Layout(points, places, is_map=True, geographic=space.geographic)


def _unbroken_longitudes(longitudes: Floats) -> Floats:
    """Cut the globe where it is emptiest, so that a region on the date line stays in one piece."""
    longitudes = (longitudes + 180) % 360 - 180
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered)
    # The familiar map is worth an hour or two of empty ocean.
    if gaps.max(initial=0) <= ordered[0] + 360 - ordered[-1] + 30:
        return longitudes
    return np.where(longitudes <= ordered[gaps.argmax()], longitudes + 360, longitudes)


def _from_distances(distances: Distances, points: Ints) -> Floats:
    if len(points) <= _FEW_POINTS:
        # A little is added to every distance, so that points at distance 0 can be told apart.
        wanted = _drawable(distances.among(points)) + 0.25
        np.fill_diagonal(wanted, 0)
        places = _relaxed(_scaled(wanted, np.arange(len(points))), wanted)
    else:
        landmarks, rows = _landmark_rows(distances, points)
        places = _nudged(_scaled(_drawable(rows), landmarks), 0.01)
    turns = (
        places @ [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
        for angle in np.radians(range(0, 180, 3))
    )
    # Of all rotations, the one that can be drawn largest in a frame of 4 by 3.
    return min(turns, key=lambda turned: (np.ptp(turned, axis=0) / [4, 3]).max())


def _drawable(lengths: Floats) -> Floats:
    """Lengths between 0 and 1, where an infinite one is half as long again as any other."""
    finite = np.isfinite(lengths)
    longest = lengths.max(where=finite, initial=0) or 1.0
    return np.where(finite, lengths / longest / (1 if finite.all() else 1.5), 1.0)


def _landmark_rows(distances: Distances, points: Ints) -> tuple[Ints, Floats]:
    """Some far-flung ones of `points`, as indices into it, and dmin from each to all of it."""
    landmarks, rows = [0], []
    nearest = np.full(len(points), math.inf)
    while True:
        landmark = points[landmarks[-1:]]
        row = distances.block(landmark, points)[0]
        if not distances.symmetric:
            row = np.minimum(row, distances.inward(int(landmark[0]))[points])
        rows.append(row)
        if len(rows) == _LANDMARKS:
            return np.array(landmarks), np.array(rows)
        nearest = np.minimum(nearest, row)
        nearest[landmarks[-1]] = -1
        landmarks.append(int(nearest.argmax()))


def _scaled(rows: Floats, landmarks: Ints) -> Floats:
    """Classical scaling of the landmarks; every point is then placed by its distances to them."""
    squares = rows**2
    among = squares[:, landmarks]
    means = among.mean(axis=1)
    spreads, axes = np.linalg.eigh((means[:, None] + means - among - means.mean()) / 2)
    spreads, axes = spreads[-2:], axes[:, -2:]
    weights = np.where(spreads > 1e-9, 1 / np.sqrt(np.maximum(spreads, 1e-9)), 0)
    return (means[:, None] - squares).T @ axes * weights / 2


def _nudged(places: Floats, step: float) -> Floats:
    """Move each point a little, each in another direction, so that none hides another."""
    turns = np.arange(len(places))
    reach = step * np.sqrt((turns + 1) / len(places))
    angles = _GOLDEN_ANGLE * turns
    return places + np.column_stack([reach * np.cos(angles), reach * np.sin(angles)])


def _relaxed(places: Floats, wanted: Floats) -> Floats:
    """Stress majorisation: each round brings the drawn lengths nearer to the wanted ones."""
    places = _nudged(places, 0.05)
    for _ in range(_RELAXATIONS):
        offsets = places[:, None] - places
        pull = wanted / np.maximum(np.hypot(offsets[..., 0], offsets[..., 1]), 1e-9)
        places = (pull[..., None] * offsets).mean(axis=1)
    return places
