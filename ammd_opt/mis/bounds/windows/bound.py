"""Lowering a clique bound by windows.

A window gives each of its points a weight, and its capacity is the weight of its heaviest set. So
it counts as a row does, and is at least as strong as all the rows within it together. Those hand
their weight over to the windows, which then balance it among themselves.
"""

from collections.abc import Generator
from typing import Any

import numpy as np

from ammd_opt.bitsets.lanes import add_to, least_over, row_of
from ammd_opt.bitsets.sparse import (
    Lists,
    SparseRows,
    lists_of,
    per_point,
    renumbered,
    row_count,
    starts_of,
    subgraph,
)
from ammd_opt.core.arrays import Flags, Float32s, Floats, Int32s, Ints
from ammd_opt.core.compiling import kernel
from ammd_opt.core.limits import entries_in_memory
from ammd_opt.core.turns import TURN
from ammd_opt.mis.bounds.cliques.cover import SCALE, Cover
from ammd_opt.mis.bounds.cliques.relaxation import WarmStart
from ammd_opt.mis.bounds.windows.balancing import Weighted, balance, cool
from ammd_opt.mis.bounds.windows.cover import WindowCover
from ammd_opt.mis.bounds.windows.diagram import heaviest
from ammd_opt.mis.bounds.windows.placement import Room, Window, place_windows
from ammd_opt.mis.parameters import Windows


def room_for(tuning: Windows, level: int, share: float, picks: float) -> Room | None:
    """With a share of the memory for so many picks. None if such windows would be too small."""
    growth = tuning.growth ** min(level - 1, 9)
    total = share * entries_in_memory(min(tuning.first_total * growth, tuning.most_total))
    nodes = min(tuning.first_nodes * growth, total / tuning.windows_per_pick / max(picks, 1))
    if nodes < tuning.least_nodes:
        return None
    return Room(int(min(nodes, tuning.most_nodes)), int(tuning.overdraft * max(total, nodes)))


def temperatures(tuning: Windows, level: int) -> Floats:
    """One for each round."""
    rounds = int(tuning.first_rounds * tuning.more_rounds ** min(level - 1, 9))
    return np.geomspace(
        tuning.hottest, tuning.coldest / tuning.cooling ** min(level - 1, 4), rounds
    )


def window_bound(
    graph: SparseRows,
    start: WarmStart,
    wanted: Flags,
    room: Room,
    rng: np.random.Generator,
    tuning: Windows,
) -> Generator[float, None, "WindowBound | None"]:
    """Windows hold only `wanted` points, and of a crowd only the likeliest picks.

    None if there are no windows, or the rows have too little weight to hand over.
    """
    n, rows = row_count(graph), start.cover
    covered, chosen = rows.coverage(n) / SCALE, np.zeros(n, np.bool_)
    order = np.argsort(covered - start.solution)
    earlier, spare = per_point(n, np.int32), per_point(n, np.float32)
    _thin_crowds(graph, order[wanted[order]], tuning.most_neighbours, earlier, chosen)
    # The points outside the windows must stay covered by the rows.
    spare[:n] = np.where(chosen, 1, 1 - 1 / covered.clip(1))
    _least_in_rows(rows.rows, spare, shares := np.empty(len(rows.weights), np.float32))
    offered = (rows.weights * shares.astype(float) * ~rows.by_quota).astype(np.int64)
    points, solution = np.flatnonzero(chosen), start.solution[chosen]
    yield 10 * len(graph.entries) + 200 * n
    if offered @ rows.capacities < tuning.least_handed_over * SCALE * solution.sum():
        return None
    windows = yield from place_windows(subgraph(graph, points), solution, room, rng, tuning)
    if not windows:
        return None
    cut_down = renumbered(rows.rows, np.flatnonzero(offered), points, n)
    bound = WindowBound(windows, points, 1 - covered[points], rows, offered, cut_down, tuning)
    yield 1_000 * len(cut_down.entries) + 20_000 * len(windows)
    return bound


