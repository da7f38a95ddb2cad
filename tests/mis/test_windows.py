"""The bound by windows, against exhaustive search."""

import copy
import json
from collections import Counter

import numpy as np
import pytest

import ammd_opt
from ammd_opt import Space
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.bounds.cliques import relaxation
from ammd_opt.mis.bounds.windows.diagram import diagram_of, heaviest
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.part import Part
from ammd_opt.mis.setting import Setting
from ammd_opt.solver.dispersion.many import decision
from tests.packing import free_sets, ring_with_chords, sparse
from tests.solver.test_many import KINDS
from tests.solving import MANY_PICKS, finish, labelled, most_picks, random_conflicts
from tests.support import brute_force, random_conditions


def bounded(flags, starts, *quotas_and_need, **windows):
    """A part that has its clique bound."""
    starts, setting = (
        np.array(starts),
        Setting(Budget(threads=1), "search", parameters=Parameters(windows=windows)),
    )
    part = Part(sparse(flags), starts, starts[:0], setting, *quotas_and_need)
    for _ in range(12):
        finish(part.tighten())
    return part


def test_a_diagram_gives_the_heaviest_set():
    rng = np.random.default_rng(0)
    for turn in range(40):
        # Many points take several words of bits, and are so crowded that their sets stay few.
        n = int(rng.integers(1, 14) if turn % 4 else rng.integers(60, 140))
        apart = np.triu(rng.random((n, n)) < min(rng.random(), 9 / n), 1)
        flags, weights = ~(apart | apart.T), rng.integers(-3, 9, n).astype(float)
        diagram = diagram_of(flags, 10**5)
        nodes, sets = len(diagram.children), free_sets(flags)
        expected = max(weights[list(each)].sum() for each in sets)
        assert heaviest(diagram, weights, np.empty(nodes + 1)) == expected
        assert diagram_of(flags, nodes) is not None and diagram_of(flags, nodes - 1) is None


@pytest.mark.parametrize("most_neighbours", [3, 200])
def test_small_windows_never_bound_below_the_most_picks(most_neighbours, monkeypatch):
    monkeypatch.setattr(relaxation, "_ROUNDS_BEFORE_HOLES", 99)
    windows = {"least_nodes": 1, "first_nodes": 200, "first_points": 8, "least_picks": 2}
    rng, gains = np.random.default_rng(1), []
    for turn in range(40):
        makers = ring_with_chords, (ring_with_chords if turn % 2 else random_conflicts)
        one, other = (make(rng, int(rng.integers(5, 30))) for make in makers)
        flags = np.zeros((len(one) + len(other),) * 2, bool)
        flags[: len(one), : len(one)], flags[len(one) :, len(one) :] = one, other
        part = bounded(flags, [0, len(one), len(flags)], **windows, most_neighbours=most_neighbours)
        part.best, before = (part.best[0], 0 * part.best[1]), part.upper
        finish(part.sharpen(1))
        assert part.bounds[0].most >= most_picks(one) and part.bounds[1].most >= most_picks(other)
        if before > most_picks(one) + most_picks(other):
            gains.append(part.upper < before)
    assert len(gains) > 3 and np.mean(gains) > (0.7 if most_neighbours > 3 else 0)


def test_under_quotas_no_need_that_can_be_met_is_refuted(monkeypatch):
    monkeypatch.setattr(relaxation, "_ROUNDS_BEFORE_HOLES", 99)
    rng, refuted_by = np.random.default_rng(4), Counter()
    for _ in range(80):
        flags = np.kron(np.eye(3, dtype=bool), abs(abs(np.arange(5) - np.c_[:5]) - 2.5) > 1)
        flags |= (chords := np.triu(rng.random((15, 15)) < 0.02)) | chords.T
        need, least = int(rng.integers(5, 8)), np.append(rng.integers(4, size=2), 0)
        # The last group is that of the points without one.
        quotas = Quotas(
            rng.integers(3, size=15), least, least + np.append(rng.integers(3, size=2), need)
        )
        if least.sum() > need:
            continue
        part = bounded(flags, [0, 15], quotas, need)
        by_cliques = part.upper < need
        finish(part.sharpen(1))
        if part.upper < need:
            sets = (np.array(each) for each in free_sets(flags) if len(each) == need)
            assert not any(map(quotas.met_by, sets))
            refuted_by["cliques" if by_cliques else "windows"] += 1
    assert refuted_by["cliques"] > 3 < refuted_by["windows"]


@pytest.mark.parametrize("kind", KINDS)
def test_certified_bounds_hold_under_any_conditions(kind, route, monkeypatch, plan, tmp_path):
    route("sparse")
    plan(**MANY_PICKS)
    # Poor cliques, and hope for every threshold, leave the work to the windows.
    monkeypatch.setattr(relaxation, "_SEEDS_PER_PICK", 0.5)
    monkeypatch.setattr(Part, "recent_gain", lambda self: -1)
    plan(mis={"windows": {"least_handed_over": 0}})
    monkeypatch.setattr(decision.Decision, "search", lambda self, *_: self.sharpen(1))
    monkeypatch.setattr("ammd_opt.mis.reductions.sparse._sweep", lambda *_: True)
    rng, path, used = np.random.default_rng(2), tmp_path / "proof.json", 0
    for turn in range(60):
        if used and turn >= 9:
            break
        n = int(rng.integers(8, 13))
        distances, k = KINDS[kind](rng, n), int(rng.integers(3, 6))
        conditions = random_conditions(rng, n) if turn % 3 else {}
        if turn % 3 == 1:
            groups = [*rng.choice(["a", "b", ""], n - 2).tolist(), "a", "b"]
            conditions = {"include": [0], "existing": [1], "groups": groups}
            conditions["quota"] = {"a": (1, 2), "b": (0, 2)}
        expected = brute_force(copy.copy(distances).matrix(Budget()), k, **conditions)
        space = labelled(distances)
        result = ammd_opt.exact(space, k, threads=1, certificate=path, **conditions)
        assert result.value == result.upper_bound == (expected and pytest.approx(expected, 1e-14))
        assert ammd_opt.verify(space, path).holds
        used += '"window"' in path.read_text()
    assert used


def test_windows_prove_what_cliques_and_holes_leave_open(monkeypatch, plan, tmp_path):
    space, path = Space.from_points(np.random.default_rng(3).random((900, 2))), tmp_path / "p.json"
    monkeypatch.setattr(Part, "close", lambda *_: (yield 1))
    result = ammd_opt.thin(space, 0.09, certificate=path)
    assert ammd_opt.verify(space, path).holds and json.loads(path.read_text())["version"] == 3
    plan(mis={"with_windows": False})
    assert result.count == result.upper_bound < ammd_opt.thin(space, 0.09).upper_bound
