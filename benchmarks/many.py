"""Many picks and thinning, beside other tools: `python -m benchmarks.many [NAME...]`.

The suites `many` and `middle` are run by `benchmarks.suites`.
"""

import csv
import time
from typing import Any

import numpy as np

import ammd_opt
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.generators import generate
from benchmarks.cases import DATA, Case, load_cases
from benchmarks.isolation import isolated
from benchmarks.scenarios import Lines, run_named, seconds

_EQUAL_SECONDS = 5


def _score(space: ammd_opt.Space, picks: Any) -> float:
    return Problem(space, len(picks)).score(np.array(list(picks), np.int64))


def _figures(result: Any) -> dict[str, Any]:
    reached = result.count if result.method == "thin" else result.value
    return {
        "reached": reached,
        "bound": result.upper_bound,
        "gap": f"{result.gap:.2%}",
        "seconds": round(result.seconds["solve"], 2),
    }


def _thin(file: str, options: str, spacing: float, time_limit: float) -> dict[str, Any]:
    space = Case("", file, options, 0, 0, None).read()
    result = ammd_opt.thin(space, spacing, time_limit=time_limit)
    return _figures(result) | {"first fit": result.first_fit}


def spacings() -> Lines:
    with open(DATA / "spacings.csv") as file:
        for row in csv.DictReader(file):
            record = isolated(_thin, row["file"], row["options"], float(row["spacing"]), 30)
            reference = f"{row['count']} to {row['upper_bound']}"
            yield f"{row['file']} at {row['spacing']}, reference {reference}: {record}"


def ten_seconds() -> Lines:
    for file, spacing in (("places/airports.csv", 110), ("tsp/ch71009.tsp", 190)):
        yield f"{file} at {spacing}: {isolated(_thin, file, '', spacing, 10)}"


def _crowded(each: str | None) -> dict[str, Any]:
    space = generate("records", 300_000)
    result = ammd_opt.thin(space, "10km", each=each, time_limit=30)
    return _figures(result) | {"first fit": result.first_fit}


def crowded() -> Lines:
    for each in (None, "species"):
        yield f"300,000 records at 10 km, each {each}: {isolated(_crowded, each)}"


def _uniform(n: int, k: int, time_limit: float) -> dict[str, Any]:
    space = ammd_opt.Space.from_points(np.random.default_rng(0).random((n, 2)))
    return _figures(ammd_opt.exact(space, k, time_limit=time_limit))


def uniform() -> Lines:
    for n, k, limit in ((10**6, 1_000, 60), (10**6, 100_000, 60), (10**5, 10_000, 10)):
        yield f"{n:,} points, k = {k:,}: {isolated(_uniform, n, k, limit)}"


def _max_div(points: np.ndarray, k: int, limit: float) -> tuple[Any, float]:
    import max_div

    started = time.perf_counter()
    metric = max_div.DiversityMetric.MIN_SEPARATION
    builder = max_div.ParallelMaxDivSolverBuilder(
        max_div.MaxDivProblem.new(points, k, diversity_metric=metric)
    )
    solver = builder.with_workers(max_div.seconds(limit), 2).build()
    return solver.solve(
        verbosity=max_div.Verbosity.SILENT
    ).i_selected, time.perf_counter() - started


def max_div() -> Lines:
    _max_div(np.random.default_rng(0).random((200, 2), np.float32), 20, 0.1)
    for case in load_cases("many", "middle"):
        if case.file.startswith("clustered/"):
            picks, spent = _max_div(np.load(DATA / case.file), case.k, _EQUAL_SECONDS)
            ours = ammd_opt.exact(space := case.read(), case.k, time_limit=_EQUAL_SECONDS)
            theirs = f"{_score(space, picks):.6g} in {spent:.1f} s"
            yield f"{case.name}: max-div {theirs}; exact {_figures(ours)}"


def _embeddings(method: str) -> dict[str, Any]:
    points, k = np.random.default_rng(0).standard_normal((100_000, 384), np.float32), 1_000
    if method == "fpsample":
        import fpsample

        return {"seconds": round(seconds(lambda: fpsample.fps_sampling(points, k)), 2)}
    space = ammd_opt.Space.from_points(points)
    if method == "greedy":
        return _figures(ammd_opt.approx(space, k, method=method))
    return _figures(ammd_opt.exact(space, k, time_limit=60))


def embeddings() -> Lines:
    for method in ("fpsample", "greedy", "exact"):
        yield f"100,000 x 384 (146 MiB), k = 1,000, {method}: {isolated(_embeddings, method)}"


if __name__ == "__main__":
    run_named([spacings, ten_seconds, crowded, uniform, max_div, embeddings])
