"""The best 10 of 100 search results, against pyversity's MMR: `python -m benchmarks.reranking`.

The calls take turns on each query, so that the ratios hold on a busy machine too.
"""

import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
from pyversity import diversify

from ammd_opt import Space, thin
from benchmarks.cases import DATA

_QUERIES, _RESULTS, _K, _SPACING = 500, 100, 10, 0.2


def searches() -> list[tuple[np.ndarray, np.ndarray]]:
    """For random rows as queries: the nearest rows, and their 32-bit cosine similarities."""
    texts = np.load(DATA / "large/texts.npy").astype(np.float32, copy=False)
    lengths, found = np.linalg.norm(texts, axis=1), []
    for query in np.random.default_rng(0).choice(len(texts), _QUERIES, replace=False):
        scores = texts @ texts[query] / (lengths * lengths[query])
        nearest = np.argpartition(-scores, _RESULTS)[:_RESULTS]
        nearest = nearest[np.argsort(-scores[nearest])]
        found.append((texts[nearest], scores[nearest]))
    return found


def main() -> None:
    seconds, statuses = defaultdict(list), []
    for embeddings, scores in searches():
        space = Space.from_points(embeddings, metric="cosine")
        best = partial(thin, spacing=_SPACING, maximize=scores, k=_K)
        statuses.append(best(space).status)  # which also loads the kernels, outside the times
        calls: dict[str, Callable[[], object]] = {
            "MMR": partial(diversify, embeddings, scores, _K, strategy="mmr"),
            "thin, from an array": partial(best, embeddings, metric="cosine"),
            "thin, from a Space": partial(best, space),
        }
        for name, call in calls.items():
            started = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - started)
    print(", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses))))
    for name, times in seconds.items():
        median, slow = np.percentile(times, [50, 95])
        print(
            f"{name}: median {1e6 * median:,.0f} us, {median / np.median(seconds['MMR']):.2f} "
            f"times MMR's; 95th percentile {slow / median:.1f} times that"
        )


if __name__ == "__main__":
    main()
