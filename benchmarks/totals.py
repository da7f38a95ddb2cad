"""The rows of totals.csv: `python -m benchmarks.totals [WORD...]`.

Only the rows that hold one of the words are run. With --peers, CHILS and KaMIS get the same time on
each row without k. They are given the graph, while our time includes listing it.
"""

import argparse
import csv
import shlex
import time
from typing import Any

import numpy as np

import ammd_opt
from ammd_opt.bitsets.sparse import lists_of
from ammd_opt.core.budget import Budget
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.problem.totals import TotalProblem, Worth
from ammd_opt.solver.plan import DEFAULT
from ammd_opt.solver.totals.ranking import Ranking
from ammd_opt.solver.totals.run import best_total
from benchmarks.cases import DATA
from benchmarks.isolation import isolated

# A row is met with this share of the best known total, its gap, and less than this memory.
_SHARE, _MOST_MIB = 0.999, 2_048


def problem_of(row: dict[str, str]) -> TotalProblem:
    words = shlex.split(row["options"])
    options = dict(zip(words[::2], words[1::2], strict=True))
    column = options.get("--maximize") or options["--minimize"]
    metadata = DATA / options["--metadata"] if "--metadata" in options else None
    space = ammd_opt.read(DATA / row["file"], metadata=metadata)
    worth = Worth(np.array(space.columns[column], float), "--minimize" in options)
    k = int(options["-k"]) if "-k" in options else None
    return TotalProblem(SpacingProblem(space, float(row["spacing"])), worth, k)


def ours(row: dict[str, str]) -> dict[str, Any]:
    return best_total(problem_of(row), Budget(float(row["seconds"]))).to_dict()


def theirs(row: dict[str, str], name: str) -> dict[str, Any]:
    from chszlablib import Graph, IndependenceProblems

    problem, seconds = problem_of(row), float(row["seconds"])
    ranking = Ranking(problem, Budget(), DEFAULT)
    conflicts = ranking.conflicts(ranking.points[problem.worth.gains[ranking.points] > 0], Budget())
    assert conflicts is not None
    (starts, members), weights = lists_of(conflicts.graph), problem.worth.weights[conflicts.points]
    others = members != np.repeat(np.arange(len(weights)), np.diff(starts))
    graph = Graph.from_csr(starts - np.arange(len(starts)), members[others], weights)
    began = time.perf_counter()
    if name == "CHILS":
        found = IndependenceProblems.chils(graph, time_limit=seconds, num_concurrent=2)
    else:
        found = IndependenceProblems.branch_reduce(graph, time_limit=seconds)
    total = problem.worth.total(conflicts.points[found.vertices])
    return {"total": total, "seconds": time.perf_counter() - began}


def copies(count: int) -> dict[str, Any]:
    """The towns so many times over. Each copy is turned about the pole, and has its own weights."""
    towns, rng = ammd_opt.read(DATA / "scored/towns.csv.gz"), np.random.default_rng(0)
    assert towns.positions is not None
    east, north = np.tile(towns.positions, (count, 1)).T
    east = (east + 180 + np.repeat(np.arange(count) * 360 / count, towns.n)) % 360 - 180
    people = np.tile(np.array(towns.columns["population"], float), count)
    space = ammd_opt.Space.from_points(np.column_stack([north, east]), metric="haversine")
    result = ammd_opt.thin(space, 10, maximize=np.rint(people * rng.uniform(0.9, 1.1, space.n)))
    return {"n": space.n, "status": result.status, "seconds": result.seconds["solve"]}


def measure(row: dict[str, str], peers: bool) -> list[str]:
    result, best = isolated(ours, row), float(row["best"])
    met = result["total"] / best >= _SHARE and result["gap"] <= float(row["most_gap"])
    cells = [f"{row['file']} {row['options']} at {row['spacing']}", row["best"]]
    cells += [f"{result[name]:,}" for name in ("best_first", "total", "total_bound")]
    cells += [
        f"{result['gap']:.3%}",
        f"{result['seconds']['solve']:.1f}",
        f"{result['peak_mib']:,}",
    ]
    cells.append("yes" if met and result["peak_mib"] < _MOST_MIB else "NO")
    for name in ("CHILS", "KaMIS") if peers and "-k" not in row["options"] else ():
        cells.append("{total:,} in {seconds:.0f} s".format(**isolated(theirs, row, name)))
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--growth", action="store_true", help="the towns once and ten times over")
    arguments = parser.parse_args()
    if arguments.growth:
        return print(*(isolated(copies, count) for count in (1, 10)), sep="\n")
    names = ["case", "best known", "best-first", "total", "bound", "gap", "seconds", "MiB", "met"]
    names += ["CHILS", "KaMIS"] * arguments.peers
    print("|", " | ".join(names), "|\n" + "| --- " * len(names) + "|")
    with open(DATA / "totals.csv") as file:
        for row in csv.DictReader(file):
            if any(word in ",".join(row.values()) for word in arguments.words or [""]):
                print("|", " | ".join(measure(row, arguments.peers)), "|", flush=True)


if __name__ == "__main__":
    main()
