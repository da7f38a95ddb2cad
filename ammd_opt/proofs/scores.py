"""The scores that a certificate states, and their whole weights, by exact arithmetic."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.formats.numbers import Numbers
from ammd_opt.proofs.claim import Claim
from ammd_opt.proofs.kernel.checks import Rejected, positions, require
from ammd_opt.spaces.space import Space

_LARGEST_EXPONENT, _MOST_WEIGHT = 400, 2**60
_TRUTHS = {"true": "1", "false": "0"}
# Rounding may leave a set that counts as optimal only this share of its scores from the bound.
_ROUNDING_SHARE = 1e-6


def whole_weights(gains: Floats, exponent: int) -> tuple[Ints, bool]:
    """The gains times 10^exponent, rounded up, and whether none needed rounding.

    A float that is the nearest one to a decimal of so many places counts as that decimal.
    """
    distinct, places = np.unique(gains, return_inverse=True)
    times, over = (Fraction(10) ** exponent).as_integer_ratio()
    weights, is_exact = [], True
    for gain in distinct.tolist():
        top, bottom = gain.as_integer_ratio()
        top, bottom = top * times, bottom * over
        nearest = (2 * top + bottom) // (2 * bottom)
        is_whole = float(f"{nearest}e{-exponent}") == gain
        weights.append(nearest if is_whole else -(-top // bottom))
        is_exact &= is_whole
    require(max(map(abs, weights), default=0) < _MOST_WEIGHT, "the weights are too large")
    return np.array(weights, np.int64)[places], is_exact


def numbers_in(cells: Sequence[str], mark: str | None) -> Floats:
    """A truth value counts as 1 or 0, and any other cell without a number gives NaN."""
    cells = [_TRUTHS.get(cell.lower(), cell) for cell in cells]
    try:
        return Numbers(mark, lambda: cells).parse(cells)[0]
    except InputError as error:
        raise Rejected(f"its scores cannot be read: {str(error).rstrip('.')}") from None


def column_values(space: Space, column: str) -> Floats:
    return numbers_in(space.columns[column], space.origin.options.get("decimal"))


class Scores:
    """The `values`, and whole `weights` of which a higher total is better in either sense.

    Both are 0 for a point that no set may hold.
    """

    def __init__(self, claim: Claim) -> None:
        space = claim.space
        stated: Any = claim.document.get("scores")
        match stated:
            case {"sense": "maximize" | "minimize", "exponent": int(), "exact": bool()}:
                self.sense, self._exponent = stated["sense"], int(stated["exponent"])
                self.is_exact = stated["exact"]
            case _:
                raise Rejected("it states no scores")
        require(abs(self._exponent) <= _LARGEST_EXPONENT, "its exponent is too large")
        self._labels, self._counted = space.labels, claim.free | claim.include
        self._sign = 1 if self.sense == "maximize" else -1
        self.source: str | None = None  # what the scores were found to be those of
        if (column := stated.get("column")) is not None:
            require(type(column) is str and column in space.columns, "its score column is missing")
            values, self.source = column_values(space, column), f"the column {column!r}"
        else:
            values = _stored(stated.get("values"), space.n)
        self.values = np.where(self._counted, values, 0.0)
        require(np.isfinite(self.values).all(), "a point that may be kept has no finite score")
        self.weights, is_whole = whole_weights(self._sign * self.values, self._exponent)
        raised = positions(stated.get("raised"), space.n, "the raised weights")
        require(not self.is_exact or (is_whole and not raised), "its weights are not exact")
        np.add.at(self.weights, raised, 1)

    def check(self, sense: str, values: Floats, source: str) -> None:
        """Raise Rejected unless these are the user's."""
        require(sense == self.sense, f"it was written to {self.sense} the total, not to {sense} it")
        for point in np.flatnonzero(self._counted & (values != self.values))[:1].tolist():
            raise Rejected(
                f"its scores are not those of {source}, which gives {self._labels[point]!r} "
                f"{values[point]} in place of {self.values[point]}"
            )
        self.source = source

    def weight_of(self, points: Any) -> int:
        return sum(self.weights[points].tolist())

    def value_of(self, weight: int) -> float:
        """A total of weights in the user's terms."""
        value = self._sign * weight / Fraction(10) ** self._exponent
        return int(value) if self._exponent <= 0 else float(value)

    def total(self, points: Ints) -> float:
        if self.is_exact:
            return self.value_of(self.weight_of(points))
        require(np.abs(self.values[points]).sum() < math.inf, "its total is too large")
        return math.fsum(self.values[points].tolist())

    def rounding_hides_little(self, points: Ints) -> bool:
        """Whether their total lies so near that of their weights as to count as the same."""
        gap = Fraction(self.value_of(self.weight_of(points))) - Fraction(self.total(points))
        return abs(gap) <= _ROUNDING_SHARE * float(np.abs(self.values[points]).sum())


def _stored(values: Any, n: int) -> Floats:
    listed = type(values) is list and set(map(type, values)) <= {float, type(None)}
    require(listed and len(values) == n, "it has no score for each point")
    return np.array(values, np.float64)
