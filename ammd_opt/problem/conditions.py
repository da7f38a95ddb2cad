"""The user's conditions, checked against a space and turned from labels into positions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.files import PathLike
from ammd_opt.formats.labels import LabelFile
from ammd_opt.formats.lists import read_groups
from ammd_opt.spaces.space import Space

Labels = Iterable[object] | str | int
Groups = Mapping[Any, object] | Iterable[object] | PathLike
Quota = Mapping[Any, tuple[int | None, int | None] | str | int] | Iterable[str] | str

NO_GROUP = -1


class ConditionOptions(TypedDict, total=False):
    """The keyword arguments that `exact`, `approx` and `compare` share."""

    include: Labels | None
    existing: Labels | None
    exclude: Labels | None
    group: str | None
    groups: Groups | None
    quota: Quota | None


class Preference(NamedTuple):
    """One value a point. Higher ones are favoured, and none is NaN."""

    values: Floats
    notices: tuple[str, ...] = ()


def _nothing() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Conditions:
    """Positions are ascending. `group_of` is None without quotas; else it indexes `quotas`."""

    include: Ints = field(default_factory=_nothing)
    existing: Ints = field(default_factory=_nothing)
    exclude: Ints = field(default_factory=_nothing)
    group_of: Ints | None = None
    quotas: Sequence[tuple[str, int, int | None]] = ()  # name, least, most
    notices: tuple[str, ...] = ()
    group_column: str | None = None  # the input's column that the groups came from

    def __bool__(self) -> bool:
        return any(map(len, (self.include, self.existing, self.exclude, self.quotas)))


def resolve_conditions(
    space: Space,
    *,
    include: Labels | None = None,
    existing: Labels | None = None,
    exclude: Labels | None = None,
    group: str | None = None,
    groups: Groups | None = None,
    quota: Quota | None = None,
) -> Conditions:
    notices: list[str] = []
    named = [
        np.unique(positions_of(space, labels, flag, notices))
        for labels, flag in (
            (include, "--include"),
            (existing, "--existing"),
            (exclude, "--exclude"),
        )
    ]
    if group is not None and groups is not None:
        raise InputError("both --group and --groups were given. Keep one of them.")
    column = None if group is None else _column_name(space, str(group))
    names = _group_names(space, column, groups)
    ranges = _quota_ranges(quota)
    if not ranges:
        unused = () if names is None else ("the groups have no effect: no --quota was given",)
        return Conditions(named[0], named[1], named[2], notices=(*notices, *unused))
    if names is None:
        raise InputError("--quota needs groups. Add --group COLUMN or --groups FILE.")
    known = [name for name in dict.fromkeys(names) if name]
    for name in ranges.keys() - {"*", *known}:
        raise InputError(f"--quota: there is no group {name!r}. {suggestion(name, known)}")
    bound = [name for name in known if name in ranges or "*" in ranges]
    number = {name: index for index, name in enumerate(bound)}
    ungrouped = sum(not name for name in names)
    notice = f"{ungrouped:,} of the {space.n:,} points are in no group, so no quota limits them"
    return Conditions(
        named[0],
        named[1],
        named[2],
        np.array([number.get(name, NO_GROUP) for name in names], np.int64),
        [(name, *ranges[name if name in ranges else "*"]) for name in bound],
        (*notices, notice) if ungrouped else tuple(notices),
        column,
    )


def positions_of(
    space: Space, labels: Labels | None, place: str, notices: list[str] | None = None
) -> Ints:
    """The positions of these labels, and of the points of any `LabelFile` among them, in order.

    Anything else that is not text is read by `str`.
    """
    if labels is None:
        return _nothing()
    wanted: list[str | int] = []  # labels, and positions that are known already
    entries = labels if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    for entry in entries:
        if isinstance(entry, LabelFile):
            wanted += entry.points_in(space, [] if notices is None else notices)
        else:
            wanted.append(str(entry))
    if not wanted:
        return _nothing()
    found: dict[str, int | None] = {label: None for label in wanted if isinstance(label, str)}
    for position, label in enumerate(space.labels):
        if label in found:
            if found[label] is not None:
                raise InputError(
                    f"{place}: more than one point has the label {label!r}. "
                    "Choose a column without repeats by --label."
                )
            found[label] = position
    for label, known_position in found.items():
        if known_position is None:
            raise InputError(
                f"{place}: {space.origin.name} has no point {label!r}. "
                f"{suggestion(label, space.labels)}{_left_out_hint(space)}"
            )
    return np.array([found[each] if isinstance(each, str) else each for each in wanted], np.int64)


def _left_out_hint(space: Space) -> str:
    dropped = any("--all-nodes" in notice for notice in space.notices)
    return " Nodes outside the largest component are kept only by --all-nodes." if dropped else ""


def _column_name(space: Space, wanted: str) -> str:
    alike = [name for name in space.columns if name.casefold() == wanted.casefold()]
    if wanted not in alike and len(alike) != 1:
        raise InputError(
            f"--group: {space.origin.name} has no column {wanted!r}. "
            f"{suggestion(wanted, space.columns)} Or give the groups by --groups FILE."
        )
    return wanted if wanted in alike else alike[0]


def _group_names(space: Space, column: str | None, groups: Groups | None) -> list[str] | None:
    """Each point's group, with "" for none."""
    if column is not None:
        return [_group_name(name) for name in space.columns[column]]
    if groups is None:
        return None
    if isinstance(groups, str | os.PathLike):
        groups = read_groups(groups, space.labels)
    if hasattr(groups, "items"):
        pairs = list(groups.items())
        names = [""] * space.n
        positions = positions_of(space, [label for label, _ in pairs], "--groups")
        for position, (_, name) in zip(positions, pairs, strict=True):
            names[position] = _group_name(name)
        return names
    names = [_group_name(name) for name in groups]
    if len(names) != space.n:
        raise InputError(
            f"groups has {len(names):,} entries for {space.n:,} points. "
            "Give one for each point, or a mapping from labels to groups."
        )
    return names


def _group_name(name: object) -> str:
    missing = name is None or (isinstance(name, float) and name != name)
    return "" if missing else str(name).strip()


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
            entries.append((name.strip(), limits))
    ranges: dict[str, tuple[int, int | None]] = {}
    for name, limits in entries:
        parsed = _quota_range(name, limits)
        if ranges.setdefault(name, parsed) != parsed:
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
