"""Every kind of space with every condition, at 3 s: `python -m benchmarks.limits [KIND...]`.

The seconds are those of the whole call, less the loading of kernels.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import ammd_opt
from ammd_opt.core.budget import clock
from benchmarks.cases import DATA

_LIMIT, _SLACK = 3, 1


def _large(name: str, **options: Any) -> ammd_opt.Space:
    return ammd_opt.read(DATA / "large" / name, **options)


def _star() -> ammd_opt.Space:
    leaves = np.arange(1, 65_001)
    arcs = csr_array((np.ones(len(leaves)), (leaves, 0 * leaves)), shape=(len(leaves) + 1,) * 2)
    return ammd_opt.Space.from_graph(arcs + arcs.T)


_RANDOM = np.random.default_rng(0).random
# Each with a spacing, and a number of picks that counts as many.
_KINDS: dict[str, tuple[Callable[[], ammd_opt.Space], float, int]] = {
    "matrix": (lambda: ammd_opt.Space.from_matrix(_RANDOM((6_000, 6_000))), 0.01, 300),
    "plane": (lambda: ammd_opt.Space.from_points(_RANDOM((200_000, 2))), 0.02, 800),
    "columns": (partial(_large, "diabetes.csv.gz", scale=True, ignore=["group"]), 2, 1_000),
    "fingerprints": (partial(_large, "moses.fps.gz"), 0.5001, 1_000),
    "embeddings": (partial(_large, "texts.npy", metric="cosine"), 0.3, 1_000),
    "social": (partial(_large, "soc-Slashdot0902.txt.gz"), 5, 1_000),
    "roads": (partial(_large, "USA-road-d.NY.gr.gz"), 20_000, 1_000),
    "star": (_star, 2, 50_000),
}


def _some_rows(space: ammd_opt.Space, points: np.ndarray) -> np.ndarray | None:
    """Only points and fingerprints can be measured against those of another file."""
    if (words := getattr(space.distances, "words", None)) is not None:
        return np.unpackbits(words[points].view(np.uint8), axis=1, bitorder="little").astype(bool)
    coordinates = getattr(space.distances, "coordinates", None)
    return None if coordinates is None else coordinates[points]


def _runs(
    space: ammd_opt.Space, spacing: float, k: int
) -> Iterator[tuple[str, Callable[..., Any]]]:
    rng, n = np.random.default_rng(0), space.n
    named, groups = (
        rng.permutation(list(space.labels)).tolist(),
        rng.choice(["a", "b", "c"], n, p=[0.1, 0.3, 0.6]).tolist(),
    )
    conditions: dict[str, dict[str, Any]] = {
        "": {},
        "4,000 existing": {"existing": named[:4_000]},
        "prefer": {"prefer": rng.random(n)},
        "candidates": {"candidates": named[: n * 9 // 10], "exclude": named[: n // 10]},
    }
    if (rows := _some_rows(space, rng.permutation(n)[:4_000])) is not None:
        conditions["4,000 from elsewhere"] = {"existing_from": rows}
    yield "exact, k = 10", partial(ammd_opt.exact, space, 10)
    yield (
        "exact, most existing",
        partial(ammd_opt.exact, space, 100, existing=named[: n * 17 // 20]),
    )
    yield "exact, required", partial(ammd_opt.exact, space, k, include=named[: k // 10])
    yield "exact, quotas", partial(ammd_opt.exact, space, k, groups=groups, quota={"a": k // 10})
    yield "thin, each", partial(ammd_opt.thin, space, spacing, each=groups)
    for name, given in conditions.items():
        yield f"exact, {name}", partial(ammd_opt.exact, space, k, **given)
        yield f"thin, {name}", partial(ammd_opt.thin, space, spacing, **given)


def main() -> None:
    for kind in sys.argv[1:] or _KINDS:
        make, spacing, k = _KINDS[kind]
        for name, run in _runs(make(), spacing, k):
            started = clock()
            result = run(time_limit=_LIMIT)
            spent, random = clock() - started, any("random" in each for each in result.notices)
            faults = " LATE" * (spent > _LIMIT + _SLACK) + " RANDOM" * random
            print(
                f"{kind}, {name.rstrip(', ')}: {spent:.1f} s, gap {result.gap:.1%}{faults}",
                flush=True,
            )


if __name__ == "__main__":
    main()
