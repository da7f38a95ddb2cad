"""Checking a certificate. Nothing here searches, or comes from the solver."""

import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ammd_opt.core.arithmetic import native_arithmetic
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.formats import read, read_legacy
from ammd_opt.formats.lists import read_groups
from ammd_opt.formats.source import keeping_pipes
from ammd_opt.formats.space import Space as PublicSpace
from ammd_opt.formats.space import as_space
from ammd_opt.proofs.checks import Rejected, require
from ammd_opt.proofs.claim import Claim
from ammd_opt.proofs.distances import fingerprint
from ammd_opt.proofs.document import PORTABLE, Entries, opened
from ammd_opt.proofs.methods import check_exact, check_thin
from ammd_opt.proofs.rounding import depends_on_arithmetic, recomputed, with_last_digits
from ammd_opt.proofs.verdict import Verdict
from ammd_opt.spaces.space import Space


def verify(source: Any, certificate: PathLike, *, groups: Any = None) -> Verdict:
    """Check a certificate against the input, recomputing every distance that it relies on.

    `source` is a file, read with the certificate's own options, or whatever `exact` takes. The
    verdict is true only if the certificate holds. A file that is no certificate is an InputError.
    With `groups`, it holds only if its groups are these: a file of labels and groups, a mapping
    from labels to groups, or each point's group.
    """
    with opened(certificate) as document:
        if document["version"] > 1 and document.get("refutation") is not None:
            document["refutation"] = Entries(document)  # which counts what all readings take
        judge = partial(_verdict_in_either_arithmetic, certificate, document, groups)
        if not isinstance(source, str | os.PathLike):
            return judge(_given_space(source, document))
        options, known = document.get("reading"), list(inspect.signature(read).parameters)[1:]
        if type(options) is not dict or not set(options) <= set(known):
            raise InputError(f"{certificate}: its reading options are damaged. Write it again.")
        return _verdict_on_any_reading(source, options, document, judge)


def _given_space(source: Any, document: dict[str, Any]) -> Space:
    try:
        return as_space(source)
    except InputError:
        if document["version"] != 1 or not hasattr(source, "__len__"):
            raise
        # The first release took a matrix for distances even if it looked like similarities.
        with suppress(InputError):
            return PublicSpace.from_matrix(source, similarity="no")
        raise


def _verdict_on_any_reading(
    path: PathLike,
    options: dict[str, Any],
    document: dict[str, Any],
    judge: Callable[[Space], Verdict],
) -> Verdict:
    """A certificate does not say which release wrote it, and some defaults have changed."""
    refusal = verdict = None
    with keeping_pipes():
        try:
            space = read(path, **options)
            if verdict := judge(space):
                return verdict
            today = f"today it is read as {space.origin.description}"
            del space
        except InputError as error:
            refusal, today = error, f"today it is refused: {str(error).rstrip('.')}"
        for release in (1, 2) if document["version"] == 1 else (2,):
            if getattr(document.get("refutation"), "taken", 0):
                break  # a reading did fit, and the proof failed
            try:
                space = read_legacy(path, release, **options)
            except InputError:
                continue
            if old := judge(space):
                which = "first" if release == 1 else "second"
                warning = (
                    f"Read as the {which} release did: {space.origin.description}.\n"
                    f"That may not be what the file means; {today}."
                )
                return replace(old, message=f"{old.message}\n{warning}")
            if _is_about(space, document) or (verdict is None and release == 1):
                verdict = old
    if verdict is None:
        assert refusal is not None
        raise refusal
    return verdict


def _verdict_in_either_arithmetic(
    path: PathLike, document: dict[str, Any], groups: Any, space: Space
) -> Verdict:
    """Release 0.1.0 computed with NumPy's own sums and sines.

    Those find its distances again on the machine that wrote the certificate. The portable sums
    find those of x86-64 on any other.
    """
    if document.get("arithmetic") == PORTABLE or not depends_on_arithmetic(space):
        return _verdict(space, document, groups)
    with native_arithmetic():
        verdict = _verdict(recomputed(space), document, groups)
    if verdict or not os.path.isfile(path):
        return verdict
    with opened(path) as again:
        return _verdict(space, again, groups) or verdict


def _is_about(space: Space, document: dict[str, Any]) -> bool:
    return bool(document.get("fingerprint") == fingerprint(space.distances))


def _verdict(space: Space, document: dict[str, Any], groups: Any) -> Verdict:
    entries = Entries(document)
    try:
        space = with_last_digits(space, document.get("last_digits"))
        require(_is_about(space, document), "it was written for other distances than these")
        with np.errstate(over="ignore", invalid="ignore"):
            claim = Claim(space, document)
            if groups is not None:
                claim.check_groups(*_given_groups(space, groups))
            return (check_thin if claim.is_thinning else check_exact)(claim, entries)
    except StopIteration:
        reason = "the proof ends with a goal still open"
    except Rejected as rejection:
        reason = f"entry {entries.taken:,} of its refutation fails: " * bool(entries.taken) + str(
            rejection
        )
    return Verdict(holds=False, message=f"The certificate does not hold: {reason}.")


def _given_groups(space: Space, groups: Any) -> tuple[list[str], str]:
    """Each point's group, and what to call their source."""
    source = "the argument groups"
    if isinstance(groups, str | os.PathLike):
        source, groups = os.fspath(groups), read_groups(groups, space.labels)
    if hasattr(groups, "items") and type(getattr(groups, "index", 0)).__name__ != "RangeIndex":
        by_label = {str(label): name for label, name in groups.items()}
        for label in sorted(by_label.keys() - set(space.labels))[:1]:
            raise InputError(f"{source}: {space.origin.name} has no point {label!r}. Correct it.")
        groups = map(by_label.get, space.labels)
    names = ["" if x is None or (isinstance(x, float) and x != x) else str(x) for x in groups]
    if space.rows is not None and len(names) == space.input_rows:
        names = [names[row] for row in space.rows.tolist()]
    if len(names) != space.n:
        raise InputError(
            f"groups has {len(names):,} entries. Give one for each of {space.n:,} points."
        )
    return names, source
