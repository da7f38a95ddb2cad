"""A certificate of `thin`, its groups, and files that are no certificates."""

import copy
import gzip
import json

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Space
from ammd_opt.cli import main
from ammd_opt.mis import spool
from ammd_opt.proofs import document as reading
from ammd_opt.proofs.distances import fingerprint
from ammd_opt.proofs.formulas import Points
from ammd_opt.solver.certificates import writing
from tests.proofs.cases import damage, go_sparse, verdict_on
from tests.solving import most_picks

LINE = Space.from_points([0.0, 1.0, 2.0, 3.0, 4.0, 5.0])


def test_no_false_count_is_accepted(monkeypatch, plan, tmp_path):
    """The proof is passed off, whole and damaged, for an input with a few conflicts fewer."""
    go_sparse(monkeypatch, plan)
    rng, path = np.random.default_rng(1), tmp_path / "proof.json"
    for _ in range(15):
        near = np.triu(rng.random((22, 22)) < rng.uniform(0.1, 0.4))
        bound = ammd_opt.thin(2.0 - near, 2, certificate=path, threads=1).upper_bound
        forged = json.loads(path.read_text())
        while most_picks(near | near.T) <= bound:
            near &= rng.random(near.shape) < 0.97
        other = Space.from_matrix(2.0 - near)
        forged["fingerprint"] = fingerprint(other.distances)
        for attempt in range(30):
            document = copy.deepcopy(forged)
            for _ in range(attempt % 3):
                damage(rng, document["refutation"])
            assert not verdict_on(other, document, path)


def test_any_damage_to_a_thinning_gives_a_true_verdict_or_an_input_error(tmp_path):
    rng, path, rejected = np.random.default_rng(2), tmp_path / "proof.json", 0
    space = Space.from_points(rng.random((14, 2)))
    options = {"each": list("ab" * 7), "include": [0], "existing": [1], "exclude": [2]}
    ammd_opt.thin(space, 0.3, certificate=path, **options)
    honest = json.loads(path.read_text())
    for _ in range(300):
        damage(rng, document := copy.deepcopy(honest))
        try:
            verdict = verdict_on(space, document, path)
        except InputError:
            continue
        rejected += not verdict
        if verdict and all(document[key] == honest[key] for key in ("spacing", "conditions")):
            assert (verdict.count, verdict.upper_bound) == (honest["count"], honest["upper_bound"])
    assert rejected > 150


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"spacing": 2.0000000000000004}, "is not at least"),
        ({"upper_bound": 2}, "add up to 3"),
        ({"count": 4}, "not so many points"),
        ({"indices": [0, 0, 2], "selection": ["0", "0", "2"]}, "not so many points"),
        ({"count": None, "indices": [], "selection": []}, "do allow a set"),
        ({"refutation": []}, "still open"),
    ],
)
def test_the_claim_of_a_thinning_is_checked(change, reason, tmp_path):
    path = tmp_path / "proof.json"
    ammd_opt.thin(LINE, 2, certificate=path)
    verdict = ammd_opt.verify(LINE, path)
    assert (
        "it keeps 3 of the 6 points at least 2 apart, and no such set has more." in verdict.message
    )
    assert verdict.to_dict().items() >= {"method": "thin", "spacing": 2, "count": 3}.items()
    assert reason in verdict_on(LINE, json.loads(path.read_text()) | change, path).message


