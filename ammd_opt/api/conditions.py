"""The user's conditions, checked against a space and turned from labels into positions."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypedDict

import numpy as np

from ammd_opt.api.cells import column_name, point_cells
from ammd_opt.api.labels import Labels, positions_of
from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.files import PathLike
from ammd_opt.formats.existing import read_existing
from ammd_opt.formats.groups import case_notices, group_name
from ammd_opt.formats.lists import read_groups
from ammd_opt.problem.conditions import NO_GROUP, Conditions
from ammd_opt.problem.nearest import Outside
from ammd_opt.spaces.space import Space

Groups = Mapping[Any, object] | Iterable[object] | PathLike
Quota = Mapping[Any, tuple[int | None, int | None] | str | int] | Iterable[str] | str


class ConditionOptions(TypedDict, total=False):
    """The keyword arguments that `exact`, `approx` and `compare` share."""

    include: Labels | None
    existing: Labels | Space | None
    existing_from: Any
    exclude: Labels | None
    candidates: Labels | None
    group: str | None
    groups: Groups | None
    quota: Quota | None


def condition_keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's arguments that are conditions."""
    return {name: arguments[name] for name in ConditionOptions.__annotations__ if name in arguments}


def resolve_conditions(
    space: Space,
    *,
    include: Labels | None = None,
    existing: Labels | Space | None = None,
    existing_from: Any = None,
    exclude: Labels | None = None,
    candidates: Labels | None = None,
    group: str | None = None,
    groups: Groups | None = None,
    quota: Quota | None = None,
) -> Conditions:
    given = include, existing, existing_from, exclude, candidates, group, groups, quota
    if all(condition is None for condition in given):
        return Conditions()
    notices: list[str] = []
    if isinstance(existing, Space):
        if existing_from is not None:
            raise InputError("both existing and existing_from hold a space. Join them into one.")
        existing, existing_from = None, existing
    required, there, excluded, offered = (
        flags_at(positions_of(space, labels, f"--{flag}", notices), space.n)
        for flag, labels in {
            "include": include,
            "existing": existing,
            "exclude": exclude,
            "candidates": candidates,
        }.items()
    )
    named = Conditions(np.flatnonzero(required), np.flatnonzero(there), np.flatnonzero(excluded))
    if candidates is not None:
        barred = np.flatnonzero(excluded | ~(offered | there))
        named = replace(named, exclude=barred, candidates=np.flatnonzero(offered))
    if existing_from is not None:
        other, joined = read_existing(space, existing_from)
        notices += [f"{other.origin.name}: {notice}" for notice in other.notices]
        named = replace(named, outside=Outside(other, joined))
    if group is not None and groups is not None:
        raise InputError("both --group and --groups were given. Keep one of them.")
    column = None if group is None else column_name(space, str(group), "--group")
    names = _group_names(space, column, groups)
    ranges = _quota_ranges(quota)
    if not ranges:
        unused = () if names is None else ("the groups have no effect: no --quota was given",)
        return replace(named, notices=(*notices, *unused))
    if names is None:
        raise InputError("--quota needs groups. Add --group COLUMN or --groups FILE.")
    known = [name for name in dict.fromkeys(names) if name]
    notices += case_notices(known, "--group")
    for name in ranges.keys() - {"*", *known}:
        raise InputError(f"--quota: there is no group {name!r}. {suggestion(name, known)}")
    bound = [name for name in known if name in ranges or "*" in ranges]
    number = {name: index for index, name in enumerate(bound)}
    ungrouped = sum(not name for name in names)
    notice = f"{ungrouped:,} of the {space.n:,} points are in no group, so no quota limits them"
    return replace(
        named,
        group_of=np.array([number.get(name, NO_GROUP) for name in names], np.int64),
        quotas=[(name, *ranges[name if name in ranges else "*"]) for name in bound],
        notices=(*notices, notice) if ungrouped else tuple(notices),
        group_column=column,
    )


def _group_names(space: Space, column: str | None, groups: Any) -> list[str] | None:
    """Each point's group, with "" for none."""
    if column is None and groups is None:
        return None
    if isinstance(groups, str | os.PathLike):
        groups = read_groups(groups, space.labels)
    elif hasattr(groups, "items") and set(space.labels).issuperset(
        str(x) for x, _ in groups.items()
    ):
        groups = dict(groups.items())  # a series may leave out the points that are in no group
    cells = point_cells(space, groups, "--groups") if column is None else space.columns[column]
    return list(map(cache(group_name), cells))


def _quota_ranges(quota: Quota | None) -> dict[str, tuple[int, int | None]]:
    entries: list[tuple[str, Any]] = []
    if isinstance(quota, Mapping):
        entries = [(str(name), limits) for name, limits in quota.items()]
    else:
        for text in [quota] if isinstance(quota, str) else quota or ():
            name, equals, limits = str(text).rpartition("=")
            if not equals:
                raise InputError(
                    f"--quota {text!r} has no '='. Write NAME=MIN:MAX, as in north=1:3."
                )
            entries.append((name, limits))
    ranges: dict[str, tuple[int, int | None]] = {}
    for name, limits in entries:
        parsed = _quota_range(name, limits)
        if ranges.setdefault(group_name(name), parsed) != parsed:
            raise InputError(f"--quota gives the group {name!r} two ranges. Keep one of them.")
    return ranges


def _quota_range(name: str, limits: Any) -> tuple[int, int | None]:
    """One number means exactly that many. An open end means no limit on that side."""
    place = f"--quota for {name!r}"
    if isinstance(limits, str):
        parts = [part.strip() for part in limits.split(":")]
        ends = [int(part) if part.isdecimal() and len(part) < 19 else part for part in parts]
        limits = [None if end == "" and len(ends) > 1 else end for end in ends]
    ends = list(limits) if isinstance(limits, Iterable) else [limits]
    if len(ends) not in (1, 2):
        raise InputError(f"{place} has {len(ends)} parts. Write MIN:MAX, as in 1:3.")
    least = 0 if ends[0] is None else whole_number(f"{place}: MIN", ends[0], 0)
    most = None if ends[-1] is None else whole_number(f"{place}: MAX", ends[-1], 0)
    if most is not None and most < least:
        raise InputError(f"{place}: MIN {least} is above MAX {most}. Write MIN:MAX, as in 1:3.")
    return least, most
