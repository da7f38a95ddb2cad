"""The file of `--checkpoint`, as docs/long-proofs.md specifies it."""

import hashlib
import json
import math
import os
import time
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import orjson

from ammd_opt.core.arrays import Bits
from ammd_opt.core.budget import UNLIMITED
from ammd_opt.core.errors import InputError, Unfinished, Unsuitable
from ammd_opt.core.files import PathLike, atomic_write, check_writable
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.core.result import Refutation
from ammd_opt.mis.engines.frontier import Damaged, Frontier, Subtree
from ammd_opt.mis.spool import Spool
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.proofs.distances import fingerprint
from ammd_opt.solver.dispersion.memory import Memory

VERSION = 1  # of the set, the bound and its proof
SEARCH_VERSION = 1  # of all else. Raise it when a subtree or a note changes its meaning.

_OPENING = b'{"format":"ammd-opt checkpoint",'
_DIGEST_BYTES = 64
_CHUNK = 2**22
_SECONDS_APART = 30
_REMEDY = "Name another file, or delete this one to start again."


class Checkpoint:
    """Making one reads the file, if there is one, and refuses it unless the run can go on from it.

    `known` is then its set, with its bound. `logging` is whether the run must log its proof, which
    it also does to carry on a log that the file holds.
    """

    def __init__(self, path: PathLike, problem: Problem, logging: bool) -> None:
        check_writable(path, [problem.space.origin.name])
        self._path, self._problem = path, problem_digest(problem)
        self.logging, self.memory = logging, Memory(lasts=True)
        self.known: Estimate | None = None
        self.notices: list[str] = []
        self._proof: tuple[Refutation | None, Spool] = None, Spool()
        self._due = -math.inf
        if os.path.lexists(path):
            try:
                if not os.path.isfile(path):
                    raise self._refusal("this is no checkpoint", "Name another file.")
                with open(path, "rb") as file:
                    self._read(file, problem)
            except OSError as error:
                raise self._refusal(f"it cannot be read ({error.strerror})", _REMEDY) from error

    def _refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(f"--checkpoint {self._path}: {cause}. {remedy}")

    def _checked_head(self, file: BinaryIO) -> dict[str, Any]:
        if file.read(len(_OPENING)) != _OPENING:
            raise self._refusal("this is no checkpoint, or its beginning is damaged", _REMEDY)
        size, digest = file.seek(0, os.SEEK_END), hashlib.sha256()
        file.seek(0)
        for chunk in _chunks(file, size - _DIGEST_BYTES):
            digest.update(chunk)
        if file.read() != digest.hexdigest().encode():
            raise self._refusal("the file is damaged or cut short", _REMEDY)
        file.seek(0)
        head: dict[str, Any] = json.loads(file.readline())
        if head["version"] != VERSION:
            raise self._refusal("a later release wrote it", "Upgrade ammd-opt.")
        if head["problem"] != self._problem:
            raise self._refusal(
                f"it is for another input, k or conditions (it has {head['n']:,} points and "
                f"k = {head['k']:,})",
                "Give the same ones as then, or name another file.",
            )
        if self.logging and not head["logged"]:
            raise self._refusal(
                "it was begun without --certificate, so it holds no proof",
                "Leave out --certificate, or name another file.",
            )
        return head

    def _read(self, file: BinaryIO, problem: Problem) -> None:
        head = self._checked_head(file)
        self.logging = head["logged"]
        if head["proof_bytes"]:
            spool = Spool(_chunks(file, head["proof_bytes"]))
            self._proof = partial(_unspooled, spool), spool
        picks, bound = np.array(head["picks"], np.int64), float(head["upper_bound"])
        self.known = Estimate(picks, problem.score(picks), bound, refutation=self._proof[0])
        if head["search_version"] != SEARCH_VERSION:
            self.notices.append(
                "the checkpoint's open branches are from another release, so the run goes on from "
                "its set and bound alone"
            )
            return
        for name, state in head["notes"].items():
            self.memory.note(name, partial(_itself, state))
        for search in head["searches"]:
            frontier = _frontier(search, Spool(_chunks(file, search["log_bytes"])))
            searches = self.memory.searches.setdefault(search["threshold"], {})
            searches[search["graph"]] = partial(_itself, frontier)

    def save_if_due(self, incumbent: Incumbent) -> None:
        self.memory.forget_settled(incumbent.lower, self._bound(incumbent))
        if time.monotonic() >= self._due:
            self.save(incumbent)

    def _bound(self, incumbent: Incumbent) -> float:
        return incumbent.certified if self.logging else incumbent.upper

    def save(self, incumbent: Incumbent) -> None:
        """No thread may be searching. A failure is `Unfinished`, and leaves the file as it was."""
        self._due = math.inf
        try:
            digest = hashlib.sha256()
            with atomic_write(self._path) as file:
                for chunk in self._content(incumbent.snapshot()):
                    digest.update(chunk)
                    file.write(chunk)
                file.write(digest.hexdigest().encode())
        except Damaged:
            raise Unfinished(
                f"--checkpoint {self._path}: the search ran out of memory or of room for its "
                "proof, so the file holds an earlier state. Free some, and run the command again."
            ) from None
        except InputError as error:
            raise Unfinished(f"--checkpoint {error}") from error
        self._due = time.monotonic() + _SECONDS_APART

    def _content(self, best: Incumbent) -> Iterator[bytes]:
        if self.logging and best.refutation not in (None, self._proof[0]):
            self._proof = best.refutation, _spooled(best.refutation)
        self.memory.forget_settled(best.lower, self._bound(best))
        searches = [
            (threshold, graph, frontier())
            for threshold, graphs in self.memory.searches.items()
            for graph, frontier in graphs.items()
        ]
        head = {
            "version": VERSION,
            "problem": self._problem,
            "n": best.problem.space.n,
            "k": best.problem.k,
            "picks": best.picks.tolist(),
            "upper_bound": repr(float(self._bound(best))),
            "logged": self.logging,
            "proof_bytes": self._proof[1].size,
            "search_version": SEARCH_VERSION,
            "notes": {name: state() for name, state in self.memory.notes.items()},
            "searches": [_described(*search) for search in searches],
        }
        yield _OPENING + json.dumps(head, separators=(",", ":")).encode()[1:] + b"\n"
        for spool in [self._proof[1], *(log for *_, each in searches for log in each.logs)]:
            yield from spool.chunks()


