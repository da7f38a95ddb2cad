"""Gower's distance, `--missing pairwise` and `--transpose`."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import ammd_opt
from ammd_opt import InputError, Space
from ammd_opt.proofs.distances import ruler_of
from ammd_opt.spaces.matrix.triangle import broken_triangle
from tests.support import brute_force

ROUNDS = 24
METRICS = ("gower", "hamming", "manhattan", "euclidean")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "in.csv").write_text(text)
        return ammd_opt.read(tmp_path / "in.csv", **options)

    return read


def test_the_example_that_the_package_gower_publishes(read):
    """Its table, and the first row of its matrix, are on the page of gower 0.1.2 at PyPI."""
    frame = pd.DataFrame(
        {
            "age": [21, 21, 19, 30, 21, 21, 19, 30],
            "gender": [*"MMNMFFFF"],
            "civil_status": [*"MSSSMSWD"],
            "salary": [3000, 1200, 32000, 1800, 2900, 1100, 10000, 1500],
            "has_children": np.array([1, 0, 1, 1, 1, 0, 0, 1], bool),
            "available_credit": [2200, 100, 22000, 1100, 2000, 100, 6000, 2200],
        }
    )
    row = [0, 0.3590238, 0.6707398, 0.31787416, 0.16872811, 0.52622986, 0.59697855, 0.47778758]
    for space in (Space.from_points(frame, metric="gower"), read(frame.to_csv(), metric="gower")):
        assert space.to_matrix()[0] == pytest.approx(row, abs=1e-7)


def test_missing_cells_as_in_daisy(read):
    """The distances are those of `daisy` in R's package cluster, with c as a factor."""
    text = "a,b,c,d\n1.5,u,TRUE,10\n2,v,FALSE,30\nNA,u,TRUE,25\n7,NA,TRUE,NA\n4,w,NA,12\n"
    by_r = [0.772727272727, 0.25, 0.5, 0.518181818182, 0.75, 0.954545454545, 0.754545454545, 0]
    matrix = read(text, metric="gower").to_matrix()
    assert matrix[np.triu_indices(5, 1)][:8] == pytest.approx(by_r, abs=1e-12)
    assert read(text, metric="gower", missing="skip").n == 2


def plain_distance(one, other, metric, spans):
    shared = [
        (a, b, span) for a, b, span in zip(one, other, spans, strict=True) if a == a and b == b
    ]
    terms = {
        "gower": [abs(a - b) / (span or 1) for a, b, span in shared],
        "hamming": [a != b for a, b, _ in shared],
        "manhattan": [abs(a - b) * len(one) for a, b, _ in shared],
        "euclidean": [(a - b) ** 2 * len(one) for a, b, _ in shared],
    }[metric]
    return (math.sqrt if metric == "euclidean" else float)(sum(terms) / len(shared))


def gappy_points(rng, n):
    """With ties and copies. The first column is whole, so that every pair has a distance."""
    points = rng.integers(0, rng.choice([3, 1000]), (n, rng.integers(2, 7))).astype(float)
    points[:, 0] = rng.integers(0, rng.choice([1, 3]), n)
    points[:, 1:][rng.random(points[:, 1:].shape) < 0.4] = np.nan
    points[0, 1], points[1] = np.nan, 1
    return points[[0, 1, *rng.integers(n, size=n - 2)]]


def check_against_brute_force(seed, proof):
    """Returns whether the triangle inequality was broken."""
    rng, metric = np.random.default_rng(seed), METRICS[seed % 4]
    points = gappy_points(rng, n := int(rng.integers(6, 12)))
    space = Space.from_points(points, metric=metric, missing="pairwise")
    spans, everyone = np.nanmax(points, axis=0) - np.nanmin(points, axis=0), np.arange(n)
    matrix = space.distances.block(everyone)
    assert np.allclose(
        matrix, [[plain_distance(a, b, metric, spans) for b in points] for a in points]
    )
    assert (ruler_of(space.distances).between(everyone, everyone) == matrix).all()
    k = int(rng.integers(2, 5))
    result = ammd_opt.exact(space, k, certificate=proof, threads=1)
    assert (result.status, result.value) == ("optimal", brute_force(matrix, k))
    assert ammd_opt.verify(space, proof).status == "optimal"
    assert ammd_opt.approx(space, k, method="greedy").upper_bound >= result.value
    spacing = rng.choice(matrix[matrix > 0])
    fits = [
        size
        for size in range(1, n + 1)
        if any(
            (matrix[np.ix_(one, one)] >= spacing).sum() == size * (size - 1)
            for one in combinations(everyone, size)
        )
    ]
    kept = ammd_opt.thin(space, spacing, certificate=proof, threads=1)
    assert (kept.status, kept.count) == ("optimal", max(fits))
    assert ammd_opt.verify(space, proof).status == "optimal"
    return broken_triangle(matrix) is not None


