"""Proofs in instalments."""

import hashlib
import json
import shutil
import signal
from itertools import islice, pairwise, repeat
from pathlib import Path

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Space
from ammd_opt.cli import main
from ammd_opt.mis.engines import forest, tree
from ammd_opt.solver.dispersion import checkpoint
from tests.instalments import at_random, instalments, is_optimum, stopping, take_tiny_steps
from tests.solving import MANY_PICKS, labelled
from tests.spaces.test_index import KINDS
from tests.support import brute_force, random_conditions

STORED = Path(__file__).parent / "stored" / "v1.checkpoint"
# Unlike NumPy's random numbers, these stay the same for as long as the stored file is kept.
MATRIX = np.reshape([*hashlib.shake_128().digest(60 * 60)], (60, 60)) * (1 - np.eye(60))


@pytest.fixture(autouse=True)
def _tiny_steps(monkeypatch):
    take_tiny_steps(monkeypatch)
    monkeypatch.setattr("os.fsync", lambda file: None)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def head(path):
    return json.loads(path.read_bytes().split(b"\n")[0])


def rewrite(path, **changes):
    fields, rest = head(path) | changes, path.read_bytes().split(b"\n", 1)[1][:-64]
    content = json.dumps(fields, separators=(",", ":")).encode() + b"\n" + rest
    path.write_bytes(content + hashlib.sha256(content).hexdigest().encode())


def never_lose_ground(results):
    return all(a.value <= b.value <= b.upper_bound <= a.upper_bound for a, b in pairwise(results))


