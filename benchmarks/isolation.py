"""Running each measurement in a process of its own, with the package already imported."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import ammd_opt

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "ammd_opt.api.exact",
        "ammd_opt.spaces.graph.paths",
        "ammd_opt.spaces.points.norms",
        "ammd_opt.formats",
    ]
)


def isolated(measure: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    """What `measure` returns, and the peak memory of its process plus that of its largest child."""
    with ProcessPoolExecutor(1, _CONTEXT) as pool:
        return pool.submit(_with_memory, measure, *arguments).result()


def _with_memory(measure: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    # A first solve pays for late imports and for mapping the kernels.
    ammd_opt.exact(np.random.default_rng(0).random((40, 40)), 6)
    record = measure(*arguments)
    peaks = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return record | {"peak_mib": round(sum(usage.ru_maxrss for usage in peaks) / unit)}
