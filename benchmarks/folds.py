"""The rows of folds.csv: `python -m benchmarks.folds [WORD...]`.

Only the rows that hold one of the words are run, on one thread and with five seeds. --peers adds
whole clusters, METIS (`pymetis`) and, for two folds of up to 10,000 molecules, Lo-Hi
(`lohi-splitter`). They are given the close pairs, while our time includes listing them.
"""

import argparse
import contextlib
import csv
import io
import json
import time
from typing import Any
from unittest.mock import patch

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

import ammd_opt
from ammd_opt.api.rules import Rules
from ammd_opt.api.split import Request
from ammd_opt.bitsets.sparse import lists_of
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.split import DROPPED
from ammd_opt.core.turns import finished
from ammd_opt.problem.folds import Shares, SplitProblem, closest_across
from ammd_opt.solver.folds.packing import filled
from ammd_opt.spaces.index.listing import Listing
from benchmarks.cases import DATA
from benchmarks.isolation import command, isolated

_SEEDS, _MOST_FOR_LO_HI = 5, 10_000


def ours(row: dict[str, str], seed: int) -> dict[str, Any]:
    return ammd_opt.split(
        DATA / row["file"],
        row["spacing"],
        shares=row["shares"],
        time_limit=float(row["seconds"]),
        threads=1,
        seed=seed,
    ).to_dict()


def whole_clusters(edges: csr_array, shares: Shares, problem: SplitProblem) -> Ints:
    """Butina's clusters: the point with the most neighbours takes those that are still free."""
    cluster, count = np.full(shares.n, -1), 0
    for point in np.argsort(-np.diff(edges.indptr), kind="stable"):
        if cluster[point] < 0:
            members = np.append(edges.indices[edges.indptr[point] : edges.indptr[point + 1]], point)
            cluster[members[cluster[members] < 0]], count = count, count + 1
    return filled(np.full(shares.n, DROPPED), cluster, shares, 0)


def metis(edges: csr_array, shares: Shares, problem: SplitProblem) -> Ints:
    """Its partition, less the points with the most close pairs across, until there are none."""
    import pymetis

    adjacency = pymetis.CSRAdjacency(edges.indptr, edges.indices)
    parts = pymetis.part_graph(len(shares), adjacency, tpwgts=list(map(float, shares.parts)))
    fold, (ones, others) = np.array(parts[1]), edges.nonzero()
    across = fold[ones] != fold[others]
    ones, others = ones[across], others[across]
    while len(ones):
        fold[worst := np.bincount(ones).argmax()] = DROPPED
        left = (ones != worst) & (others != worst)
        ones, others = ones[left], others[left]
    return fold


def lo_hi(edges: csr_array, shares: Shares, problem: SplitProblem) -> Ints:
    """With the settings of its tutorial, whose least sizes add up to 80% of the molecules."""
    from lohi_splitter import min_vertex_k_cut

    graph = nx.from_scipy_sparse_array(edges)
    for point in graph:
        graph.nodes[point]["weight"], distances = 1.0, problem.space.distances.closest(point)
        graph.add_weighted_edges_from(
            [(point, other, 1 - distances[other]) for other in (point, *graph[point])]
        )
    assert problem.spaced is not None
    similarity, fold = 1 - problem.spaced.spacing, np.full(shares.n, DROPPED)
    least = [0.8 * float(part) for part in shares.parts]
    given = patch.object(min_vertex_k_cut, "get_neighborhood_graph", return_value=graph)
    parts = []  # if it finds no split, which it tells by a ValueError
    with given, contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(ValueError):
        parts = min_vertex_k_cut.hi_train_test_split(fold, similarity, *least, similarity, False)
    for number, members in enumerate(parts):
        fold[members] = number
    return fold


PEERS = {"whole clusters": whole_clusters, "METIS": metis, "Lo-Hi": lo_hi}


def theirs(row: dict[str, str], name: str) -> dict[str, Any]:
    request = Request(row["spacing"], None, None, row["shares"], 0.05, None, Rules())
    problem, spacing = request.read(DATA / row["file"], {}), float(row["spacing"])
    n, shares = problem.space.n, problem.shares
    if name == "Lo-Hi" and (n > _MOST_FOR_LO_HI or len(shares) > 2):
        return {}
    near = problem.index.neighbours(np.arange(n), spacing)
    conflicts = finished(Listing(near, spacing).run(10**9), Budget())
    assert conflicts is not None
    starts, members = lists_of(conflicts.graph)
    ends = conflicts.points[[np.repeat(np.arange(n), np.diff(starts)), members]]
    ends = ends[:, ends[0] != ends[1]]
    edges, began = csr_array((np.ones(ends.shape[1]), tuple(ends)), (n, n)), time.perf_counter()
    fold = PEERS[name](edges, shares, problem)
    seconds, sizes = time.perf_counter() - began, shares.sizes(fold)[0].tolist()
    value = closest_across(problem.index, fold, Budget())[0] if all(sizes) else np.nan
    found = {"n": n, "count": sum(sizes), "value": value, "seconds": {"solve": seconds}}
    return found | {"misses_shares": not shares.are_met(fold)}


def line(row: dict[str, str], name: str, results: list[dict[str, Any]]) -> str:
    dropped = [result["n"] - result["count"] for result in results]
    closest = min(result["value"] for result in results)
    seconds = max(result["seconds"]["solve"] for result in results)
    if any(result.get("misses_shares") for result in results):
        name += ", outside the shares" if results[0]["count"] else ", no split"
    cells = [f"{row['file']}, {row['shares']} at {row['spacing']}", row["dropped"], name]
    cells += [", ".join(map(str, dropped)), f"{closest:.4g}", f"{seconds:.1f}"]
    return f"| {' | '.join(cells)} |"


def beside_thin() -> None:
    """Whole commands with no time limit, on all cores."""
    for words in (["thin"], ["split", "--folds", 5]):
        printed, seconds, mib = command(
            *words, DATA / "large/moses.fps.gz", "--spacing", 0.3501, "--json", "--quiet"
        )
        result = json.loads(printed)
        print(
            f"{words[0]}: {result['count']:,}, {result['status']}, {seconds:.1f} s, {mib:.0f} MiB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--large", action="store_true", help="176,074 molecules, beside thin")
    arguments = parser.parse_args()
    if arguments.large:
        return beside_thin()
    print("| case | target | method | dropped | closest across | seconds |\n" + "| --- " * 6 + "|")
    with open(DATA / "folds.csv") as file:
        for row in csv.DictReader(file):
            if any(word in ",".join(row.values()) for word in arguments.words or [""]):
                results = [isolated(ours, row, seed) for seed in range(_SEEDS)]
                print(line(row, "split", results), flush=True)
                for name in PEERS if arguments.peers else ():
                    if "count" in (result := isolated(theirs, row, name)):
                        print(line(row, name, [result]), flush=True)


if __name__ == "__main__":
    main()
