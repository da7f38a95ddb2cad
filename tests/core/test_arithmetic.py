import math

import numpy as np
import pytest

from ammd_opt.core.arithmetic import arcsin, cos, sin, squared_lengths, sums


@pytest.mark.parametrize(
    ("ours", "reference", "low", "high"),
    [(sin, math.sin, -13, 13), (cos, math.cos, -13, 13), (arcsin, math.asin, 0, 1)],
)
def test_angles_are_good_to_the_last_bits(ours, reference, low, high):
    values = np.random.default_rng(0).uniform(low, high, (2, 20_000))
    values[1] *= 10.0 ** -(np.arange(20_000) % 20)
    values[0, :3] = low, high, 0
    expected = np.vectorize(reference)(values)
    assert (np.abs(ours(values) - expected) <= 3 * np.spacing(np.abs(expected))).all()


def test_the_arc_sine_rises_across_its_formulas_whatever_else_is_asked():
    sines = 0.5 + np.arange(-999, 999) * 2.0**-54
    assert (np.diff(arcsin(sines)) >= 0).all()
    assert np.array_equal(arcsin(sines[:999]), arcsin(sines)[:999])


def pairwise(terms):
    """As docs/certificates.md words it."""
    if len(terms) > 128:
        half = len(terms) // 16 * 8
        return pairwise(terms[:half]) + pairwise(terms[half:])
    whole, lanes = len(terms) // 8 * 8, [0.0] * 8
    for at in range(whole):
        lanes[at % 8] += terms[at]
    a, b, c, d, e, f, g, h = lanes
    total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for term in terms[whole:]:
        total += term
    return total


def in_two_lanes(terms):
    whole, lanes = len(terms) // 8 * 8, [0.0, 0.0]
    order = [first + at for first in range(0, whole, 8) for at in (6, 7, 4, 5, 2, 3, 0, 1)]
    for at in [*order, *range(whole, len(terms))]:
        lanes[at % 2] += terms[at] * terms[at]
    return lanes[0] + lanes[1]


@pytest.mark.parametrize("width", [1, 2, 7, 8, 23, 128, 129, 256, 384, 1001, 20_011])
def test_sums_have_the_stated_order(width):
    rows = np.random.default_rng(width).normal(size=(6, width))
    assert sums(rows).tolist() == list(map(pairwise, rows.tolist()))
    assert sums(rows[0]) == sums(np.asfortranarray(rows))[0] == pairwise(rows[0].tolist())
    assert squared_lengths(rows).tolist() == list(map(in_two_lanes, rows.tolist()))
