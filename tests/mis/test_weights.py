"""Each weighted reduction, bound, search and engine against brute force, and their proofs."""

import numpy as np
import pytest

from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import take_turns
from ammd_opt.mis.bounds.spots import sharpen_at_spots
from ammd_opt.mis.driver import Driver
from ammd_opt.mis.engines.heaviest import heaviest_by_search
from ammd_opt.mis.engines.weighted import heaviest_set
from ammd_opt.mis.instance import Instance
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.part import Part
from ammd_opt.mis.reductions.weighted import reduce_weighted
from ammd_opt.mis.search.weighted import WeightedSearch
from ammd_opt.mis.setting import Setting
from ammd_opt.proofs.kernel import Rejected, SparseGraph, refute_total
from tests.packing import ring_with_chords, sparse
from tests.solving import finish, random_conflicts


def heaviest(flags, worth, left=None):
    """Each set either holds the first point or lacks it."""
    left = np.flatnonzero(worth > 0) if left is None else left
    if not len(left):
        return 0
    first, rest = left[0], left[1:]
    holding = int(worth[first]) + heaviest(flags, worth, rest[~flags[first, rest]])
    return max(holding, heaviest(flags, worth, rest)) if flags[first, rest].any() else holding


def cases(seed, count, most=22):
    """With ties, with one order of magnitude, and with twelve."""
    rng = np.random.default_rng(seed)
    for turn in range(count):
        flags = (ring_with_chords, random_conflicts)[turn % 2](rng, n := int(rng.integers(5, most)))
        spans = (
            rng.integers(2, 4, n),
            rng.integers(50, 99, n),
            10 ** rng.uniform(0, 12, n),
            2**45 + rng.integers(9, size=n),
        )
        worth = spans[turn // 2 % 4].astype(np.int64)
        yield flags, worth, heaviest(flags, worth)


def total_of(flags, worth, picks):
    assert flags[np.ix_(picks, picks)].sum() == len(picks)
    return worth[picks].sum()


def check(flags, worth, best, proof):
    """The steps show that no set beats `best`, and cannot show that none reaches the optimum."""
    steps, graph = (
        list(proof(np.arange(len(worth)))),
        SparseGraph.from_pairs(len(worth), np.argwhere(flags)),
    )
    refute_total(graph, worth, best + 1, left := iter(steps))
    assert not list(left)
    with pytest.raises(Rejected):
        refute_total(graph, worth, heaviest(flags, worth), iter(steps))
    return {step[0] for step in steps}


def test_reductions_keep_the_best_total():
    transfers = 0
    for flags, worth, best in cases(0, 300):
        reduced = reduce_weighted(graph := sparse(flags), worth > 0, worth, Budget())
        assert (reduced.worth[reduced.alive] > 0).all()
        assert reduced.gain + heaviest(flags, reduced.worth * reduced.alive) == best
        assert total_of(flags, worth, reduced.completed(graph, np.arange(0))) >= reduced.gain
        transfers += (reduced.worth < worth).any()
    assert transfers > 50


def test_the_clique_bound_is_safe_and_close():
    ratios = []
    for flags, worth, best in cases(1, 80):
        part = Part(
            sparse(flags),
            np.array([0, len(worth)]),
            np.arange(0),
            Setting(Budget(), logging=True),
            worth=worth,
        )
        for _ in range(15):
            finish(part.tighten())
        assert part.lower <= best <= part.upper
        if proof := part.bounds[0].proof:
            check(flags, worth, part.upper, proof)
        ratios.append(part.upper / best)
    assert np.median(ratios) < 1.01


def test_local_search_nearly_always_finds_the_best_total():
    found = []
    for flags, worth, best in cases(2, 60):
        search = WeightedSearch(sparse(flags), worth, np.arange(0), 0)
        search.run(2e6)
        assert total_of(flags, worth, np.flatnonzero(search.best)) == search.count <= best
        found.append(search.count == best)
    assert np.mean(found) > 0.9


def test_the_bitset_search_finds_the_best_total():
    for flags, worth, best in cases(3, 200):
        found, proof, _ = heaviest_by_search(sparse(flags), worth, 0, Budget())
        assert total_of(flags, worth, found) == best
        assert heaviest_by_search(sparse(flags), worth, best, Budget()).points is None
        check(flags, worth, best, proof)


@pytest.mark.parametrize("small", [0, 8])
def test_branching_finds_the_best_total_and_proves_it(small, monkeypatch):
    # A poor bound and no local search make even small graphs branch.
    monkeypatch.setattr("ammd_opt.mis.engines.weighted._MOST_ROUNDS", 1)
    monkeypatch.setattr("ammd_opt.mis.engines.weighted._SEARCH_PER_POINT", 0)
    setting, kinds = (
        Setting(Budget(), logging=True, parameters=Parameters(small_weighted=small)),
        set(),
    )
    for flags, worth, best in cases(4, 24, 26):
        found, proof = finish(heaviest_set(sparse(flags), worth, 0, setting))
        assert total_of(flags, worth, found) == best
        kinds |= check(flags, worth, best, proof)
    assert kinds >= {"reduce", "rows", "drop", "cover", "branch"}


@pytest.mark.parametrize(
    ("engine", "logging"), [("auto", True), ("sat", False), ("mip", False), ("mip", True)]
)
def test_the_driver_proves_the_best_total_with_each_engine(engine, logging):
    setting, methods = Setting(Budget(threads=1), engine, logging), set()
    try:
        for flags, worth, best in cases(5, 32):
            instance = Instance(sparse(flags), worth > 0, np.arange(0), setting, worth=worth)
            driver = Driver(instance.parts, setting.parameters, instance.settled)
            take_turns(driver.jobs(endless=False), setting.budget, 1)
            assert total_of(flags, worth, instance.picks()) == instance.upper == best
            methods |= instance.methods
            if logging:
                check(flags, worth, best, instance.proof)
    finally:
        setting.workers.close()
    assert ("branching" if logging else engine) in methods


def test_spots_bound_safely_and_close_what_cliques_leave_open(monkeypatch):
    monkeypatch.setattr("ammd_opt.mis.bounds.spots._MOST_SHARE", 1)
    setting, closed = Setting(Budget(), logging=True, parameters=Parameters(odd_holes=False)), 0

    def solve(instance):
        return Driver(instance.parts, setting.parameters).close(1, 1e9)

    for turn, (flags, worth, best) in enumerate(cases(6, 60)):
        part = Part(sparse(flags), np.array([0, len(worth)]), np.arange(0), setting, worth=worth)
        for _ in range(1 + turn % 7):
            finish(part.tighten())
        finish(sharpen_at_spots(part, 2, solve))
        assert total_of(flags, worth, np.flatnonzero(part.best[0])) <= best <= part.upper
        if part.bounds[0].by == "spots":
            assert "charge" in check(flags, worth, part.upper, part.bounds[0].proof)
            closed += part.lower == part.upper
    assert closed > 3
