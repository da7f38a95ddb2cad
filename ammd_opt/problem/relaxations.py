"""Smaller problems whose optimum is no lower, so that each of their bounds holds for the whole.

Some groups alone must hold the picks that the quotas give them. And a crowded core lies within a
few balls that hold one pick each, so the rim must hold the others.
"""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.distances import MARGIN

_GROWTH = 1.8  # of the points, from one union of groups to the next
_RIM_POINTS = 3_000  # a rim that is no larger is left whole
_PICKS_PER_BALL = 8  # at least
_CENTRES, _PROBES = 200, 3_000
# A ball loses up to one pick. It must hold this share of the rest, and the shares of so many picks.
_LEAST_SHARE, _LEAST_PICKS = 0.06, 6


class Relaxation(NamedTuple):
    """Its bounds hold from `floor` up. `head` tells a certificate how it follows from the whole."""

    problem: Problem
    floor: float
    head: dict[str, Any]


def by_groups(problem: Problem) -> Iterator[Relaxation]:
    """Unions of groups, from the scarcest one to all. The last has no quotas."""
    (group_of, least, most), points = problem.quotas, problem.candidates
    sizes, last = np.bincount(group_of[points], minlength=len(least)), 0
    owing = np.flatnonzero(least)
    order = owing[np.argsort(sizes[owing] / least[owing], kind="stable")]
    for count, size in enumerate(np.cumsum(sizes[order]).tolist(), start=1):
        if size >= _GROWTH * last or count == len(order):
            chosen, last = flags_at(order[:count], len(least)), size
            need = int(max(least[chosen].sum(), problem.need - most[~chosen].sum()))
            quotas = Quotas(group_of, least * chosen, most * chosen) if count > 1 else None
            head = {"groups": np.flatnonzero(chosen).tolist(), "clusters": []}
            yield _relaxation(problem, points[chosen[group_of[points]]], need, quotas, 0.0, head)
    yield _relaxation(problem, points, problem.need, None, 0.0, {"groups": None, "clusters": []})


def without_core(outer: Relaxation, width: float, rng: np.random.Generator) -> Relaxation:
    """Balls of this width are taken out. Any group may have given their picks."""
    problem, quotas = outer.problem, outer.problem.quotas
    balls, rim = _core(problem, problem.candidates, problem.need, width, rng)
    if not balls:
        return outer
    kept = quotas._replace(least=(quotas.least - len(balls)).clip(0)) if quotas.binding else None
    head = outer.head | {"clusters": balls}
    return _relaxation(problem, rim, problem.need - len(balls), kept, width, head)


def _relaxation(
    whole: Problem,
    points: Ints,
    need: int,
    quotas: Quotas | None,
    floor: float,
    head: dict[str, Any],
) -> Relaxation:
    problem = copy.copy(whole)
    problem.candidates, problem.need = points, need
    problem.quotas = quotas or Quotas.none(whole.space.n, need)
    return Relaxation(problem, floor, head | {"quotas": quotas is not None})


def _core(
    problem: Problem, points: Ints, need: int, width: float, rng: np.random.Generator
) -> tuple[list[Ints], Ints]:
    """The fullest balls in turn, each with its centre first, and the points that are left."""
    distances, balls, radius = problem.distances, list[Ints](), width / 2 / MARGIN**2
    if not problem.index.may_have_a_core:
        return balls, points
    while len(points) > _RIM_POINTS and len(balls) < need // _PICKS_PER_BALL:
        probes = rng.choice(points, _PROBES, replace=False)
        counts = (distances.block(probes[:_CENTRES], probes) <= radius).mean(axis=1)
        near = probes[distances.block(probes[counts.argmax(), None], probes)[0] <= radius]
        counts = (distances.block(near[:_CENTRES], probes) <= radius).mean(axis=1)
        if counts.max() < max(_LEAST_SHARE, min(_LEAST_PICKS / need, 0.3)):
            break
        centre = near[counts.argmax(), None]
        inside = distances.block(centre, points)[0] <= radius
        # What is left must still allow a set.
        counts = problem.quotas.counts(points[~inside])
        if (counts < problem.quotas.least).any() or np.minimum(
            counts, problem.quotas.most
        ).sum() < need:
            break
        balls.append(np.concatenate([centre, points[inside & (points != centre)]]))
        points = points[~inside]
    return balls, points
