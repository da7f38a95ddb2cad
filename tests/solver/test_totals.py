"""The best total against brute force, under every condition and by every route."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.core.budget import Budget
from ammd_opt.problem.spacing import Each, SpacingProblem
from ammd_opt.problem.totals import TotalProblem, Worth
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.totals.run import best_total
from tests.proofs.cases import KINDS, random_space
from tests.support import meets, random_conditions


def random_values(rng, n):
    """Ties, both signs, decimals, digits without end, and huge numbers that differ by little."""
    kinds = rng.integers(-2, 4, n), rng.integers(-50, 99, n) / 10, rng.random(n) - 0.2
    kinds += np.full(n, 3), 10**14 + rng.integers(5, size=n), rng.integers(50, 99, n)
    return kinds[rng.integers(len(kinds))].astype(float)


def random_case(rng, kind):
    """A problem, and all the sets that it allows if their size is left aside."""
    space = random_space(rng, kind, int(rng.integers(5, 12)))
    n, dmin = space.n, space.distances.among(np.arange(space.n))
    spacing = float(rng.choice([1, *dmin[(dmin > 0) & (dmin <= np.median(dmin))]]))
    k = int(rng.integers(1, 6)) if rng.random() < 0.65 else None
    named = random_conditions(rng, n) if rng.random() < 0.6 else {}
    named = {key: value for key, value in named.items() if k or key[0] in "ie"}
    groups = rng.integers(2, size=n) * (rng.random() < 0.25)
    close = (dmin < spacing) & (groups[:, None] == groups) & ~np.eye(n, dtype=bool)
    sets = [
        picks
        for size in range(n + 1)
        for picks in map(list, combinations(range(n), size))
        if not close[picks][:, [*picks, *named.get("existing", ())]].any() and meets(picks, **named)
    ]
    each = Each(["a", "b"], groups) if groups.any() else None
    spaced = SpacingProblem(space, spacing, resolve_conditions(space, **named), each)
    worth = Worth(random_values(rng, n), minimize=rng.random() < 0.3)
    return TotalProblem(spaced, worth, k, bool(k and rng.random() < 0.4)), sets


def of_the_size(problem, sets):
    if problem.k is None:
        return sets
    sizes = [len(picks) for picks in sets if len(picks) <= problem.k]
    size = max(sizes, default=0) if problem.or_fewer else problem.k
    return [picks for picks in sets if len(picks) == size]


def check(problem, sets, result):
    worth, sets = problem.worth, of_the_size(problem, sets)
    if not sets:
        assert result.status == "infeasible" and result.count is result.total is None
        return
    best, sign = max(worth.gains[picks].sum() for picks in sets), -1 if worth.minimize else 1
    assert result.status == "optimal" and result.indices in sets
    assert sign * result.total == pytest.approx(best, rel=0, abs=1e-9)
    assert sign * result.total <= sign * result.total_bound <= best + 1e-9
    assert result.upper_bound >= max(map(len, sets))
    assert (
        sorted(result.order) == result.indices and (np.diff(worth.gains[result.order]) <= 0).all()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_total_is_that_of_brute_force(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for turn in range(30):
        problem, sets = random_case(rng, kind)
        plan = Plan(totals={"margin": 1, "few_picks": 32 * (turn % 2)})
        check(problem, sets, best_total(problem, Budget(threads=1), plan=plan))


@pytest.mark.parametrize("engine", ["search", "sat", "mip"])
def test_each_engine_gives_the_best_total(engine):
    rng = np.random.default_rng(1)
    for _ in range(25):
        problem, sets = random_case(rng, "matrix")
        check(problem, sets, best_total(problem, Budget(threads=1), engine=engine))


def test_best_first_keeps_what_fits_going_down_the_ranking():
    rng = np.random.default_rng(2)
    for _ in range(150):
        problem, sets = random_case(rng, "matrix")
        if problem.spaced.conditions.quotas or not of_the_size(problem, sets):
            continue
        gains, kept = problem.worth.gains, min(sets, key=len)
        for point in np.argsort(-gains, kind="stable").tolist():
            wanted = gains[point] >= 0 if problem.k is None else len(kept) < problem.k
            kept = more if wanted and (more := sorted([*kept, point])) in sets else kept
        result = best_total(problem, Budget(threads=1), method="best-first")
        if problem.or_fewer or len(kept) == (problem.k or len(kept)):
            assert result.indices == kept and result.total == result.best_first
            assert best_total(problem, Budget(threads=1)).best_first == result.total
        else:
            assert result.status == "unknown"


@pytest.mark.parametrize(
    ("values", "weights", "exact"),
    [
        ([0.1, 0.2, -0.35], [10, 20, -35], True),
        ([100, 2_000], [100, 2_000], True),
        ([2**51 + 1, 3], [2**51 + 1, 3], True),
        ([1e-9, 3e-9], [1, 3], True),
        ([0, 0], [0, 0], True),
    ],
)
def test_decimals_become_whole_numbers(values, weights, exact):
    worth = Worth(np.array(values, float))
    assert (worth.weights.tolist(), worth.is_exact) == (weights, exact)


@pytest.mark.parametrize("size", [1e-250, 1e-30, 1, 1e20, 1e300])
def test_other_values_are_rounded_up(size):
    values = size * np.random.default_rng(0).normal(size=200).astype(np.float32).astype(float)
    worth = Worth(values)
    unit = Fraction(10) ** -worth.exponent
    excess = [
        int(weight) - Fraction(value) / unit
        for weight, value in zip(worth.weights, values, strict=True)
    ]
    assert not worth.is_exact and min(excess) > -1e-4 and max(excess) <= 2
    assert np.abs(worth.weights).max() > 10**7
