"""Each point's nearest pick or existing point."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import UNLIMITED, Budget, clock
from ammd_opt.core.locks import cached_property
from ammd_opt.core.result import Assignment
from ammd_opt.core.turns import SECOND
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.space import Space

# A pass of more pairs is made in parts under a time limit, of which it may take this share.
_PAIRS_AT_ONCE, _SHARE_OF_LIMIT = 2e7, 0.75
_FIRST_POINTS = 512
_FEW_SOURCES, _MANY_SOURCES, _ROUGH_SHARE = 4, 300, 0.1
_QUICKER = 30  # than measuring, about, where pairs are listed quickly


def nearest_in_time(
    index: Index,
    sources: Ints,
    points: Ints,
    budget: Budget,
    limit: float = math.inf,
    needed: Callable[[Ints], Ints] = lambda order: order[:0],
) -> tuple[Nearest, Flags]:
    """As `Index.nearest_below`, with flags for the points that there was time for.

    The others have a distance to some source, which may not be the nearest. The farthest go first,
    and `needed` chooses from that order those that must be measured in any case.
    """
    patient, measured = Budget(threads=budget.threads), np.zeros(len(points), np.bool_)
    one_pass = index.passes_are_quick or budget.deadline == math.inf
    one_pass |= not index.distances.symmetric  # which takes whole rows, for any number of points
    one_pass |= len(sources) * len(points) <= _PAIRS_AT_ONCE
    if index.distances.called and budget.deadline < math.inf:
        return _nearest_by_calls(index, sources, points, budget, needed)
    if one_pass:
        return index.nearest_below(sources, points, limit, patient), ~measured
    seconds, began = budget.limit, clock()
    stride = 1 + len(sources) // _rough_sources(index, len(sources), len(points), seconds)
    found = index.nearest(sources[::stride].copy(), points, patient)
    found.source[:] *= stride
    each = (clock() - began) * stride / len(points)  # the seconds for a point, or fewer
    order = np.argsort(-found.distance, kind="stable")
    part = np.union1d(order[:_FIRST_POINTS], needed(order))
    while True:
        began, measured[part] = clock(), True
        found.distance[part], found.source[part], _ = index.nearest_below(
            sources, points[part], limit, patient
        )
        each = max(min(each, (clock() - began) / len(part)), 1e-12)
        affordable = int((_SHARE_OF_LIMIT * seconds - budget.elapsed()) / each)
        if affordable < _FIRST_POINTS or measured.all():
            break
        part = np.sort(order[~measured[order]][:affordable])
    return found, measured


def _nearest_by_calls(
    index: Index, sources: Ints, points: Ints, budget: Budget, needed: Callable[[Ints], Ints]
) -> tuple[Nearest, Flags]:
    """Even a rough pass may take too long, so the points go in a random order, a few at a time."""
    found, measured = Nearest.unreached(sources, points), np.zeros(len(points), np.bool_)
    order = np.random.default_rng(budget.seed).permutation(len(points))
    end = budget.started + _SHARE_OF_LIMIT * budget.with_grace().limit
    part = np.union1d(order[:1], needed(order))
    while len(part):
        measured[part] = True
        found.distance[part], found.source[part], _ = index.nearest(
            sources, points[part], UNLIMITED
        )
        part = order[~measured[order]][: (1 + int(measured.sum()) // 8) * (clock() < end)]
    return found, measured


def _rough_sources(index: Index, sources: int, points: int, seconds: float) -> int:
    """So many tell roughly which points are far from all. That pays where the points are fewer."""
    if points > sources:
        return _FEW_SOURCES
    pair_work = index.cost_per_row / index.distances.n / (_QUICKER if index.lists_quickly else 1)
    return _MANY_SOURCES + int(_ROUGH_SHARE * min(seconds * SECOND / pair_work / points, sources))


def unmeasured_notice(count: int) -> str:
    return (
        "the time limit ended the measuring against the existing and required points, so "
        f"{count:,} points were not looked at. Give a longer --time-limit."
    )


@dataclass(frozen=True, eq=False)
class Outside:
    """Existing points that are not in the input. They follow its points in `joined`.

    With `group_of`, which covers all the joined points, each bears only on its own group.
    """

    space: Space
    joined: Distances
    group_of: Ints | None = None

    @cached_property
    def nearest(self) -> Assignment:
        """For each point of the input."""
        return self.nearest_below(math.inf)

    def nearest_below(self, limit: float, points: Ints | None = None) -> Assignment:
        """Quicker, as a point with none below the limit may get infinity."""
        n = self.joined.n - self.space.n
        sources, points = np.arange(n, self.joined.n), np.arange(n) if points is None else points
        return nearest_in_groups(self.joined, sources, points, self.group_of, limit)


def nearest_in_groups(
    distances: Distances,
    sources: Ints,
    points: Ints,
    group_of: Ints | None,
    limit: float = math.inf,
) -> Assignment:
    """For points that are no sources. One whose group has no source gets -1 and infinity."""
    found = Assignment(np.full(len(points), -1), np.full(len(points), math.inf))
    group_of = np.zeros(distances.n, np.int64) if group_of is None else group_of
    offered, index = by_group(group_of[sources]), index_of(distances)
    for group, places in by_group(group_of[points]).items():
        if group in offered:
            own = sources[offered[group]]
            found.distance[places], numbers, _ = index.nearest_below(
                own, points[places], limit, Budget()
            )
            found.index[places] = own[numbers]
    return found


def by_group(groups: Ints) -> dict[int, Ints]:
    """For each group that occurs, the places where it does."""
    order = np.argsort(groups, kind="stable")
    names, starts = np.unique(groups[order], return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts)[1:], strict=True))
