"""Threshold questions without a matrix: ask about cells, and split the cells of each answer.

Cells conflict only if all their members do. So if no cell can hold two picks, k points without a
conflict lie in k cells without one, and a "no" for the cells is a "no" for the points. The idea of
refining such a relaxation is Contardo's decremental clustering (2020).
"""

import math
import zlib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.rows import empty_rows, unpack
from ammd_opt.core.arrays import Bits, Flags, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.core.events import Refined
from ammd_opt.mis.engines.decision import decide
from ammd_opt.mis.question import Answer, Proof, Question
from ammd_opt.mis.reductions.dense import reduce
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.dispersion.few.thresholds import Inquiry, Thresholds
from ammd_opt.solver.dispersion.starts.tabu import polish
from ammd_opt.spaces.index.cells import Cells

_SPLITS_PER_TURN = 50
_NEARBY = 0.35  # of the threshold
_WORTH_POLISHING = 0.9  # of the best score
_OUT_OF_CELLS = "the points need more cells than fit in memory"


class _Posed(NamedTuple):
    """A question on the cells as they were. Another threshold's may have split them since."""

    question: Question
    regions: list[Flags]  # the last holds all usable cells
    stretches: Ints


class CellThresholds(Thresholds):
    """Thresholds are the multiples of the index's unit, or any floats where it has none."""

    name, refines = "cells", True

    def __init__(self, incumbent: Incumbent, cells: Cells) -> None:
        super().__init__(incumbent)
        self._cells, self._scale = cells, self.problem.index.denominator
        self._coarse = False
        self._hint = np.empty(0, np.int64)
        # Distances between single points whose bound, for its safety margin, was too high.
        self._measured: dict[tuple[int, int], float] = {}
        # All that was done to the cells, and how much of it came before each open question.
        self._changes: list[list[Any]] = []
        self._marks: dict[float, tuple[int, list[int]]] = {}
        self._restored: dict[float, _Posed] = {}

    def above(self, value: float) -> float:
        return max(self._neighbour(value, 1), math.nextafter(value, math.inf))

    def below(self, threshold: float) -> float:
        return min(self._neighbour(threshold, -1), math.nextafter(threshold, -math.inf))

    def _neighbour(self, value: float, side: int) -> float:
        """The next multiple of the unit on this side of the value, if there is a unit."""
        if self._scale is None or not value * self._scale < 2**50:
            return value
        units = round(value * self._scale)
        return (units + side * (side * (units / self._scale - value) <= 0)) / self._scale

    def between(self, lower: float, upper: float) -> float:
        return min(self.above(lower + min(upper - lower, lower or upper) / 2), upper)

    def coarsened(self) -> Thresholds:
        cells = self._cells.unsplit()
        if cells is None:
            return self
        coarse = CellThresholds(self.incumbent, cells)
        coarse._coarse = True
        return coarse

    def ask(self, threshold: float, setting: Setting) -> Inquiry:
        cells, problem, budget = self._cells, self.problem, setting.budget
        if problem.need > 1 and not cells.are_of_use(threshold):
            return Answer("unknown", reason=_OUT_OF_CELLS)
        cells.start()
        graph = _CellGraph(cells, threshold)
        near_miss: Estimate | None = None
        while True:
            posed = self._restored.pop(threshold, None)
            if posed is None:
                usable = cells.ceilings[: cells.count] >= threshold
                wide = np.flatnonzero(usable & (cells.widths[: cells.count] >= threshold))
                if len(wide) and problem.need > 1:
                    if not all(self._change("split", c) for c in wide[:_SPLITS_PER_TURN].tolist()):
                        return Answer("unknown", reason=_OUT_OF_CELLS)
                    yield None
                    continue
                posed = self._pose(graph, budget)
                setting.ledger.forget()
            question, regions, stretches = posed
            usable = regions[-1]
            budget.tell(Refined(threshold, question.n))
            for region in regions:
                answer = yield from decide(
                    reduce(question, region, budget),
                    setting if region is usable else setting.aside(),
                )
                if answer.points is not None:
                    break
                if region is not usable and near_miss is not None and self._coarse:
                    # What fell just short of a high threshold may well beat the best set.
                    yield self._polished(near_miss, setting)
            if answer.points is None:
                if answer.proof is None or not setting.logging:
                    return answer
                parts = (stretches, usable, question.conflicts, answer.proof)
                return replace(answer, refutation=lambda: self._refutation(*parts))  # noqa: B023
            self._marks.pop(threshold, None)
            if region is usable and answer.refuted is not None and not setting.logging:
                # The next search starts afresh, and need not refute these again.
                for start, end in stretches[answer.refuted].tolist():
                    checksum = self._checksum(start, end)
                    self._change("cap", start, end, self.below(threshold), checksum)
            self._hint = answer.points
            picks = cells.centres[answer.points]
            found = Estimate(picks, problem.score(picks))
            if found.value >= threshold:
                return Answer("yes", answer.by, picks, score=found.value)
            if not self._sharpen(answer.points, threshold):
                return Answer("unknown", reason=_OUT_OF_CELLS)
            near_miss = found
            yield found

    def _pose(self, graph: "_CellGraph", budget: Budget) -> _Posed:
        cells, threshold = self._cells, graph.threshold
        self._marks[threshold] = len(self._changes), self._hint.tolist()
        quotas = self.problem.quotas.of(cells.centres[: cells.count])
        return _Posed(
            Question(graph.update(self._measured, budget), self.problem.need, quotas, self._hint),
            self._regions(cells.ceilings[: cells.count] >= threshold, threshold),
            np.column_stack([cells.starts, cells.ends])[: cells.count],
        )

    def _change(self, *change: Any) -> bool:
        """Each change checks that it holds, as another release may have split otherwise."""
        cells = self._cells
        match change:
            case "split", cell:
                if not cells.split(cell):
                    return False
            case "cap", start, end, ceiling, checksum if checksum == self._checksum(start, end):
                cells.cap(start, end, ceiling)
            case "measure", chosen, threshold if cells.widths[chosen].max() < 0:
                distances = self.problem.distances.among(cells.centres[chosen])
                for one, other in np.argwhere(distances < threshold):
                    self._measured[chosen[one], chosen[other]] = distances[one, other]
        self._changes.append(list(change))
        return True

    def _checksum(self, start: int, end: int) -> int:
        return zlib.crc32(np.sort(self._cells.order[start:end]).astype("<i8").data)

    def state(self) -> Any:
        lower, upper = self.incumbent.lower, self.incumbent.certified
        marks = [[*mark, at] for at, mark in self._marks.items() if lower < at <= upper]
        return {"changes": self._changes, "marks": sorted(marks), "hint": self._hint.tolist()}

    def restore(self, state: Any, budget: Budget) -> None:
        """The open questions get the very graphs that they had, so that their searches go on."""
        cells, done = self._cells, 0
        if cells.count or not state["changes"]:
            return
        cells.start()
        for end, hint, threshold in [*state["marks"], (len(state["changes"]), state["hint"], 0)]:
            if not all(self._change(*change) for change in state["changes"][done:end]):
                return
            done, self._hint = end, np.array(hint, np.int64)
            usable = cells.ceilings[: cells.count] >= threshold
            narrow = (cells.widths[: cells.count][usable] < threshold).all()
            if self.incumbent.lower < threshold <= self.incumbent.upper and narrow:
                self._restored[threshold] = self._pose(_CellGraph(cells, threshold), budget)

    def _regions(self, usable: Flags, threshold: float) -> list[Flags]:
        """Other answers tend to lie next to the last one, where they are cheap to find."""
        if not len(self._hint):
            return [usable]
        reach = self._cells.widths[self._hint].clip(0)[:, None] + _NEARBY * threshold
        return [usable & (self._cells.bounds(self._hint) <= reach).any(axis=0), usable]

    def _polished(self, found: Estimate, setting: Setting) -> Estimate:
        if setting.engine != "auto" or found.value <= _WORTH_POLISHING * self.incumbent.lower:
            return found
        trial = Incumbent(self.problem, found.picks, found.value, self.incumbent.upper)
        polish(self.problem, trial, setting.budget.with_listener(None))
        return trial.estimate()

    def _sharpen(self, chosen: Ints, threshold: float) -> bool:
        """Make it harder for these cells to pass again. False if there is no room to."""
        cells = self._cells
        widths = cells.widths[chosen]
        if widths.max() >= 0:
            wide = chosen[widths >= widths.max() / 4].tolist()
            return all(self._change("split", cell) for cell in wide)
        return self._change("measure", chosen.tolist(), threshold)

    def _refutation(
        self, stretches: Ints, usable: Flags, conflicts: Bits, proof: Proof
    ) -> dict[str, Any]:
        kept = np.flatnonzero(usable)
        rows = [
            np.packbits(unpack(conflicts[cell], len(usable))[kept], bitorder="little")
            for cell in kept
        ]
        return {
            "graph": "dense",
            "cells": [self._cells.describe(*stretches[cell]) for cell in kept],
            "conflicts": [row.tobytes()[::-1].hex() for row in rows],
            "steps": proof(np.cumsum(usable) - 1),
        }


