"""`split` and each of its parts, against brute force."""

import json
import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy.sparse import csr_array

from ammd_opt import Interrupted, Space, split, verify
from ammd_opt.api.rules import Rules
from ammd_opt.api.split import Request
from ammd_opt.bitsets.sparse import Lists, rows_of
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Counts
from ammd_opt.problem.folds import Shares
from ammd_opt.problem.spacing import Each
from ammd_opt.solver.folds import programs
from ammd_opt.solver.folds.dropping import most_kept
from ammd_opt.solver.folds.packing import packed
from ammd_opt.solver.folds.run import best_split
from ammd_opt.solver.plan import DEFAULT
from tests.api.test_rules import RULES, ruled_case
from tests.proofs.cases import KINDS, random_space

BRIEF = DEFAULT.but(folds={"stall_per_point": 2e4})


def random_shares(rng, n):
    parts = rng.integers(1, rng.choice([2, 5]), rng.choice([2, 2, 3])).tolist()
    classes = rng.permutation(np.arange(n) % rng.choice([2, 3])) if rng.random() < 0.4 else None
    return parts, str(rng.choice(["0", "0.05", "0.3"])), classes


def meeting(splits, parts, tolerance, classes):
    """Which of the rows meet the shares. It has no code in common with the product."""
    n, met = splits.shape[1], np.ones(len(splits), bool)
    strata = [
        np.ones(n, bool),
        *([] if classes is None else classes == np.unique(classes)[:, None]),
    ]
    for number, part in enumerate(parts):
        share, slack = Fraction(part, sum(parts)), Fraction(tolerance)
        low = np.array([math.floor(share * (1 - slack) * kept) for kept in range(n + 1)])
        high = np.array([math.ceil(share * (1 + slack) * kept) for kept in range(n + 1)])
        met &= (splits == number).any(axis=1)
        for stratum in strata:
            size, kept = (splits[:, stratum] == number).sum(1), (splits[:, stratum] >= 0).sum(1)
            met &= (low[kept] <= size) & (size <= high[kept])
    return met


def valid_splits(n, parts, tolerance, classes, dropping):
    splits = np.array(list(product(range(-dropping, len(parts)), repeat=n)))
    return splits[meeting(splits, parts, tolerance, classes)]


def closest_across(splits, dmin):
    least = np.full(len(splits), np.inf)
    for one, other in combinations(range(len(dmin)), 2):
        a, b = splits[:, one], splits[:, other]
        least[(a != b) & (a >= 0) & (b >= 0) & (dmin[one, other] < least)] = dmin[one, other]
    return least


def most_by_brute_force(close, *shares):
    splits = valid_splits(len(close), *shares, True)
    apart = splits[closest_across(splits, np.where(close, 0, 1)) > 0]
    return int((apart >= 0).sum(axis=1).max()) if len(apart) else None


def solved(space, shares, spacing=None, plan=BRIEF, proof=None, budget=None, **rules):
    parts, tolerance, classes = shares
    request = Request(spacing, None, None, parts, tolerance, classes, Rules(**rules))
    return best_split(request.problem(space, None), budget or Budget(threads=1), proof, plan)


def checked_fold(result, shares):
    fold = np.array([[-1 if each is None else each for each in result.fold]])
    assert meeting(fold, *shares).all()
    assert result.sizes == np.bincount(fold[fold >= 0]).tolist()
    return fold


def in_the_product(n, parts, tolerance, classes):
    each = None if classes is None else Each(["a", "b", "c"], classes)
    return Shares(tuple(Fraction(part, sum(parts)) for part in parts), Fraction(tolerance), n, each)


