"""Seeded instances, in memory and as CSV files that read back with the same distances."""

import csv
import io
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.core.limits import POINTS, matrix_refusal
from ammd_opt.core.result import plain_number
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.space import Space

_LEAST_POINTS = {
    "complete": 2,
    "scale-free": 3,
    "points": 2,
    "one-way-city": 2,
    "greedy-trap": 5,
    "records": 2,
}
KINDS = tuple(_LEAST_POINTS)

_DEFAULT_MAX_WEIGHT = 1000
_LARGEST_MAX_WEIGHT = 10**15  # sums of two weights stay exact


def generate(kind: str, n: int, *, seed: int = 0, max_weight: int | None = None) -> Space:
    """An instance of exactly n points. `max_weight` is for the kind "complete".

    The paper's timing experiments are "scale-free" with a growing n, and "complete" with n = 400
    and a growing `max_weight`.
    """
    if kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}. {suggestion(str(kind), KINDS)}")
    n, seed = whole_number(f"n for {kind}", n, _LEAST_POINTS[kind]), whole_number("seed", seed, 0)
    if n > POINTS:
        raise InputError(f"n is {n:,}, and the limit is {POINTS:,} points. Give a smaller n.")
    if kind in ("complete", "greedy-trap") and (refusal := matrix_refusal(n, copies=2)):
        raise InputError(f"n is too large for {kind}: {refusal}. Give a smaller n.")
    if kind == "complete":
        return _complete(n, seed, _DEFAULT_MAX_WEIGHT if max_weight is None else max_weight)
    if max_weight is not None:
        raise InputError(f"--max-weight is for the kind complete, not {kind}. Leave it out.")
    if kind == "greedy-trap":
        return _greedy_trap(n)
    makers = {
        "scale-free": _scale_free,
        "points": _points,
        "one-way-city": _city,
        "records": _records,
    }
    return makers[kind](n, seed)