def cell_thresholds(incumbent: Incumbent, budget: Budget, floor: float = math.inf) -> Thresholds:
    """An earlier run's lower score, as the `floor`, gives the very cells that it had."""
    problem, floor = incumbent.problem, min(floor, incumbent.lower)
    # A point too near a fixed one can be in no better set.
    points = problem.candidates[problem.ceiling[problem.candidates] > floor]
    pool = problem.pool._replace(points=points, ceiling=np.minimum(problem.ceiling, problem.cap))
    return CellThresholds(incumbent, problem.index.partition(pool, lambda: incumbent.upper, budget))


class _CellGraph:
    """The conflicts between cells at one threshold. Only the rows of changed cells are redone."""

    def __init__(self, cells: Cells, threshold: float) -> None:
        self._cells = cells
        self.threshold = threshold
        self._rows = empty_rows(0, 0)
        self._clock = 0

    def update(self, measured: dict[tuple[int, int], float], budget: Budget) -> Bits:
        cells, old = self._cells, self._rows
        rows = self._rows = empty_rows(cells.count, cells.count)
        rows[: old.shape[0], : old.shape[1]] = old
        changed = np.flatnonzero(cells.changed_at[: cells.count] > self._clock)
        self._clock = cells.clock
        for first in range(0, len(changed), 64):
            budget.check()
            some = changed[first : first + 64]
            close = cells.bounds(some) < self.threshold
            close[np.arange(len(some)), some] = True
            _write_crosses(rows, some, close)
        for (one, other), distance in measured.items():
            if distance < self.threshold:
                rows[one, other >> 6] |= np.uint64(1) << np.uint64(other & 63)
        return rows


@kernel
def _write_crosses(rows: Matrix[Bits], cells: Ints, close: Matrix[Flags]) -> None:
    """Set the row and the column of each cell."""
    for other in range(len(rows)):
        for place in range(len(cells)):
            for one, two in ((cells[place], other), (other, cells[place])):
                shift = np.uint64(two & 63)
                cleared = rows[one, two >> 6] & ~(np.uint64(1) << shift)
                rows[one, two >> 6] = cleared | np.uint64(close[place, other]) << shift