@pytest.mark.parametrize("kind", KINDS)
def test_with_a_spacing_it_drops_as_few_as_brute_force(kind, tmp_path):
    rng, proof = np.random.default_rng(KINDS.index(kind)), tmp_path / "proof.json"
    for rules in ([], rng.choice(RULES[:3], 2).tolist()):
        space, keywords, close = ruled_case(rng, kind, rules, 7)
        shares = random_shares(rng, space.n)
        result, best = (
            solved(space, shares, proof=proof, **keywords),
            most_by_brute_force(close, *shares),
        )
        assert (result.status, result.count) == ("optimal" if best else "infeasible", best)
        if best:
            fold, dmin = checked_fold(result, shares), space.distances.among(np.arange(space.n))
            assert closest_across(fold, np.where(close, 0, 1))[0] > 0
            assert result.value == pytest.approx(closest_across(fold, dmin)[0], rel=1e-12)
            assert verify(space, proof).count == best


@pytest.mark.parametrize("kind", KINDS)
def test_without_a_spacing_it_is_as_wide_as_brute_force(kind, tmp_path):
    rng, proof = np.random.default_rng([1, KINDS.index(kind)]), tmp_path / "proof.json"
    for _ in range(3):
        space = random_space(rng, kind, 8)
        shares, dmin = random_shares(rng, space.n), space.distances.among(np.arange(space.n))
        result = solved(space, shares, proof=proof)
        best = closest_across(valid_splits(space.n, *shares, False), dmin).max()
        assert result.status == "optimal" and result.value == pytest.approx(best, rel=1e-12)
        assert closest_across(checked_fold(result, shares), dmin)[0] == best
        assert verify(space, proof).value == result.value


@pytest.mark.parametrize("kind", KINDS)
def test_listing_the_closest_pairs_first_changes_no_value(kind):
    rng = np.random.default_rng([2, KINDS.index(kind)])
    space, shares = random_space(rng, kind, 70), ([1, 1, 1], "0.05", None)
    listing = BRIEF.but(folds={"listed_from": 0, "degrees": (1, 4)})
    plain, listed = solved(space, shares), solved(space, shares, plan=listing)
    assert plain.status == listed.status == "optimal" and plain.value == listed.value
    dmin = space.distances.among(np.arange(space.n))
    assert closest_across(checked_fold(listed, shares), dmin)[0] == pytest.approx(plain.value)


@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_and_the_program_alone(seed):
    rng = np.random.default_rng([3, seed])
    close = np.triu(rng.random((7, 7)) < rng.random())
    close, shares = close | close.T | np.eye(7, dtype=bool), random_shares(rng, 7)
    best, edges, own = (
        most_by_brute_force(close, *shares),
        csr_array(close),
        in_the_product(7, *shares),
    )
    graph = rows_of(Lists(edges.indptr.astype(np.int64), edges.indices.astype(np.int64)))
    assert most_kept(graph, own) >= (best or -math.inf)
    fold, bound = programs.separator(edges, own, 1, Budget())
    assert bound == pytest.approx(best or -math.inf)
    assert best is None or (meeting(fold[None], *shares).all() and (fold >= 0).sum() == best)
    if (trimmed := own.trimmed(start := rng.integers(len(own), size=7))) is not None:
        assert meeting(trimmed[None], *shares).all() and ((trimmed == start) | (trimmed < 0)).all()


@pytest.mark.parametrize("seed", range(30))
def test_families_are_packed_exactly_if_they_fit(seed):
    rng = np.random.default_rng([4, seed])
    family = np.repeat(np.arange(count := rng.integers(3, 8)), rng.integers(1, 30, count))
    shares = random_shares(rng, len(family))
    choices = np.array(list(product(range(len(shares[0])), repeat=count)))
    fits = meeting(choices[:, family], *shares).any()
    fold, is_impossible = packed(family, in_the_product(len(family), *shares), Budget())
    assert is_impossible == (not fits)
    if fits:
        assert (
            meeting(fold[None], *shares).all() and len({*zip(family, fold, strict=True)}) == count
        )


def grid(width, height):
    return Space.from_points(np.indices((width, height)).reshape(2, -1).T)


def test_the_search_cuts_a_strip_the_short_way():
    shares, space = ([1, 1, 1], "0.05", None), grid(150, 8)
    result = solved(space, shares, 1.5, BRIEF.but(folds={"stall_per_point": 5e4}))
    assert (result.count, result.status, result.value) == (1200 - 16, "feasible", 2)
    assert result.upper_bound == 1199 and checked_fold(result, shares).any()


