"""Seeded random inputs of every kind of space, in shapes that no public instance has."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ammd_opt import Space

Random = np.random.Generator
_MOST_NUMBERS = 3e7  # in one input


def log_uniform(rng: Random, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class Cloud:
    """A row for each point: coordinates, bits, or distances. It measures with NumPy and SciPy."""

    name: str
    rows: np.ndarray
    metric: str
    delay: float = 0.0  # the seconds that a distance function takes

    @property
    def n(self) -> int:
        return len(self.rows)

    def shuffled(self, order: np.ndarray) -> "Cloud":
        rows = self.rows[np.ix_(order, order)] if self.metric == "matrix" else self.rows[order]
        return replace(self, rows=rows)

    def space(self) -> Space:
        if self.metric == "matrix":
            return Space.from_matrix(self.rows, similarity="no")
        if self.metric == "function":
            return Space.from_function(self.rows.tolist(), self._slowly, symmetric=True)
        return Space.from_points(self.rows, metric=self.metric)

    def _slowly(self, one: list[float], other: list[float]) -> float:
        end = time.perf_counter() + self.delay
        while time.perf_counter() < end:
            pass
        return math.dist(one, other)

    @cached_property
    def items(self) -> np.ndarray:
        """What `measure` takes for each point."""
        if self.metric == "matrix":
            return np.arange(self.n)
        if self.metric == "tanimoto":
            return np.packbits(self.rows, axis=1).view(np.uint64)
        if self.metric == "cosine":
            return self.rows / np.linalg.norm(self.rows, axis=1, keepdims=True)
        return self.rows

    def measure(self, item: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The shorter way between one item and each of the others."""
        if self.metric == "matrix":
            return np.minimum(self.rows[item, others], self.rows[others, item])
        if self.metric == "tanimoto":
            differing, either = (
                np.bitwise_count(bits).sum(axis=1) for bits in (others ^ item, others | item)
            )
            return differing / np.maximum(either, 1)
        if self.metric == "cosine" and others.dtype == np.float32:
            return 1 - others @ item
        if self.metric == "function":
            return np.array([self._slowly(item.tolist(), other) for other in others.tolist()])
        return cdist(item[None], others, self.metric.replace("manhattan", "cityblock"))[0]

    def row(self, point: int, limit: float = math.inf) -> np.ndarray:
        return self.measure(self.items[point], self.items)


@dataclass(frozen=True)
class Network:
    name: str
    arcs: csr_array

    @property
    def n(self) -> int:
        return int(self.arcs.shape[0])

    def shuffled(self, order: np.ndarray) -> "Network":
        return Network(self.name, self.arcs[order][:, order])

    def space(self) -> Space:
        return Space.from_graph(self.arcs, all_nodes=True)

    @cached_property
    def _sides(self) -> list[csr_array]:
        reverse = self.arcs.T.tocsr()
        return [self.arcs, reverse] if (reverse != self.arcs).nnz else [self.arcs]

    def row(self, point: int, limit: float = math.inf) -> np.ndarray:
        return np.min([dijkstra(arcs, indices=point, limit=limit) for arcs in self._sides], axis=0)


def _around(rng: Random, n: int, d: int, centres: int, width: float) -> np.ndarray:
    owners = np.sort(rng.integers(centres, size=n))
    return rng.normal(size=(centres, d))[owners] + width * rng.normal(size=(n, d))


def _hub_first(rng: Random, n: int, d: int) -> np.ndarray:
    places = rng.normal(size=(n, d))
    places *= rng.uniform(0.9, 1, (n, 1)) / np.linalg.norm(places, axis=1, keepdims=True)
    places[0] *= 1e-3
    return places


def _ring(rng: Random, n: int, d: int) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, n, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ rng.normal(size=(2, d))


CLOUDS: dict[str, Callable[[Random, int, int], np.ndarray]] = {
    "uniform": lambda rng, n, d: rng.random((n, d)),
    "normal": lambda rng, n, d: rng.normal(size=(n, d)),
    "heavy tails": lambda rng, n, d: rng.normal(size=(n, d)) * rng.lognormal(0, 2, (n, 1)),
    "clusters": lambda rng, n, d: _around(rng, n, d, int(log_uniform(rng, 3, n / 10)), 0.2),
    "near copies": lambda rng, n, d: _around(rng, n, d, int(log_uniform(rng, 2, n / 2)), 1e-4),
    "ties": lambda rng, n, d: rng.integers(1, 3 + int((n / 2) ** (1 / d)), (n, d)) * 0.1,
    "line": lambda rng, n, d: np.outer(np.arange(n) / n, rng.normal(size=d)) + rng.normal(size=d),
    "ring": _ring,
    "hub": _hub_first,
}


