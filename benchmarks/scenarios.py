"""Measurements beyond the suites: `python -m benchmarks.scenarios [NAME...]`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import ammd_opt
from ammd_opt.core.budget import Budget
from ammd_opt.mis.engines.portfolio import ENGINES
from ammd_opt.spaces.generators import generate
from ammd_opt.spaces.graph.distances import GraphDistances
from benchmarks.cases import DATA, Case, load_cases
from benchmarks.isolation import isolated

Lines = Iterator[str]
_CITY = Path(__file__).parent.parent / "instances" / "city.csv"


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return median(times)


def _command(*words: object, **environment: str) -> Callable[[], object]:
    line = [str(word) for word in (Path(sys.executable).with_name("ammd-opt"), *words)]
    return lambda: subprocess.run(
        line, check=True, capture_output=True, env=os.environ | environment
    )


def _path_seconds(case: Case) -> tuple[float, float]:
    """All-pairs shortest paths: ours, and SciPy's."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    graph = case.read().distances
    assert isinstance(graph, GraphDistances)
    starts, heads, lengths = graph.forward
    arcs = csr_array((lengths, heads.astype(np.int32), starts.astype(np.int32)))
    return seconds(lambda: graph.matrix(Budget())), seconds(lambda: shortest_path(arcs))


def commands() -> Lines:
    yield f"--help: {seconds(_command('--help'), 9):.2f} s"
    yield f"a small warm run: {seconds(_command('exact', _CITY, '-k', 6), 9):.2f} s"
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(_command("exact", _CITY, "-k", 6, NUMBA_CACHE_DIR=cache))
    yield f"the first run, which compiles: {first:.1f} s"
    (case,) = (case for case in load_cases("paper") if "Gnutella" in case.file)
    whole = seconds(_command("exact", DATA / case.file, "-k", case.k), 3)
    yield f"{case.name}, command: {whole:.2f} s; SciPy's paths: {_path_seconds(case)[1]:.2f} s"


def paths() -> Lines:
    ammd_opt.exact(ammd_opt.read(_CITY), 2)
    for case in load_cases("paper"):
        ours, scipy = map(median, zip(*(_path_seconds(case) for _ in range(3)), strict=True))
        yield f"{case.name}: {ours:.4f} s, {ours / scipy:.2f} of SciPy's time"


def chicago_conditions(space: ammd_opt.Space, seed: int) -> dict[str, dict[str, Any]]:
    """Three existing points at random, and four groups: the quadrants, or drawn at random."""
    rng = np.random.default_rng(seed)
    table = np.loadtxt(DATA / "roads" / "ChicagoSketch_node.tntp", skiprows=1, usecols=(0, 1, 2))
    places = {str(int(node)): (x, y) for node, x, y in table}
    points = np.array([places[label] for label in space.labels])
    shared = {"existing": rng.choice(list(space.labels), 3, replace=False), "quota": "*=2:3"}
    return {
        "quadrants": shared | {"groups": (points > np.median(points, axis=0)) @ [1, 2]},
        "random groups": shared | {"groups": rng.integers(4, size=space.n)},
    }


def conditions() -> Lines:
    def solve(**options: Any) -> float:
        results = [ammd_opt.exact(ammd_opt.read(path), 10, **options) for _ in range(3)]
        assert all(result.status == "optimal" for result in results)
        return median(result.seconds["solve"] for result in results)

    path = DATA / "roads" / "ChicagoSketch_net.tntp"
    free = solve()
    yield f"without conditions: {free:.3f} s"
    draws = [chicago_conditions(ammd_opt.read(path), seed) for seed in range(5)]
    for kind in draws[0]:
        ratios = sorted(solve(**draw[kind]) / free for draw in draws)
        yield f"{kind}, times as long: {', '.join(f'{ratio:.1f}' for ratio in ratios)}"


def _large(name: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if name == "a million points":
        space = ammd_opt.Space.from_points(np.random.default_rng(0).random((10**6, 2)))
    else:
        space = ammd_opt.read(DATA / "places" / "airports.csv")
        options = {"group": "country", "quota": "*=0:1"} if "country" in name else {}
    result = ammd_opt.exact(space, 10, time_limit=120, **options)
    return {"status": result.status, "value": result.value, "seconds": result.seconds["solve"]}


def large() -> Lines:
    for name in ("airports", "airports, one a country", "a million points"):
        yield f"{name}: {isolated(_large, name)}"


def stopping() -> Lines:
    rng = np.random.default_rng(0)
    cases: dict[str, tuple[Callable[[], Any], int]] = {
        "random matrix of 500": (lambda: rng.random((500, 500)), 50),
        "random matrix of 6,000": (lambda: rng.random((6000, 6000)), 200),
        "a million points": (lambda: ammd_opt.Space.from_points(rng.random((10**6, 2))), 30),
        "city of 100,000": (lambda: generate("one-way-city", 100_000), 200),
        "20,000 x 64": (lambda: ammd_opt.Space.from_points(rng.random((20_000, 64))), 50),
    }
    for name, (make, k) in cases.items():
        overruns = [
            ammd_opt.exact(make(), k, engine=engine, time_limit=limit).seconds["solve"] - limit
            for engine in ENGINES
            for limit in (0.2, 2.0)
        ]
        yield f"{name}, k = {k}: ends at most {max(overruns):.2f} s after the limit"


def run_named(scenarios: list[Callable[[], Lines]]) -> None:
    """Those that the command line names, or else all."""
    known = {scenario.__name__: scenario for scenario in scenarios}
    names = sys.argv[1:] or list(known)
    if not set(names) <= known.keys():
        raise SystemExit(f"Choose from: {', '.join(known)}")
    for name in names:
        print(f"## {name}")
        for line in known[name]():
            print(line, flush=True)


if __name__ == "__main__":
    run_named([commands, paths, conditions, large, stopping])
