"""Each rule, bound and engine of the sparse core alone, against exhaustive search."""

from itertools import combinations

import numpy as np
import pytest

from ammd_opt.bitsets.sparse import flags_at, per_point
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.random import random_state
from ammd_opt.mis.bounds.cliques.cover import SCALE, rounded
from ammd_opt.mis.bounds.cliques.holes import violated_holes
from ammd_opt.mis.bounds.cliques.relaxation import Relaxation
from ammd_opt.mis.bounds.cliques.separation import CliqueSeparation
from ammd_opt.mis.engines import branching
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.reductions import sparse as reductions
from ammd_opt.mis.search.breakout import Breakout
from ammd_opt.mis.search.local_search import QuotaSearch
from ammd_opt.mis.search.plateau import PlateauSearch
from ammd_opt.mis.setting import Setting
from tests.packing import free_sets, is_independent, ring_with_chords, sparse, square
from tests.solving import finish, most_picks, random_conflicts


def graphs(seed, count, largest=45):
    rng = np.random.default_rng(seed)
    for turn in range(count):
        make = ring_with_chords if turn % 2 else random_conflicts
        yield rng, make(rng, int(rng.integers(3, largest)))


def most_among(flags, points):
    return most_picks(flags[np.ix_(points, points)]) if len(points) else 0


def weights_on(n, values):
    weights = per_point(n, np.float32)
    weights[:n] = values
    return weights


@pytest.mark.parametrize("chains_too", [False, True])
def test_reductions_keep_the_most_picks_and_carry_a_set_along(chains_too, monkeypatch):
    sweep = reductions._sweep
    monkeypatch.setattr(reductions, "_sweep", lambda *both: sweep(*both[:2], both[2] & chains_too))
    lengths = set()
    for rng, flags in graphs(1, 120, 30):
        n, graph = len(flags), sparse(flags)
        usable = rng.random(n) < 0.9
        alive, taken, chains = reductions.reduce_sparse(graph, usable, Setting(Budget()))
        most = most_among(flags, np.flatnonzero(usable))
        assert len(taken) + most_among(flags, np.flatnonzero(alive)) == most
        picks = PlateauSearch(graph, rng.permutation(n), 0).best & usable
        moved = reductions.moved_off_dropped(graph, chains, picks)
        assert moved.sum() == picks.sum() and is_independent(flags, np.flatnonzero(moved))
        assert not (moved & ~alive & ~flags_at(taken, n)).any()
        lengths |= set(np.diff(chains.starts).tolist())
    assert (max(lengths) > 3) if chains_too else lengths == {2}


def test_under_quotas_a_point_is_replaced_only_within_its_group():
    for rng, flags in graphs(2, 80, 11):
        n, group_of = len(flags), rng.integers(3, size=len(flags))
        alive = reductions.reduce_sparse(
            sparse(flags), np.ones(n, bool), Setting(Budget()), group_of
        ).alive

        def tallies(points, flags=flags, group_of=group_of):
            sets = (list(each) for size in range(5) for each in combinations(points, size))
            return {tuple(sorted(group_of[each])) for each in sets if is_independent(flags, each)}

        assert tallies(np.flatnonzero(alive)) == tallies(range(n))


def test_grown_rows_are_maximal_cliques():
    for rng, flags in graphs(3, 40, 150):
        n = len(flags)
        seeds = (rng.random((n, n)) < 0.05) | np.eye(n, dtype=bool)
        weights = weights_on(n, rng.random(n) * (rng.random(n) < 0.6))
        for clique in square(CliqueSeparation(sparse(flags)).around(sparse(seeds), weights)):
            assert (flags[clique].all(axis=0) == clique).all()


def test_a_lifted_hole_holds_no_more_than_its_capacity():
    capacities = set()
    for rng, flags in graphs(4, 40):
        n = len(flags)
        weights = weights_on(n, rng.uniform(0.3, 0.7, n))
        holes, most = violated_holes(sparse(flags), weights, np.arange(n), random_state(0))
        for hole, capacity in zip(square(holes, n)[:8], most, strict=False):
            assert most_among(flags, np.flatnonzero(hole)) == capacity < weights[:n][hole].sum()
        capacities |= set(most.tolist())
    assert capacities >= {2, 3, 4}


