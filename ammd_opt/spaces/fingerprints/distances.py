"""Tanimoto distances between fingerprints."""

import math
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Bits, Floats, Ints
from ammd_opt.spaces.distances import Distances


class FingerprintDistances(Distances):
    """Of the bits that either point has, the share that only one has. Two empty rows are 0 apart.

    Takes over `words`, one row a point as `empty_rows(bits, n)` makes them. `coordinates` are the
    numbers that the bits were read from, if any, as an array or a SciPy sparse array.
    """

    symmetric = True
    triangle = True

    def __init__(self, words: Bits, bits: int, coordinates: Any = None) -> None:
        self.words, self.bits, self.coordinates = words, bits, coordinates
        self.n, self.pair_cost = words.shape
        self.counts: Ints = np.bitwise_count(words).sum(axis=1, dtype=np.int64)

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        # Readers and the verifier use this class too, and must not load Numba.
        from ammd_opt.spaces.fingerprints.tanimoto import tanimoto

        targets = np.arange(self.n) if targets is None else targets
        return tanimoto(self.words, self.counts, sources, targets)

    def as_given(self, rows: slice) -> np.ndarray:
        """These rows as numbers, of which a certificate holds a digest."""
        if self.coordinates is None:
            packed = self.words[rows].view(np.uint8)
            return np.unpackbits(packed, axis=1, count=self.bits, bitorder="little")
        given = self.coordinates[rows]
        return given if isinstance(given, np.ndarray) else given.toarray()
