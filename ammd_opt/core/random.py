"""Random numbers for kernels. The state is an array of one number, so a kernel can pause."""

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.compiling import subroutine

# Annealing takes a move that loses less than the temperature times one of these, drawn at random.
LUCK = np.random.default_rng(0).exponential(size=2**12)


def random_state(*seeds: int) -> Ints:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).view(np.int64)


@subroutine
def random_below(state: Ints, bound: int) -> int:
    """The upper half of a linear congruential generator, scaled to a bound of under 2^31."""
    mixed = np.uint64(state[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state[0] = mixed
    return int(np.int64((mixed >> np.uint64(32)) * np.uint64(bound) >> np.uint64(32)))
