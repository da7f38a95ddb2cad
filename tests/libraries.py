"""Fingerprints and embeddings that come in families, as real ones do."""

import numpy as np

from ammd_opt import Space


def library(kind, n, seed=0):
    rng = np.random.default_rng(seed)
    family = (rng.random(n) ** 2 * (n // 8)).astype(int)
    if kind == "fingerprints":
        rates = 0.5 / (1 + np.arange(500) / 6)
        bits = (rng.random((n // 8, 500)) < rates)[family] ^ (rng.random((n, 500)) < rates / 8)
        return Space.from_points(bits, metric="tanimoto")
    spread = 1 / np.sqrt(1 + np.arange(48))
    rows = (rng.normal(size=(n // 8, 48))[family] + 0.4 * rng.normal(size=(n, 48))) * spread
    return Space.from_points((rows + spread).astype(np.float32), metric="cosine")


SPACINGS = {"fingerprints": 1 / 3, "embeddings": 0.05}
