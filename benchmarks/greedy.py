"""Greedy beside fpsample's bucket methods: `python -m benchmarks.greedy [NAME...]`.

Our time runs from the array to the result, with its score and bound. fpsample is given the points
in 32 bits, as it wants them, and those on the globe as unit vectors. Both work on one thread.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import ammd_opt
from ammd_opt.core.arrays import Floats
from ammd_opt.spaces.points.metrics import METRICS
from benchmarks.scenarios import Lines, run_named, seconds

_PICKS = (4_096, 100_000)
_HEIGHTS = (7, 8, 9, 10, 11)
_MILLION = 10**6


def _greedy(points: Floats, metric: str, k: int) -> ammd_opt.Result:
    space = ammd_opt.Space.from_points(points, metric=metric)
    return ammd_opt.approx(space, k, method="greedy", threads=1)


def _compare(points: Floats, metric: str = "euclidean", repeats: int = 3) -> Lines:
    """The median of ours, and of the fpsample method that was fastest in one trial of each."""
    import fpsample

    narrow = METRICS[metric].embed(points).astype(np.float32)
    peers: dict[str, Callable[..., object]] = {
        f"kdline at height {height}": partial(fpsample.bucket_fps_kdline_sampling, h=height)
        for height in _HEIGHTS
    } | {"kdtree": fpsample.bucket_fps_kdtree_sampling}
    _greedy(points[:10_000], metric, 1_000)  # loads the kernels
    for k in _PICKS:
        runs = {name: partial(peer, narrow, k, start_idx=0) for name, peer in peers.items()}
        trials = {name: seconds(run) for name, run in runs.items()}
        best = min(trials, key=trials.__getitem__)
        ours = seconds(partial(_greedy, points, metric, k), repeats)
        theirs = seconds(runs[best], repeats) if repeats > 1 else trials[best]
        tree = trials["kdtree"]
        yield f"k = {k:,}: greedy {ours:.2f} s; {best} {theirs:.2f} s; kdtree {tree:.2f} s"


def cube() -> Lines:
    return _compare(np.random.default_rng(0).random((_MILLION, 3)))


def square() -> Lines:
    return _compare(np.random.default_rng(0).random((_MILLION, 2)))


def globe() -> Lines:
    height, turn = np.random.default_rng(0).uniform(-1, 1, (2, _MILLION))
    return _compare(np.column_stack([np.degrees(np.arcsin(height)), 180 * turn]), "haversine")


def clusters() -> Lines:
    """A hundred normal clusters in 3-D, whose widths differ a hundredfold."""
    rng = np.random.default_rng(0)
    centres, widths = rng.random((100, 3)), np.geomspace(0.0005, 0.05, 100)[:, None]
    cluster = rng.integers(100, size=_MILLION)
    return _compare(centres[cluster] + widths[cluster] * rng.standard_normal((_MILLION, 3)))


def ten_million() -> Lines:
    return _compare(np.random.default_rng(0).random((10 * _MILLION, 3)), repeats=1)


if __name__ == "__main__":
    run_named([cube, square, globe, clusters, ten_million])
