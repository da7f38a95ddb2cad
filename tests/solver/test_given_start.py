"""A run that starts from the user's set."""

from itertools import combinations

import numpy as np
import pytest

from ammd_opt import InputError, Space, exact, thin, verify
from ammd_opt.core.budget import OutOfTime
from tests.support import brute_force, meets, random_conditions, score


def grid_points(rng, n):
    """With repeated places and ties."""
    places = rng.integers(5, size=(n, 2))
    return Space.from_points(places, metric="manhattan"), abs(places[:, None] - places).sum(axis=2)


def stop(*_):
    raise OutOfTime


def test_exact_never_ends_below_a_set_and_repairs_a_bad_one(monkeypatch):
    monkeypatch.setattr("ammd_opt.solver.dispersion.run._Run._prepare", stop)
    repairs = 0
    for rng in map(np.random.default_rng, range(150)):
        (space, dmin), named, k = grid_points(rng, 9), random_conditions(rng, 9), rng.integers(2, 6)
        existing, given = named.get("existing", ()), rng.permutation(9)[: rng.integers(1, 9)]
        if (best := brute_force(dmin, k, **named)) is None:
            assert exact(space, k, start=given, **named).status == "infeasible"
            continue
        sets = [picks for picks in combinations(range(9), k) if meets(picks, **named)]
        optimal = max(sets, key=lambda picks: score(dmin, picks, existing))
        result = exact(space, k, start=optimal, **named)
        assert result.value == best and not any("repaired" in one for one in result.notices)
        result = exact(space, k, start=given, **named)
        assert meets(result.indices, **named) and result.upper_bound >= best
        repaired = any("repaired" in one for one in result.notices)
        assert repaired == (tuple(sorted(given)) not in sets)
        repairs += repaired
    assert repairs > 50


def test_thin_never_ends_below_a_set_and_repairs_a_bad_one(monkeypatch, tmp_path):
    for rng in map(np.random.default_rng, range(60)):
        (space, dmin), spacing = grid_points(rng, 14), int(rng.integers(1, 5))
        each = rng.integers(rng.integers(1, 4), size=14)
        named = {key: v for key, v in random_conditions(rng, 14).items() if key[0] in "ie"}
        if (best := thin(space, spacing, each=each, **named)).count is None:
            continue
        close = (dmin < spacing) & (each[:, None] == each)
        kept = [*named.get("include", ()), *named.get("existing", ())]
        given = rng.permutation(14)[:8].tolist()
        for point in given:
            kept += [point] * (
                point not in named.get("exclude", ()) and not close[point, kept].any()
            )
        stay = set(kept) & set(given) - set(named.get("existing", ()))
        with monkeypatch.context() as patch:
            patch.setattr("ammd_opt.solver.thinning.run.ThinRun._thin", stop)
            again = thin(space, spacing, each=each, start=best, **named)
            result = thin(space, spacing, each=each, start=given, **named)
        assert again.count == best.count and not any("repaired" in one for one in again.notices)
        assert len(stay) <= result.count <= best.count <= result.upper_bound
        told = [one for one in result.notices if f"repaired: {8 - len(stay)} of its 8" in one]
        assert bool(told) == (len(stay) < 8)
        proved = thin(space, spacing, each=each, start=given, certificate=tmp_path / "p", **named)
        assert proved.count == best.count and verify(space, tmp_path / "p").status == "optimal"


def test_a_result_gives_its_set_and_not_its_bound():
    space = Space.from_points([0, 1, 5, 9])
    poor = exact(space, 2, exclude=[0, 3])
    assert poor.status == "optimal" and exact(space, 2, start=poor).value == 9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda space: exact(space, 2, start="bcd"), "no start 'bcd', as a method or as a file"),
        (lambda space: thin(space, 2, start="greedy"), "--start greedy: there is no such file"),
        (lambda space: thin(space, 2, start=["9"]), "--start: .* has no point '9'"),
        (lambda space: exact(space, 2, start=3), "start is 3. Give a result"),
    ],
)
def test_a_bad_start_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(Space.from_points([0, 1, 5]))
