"""However a file is damaged, the outcome is a sound space or an InputError."""

import gzip
import json
import random

import numpy as np
import pytest
from scipy import sparse

from ammd_opt.core.errors import InputError
from ammd_opt.formats import FORMATS
from tests.formats.reading import MATRIX, POINTS, SYMMETRIC, labelled, npy, workbook
from tests.formats.test_benchmark_formats import explicit, located
from tests.formats.test_graphs import SAVED, TNTP
from tests.formats.test_matrices import LETTERED, NUMBERED, TRIANGLES
from tests.formats.test_networks import ROADS, market
from tests.formats.test_points import TABLES

ROUNDS = 150
FEATURE = {"geometry": {"type": "Point", "coordinates": [1, 2]}, "properties": {"a": "b"}}
VALID = {
    "matrix": [*LETTERED.values(), *NUMBERED.values()],
    "triangle": list(TRIANGLES.values()),
    "points": [text for text, _ in TABLES.values()],
    "edges": list(SAVED.values())[:-3],
    "gml": [SAVED["GML"]],
    "graphml": [SAVED["GraphML"]],
    "tsplib": [explicit("UPPER_ROW", "3 4 5 6 7 8"), located("GEO", *POINTS)],
    "tntp": [TNTP],
    "networks": [ROADS, market(np.array(MATRIX)), market(sparse.coo_array(SYMMETRIC))],
    "pmed": ["3 4 1\n1 2 5\n2 3 1\n1 3 20\n2 1 7\n"],
    "mdplib": ["3\n2\n0 1.5 2\n1 3 4\n2 5 6\n", "3\n0 1 3\n0 2 4\n1 2 6\n"],
    "json": [
        SAVED["node-link"],
        json.dumps({"durations": MATRIX, "sources": [{"location": [1, 2]}] * 4}),
        json.dumps({"type": "FeatureCollection", "features": [FEATURE] * 2}),
        json.dumps(labelled(MATRIX)),
        json.dumps(POINTS),
    ],
    "npy": [npy(MATRIX), npy(np.array(POINTS, np.float32))],
    "xlsx": [workbook(one=labelled(MATRIX))],
    "gzip": [gzip.compress(LETTERED["plain"].encode(), mtime=0)],
}
SCRAPS = [
    *(bytes([mark]) for mark in b'\n\n,;\t "#[]{}<-.0019e\0\xff'),
    b"nan",
    b"inf",
    b"1e308",
    b"9" * 25,
    b"null",
]
OPTIONS = [
    *[{}] * 20,
    *({"format": form} for form in FORMATS),
    *({switch: True} for switch in ("closure", "undirected", "all_nodes", "header")),
    *({"header": False}, {"missing": "inf"}, {"label": "1"}, {"group": "A"}, {"metric": "cosine"}),
]


def garbled(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        before, after = content[:at], content[at:]
        lines = content.split(b"\n")
        content = rng.choice(
            [
                before,
                after,
                before + after[rng.randint(1, 6) :],
                before + rng.choice(SCRAPS) + after,
                before + rng.choice(SCRAPS) + after[1:],
                before + rng.randbytes(1) + after[1:],
                b"\n".join(rng.choices(lines, k=len(lines))),
            ]
        )
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", VALID)
def test_damage_gives_a_space_or_an_input_error(load, form):
    rng, refused = random.Random(form), 0
    for _ in range(ROUNDS):
        valid = rng.choice(VALID[form])
        content = garbled(valid if isinstance(valid, bytes) else valid.encode(), rng)
        try:
            space = load(content, **rng.choice(OPTIONS))
        except InputError:
            refused += 1
            continue
        assert len(space.labels) == space.n
        assert space.distances.block(np.arange(min(space.n, 9))).min() >= 0, content
    assert refused
