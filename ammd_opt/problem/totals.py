"""Points that differ in worth: the problem of `thin --maximize` and `--minimize`."""

import math
from dataclasses import dataclass

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.problem.problem import remaining_quotas
from ammd_opt.problem.spacing import SpacingProblem

# Up to this total, whole numbers add up exactly in floating point too.
_MOST_TOTAL = 2.0**53
_MOST_EXACT, _MOST_ROUNDED = 2.0**50, 2.0**36  # of one weight
_EXACT_POWERS = 22  # of ten, that floating point holds


class Worth:
    """The user's `values`, and whole `weights` of which a higher total is always better.

    A weight is its value times 10^`exponent`, negated to minimise. Unless all come out whole, and
    it `is_exact`, those that do not are rounded up. A point that is never kept may have NaN.
    """

    def __init__(self, values: Floats, minimize: bool = False, column: str | None = None) -> None:
        self.values, self.minimize, self.column = values, minimize, column
        self.gains = np.where(values == values, -values if minimize else values, 0.0)
        sizes = np.abs(self.gains)
        largest = float(sizes.max(initial=0)) or 1.0
        room = _MOST_TOTAL / max(float((sizes / largest).sum()), 1)
        digits = min(_digits(min(room, _MOST_EXACT), largest), _EXACT_POWERS)
        digits = max(digits, 0) if largest <= room else digits
        # One value with more digits is enough to tell, and spares a small call some time.
        self.is_exact = round(largest, digits) == largest
        if self.is_exact:
            nearest, is_whole = _scaled(self.gains, digits)
            self.is_exact = bool(is_whole.all())
        if self.is_exact:
            self.weights = np.rint(nearest).astype(np.int64)
            common = str(np.gcd.reduce(self.weights))
            zeros = max(min(len(common) - len(common.rstrip("0")), digits), 0)
            self.weights, self.exponent = self.weights // 10**zeros, digits - zeros
        else:
            self.exponent = min(_digits(min(room / 2, _MOST_ROUNDED), largest), 300)
            scaled, is_whole = _scaled(self.gains, self.exponent)
            # Beyond the exact powers, the product itself may be too low.
            above = np.floor(scaled) + (1 if abs(self.exponent) <= _EXACT_POWERS else 2)
            above = np.where(self.gains < 0, above.clip(max=0), above)
            self.weights = np.where(is_whole, np.rint(scaled), above).astype(np.int64)

    def value_of(self, weight: int) -> float:
        """A total of weights in the user's terms. It is an int where all values are whole."""
        weight = -weight if self.minimize else weight
        return weight * 10**-self.exponent if self.exponent <= 0 else weight / 10**self.exponent

    def total(self, points: Ints) -> float:
        if self.is_exact:
            return self.value_of(int(self.weights[points].sum()))
        return math.fsum(self.values[points].tolist())


def _digits(limit: float, largest: float) -> int:
    return math.floor(math.log10(limit) - math.log10(largest))


def _scaled(values: Floats, exponent: int) -> tuple[Floats, np.ndarray]:
    """The values times a power of ten, and which of them are that whole number's decimal."""
    power = 10.0 ** abs(exponent)
    scaled = values * power if exponent >= 0 else values / power
    if abs(exponent) > _EXACT_POWERS:
        return scaled, values == 0
    back = np.rint(scaled) / power if exponent >= 0 else np.rint(scaled) * power
    return scaled, back == values


@dataclass(frozen=True, eq=False)
class TotalProblem:
    """Keep points at the spacing whose total is best: any number, or `k` with the required ones.

    Quotas, which need `k`, are in the conditions of `spaced`. It has no preference.
    """

    spaced: SpacingProblem
    worth: Worth
    k: int | None = None
    or_fewer: bool = False

    @property
    def need(self) -> int:
        """The picks besides the required points, if there is a `k`."""
        return (self.k or 0) - len(self.spaced.conditions.include)

    def quotas(self) -> Quotas:
        return remaining_quotas(self.spaced.space.n, self.need, self.spaced.conditions)

    def reason(self) -> str | None:
        """Why the required points alone allow no set, if so."""
        conditions = self.spaced.conditions
        if not len(conditions.include):
            return None
        if self.k is not None and self.need < 0:
            return f"{len(conditions.include):,} points are required, and k is only {self.k:,}"
        for number, (name, _, most) in enumerate(conditions.quotas):
            assert conditions.group_of is not None
            given = int((conditions.group_of[conditions.include] == number).sum())
            if most is not None and given > most:
                return (
                    f"{given:,} points of {name!r} are required, and its quota is at most {most:,}"
                )
        return self.spaced.reason()
