"""Random questions and spaces for the tests of the solver and the verifier."""

from contextlib import closing
from itertools import combinations

import networkx as nx
import numpy as np

from ammd_opt import Space
from ammd_opt.bitsets.rows import pack, unpack
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.question import Question
from ammd_opt.proofs.kernel.dense import Goal, Group
from ammd_opt.solver.stages import Stage
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import METRICS

BOX_METRICS = [name for name, metric in METRICS.items() if metric.has_boxes]


def random_conflicts(rng, n):
    if rng.random() < 0.4:
        places = rng.random((n, 2))
        return np.linalg.norm(places[:, None] - places, axis=2) < rng.uniform(0.1, 0.6)
    flags = np.triu(rng.random((n, n)) < rng.uniform(0.05, 0.7))
    return flags | flags.T | np.eye(n, dtype=bool)


def random_question(rng, largest=12):
    n = int(rng.integers(2, largest + 1))
    flags = random_conflicts(rng, n)
    k = int(np.clip(most_picks(flags) + rng.integers(-1, 2), 1, n))
    quotas = Quotas.none(n, k)
    if rng.random() < 0.5:
        group_of = rng.integers(3, size=n)
        counts = np.bincount(group_of[rng.permutation(n)[:k]], minlength=3)
        least = np.maximum(counts - rng.integers(3, size=3), 0)
        quotas = Quotas(group_of, least, np.maximum(counts + rng.integers(2, size=3), 1))
    return Question(pack(flags), k, quotas, rng.permutation(n)[:k])


def most_picks(flags):
    """By networkx's exact clique search, which reaches further than brute force."""
    return nx.max_weight_clique(nx.from_numpy_array(~flags), weight=None)[1]


def is_answer(question, points):
    points = np.array(points, dtype=np.int64)
    among = unpack(question.conflicts, question.n)[np.ix_(points, points)]
    return len(points) == among.sum() == question.k and question.quotas.met_by(points)


def has_answer(question):
    flags = unpack(question.conflicts, question.n).tolist()
    return any(
        not any(flags[u][v] for u, v in combinations(points, 2)) and is_answer(question, points)
        for points in combinations(range(question.n), question.k)
    )


def as_goal(question):
    """The conflicts and the goal, as the verifier has them."""

    def bits(flags):
        return sum(1 << int(point) for point in np.flatnonzero(flags))

    group_of, least, most = question.quotas
    groups = [Group(bits(group_of == g), int(least[g]), int(most[g])) for g in range(len(least))]
    goal = Goal(2**question.n - 1, question.k, tuple(groups) if len(groups) > 1 else ())
    return [bits(row) for row in unpack(question.conflicts, question.n)], goal


def finish(attempt):
    with closing(attempt):
        try:
            while True:
                next(attempt)
        except StopIteration as finished:
            return finished.value


def labelled(distances):
    return Space(distances, [str(point) for point in range(distances.n)])


def awkward_points(rng, n, metric):
    """Duplicates, collinear points, ties at a rounding, the poles and the date line."""
    if metric in ("haversine", "GEO"):
        latitudes = rng.choice([-90, 90, 0, 89.5, *rng.uniform(-89, 89, 4)], n)
        longitudes = rng.choice([-180, 180, 179.5, -179.5, *rng.uniform(-179, 179, 4)], n)
        return PointDistances(np.column_stack([latitudes, longitudes]), metric)
    places = rng.integers(1, rng.choice([4, 12, 200]), (n, 3 if "3D" in metric else 2)) / 2
    if rng.random() < 0.3:
        places[:, 1] = 3 * places[:, 0]
    return PointDistances(places * rng.choice([1, 1, 0.1 + rng.random()]), metric)


def awkward_graph(rng, n):
    """One-way streets, arcs of 0, unreachable nodes, and lengths that are no short decimals."""
    arcs = rng.random((n, n)) < rng.uniform(1, 4) / n
    if rng.random() < 0.8:
        arcs[np.arange(n), np.roll(np.arange(n), 1)] = True
    tails, heads = np.nonzero(arcs)
    lengths = rng.integers(rng.choice([2, 9, 99]), size=len(tails)) / rng.choice([1, 10, 3, 7])
    return GraphDistances(n, tails, heads, lengths)


# The changes to a plan that send even a tiny input the way of many picks.
MANY_PICKS = {
    "stages": [Stage.WARM_START, Stage.INDEPENDENT_SETS],
    "many_picks": 0,
    "few_points": 0,
}
