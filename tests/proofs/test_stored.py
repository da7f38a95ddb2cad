"""Certificates that a release wrote stay valid. Add to stored/, but never rewrite a file there."""

import gzip
import io
import json
import math
from pathlib import Path

import pandas as pd
import pytest

import ammd_opt

STORED = Path(__file__).parent / "stored"
WRITTEN = Path(__file__).parents[1] / "formats" / "written"
OLD_DEFAULTS = STORED / "v1" / "old_defaults"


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


@pytest.mark.parametrize(
    ("certificate", "source", "status", "found", "bound"),
    [
        ("guards.json", "v1/discs.csv", "optimal", 297.069016, 297.069016),
        ("tree.json", "v1/matrix.csv", "optimal", 19, 19),
        ("each.json", "v2/sites.csv", "optimal", 57, 57),
        ("infeasible.json", "v2/sites.csv", "infeasible", None, None),
        ("repeats.json", "v2/sites.csv", "optimal", 0, 0),
        ("packed.json.gz", "v2/sites.csv", "optimal", 331.798131, 331.798131),
        ("balls.json", "v1/streets.csv", "optimal", 423, 423),
        ("clusters.json", "v2/sites.csv", "feasible", 423.571718, 836.547508),
        ("centre.json", "v2/vectors.csv", "feasible", 0.858009541, 1.11111112),
        ("branches.json.gz", "v2/tangle.csv", "optimal", 12, 12),
        ("quotas.json", "v2/sites.csv", "feasible", 150.655236, 182.822318),
        ("cells.json", "v2/sites.csv", "feasible", 446.609449, 646.804453),
    ],
)
def test_stored_certificates_of_version_2_hold(certificate, source, status, found, bound):
    verdict = ammd_opt.verify(STORED / source, STORED / "v2" / certificate)
    assert verdict.status == status, verdict.message
    assert (verdict.count or verdict.value, verdict.upper_bound) == pytest.approx((found, bound))


def test_version_2_has_a_sample_of_every_head_and_step():
    kinds = set()
    for path in (STORED / "v2").glob("*.json*"):
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for entry in json.loads(text)["refutation"]:
            if type(entry) is dict:
                kinds |= {*entry, f"{entry.get('graph')} cells" if entry.get("cells") else "cells"}
            elif type(entry) is list:
                kinds.add(entry[0])
    assert kinds >= {
        *["most", "clusters", "centre", "dense cells", "sparse cells"],
        *["sparse", "dominated", "take", "guard", "part", "colours", "packed"],
        *["unconfined", "rows", "groups", "cover", "branch", "dense"],
    }


@pytest.mark.parametrize(
    ("source", "value"),
    [
        ("costs.csv", 3),
        ("cutoff.csv", 12),
        ("errors.xlsx", math.inf),
        ("half.csv", 3),
        ("identities.csv", 95),
        ("links.json", 3),
        ("moments.txt", 2164084853),
        ("nad83.geojson", 5),
        ("out.counts", 41),
        ("quotes.tsv", pytest.approx(269.1643452)),
        ("reply.json", 50),
        ("wkt.csv", 490),
    ],
)
def test_a_changed_default_leaves_the_certificate_valid(source, value):
    verdict = ammd_opt.verify(OLD_DEFAULTS / source, OLD_DEFAULTS / f"{source}.cert")
    assert (verdict.holds, verdict.value) == (True, value)
    assert "Read as the first release did" in verdict.message


def test_the_old_reading_also_serves_standard_input_and_arrays(monkeypatch):
    source, certificate = OLD_DEFAULTS / "identities.csv", OLD_DEFAULTS / "identities.csv.cert"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(source.read_bytes())))
    assert "--similarity 100" in ammd_opt.verify("-", certificate).message
    assert ammd_opt.verify(pd.read_csv(source, index_col=0), certificate).value == 95


def test_the_old_reading_does_not_excuse_other_distances():
    verdict = ammd_opt.verify(OLD_DEFAULTS / "identities.csv", OLD_DEFAULTS / "wkt.csv.cert")
    assert not verdict.holds
    assert "other distances" in verdict.message


@pytest.mark.parametrize(
    ("certificate", "source", "found", "bound"),
    [
        ("files.json", "v3/crowd.csv", 1.6575084, 1.6575084),
        ("groups.json", "v3/crowd.csv", 0.88604853, 0.98826211),
        ("balls.json", "v1/streets.csv", 2, 3),
        ("windows.json.gz", "v3/field.csv", 63, 63),
    ],
)
def test_stored_certificates_of_version_3_hold(certificate, source, found, bound):
    existing = STORED / "v3" / "there.csv" if certificate == "files.json" else None
    verdict = ammd_opt.verify(STORED / source, STORED / "v3" / certificate, existing_from=existing)
    assert verdict.holds, verdict.message
    assert (verdict.count or verdict.value, verdict.upper_bound) == pytest.approx((found, bound))


@pytest.mark.parametrize(
    ("certificate", "source", "status", "total"),
    [
        ("quotas.json", "crowd.csv", "optimal", -2.05),
        ("infeasible.json", "crowd.csv", "infeasible", None),
        ("rounded.json.gz", "field.csv", "optimal", 1367.0043746780507),
        ("rule.json", "crowd.csv", "optimal", None),
        ("folds.json", "crowd.csv", "feasible", None),
        ("whole_folds.json", "crowd.csv", "feasible", None),
    ],
)
def test_stored_certificates_of_version_4_hold(certificate, source, status, total):
    verdict = ammd_opt.verify(STORED / "v3" / source, STORED / "v4" / certificate)
    assert (verdict.status, verdict.total) == (status, total), verdict.message


@pytest.mark.parametrize(
    "certificate", sorted((STORED / "v2" / "old_readings").glob("*.cert")), ids=lambda one: one.stem
)
def test_a_reading_of_0_2_0_that_was_corrected(certificate):
    source = certificate.with_suffix("")
    source = source if source.exists() else WRITTEN / source.name
    verdict = ammd_opt.verify(source, certificate)
    assert (verdict.status, verdict.value) == (
        "optimal",
        json.loads(certificate.read_text())["value"],
    )
    assert "release did" in verdict.message
