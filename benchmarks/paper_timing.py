"""The paper's two timing experiments: `python -m benchmarks.paper_timing`.

Both take k = 10. One grows a scale-free graph; the other keeps a complete digraph at 400 nodes and
widens the range of its weights, which raises the number of unique distances. Shortest paths are
timed apart from the methods, and compiling is left out.
"""

import argparse
from collections.abc import Iterator
from statistics import mean

import numpy as np

from ammd_opt.core.budget import Budget, clock
from ammd_opt.paper.radii import unique_distances
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.methods import approximate
from ammd_opt.spaces.generators import generate
from ammd_opt.spaces.space import Space

K = 10
METHODS = ("bac", "bcr", "bcf", "greedy", "random")
NODES = (100, 400, 1_600, 3_200, 6_400, 12_000)
COMPLETE_NODES = 400
MAX_WEIGHTS = (100, 1_000, 10_000, 100_000, 1_000_000)
QUICK_SIZES = 3


def instances(quick: bool, repeats: int) -> Iterator[tuple[str, Iterator[Space]]]:
    """Each row's name and its instances, made one at a time as their matrices are large."""
    count, seeds = QUICK_SIZES if quick else None, range(repeats)
    for n in NODES[:count]:
        yield f"scale-free, n = {n:,}", (generate("scale-free", n, seed=seed) for seed in seeds)
    for weight in MAX_WEIGHTS[:count]:
        yield (
            f"complete, weights to {weight:,}",
            (generate("complete", COMPLETE_NODES, seed=seed, max_weight=weight) for seed in seeds),
        )


def measure(space: Space, time_limit: float) -> list[float]:
    """The number of unique distances, then the seconds for the matrix and for each method."""
    started = clock()
    matrix = space.distances.matrix(Budget())
    seconds = [clock() - started]
    for method in METHODS:
        seconds.append(approximate(Problem(space, K), method, Budget(time_limit)).seconds["solve"])
    return [len(unique_distances(matrix, np.arange(space.n), Budget())), *seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the three smallest of each")
    parser.add_argument("--repeats", type=int, default=3, help="seeds to average over")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each run")
    options = parser.parse_args()
    if options.repeats < 1 or not options.time_limit > 0:
        parser.error("--repeats and --time-limit must be above 0")
    measure(generate("scale-free", NODES[0]), options.time_limit)
    print("Mean seconds. A > marks a mean that holds a run cut short by the time limit.\n")
    print(f"| instance | unique distances | matrix | {' | '.join(METHODS)} |")
    print("| --- |" + " ---: |" * (len(METHODS) + 2))
    for name, spaces in instances(options.quick, options.repeats):
        runs = [measure(space, options.time_limit) for space in spaces]
        unique, *columns = zip(*runs, strict=True)
        cells = [
            f"{'>' * (max(times) >= options.time_limit)}{mean(times):.3f}" for times in columns
        ]
        print(f"| {name} | {mean(unique):,.0f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
