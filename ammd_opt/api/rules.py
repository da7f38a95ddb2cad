"""The keywords of `thin` that say what is too close, besides the spacing."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.api.cells import column_name
from ammd_opt.api.units import Spacing, has_unit, unit_factor
from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.result import plain, plain_number
from ammd_opt.core.thinning import Thinning
from ammd_opt.formats.values import values_in
from ammd_opt.problem.spacing import Ruling, SpacingProblem
from ammd_opt.spaces.checks import missing_is_skipped
from ammd_opt.spaces.rules.distances import Apart, Rule, RuledDistances
from ammd_opt.spaces.texts import listing, quoted

# Names of columns, with how far apart in them. As text it is "COLUMNS=T".
Aparts = Mapping[str | tuple[str, ...], float | str] | Sequence[str] | str

_SECONDS = {"d": 86_400, "h": 3_600}
_AMOUNT = re.compile(
    r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(?:(d)(?:ays?)?|(h)(?:ours?)?)?", re.ASCII
)


def told_plainly(result: Thinning, ruling: Ruling) -> Thinning:
    """The solver saw only conflicts. The user wants the rule, and true distances."""
    plain, kept = ruling.plain, np.array(result.indices, np.int64)
    result = replace(result, rule=ruling.sentence, closest_pair=None, closest_distance=None)
    if plain.each is not None or len(kept) < 2:
        return result
    distance, *ends = plain.index.closest_pair(kept)
    pair = plain.conditions.pair_labels(plain.space, distance, *map(int, ends))
    return replace(result, closest_pair=pair, closest_distance=distance)


class _Wanted(NamedTuple):
    flag: str
    names: tuple[str, ...]
    amount: Decimal
    unit: str | None


@dataclass(frozen=True, eq=False)
class Rules:
    """The keywords of `thin` that have these names."""

    own_spacing: str | None = None
    or_apart: Aparts | None = None
    and_apart: Aparts | None = None
    existing_spacing: float | str | None = None

    def __bool__(self) -> bool:
        return any(value is not None for value in vars(self).values())

    def columns(self) -> list[str]:
        """The names that may be columns. It refuses what it can before the input is read."""
        if not self:
            return []
        if self.existing_spacing is not None:
            Spacing.of(self.existing_spacing, "--existing-spacing")
        if not isinstance(self.own_spacing, str | None):
            raise InputError(
                "own_spacing is no column's name. Put the values in metadata=, and name them."
            )
        own = self.own_spacing or ""
        wanted = [*_wanted("--or-apart", self.or_apart), *_wanted("--and-apart", self.and_apart)]
        names = [name for one in wanted for name in (*one.names, ",".join(one.names))]
        return list(dict.fromkeys(filter(None, [own, own.rpartition(":")[0], *names])))

    def applied(self, problem: SpacingProblem, missing: str | None) -> SpacingProblem:
        """The problem on a space whose distances say only whether two points conflict."""
        if not self:
            return problem
        space, conditions = problem.space, problem.conditions
        reader = _Reader(
            problem, missing_is_skipped(missing or space.origin.options.get("missing"))
        )
        existing = np.arange(reader.size) >= space.n
        existing[conditions.existing], apart = True, problem.spacing
        if self.existing_spacing is not None:
            if not conditions.has_existing:
                raise InputError(
                    "--existing-spacing needs existing points. Add --existing or --existing-from."
                )
            apart = Spacing.of(self.existing_spacing, "--existing-spacing").within(space)
            reader.stated["existing"] = plain(apart)
            reader.words.append(f", or {reader.length(apart)} from an existing point")
        else:
            existing[:] = False
        own = np.zeros(reader.size) if self.own_spacing is None else reader.own(self.own_spacing)
        excuses, demands = (
            tuple(map(reader.apart, _wanted(flag, given)))
            for flag, given in (("--or-apart", self.or_apart), ("--and-apart", self.and_apart))
        )
        rule = Rule(problem.spacing, own, existing, apart, excuses, demands)
        if (outside := conditions.outside) is not None:
            conditions = replace(
                conditions, outside=replace(outside, joined=RuledDistances(outside.joined, rule))
            )
        if len(lacking := np.flatnonzero(reader.lacking)):
            offered = conditions.candidates
            offered = None if offered is None else np.setdiff1d(offered, lacking)
            conditions = replace(
                conditions, exclude=np.union1d(conditions.exclude, lacking), candidates=offered
            )
        sentence = f"two points are too close below {reader.length(problem.spacing)}"
        if problem.max_similarity is not None:
            sentence += f" (a similarity above {plain_number(problem.max_similarity)})"
        sentence += "".join(reader.words)
        origin = replace(
            space.origin, description="; ".join(filter(None, [space.origin.description, sentence]))
        )
        return replace(
            problem,
            space=replace(space, distances=RuledDistances(space.distances, rule), origin=origin),
            conditions=conditions,
            notices=(*problem.notices, *reader.notices),
            ruling=Ruling(problem, reader.stated, sentence),
        )


def _wanted(flag: str, given: Aparts | None) -> list[_Wanted]:
    example = "eventDate=30d" if flag == "--or-apart" else "bio1,bio12=0.5"
    pairs: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, str | list | tuple | None):
        texts = [given] if isinstance(given, str) else given or ()
        pairs = [
            (tuple(names.split(",")), amount)
            for names, _, amount in (str(text).rpartition("=") for text in texts)
        ]
    else:
        raise InputError(
            f"{flag} is a {type(given).__name__}. Give columns and a distance, as in {example}."
        )
    wanted = []
    for names, amount in pairs:
        names = tuple(map(str, names)) if isinstance(names, tuple) else (str(names),)
        parts = _AMOUNT.fullmatch(str(amount).strip().lower())
        if not (names and all(names) and parts and 0 < float(parts[1]) < 1e150):
            written = f"{','.join(names)}={amount}".removeprefix("=")
            raise InputError(
                f"{flag} is {quoted(written)}. Give columns and a number above 0, as in {example}. "
                "Only dates take a unit, d or h."
            )
        wanted.append(_Wanted(flag, names, Decimal(parts[1]), parts[2] or parts[3]))
    return wanted


class _Reader:
    """Reads a rule's columns, for the input's points and then for existing ones from elsewhere.

    It gathers the rule in `words`, and as it is `stated` in a certificate.
    """

    def __init__(self, problem: SpacingProblem, skips: bool) -> None:
        self._space, self._conditions, self._skips = problem.space, problem.conditions, skips
        outside = problem.conditions.outside
        self._spaces = [problem.space] if outside is None else [problem.space, outside.space]
        self.size = sum(space.n for space in self._spaces)
        self.lacking = np.zeros(problem.space.n, np.bool_)
        self.words: list[str] = []
        self.notices: list[str] = []
        self.stated: dict[str, Any] = {
            "existing": None,
            "own": None,
            "or_apart": [],
            "and_apart": [],
        }

    def length(self, value: float) -> str:
        return f"{plain_number(value)} {self._space.unit or ''}".strip()

    def _values(self, flag: str, column: str, needed_outside: bool) -> tuple[Floats, bool]:
        read = []
        for space in self._spaces:
            place = flag if space is self._space else f"{flag}, in {space.origin.name}"
            if column not in space.columns and not needed_outside:
                read.append((np.full(space.n, math.nan), False))
                continue
            if column not in space.columns:
                raise InputError(
                    f"{place}: there is no column {quoted(column)}. Add it to that file too."
                )
            read.append(values_in(space, space.columns[column], f"{place} {column}"))
            for point in np.flatnonzero(np.abs(read[-1][0]) > 1e150)[:1].tolist():
                label = quoted(space.labels[point])
                raise InputError(f"{place} {column}, point {label}: it is too large. Correct it.")
        if len({dated for values, dated in read if not np.isnan(values).all()}) > 1:
            raise InputError(
                f"{flag} {column}: one file has dates, and the other numbers. Write them alike."
            )
        return np.concatenate([values for values, _ in read]), read[0][1]

    def own(self, given: str) -> Floats:
        space, flag = self._space, "--own-spacing"
        name, unit = (
            (given, "") if given in space.columns or ":" not in given else given.rsplit(":", 1)
        )
        column = column_name(space, name, flag)
        if has_unit(space) and not unit:
            raise InputError(
                f"{flag} {column}: the distances are in {space.unit}, and the column may not be. "
                f"Add its unit, as in {column}:m or {column}:{space.unit}."
            )
        start = f"{flag} is {quoted(given)}"
        factor = unit_factor(unit.strip().lower(), space, start) if unit else Fraction(1)
        values, dated = self._values(flag, column, False)
        if dated:
            raise InputError(f"{flag} {column}: it holds dates. Choose a column of distances.")
        for point in np.flatnonzero(values < 0)[:1].tolist():
            label = self._conditions.label(space, point)
            raise InputError(
                f"{flag} {column}, point {quoted(label)}: it is below 0. "
                "Correct it, or leave it empty."
            )
        self.stated["own"] = {
            "column": column,
            "times": factor.numerator,
            "over": factor.denominator,
        }
        self.words.append(f", or either one's {column}{f' in {unit}' * bool(unit)} if that is more")
        return np.nan_to_num(values) * factor.numerator / factor.denominator

    def apart(self, wanted: _Wanted) -> Apart:
        space, (flag, names, amount, unit) = self._space, wanted
        names = (",".join(names),) if ",".join(names) in space.columns else names
        columns = [column_name(space, name.strip(), flag) for name in names]
        read, place = (
            [self._values(flag, column, True) for column in columns],
            f"{flag} {','.join(columns)}",
        )
        values, are_dates = np.array([values for values, _ in read]), len(read) == 1 and read[0][1]
        if are_dates != (unit is not None):
            raise InputError(
                f"{place}: it holds dates. Give days or hours, as in 30d or 12h."
                if are_dates
                else f"{place}: only a single column of dates takes a unit. Give a plain number."
            )
        empty = np.isnan(values).any(axis=0)
        if empty[: space.n].all():
            raise InputError(f"{place}: no point has a value. Choose columns of numbers or dates.")
        divisors = (
            [1.0]
            if len(read) == 1
            else [self._deviation(place, row[: space.n][~empty[: space.n]]) for row in values]
        )
        least, extent = float(amount * _SECONDS.get(unit or "", 1)), f"{amount:f}{unit or ''}"
        within = f"{' and '.join(columns)}{', scaled' * (len(columns) > 1)}"
        self.stated[flag[2:].replace("-", "_")].append(
            {"columns": columns, "divisors": divisors, "least": least}
        )
        if flag == "--and-apart":
            self.words.append(f", and also if they are less than {extent} apart in {within}")
            self._leave_out(place, empty)
        else:
            self.words.append(f", unless they are at least {extent} apart in {within}")
            self.notices += [
                f"{place}: points with an empty cell excuse no pair: {empty.sum():,}"
            ] * bool(empty.any())
        return Apart(values / np.array(divisors)[:, None], least)

    def _deviation(self, place: str, values: Floats) -> float:
        if len(values) < 2 or values.min() == values.max():
            raise InputError(
                f"{place}: one of the columns is constant, so it cannot be scaled. Leave it out."
            )
        return float(values.std(ddof=1))

    def _leave_out(self, place: str, empty: np.ndarray) -> None:
        space, conditions = self._space, self._conditions
        points = np.setdiff1d(np.flatnonzero(empty), conditions.exclude)
        fixed = np.append(conditions.include, conditions.existing)
        must_stay = points[np.isin(points, fixed) | (points >= space.n)]
        for point in (must_stay if self._skips else points)[:1].tolist():
            remedy = (
                "The point must stay, so fill it in."
                if point in must_stay
                else "Fill it in, or leave out such rows with --missing skip."
            )
            label = quoted(conditions.label(space, point))
            raise InputError(f"{place}, point {label}: a cell is empty. {remedy}")
        if len(points):
            labels = listing([space.labels[point] for point in points.tolist()], 3)
            self.notices.append(
                f"{place}: points with an empty cell are left out: {len(points):,} ({labels})"
            )
            self.lacking[points] = True
