"""Fingerprints from a file, under the metric that was asked for."""

from collections.abc import Sequence

import numpy as np

from ammd_opt.core.limits import check_memory
from ammd_opt.formats.options import Options
from ammd_opt.spaces.fingerprints.build import fingerprint_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts


def bit_parts(
    packed: np.ndarray, bits: int, labels: Sequence[str], options: Options, usual: str = "jaccard"
) -> Parts:
    """Fingerprints, eight bits a byte with the lowest first. `usual` is the default metric."""
    metric = options.use("metric", usual)
    if metric == "jaccard" and not options.any_of("scale"):
        return fingerprint_parts(packed, bits, labels)
    check_memory(9 * len(packed) * bits, f"--metric {metric} on these fingerprints")
    flags = np.unpackbits(packed, axis=1, count=bits, bitorder="little")
    return points_parts(flags.astype(np.float32), metric, labels, **options.for_points())
