"""Brute force, random instances and the public data, for all tests."""

import math
import os
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("AMMD_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(
    not (DATA / "optima.csv").exists(), reason="no public data: set AMMD_DATA to its folder"
)
# A Dask scheduler with one worker, for a process that a test may end.
SCHEDULER = """
import asyncio, distributed

async def serve():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(**options) as scheduler:
        async with distributed.Worker(scheduler.address, nthreads=1, **options):
            print(scheduler.address, flush=True)
            await scheduler.finished()

asyncio.run(serve())
"""


def closure(matrix):
    matrix = np.array(matrix, dtype=float)
    np.fill_diagonal(matrix, 0)
    for via in range(len(matrix)):
        matrix = np.minimum(matrix, matrix[:, [via]] + matrix[[via]])
    return matrix


def random_matrix(rng, n, triangle=None):
    """Mostly asymmetric, with ties, zeros and infinities; closed under paths if `triangle`."""
    matrix = rng.integers(rng.integers(2), rng.choice([3, 10, 1000]), (n, n)).astype(float)
    if rng.random() < 0.3:
        matrix[rng.random((n, n)) < rng.choice([0.2, 0.8])] = math.inf
    if rng.random() < 0.2:
        matrix = np.minimum(matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    return closure(matrix) if (rng.random() < 0.5 if triangle is None else triangle) else matrix


def random_conditions(rng, n):
    """Keyword arguments for a space labelled 0..n-1. Some mixes are infeasible."""
    order = rng.permutation(n).tolist()
    conditions = {
        name: [order.pop() for _ in range(min(len(order), rng.integers(3)))]
        for name in ("include", "existing", "exclude")
        if rng.random() < 0.4
    }
    if rng.random() < 0.7:
        groups = [str(name) for name in rng.choice(list("abcd")[: rng.integers(1, 5)], n)]
        quota = {}
        for name in [*sorted(set(groups)), "*"]:
            if rng.random() < 0.6:
                least = int(rng.choice([0, 0, 1, 2]))
                quota[name] = (least, least + int(rng.integers(least == 0, 4)))
        conditions |= {"groups": groups, "quota": quota}
    return conditions


def score(matrix, picks, existing=()):
    pairs = [*combinations(picks, 2), *((pick, old) for pick in picks for old in existing)]
    return min(min(matrix[u][v], matrix[v][u]) for u, v in pairs)


def meets(picks, include=(), existing=(), exclude=(), groups=None, quota=None):
    if not set(include) <= set(picks) or set(picks) & {*existing, *exclude}:
        return False
    for name in set(groups or ()):
        least, most = quota.get(name, quota.get("*", (0, math.inf)))
        if not least <= sum(groups[pick] == name for pick in picks) <= most:
            return False
    return True


def brute_force(matrix, k, **conditions):
    """The optimum, or None where the conditions allow no set."""
    rows = np.asarray(matrix).tolist()
    return max(
        (
            score(rows, picks, conditions.get("existing", ()))
            for picks in combinations(range(len(rows)), k)
            if meets(picks, **conditions)
        ),
        default=None,
    )