class WindowBound:
    """The windows number the graph's `points`, and `lack` is what the rows leave of each one's 1.

    The rows have `offered` some of their weights. `cut_down` has those rows in the same numbers.
    """

    def __init__(
        self,
        windows: list[Window],
        points: Ints,
        lack: Floats,
        rows: Cover,
        offered: Ints,
        cut_down: SparseRows,
        tuning: Windows,
    ) -> None:
        self._windows, self._points, self._lack = windows, points, lack
        sizes = np.array([len(window.points) for window in windows])
        self._members = Lists(starts_of(sizes), np.concatenate([each.points for each in windows]))
        giving = np.flatnonzero(offered)
        self._weights, taken = _shared_out(offered[giving], cut_down, self._members, len(points))
        giving, left = giving[taken], rows.weights.copy()
        left[giving] -= offered[giving]
        self._rows = rows._replace(weights=left).some(np.flatnonzero(left))
        # Where the rows keep much, the windows' weights are small, and so must the smoothing be.
        share = offered[giving].sum() / max(rows.weights[giving].sum(), 1)
        self._scale, self._steps = max(share, tuning.least_scale), tuning.steps_per_round
        own = np.split(self._weights, self._members.starts[1:-1])
        self._weighted = [
            Weighted(some, weights, np.ones(len(some)), np.empty(children.shape, np.float32))
            for (some, (_, children)), weights in zip(windows, own, strict=True)
        ]
        self._sums = np.empty((2, 1 + max(len(each.odds) for each in self._weighted)))

    def improve(self, temperature: float) -> Generator[float, None, WindowCover]:
        """One round."""
        work, sums, temperature = 0.0, self._sums, temperature * self._scale
        for step in range(self._steps):
            for (_, diagram), window in zip(self._windows, self._weighted, strict=True):
                if not step:
                    heaviest(diagram, window.weights, sums[0])
                    cool(diagram, window, sums[0], temperature)
                balance(diagram, window, self._lack, temperature, sums)
                work += (6 if step else 18) * len(diagram.children) + 100 * len(window.points)
                if work > TURN:
                    yield work
                    work = 0.0
        return (yield from self._cover())

    def _cover(self) -> Generator[float, None, WindowCover]:
        """A point's windows make up what it lacks. Sums of these whole weights are exact."""
        starts, members = self._members
        weights = self._weights + self._lack[members] / np.bincount(members)[members]
        weights = np.ceil(np.nan_to_num(weights).clip(0, 2) * SCALE)
        points, whole, capacities = self._points[members], weights.astype(np.int64), []
        for (_, diagram), own in zip(self._windows, np.split(weights, starts[1:-1]), strict=True):
            capacities.append(int(heaviest(diagram, own, self._sums[0])))
            if not len(capacities) % 64:
                yield 128 * len(diagram.children)
        yield 100_000 + 30 * len(members)
        ends = starts[1:-1]
        return WindowCover(self._rows, np.split(points, ends), np.split(whole, ends), capacities)


def _shared_out(weights: Ints, rows: SparseRows, windows: Lists, n: int) -> tuple[Floats, Flags]:
    """A row's weight goes in equal parts to the windows that hold all of it.

    Returns what each member of each window gets, and flags for the rows that any window holds.
    """
    members = _incidence(lists_of(rows), n)
    holds = (_incidence(windows, n) @ members.T).tocsr()
    holds.data = 1.0 * (holds.data == np.diff(members.indptr)[holds.indices])
    holds.eliminate_zeros()
    holders = np.bincount(holds.indices, minlength=len(weights))
    holds.data *= (weights / SCALE / holders.clip(1))[holds.indices]
    shared, dense, gets = (holds @ members).tocsr(), np.zeros(n), []
    for number, points in enumerate(np.split(windows.members, windows.starts[1:-1])):
        own = slice(*shared.indptr[number : number + 2])
        dense[points] = 0
        dense[shared.indices[own]] = shared.data[own]
        gets.append(dense[points])
    return np.concatenate(gets), holders > 0


def _incidence(lists: Lists, n: int) -> Any:
    from scipy.sparse import csr_array

    starts, members = lists
    return csr_array((np.ones(len(members)), members.copy(), starts), (len(starts) - 1, n))


@kernel
def _thin_crowds(graph: SparseRows, order: Ints, most: int, earlier: Int32s, chosen: Flags) -> None:
    """Choose each point that has few neighbours before it in the order."""
    for point in order:
        chosen[point] = earlier[point] < most
        add_to(earlier, row_of(graph, point), 1)


@kernel
def _least_in_rows(rows: SparseRows, values: Float32s, least: Float32s) -> None:
    for index in range(len(least)):
        least[index] = least_over(values, row_of(rows, index), 1.0)