def write_instance(space: Space, path: PathLike) -> None:
    """Write a space from `generate` as a matrix, a table of points or an edge list."""
    with atomic_write(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        csv.writer(text, lineterminator="\n").writerows(_table(space))
        text.detach()


def _table(space: Space) -> Iterator[Sequence[object]]:
    distances, labels = space.distances, space.labels
    if isinstance(distances, MatrixDistances):
        yield ["", *labels]
        for label, row in zip(labels, distances.values, strict=True):
            yield [label, *map(plain_number, row.tolist())]
    elif isinstance(distances, GraphDistances):
        starts, heads, lengths = distances.forward
        tails = np.repeat(np.arange(space.n), np.diff(starts)).tolist()
        yield ["from", "to", "length"]
        for tail, head, length in zip(
            tails, heads.tolist(), lengths / distances.scale, strict=True
        ):
            yield [labels[tail], labels[head], plain_number(length)]
    else:
        yield list(space.columns)
        yield from zip(*space.columns.values(), strict=True)


def _closed_matrix(values: Floats, labels: list[str]) -> Space:
    distances = MatrixDistances(values)
    distances.triangle = True
    return Space(distances, labels)


def _complete(n: int, seed: int, max_weight: int) -> Space:
    """Shortest paths in a complete digraph with whole weights from 1 to `max_weight`."""
    from scipy.sparse.csgraph import floyd_warshall

    if whole_number("--max-weight", max_weight, 1) > _LARGEST_MAX_WEIGHT:
        raise InputError(f"--max-weight is {max_weight:,}. Give at most {_LARGEST_MAX_WEIGHT:,}.")
    weights = np.random.default_rng(seed).integers(1, max_weight + 1, (n, n)).astype(np.float64)
    labels = [f"v{point + 1}" for point in range(n)]
    return _closed_matrix(floyd_warshall(weights, overwrite=True), labels)


def _greedy_trap(n: int) -> Space:
    """The paper's five points, for any n: two traps that every other point reaches at no cost.

    The traps come first, where a greedy start falls. A set without them scores 1.
    """
    values = np.ones((n, n))
    values[2:, :2] = 0.0
    return _closed_matrix(values, [f"u{number}" for number in (n - 1, n, *range(1, n - 1))])


def _scale_free(n: int, seed: int) -> Space:
    """The model of Bollobás and others, with every arc in both directions, as in the paper."""
    import networkx as nx

    arcs = np.array(list(nx.scale_free_graph(n, seed=seed).edges()))
    tails, heads = np.unique(np.concatenate([arcs, arcs[:, ::-1]]), axis=0).T
    labels = [f"v{node + 1}" for node in range(n)]
    return Space(GraphDistances(n, tails, heads, np.ones(len(tails))), labels)


def _points(n: int, seed: int) -> Space:
    """Uniform points in a square of side 100, each in the district of the nearest side."""
    coordinates = np.random.default_rng(seed).uniform(0, 100, (n, 2)).round(3)
    x, y = coordinates.T
    nearest_side = np.argmin([100 - y, 100 - x, y, x], axis=0)
    labels = [f"p{point + 1}" for point in range(n)]
    columns = {
        "name": labels,
        "x": list(map(str, x.tolist())),
        "y": list(map(str, y.tolist())),
        "district": [("north", "east", "south", "west")[side] for side in nearest_side],
    }
    distances = PointDistances(coordinates, "euclidean")
    return Space(distances, labels, columns=columns, positions=coordinates)


def _records(n: int, seed: int) -> Space:
    """Made-up sightings of three species. They crowd round a few places, as collectors do."""
    rng = np.random.default_rng(seed)
    haunts = rng.uniform([46.5, 8], [48.5, 13], (12, 2))
    spreads = rng.choice([0.05, 0.15, 0.3], (n, 1)) * [1, 1.5]
    degrees = (haunts[rng.integers(len(haunts), size=n)] + spreads * rng.normal(size=(n, 2))).round(
        4
    )
    names = ("Bufo bufo", "Rana temporaria", "Salamandra atra")
    labels = [f"r{point + 1}" for point in range(n)]
    columns = {
        "id": labels,
        "species": rng.choice(names, n, p=[0.5, 0.3, 0.2]).tolist(),
        "latitude": list(map(str, degrees[:, 0].tolist())),
        "longitude": list(map(str, degrees[:, 1].tolist())),
        "year": list(map(str, rng.integers(1990, 2025, n).tolist())),
    }
    return Space(PointDistances(degrees, "haversine"), labels, columns=columns, unit="km")


def _city(n: int, seed: int) -> Space:
    """A grid whose streets run one way, in turns. Crossings are named like spreadsheet cells.

    The outer streets run both ways, and every street meets them, so all crossings are connected.
    """
    width = math.isqrt(n - 1) + 1
    row, column = np.divmod(np.arange(n), width)
    blocks = []
    for step, street, starts in (
        (1, row, np.flatnonzero(column[:-1] < width - 1)),
        (width, column, np.arange(n - width)),
    ):
        outer = (street[starts] == 0) | (street[starts] == street.max())
        onward, back = (starts[outer | (street[starts] % 2 == turn)] for turn in (0, 1))
        blocks += [(onward, onward + step), (back + step, back)]
    tails, heads = np.concatenate(blocks, axis=1)
    lengths = np.random.default_rng(seed).integers(30, 121, len(tails)).astype(np.float64)
    avenues = [_letters(index) for index in range(width)]
    labels = [f"{avenues[across]}{down + 1}" for down, across in zip(row, column, strict=True)]
    positions = np.column_stack([column, -row]).astype(np.float64)
    return Space(GraphDistances(n, tails, heads, lengths), labels, positions=positions)


def _letters(index: int) -> str:
    """A to Z, then AA, AB and so on."""
    higher, last = divmod(index, 26)
    return (_letters(higher - 1) if higher else "") + chr(ord("A") + last)
