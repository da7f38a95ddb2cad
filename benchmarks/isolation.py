"""Running each measurement in a process of its own, with the common kernels already loaded."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import ammd_opt

_MIB = 2**20 if sys.platform == "darwin" else 2**10  # in the unit of `ru_maxrss`
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "ammd_opt.api.exact",
        "ammd_opt.solver.dispersion.many.jobs",
        "ammd_opt.spaces.graph.paths",
        "ammd_opt.spaces.points.norms",
        "ammd_opt.formats",
        "scipy.sparse.csgraph",
    ]
)


def isolated(measure: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    """What `measure` returns, and the peak memory of its process plus that of its largest child."""
    with ProcessPoolExecutor(1, _CONTEXT) as pool:
        return pool.submit(_with_memory, measure, *arguments).result()


def _with_memory(measure: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    # A first solve of each kind pays for late imports and for loading its kernels.
    rng = np.random.default_rng(0)
    lengths = rng.integers(1, 99, (120, 120)) * (rng.random((120, 120)) < 0.05)
    graphs = [ammd_opt.Space.from_graph(csr_array(arcs)) for arcs in (lengths, np.sign(lengths))]
    for space in (rng.random((90, 90)), ammd_opt.Space.from_points(rng.random((40, 2))), *graphs):
        ammd_opt.exact(space, 6)
    record = measure(*arguments)
    peaks = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return record | {"peak_mib": round(sum(usage.ru_maxrss for usage in peaks) / _MIB)}


def command(*words: object) -> tuple[bytes, float, float]:
    """What this ammd-opt command prints, its seconds, and its peak memory in MiB."""
    line = [sys.executable, "-m", "ammd_opt", *map(str, words)]
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(line, stdout=output).pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit(f"failed: {' '.join(line)}")
        output.seek(0)
        return output.read(), seconds, usage.ru_maxrss / _MIB
