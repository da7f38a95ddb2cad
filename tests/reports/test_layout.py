import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from ammd_opt import Space, approx
from ammd_opt.reports.figures.layout import closest_positions, lay_out, sample
from ammd_opt.reports.figures.lettering import label_centres, shortened
from ammd_opt.spaces.points.distances import PointDistances
from tests.support import random_matrix


def whole_layout(space):
    return lay_out(space, np.arange(space.n))


@pytest.mark.parametrize("n", [30, 400])
def test_a_plane_is_recovered_from_its_distances(n):
    lengths = pdist(np.random.default_rng(0).random((n, 2)))
    layout = whole_layout(Space.from_matrix(squareform(lengths)))
    assert not layout.is_map
    assert np.corrcoef(lengths, pdist(layout.places))[0, 1] > 0.98


@pytest.mark.parametrize("n", [2, 3, 9, 200])
def test_zeros_and_infinities_leave_every_point_a_place_of_its_own(n):
    rng = np.random.default_rng(n)
    matrices = [np.full((n, n), fill) for fill in (0, math.inf, 1e300)]
    for matrix in matrices + [random_matrix(rng, n, triangle=False) for _ in range(10)]:
        places = whole_layout(Space.from_matrix(matrix)).places
        assert np.isfinite(places).all()
        assert pdist(places).min() > 0


def test_a_large_layout_reads_only_a_few_rows():
    class Counting(PointDistances):
        read = 0

        def block(self, sources, targets=None):
            block = super().block(sources, targets)
            self.read += block.size
            return block

    distances = Counting(np.random.default_rng(0).random((50_000, 5)), "euclidean")
    assert whole_layout(Space(distances, ["p"] * 50_000)).places.shape == (50_000, 2)
    assert distances.read < 50 * 50_000


def test_islands_on_the_date_line_stay_together():
    space = Space.from_points([[-17, 178], [-16, -179.5], [-21, -175]], metric="haversine")
    assert whole_layout(space).places[:, 0].tolist() == [178, 180.5, 185]


def test_a_line_leaves_a_world_map_rather_than_cross_it():
    longitudes = list(range(-170, 171, 34))
    layout = whole_layout(Space.from_points([[0, x] for x in longitudes], metric="haversine"))
    assert layout.places[:, 0].tolist() == longitudes
    assert [stroke[:, 0].tolist() for stroke in layout.strokes(0, 10)] == [[-170, -190], [190, 170]]
    assert len(layout.strokes(0, 2)) == 1


def test_a_sample_keeps_the_wanted_points_first():
    points = sample(10**7, 50, [9_999_999, 7, 7])
    assert len(set(points.tolist())) == 50
    assert {7, 9_999_999} <= set(points.tolist())
    assert sample(100, 2, [9, 4, 1]).tolist() == [4, 9]


def test_the_closest_pair_is_found_among_repeated_labels():
    space = Space(PointDistances(np.array([[0.0], [10], [11]]), "euclidean"), ["a", "a", "a"])
    assert sorted(closest_positions(space, approx(space, 3, method="greedy"), ())) == [1, 2]


def test_labels_keep_off_each_other_and_inside_the_frame():
    places = np.full((12, 2), 50.0)
    centres = label_centres(["abc"] * 12, places, places, (100, 58), font=10, reach=5)
    placed = np.array([centre for centre in centres if centre is not None])
    assert 2 <= len(placed) < 12
    assert (placed[:, 1] <= 52).all()
    assert pdist(placed / [18, 12], "chebyshev").min() >= 1


def test_shortened_labels_keep_their_ends():
    assert shortened("platform " * 9 + "1") != shortened("platform " * 9 + "2")
    assert len(shortened("x" * 500)) == 24
