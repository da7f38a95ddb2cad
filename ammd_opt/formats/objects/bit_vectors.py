"""RDKit's bit vectors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.bits import bit_parts
from ammd_opt.formats.objects.kinds import is_instance, is_null
from ammd_opt.formats.options import Options
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.skipping import Remaining, remaining
from ammd_opt.spaces.texts import quoted

_HOME = "rdkit.DataStructs.cDataStructs"


def bit_vector_parts(
    vectors: np.ndarray, labels: Sequence[str] | None, options: Options
) -> tuple[Parts, Remaining]:
    """None stands for a molecule that could not be read. The metric is Tanimoto's by default."""
    absent = np.fromiter(map(is_null, vectors), np.bool_, len(vectors))
    kept = remaining(
        absent, labels, options.use("missing"), lambda row: f"row {row}: the fingerprint is missing"
    )
    vectors, only_used = kept.of(vectors), options.use("metric", "jaccard") == "jaccard"
    packed, bits = _packed(vectors, _length(vectors, kept.labels), only_used)
    return bit_parts(packed, bits, kept.labels, options), kept


def _length(vectors: np.ndarray, labels: Sequence[str]) -> int:
    for row, vector in enumerate(vectors):
        if not is_instance(vector, _HOME, "ExplicitBitVect", "SparseBitVect"):
            raise InputError(
                f"point {quoted(labels[row])} is of the type {type(vector).__name__}, and no bit "
                "vector. Give what a fingerprint generator's GetFingerprint returns."
            )
        if vector.GetNumBits() != vectors[0].GetNumBits():
            raise InputError(
                f"point {quoted(labels[row])} has {vector.GetNumBits():,} bits, and the first has "
                f"{vectors[0].GetNumBits():,}. Make all fingerprints with one generator."
            )
    return int(vectors[0].GetNumBits())


def _packed(vectors: np.ndarray, bits: int, only_used: bool) -> tuple[Any, int]:
    """Unfolded fingerprints have billions of bits, of which Tanimoto needs only those in use."""
    if all(is_instance(vector, _HOME, "ExplicitBitVect") for vector in vectors):
        from rdkit.DataStructs import BitVectToBinaryText

        content = b"".join(map(BitVectToBinaryText, vectors))
        return np.frombuffer(content, np.uint8).reshape(len(vectors), -1), bits
    on_bits = [list(vector.GetOnBits()) for vector in vectors]
    rows = np.repeat(np.arange(len(vectors)), list(map(len, on_bits)))
    # RDKit hands out the upper half of 2**32 positions as negative numbers.
    places = np.array([bit for some in on_bits for bit in some], np.int64) % 2**32
    if only_used:
        used, places = np.unique(places, return_inverse=True)
        bits = max(len(used), 1)
    check_memory(len(vectors) * bits / 8, f"a table of {len(vectors):,} by {bits:,} bits")
    packed = np.zeros((len(vectors), -(-bits // 8)), np.uint8)
    np.bitwise_or.at(packed, (rows, places >> 3), (1 << (places & 7)).astype(np.uint8))
    return packed, bits
