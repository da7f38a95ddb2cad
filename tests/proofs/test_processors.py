"""A certificate holds on a machine whose libraries round differently."""

import hashlib
import json
import math
from functools import partial
from pathlib import Path

import numpy as np
import pyproj
import pytest
import scipy.sparse.csgraph  # noqa: F401 - it must not be imported while NumPy is nudged

import ammd_opt
from ammd_opt import Space
from ammd_opt.core import arithmetic
from ammd_opt.proofs.distances import ruler_of
from tests.proofs.cases import go_sparse

STORED = Path(__file__).parent / "stored" / "v2" / "processors"
READINGS = {
    "cosine": {"metric": "cosine"},
    "correlation": {"metric": "correlation"},
    "mahalanobis": {"metric": "mahalanobis"},
    "haversine": {"metric": "haversine"},
    "scale": {"scale": True},
    "closure": {"metric": "cosine", "closure": True},
}
DIGESTS = {
    "cosine": "0335cbc57926",
    "correlation": "5fa9f9c55316",
    "mahalanobis": "9e59b5833862",
    "haversine": "61249d3406ab",
    "scale": "f5085b7f7d59",
    "closure": "2b182473ac27",
    "GEO": "4f8b35998752",
}


def nudge(monkeypatch, names=("einsum", "sin", "cos", "arcsin", "arccos")):
    """Move the last bit of two in three of NumPy's results."""

    def nudged(function, *arguments):
        values = np.asarray(function(*arguments))
        return values + np.spacing(values) * (values.view(np.int64) % 3 - 1)

    for name in names:
        monkeypatch.setattr(np, name, partial(nudged, getattr(np, name)))


def tied_rows(rng, kind, n=40):
    """Many distances are equal but for their last bits."""
    if kind == "haversine":
        return np.unique(rng.integers(12, size=(n, 2)), axis=0) * rng.choice([1, 1e-4]) + 40
    return rng.integers(4, size=(n, 12)) + np.eye(n, 12)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("kind", READINGS)
def test_nudged_last_bits_change_nothing(kind, sparse, monkeypatch, plan, tmp_path):
    rng, written = np.random.default_rng(1), []
    if sparse:
        go_sparse(monkeypatch, plan)
    for turn in range(4):
        rows, paths = tied_rows(rng, kind), [tmp_path / f"{turn}{end}" for end in "et"]
        space = Space.from_points(rows, **READINGS[kind])
        value = ammd_opt.exact(space, 6, certificate=paths[0], threads=1).value
        ammd_opt.thin(space, value, certificate=paths[1], threads=1)
        written.append((rows, paths, value))
    nudge(monkeypatch)
    for rows, paths, value in written:
        exact, thin = (ammd_opt.verify(Space.from_points(rows, **READINGS[kind]), p) for p in paths)
        assert (exact.status, exact.value, thin.status) == ("optimal", value, "optimal")


def test_a_value_that_is_one_bit_off_is_rejected(tmp_path):
    space = Space.from_points(tied_rows(np.random.default_rng(2), "haversine"), metric="haversine")
    ammd_opt.exact(space, 4, certificate=(path := tmp_path / "proof.json"))
    document = json.loads(path.read_text())
    wrong = math.nextafter(document["value"], math.inf)
    path.write_text(json.dumps(document | {"value": wrong, "upper_bound": wrong}))
    assert not ammd_opt.verify(space, path)


@pytest.mark.parametrize("kind", [*READINGS, "GEO"])
def test_the_bits_are_those_that_x86_and_arm_gave(kind):
    """The digests were taken on both, and with NumPy 2.0 and 2.5."""
    n = 60 if kind == "closure" else 9_001
    rows = (np.arange(1, 1 + n * 13).reshape(n, 13) ** 2 % 1009) / 7 - 60
    rows = rows[:, :2] if kind in ("haversine", "GEO") else rows
    distances = Space.from_points(rows, **READINGS.get(kind, {})).distances
    if kind == "GEO":
        distances = type(distances)(rows, "GEO")
    measured = ruler_of(distances).between(np.arange(9), np.arange(n))
    assert hashlib.sha256(measured.astype("<f8").tobytes()).hexdigest()[:12] == DIGESTS[kind]


@pytest.mark.parametrize("name", ["cosine", "correlation", "closure"])
@pytest.mark.parametrize("nudged", [False, True])
def test_certificates_from_before_portable_arithmetic_hold_anywhere(name, nudged, monkeypatch):
    nudge(monkeypatch, ["einsum"] * nudged)
    assert ammd_opt.verify(STORED / "counts.csv", STORED / f"{name}.json").status == "optimal"


def test_a_stored_certificate_in_portable_arithmetic_has_its_exact_value():
    verdict = ammd_opt.verify(STORED / "mercator.geojson", STORED / "portable.json")
    assert (verdict.status, verdict.value) == ("optimal", 6906.7466034797935)


def test_an_older_certificate_holds_on_the_processor_that_wrote_it(monkeypatch, tmp_path):
    rows, path = tied_rows(np.random.default_rng(3), "closure"), tmp_path / "proof.json"
    nudge(monkeypatch)
    with arithmetic.native_arithmetic():
        ammd_opt.exact(Space.from_points(rows, **READINGS["closure"]), 5, certificate=path)
    space = Space.from_points(rows, **READINGS["closure"])
    assert not ammd_opt.verify(space, path)
    path.write_text(path.read_text().replace('"arithmetic":"portable",', ""))
    assert ammd_opt.verify(space, path)


def test_degrees_from_another_build_of_proj(monkeypatch, tmp_path):
    places = np.random.default_rng(4).uniform(-8e6, 8e6, (300, 2)).tolist()
    features = [{"geometry": {"type": "Point", "coordinates": place}} for place in places]
    source, path = tmp_path / "map.geojson", tmp_path / "proof.json"
    source.write_text(
        json.dumps({"type": "FeatureCollection", "crs": "EPSG:3857", "features": features})
    )
    value, transform = (
        ammd_opt.exact(source, 4, certificate=path).value,
        pyproj.Transformer.transform,
    )
    for shift, expected in [(4e-14, value), (-3e-12, value), (1e-11, None)]:
        monkeypatch.setattr(
            pyproj.Transformer, "transform", lambda *a, by=shift: np.add(transform(*a), by)
        )
        assert ammd_opt.verify(source, path).value == expected
