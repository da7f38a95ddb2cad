"""What each mechanism gains: `python -m benchmarks.mechanisms [NAME...]`.

Each runs where it should matter, with and without it in turn, for the same seeds and time.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import ammd_opt
from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.bitsets.sparse import first_fit
from ammd_opt.conflicts import samples
from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import TURN, finished
from ammd_opt.mis.search.local_search import local_search
from ammd_opt.problem.problem import Problem
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.problem.totals import TotalProblem, Worth
from ammd_opt.solver.dispersion.run import solve
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.stages import Stage
from ammd_opt.solver.thinning.run import thin_out
from ammd_opt.solver.totals.run import best_total
from ammd_opt.spaces.index.listing import Listing
from ammd_opt.spaces.indexes import index_of
from benchmarks.cases import DATA
from benchmarks.isolation import isolated

_SEEDS = 2
_FIRST_RUN = """
import numpy as np, ammd_opt, ammd_opt.mis.parameters as switches
switches.Parameters.plain_search = {}
ammd_opt.exact(ammd_opt.Space.from_points(np.random.default_rng(0).random((50, 2))), 6)
"""


class Run(NamedTuple):
    """`size` is k if it is a whole number, and else a spacing. `quota` is that of every group."""

    file: str
    size: float
    seconds: float = 4
    quota: int = 0
    weighted: bool = False


_ADULT, _AIRPORTS = "large/adult.csv.gz", "places/airports.csv"
MECHANISMS: dict[str, tuple[dict[str, Any] | None, Run]] = {
    "unconfined": ({"mis": {"unconfined": False}}, Run("occurrences/caretta.csv", 30.0)),
    "annealing": ({"mis": {"annealing": False}}, Run("large/moses.fps.gz", 1000, 6)),
    "holes": ({"mis": {"odd_holes": False}}, Run(_AIRPORTS, 110.0)),
    "windows": ({"mis": {"with_windows": False}}, Run("clustered/u1_2000.npy", 200, 8)),
    "branching": ({"mis": {"branching": False}}, Run("tsp/usa13509.tsp", 3000.0, 6)),
    "weighed-order": ({"mis": {"weighed_points": ()}}, Run("mdplib/Geo_500_5.txt", 50, 20)),
    "spots": ({"mis": {"spots": False}}, Run(_AIRPORTS, 50.0, weighted=True)),
    "plateau-under-quotas": (
        {"mis": {"plateau_under_quotas": False}},
        Run(_AIRPORTS, 4000, quota=1000),
    ),
    "breakout-under-quotas": (
        {"mis": {"breakout_under_quotas": False}},
        Run(_ADULT, 100, quota=10),
    ),
    "lattice": ({"primal": {"lattice": False}}, Run("", 500)),
    "restarts": ({"primal": {"restarts": False}}, Run("tsp/usa13509.tsp", 30)),
    "balls": ({"balls": {"levels": 0}}, Run("large/USA-road-d.NY.gr.gz", 1000, 10)),
    "sweep": ({"sweeps": False}, Run("large/USA-road-d.NY.gr.gz", 1000, 1)),
    "relaxations": ({"without": [Stage.RELAXATIONS]}, Run(_ADULT, 20, 6, quota=2)),
    "rim-sampler": (None, Run(_ADULT, 100)),
}


def measure(run: Run, changes: dict[str, Any] | None, seed: int) -> dict[str, Any]:
    """The rim's sampler is chosen below the plan, and no `changes` switch it off."""
    if run.file:
        space = ammd_opt.read(DATA / run.file, scale="csv.gz" in run.file)
    else:
        space = ammd_opt.Space.from_points(np.random.default_rng(0).random((200_000, 2)))
    groups = {"group": "group"} if run.file == _ADULT else {"groups": np.arange(space.n) % 4}
    quotas = groups | {"quota": {"*": run.quota}} if run.quota else {}
    conditions, plan = resolve_conditions(space, **quotas), Plan(**changes or {})
    without_rim = patch.object(samples, "RimSampler", samples.LooseSampler)
    with without_rim if changes is None else nullcontext():
        budget = Budget(run.seconds, 2, seed)
        if isinstance(run.size, int):
            picked = solve(Problem(space, run.size, conditions), budget, plan=plan)
            reached, bound = picked.value, picked.upper_bound
        elif run.weighted:
            worth = Worth(np.arange(space.n, dtype=np.float64) % 200 + 1)
            kept = best_total(
                TotalProblem(SpacingProblem(space, run.size), worth), budget, plan=plan
            )
            reached, bound = kept.total, kept.total_bound
        else:
            kept = thin_out(SpacingProblem(space, run.size), budget, plan=plan)
            reached, bound = kept.count, kept.upper_bound
    return {"set": reached, "bound": bound, "seconds": budget.elapsed()}


def first_run(plain_search: bool) -> str:
    """The plain search is there to spare compiling, so this starts with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        began, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": folder}
        code = _FIRST_RUN.format(plain_search)
        subprocess.run([sys.executable, "-c", code], env=os.environ | cache, check=True)
        return f"{time.perf_counter() - began:.1f} s"


def in_regions(regions: int) -> str:
    """The count after the same work for each region, so that it needs no core for each."""
    space = ammd_opt.Space.from_points(np.random.default_rng(0).random((1_000_000, 2)))
    near = index_of(space.distances).neighbours(np.arange(space.n), 0.002)
    conflicts = finished(Listing(near, 0.002).run(10**8), Budget())
    assert conflicts is not None
    start = np.flatnonzero(first_fit(conflicts.graph, np.arange(space.n)))
    search = local_search(conflicts.graph, start, 0, Plan.mis, threads=regions)
    for _ in range(200):
        search.run(TURN)
    return f"{search.count:,}"


def main() -> None:
    print("| mechanism | input | with it | without it |\n" + "| --- " * 4 + "|")
    others: dict[str, tuple[Callable[[Any], str], Any, Any]] = {
        "plain-search": (first_run, True, False),
        "regions": (in_regions, 4, 1),
    }
    for name in sys.argv[1:] or [*MECHANISMS, *others]:
        if name in others:
            measured, on, off = others[name]
            print("|", name, "| |", measured(on), "|", measured(off), "|", flush=True)
            continue
        changes, run = MECHANISMS[name]
        pairs = [
            [isolated(measure, run, one, seed) for one in ({}, changes)] for seed in range(_SEEDS)
        ]
        cells = [
            "; ".join("{set:.7g} to {bound:.7g} in {seconds:.1f} s".format(**one) for one in side)
            for side in zip(*pairs, strict=True)
        ]
        print("|", name, "|", run.file, run.size, "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
