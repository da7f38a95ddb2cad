"""Writing a certificate, as docs/certificates.md specifies it."""

import gzip
import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson

from ammd_opt.core.arrays import Ints
from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.core.result import Result, plain
from ammd_opt.core.split import Split
from ammd_opt.core.thinning import Thinning
from ammd_opt.core.threads import in_background
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.problem import Problem
from ammd_opt.problem.spacing import Each, SpacingProblem
from ammd_opt.problem.totals import TotalProblem
from ammd_opt.proofs.distances import fingerprint, other_files
from ammd_opt.proofs.document import CLOSING, FORMAT, NEWEST, OPENING, PORTABLE
from ammd_opt.proofs.rounding import last_digits
from ammd_opt.proofs.scores import whole_weights
from ammd_opt.spaces.space import Space

if TYPE_CHECKING:  # It loads SciPy, which a certificate of `exact` does not need.
    from ammd_opt.problem.folds import SplitProblem

_BLOCK_BYTES = 2**21
# An older verifier would pass over these conditions, so it must refuse the certificate.
_SINCE_VERSION_3 = {"candidates", "sites", "existing_from"}
_SINCE_VERSION_4 = {"scores", "rule", "max_similarity", "fold"}


def certify_exact(
    path: PathLike,
    problem: Problem,
    result: Result,
    refutations: Iterable[dict[str, Any]],
    threads: int,
) -> None:
    conditions, quotas = problem.conditions, _quotas(problem.conditions)
    claim = {
        "k": problem.k,
        "conditions": _named(problem.space, conditions)
        | {"group": conditions.group_column if quotas else None, "quotas": quotas},
        "value": plain(result.value),
    }
    _write(path, _document(problem.space, claim, result), refutations, threads)


def certify_thin(
    path: PathLike,
    problem: SpacingProblem,
    result: Thinning,
    refutations: Iterable[dict[str, Any]],
    threads: int,
) -> None:
    space, claim = _thinning(problem, result)
    _write(path, _document(space, claim, result), refutations, threads)


def certify_total(
    path: PathLike,
    problem: TotalProblem,
    result: Thinning,
    most: int,
    refutations: Iterable[dict[str, Any]],
    threads: int,
) -> None:
    """With a k, the refutations show that no set has more than `most` free points."""
    conditions = problem.spaced.conditions
    (space, claim), quotas = _thinning(problem.spaced, result), _quotas(conditions)
    claim["conditions"] |= {
        "quota_group": conditions.group_column if quotas else None,
        "quotas": quotas,
    }
    claim |= {"k": problem.k, "or_fewer": problem.or_fewer, "scores": _scores(problem)}
    claim |= {"total": plain(result.total), "total_bound": plain(result.total_bound)}
    columns = [claim["conditions"]["quota_group"], problem.worth.column]
    document = _document(space, claim, result, columns) | {
        "upper_bound": None if problem.k is None else most + len(conditions.include),
    }
    _write(path, document, refutations, threads)


def certify_split(path: PathLike, problem: "SplitProblem", result: Split) -> None:
    """It states the folds, their shares and their distance, and no bound."""
    shares = problem.shares
    claim: dict[str, Any] = {
        "value": plain(result.value or 0),
        "conditions": _named(problem.space, Conditions()),
    }
    if problem.spaced is not None:
        claim = _thinning(problem.spaced, result)[1]
    claim["conditions"] |= _grouping(shares.classes, "classes")
    claim |= {
        "shares": [part.as_integer_ratio() for part in shares.parts],
        "tolerance": shares.tolerance.as_integer_ratio(),
        "fold": result.fold,
    }
    _write(path, _document(problem.space, claim, None), (), 1)


def _grouping(groups: Each | None, field: str) -> dict[str, Any]:
    names, group_of, column = groups or ((), None, None)
    members = zip(names, _members(group_of, len(names)), strict=True)
    return {"group": column, field: [{"name": name, "members": points} for name, points in members]}


def _thinning(problem: SpacingProblem, result: Thinning | Split) -> tuple[Space, dict[str, Any]]:
    """The space with its true distances, and the claim about it."""
    space, conditions, rule = problem.space, problem.conditions, {}
    if (ruling := problem.ruling) is not None:
        space, rule = ruling.plain.space, {"rule": ruling.stated}
        conditions = replace(conditions, outside=ruling.plain.conditions.outside)
    return space, {
        "spacing": plain(problem.spacing),
        **({} if problem.max_similarity is None else {"max_similarity": problem.max_similarity}),
        **rule,
        "conditions": _named(space, conditions) | _grouping(problem.each, "each"),
        "count": result.count,
    }


def _quotas(conditions: Conditions) -> list[dict[str, Any]]:
    members = _members(conditions.group_of, len(conditions.quotas))
    return [
        {"name": name, "min": least, "max": most, "members": points}
        for (name, least, most), points in zip(conditions.quotas, members, strict=True)
    ]


