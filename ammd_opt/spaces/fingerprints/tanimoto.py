"""The kernel that measures many pairs of fingerprints."""

import numpy as np

from ammd_opt.bitsets.operations import count_common
from ammd_opt.core.arrays import Bits, Floats, Ints
from ammd_opt.core.compiling import kernel

# So many targets stay in the cache while every source passes them.
_TILE = 128


def tanimoto(words: Bits, counts: Ints, sources: Ints, targets: Ints) -> Floats:
    block = np.empty((len(sources), len(targets)))
    sources, targets = (np.ascontiguousarray(points, np.int64) for points in (sources, targets))
    _tanimoto(words, counts, sources, targets, block)
    return block


@kernel("void(u8[:, ::1], i8[::1], i8[::1], i8[::1], f8[:, ::1])")
def _tanimoto(words: Bits, counts: Ints, sources: Ints, targets: Ints, block: Floats) -> None:
    for left in range(0, len(targets), _TILE):
        for row in range(len(sources)):
            source = sources[row]
            for column in range(left, min(left + _TILE, len(targets))):
                target = targets[column]
                common = count_common(words[source], words[target])
                union = counts[source] + counts[target] - common
                block[row, column] = (union - common) / max(union, 1)
