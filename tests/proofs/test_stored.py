"""Certificates that a release wrote stay valid. Add to stored/, but never rewrite a file there."""

from pathlib import Path

import pytest

import ammd_opt

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize(
    ("certificate", "source", "status", "value"),
    [
        ("v1/branches.json", "v1/matrix.csv", "optimal", 19),
        ("v1/closure.json.gz", "v1/matrix.csv", "optimal", 9),
        ("v1/guards.json", "v1/discs.csv", "optimal", pytest.approx(297.0690156)),
        ("v1/parts.json", "v1/islands.tsp", "optimal", 118),
        ("v1/boxes.json", "v1/places.csv", "optimal", pytest.approx(1044.6366206)),
        ("v1/balls.json", "v1/streets.csv", "optimal", 354),
        ("v1/infeasible.json", "v1/places.csv", "infeasible", None),
    ],
)
def test_stored_certificates_hold(certificate, source, status, value):
    verdict = ammd_opt.verify(STORED / source, STORED / certificate)
    assert verdict.holds, verdict.message
    assert (verdict.status, verdict.value) == (status, value)