def _scores(problem: TotalProblem) -> dict[str, Any]:
    """The steps need the very weights of the solver, whose floats may round a little further up."""
    worth, raised, values = problem.worth, np.arange(0), None
    if not worth.is_exact:
        excess = worth.weights - whole_weights(worth.gains, worth.exponent)[0]
        raised = np.repeat(np.arange(len(excess)), excess)
    if worth.column is None:
        values = [value if value == value else None for value in worth.values.tolist()]
    return {
        "sense": "minimize" if worth.minimize else "maximize",
        "column": worth.column,
        "values": values,
        "exponent": worth.exponent,
        "exact": worth.is_exact,
        "raised": raised.tolist(),
    }


def _named(space: Space, conditions: Conditions) -> dict[str, Any]:
    named = {name: getattr(conditions, name) for name in ("include", "existing", "exclude")}
    if (offered := conditions.candidates) is not None:
        named |= {"exclude": np.intersect1d(conditions.exclude, offered), "candidates": offered}
    outside = conditions.outside
    files = other_files(space, None if outside is None else (outside.space, outside.joined))
    return {name: points.tolist() for name, points in named.items()} | files


def _members(group_of: Ints | None, count: int) -> list[list[int]]:
    if group_of is None:
        return []
    order = np.argsort(group_of, kind="stable")
    starts = np.searchsorted(group_of[order], np.arange(count))
    return [points.tolist() for points in np.split(order, starts)[1:]]


def _document(
    space: Space,
    claim: dict[str, Any],
    result: Result | Thinning | None,
    columns: Iterable[str | None] = (),
) -> dict[str, Any]:
    version = 3 if _SINCE_VERSION_3 & claim["conditions"].keys() else 2
    if rule := claim.get("rule"):
        aparts = (name for each in rule["or_apart"] + rule["and_apart"] for name in each["columns"])
        columns = [*columns, *aparts, rule["own"] and rule["own"]["column"]]
    return {
        "format": FORMAT,
        "version": NEWEST if _SINCE_VERSION_4 & claim.keys() else version,
        "arithmetic": PORTABLE,
        "reading": dict(space.origin.options),
        "inferred": dict(space.origin.inferred),
        **({"last_digits": last_digits(space)} if space.unprojected else {}),
        **_metadata(space, [claim["conditions"]["group"], *columns]),
        "fingerprint": fingerprint(space.distances),
        "n": space.n,
        **claim,
        "upper_bound": result and plain(result.upper_bound),
        "selection": result.selection if result else [],
        "indices": result.indices if result else [],
    }


def _metadata(space: Space, columns: list[str | None]) -> dict[str, Any]:
    """The verifier needs the table if it gave the points, or one of the claim's `columns`."""
    if (joined := space.origin.metadata) is None:
        return {}
    needed = joined.gave_points or any(name in joined.columns for name in columns)
    return {"metadata": {"key": joined.key, "needed": needed}}


def _write(
    path: PathLike, document: dict[str, Any], refutations: Iterable[dict[str, Any]], threads: int
) -> None:
    # A refutation with steps that an older verifier does not know names the version that it needs.
    refutations = list(refutations)
    versions = [document["version"], *(each.pop("version", 0) for each in refutations)]
    blocks = _blocks(
        document | {"version": max(versions)}, chain.from_iterable(map(_entries, refutations))
    )
    with atomic_write(path) as stream:
        stream.writelines(_zipped(blocks, threads) if str(path).lower().endswith(".gz") else blocks)


def _entries(refutation: dict[str, Any]) -> Iterator[Any]:
    head = dict(refutation)
    following = [head.pop(name, ()) for name in ("conflicts", "steps")]
    return chain([head], *following)


def _blocks(document: dict[str, Any], entries: Iterator[Any]) -> Iterator[bytes]:
    fields = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    block, separator = bytearray(fields[:-1] + b"," + OPENING), b"\n"
    for entry in entries:
        block += separator
        block += orjson.dumps(entry, option=orjson.OPT_SERIALIZE_NUMPY)
        separator = b",\n"
        if len(block) > _BLOCK_BYTES:
            yield bytes(block)
            block.clear()
    yield bytes(block + b"\n" + CLOSING + b"\n")


def _zipped(blocks: Iterator[bytes], threads: int) -> Iterator[bytes]:
    """A gzip file may have many members, so each thread compresses its own."""
    waiting: deque[Callable[[], bytes]] = deque()
    for block in blocks:
        if len(waiting) == threads:
            yield waiting.popleft()()
        waiting.append(in_background(partial(gzip.compress, block, 1, mtime=0)))
    yield from (member() for member in waiting)
