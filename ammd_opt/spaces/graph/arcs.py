"""A graph's arcs, sorted for the path kernels."""

from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints

_EXACT_INTEGERS = 2.0**53


class Arcs(NamedTuple):
    """The arcs that leave node u are those from `starts[u]` up to `starts[u + 1]`."""

    starts: Ints
    heads: Ints
    lengths: Floats


def sorted_arcs(n: int, tails: Ints, heads: Ints, lengths: Floats) -> Arcs:
    order = np.argsort(tails * n + heads, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=n))])
    return Arcs(starts.astype(np.int64), heads[order], lengths[order])


def decimal_scale(n: int, lengths: Floats) -> float | None:
    """The least power of ten that makes every length whole and every sum of two paths exact."""
    longest = 2.0 * min(float(lengths.sum()), n * float(lengths.max(initial=0.0)))
    for digits in range(16):
        scale = 10.0**digits
        if longest * scale >= _EXACT_INTEGERS:
            break
        if all(
            np.array_equal(np.round(part * scale) / scale, part) for part in (lengths[:64], lengths)
        ):
            return scale
    return None
