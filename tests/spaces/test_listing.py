"""The close pairs of fingerprints and embeddings, by the solver and by the verifier."""

import math

import numpy as np
import pytest

from ammd_opt import Space
from ammd_opt.core.budget import Budget
from ammd_opt.proofs.distances import ruler_of
from ammd_opt.spaces.fingerprints.slices import SliceNeighbours
from ammd_opt.spaces.index.listing import Lister, Listing
from ammd_opt.spaces.points.products import ProductNeighbours
from tests.packing import square
from tests.solving import finish


@pytest.fixture(autouse=True)
def the_verifier_screens_small_inputs(monkeypatch):
    for module in ("measuring", "formulas"):
        monkeypatch.setattr(f"ammd_opt.proofs.{module}.SCREENED_POINTS", 0)
    monkeypatch.setattr("ammd_opt.proofs.measuring._SCREENED_ROWS", 90)
    monkeypatch.setattr("ammd_opt.proofs.measuring._MOST_KEPT", 30_000)
    monkeypatch.setattr("ammd_opt.proofs.measuring._SCREENED_COLUMNS", 250)


def check(near, rng):
    """At distances that pairs have exactly, and one float above them."""
    points, distances = near.points, near.distances
    matrix = distances.block(points, points)
    values = np.quantile(matrix[matrix > 0], [0, 0.002, 0.05, rng.random(), 1], method="lower")
    for threshold in [5e-324, *values, *np.nextafter(values, math.inf)]:
        listing = Listing(near, threshold, Lister.on_threads(2))
        assert (
            square(finish(listing.run(10**6, with_misses=True)).graph) == (matrix < threshold)
        ).all()
        picks = listing.first_fit()
        among = distances.block(picks, picks) + np.diag(np.full(len(picks), math.inf))
        pair = listing.misses.closest_among(picks)
        assert among.min() >= threshold and (pair is None or pair[0] == among.min())
        seen = np.zeros_like(matrix, bool)
        for rows, columns, close in ruler_of(distances).close_blocks(
            points, math.nextafter(threshold, 0)
        ):
            seen[rows[:, None], columns] = close
        assert (seen == (matrix < threshold)).all()


@pytest.mark.parametrize("width", [1, 63, 167, 881, 2_048])
def test_fingerprints(width):
    rng = np.random.default_rng(width)
    bits = rng.random((400, width)) < rng.choice([0.01, 0.04, 0.4], (400, 1))
    bits[200:] = bits[rng.integers(200, size=200)] ^ (rng.random((200, width)) < 2 / width)
    bits[:3], bits[3:6] = False, True
    distances = Space.from_points(bits, metric="tanimoto").distances
    check(SliceNeighbours(distances, np.arange(400), Budget()), rng)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation"])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_vectors_that_differ_only_in_their_last_components(metric, kind, monkeypatch):
    monkeypatch.setattr("ammd_opt.spaces.points.products._POINTS_PER_AXIS", 1)
    rng = np.random.default_rng(len(metric))
    leading = 50 * rng.normal(size=(40, 20))[rng.integers(40, size=400)]
    rest = rng.normal(size=(400, 33)) * rng.choice([0, 1e-7, 1e-3, 1], (400, 1))
    rows = np.hstack([leading, rest]) @ np.linalg.qr(rng.normal(size=(53, 53)))[0]
    distances = Space.from_points(rows.astype(kind), metric=metric).distances
    check(ProductNeighbours(distances, np.arange(400), 0.0, Budget()), rng)
