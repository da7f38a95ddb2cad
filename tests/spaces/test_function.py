"""`Space.from_function`."""

import math
import pickle
from collections import Counter

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Space
from tests.support import brute_force, random_conditions, random_matrix


@pytest.mark.parametrize("symmetric", [False, True])
def test_it_is_solved_like_its_matrix_and_no_pair_is_asked_twice(symmetric, tmp_path):
    rng, proof = np.random.default_rng(0), tmp_path / "proof.json"
    for case in range(12):
        n, calls = int(rng.integers(5, 11)), Counter()
        matrix = random_matrix(rng, n)
        matrix = np.minimum(matrix, matrix.T) if symmetric else matrix

        def distance(*pair, calls=calls, matrix=matrix):
            calls[tuple(sorted(pair)) if symmetric else pair] += 1
            return matrix[pair]

        space = Space.from_function(range(n), distance, symmetric=symmetric)
        twin = Space.from_function(range(n), lambda *p, m=matrix: m[p], symmetric=symmetric)
        kept = ammd_opt.thin(space, 2, prefer=np.arange(n), certificate=proof)
        assert kept.count == ammd_opt.thin(Space.from_matrix(matrix, similarity="no"), 2).count
        assert ammd_opt.verify(twin, proof).count == kept.count
        conditions = random_conditions(rng, n) if case % 2 else {}
        best = ammd_opt.exact(space, 4, certificate=proof, **conditions)
        assert best.value == brute_force(matrix, 4, **conditions)
        assert ammd_opt.verify(twin, proof).status == best.status
        assert max(calls.values()) == 1 and all(one != other for one, other in calls)


def test_a_certificate_does_not_hold_for_another_function(tmp_path):
    ammd_opt.exact(
        Space.from_function(range(9), lambda a, b: abs(a - b)), 3, certificate=tmp_path / "p"
    )
    # It agrees on the first item, and on the set.
    other = Space.from_function(range(9), lambda a, b: abs(a - b) + 9 * (a * b % 4 != 0))
    assert not ammd_opt.verify(other, tmp_path / "p")


def test_greedy_on_many_items_asks_for_few_pairs():
    calls = []
    space = Space.from_function(
        range(20_000), lambda a, b: calls.append(1) or b - a, symmetric=True
    )
    assert ammd_opt.approx(space, 3, method="greedy").value == 9_999
    assert len(calls) < 6 * 20_000


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: math.nan, "returned nan"),
        (lambda: np.float32(-1), "returned -1.0"),
        (lambda: "3", "returned '3'"),
        (lambda: None, "returned None"),
        (lambda: 2**53 + 1, "beyond 2"),
    ],
)
def test_a_bad_value_is_one_error_that_names_the_pair(fault, words):
    space = Space.from_function(
        ["a", "b", "c", "d"],
        lambda *p: fault() if p == ("c", "b") else 1,
        labels=["A", "B", "C", "D"],
    )
    for solve in (ammd_opt.exact, ammd_opt.approx, ammd_opt.thin):
        with pytest.raises(InputError, match=f"from 'C' to 'B', .*{words}"):
            solve(space, 2)


@pytest.mark.parametrize("given", [("abc", max), ({1: 2}, max), ([], max), ([1, 2], 3), (5, max)])
def test_bad_arguments_are_refused(given):
    with pytest.raises(InputError, match="Give a"):
        Space.from_function(*given)


def test_it_travels_to_another_process():
    space = pickle.loads(pickle.dumps(Space.from_function([[0], [3], [7]], math.dist)))
    assert ammd_opt.exact(space, 2).value == 7
