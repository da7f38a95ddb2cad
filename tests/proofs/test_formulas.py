"""The verifier's distances are SciPy's, and the solver's to the last bit."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from ammd_opt import Space
from ammd_opt.proofs.distances import ruler_of
from ammd_opt.proofs.kernel import SparseGraph
from tests.proofs.cases import KINDS, random_space


@pytest.mark.parametrize(
    "metric",
    [
        "euclidean",
        "cityblock",
        "chebyshev",
        "cosine",
        "correlation",
        "mahalanobis",
        "hamming",
        "jaccard",
    ],
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_formulas_are_scipys(metric, dtype):
    rng, everything = np.random.default_rng(1), np.arange(60)
    rows = (
        rng.integers(2, size=(60, 20))
        if metric in ("hamming", "jaccard")
        else rng.normal(size=(60, 20))
    )
    rows = rows.astype(dtype)
    distances = Space.from_points(rows, metric=metric).distances
    measured, wide = ruler_of(distances).between(everything, everything), rows.astype(float)
    options = {"VI": np.linalg.inv(np.cov(wide.T))} if metric == "mahalanobis" else {}
    assert measured == pytest.approx(cdist(wide, wide, metric, **options), abs=1e-12)
    assert (measured == distances.block(everything)).all()


def test_great_circles_are_the_haversine_formulas():
    degrees = np.random.default_rng(2).uniform([-90, -180], [90, 180], (50, 2))
    ruler, (lat, lon) = (
        ruler_of(Space.from_points(degrees, metric="haversine").distances),
        np.radians(degrees).T,
    )
    share = np.sin((lat[:, None] - lat) / 2) ** 2
    share += np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    expected = 2 * 6371.0088 * np.arcsin(np.sqrt(share))
    assert ruler.between(np.arange(50), np.arange(50)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("kind", [*KINDS, "plane", "graph", "graph"])
def test_the_neighbours_are_the_pairs_up_to_the_limit(kind, request):
    rng = np.random.default_rng(list(request.node.name.encode()))
    for _ in range(4):
        distances = random_space(rng, kind, 200).distances
        points = np.sort(rng.permutation(200)[:150])
        matrix = distances.among(points)
        limit = np.quantile(matrix[matrix < np.inf], rng.random() ** 2, method="lower")
        graph = SparseGraph(points, ruler_of(distances).close_blocks(points, limit))
        close = (matrix <= limit) | np.eye(150, dtype=bool)
        assert all(
            np.array_equal(graph.neighbours(v), np.flatnonzero(close[v])) for v in range(150)
        )
        some = rng.permutation(150)[:40]
        rows = [[bool(row >> bit & 1) for bit in range(40)] for row in graph.among(some)]
        assert rows == close[np.ix_(some, some)].tolist()
