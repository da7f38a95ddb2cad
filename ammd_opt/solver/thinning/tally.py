"""All the groups of a thinning in a few arrays, since there may be too many to visit each."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists, first_fit, flags_at, rows_of, runs_of, starts_of
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.locks import cached_property
from ammd_opt.core.result import Refutation
from ammd_opt.mis.bounds.cliques.cover import COUNTING
from ammd_opt.mis.reductions.sparse import Reduced, reduce_sparse
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.bounds import by_counting
from ammd_opt.problem.given import merged_into, without_repeats
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.spaces.index.listing import Pair

# A group is small if one of its rows takes up to so many nanoseconds, within these sizes.
_SMALL_ROW_WORK, _SMALL_SIZES = 8_192, (32, 256)
_PAIRS_PER_BATCH = 2**19
_WORK_PER_BLOCK = 3e4  # so small a block takes about as long as asking for it


class Standing(NamedTuple):
    """What is known of one group. `points` has the first free point of each place."""

    points: Ints
    picks: Ints
    first_fit: int | None
    most: int
    refutation: Refutation


class Tally:
    """At first each group keeps one point, if no fixed one could be in its way.

    Small groups are then settled many at a time, as the components of one conflict graph.
    """

    def __init__(self, problem: SpacingProblem, setting: Setting) -> None:
        groups = problem.groups
        self._problem, self._setting, self._group_of = problem, setting, groups.group_of
        self._points = problem.index.distinct(groups.free, groups.group_of, problem.spacing)
        self._sizes = sizes = np.bincount(groups.group_of[self._points], minlength=len(groups.n))
        self._starts = starts_of(sizes)
        self._plain = groups.fixed == 0
        firsts = self._points[self._starts[:-1][self._plain & (sizes > 0)]]
        self.kept, self.most = flags_at(firsts, problem.space.n), sizes.copy()
        self.counts = np.minimum(sizes, self._plain)
        self.first_fit = np.where(self.counts == sizes, sizes, -1)
        self._closest, self._ends = np.full(len(sizes), np.nan), np.zeros((len(sizes), 2), int)
        self.given = self._given_points()
        self.given_kept = np.minimum(
            np.bincount(groups.group_of[self.given], minlength=len(sizes)), self._plain
        )
        self._reduced: list[tuple[Ints, Reduced]] = []
        self._steps: dict[int, tuple[list[list[int]], list[int]]] = {}

    def _given_points(self) -> Ints:
        """The free points of the start, in its order, and one for each place."""
        problem, groups = self._problem, self._problem.groups
        given = problem.start.points if problem.start else self._points[:0]
        given = given[np.isin(given, groups.free, kind="table")]
        given = merged_into(problem.space.distances, given, self._points, groups.group_of)
        return without_repeats(given)

    def open_groups(self) -> list[int]:
        return np.flatnonzero(self.counts < self.most).tolist()

    def standing(self, group: int) -> Standing:
        points = self._points[self._starts[group] : self._starts[group + 1]]
        fitted = int(self.first_fit[group]) if self.first_fit[group] >= 0 else None
        picks, most = points[self.kept[points]], int(self.most[group])
        return Standing(points, picks, fitted, most, partial(self.refutation, group))

    def closest(self, but: list[int]) -> Pair | None:
        """Among the kept points of all groups but these."""
        known = np.setdiff1d(np.flatnonzero(self.counts > 1), but)
        if not len(known):
            return None
        group = known[self._closest[known].argmin()]
        one, other = self._ends[group].tolist()
        return float(self._closest[group]), one, other

    def settle_small_groups(self, budget: Budget) -> None:
        distances, sizes = self._problem.space.distances, self._sizes
        if len(sizes) < 2 or distances.costly_rows or distances.called:
            return  # there a pair that first fit could skip costs more than a visit to its group
        largest = np.clip(_SMALL_ROW_WORK // distances.pair_cost, *_SMALL_SIZES)
        small = np.flatnonzero(self._plain & (self.first_fit < 0) & (sizes <= largest))
        for batch in runs_of(sizes[small] ** 2, _PAIRS_PER_BATCH / (1 + distances.pair_cost / 64)):
            budget.check()
            self._settle(small[batch], budget)

    def _settle(self, groups: Ints, budget: Budget) -> None:
        sizes = self._sizes[groups]
        starts, owners = starts_of(sizes), np.repeat(np.arange(len(groups)), sizes)
        points = self._points[_ranges(self._starts[groups], sizes)]
        # Each vertex is paired with all of its group.
        pairs = Lists(starts_of(sizes[owners]), _ranges(starts[owners], sizes[owners]))
        ones, values = np.repeat(np.arange(len(points)), sizes[owners]), self._pairs(points, sizes)
        close = (values < self._problem.spacing) | (ones == pairs.members)
        graph = rows_of(pairs._replace(members=np.where(close, pairs.members, -1)))
        reduced = reduce_sparse(
            graph, np.ones(len(points), np.bool_), replace(self._setting, budget=budget)
        )
        vertices = np.arange(len(points))
        given = np.flatnonzero(ranks := self._given_ranks[points])
        orders = (
            np.append(given[np.argsort(ranks[given])], vertices),
            vertices,
            np.append(reduced.taken, np.flatnonzero(reduced.alive)),
        )
        sets = np.array([first_fit(graph, order) for order in orders])
        counts = np.add.reduceat(sets, starts[:-1], axis=1, dtype=int)
        kept = sets[counts.argmax(axis=0)[owners], vertices]
        self._reduced.append((points, reduced))
        self._note_closest(points, kept, np.array([ones, pairs.members]), values)
        self.kept[points], self.counts[groups], self.first_fit[groups] = (
            kept,
            counts.max(axis=0),
            counts[1],
        )
        self.given_kept[groups] = np.add.reduceat(sets[0] & (ranks > 0), starts[:-1], dtype=int)
        is_open = np.logical_or.reduceat(reduced.alive, starts[:-1])
        self.most[groups] = np.where(is_open, sizes, self.counts[groups])

    @cached_property
    def _given_ranks(self) -> Ints:
        """Each point's place in the start, from 1, or else 0."""
        ranks = np.zeros(len(self.kept), np.int64)
        ranks[self.given] = 1 + np.arange(len(self.given))
        return ranks

    def _pairs(self, points: Ints, sizes: Ints) -> Floats:
        """dmin within each of these runs of points, row by row."""
        distances, starts, values = self._problem.space.distances, starts_of(sizes), []
        for run in runs_of(sizes, (_WORK_PER_BLOCK / distances.pair_cost) ** 0.5):
            some = points[starts[run.start] : starts[run.stop]]
            groups = self._group_of[some]
            values.append(distances.among(some)[groups[:, None] == groups])
        return np.concatenate(values)

    def _note_closest(self, points: Ints, kept: Flags, ends: Ints, values: Floats) -> None:
        both = np.flatnonzero(kept[ends].all(axis=0) & (ends[0] < ends[1]))
        ends, values = points[ends[:, both]], values[both]
        owners = self._group_of[ends[0]]
        np.fmin.at(self._closest, owners, values)
        least = values == self._closest[owners]
        self._ends[owners[least]] = ends.T[least]

    def refutation(self, group: int) -> dict[str, Any]:
        """The part of a certificate that shows the group's `most`."""
        if self.most[group] == self._sizes[group]:
            return by_counting()
        if not self._steps:
            self._steps = self._steps_by_group()
        chains, taken = self._steps[group]
        steps = [["unconfined", chains], ["part", taken, len(taken)], *COUNTING(self._points)]
        return {"graph": "sparse", "cells": None, "steps": steps}

    def _steps_by_group(self) -> dict[int, tuple[list[list[int]], list[int]]]:
        steps: dict[int, tuple[list[list[int]], list[int]]] = defaultdict(lambda: ([], []))
        group_of = self._group_of.tolist()
        for points, (_, taken, chains) in self._reduced:
            members = points[chains.members].tolist()
            for first, end in pairwise(chains.starts.tolist()):
                steps[group_of[members[first]]][0].append(members[first:end])
            for point in points[taken].tolist():
                steps[group_of[point]][1].append(point)
        return steps


def _ranges(firsts: Ints, sizes: Ints) -> Ints:
    """The ranges of these sizes from these numbers on, one after another."""
    return np.arange(sizes.sum()) + np.repeat(firsts - starts_of(sizes)[:-1], sizes)
