"""The rule that a certificate states, as a ruler: 0 between points that conflict, else infinite."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.result import plain_number
from ammd_opt.formats.values import values_in
from ammd_opt.proofs.kernel.checks import Rejected, require
from ammd_opt.proofs.kernel.graphs import Block
from ammd_opt.proofs.measuring import Ruler
from ammd_opt.spaces.space import Space


class _Apart(NamedTuple):
    columns: list[Floats]
    least: float

    def gaps(self, sources: Ints, targets: Ints) -> Floats:
        differences = [column[sources, None] - column[targets] for column in self.columns]
        return (
            abs(differences[0])
            if len(differences) == 1
            else np.sqrt(sum(each * each for each in differences))
        )


class Rule:
    """Its arrays cover the points of all `spaces`: the input, and any file of existing points."""

    def __init__(self, stated: Any, spacing: float, spaces: list[Space], existing: Flags) -> None:
        match stated:
            case {
                "existing": apart,
                "own": own,
                "or_apart": list(excuses),
                "and_apart": list(demands),
            }:
                self.spacing, self._spaces = spacing, spaces
            case _:
                raise Rejected("it states no rule")
        size, self.words = sum(space.n for space in spaces), ""
        self.existing = np.append(existing, np.ones(size - len(existing), np.bool_))
        self.existing_spacing, self.own = spacing, np.zeros(size)
        if apart is not None:
            self.existing_spacing = math.inf if apart == "inf" else _positive(apart)
            self.words += f", and {plain_number(self.existing_spacing)} from existing points"
        match own:
            case {"column": column, "times": times, "over": over}:
                self.own = np.nan_to_num(self._read(column)[0]) * _positive(times) / _positive(over)
                self.words += f", or {column} times {times}/{over} if that is more"
            case _:
                require(own is None, "it states no own spacing")
        self.excuses = [self._apart(each, "or else") for each in excuses]
        self.demands = [self._apart(each, "and also") for each in demands]

    def _read(self, column: Any) -> tuple[Floats, bool]:
        require(
            type(column) is str and column in self._spaces[0].columns,
            "a column of its rule is missing",
        )
        try:
            read = [
                values_in(space, space.columns.get(column, [""] * space.n), column)
                for space in self._spaces
            ]
        except InputError as error:
            raise Rejected(f"its rule cannot be read: {str(error).rstrip('.')}") from None
        return np.concatenate([values for values, _ in read]), read[0][1]

    def _apart(self, stated: Any, joiner: str) -> _Apart:
        match stated:
            case {"columns": [_, *_] as names, "divisors": list(divisors), "least": least} if len(
                names
            ) == len(divisors):
                read, divisors, least = (
                    list(map(self._read, names)),
                    list(map(_positive, divisors)),
                    _positive(least),
                )
            case _:
                raise Rejected("it states no columns to be apart in")
        table = np.array([values for values, _ in read])
        whole = table[:, : self._spaces[0].n]
        whole = whole[:, ~np.isnan(whole).any(axis=0)]
        scales = [1] if len(names) == 1 else whole.std(axis=1, ddof=1) if whole.shape[1] > 1 else 0
        require(
            np.allclose(divisors, scales, 1e-9, 0), "its columns are not scaled by their deviations"
        )
        extent = (
            f"{plain_number(least / 86_400)} days"
            if len(read) == 1 and read[0][1]
            else plain_number(least)
        )
        self.words += f", {joiner} {extent} apart in {' and '.join(names)}"
        return _Apart([row / divisor for row, divisor in zip(table, divisors, strict=True)], least)

    def is_known(self) -> Flags:
        """Whether a point has all the values in which every pair must be apart."""
        columns = [self.own, *(column for each in self.demands for column in each.columns)]
        return np.logical_and.reduce(~np.isnan(columns))

    def kinds(self, group_of: Ints) -> Ints:
        """Points of one kind share their group, and all that the rule reads."""
        for values in [
            self.own,
            *(column for each in self.excuses + self.demands for column in each.columns),
        ]:
            numbers = np.unique(values[: len(group_of)], return_inverse=True)[1]
            group_of = np.unique(group_of * len(group_of) + numbers, return_inverse=True)[1]
        return group_of


class Ruled(Ruler):
    def __init__(self, plain: Ruler, rule: Rule) -> None:
        self._plain, self._rule, self.name = plain, rule, getattr(plain, "name", "")

    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        rule = self._rule
        usual = np.where(
            rule.existing[sources, None] | rule.existing[targets],
            rule.existing_spacing,
            rule.spacing,
        )
        room = np.maximum(usual, np.maximum.outer(rule.own[sources], rule.own[targets]))
        close = self._plain.either_way(sources, targets, float(room.max(initial=0))) < room
        close = self._unexcused(close, sources, targets)
        for demand in rule.demands:
            close |= demand.gaps(sources, targets) < demand.least
        return np.where(close | (sources[:, None] == targets), 0, math.inf)

    def _unexcused(self, close: Flags, sources: Ints, targets: Ints) -> Flags:
        for excuse in self._rule.excuses:
            close = close & ~(excuse.gaps(sources, targets) >= excuse.least)
        return close

    def close_blocks(self, points: Ints, limit: float) -> Iterator[Block]:
        """Where the rule only excuses pairs, the plain ruler finds those that may be close."""
        rule = self._rule
        if rule.demands or (rule.own[points] > rule.spacing).any() or rule.existing[points].any():
            yield from super().close_blocks(points, limit)
            return
        for rows, columns, close in self._plain.close_blocks(
            points, math.nextafter(rule.spacing, 0)
        ):
            yield rows, columns, self._unexcused(close, points[rows], points[columns])


def _positive(value: Any) -> float:
    require(type(value) in (int, float) and 0 < value < 1e308, "its rule has no number above 0")
    return float(value)
