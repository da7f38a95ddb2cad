"""Lowering a clique bound by windows.

A window gives each of its points a weight, and its capacity is the weight of its heaviest set. So
it counts as a row does, and is at least as strong as all the rows within it together. Those hand
their weight over to the windows, which then balance it among themselves.
"""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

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
from ammd_opt.core.turns import TURN, Job
from ammd_opt.solver.independent_set.cliques.cover import SCALE, Cover
from ammd_opt.solver.independent_set.cliques.relaxation import WarmStart
from ammd_opt.solver.independent_set.parameters import Windows
from ammd_opt.solver.independent_set.windows.balancing import Weighted, balance, cool
from ammd_opt.solver.independent_set.windows.diagram import heaviest
from ammd_opt.solver.independent_set.windows.placement import Room, Window, place_windows
from ammd_opt.solver.question import Proof


class WindowCover(NamedTuple):
    """Rows, and windows with a whole weight for each of their points. It is used as `Cover` is."""

    rows: Cover
    points: list[Ints]
    weights: list[Ints]
    capacities: list[int]

    def totals(self, starts: Ints) -> Ints:
        covered = np.zeros(starts[-1], np.int64)
        np.add.at(covered, np.concatenate(self.points), np.concatenate(self.weights))
        totals, firsts = self.rows.totals(starts, covered), [each[0] for each in self.points]
        np.add.at(totals, np.searchsorted(starts, firsts, "right") - 1, self.capacities)
        return totals

    def between(self, first: int, end: int) -> "WindowCover":
        chosen = [at for at, points in enumerate(self.points) if first <= points[0] < end]
        lists: Any = ([values[at] for at in chosen] for values in self[1:])
        return WindowCover(self.rows.between(first, end), *lists)

    def proof(self, group_of: Ints | None = None) -> Proof:
        def steps(names: Ints) -> Iterator[list[Any]]:
            for points, weights, capacity in zip(*self[1:], strict=True):
                if len(used := np.flatnonzero(weights)):
                    yield ["window", capacity, names[points[used]].tolist(), weights[used].tolist()]
            yield from self.rows.proof(group_of)(names)

        return steps


def room_for(level: int, share: float, picks: float) -> Room | None:
    """With a share of the memory for so many picks. None if such windows would be too small."""
    growth = Windows.growth ** min(level - 1, 9)
    total = share * min(Windows.first_total * growth, Windows.most_total)
    nodes = min(Windows.first_nodes * growth, total / Windows.nodes_per_pick / max(picks, 1))
    if nodes < Windows.least_nodes:
        return None
    return Room(int(min(nodes, Windows.most_nodes)), int(Windows.overdraft * max(total, nodes)))


def temperatures(level: int) -> Floats:
    """One for each round."""
    rounds = int(Windows.first_rounds * Windows.more_rounds ** min(level - 1, 9))
    return np.geomspace(
        Windows.hottest, Windows.coldest / Windows.cooling ** min(level - 1, 4), rounds
    )


class WindowBound:
    """`place` lays the windows, and each `improve` is one round."""

    def __init__(self, graph: SparseRows, start: WarmStart, wanted: Flags) -> None:
        """Windows hold only `wanted` points, and of a crowd only the likeliest picks."""
        self._graph, self._rows, self._solution = graph, start.cover, start.solution
        self._covered = covered = start.cover.coverage(n := row_count(graph)) / SCALE
        chosen, order = np.zeros(n, np.bool_), np.argsort(covered - start.solution)
        _thin_crowds(
            graph, order[wanted[order]], Windows.most_neighbours, per_point(n, np.int32), chosen
        )
        self._chosen, self._points = chosen, np.flatnonzero(chosen)
        self._windows: list[Window] = []
        self._weighted: list[Weighted] = []
        self._lack = 1 - covered[self._points]

    def place(self, room: Room, rng: np.random.Generator) -> Generator[float, None, bool]:
        """False if there are no windows, or the rows have too little weight to hand over."""
        points, rows = self._points, self._rows
        # The points outside the windows must stay covered by the rows.
        shares, spare = (
            np.empty(row_count(rows.rows), np.float32),
            per_point(len(self._chosen), np.float32),
        )
        spare[: len(self._chosen)] = np.where(self._chosen, 1, 1 - 1 / self._covered.clip(1))
        _least_in_rows(rows.rows, spare, shares)
        given = (rows.weights * shares.astype(float) * ~rows.by_quota).astype(np.int64)
        yield 10 * len(self._graph.entries) + 200 * len(spare)
        if (
            given @ rows.capacities
            < Windows.least_handed_over * SCALE * self._solution[points].sum()
        ):
            return False
        graph = subgraph(self._graph, points)
        self._windows = yield from place_windows(graph, self._solution[points], room, rng)
        if not self._windows:
            return False
        yield from self._hand_over(given)
        self._sums = np.empty((2, room.each + 2))
        return True

    def _hand_over(self, given: Ints) -> Job:
        """A row's weight goes in equal parts to the windows that hold all of it, if any do."""
        rows, n, lists = self._rows, len(self._points), [each.points for each in self._windows]
        giving = np.flatnonzero(given)
        members = _incidence(
            lists_of(renumbered(rows.rows, giving, self._points, len(self._chosen))), n
        )
        self._members = Lists(starts_of(np.array(list(map(len, lists)))), np.concatenate(lists))
        holds = (_incidence(self._members, n) @ members.T).tocsr()
        holds.data = 1.0 * (holds.data == np.diff(members.indptr)[holds.indices])
        holds.eliminate_zeros()
        holders = np.bincount(holds.indices, minlength=len(giving))
        given[giving[holders == 0]] = 0
        holds.data *= (given[giving] / SCALE / holders.clip(1))[holds.indices]
        shared, dense = (holds @ members).tocsr(), np.zeros(n)
        self._weights = np.empty(len(self._members.members))
        for number, (points, diagram) in enumerate(self._windows):
            own = slice(*shared.indptr[number : number + 2])
            dense[points] = 0
            dense[shared.indices[own]] = shared.data[own]
            weights = self._weights[slice(*self._members.starts[number : number + 2])]
            weights[:], odds = dense[points], np.empty(diagram.children.shape, np.float32)
            self._weighted.append(Weighted(points, weights, np.ones(len(points)), odds))
        left, offered = rows.weights - given, rows.weights[given > 0]
        # Where the rows keep much, the windows' weights are small, and so must the smoothing be.
        self._scale = max(given.sum() / max(offered.sum(), 1), Windows.least_scale)
        self._rows = rows._replace(weights=left).some(np.flatnonzero(left))
        yield 100 * members.nnz + 20_000 * len(lists)

    def improve(self, temperature: float) -> Generator[float, None, WindowCover]:
        work, sums, temperature = 0.0, self._sums, temperature * self._scale
        for step in range(Windows.steps_per_round):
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