def test_a_graph_that_does_not_fit_is_split_on_a_sample(tmp_path):
    shares, proof = ([1, 1], "0.05", np.arange(3000) % 2), tmp_path / "proof.json"
    space = Space.from_points(np.random.default_rng(0).random((3000, 2)) * [10, 1])
    result = solved(space, shares, 0.4, BRIEF.but(most_entries=1), proof)
    assert "a sample of" in result.notices[0] and 2700 < result.count < result.upper_bound == 3000
    assert checked_fold(result, shares).any() and verify(space, proof).spacing == 0.4


def test_no_split_says_what_stands_in_the_way():
    result = split(Space.from_points(np.random.default_rng(0).random((2000, 2))), 2, folds=5)
    assert (result.status, result.fold, result.gap) == ("infeasible", [], None)
    assert "100% of the points into one family" in result.reason and "--spacing" in result.reason


@pytest.mark.parametrize("spacing", [None, 1.5])
def test_no_time_still_gives_a_split(spacing):
    result = split(grid(20, 20), spacing, folds=3, time_limit=0)
    assert checked_fold(result, ([1, 1, 1], "0.05", None)).any() and result.value >= (spacing or 1)


def test_ctrl_c_gives_the_best_split_so_far():
    def listener(event):
        if isinstance(event, Counts) and not heard:
            heard.append(event)
            raise KeyboardInterrupt

    heard, shares = [], ([1, 1], "0.05", None)
    with pytest.raises(Interrupted) as stop:
        solved(grid(30, 30), shares, 1.5, budget=Budget(threads=2, listener=listener))
    assert stop.value.result.cut_short and stop.value.result.count >= heard[0].lower
    checked_fold(stop.value.result, shares)


@pytest.mark.parametrize(
    ("spacing", "change", "reason"),
    [
        (2, {"spacing": 2.5}, "not have folds at least 2.5 apart"),
        (2, {"fold": [0, 0, 0, 1, 1, 1, 1], "count": 7}, "not have folds at least 2 apart"),
        (2, {"fold": [0, None, None, None, 1, 1, 1], "count": 4}, "misses its share"),
        (2, {"fold": [0, 0, 0, None, 2, 2, 2]}, "has no share"),
        (2, {"fold": [0, *[None] * 6], "count": 1}, "a fold is empty"),
        (2, {"count": 7}, "it keeps 6"),
        (2, {"upper_bound": 6}, "states a bound"),
        (2, {"shares": [[1, 7], [6, 7]]}, "misses its share"),
        (2, {"shares": [[1, 2], [1, 0]]}, "no fraction"),
        (None, {"value": 1.5}, "not have folds at least 1.5 apart"),
        (None, {"fold": [0, 0, 0, None, 1, 1, 1]}, "drops points"),
    ],
)
def test_a_changed_certificate_does_not_hold(spacing, change, reason, tmp_path):
    space, proof = Space.from_points(range(7)), tmp_path / "proof.json"
    solved(space, ([1, 1], "0", None), spacing, proof=proof)
    assert verify(space, proof).status == "feasible"
    proof.write_text(json.dumps(json.loads(proof.read_text()) | change))
    assert reason in verify(space, proof).message


def test_a_certificate_holds_for_its_own_classes_alone(tmp_path):
    space, proof = Space.from_points([0, 1, 2, 3, 10, 11, 12, 13]), tmp_path / "proof.json"
    assert split(space, folds=2, tolerance=0, stratify=[0, 1] * 4, certificate=proof).value == 7
    assert verify(space, proof, groups=[5, 6] * 4) and not verify(space, proof, groups=[0] * 8)
    document = json.loads(proof.read_text())
    for each, members in zip(
        document["conditions"]["classes"], ([0, 1, 2, 3], [4, 5, 6, 7]), strict=True
    ):
        each["members"] = members
    proof.write_text(json.dumps(document))
    assert "misses its share" in verify(space, proof).message
