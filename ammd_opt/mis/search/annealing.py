"""Simulated annealing for independent sets, where each point has many conflicts far and wide.

The picks move as a lattice gas does under the Metropolis rule. A point that one pick blocks may
take its place, the more readily the fewer conflicts it has. Now and then one takes the place of
two. Whatever that frees is added at once. Each round heats the best set, cools it, and recombines
the outcome with it. Once rounds stop gaining, they get longer.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import row_of
from ammd_opt.bitsets.sparse import WHOLE_TILE, SparseRows, point_at, row_sizes, starts_of
from ammd_opt.core.arrays import Flags, Floats, Int32s, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.random import random_below, random_state
from ammd_opt.mis.search.recombination import recombined

# From hot to cold: the chance that a point replaces two, and the power of the degree that counts.
_CHANCES, _POWERS = (0.05, 0.004), (1.5, 1.0)
_FIRST_ROUND = 16  # sweeps
_STALL = 0.15  # of all sweeps
_ONE = 2**40  # a pick adds this, and its own number, to the blockers of its neighbours
_ODDS = 2**30
_SIZE, _BEST, _WORK = range(3)


class _Adjacency(NamedTuple):
    starts: Ints
    members: Int32s


class _Gas(NamedTuple):
    """`blockers` holds both how many picks conflict with a point, and the sum of their numbers."""

    graph: _Adjacency
    blockers: Ints
    chosen: Flags
    best: Flags
    state: Ints
    freed: Ints
    random: Ints


class Annealing:
    """A `LocalSearch` that starts from as many of `start` as fit."""

    def __init__(self, graph: SparseRows, start: Ints, seed: int) -> None:
        degrees = row_sizes(graph)
        n, self._logs = len(degrees), np.log(degrees)
        adjacency = _Adjacency(starts_of(degrees), np.empty(degrees.sum(), np.int32))
        _list_members(graph.entries, adjacency.members)
        chosen, best = np.zeros((2, n), np.bool_)
        blockers, freed = np.zeros((2, 2 * n), np.int64)
        state = np.zeros(3, np.int64)
        self._gas = _Gas(adjacency, blockers[:n], chosen, best, state, freed, random_state(seed))
        _begin(self._gas, np.concatenate([start, np.argsort(degrees, kind="stable")]))
        self._graph, self.best, self.count = graph, chosen.copy(), int(state[_SIZE])
        self._round, self._age, self._sweeps, self._last_gain = _FIRST_ROUND, 0, 0, 0
        self._weights: dict[float, Floats] = {}

    def run(self, work: float) -> float:
        """Search for about this much work, and return how much it was."""
        gas = self._gas
        gas.state[_WORK] = 0
        while gas.state[_WORK] < work:
            cooled, self._age = self._age / self._round, self._age + 1
            power = round(4 * (_POWERS[0] + (_POWERS[1] - _POWERS[0]) * cooled)) / 4
            if power not in self._weights:
                self._weights[power] = np.exp(-power * self._logs)
            if cooled <= 0.5:
                gas.state[_BEST] = 0  # or else the round's best set would be its first
            chance = _CHANCES[0] * (_CHANCES[1] / _CHANCES[0]) ** cooled
            _sweep(gas, self._weights[power], int(chance * _ODDS))
            if self._age == self._round:
                self._end_round()
        return float(gas.state[_WORK])

    def _end_round(self) -> None:
        gas = self._gas
        _move_to(gas, recombined(self._graph, self.best, gas.best))
        gas.state[_WORK] += 500_000 + 300 * self.count
        self._sweeps, self._age = self._sweeps + self._round, 0
        if gas.state[_SIZE] > self.count:
            self._last_gain = self._sweeps
        elif self._sweeps - self._last_gain > _STALL * self._sweeps:
            self._round, self._last_gain = 2 * self._round, self._sweeps
        self.best, self.count = gas.chosen.copy(), int(gas.state[_SIZE])


@kernel
def _list_members(entries: Ints, members: Int32s) -> None:
    size = 0
    for entry in entries:
        mask = entry & WHOLE_TILE
        while mask:
            members[size] = point_at(entry, mask)
            size, mask = size + 1, mask & mask - 1


@subroutine
def _add(gas: _Gas, point: int) -> None:
    row = row_of(gas.graph, point)
    for other in row:
        gas.blockers[np.uint32(other)] += _ONE + point
    gas.chosen[point] = True
    gas.state[_SIZE] += 1
    gas.state[_WORK] += 20 + len(row)


@subroutine
def _remove(gas: _Gas, pick: int, size: int) -> int:
    """Append the points that this frees to the `size` in `freed`, and return the new size."""
    row = row_of(gas.graph, pick)
    for other in row:
        left = gas.blockers[np.uint32(other)] - _ONE - pick
        gas.blockers[np.uint32(other)] = left
        if left == 0:
            gas.freed[size], size = other, size + 1
    gas.chosen[pick] = False
    gas.state[_SIZE] -= 1
    gas.state[_WORK] += 20 + len(row)
    return size


@kernel
def _begin(gas: _Gas, points: Ints) -> None:
    for point in points:
        if gas.blockers[point] == 0:
            _add(gas, point)


@kernel
def _move_to(gas: _Gas, wanted: Flags) -> None:
    for point in range(len(wanted)):
        if gas.chosen[point] and not wanted[point]:
            _remove(gas, point, 0)
    for anywhere in (False, True):
        for point in range(len(wanted)):
            if gas.blockers[point] == 0 and (anywhere or wanted[point]):
                _add(gas, point)


@kernel
def _sweep(gas: _Gas, weights: Floats, odds: int) -> None:
    for point in range(len(gas.blockers)):
        blockers = gas.blockers[point]
        if blockers >= 3 * _ONE or blockers == _ONE + point:
            continue
        draw = random_below(gas.random, _ODDS)
        gas.state[_WORK] += 8
        if blockers < 2 * _ONE:
            if draw * weights[blockers - _ONE] >= _ODDS * weights[point]:
                continue
            size = 0
        elif draw < odds:
            row, at = row_of(gas.graph, point), 0
            while not gas.chosen[row[at]]:
                at += 1
            size = _remove(gas, int(row[at]), 0)
        else:
            continue
        leaving = gas.blockers[point] - _ONE
        # The newcomer goes first, so that its neighbours do not count as freed.
        _add(gas, point)
        for other in gas.freed[: _remove(gas, leaving, size)]:
            if gas.blockers[other] == 0:
                _add(gas, other)
    gas.state[_WORK] += 1_000 + len(gas.blockers)
    if gas.state[_SIZE] > gas.state[_BEST]:
        gas.state[_BEST] = gas.state[_SIZE]
        for point in range(len(gas.best)):
            gas.best[point] = gas.chosen[point]
