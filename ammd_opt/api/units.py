"""A spacing or a highest similarity as the user writes it, in the unit of the distances."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

from ammd_opt.core.errors import InputError
from ammd_opt.spaces.matrix.similarity import checked_maximum
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import quoted
from ammd_opt.spaces.thresholds import spacing_at


class Unit(NamedTuple):
    kind: str
    size: Fraction  # in metres or seconds


_UNITS = {
    spelling: Unit(kind, Fraction(size))
    for kind, size, spellings in (
        ("length", "1", "m meter meters metre metres"),
        ("length", "1000", "km kilometer kilometers kilometre kilometres"),
        ("length", "1609.344", "mi mile miles"),
        ("length", "0.3048", "ft foot feet"),
        ("length", "1200/3937", "ftus"),
        ("time", "1", "s sec secs second seconds"),
        ("time", "60", "min mins minute minutes"),
        ("time", "3600", "h hr hrs hour hours"),
    )
    for spelling in spellings.split()
}
_CHOICES = {"length": "m, km, mi or ft", "time": "s, min or h"}
_WRITTEN = re.compile(
    r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,4})?|inf(?:inity)?|nan))\s*([^\d\s.,].*)?", re.ASCII
)


class Spacing(NamedTuple):
    """A number above 0, and the unit that was written after it, if any."""

    amount: Decimal
    unit: str | None
    written: str
    flag: str = "--spacing"

    @classmethod
    def of(cls, given: object, flag: str = "--spacing") -> "Spacing":
        """Refuses all that can be refused before the input is read."""
        written, unit = str(given).strip(), None
        start = f"{flag} is {quoted(written)}"
        if isinstance(given, Real | Decimal) and not isinstance(given, bool):
            amount = Decimal(given if isinstance(given, int) else float(given))
        elif isinstance(given, str) and (parts := _WRITTEN.fullmatch(written.lower())):
            amount, unit = Decimal(parts[1]), parts[2]
        else:
            raise InputError(f"{start}. Give a number, with or without a unit, as in 0.5 or 10km.")
        if not float(amount) > 0:
            raise InputError(f"{start}. Give a number above 0: the least distance that may stay.")
        if unit is not None:
            _known(unit, start)
        return cls(amount, unit, written, flag)

    def within(self, space: Space) -> float:
        """In the space's unit. It is rounded once, so that 1.1km is exactly 1100 m."""
        if self.unit is None:
            return float(self.amount)
        factor = unit_factor(self.unit, space, f"{self.flag} is {quoted(self.written)}")
        return (
            math.inf
            if self.amount > 1e300
            else float(Fraction(self.amount) * factor) or math.ulp(0)
        )


class MaxSimilarity(NamedTuple):
    value: float

    def within(self, space: Space) -> float:
        return spacing_at(space, self.value)


def threshold_of(spacing: object, max_similarity: object) -> Spacing | MaxSimilarity:
    """The one of the two that was given. `max_similarity` must also go to the input's reader."""
    if spacing is not None and max_similarity is not None:
        raise InputError("both --spacing and --max-similarity were given. Keep one of them.")
    if max_similarity is not None:
        return MaxSimilarity(checked_maximum(max_similarity))
    if spacing is None:
        raise InputError("nothing says what is too close. Give --spacing T, or --max-similarity S.")
    return Spacing.of(spacing)


def has_unit(space: Space) -> bool:
    return str(space.unit).lower() in _UNITS


def unit_factor(unit: str, space: Space, start: str) -> Fraction:
    """How many of the space's units make this one. An error begins with `start`."""
    own, given = _UNITS.get(str(space.unit).lower()), _known(unit, start)
    start = f"{start}, but the distances of {space.origin.name}"
    if own is None:
        raise InputError(
            f"{start} have no known unit. Give a plain number, on the scale of the distances; "
            "or, for latitudes and longitudes, add --metric haversine."
        )
    if own.kind != given.kind:
        raise InputError(
            f"{start} are {own.kind}s, in {space.unit}. Give it in {_CHOICES[own.kind]}."
        )
    return given.size / own.size


def _known(unit: str, start: str) -> Unit:
    if unit not in _UNITS:
        raise InputError(
            f"{start}, and {quoted(unit)} is no known unit. Write a plain number, a length in "
            f"{_CHOICES['length']}, or a time in {_CHOICES['time']}."
        )
    return _UNITS[unit]
