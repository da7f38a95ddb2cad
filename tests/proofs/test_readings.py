"""A certificate records how its input was read, so it outlives a change of the readers' rules."""

import json

import pytest

import ammd_opt
from ammd_opt import InputError
from ammd_opt.proofs.distances import fingerprint
from tests.support import ROOT

TOWNS = "name;x;y;height\nA;0;0;7\nB;3,5;0;1\nC;0;4;9\nD;8;8;2\n"


@pytest.fixture
def certified(tmp_path):
    """The file, its certificate, and the certificate's fields."""
    source, proof = tmp_path / "towns.csv", tmp_path / "proof.json"
    source.write_text(TOWNS)
    ammd_opt.exact(source, 3, certificate=proof)
    return source, proof, json.loads(proof.read_text())


def test_a_certificate_has_what_the_reader_inferred(certified):
    assert certified[2]["reading"] == {}
    assert certified[2]["inferred"] == {
        "format": "points",
        "delimiter": ";",
        "decimal": ",",
        "header": True,
        "columns": ["x", "y"],
        "label": "name",
        "metric": "euclidean",
    }


def test_a_certificate_holds_after_a_rule_has_changed(certified, monkeypatch):
    source, proof, _ = certified
    assert "Read as" not in ammd_opt.verify(source, proof).message
    # From now on, x and y are two features like any other.
    monkeypatch.setattr("ammd_opt.formats.tables.axes._ALPHABET", 0)
    verdict = ammd_opt.verify(source, proof)
    assert verdict.status == "optimal"
    assert "Read as the certificate's writer did: 4 points with 2 coordinates" in verdict.message
    assert "today it is read as 4 points with 3 coordinates" in verdict.message
    source.write_text(TOWNS.replace("8;8", "8;9"))
    assert "other distances" in ammd_opt.verify(source, proof).message


@pytest.mark.parametrize("inferred", [None, [], {"sites": "other.csv"}, {"colour": "red"}])
def test_a_damaged_record_is_an_input_error(certified, inferred):
    source, proof, document = certified
    proof.write_text(json.dumps(document | {"inferred": inferred}))
    with pytest.raises(InputError, match="reading options are damaged"):
        ammd_opt.verify(source, proof)


def test_the_inferred_keywords_read_each_file_in_the_same_way():
    compared = 0
    for path in [*(ROOT / "instances").iterdir(), *(ROOT / "tests/formats/written").iterdir()]:
        try:
            space = ammd_opt.read(path)
        except InputError:
            continue
        again = ammd_opt.read(path, **space.origin.inferred)
        assert fingerprint(again.distances) == fingerprint(space.distances), path.name
        assert list(again.labels) == list(space.labels), path.name
        compared += 1
    assert compared >= 10
