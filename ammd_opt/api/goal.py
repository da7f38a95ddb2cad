"""What `thin` is to make best: the number of points, or the total of their scores."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ammd_opt.api.cells import column_name, point_cells
from ammd_opt.api.per_point import PerPoint
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError
from ammd_opt.formats.values import numbers_in
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.problem.totals import TotalProblem, Worth
from ammd_opt.spaces.checks import EXACT_INTEGERS, check_choice, missing_is_skipped
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import listing, quoted

METHODS = ("exact", "best-first")
_MOST_K = 10**9
_LARGEST = 1e299  # so that no total overflows


@dataclass(frozen=True, eq=False)
class Goal:
    """The keywords of `thin` that have these names."""

    maximize: PerPoint | None = None
    minimize: PerPoint | None = None
    k: int | None = None
    or_fewer: bool = False
    method: str = "exact"
    replicates: int | None = None

    @property
    def scores(self) -> PerPoint | None:
        return self.minimize if self.maximize is None else self.maximize

    @property
    def _flag(self) -> str:
        return "--minimize" if self.maximize is None else "--maximize"

    def check(self, **others: object) -> None:
        """Refuse what means nothing, by itself or with these other keywords of `thin`."""
        check_choice("--method", self.method, METHODS)
        given = [name for name, value in others.items() if value is not None]
        if others.get("engine") == "auto":
            given.remove("engine")
        if self.maximize is not None and self.minimize is not None:
            raise InputError("both --maximize and --minimize were given. Keep one of them.")
        if self.replicates is not None:
            whole_number("--replicates", self.replicates, 1)
            if "prefer" in given or self.method != "exact":
                other = "--prefer" if "prefer" in given else f"--method {self.method}"
                raise InputError(f"{other} chooses one set, so leave out it or --replicates.")
        if self.k is not None:
            if whole_number("k", self.k, 1) > _MOST_K:
                raise InputError(f"k is {self.k:,}. Give at most the number of points.")
            if self.scores is None:
                raise InputError(
                    "thin takes -k only with scores. Add --maximize or --minimize COLUMN, "
                    "or use exact for the k points that are farthest apart."
                )
        elif self.or_fewer:
            raise InputError("--or-fewer needs a number of points. Add -k K, or leave it out.")
        for name in given:
            if self.k is None and name in ("group", "groups", "quota"):
                raise InputError(
                    f"thin takes no --{name} without -k. Use --each COLUMN to thin every group by "
                    "itself, or add -k and --maximize or --minimize for quotas."
                )
            if self.scores is not None and name in ("prefer", "scheduler"):
                raise InputError(f"--{name} does not work with {self._flag}. Keep one of them.")
            if self.method != "exact" and name in ("prefer", "scheduler", "start", "engine"):
                raise InputError(
                    f"--{name} is for the exact search, but --method is {self.method}. "
                    "Leave out one of them."
                )

    def problem(self, spaced: SpacingProblem, missing: str | None) -> SpacingProblem | TotalProblem:
        """Under `missing` "skip", the points without a score are excluded."""
        space, scores = spaced.space, self.scores
        if scores is None:
            return (
                spaced if self.method == "exact" else TotalProblem(spaced, Worth(np.ones(space.n)))
            )
        column = column_name(space, scores, self._flag) if isinstance(scores, str) else None
        place = self._flag if column is None else f"{self._flag} {column}"
        values, cells = _read(space, scores, column, place)
        scored, conditions = np.abs(values) < _LARGEST, spaced.conditions
        needed = np.ones(space.n, np.bool_)
        if conditions:
            needed[conditions.existing] = needed[conditions.exclude] = False
            scored &= needed
        if len(lacking := (needed > scored).nonzero()[0]):
            skips = missing_is_skipped(missing or space.origin.options.get("missing"))
            spaced = _without(spaced, lacking, skips and bool(scored.any()), cells, place)
        # The score of a point that cannot be kept must not coarsen the rounding of the others.
        worth = Worth(np.where(scored, values, np.nan), self.maximize is None, column)
        is_free = self.k is None and not len(conditions.include)
        if is_free and scored.any() and worth.gains[scored].max() < 0:
            raise InputError(
                f"{place}: every point would {'raise' if worth.minimize else 'lower'} the total, "
                "so the best set is empty. Give -k, the number of points to keep."
            )
        k = None if self.k is None else int(self.k)
        return TotalProblem(spaced, worth, k, bool(self.or_fewer))


def _read(space: Space, scores: Any, column: str | None, place: str) -> tuple[Floats, Any]:
    """Each point's number or NaN, and the cells that they were read from."""
    if type(scores) is np.ndarray and scores.shape == (space.n,):
        # Numbers need no detour through text, unless floating point would change them.
        kind = scores.dtype.kind
        if kind == "f" or (kind in "iu" and np.abs(scores).max() < EXACT_INTEGERS):
            return scores.astype(np.float64), scores
    cells = point_cells(space, scores, place[2:]) if column is None else space.columns[column]
    return np.concatenate([values for values, _ in numbers_in(space, cells, place)]), cells


def _without(
    spaced: SpacingProblem, lacking: Ints, skips: bool, cells: Any, place: str
) -> SpacingProblem:
    """The problem with the points that lack a score excluded, or else an error for the first."""
    space, conditions = spaced.space, spaced.conditions
    required = np.intersect1d(lacking, conditions.include)
    if len(required) or not skips:
        point = int((required if len(required) else lacking)[0])
        row, cell = point if space.rows is None else int(space.rows[point]), str(cells[point])
        fault = f"{quoted(cell)} is no finite number" if cell.strip() else "the score is empty"
        remedy = "Correct it, or leave out such rows with --missing skip."
        if len(required):
            remedy = "The point is required, so give it a score."
        elif len(lacking) + len(np.union1d(conditions.existing, conditions.exclude)) == space.n:
            remedy = "No point has a score, so choose a column of numbers."
        raise InputError(
            f"{place}, row {row + 1:,} (point {quoted(space.labels[point])}): {fault}. {remedy}"
        )
    labels = listing([space.labels[point] for point in lacking.tolist()], 3)
    notice = f"{place}: points with no score are left out: {len(lacking):,} ({labels})"
    offered = conditions.candidates
    conditions = replace(
        conditions,
        exclude=np.union1d(conditions.exclude, lacking),
        candidates=None if offered is None else np.setdiff1d(offered, lacking),
    )
    return replace(spaced, conditions=conditions, notices=(*spaced.notices, notice))
