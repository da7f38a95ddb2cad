"""Arc lengths that are small multiples of one unit, exactly or but for noise in their last bits."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints

_MOST_UNITS = 31  # in one arc
_NOISE = 1e-9  # of a length
_MOST_NOISY_LEVELS = 2_000


class Units(NamedTuple):
    """An arc of `counts[i]` units is from `least[i]` to `most[i]` long."""

    unit: float
    counts: list[int]
    least: list[float]
    most: list[float]
    exact_sums: bool

    @classmethod
    def of(cls, lengths: Floats, exact_sums: bool) -> "Units | None":
        shortest, longest = lengths.min(initial=math.inf), lengths.max(initial=0)
        if not 0 < longest <= (_MOST_UNITS + 0.5) * shortest:
            return None
        values = lengths[:1] if shortest == longest else np.unique(lengths)
        for parts in range(1, int((_MOST_UNITS + 0.5) * shortest / longest) + 1):
            counts = np.round(values / (unit := float(shortest) / parts))
            if np.allclose(counts * unit, values, _NOISE * (not exact_sums), 0):
                firsts = np.flatnonzero(np.diff(counts, prepend=0))
                ends = (values[firsts].tolist(), np.maximum.reduceat(values, firsts).tolist())
                return cls(unit, counts[firsts].astype(int).tolist(), *ends, exact_sums)
        return None

    def whole(self, lengths: Floats) -> Ints:
        return np.round(lengths / self.unit).astype(np.int64)

    def within(self, limit: float) -> tuple[float, float] | None:
        """The most units of a path up to the limit, and how long such a path can be.

        None if noise puts some paths of equally many units on either side of the limit.
        """
        if self.exact_sums or limit > 1e300:
            return (limit // self.unit if limit < math.inf else limit), limit
        if limit > _MOST_NOISY_LEVELS * self.unit:
            return None
        # Rounding is monotone, so the extreme sums of each level come from those of earlier ones.
        lows, highs = [0.0], [0.0]
        for level in range(1, int(limit / self.unit) + self.counts[-1] + 2):
            ways = [at for at, count in enumerate(self.counts) if count <= level]
            low = (lows[level - self.counts[at]] + self.least[at] for at in ways)
            high = (highs[level - self.counts[at]] + self.most[at] for at in ways)
            lows.append(min(low, default=math.inf))
            highs.append(max(high, default=-math.inf))
        last = max(level for level, low in enumerate(lows) if low <= limit)
        return (last, longest) if (longest := max(highs[: last + 1])) <= limit else None
