"""Fingerprints and embeddings, beside other tools: `python -m benchmarks.libraries [NAME...]`.

Every tool starts from data in memory, and may use all cores.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import ammd_opt
from ammd_opt.core.limits import available_cores
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.index.listing import Listing
from ammd_opt.spaces.indexes import index_of
from benchmarks.cases import DATA
from benchmarks.scenarios import Lines, run_named, seconds

_MOSES, _TEXTS = DATA / "large" / "moses.fps.gz", DATA / "large" / "texts.npy"


def _bit_vectors(space: ammd_opt.Space) -> list[Any]:
    from rdkit import DataStructs

    assert isinstance(space.distances, FingerprintDistances)
    return [DataStructs.CreateFromFPSText(row.tobytes().hex()) for row in space.distances.words]


def _beside(name: str, theirs: Callable[[], int], space: ammd_opt.Space, spacing: float) -> str:
    result = ammd_opt.thin(space, spacing, time_limit=10)  # which loads the kernels
    proved = result.status == "optimal"
    ours = seconds(lambda: ammd_opt.thin(space, spacing), 3) if proved else result.seconds["solve"]
    started = time.perf_counter()
    count, spent = theirs(), time.perf_counter() - started
    return (
        f"at {spacing}: {name} keeps {count:,} in {spent:.1f} s; thin keeps {result.count:,} of at "
        f"most {result.upper_bound:,} in {ours:.2f} s; ratio {spent / ours:.1f}"
    )


def leader_picker() -> Lines:
    from rdkit.SimDivFilters.rdSimDivPickers import LeaderPicker

    space = ammd_opt.read(_MOSES)
    pick = partial(LeaderPicker().LazyBitVectorPick, _bit_vectors(space), space.n)

    def count(spacing: float) -> int:
        return len(pick(spacing, numThreads=available_cores()))

    for spacing in (0.35, 0.5, 0.65):
        # LeaderPicker drops a pair that is exactly its threshold apart.
        yield _beside("LeaderPicker", partial(count, spacing), space, round(spacing + 0.0001, 4))


def semhash() -> Lines:
    from semhash import SemHash

    vectors = np.load(_TEXTS).astype(np.float32)
    space = ammd_opt.Space.from_points(vectors, metric="cosine")

    def count(spacing: float) -> int:
        index = SemHash.from_embeddings(vectors, list(map(str, range(space.n))), model=None)
        return len(index.self_deduplicate(threshold=1 - spacing).selected)

    for spacing in (0.1, 0.3):
        yield _beside("SemHash", partial(count, spacing), space, spacing)


def max_min_picker() -> Lines:
    from rdkit.SimDivFilters.rdSimDivPickers import MaxMinPicker

    for path, repeats in ((DATA / "molecules" / "chembl.fps.gz", 15), (_MOSES, 5)):
        space, k = ammd_opt.read(path), 1_000
        theirs = partial(MaxMinPicker().LazyBitVectorPick, _bit_vectors(space), space.n, k, seed=0)
        ours = partial(ammd_opt.approx, space, k, method="greedy")
        scores = index_of(space.distances).closest_pair(np.array(theirs()))[0], ours().value
        spent = seconds(theirs, repeats), seconds(ours, repeats)
        yield (
            f"{path.name}: MaxMinPicker {scores[0]:.4f} in {spent[0]:.3f} s; "
            f"greedy {scores[1]:.4f} in {spent[1]:.3f} s; ratio {spent[0] / spent[1]:.1f}"
        )


def kernels() -> Lines:
    """On one thread, beside the plain way to measure every pair with the same vector units."""
    for path, metric, spacings in (
        (_MOSES, None, (0.3501, 0.5001)),
        (_TEXTS, "cosine", (0.1, 0.3)),
    ):
        space = ammd_opt.read(path, metric=metric)
        near = index_of(space.distances).neighbours(np.arange(space.n))
        Listing(near, 0.01).run(10**6).send(None)
        for spacing in spacings:
            spent = seconds(partial(list, Listing(near, spacing).run(10**8)))
            yield f"{path.name} at {spacing}: {space.n**2 / 2e9 / spent:.2f} billion pairs a second"
        some = np.arange(2_048)
        if metric is None:
            name, plain = "popcount", partial(space.distances.block, some, some)
        else:
            rows = np.load(path)[some].astype(np.float32)
            name, plain = (
                "NumPy's product, on BLAS's threads",
                partial(np.matmul, rows, rows.T.copy()),
            )
        yield f"{path.name} by {name}: {len(some) ** 2 / 1e9 / seconds(plain, 15):.2f}"


if __name__ == "__main__":
    run_named([leader_picker, semhash, max_min_picker, kernels])