def test_any_weights_give_a_true_bound_and_true_exclusions():
    for rng, flags in graphs(5, 80, 25):
        n = len(flags)
        seeds = np.eye(n, dtype=bool)[rng.integers(n, size=n)]
        rows = CliqueSeparation(sparse(flags)).around(sparse(seeds), weights_on(n, rng.random(n)))
        weights = rng.choice([0, 0.3, 1, 5, -2, np.nan, np.inf, rng.random()], n).astype("f4")
        cover = rounded(rows, np.ones(n, np.int64), weights, np.zeros(n, bool), n)
        total, point = cover.totals(np.array([0, n]))[0], rng.integers(n)
        assert total >= SCALE * most_picks(flags)
        with_point = 1 + most_among(flags, np.flatnonzero(~flags[point]))
        assert total - max(cover.coverage(n)[point] - SCALE, 0) >= SCALE * with_point


def test_holes_close_the_gap_of_odd_cycles():
    gaps = abs(np.subtract.outer(np.arange(5), np.arange(5)))
    flags = np.kron(np.eye(20, dtype=bool), (gaps <= 1) | (gaps == 4))
    relaxation = Relaxation(sparse(flags), Setting(Budget()))
    totals = [finish(relaxation.improve()).totals(np.array([0, 100]))[0] for _ in range(30)]
    assert min(totals[:8]) // SCALE == 50 and min(totals) // SCALE == 40


def test_the_local_search_finds_the_most_picks_of_small_graphs():
    for rng, flags in graphs(6, 60):
        search = PlateauSearch(sparse(flags), rng.permutation(len(flags)), 0)
        search.run(2e7)
        picks = np.flatnonzero(search.best)
        assert is_independent(flags, picks) and len(picks) == search.count == most_picks(flags)


@pytest.mark.parametrize("kind", [PlateauSearch, QuotaSearch])
def test_the_local_search_stays_within_the_quotas(kind):
    reached = 0
    for rng, flags in graphs(7, 60):
        n, need = len(flags), most_picks(flags) - 1
        least = rng.multinomial(need // 2, [1 / 3] * 3)
        quotas = Quotas(rng.integers(3, size=n), least, least + rng.integers(need + 1, size=3))
        search = kind(sparse(flags), rng.permutation(n), 0, quotas, need)
        search.run(2e6)
        picks = np.flatnonzero(search.best)
        assert is_independent(flags, picks) and (quotas.counts(picks) <= quotas.most).all()
        assert np.maximum(quotas.counts(picks), least).sum() <= need
        reached += len(picks) == need and quotas.met_by(picks)
    assert reached > 20


def test_chasing_conflicts_alone_meets_quotas_exactly_if_any_set_does():
    chased = 0
    for rng, flags in graphs(9, 150, 16):
        n, sets = len(flags), free_sets(flags)
        need = max(map(len, sets))
        least = rng.multinomial(need - rng.integers(2), [1 / 3] * 3)
        quotas = Quotas(rng.integers(3, size=n), least, least + rng.integers(2, size=3))
        search = Breakout(sparse(flags), rng.permutation(n), 0, quotas, need)
        before = search.count
        search.run(2e6)
        picks = np.flatnonzero(search.best)
        assert is_independent(flags, picks) and len(picks) == search.count
        possible = any(len(each) == need and quotas.met_by(np.array(each)) for each in sets)
        assert (len(picks) == need) == possible and (not possible or quotas.met_by(picks))
        chased += before < len(picks) == need
    assert chased > 10


@pytest.mark.parametrize("small", [0, 12])
def test_branching_finds_the_most_picks_and_refutes_one_more(small, monkeypatch):
    # A poor bound makes even small graphs branch.
    monkeypatch.setattr(branching, "_MOST_ROUNDS", 1)
    setting = Setting(Budget(threads=1), "search", parameters=Parameters(small_component=small))
    for _, flags in graphs(8, 60):
        most, graph = most_picks(flags), sparse(flags)
        points = finish(branching.branch_and_reduce(graph, most, setting)).points
        assert len(points) == most and is_independent(flags, points)
        assert finish(branching.branch_and_reduce(graph, most + 1, setting)).verdict == "no"
