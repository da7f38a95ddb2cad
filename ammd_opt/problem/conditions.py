"""The user's conditions, checked against a space and turned from labels into positions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.files import PathLike
from ammd_opt.formats.existing import read_existing
from ammd_opt.formats.groups import case_notices, group_name
from ammd_opt.formats.labels import LabelFile
from ammd_opt.formats.lists import read_groups
from ammd_opt.formats.objects.kinds import is_instance
from ammd_opt.problem.nearest import Outside
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.spelling import respelled
from ammd_opt.spaces.texts import quoted

Labels = Iterable[object] | str | int
Groups = Mapping[Any, object] | Iterable[object] | PathLike
Quota = Mapping[Any, tuple[int | None, int | None] | str | int] | Iterable[str] | str

NO_GROUP = -1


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
    candidates: Ints | None = None  # as the user named them; all others are in `exclude`
    outside: Outside | None = None

    def __bool__(self) -> bool:
        return self.has_existing or any(map(len, (self.include, self.exclude, self.quotas)))

    @property
    def has_existing(self) -> bool:
        return bool(len(self.existing)) or self.outside is not None

    def pair_labels(self, space: Space, distance: float, one: int, other: int) -> list[str]:
        """In the direction of the shorter distance. Outside points are numbered from n on."""
        if self.outside is None or max(one, other) < space.n:
            return [space.labels[end] for end in space.distances.shorter_way(one, other, distance)]
        return [
            self.label(space, end) for end in self.outside.joined.shorter_way(one, other, distance)
        ]

    def label(self, space: Space, point: int) -> str:
        if self.outside is None or point < space.n:
            return space.labels[point]
        return self.outside.space.labels[point - space.n]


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
    notices: list[str] = []
    if isinstance(existing, Space):
        if existing_from is not None:
            raise InputError("both existing and existing_from hold a space. Join them into one.")
        existing, existing_from = None, existing
    required, there, excluded, offered = (
        np.bincount(positions_of(space, labels, f"--{flag}", notices), minlength=space.n) > 0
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
    texts = [label for label in wanted if isinstance(label, str)]
    own = dict(zip(texts, respelled(texts, space.labels), strict=True))
    wanted = [own[each] if isinstance(each, str) else each for each in wanted]
    found: dict[str, int | None] = dict.fromkeys(own.values())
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


def column_name(space: Space, name: str, flag: str) -> str:
    names = list(space.columns)
    if not names:
        other = (
            "the groups by --groups FILE" if flag == "--group" else "one value a point in Python"
        )
        raise InputError(
            f"{flag}: {space.origin.name} has no columns that describe its points, so none is "
            f"{quoted(name)}. Add the column, or give {other}."
        )
    return names[find_name(flag, name, names)]


def point_cells(space: Space, given: Any, keyword: str) -> Sequence[str]:
    """One text for each point, which is empty where it has no value."""
    if isinstance(given, Mapping):
        cells = [""] * space.n
        for point, value in zip(positions_of(space, given, keyword), given.values(), strict=True):
            cells[point] = _text(value)
        return cells
    is_flat = len(getattr(given, "shape", (0,))) == 1
    if not isinstance(given, Iterable) or isinstance(given, set | bytes) or not is_flat:
        raise InputError(
            f"{keyword} is a {type(given).__name__}. Give a column's name, or one value a point."
        )
    cells = list(map(_text, given.to_pylist() if hasattr(given, "to_pylist") else given))
    if is_instance(given, "pandas", "Series") and (order := _by_index(space, given, keyword)):
        return [cells[at] for at in order]
    if space.rows is not None and len(cells) == space.input_rows:
        return [cells[row] for row in space.rows.tolist()]
    if len(cells) != space.n:
        rows = "" if space.input_rows is None else f", or each of the {space.input_rows:,} rows"
        raise InputError(
            f"{keyword} has {len(cells):,} values for {space.n:,} points. "
            f"Give one for each point{rows}."
        )
    return cells


def _by_index(space: Space, series: Any, keyword: str) -> list[int] | None:
    """Each point's place in the series, if its index holds the labels."""
    index = series.index
    if not index.is_unique or index.tolist() == list(range(len(index))):
        return None
    places = {str(label): at for at, label in enumerate(index)}
    order = [places.get(label, -1) for label in space.labels]
    rows = range(space.n) if space.rows is None else space.rows.tolist()
    # Labels that only count the rows may have nothing to do with the index of a shuffled frame.
    counting = all(label == str(row) for label, row in zip(space.labels, rows, strict=True))
    if max(order) < 0 or (counting and min(order) < 0):
        return None
    if min(order) < 0:
        doubt = f"its index has some labels, but not {quoted(space.labels[order.index(-1)])}"
    elif counting and len(index) in (space.n, space.input_rows) and order != sorted(order):
        doubt = "it is not in the order of its index"
    else:
        return order
    raise InputError(
        f"{keyword}: the series has two readings, as {doubt}. "
        "Give series.to_numpy() to match by position, or series.to_dict() to match by label."
    )


def _text(value: Any) -> str:
    if type(value) is str:
        return value
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, float):
        return "" if value != value else float.__repr__(value)
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return ""
    return "" if np.ndim(differs := value != value) == 0 and differs else str(value)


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