def problem_digest(problem: Problem) -> str:
    """Unlike a certificate's, a checkpoint's bound is taken on trust, so all distances count."""
    distances, outside = problem.distances, problem.conditions.outside
    digest = hashlib.sha256(f"{fingerprint(distances)} {distances.n} {problem.k}".encode())
    conditions = problem.conditions
    parts: list[np.ndarray] = [conditions.include, conditions.existing, problem.candidates]
    parts += problem.quotas
    parts.append(np.empty(0) if outside is None else outside.nearest[1])
    if distances.called:  # the fingerprint of a function has only its first row
        if not distances.has_matrix and (refusal := matrix_refusal(distances.n)):
            raise Unsuitable(
                f"--checkpoint knows a function by all its distances, but {refusal}. Leave it out."
            )
        parts.extend(distances.matrix(UNLIMITED))
    for part in parts:
        digest.update(f" {part.size} ".encode() + part.astype("<f8").tobytes())
    return f"sha256:{digest.hexdigest()}"


def _itself(value: Any) -> Any:
    return value


def _chunks(file: BinaryIO, size: int) -> Iterator[bytes]:
    return (file.read(min(_CHUNK, size - done)) for done in range(0, size, _CHUNK))


def _spooled(refutation: Refutation) -> Spool:
    """Spelled out once, as a long proof is saved many times."""
    head, spool = dict(refutation()), Spool()
    steps = head.pop("steps", ())
    head |= {"conflicts": list(head["conflicts"])} if "conflicts" in head else {}
    for entry in chain([head], steps):
        spool.add(orjson.dumps(entry, option=orjson.OPT_SERIALIZE_NUMPY))
    return spool


def _unspooled(spool: Spool) -> dict[str, Any]:
    entries = map(orjson.loads, spool.pieces())
    return {**next(entries), "steps": entries}


def _described(threshold: float, graph: str, frontier: Frontier) -> dict[str, Any]:
    def text(row: Bits) -> str:
        return row.astype("<u8").tobytes().hex()

    return {
        "threshold": threshold,
        "graph": graph,
        "subtrees": [
            [picks.tolist(), text(alive), text(guards), share, section]
            for picks, alive, guards, share, section in frontier.subtrees
        ],
        "first_picks": frontier.first_picks,
        "share": frontier.share,
        "work": frontier.work,
        "log_bytes": sum(log.size for log in frontier.logs),
    }


def _frontier(search: dict[str, Any], log: Spool) -> Frontier:
    def row(text: str) -> Bits:
        return np.frombuffer(bytes.fromhex(text), "<u8").astype(np.uint64)

    subtrees = [
        Subtree(np.array(picks, np.int64), row(alive), row(guards), share, section)
        for picks, alive, guards, share, section in search["subtrees"]
    ]
    return Frontier(subtrees, search["first_picks"], [log], search["share"], search["work"])
