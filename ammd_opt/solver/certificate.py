"""Writing a certificate, as docs/certificates.md specifies it."""

import gzip
import json
from collections.abc import Callable
from typing import Any

from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.core.result import Result, plain
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.problem import Problem
from ammd_opt.proofs.fingerprint import fingerprint


def write_certificate(
    path: PathLike,
    problem: Problem,
    result: Result,
    bound: float,
    refutation: Callable[[], dict[str, Any]] | None,
) -> None:
    space = problem.space
    proof = None
    if refutation is not None:
        proof = refutation()
        proof["steps"] = list(proof["steps"])
    document = {
        "format": "ammd-opt certificate",
        "version": 1,
        "reading": dict(space.origin.options),
        "fingerprint": fingerprint(space.distances),
        "n": space.n,
        "k": problem.k,
        "conditions": _conditions(problem.conditions),
        "selection": result.selection,
        "indices": result.indices,
        "value": plain(result.value),
        "upper_bound": None if result.value is None else plain(bound),
        "refutation": proof,
    }
    text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode() + b"\n"
    with atomic_write(path) as stream:
        zipped = str(path).lower().endswith(".gz")
        stream.write(gzip.compress(text, 4, mtime=0) if zipped else text)


def _conditions(conditions: Conditions) -> dict[str, Any]:
    members: list[list[int]] = [[] for _ in range(len(conditions.quotas) + 1)]
    if conditions.group_of is not None:
        # Points in no group land in the spare last list.
        for point, group in enumerate(conditions.group_of.tolist()):
            members[group].append(point)
    return {
        "include": conditions.include.tolist(),
        "existing": conditions.existing.tolist(),
        "exclude": conditions.exclude.tolist(),
        "group": conditions.group_column,
        "quotas": [
            {"name": name, "min": least, "max": most, "members": points}
            for (name, least, most), points in zip(conditions.quotas, members, strict=False)
        ],
    }