@pytest.mark.parametrize("matrix_points", [30_000, 3])
def test_nothing_rests_on_the_triangle_inequality(tmp_path, monkeypatch, matrix_points):
    monkeypatch.setattr("ammd_opt.core.limits.MATRIX_POINTS", matrix_points)
    broken = [check_against_brute_force(seed, tmp_path / "proof") for seed in range(ROUNDS)]
    assert sum(broken) > ROUNDS / 2


GENOTYPES = "line,m1,m2,m3,m4\nA,AA,AG,CC,TT\nB,AA,GG,NA,CT\nC,CC,GG,CC,./.\nD,AA,AG,CC,CT\n"


def test_genotypes_are_classes(read, tmp_path):
    turned = "".join(
        f"{','.join(row)}\n" for row in zip(*(x.split(",") for x in GENOTYPES.split()), strict=True)
    )
    for text, options in ((GENOTYPES, {}), (turned, {"transpose": True})):
        with pytest.raises(InputError, match="--missing pairwise"):
            read(text, metric="hamming", **options)
        space = read(text, metric="hamming", missing="pairwise", **options)
        assert (space.labels, space.to_matrix()[0].tolist()) == ([*"ABCD"], [0, 2 / 3, 2 / 3, 0.25])
        ammd_opt.exact(space, 3, certificate=tmp_path / "proof")
        assert ammd_opt.verify(tmp_path / "in.csv", tmp_path / "proof").status == "optimal"


def test_classes_that_differ_in_case_get_a_notice(read):
    space = read(GENOTYPES.replace("D,AA", "D,Aa"), metric="gower")
    assert space.to_matrix()[0, 3] == 0.5 and "'AA' and 'Aa'" in space.notices[0]


def test_scaling_passes_over_gaps():
    points = np.array([[1, 10], [2, np.nan], [3, 30], [np.nan, 20], [2, 20]])[[0, 1, 2, 4]]
    scaled = (points - np.nanmean(points, axis=0)) / np.nanstd(points, axis=0, ddof=1)
    spaces = (
        Space.from_points(points, missing="pairwise", scale=True),
        Space.from_points(scaled, missing="pairwise"),
    )
    assert np.allclose(*(space.to_matrix() for space in spaces))


@pytest.mark.parametrize(
    ("points", "metric", "message"),
    [
        (
            [[1, None], [None, 2], [3, 4]],
            "euclidean",
            "'0' and point '1' have no column in common|'1' and point '0'",
        ),
        ([[None, None], [1, 2], [3, 4]], "gower", "'0': all its values are missing"),
        ([[1, None], [1, 2], [3, 4]], "cosine", "does not apply to cosine"),
        ([[1, None], [1, math.inf], [3, 4]], "gower", "infinite"),
    ],
)
def test_what_cannot_be_measured(points, metric, message):
    with pytest.raises(InputError, match=message):
        Space.from_points(np.array(points, float), metric=metric, missing="pairwise")


def test_transposing(read):
    rows = "400,0.5,3.5,0.5,9\n402,1,5,3.5,9\n404,2,2,2,9\n"
    spectra = f"wavelength,a,b,c,d\n{rows}"
    with pytest.raises(InputError, match="--transpose"):
        read(spectra)
    genes = "gene,about,Chr,a,b,c\ng1,x,1,0.5,3.5,0.5\ng2,x,7,1,5,3.5\n"
    frame = pd.DataFrame([[0.5, 3.5, 0.5], [1, 5, 3.5]], ["g1", "g2"], [*"abc"])
    for space in (
        read(spectra, transpose=True),
        read(spectra.replace(",", ";").replace(".", ","), transpose=True),
        read(genes, transpose=True),
        Space.from_points(frame, transpose=True),
        Space.from_points(frame.to_numpy(), transpose=True, labels=[*"abc"]),
    ):
        assert (space.labels[:3], space.to_matrix()[0, :3].tolist()) == ([*"abc"], [0, 5, 2.5])
