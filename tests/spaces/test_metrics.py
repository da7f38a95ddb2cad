import hashlib

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ammd_opt
from ammd_opt.core.errors import InputError
from ammd_opt.formats.space import assemble
from ammd_opt.proofs.distances import fingerprint, ruler_of
from ammd_opt.spaces.fingerprints.build import fingerprint_parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.points.metrics import metric_name
from ammd_opt.spaces.points.norms import cosine_factors
from ammd_opt.spaces.points.scaling import row_factors
from tests.support import brute_force


def everything(parts):
    return parts.distances.block(np.arange(parts.distances.n))


def digest(kind, values):
    return f"sha256:{hashlib.sha256(kind.encode() + values.astype('<f8').tobytes()).hexdigest()}"


@pytest.mark.parametrize("metric", ["mahalanobis", "correlation", "cityblock", "cosine"])
def test_metrics_match_scipy(metric):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(40, 6)) @ rng.normal(size=(6, 6)) * [1, 10, 1e3, 1, 1, 0.01] + 50
    options = {"VI": np.linalg.inv(np.cov(points.T))} if metric == "mahalanobis" else {}
    expected = cdist(points, points, metric, **options)
    assert np.allclose(everything(points_parts(points, metric)), expected, rtol=1e-8, atol=1e-13)


@pytest.mark.parametrize("size", [1, 1e-200, 1e200])
def test_scale_is_the_standardised_euclidean_distance(size):
    points = np.random.default_rng(1).normal(size=(20, 3)) * [1, 1e3, 5]
    parts = points_parts(points * size, "euclidean", scale=True)
    expected = cdist(points, points, "seuclidean", V=points.var(axis=0, ddof=1))
    assert np.allclose(everything(parts), expected, rtol=1e-12)
    assert not parts.notices and np.array_equal(parts.positions, points[:, :2] * size)


def test_equal_rows_stay_equal_under_mahalanobis():
    points = np.random.default_rng(2).normal(size=(37, 5))
    points[36] = points[0]
    assert everything(points_parts(points, "mahalanobis"))[0, 36] == 0


def test_spellings():
    names = ["L2", "cityblock", "l1", "Tanimoto", "chebychev"]
    assert [*map(metric_name, names)] == [
        "euclidean",
        "manhattan",
        "manhattan",
        "jaccard",
        "chebyshev",
    ]
    with pytest.raises(InputError, match="--metric cannot be 'minkowski'"):
        metric_name("minkowski")


@pytest.mark.parametrize(
    ("rows", "metric", "scale", "message"),
    [
        ([[1, 7, 2], [2, 7, 1], [4, 7, 0], [0, 7, 9]], "euclidean", True, "'b' is constant"),
        ([[1, 7, 2], [2, 7, 1], [4, 7, 0], [0, 7, 9]], "mahalanobis", False, "'b' is constant"),
        ([[1, 2, 3], [2, 0, 2], [4, 5, 9], [0, 7, 7]], "mahalanobis", False, "'c' follows"),
        ([[1, 2, 3], [2, 0, 2], [4, 5, 1]], "mahalanobis", False, "more points than columns"),
        ([[1, 2, 3], [2, 2, 2]], "correlation", False, "point '1'.*equal"),
        ([[1, 0, 1], [0, 1, 0]], "tanimoto", True, "--scale does not apply"),
    ],
)
def test_what_a_metric_cannot_measure(rows, metric, scale, message):
    with pytest.raises(InputError, match=message):
        points_parts(np.array(rows, float), metric, axes=["a", "b", "c"], scale=scale)


def test_a_column_that_swamps_the_rest_gets_a_notice():
    points = np.array([[200.0, 1], [480, 4], [300, 2]])
    (notice,) = points_parts(points, "euclidean", axes=["MolWt", "LogP"]).notices
    assert "'MolWt'" in notice and "--scale" in notice
    assert not points_parts(points, "euclidean", axes=["x", "y"]).notices
    assert not points_parts(points / [50, 1], "euclidean").notices


@pytest.mark.parametrize(
    "metric", ["euclidean", "manhattan", "chebyshev", "cosine", "correlation", "hamming"]
)
def test_32_bits_stay_and_give_the_same_distances(metric):
    points = np.random.default_rng(3).normal(size=(900, 301)).astype(np.float32)
    points.flags.writeable = False
    narrow, wide = (points_parts(rows, metric).distances for rows in (points, points.astype(float)))
    assert narrow.coordinates is points
    sources, everyone = np.array([899, 3, 70]), np.arange(900)
    assert np.array_equal(narrow.block(sources), wide.block(sources))
    assert np.array_equal(
        narrow.block(everyone, sources).T, ruler_of(narrow).between(sources, everyone)
    )
    assert np.array_equal(narrow.places(everyone), wide.embedded)
    assert fingerprint(narrow) == digest(metric, points)


@pytest.mark.parametrize("bits", [1, 13, 64, 166, 1100])
def test_fingerprints_match_brute_force(bits):
    flags = np.random.default_rng(bits).random((9, bits)) < 0.3
    flags[[2, 5]] = False
    parts = fingerprint_parts(np.packbits(flags, axis=1, bitorder="little"), bits)
    expected = np.array([[(a ^ b).sum() / max((a | b).sum(), 1) for b in flags] for a in flags])
    assert np.array_equal(everything(parts), expected)
    assert np.array_equal(ruler_of(parts.distances).between(np.arange(9), np.arange(9)), expected)
    assert np.array_equal(everything(points_parts(flags * 3.0, "tanimoto")), expected)
    assert fingerprint(parts.distances) == digest("jaccard", flags)
    assert fingerprint(points_parts(flags * 3.0, "jaccard").distances) == digest(
        "jaccard", flags * 3
    )
    assert ammd_opt.exact(assemble(parts, "bits"), 3).value == brute_force(expected, 3)


def test_a_bit_beyond_the_stated_length_is_refused():
    with pytest.raises(InputError, match=r"point 'b'.*beyond the 4"):
        fingerprint_parts(np.array([[1], [16]], np.uint8), 4, ["a", "b"])


@pytest.mark.parametrize("dimension", [17, 22, 384])
def test_the_kernel_finds_the_factors_of_the_cosine_to_the_last_bit(dimension):
    rng = np.random.default_rng(dimension)
    sizes = 10.0 ** rng.integers(-42, 37, (200, 1))
    rows = (rng.normal(size=(200, dimension)) * sizes).astype(np.float32)
    rows[0] = 0
    assert (cosine_factors(rows) == row_factors(rows.astype(float), centred=False)).all()
