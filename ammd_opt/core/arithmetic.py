"""Sums and angles that have the same bits on every processor and with every NumPy.

A proof needs exactly the writer's conflicts, and among tied distances the last bit decides them.
NumPy's sums and sines do not promise that bit. These functions use only + - * / and the square
root, which IEEE 754 fixes, in an order that docs/certificates.md states.

The sums keep the order that NumPy 2.4 has on x86-64, so release 0.1.0 got the same bits there.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ammd_opt.core.arrays import Floats

_LONGEST_RUN, _LANES = 128, 8
_CHUNK = 2**14  # so many numbers stay in the processor's cache during a long series

# Taylor's coefficients, as far as a double can tell up to an eighth of a turn.
_SINE = [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 9)]
_COSINE = [(-1) ** n / math.factorial(2 * n) for n in range(1, 10)]
# Taylor's would be twice as many. These interpolate (asin x - x) / x^3 at Chebyshev's nodes.
_ARCSINE = [
    *(0.1666666666666665, 0.07500000000020764, 0.044642857103423646),
    *(0.03038194736709848, 0.02237204763174451, 0.017355259955786323),
    *(0.013929652902326633, 0.011875494382636922, 0.0078029494773533175),
    *(0.01603551434914882, -0.010749050339697808, 0.028169218060881414),
]
# A right angle in two parts. The first is short, so that its small multiples are exact.
_RIGHT_HEAD = math.floor(math.pi * 2**31) / 2**32
_RIGHT_TAIL = 6.077100506506192e-11

_native = ContextVar("native", default=False)


@contextmanager
def native_arithmetic() -> Iterator[None]:
    """Within the block NumPy's own functions answer, as they did in release 0.1.0."""
    token = _native.set(True)
    try:
        yield
    finally:
        _native.reset(token)


def sums(terms: Floats) -> Floats:
    """The sums along the last axis, by pairwise summation."""
    if _native.get():
        return terms.sum(axis=-1)
    *shape, n = terms.shape
    if n > _LONGEST_RUN:
        half = n // (2 * _LANES) * _LANES
        if 2 * half < n:
            return sums(terms[..., :half]) + sums(terms[..., half:])
        halves = sums(terms.reshape(*shape, 2, half))
        return halves[..., 0] + halves[..., 1]
    whole, lanes = n - n % _LANES, np.zeros((*shape, _LANES if n >= _LANES else 1))
    for first in range(0, whole, _LANES):
        lanes += terms[..., first : first + _LANES]
    while lanes.shape[-1] > 1:
        lanes = lanes[..., 0::2] + lanes[..., 1::2]
    total = lanes[..., 0]
    for at in range(whole, n):
        total = total + terms[..., at]
    return total


def squared_lengths(rows: Floats) -> Floats:
    """Each row's sum of squares. The even and the odd columns are added up apart."""
    if _native.get():
        return np.einsum("ij,ij->i", rows, rows)
    order = np.arange(rows.shape[1])
    order[: len(order) - len(order) % _LANES] ^= 6  # each eight columns go 6 7, 4 5, 2 3, 0 1
    totals, height = np.zeros(len(rows)), 1 + _CHUNK // rows.shape[1]
    for top in range(0, len(rows), height):
        for columns in (order[0::2], order[1::2])[: len(order)]:
            # Unlike a sum, a running sum has only one order.
            squares = np.square(rows[top : top + height].take(columns, axis=1))
            totals[top : top + height] += squares.cumsum(axis=1)[:, -1]
    return totals


def sin(radians: Floats) -> Floats:
    """For angles of a few turns at most."""
    return np.sin(radians) if _native.get() else _in_chunks(_turned_sine, radians, 0)


def cos(radians: Floats) -> Floats:
    """For angles of a few turns at most."""
    return np.cos(radians) if _native.get() else _in_chunks(_turned_sine, radians, 1)


def arcsin(sines: Floats) -> Floats:
    """For sines from 0 to 1."""
    return np.arcsin(sines) if _native.get() else _in_chunks(_arcsine, sines)


def _turned_sine(radians: Floats, right_angles: int) -> Floats:
    """The sine of each angle plus so many right angles."""
    turns = np.rint(radians * (2 / math.pi))
    rest = radians - turns * _RIGHT_HEAD - turns * _RIGHT_TAIL
    square, quadrant = rest * rest, turns.astype(np.int64) + right_angles
    sine, cosine = rest + rest * _series(_SINE, square), 1 + _series(_COSINE, square)
    return np.where(quadrant & 1, cosine, sine) * (1 - (quadrant & 2))


def _arcsine(sines: Floats) -> Floats:
    """The polynomial serves up to a half. Beyond, asin x = pi / 2 - 2 asin sqrt((1 - x) / 2)."""
    steep = sines.max() > 0.5
    folded = np.minimum(sines, np.sqrt((1 - sines) / 2)) if steep else sines
    angles = folded + folded * _series(_ARCSINE, folded * folded)
    return np.where(sines > 0.5, math.pi / 2 - 2 * angles, angles) if steep else angles


def _series(coefficients: Sequence[float], x: Floats) -> Floats:
    """c1 x + c2 x^2 + ..., by Horner's rule."""
    total = coefficients[-1] * x
    for coefficient in coefficients[-2::-1]:
        total += coefficient
        total *= x
    return total


def _in_chunks(function: Callable[..., Floats], values: Floats, *arguments: int) -> Floats:
    flat, results = np.ravel(values), np.empty(np.size(values))
    for first in range(0, len(flat), _CHUNK):
        results[first : first + _CHUNK] = function(flat[first : first + _CHUNK], *arguments)
    return results.reshape(np.shape(values))
