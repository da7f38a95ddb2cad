"""From unchecked bits to the parts of a space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ammd_opt.core.arrays import Bits, empty_rows
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory, check_points
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import Printed, quoted


def fingerprint_parts(
    packed: NDArray[np.uint8], bits: int, labels: Sequence[str] | None = None
) -> Parts:
    """`packed` has a row of bytes for each point, with the lowest bit of a byte first."""
    if packed.ndim != 2 or not packed.size or packed.shape[1] != -(-bits // 8):
        raise InputError(
            f"the fingerprints have the shape {packed.shape} in bytes, for {bits:,} bits. "
            "Give at least one, and the same number of bits in each."
        )
    names = Printed(range(len(packed))) if labels is None else labels
    if bits % 8 and (beyond := packed[:, -1] >> bits % 8).any():
        raise InputError(
            f"point {quoted(names[int(beyond.nonzero()[0][0])])}: a bit is set beyond the "
            f"{bits:,} of a fingerprint. State their true number."
        )
    words = _room(len(packed), bits)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return described(FingerprintDistances(words, bits), names)


def described(distances: FingerprintDistances, labels: Sequence[str]) -> Parts:
    counted = f"{distances.n:,} fingerprint{'s' * (distances.n > 1)}"
    description = f"{counted} of {distances.bits:,} bits, Tanimoto distances"
    parts = Parts(distances, labels, description)
    if len(empty := np.flatnonzero(distances.counts == 0)):
        parts.notices.append(
            f"fingerprints with no bit set, such as {quoted(labels[int(empty[0])])}, are 1 away "
            f"from all that have one: {len(empty):,}"
        )
    return parts


def nonzero_bits(coordinates: Any) -> FingerprintDistances:
    """A bit for each value other than 0 of an array, or of a SciPy sparse array in CSR form."""
    n, bits = coordinates.shape
    words = _room(n, bits)
    for rows in row_blocks(n, bits, 2**22):
        flags = coordinates[rows] != 0
        flags = flags if isinstance(flags, np.ndarray) else flags.toarray()
        words.view(np.uint8)[rows, : -(-bits // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return FingerprintDistances(words, bits, None if coordinates.dtype == bool else coordinates)


def _room(n: int, bits: int) -> Bits:
    check_points(n)
    check_memory(n * max(bits / 8, 64), f"a table of {n:,} fingerprints of {bits:,} bits")
    return empty_rows(bits, n)
