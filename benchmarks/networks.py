"""Large networks: `python -m benchmarks.networks [NAME...]`. `sweep` redraws its picture."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import ammd_opt
from ammd_opt.spaces.generators import generate
from ammd_opt.spaces.graph.distances import GraphDistances
from benchmarks.cases import DATA
from benchmarks.isolation import isolated
from benchmarks.scenarios import Lines, run_named, seconds

_PICTURE = Path(__file__).parent.parent / "docs" / "images" / "sweep.svg"
_NODES, _SECONDS = 250_000, 60


def _solve(kind: str, n: int, k: int, limit: float) -> dict[str, Any]:
    result = ammd_opt.exact(generate(kind, n), k, time_limit=limit)
    spent = round(result.seconds["solve"], 1)
    return {
        "value": result.value,
        "bound": result.upper_bound,
        "gap": round(result.gap or 0, 4),
        "seconds": spent,
    }


def city() -> Lines:
    """A tenth of the nodes gets a tenth of the time."""
    for share in (10, 1):
        for k in (10, 100, 1_000):
            record = isolated(_solve, "one-way-city", _NODES // share, k, _SECONDS / share)
            yield f"{_NODES // share:,} nodes, k = {k:,}: {record}"


def sweep() -> Lines:
    """k is 100, and the time limit grows with the graph, from 2 s to 20 s."""
    from matplotlib.figure import Figure

    figure, sizes = Figure(figsize=(6, 3), layout="constrained"), np.geomspace(2_000, _NODES, 13)
    axes = figure.subplots()
    for kind in ("scale-free", "one-way-city"):
        gaps = []
        for n in sizes.round().astype(int).tolist():
            record = isolated(_solve, kind, n, 100, max(20 * n / _NODES, 2))
            gaps.append(100 * record["gap"])
            yield f"{kind}, {n:,} nodes: {record}"
        axes.semilogx(sizes, gaps, marker="o", label=kind)
    axes.set(xlabel="nodes", ylabel="gap at k = 100, in %")
    axes.legend()
    figure.savefig(_PICTURE, metadata={"Date": None, "Creator": None})


def star() -> Lines:
    leaves = np.arange(1, 40_001)
    arcs = csr_array((np.ones(len(leaves)), (leaves, 0 * leaves)), shape=(len(leaves) + 1,) * 2)
    result = ammd_opt.thin(space := ammd_opt.Space.from_graph(arcs + arcs.T), 2)
    spent = seconds(lambda: ammd_opt.thin(space, 2), 3)
    yield f"40,000 leaves at 2 hops: {result.count:,}, {result.status}, in {spent:.2f} s"


def independent_sets() -> Lines:
    """Slashdot without its directions. At 2 hops the conflict graph is the graph itself."""
    from chszlablib import Graph, IndependenceProblems

    space = ammd_opt.read(DATA / "large" / "soc-Slashdot0902.txt.gz", undirected=True)
    assert isinstance(space.distances, GraphDistances)
    starts, heads, _ = space.distances.forward
    graph = Graph.from_csr(starts, heads.astype(np.int32))
    peers: dict[int, dict[str, Callable[[], Any]]] = {
        3: {"red2pack": lambda: IndependenceProblems.two_packing(graph)},
        2: {
            "KaMIS (ReduMIS)": lambda: IndependenceProblems.redumis(graph, time_limit=5),
            "CHILS": lambda: IndependenceProblems.chils(graph, time_limit=5, num_concurrent=2),
        },
    }
    for hops, runs in peers.items():
        result = ammd_opt.thin(space, hops)
        spent = seconds(lambda: ammd_opt.thin(space, hops), 5)  # noqa: B023
        yield f"{hops} hops: thin keeps {result.count:,}, {result.status}, in {spent:.2f} s"
        for name, run in runs.items():
            started = time.perf_counter()
            yield f"  {name} keeps {run().size:,} in {time.perf_counter() - started:.2f} s"


if __name__ == "__main__":
    run_named([city, sweep, star, independent_sets])
