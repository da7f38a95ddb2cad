"""Laying windows over a graph, so that each point lies well inside one.

Only the graph and an LP solution tell what is near, so any kind of space will do.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, row_of
from ammd_opt.bitsets.sparse import (
    WHOLE_TILE,
    SparseRows,
    flip,
    per_point,
    point_at,
    row_count,
    row_sizes,
    tile_count,
    tile_of,
)
from ammd_opt.bitsets.weights import loads
from ammd_opt.core.arrays import Flags, Float32s, Ints, Matrix
from ammd_opt.core.compiling import kernel
from ammd_opt.mis.bounds.windows.diagram import Diagram, diagram_of
from ammd_opt.mis.parameters import Windows

_SMOOTHINGS = 48


class Window(NamedTuple):
    """Its points in the order of its diagram."""

    points: Ints
    diagram: Diagram


class Room(NamedTuple):
    """The most nodes of one diagram, and of all."""

    each: int
    total: int


class _Growth(NamedTuple):
    """`pull` is the mass of a point's neighbours in the window, and `around` that of all."""

    mass: Float32s
    around: Float32s
    pull: Float32s
    seen: Ints
    places: Ints
    queue: Ints  # the window's points, then their other neighbours


def place_windows(
    graph: SparseRows, solution: Float32s, room: Room, rng: np.random.Generator, tuning: Windows
) -> Generator[float, None, list[Window]]:
    """Each is about as large as its room allows. One that holds too few picks is left out."""
    n, (most_nodes, left) = row_count(graph), room
    mass, pull = per_point(n, np.float32), per_point(n, np.float32)
    mass[:n] = solution + tuning.even_mass / row_sizes(graph)
    seen, (places, queue) = np.zeros(tile_count(n), np.int64), np.full((2, n), -1)
    growth = _Growth(mass, loads(graph, mass), pull, seen, places, queue)
    windows, served, size = list[Window](), np.zeros(n, np.bool_), tuning.first_points
    for seed in np.argsort(-mass[:n] * rng.random(n)).tolist():
        if served[seed]:
            continue
        is_component, best, too_many, work = False, None, tuning.most_points + 1, 0
        while True:
            conflicts = np.zeros((size, size), np.bool_)
            points = queue[: _grow(graph, growth, seed, conflicts)].copy()
            window = _window(points, conflicts[: len(points), : len(points)], mass, most_nodes)
            nodes = len(window.diagram.children) if window else most_nodes
            work += 100_000 + 10 * size * size + 40 * nodes
            if window is None:
                too_many, size = size, int(size / tuning.size_step)
            else:
                best, inner = window, points[: 1 + int(tuning.inner_share * len(points))]
                is_component = len(points) < size
                if is_component or tuning.nodes_step * nodes > most_nodes:
                    break
                size = min(int(size * tuning.size_step) + 1, tuning.most_points)
            if best and (too_many <= tuning.most_points or size <= len(best.points)):
                break
        assert best is not None
        if is_component or solution[best.points].sum() >= tuning.least_picks:
            if (left := left - len(best.diagram.children)) < 0:
                break
            windows.append(best)
        else:
            inner = best.points
        served[inner], size = True, max(len(best.points), tuning.first_points // 2)
        yield work
    return windows


def _window(points: Ints, conflicts: Flags, mass: Float32s, most_nodes: int) -> Window | None:
    """Smoothing any values along the conflicts leaves a slope, which gives the sweep (Fiedler)."""
    values = np.argsort(np.argsort(points)).astype(np.float32)
    sums, around = np.empty((2, len(points)), np.float32)
    _smooth(conflicts.astype(np.float32), mass[points], values, sums, around)
    order = np.argsort(values, kind="stable")
    diagram = diagram_of(conflicts[order][:, order], most_nodes)
    return None if diagram is None else Window(points[order], diagram)


@kernel
def _grow(graph: SparseRows, growth: _Growth, seed: int, conflicts: Matrix[Flags]) -> int:
    """The point that is most enclosed joins next. Early points pull harder, to keep it round."""
    mass, around, pull, seen, places, queue = growth
    queue[0], size, end, total = seed, 0, 1, 0.5
    flip(seen, seed)
    while size < min(end, len(conflicts)):
        best, most = size, np.float32(-1)
        for at in range(size, end):
            point = np.uint64(queue[np.uint64(at)])
            if pull[point] > most * around[point]:
                best, most = at, pull[point] / around[point]
        joining, queue[best] = queue[best], queue[size]
        queue[size], places[joining], total = joining, size, total + mass[joining]
        add_to(pull, row_of(graph, joining), np.float32(mass[joining] / total))
        for entry in row_of(graph, joining):
            mask = entry & WHOLE_TILE
            fresh, seen[tile_of(entry)] = mask & ~seen[tile_of(entry)], mask | seen[tile_of(entry)]
            while mask:
                other = point_at(entry, mask)
                if fresh & mask & -mask:
                    queue[end], end = other, end + 1
                elif places[other] >= 0:
                    conflicts[size, places[other]] = conflicts[places[other], size] = True
                mask &= mask - 1
        size += 1
    for other in queue[:end]:
        pull[other], places[other], seen[other >> 5] = 0.0, -1, 0
    return size


@kernel
def _smooth(
    conflicts: Matrix[Float32s], mass: Float32s, values: Float32s, sums: Float32s, around: Float32s
) -> None:
    """Each value becomes the mean of its neighbours', and then they are stretched from 0 to 1."""
    for turn in range(_SMOOTHINGS):
        into = sums if turn else around
        for point in range(len(into)):
            into[point] = 0.0
        for other in range(len(values)):
            row, amount = conflicts[other], mass[other] * (values[other] if turn else np.float32(1))
            for point in range(len(row)):
                into[point] += amount * row[point]
        low, high = np.inf, -np.inf
        for point in range(len(values) * (turn > 0)):
            values[point] = sums[point] / around[point]
            low, high = min(low, values[point]), max(high, values[point])
        for point in range(len(values) * (high > low)):
            values[point] = (values[point] - low) / (high - low)
