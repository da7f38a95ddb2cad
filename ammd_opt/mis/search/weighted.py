"""Local search among points that differ in worth: annealing, again and again from the best set.

A move puts a point in and its picked neighbours out. It is judged by the share of their worth that
is lost, so villages and cities cool alike. Each run's gains are taken over piece by piece.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, row_of
from ammd_opt.bitsets.sparse import (
    SparseRows,
    components,
    first_fit,
    flags_of,
    flip,
    has,
    masks_of,
    per_point,
    point_at,
    row_count,
    tile_of,
)
from ammd_opt.core.arrays import Flags, Float32s, Floats, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.random import LUCK, random_below, random_state

# The temperatures of a run's sweeps. Many short runs, whose gains add up, beat a few long ones.
_RUNS = [np.append(np.geomspace(hottest, 0.04, 12), np.zeros(3)) for hottest in (0.2, 0.26, 0.34)]
_POLISH = _RUNS[0][6:]  # for a set from the LP, which is nearly right


class _State(NamedTuple):
    worth: Floats
    displaced: Floats  # for each point, the worth of the picks in its row
    picked: Ints
    random: Ints
    luck: Floats
    spent: Ints  # by the last call


class WeightedSearch:
    """`count` is the total of the `best` set. A `guide`, once set, is a solution of the LP."""

    def __init__(self, graph: SparseRows, worth: Ints, start: Ints, seed: int) -> None:
        self._graph, self._worth, n = graph, worth, row_count(graph)
        self.guide: Float32s | None = None
        self.suggested: list[Flags] = []  # by another thread
        self._by_worth = np.argsort(-worth, kind="stable")
        self.best = first_fit(graph, np.concatenate([start, self._by_worth]))
        self.count = int(worth[self.best].sum())
        blank = per_point(n, np.float64), masks_of(self.best)
        self._state = _State(
            worth.astype(np.float64), *blank, random_state(seed), LUCK, np.zeros(1, np.int64)
        )
        self._runs, self._temperatures = cycle(_RUNS), np.empty(0)

    def run(self, work: float) -> float:
        done = 0.0
        while self.suggested:
            self.offer(self.suggested.pop())
        while done < work:
            if not len(self._temperatures):
                done += self._reheat()
            sweeps = _anneal(self._graph, self._state, self._temperatures, work - done)
            self._temperatures, done = self._temperatures[sweeps:], done + int(self._state.spent[0])
            if not len(self._temperatures):
                self.offer(flags_of(self._state.picked, len(self.best)))
                done += 50_000 + 10 * len(self.best)
        return done

    def _reheat(self) -> float:
        guide, self.guide = self.guide, None
        start = self.best if guide is None else self.rounded(guide)
        self._temperatures = next(self._runs) if guide is None else _POLISH
        self._state.picked[:] = masks_of(start)
        _weigh(self._graph, self._state)
        return 20_000 + 20.0 * len(start)

    def rounded(self, solution: Float32s) -> Flags:
        return first_fit(
            self._graph, self._by_worth[np.argsort(-solution[self._by_worth], kind="stable")]
        )

    def offer(self, picks: Flags) -> None:
        """Where the two sets differ, each connected piece goes to the one that is no lighter."""
        starts, members = components(self._graph, picks ^ self.best)
        if len(members):
            signed = np.where(picks[members], 1, -1) * self._worth[members]
            gains, best = np.add.reduceat(signed, starts[:-1]), self.best.copy()
            best[members] ^= np.repeat(gains >= 0, np.diff(starts))
            self.best, self.count = best, self.count + int(gains.clip(0).sum())


@subroutine
def _toggle(graph: SparseRows, state: _State, point: int, sign: float) -> int:
    flip(state.picked, point)
    add_to(state.displaced, row_of(graph, point), sign * state.worth[point])
    return 10 + 4 * len(row_of(graph, point))


@kernel
def _weigh(graph: SparseRows, state: _State) -> None:
    state.displaced[:] = 0
    for point in range(len(state.worth)):
        if has(state.picked, point):
            add_to(state.displaced, row_of(graph, point), state.worth[point])


@kernel
def _anneal(graph: SparseRows, state: _State, temperatures: Floats, work: float) -> int:
    """One sweep over the points at each temperature, while the work lasts."""
    worth, displaced, luck, done = state.worth, state.displaced, state.luck, 0
    for sweep in range(len(temperatures)):
        temperature, draw = temperatures[sweep], 0
        for point in range(len(worth)):
            if not point & 63:
                draw = random_below(state.random, len(luck) - 64)
            fits = worth[point] * (1 + temperature * luck[draw + (point & 63)]) >= displaced[point]
            if fits and not has(state.picked, point):
                for entry in row_of(graph, point):
                    mask = entry & state.picked[tile_of(entry)]
                    while mask:
                        done += _toggle(graph, state, point_at(entry, mask), -1.0)
                        mask &= mask - 1
                done += 30 + _toggle(graph, state, point, 1.0)
        done += 2 * len(worth)
        if done >= work:
            state.spent[0] = done
            return sweep + 1
    state.spent[0] = done
    return len(temperatures)