@pytest.mark.parametrize("way", ["matrix", "cells"])
def test_a_proof_that_is_stopped_at_random_ends_at_the_optimum(way, route, path, tmp_path):
    route(way)
    rng, with_branches = np.random.default_rng(len(way)), 0
    for case in range(4):
        if way == "cells":
            space, k = Space.from_points(rng.integers(99, size=(50, 8))), 12
        else:
            space, k = Space.from_matrix(rng.integers(1, 60, (50, 50))), 12
        options = {"threads": 1 + case // 2 % 2, "engine": "search", "checkpoint": path}
        options["certificate"] = proof = tmp_path / "proof.json" if case % 2 else None
        results = []
        for result in instalments(rng, at_random(rng, 60), space, k, **options):
            results.append(result)
            with_branches += any(search["subtrees"] for search in head(path)["searches"])
        assert never_lose_ground(results)
        assert is_optimum(space.distances.among(np.arange(space.n)), k, result.upper_bound)
        assert proof is None or ammd_opt.verify(space, proof).status == "optimal"
        path.unlink()
    assert with_branches > 3


@pytest.mark.parametrize("many", [False, True])
def test_every_kind_of_space_goes_on_under_conditions(many, plan, route, path, tmp_path):
    rng, proof, runs = np.random.default_rng(many), tmp_path / "proof.json", 0
    for case, make in enumerate(KINDS.values()):
        plan(**MANY_PICKS) if many else route("cells" if case % 2 else "matrix")
        space, conditions = labelled(make(rng, 11)), random_conditions(rng, 11)
        options = {"threads": 1, "checkpoint": path, "certificate": proof, **conditions}
        # With many picks only the set and the bound are kept, so the last run is left to finish.
        patience = [*islice(at_random(rng, 20), 3), 10**9]
        results = list(instalments(rng, patience, space, 4, **options))
        optimum = brute_force(space.distances.among(np.arange(11)), 4, **conditions)
        assert results[-1].value == optimum
        if optimum is not None:
            # The last run has nothing to do but write the certificate from what is stored.
            assert never_lose_ground([*results, again := ammd_opt.exact(space, 4, **options)])
            assert not again.steps and ammd_opt.verify(space, proof).status == "optimal"
            path.unlink()
        runs += len(results)
    assert runs > 1.3 * len(KINDS)


@pytest.mark.parametrize("way", ["matrix", "cells"])
def test_ten_instalments_take_little_more_work_than_one_run(way, route, path, monkeypatch):
    route(way)
    rng = np.random.default_rng(0)
    space = Space.from_points(rng.random((260, 14))) if way == "cells" else rng.random((160, 160))
    monkeypatch.setattr(forest, "STEP_WORK", 50_000)
    options = {"threads": 1, "engine": "search", "checkpoint": path}
    work, stops, walk = 0, [], tree.Walker.walk

    def counted(*arguments):
        nonlocal work
        work += (done := walk(*arguments)).work
        if stops and work >= stops[0]:
            stops.pop(0)
            signal.raise_signal(signal.SIGINT)
        return done

    monkeypatch.setattr(tree.Walker, "walk", counted)
    best = ammd_opt.exact(space, 18, **options).value
    path.unlink()
    whole, work, stops = work, 0, sorted(rng.uniform(0, 0.7 * work, 9))
    results = list(instalments(rng, repeat(10**9), space, 18, **options))
    assert (len(results), results[-1].value) == (10, best) and work <= 1.3 * whole


def test_what_is_saved_on_the_way_is_enough_after_a_kill(monkeypatch, path, tmp_path):
    copies, save = [], checkpoint.Checkpoint.save
    monkeypatch.setattr(checkpoint, "_SECONDS_APART", 0)
    options = {"threads": 2, "engine": "search", "checkpoint": path}
    options["certificate"] = proof = tmp_path / "proof.json"
    with monkeypatch.context() as patch:
        patch.setattr(
            checkpoint.Checkpoint, "save", lambda *a: save(*a) or copies.append(path.read_bytes())
        )
        best = ammd_opt.exact(MATRIX, 18, **options).value
    assert len(copies) > 6 and ammd_opt.verify(MATRIX, proof).status == "optimal"
    for content in copies[:: len(copies) // 4]:
        path.write_bytes(content)
        assert ammd_opt.exact(MATRIX, 18, **options).upper_bound == best
        assert ammd_opt.verify(MATRIX, proof).status == "optimal"


@pytest.mark.parametrize("changes", [{}, {"search_version": 0, "searches": None, "notes": None}])
def test_the_stored_checkpoint_still_gives_its_set_and_bound(changes, path, tmp_path):
    """Never write that file again. Its branches are open, and it has a proof of its bound."""
    shutil.copy(STORED, path)
    rewrite(path, **changes)
    options = {"checkpoint": path, "certificate": tmp_path / "proof.json"}
    at_once = ammd_opt.exact(MATRIX, 18, time_limit=0, **options)
    assert at_once.indices == sorted(head(STORED)["picks"])
    assert at_once.upper_bound == float(head(STORED)["upper_bound"]) > at_once.value
    assert any("set and bound alone" in notice for notice in at_once.notices) == bool(changes)
    assert ammd_opt.verify(MATRIX, options["certificate"]).holds
    assert is_optimum(MATRIX, 18, ammd_opt.exact(MATRIX, 18, **options).upper_bound)
    assert ammd_opt.verify(MATRIX, options["certificate"]).status == "optimal"


def refused(path, cause, space=MATRIX, k=18, **options):
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"--checkpoint .*{cause}"):
        ammd_opt.exact(space, k, checkpoint=path, **options)
    return path.read_bytes() == before


def test_a_checkpoint_for_another_problem_is_refused_and_kept(path, tmp_path):
    ammd_opt.exact(MATRIX, 18, checkpoint=path, time_limit=0)
    changed = MATRIX.copy()
    changed[58, 59] += 1
    assert refused(path, "another input", changed) and refused(path, "another input", k=17)
    quotas = {"groups": np.arange(60) % 2, "quota": "*=9"}
    for conditions in {"include": [3]}, {"existing": [3]}, {"exclude": [3]}, quotas:
        assert refused(path, "another input", **conditions)
    assert refused(path, "without --certificate", certificate=tmp_path / "proof.json")
    path.unlink()
    called = [Space.from_function(range(60), lambda *at, m=m: m[at]) for m in (MATRIX, changed)]
    ammd_opt.exact(called[0], 18, checkpoint=path, time_limit=0)
    assert refused(path, "another input", called[1])


def test_a_damaged_or_later_checkpoint_is_refused_and_kept(path):
    whole, rng = STORED.read_bytes(), np.random.default_rng(0)
    for at in [0, len(whole) - 1, *rng.integers(len(whole), size=20)]:
        for content in whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]:
            path.write_bytes(content)
            assert refused(path, "damaged")
    path.write_bytes(whole)
    rewrite(path, version=2)
    assert refused(path, "Upgrade")


def test_a_checkpoint_that_cannot_be_written_ends_the_run_with_its_answer(path, monkeypatch):
    def full(file):
        raise OSError(28, "No space left on device")

    shutil.copy(STORED, path)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match=r"--checkpoint .*No space") as caught:
        ammd_opt.exact(MATRIX, 18, checkpoint=path)
    assert len(caught.value.result.indices) == 18
    assert [*path.parent.iterdir()] == [path] and path.read_bytes() == STORED.read_bytes()


def test_the_command_goes_on_after_ctrl_c(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", MATRIX)
    command = ["exact", "in.npy", "-k", "18", "--json", "--checkpoint"]
    with stopping(20, by_signal=True):
        assert main([*command, "saved"]) == 130
    assert json.loads(capsys.readouterr().out)["indices"] == sorted(head(Path("saved"))["picks"])
    assert main([*command, "saved"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "optimal"
    assert main([*command, "in.npy"]) == main([*command, "saved", "--certificate", "saved"]) == 2
