"""Choosing the points among which a better set is likely, in one way for each kind of crowding."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

import numpy as np

from ammd_opt.bitsets.sparse import lists_of
from ammd_opt.bitsets.weights import times_held
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.neighbours import Neighbours
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import Picks

MOST_PAIRS = 9_000_000
_PROBES, _PROBES_PER_TASK = 768, 96  # points whose rows stand for all
_MOST_GROUPS = 32  # that are sampled one by one
_CLEAR_SHARE = 0.6
# That much of a map's sample lies where the second nearest pick is so many thresholds away.
_CLEARANCES = (0.75, 0.85, 0.92, 0.96)
# The powers by which conflicts lower a point's odds: with picks, with samples, and with any points.
_BY_PICKS, _BY_SAMPLES, _BY_ALL = 5.0, 2.0, 0.5
_LEAST_PROBES, _PROBES_PER_PICK, _FADING = 200, 2, 0.8


class Sampler(ABC):
    """Draws from `everything`. It may measure on so many `threads`."""

    # A sample that is cheap to draw, and follows the picks, is drawn again after a few uses.
    follows_picks = True

    def __init__(
        self,
        index: Index,
        everything: Neighbours,
        group_of: Ints | None,
        budget: Budget,
        threads: int,
    ) -> None:
        self._index, self._everything = index, everything
        self._group_of, self._budget, self._threads = group_of, budget, threads

    @abstractmethod
    def draw(
        self, size: int, picks: Ints, threshold: float, reach: float, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        """At most `size` points, for thresholds up to `reach`. Those at the end matter least."""

    def _groups(self, points: Ints, picks: Ints) -> Iterator[tuple[Flags | slice, float]]:
        """Each group among these points gets as much of the sample as it has of the picks."""
        if (group_of := self._group_of) is not None:
            groups, counts = np.unique(group_of[picks], return_counts=True)
            if len(groups) <= _MOST_GROUPS:
                for group, count in zip(groups, counts, strict=True):
                    yield group_of[points] == group, count / len(picks)
                return
        yield slice(None), 1.0


class SpreadSampler(Sampler):
    """For road maps: points far apart, and so dead ends, all over and where a pick could move."""

    def draw(
        self, size: int, picks: Ints, threshold: float, reach: float, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        index, points = self._index, np.sort(self._everything.points)
        nearest = index.nearest(picks, points, self._budget)
        ceiling, rows = np.zeros(index.distances.n), Rows(index.distances, self._budget)
        ceiling[points], sample = nearest.distance, [picks[:0]]
        clear = points[nearest.runner_up >= rng.choice(_CLEARANCES) * threshold]
        for region, region_share in ((clear, _CLEAR_SHARE), (points, 1 - _CLEAR_SHARE)):
            for members, share in self._groups(region, picks):
                some = region[members]
                if need := min(int(region_share * share * size), len(some)):
                    pool = Pool(some, need, picks, ceiling, np.zeros(len(ceiling), np.int64))
                    found = Picks.empty(need, Quotas.none(len(ceiling), need))
                    index.farthest_first(rows, pool).fill(
                        found, int(rng.choice(some)), self._budget
                    )
                    sample.append(found.points)
        yield 30 * index.cost_per_row
        return rng.permutation(np.concatenate(sample))


class RimSampler(Sampler):
    """For a crowded core in a few dimensions: the fewer conflicts a point has, the better its odds.

    So a sample holds most of the rim, and of the core the gaps between the picks.
    """

    _last: Ints | None = None

    def draw(
        self, size: int, picks: Ints, threshold: float, reach: float, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        points, probes = self._everything.points, max(_LEAST_PROBES, _PROBES_PER_PICK * len(picks))
        if self._last is None:
            with_all = yield from self._conflicts(rng.choice(points, 2 * probes), threshold)
            self._by_all, self._with_samples = _BY_ALL * np.log(with_all + 0.3), 0 * with_all
            self._last = picks
        with_sample = yield from self._conflicts(self._last[:probes], threshold)
        self._with_samples = _FADING * self._with_samples + with_sample
        with_picks = yield from self._conflicts(picks, threshold)
        keys = self._by_all + _BY_SAMPLES * np.log1p(self._with_samples)
        keys += _BY_PICKS * np.log(with_picks.clip(1)) - rng.gumbel(size=len(points))
        sample = [picks]
        for members, share in self._groups(points, picks):
            own, need = keys[members], int(share * size)
            sample.append(points[members][np.argpartition(own, min(need, len(own) - 1))[:need]])
        self._last = rng.permutation(np.concatenate(sample))
        yield 100 * len(points)
        return self._last

    def _conflicts(self, points: Ints, threshold: float) -> Generator[float, None, Floats]:
        """For each vertex, with how many of these points it has one."""
        near, n = self._everything, len(self._everything.points)
        counts = np.zeros(n)
        for rows, work in near.within(np.sort(near.vertex_of()[points]), threshold):
            counts += times_held(rows, n)
            yield work + 2 * n
        return counts


class LooseSampler(Sampler):
    """For many dimensions: most points lie in a crowd, and good picks have the fewest conflicts."""

    follows_picks = False
    _order: Ints | None = None  # the points, from the fewest conflicts to the most

    def draw(
        self, size: int, picks: Ints, threshold: float, reach: float, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        if self._order is None:
            self._order = yield from self.loosest(rng.permutation(picks)[:_PROBES], threshold, rng)
        if size * size > 8 * MOST_PAIRS:
            self._order, size = yield from self._refined(self._order, size, picks, reach, rng)
        return self._order[:size]

    def loosest(
        self, picks: Ints, threshold: float, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        """The points, from those that the fewest picks conflict with. They are the next to fit."""
        rows = yield from self._rows(picks, threshold)
        return self._everything.points[np.argsort(self._degrees(rows, rng))]

    def _refined(
        self, order: Ints, size: int, picks: Ints, threshold: float, rng: np.random.Generator
    ) -> Generator[float, None, tuple[Ints, int]]:
        """The points by their conflicts with picks and loose ones, and how many a graph holds."""
        points, vertex_of = self._everything.points, self._everything.vertex_of()
        loose = rng.permutation(order[: 2 * size])[: _PROBES // 2]
        probes = np.union1d(loose, rng.permutation(picks)[: _PROBES // 2])
        rows = yield from self._rows(probes, threshold)
        degrees = self._degrees(rows, rng)
        # What was known before still counts for something.
        degrees[vertex_of[order]] += np.linspace(0, degrees.mean(), len(points))
        ranks, size = np.argsort(np.argsort(degrees)), min(size, len(points))
        while True:
            members = np.flatnonzero((ranks[vertex_of[probes]] < size) & np.isin(probes, loose))
            within = [np.count_nonzero(ranks[rows[at]] < size) for at in members]
            if not within or np.mean(within) * size / 2 < MOST_PAIRS:
                return points[np.argsort(degrees)], size
            size = int(0.95 * size)

    def _degrees(self, rows: list[Ints], rng: np.random.Generator) -> Floats:
        """Ties are broken at random."""
        degrees = rng.random(len(self._everything.points))
        for row in rows:
            degrees[row] += 1
        return degrees

    def _rows(self, points: Ints, threshold: float) -> Generator[float, None, list[Ints]]:
        """The vertices that conflict with each of these points, in ascending order of those."""
        vertices = self._everything.vertex_of()[np.sort(points)]
        parts = np.array_split(vertices, 1 + len(vertices) // _PROBES_PER_TASK)
        rows: list[list[Ints]] = [[] for _ in parts]
        spent: list[float] = []

        def measure(number: int) -> None:
            for found, work in self._everything.within(parts[number], threshold):
                starts, members = lists_of(found)
                rows[number] += np.split(members.astype(np.int32), starts[1:-1])
                spent.append(work)

        threads = self._threads
        for first in range(0, len(parts), threads):
            Budget(threads=threads).share(measure, range(len(parts))[first : first + threads])
            yield sum(spent)
            spent.clear()
        return [row for some in rows for row in some]


def sampler_for(
    index: Index, everything: Neighbours, group_of: Ints | None, budget: Budget, threads: int
) -> Sampler:
    has_core = index.may_have_a_core and index.has_tree
    kind = SpreadSampler if index.is_map else RimSampler if has_core else LooseSampler
    return kind(index, everything, group_of, budget, threads)
