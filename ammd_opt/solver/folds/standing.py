"""What a run of `split` has found so far."""

import math
from dataclasses import dataclass, field

from ammd_opt.core.arrays import Ints
from ammd_opt.spaces.index.listing import Pair


@dataclass
class Standing:
    """The best split, its closest pair if that is known, and the bound on its count or value.

    The bound is -inf once it is proven that there is no split.
    """

    fold: Ints | None = None
    closest: Pair | None = None
    upper: float = math.inf
    obstacle: str | None = None  # what keeps a split from dropping nothing
    notices: list[str] = field(default_factory=list)
