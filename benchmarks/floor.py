"""Random inputs under short limits: `python -m benchmarks.floor [--first SEED] [--count N]`.

A run is LATE by more than a second, LARGE with over 2 GiB, and POOR with under 90% of what a plain
first fit or greedy gets in the same time, or of what it gets itself in the other order of the rows.
"""

import argparse
import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import ammd_opt
from ammd_opt.core.budget import clock
from benchmarks.isolation import isolated
from benchmarks.shapes import Cloud, Network, draw, log_uniform

_SLACK, _MOST_MIB, _LEAST_SHARE = 1.0, 2_048, 0.9


class Case(NamedTuple):
    """`exact` if it has a k, and else `thin`."""

    source: Cloud | Network
    limit: float
    k: int = 0
    spacing: float = 0.0
    each: np.ndarray | None = None

    def __str__(self) -> str:
        question = f"k = {self.k:,}" if self.k else f"spacing {self.spacing:.3g}"
        groups = "" if self.each is None else f" in {self.each.max() + 1:,} groups"
        return f"{self.source.n:,} {self.source.name}; {question}{groups}; {self.limit:.1f} s"


def case_of(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    source, limit = draw(rng), rng.uniform(0.5, 3)
    if rng.random() < 0.45:
        return Case(source, limit, int(log_uniform(rng, 2, source.n)))
    quick = replace(source, delay=0) if isinstance(source, Cloud) else source
    lengths = np.concatenate([quick.row(point) for point in rng.integers(source.n, size=4)])
    lengths = np.sort(np.append(lengths[(lengths > 1e-12) & (lengths < math.inf)], 1.0))
    # From below the nearest neighbour to past every distance, and often a distance itself.
    share = log_uniform(rng, 0.5 / len(lengths), 2) if rng.random() < 0.8 else rng.random()
    spacing = lengths[int(share * len(lengths))] if share < 1 else lengths[-1] * share
    if rng.random() < 0.5 or isinstance(source, Cloud):
        spacing *= 1.001  # or the plain methods' rounding would decide the ties
    groups = int(log_uniform(rng, 2, source.n / 2))
    each = rng.integers(groups, size=source.n) if rng.random() < 0.25 else None
    return Case(source, limit, 0, float(spacing), each)


def first_fit(source: Cloud | Network, points: np.ndarray, spacing: float) -> Iterator[bool]:
    """For each point in turn, whether it is kept."""
    if isinstance(source, Network):
        free = np.ones(source.n, np.bool_)
        for point in points.tolist():
            if kept := bool(free[point]):
                free &= source.row(point, spacing) >= spacing
            yield kept
        return
    held, count = source.items[points], 0
    for item in held:
        if source.metric == "function":
            kept = all(source.measure(item, one[None])[0] >= spacing for one in held[:count])
        else:
            kept = not count or bool(source.measure(item, held[:count]).min() >= spacing)
        held[count] = item
        count += kept
        yield kept


def greedy(source: Cloud | Network) -> Iterator[float]:
    """For each pick after the first, its distance to the earlier ones."""
    gaps, point, gap = np.full(source.n, math.inf), 0, math.inf
    for _ in range(source.n - 1):
        gaps = np.minimum(gaps, source.row(point, gap))
        gaps[point] = -1
        point = int(gaps.argmax())
        yield (gap := float(gaps[point]))


def _for_seconds(steps: Iterator[Any], seconds: float) -> Iterator[Any]:
    end = time.perf_counter() + seconds
    for step in steps:
        if time.perf_counter() > end:
            return
        yield step


def plainly(seed: int) -> dict[str, Any]:
    """The better of first fit and greedy. A greedy that does not reach k picks scores 0."""
    source, limit, k, spacing, each = case_of(seed)
    picks = 1
    for gap in _for_seconds(greedy(source), limit) if each is None else ():
        if picks + 1 == k:
            return {"reached": gap}
        if gap < spacing:
            break
        picks += 1
    if k:
        return {"reached": 0.0}
    each = np.zeros(source.n, int) if each is None else each
    groups = np.split(np.argsort(each, kind="stable"), np.cumsum(np.bincount(each))[:-1])
    steps = (kept for points in groups for kept in first_fit(source, points, spacing))
    return {"reached": max(picks, sum(_for_seconds(steps, limit)))}


def solved(seed: int, shuffled: bool) -> dict[str, Any]:
    source, limit, k, spacing, each = case = case_of(seed)
    record: dict[str, Any] = {"case": str(case)}
    del case
    if shuffled:
        order = np.random.default_rng(seed).permutation(source.n)
        source, each = source.shuffled(order), None if each is None else each[order]
    space = source.space()
    del source
    began = clock()
    if k:
        result = ammd_opt.exact(space, k, time_limit=limit)
        record |= {"reached": result.value, "status": result.status}
    else:
        thinning = ammd_opt.thin(space, spacing, each=each, time_limit=limit)
        record |= {"reached": thinning.count, "status": thinning.status}
    return record | {"late": clock() - began - limit}


def faults(plain: dict[str, Any], *runs: dict[str, Any]) -> list[str]:
    least, most = (end(run["reached"] for run in runs) for end in (min, max))
    found = {
        "LATE": any(run["late"] > _SLACK for run in runs),
        "LARGE": any(run["peak_mib"] > _MOST_MIB for run in runs),
        "POOR beside a plain method": least < _LEAST_SHARE * plain["reached"],
        "POOR in one order": least < _LEAST_SHARE * most,
    }
    return [fault for fault, has in found.items() if has]


def line(seed: int, plain: dict[str, Any], *runs: dict[str, Any]) -> str:
    figures = ", shuffled ".join(
        f"{run['reached']:.6g} ({run['status']}, {run['late']:+.1f} s, {run['peak_mib']:,} MiB)"
        for run in runs
    )
    found = "".join(f" {fault}" for fault in faults(plain, *runs))
    return f"{seed}: {runs[0]['case']}: {figures}, plain {plain['reached']:.6g}{found}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    arguments, tally = parser.parse_args(), Counter[str]()
    for seed in range(arguments.first, arguments.first + arguments.count):
        runs = [
            isolated(plainly, seed),
            isolated(solved, seed, False),
            isolated(solved, seed, True),
        ]
        tally.update(faults(*runs) or ["no fault"])
        print(line(seed, *runs), flush=True)
    print(", ".join(f"{fault}: {count}" for fault, count in tally.most_common()))


if __name__ == "__main__":
    main()
