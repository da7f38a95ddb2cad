"""The public `thin`."""

from dataclasses import replace
from typing import Any

from ammd_opt.api.conditions import condition_keywords, resolve_conditions
from ammd_opt.api.inputs import check_certificate, input_space
from ammd_opt.api.labels import Labels
from ammd_opt.api.per_point import (
    PerPoint,
    each_of,
    grouped_outside,
    preference_of,
    preferred_columns,
)
from ammd_opt.api.range_notice import range_notices
from ammd_opt.api.start import given_start
from ammd_opt.api.units import Spacing
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.thinning import Thinning
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.given import GivenStart
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.spaces.space import Space


def thin(
    space: Any,
    spacing: float | str,
    *,
    each: PerPoint | None = None,
    prefer: PerPoint | None = None,
    missing: str | None = None,
    engine: str = "auto",
    start: Any = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    certificate: PathLike | None = None,
    include: Labels | None = None,
    existing: Labels | Space | None = None,
    existing_from: Any = None,
    exclude: Labels | None = None,
    candidates: Labels | None = None,
    **reading: Any,
) -> Thinning:
    """The most points of which every two are at least `spacing` apart, with a proven bound.

    Parameters
    ----------
    space
        A `Space`, a path, a table of places, a square array or table of distances, or a networkx
        graph.
    spacing
        Above 0, in the unit of the distances. Where that is known, also a text such as "500m",
        "10 km", "5mi" or "15min". A pair exactly this far apart may stay.
    each
        A column's name, or one value a point. Points of different groups never conflict.
    prefer
        A column's name, or one number or date a point. High values are favoured, and low ones by
        "name:low". It never costs a point, and no single swap that keeps the spacing gains.
        In a list of several, the later ones break the ties of the earlier.
    missing
        As in `read`, for an input that is no `Space` yet: "skip" leaves out rows with no place.
        Values for `each` and `prefer` may then be given for all rows.
    engine
        "search", "sat" or "mip" alone, or "auto", which begins with the search and adds the others.
    start
        A set that the run must not end below: a result, labels, or a file of them. Those of its
        points that break the spacing or the conditions are dropped, with a notice.
    time_limit
        Seconds after which the best set so far is returned. Without one, the run ends at a proof,
        or once neither count has moved for a counted amount of work.
    threads, seed
        By default all cores are used. With one thread and no time limit, a seed repeats its set.
    scheduler
        The address of a Dask scheduler, on whose workers the groups and components are solved.
        They list the close pairs of fingerprints and embeddings too.
    certificate
        A file to write the proof to, for `verify`. A name ending in ".gz" is compressed.
    include, existing, exclude
        Labels of points that must stay, that are there already, or that must go.
    candidates, existing_from, **reading
        As in `exact`.

    Raises
    ------
    InputError
        For bad input, and for `quota`, `group` and `groups`. Required points that are too close
        give the status "infeasible" instead. If the scheduler goes away or the certificate
        cannot be written, the error's `result` is the best set so far.
    Interrupted
        On Ctrl-C. It is a `KeyboardInterrupt` whose `result` is the best set so far.

    Examples
    --------
    >>> thin(Space.from_points([1, 0, 2, 5]), 2).indices
    [1, 2, 3]
    """
    refuse_quotas(**{name: reading.pop(name, None) for name in ("group", "groups", "quota")})
    wanted = Spacing.of(spacing)
    check_certificate(
        certificate, space, reading.get("sites"), reading.get("metadata"), existing_from
    )
    reserved = [each, *preferred_columns(prefer)]
    space = input_space(space, reserved=reserved, missing=missing, **reading)
    budget = Budget(time_limit, threads, seed)
    conditions = resolve_conditions(space, **condition_keywords(locals()))
    problem = spacing_problem(
        space, wanted, conditions, each, prefer, given_start(space, start, ())
    )
    return answer(problem, budget, engine=engine, scheduler=scheduler, certificate=certificate)


def refuse_quotas(**keywords: object) -> None:
    for name, value in keywords.items():
        if value is not None:
            raise InputError(
                f"thin takes no --{name}: it keeps as many points as it can, and has no quotas. "
                "Use --each COLUMN to thin every group by itself, or exact for quotas."
            )


def spacing_problem(
    space: Space,
    spacing: Spacing,
    conditions: Conditions,
    each: PerPoint | None,
    prefer: PerPoint | None,
    start: GivenStart | None,
) -> SpacingProblem:
    distance = spacing.within(space)
    groups, notices = each_of(space, each)
    if groups is not None and conditions.outside is not None:
        conditions = replace(conditions, outside=grouped_outside(conditions.outside, groups))
    values, more = preference_of(space, prefer) or (None, ())
    return SpacingProblem(space, distance, conditions, groups, values, notices + more, start)


def answer(problem: SpacingProblem, budget: Budget, **options: Any) -> Thinning:
    """`options` are those of `thin_out`."""
    # Imported late, so that bad input is refused without a wait for Numba.
    from ammd_opt.solver.thinning.run import thin_out

    with watching_ctrl_c() as ctrl_c:
        result = thin_out(problem, budget, **options)
        notices = result.notices + range_notices(problem, result)
        return ctrl_c.deliver(replace(result, notices=notices))
