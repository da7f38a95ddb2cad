import numpy as np
import pytest

import ammd_opt
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.generators import KINDS, generate, write_instance
from tests.support import brute_force, closure


def matrix_of(space):
    return space.distances.matrix(Budget())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [5, 12, 31])
def test_the_file_reads_back_as_the_same_space(kind, n, tmp_path):
    made = generate(kind, n, seed=3)
    write_instance(made, tmp_path / "made.csv")
    read = ammd_opt.read(tmp_path / "made.csv")
    assert read.n == made.n == n
    order = [list(read.labels).index(label) for label in made.labels]
    assert np.array_equal(matrix_of(read)[np.ix_(order, order)], matrix_of(made))


@pytest.mark.parametrize("kind", KINDS)
def test_distances_are_finite_and_keep_the_triangle_inequality(kind):
    matrix = matrix_of(generate(kind, 25))
    assert np.isfinite(matrix).all()
    assert np.allclose(matrix, closure(matrix), rtol=1e-12)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"greedy-trap"}))
def test_the_seed_decides_the_instance(kind):
    first, again, other = (matrix_of(generate(kind, 20, seed=seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_every_size_of_city_is_connected():
    for n in range(2, 60):
        assert np.isfinite(matrix_of(generate("one-way-city", n))).all(), n


def test_a_wide_city_has_one_way_streets_and_unique_names():
    city = generate("one-way-city", 900)
    assert len(set(city.labels)) == 900
    assert city.labels[29] == "AD1"
    starts, heads, _ = city.distances.forward
    arcs = set(zip(np.repeat(np.arange(900), np.diff(starts)), heads, strict=True))
    assert sum((head, tail) not in arcs for tail, head in arcs) > len(arcs) / 2


def test_larger_weights_give_more_unique_distances():
    spaces = (generate("complete", 40, max_weight=most) for most in (1, 100, 10**6))
    few, some, many = (len(np.unique(matrix_of(space))) for space in spaces)
    assert 2 == few < some < many


def test_the_trap_catches_greedy_at_any_size():
    trap = generate("greedy-trap", 9)
    assert brute_force(matrix_of(trap), 7) == 1
    assert ammd_opt.approx(trap, 7, method="greedy").value == 0


@pytest.mark.parametrize(
    ("kind", "n", "options", "words"),
    [
        ("scalefree", 10, {}, "Did you mean 'scale-free'"),
        ("greedy-trap", 4, {}, "at least 5"),
        ("points", 10**8, {}, "10,000,000"),
        ("complete", 10**6, {}, "30,000"),
        ("points", 10, {"seed": -1}, "seed"),
        ("points", 10, {"max_weight": 5}, "for the kind complete"),
        ("complete", 10, {"max_weight": 0}, "at least 1"),
        ("complete", 10, {"max_weight": 10**20}, "at most"),
    ],
)
def test_bad_requests_are_refused(kind, n, options, words):
    with pytest.raises(ammd_opt.InputError, match=words):
        generate(kind, n, **options)