@pytest.mark.parametrize("method", ["exact", "thin"])
def test_a_certificate_holds_only_for_its_own_groups(method, tmp_path, capsys):
    source, path, table = (tmp_path / name for name in ("line.csv", "proof.json", "groups.csv"))
    source.write_text("label,x,y\n" + "".join(f"p{x},{x},0\n" for x in range(6)))
    if method == "exact":
        ammd_opt.exact(source, 3, groups=list("aabbbb"), quota={"*": (1, 2)}, certificate=path)
    else:
        ammd_opt.thin(source, 2, each=list("aabbbb"), certificate=path)
    message = ammd_opt.verify(source, path).message
    assert "the certificate's own" in message and "'a' 2, 'b' 4" in message
    for names, code in [("aabbbb", 0), ("aaabbb", 1), ("aaaaaa", 1), ("aabbbc", 1), ("aabbb", 1)]:
        table.write_text("".join(f"p{x},{name}\n" for x, name in enumerate(names)))
        assert main(["verify", str(source), str(path), "--groups", str(table)]) == code
        assert f"{'not' if code else 'are'} those of {table}" in capsys.readouterr().out
    assert ammd_opt.verify(source, path, groups=list("aabbbb"))
    with pytest.raises(InputError, match="2 entries"):
        ammd_opt.verify(source, path, groups=["a", "b"])
    with pytest.raises(InputError, match="no point 'q'"):
        ammd_opt.verify(source, path, groups={"q": "a"})
    ammd_opt.exact(source, 3, certificate=path)
    assert "it has no groups" in ammd_opt.verify(source, path, groups=table).message


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: b"", "does not begin"),
        (lambda text: b"[" * 10**5, "does not begin"),
        (lambda text: b'{"a":' * 10**3, "cannot be read"),
        (lambda text: b"\x1f\x8b\x08junk", "cannot be read"),
        (lambda text: b'{"format": "ammd-opt certificate"}', "none of them"),
        (lambda text: text[:-4], "cut short"),
        (lambda text: gzip.compress(text)[:-20], "cannot be read"),
        (lambda text: text + b"[]", "follows its end"),
        (lambda text: text.replace(b'["cover"', b'[cover"'), "cannot be read"),
        (lambda text: text.replace(b'["cover"', b" " * 10**5), "has a line of more"),
        (lambda text: gzip.compress(b"{" + b" " * 10**5), "in one piece"),
    ],
)
def test_a_damaged_or_oversized_file_is_an_input_error(spoil, cause, monkeypatch, tmp_path):
    monkeypatch.setattr(reading, "_MOST_BYTES", 10**4)
    monkeypatch.setattr(reading, "_MOST_LINE_BYTES", 10**4)
    path = tmp_path / "proof.json"
    ammd_opt.thin(LINE, 2, certificate=path)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=rf"proof\.json: .*{cause}"):
        ammd_opt.verify(LINE, path)


def test_a_certificate_of_many_blocks_is_one_gzip_file(monkeypatch, tmp_path):
    monkeypatch.setattr(writing, "_BLOCK_BYTES", 100)
    matrix, path = np.random.default_rng(3).random((40, 40)), tmp_path / "proof.json.gz"
    ammd_opt.exact(matrix, 6, certificate=path, threads=2)
    assert len(json.loads(gzip.decompress(path.read_bytes()))["refutation"]) > 3
    assert ammd_opt.verify(matrix, path).status == "optimal"


def test_a_failure_in_writing_leaves_the_old_file(monkeypatch, tmp_path):
    def entries(refutation):
        yield from [["cover", 1]] * 50
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writing, "_BLOCK_BYTES", 100)
    monkeypatch.setattr(writing, "_entries", entries)
    (path := tmp_path / "proof.json").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        ammd_opt.thin(LINE, 2, certificate=path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_search_whose_log_has_no_room_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", -1)
    monkeypatch.setattr(spool, "_SPARE_BYTES", 2**70)
    matrix, path = np.random.default_rng(4).random((40, 40)), tmp_path / "proof.json"
    result = ammd_opt.exact(matrix, 6, certificate=path, engine="search")
    assert "no room for the proof" in str(result.notices)
    assert ammd_opt.verify(matrix, path).upper_bound == result.upper_bound > result.value


def test_an_empty_list_of_candidates_and_a_blank_label_are_stated(tmp_path):
    path, space = tmp_path / "proof.json", Space.from_points([0.0, 1.0, 2.0], labels=[" ", *"bc"])
    ammd_opt.thin(space, 1, candidates=[], existing=[" "], certificate=path)
    message = ammd_opt.verify(space, path).message
    assert "keeps 0" in message and "Existing: ' '\nCandidates: an empty list" in message


def test_a_column_of_empty_groups_gives_a_certificate_that_holds(tmp_path):
    source, path = tmp_path / "line.csv", tmp_path / "proof.json"
    source.write_text("label,x,y,kind\n" + "".join(f"p{x},{x},0,\n" for x in range(6)))
    ammd_opt.exact(source, 3, group="kind", quota={"*": (0, 1)}, certificate=path)
    assert ammd_opt.verify(source, path).status == "optimal"


@pytest.mark.parametrize("few", ["places", "candidates"])
def test_only_usable_points_are_measured_until_a_step_names_another(few, monkeypatch, tmp_path):
    rng, path, sizes = np.random.default_rng(5), tmp_path / "proof.json", []
    rows = rng.normal(size=(300, 40))
    space = Space.from_points(rows[np.arange(300) % 26] if few == "places" else rows)
    ammd_opt.exact(space, 8, candidates=None if few == "places" else range(26), certificate=path)
    close_pairs = Points.close_pairs
    monkeypatch.setattr(
        Points, "close_pairs", lambda *given: sizes.append(len(given[1])) or close_pairs(*given)
    )
    assert ammd_opt.verify(space, path).status == "optimal" and sizes == [26]
    document = json.loads(path.read_text())
    document["refutation"].insert(1, ["dominated", [299, 0]])
    assert verdict_on(space, document, path) and 300 in sizes