def _grid(rng: Random, n: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, width = np.arange(n), int(log_uniform(rng, 3, math.sqrt(n)))
    across, down = nodes[:-1][nodes[1:] % width > 0], nodes[:-width]
    return np.append(across, down), np.append(across + 1, down + width)


def _small_world(rng: Random, n: int) -> tuple[np.ndarray, np.ndarray]:
    tails = np.tile(np.arange(n), 2)
    heads = (tails + np.repeat([1, 2], n)) % n
    return tails, np.where(rng.random(2 * n) < 0.1, rng.integers(n, size=2 * n), heads)


def _hubs(rng: Random, n: int) -> tuple[np.ndarray, np.ndarray]:
    tails = np.tile(np.arange(1, n), int(rng.integers(1, 4)))
    return tails, (tails * rng.random(len(tails)) ** 3).astype(int)


def _islands(rng: Random, n: int) -> tuple[np.ndarray, np.ndarray]:
    size, tails = int(log_uniform(rng, 2, n / 4)), np.tile(np.arange(n), 2)
    return tails, np.minimum(tails // size * size + rng.integers(size, size=2 * n), n - 1)


NETWORKS: dict[str, Callable[[Random, int], tuple[np.ndarray, np.ndarray]]] = {
    "random": lambda rng, n: (np.tile(np.arange(n), 5), rng.integers(n, size=5 * n)),
    "star": lambda rng, n: (np.arange(1, n), np.zeros(n - 1, int)),
    "ring": lambda rng, n: (np.arange(n), (np.arange(n) + 1) % n),
    "line": lambda rng, n: (np.arange(n - 1), np.arange(1, n)),
    "grid": _grid,
    "small world": _small_world,
    "hubs": _hubs,
    "islands": _islands,
}
LENGTHS: dict[str, Callable[[Random, int], np.ndarray]] = {
    "hops": lambda rng, m: np.ones(m),
    "whole": lambda rng, m: rng.integers(1, 1_000, m) * 1.0,
    "tenths": lambda rng, m: rng.integers(1, 11, m) / 10,
    "noisy tenths": lambda rng, m: rng.integers(1, 11, m) * 0.1,
    "real": lambda rng, m: rng.random(m),
    "lognormal": lambda rng, m: rng.lognormal(0, 2, m),
}


def network(rng: Random, n: int, shape: str, lengths: str, way: str) -> Network:
    """`way` is "one-way", "two-way", or "uneven" for other lengths on the way back."""
    tails, heads = NETWORKS[shape](rng, n)
    if way != "one-way":
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    tails, heads = np.divmod(np.unique((tails * n + heads)[tails != heads]), n)
    there, back = (LENGTHS[lengths](rng, len(tails)) for _ in range(2))
    arcs = csr_array((there, (tails.astype(np.int32), heads.astype(np.int32))), shape=(n, n))
    if way != "one-way":
        arcs += csr_array((there if way == "two-way" else back, (heads, tails)), shape=(n, n))
    arcs.indices, arcs.indptr = arcs.indices.astype(np.int32), arcs.indptr.astype(np.int32)
    return Network(f"{way} {shape}, {lengths}", arcs)


def _fingerprints(rng: Random, n: int) -> Cloud:
    bits, density = int(rng.choice([192, 1_024, 2_048])), log_uniform(rng, 0.02, 0.4)
    n, noise = min(n, int(4 * _MOST_NUMBERS / bits)), log_uniform(rng, 0.01, 1)
    families = rng.random((int(log_uniform(rng, 2, n / 4)), bits), np.float32) < density
    rows = families[np.sort(rng.integers(len(families), size=n))]
    flips = int(n * bits * density * noise / 2)
    rows[rng.integers(n, size=flips), rng.integers(bits, size=flips)] ^= True
    return Cloud(f"{len(families)} families of {bits} bits", rows, "tanimoto")


def draw(rng: Random) -> Cloud | Network:
    """An input of 1,000 to 200,000 points. Matrices, functions and wide points have fewer."""
    kinds = ["points", "embeddings", "graph", "fingerprints", "matrix", "function"]
    kind, n = rng.choice(kinds, p=[0.22, 0.22, 0.33, 0.1, 0.07, 0.06]), log_uniform(rng, 1e3, 2e5)
    if kind == "graph":
        ways = ["one-way", "two-way", "uneven"]
        return network(rng, int(n), *(str(rng.choice([*x])) for x in (NETWORKS, LENGTHS, ways)))
    if kind == "fingerprints":
        return _fingerprints(rng, int(n))
    shape = str(rng.choice([*CLOUDS]))
    if kind == "matrix":
        places = CLOUDS[shape](rng, size := int(log_uniform(rng, 1e3, 6e3)), 3)
        detours = 1 + rng.choice([0, 0.3, 3]) * rng.random((size, size))
        return Cloud(f"{shape}, a matrix", cdist(places, places) * detours, "matrix")
    if kind == "function":
        places, delay = CLOUDS[shape](rng, int(n**0.5 * 32), 3), log_uniform(rng, 1e-7, 1e-3)
        return Cloud(f"{shape}, a function of {delay * 1e6:.0f} µs", places, "function", delay)
    if kind == "points":
        d, metrics = int(rng.choice([1, 2, 2, 3, 5, 8])), ["euclidean", "manhattan", "chebyshev"]
    else:
        d, metrics = int(log_uniform(rng, 9, 1_024)), ["euclidean", "manhattan", "cosine", "cosine"]
    places, metric = CLOUDS[shape](rng, int(min(n, _MOST_NUMBERS / d)), d), str(rng.choice(metrics))
    # In 32 bits, plain products could not tell close points apart.
    narrow = d > 16 and shape not in ("near copies", "line", "ring")
    return Cloud(f"{shape}, {d} x {metric}", places.astype("f4" if narrow else "f8"), metric)
