"""Checking a certificate. Nothing here comes from the solver."""

import os
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arithmetic import native_arithmetic
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.formats.existing import read_existing
from ammd_opt.formats.lists import read_groups
from ammd_opt.formats.metadata import Metadata
from ammd_opt.formats.options import flag
from ammd_opt.formats.source import keeping_pipes
from ammd_opt.formats.space import is_path
from ammd_opt.proofs.claim import Claim
from ammd_opt.proofs.document import PORTABLE, Entries, opened
from ammd_opt.proofs.folds import check_split
from ammd_opt.proofs.kernel.checks import OpenGoal, Rejected, require
from ammd_opt.proofs.methods import check_exact, check_thin
from ammd_opt.proofs.readings import check_keywords, is_about, space_of_object, verdict_on_file
from ammd_opt.proofs.rounding import depends_on_arithmetic, recomputed, with_last_digits
from ammd_opt.proofs.scores import Scores, column_values, numbers_in
from ammd_opt.proofs.totals import check_total
from ammd_opt.proofs.verdict import Verdict
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.space import Space


class _Beside(NamedTuple):
    """What the user gave besides the input."""

    groups: Any
    existing: Any
    scores: dict[str, Any]  # under the name of their sense


def verify(
    source: Any,
    certificate: PathLike,
    *,
    groups: Any = None,
    maximize: Any = None,
    minimize: Any = None,
    sites: Any = None,
    existing_from: Any = None,
    existing: Any = None,
    metadata: Any = None,
    metadata_key: str | None = None,
) -> Verdict:
    """Check a certificate against the input, recomputing every distance that it relies on.

    `source` is whatever `exact` takes, and is read with the certificate's own options. The
    verdict is true only if the certificate holds. A file that is no certificate is an InputError.
    With `groups`, it holds only if its groups are these: a file of labels and groups, a mapping
    from labels to groups, or each point's group. With `maximize` or `minimize`, it holds only if
    it is about that total: of a column, or of values given as for `groups`. `sites` and
    `existing_from`, or a `Space` as `existing`, must be those that it was written for. So must
    `metadata`, if the certificate rests on it. Its key is then known from the certificate.
    """
    if existing is not None and (existing_from is not None or not isinstance(existing, Space)):
        raise InputError(
            "existing takes only a Space here, in place of existing_from. "
            "The certificate itself names the existing points of the input."
        )
    senses = {"maximize": maximize, "minimize": minimize}
    scores = {sense: given for sense, given in senses.items() if given is not None}
    if len(scores) > 1:
        raise InputError("both --maximize and --minimize were given. Keep one of them.")
    beside = _Beside(groups, existing_from if existing is None else existing, scores)
    with opened(certificate) as document, keeping_pipes():
        if document["version"] > 1 and document.get("refutation") is not None:
            document["refutation"] = Entries(document)  # which counts what all readings take
        _check_files(certificate, document, getattr(source, "network", None) or sites, beside)
        check_keywords(certificate, document)
        table = _metadata(certificate, document, source, metadata, metadata_key)
        judge = partial(_verdict_in_either_arithmetic, certificate, document, beside)
        if is_path(source):
            return verdict_on_file(source, {"sites": sites} | table, document, judge)
        return judge(space_of_object(source, sites, table, document))


def _check_files(path: PathLike, document: dict[str, Any], sites: Any, beside: _Beside) -> None:
    """A certificate names no file, so that checking one opens only what the user gives."""
    conditions = document.get("conditions")
    for name, given in (("sites", sites), ("existing_from", beside.existing)):
        if given is None and type(conditions) is dict and name in conditions:
            raise InputError(
                f"{path}: it was written with {flag(name)}. Give the same file to verify."
            )


def _metadata(
    path: PathLike, document: dict[str, Any], source: Any, given: Any, key: str | None
) -> dict[str, Any]:
    """The keywords that join the user's table as the certificate's writer did."""
    stated = document.get("metadata", {})
    if type(stated) is not dict:
        raise InputError(f"{path}: its reading options are damaged. Write it again.")
    if given is not None:
        # A point with no row has empty cells, and the checks of the claim judge those.
        return {"metadata": Metadata(given, stated.get("key") if key is None else key, True)}
    if stated.get("needed") and not (isinstance(source, Space) and source.origin.metadata):
        raise InputError(f"{path}: it was written with --metadata. Give the same file to verify.")
    return {"metadata_key": key}


def _verdict_in_either_arithmetic(
    path: PathLike, document: dict[str, Any], beside: _Beside, space: Space
) -> Verdict:
    """Release 0.1.0 computed with NumPy's own sums and sines.

    Those find its distances again on the machine that wrote the certificate. The portable sums
    find those of x86-64 on any other.
    """
    if document.get("arithmetic") == PORTABLE or not depends_on_arithmetic(space):
        return _verdict(space, document, beside)
    with native_arithmetic():
        verdict = _verdict(recomputed(space), document, beside)
    if verdict or not os.path.isfile(path):
        return verdict
    with opened(path) as again:
        return _verdict(space, again, beside) or verdict


def _verdict(space: Space, document: dict[str, Any], beside: _Beside) -> Verdict:
    entries = Entries(document)
    try:
        space = with_last_digits(space, document.get("last_digits"))
        require(is_about(space, document), "it was written for other distances than these")
        with np.errstate(over="ignore", invalid="ignore"):
            outside = None if beside.existing is None else read_existing(space, beside.existing)
            claim = Claim(space, document, outside)
            if beside.groups is not None:
                claim.checked_groups.check(*_given_cells(space, beside.groups, "groups"))
            if claim.is_total and not claim.is_split:
                return check_total(claim, _checked_scores(claim, beside.scores), entries)
            require(not beside.scores, "it is about no total of scores")
            if claim.is_split:
                return check_split(claim)
            return (check_thin if claim.is_thinning else check_exact)(claim, entries)
    except (StopIteration, OpenGoal):
        reason = "the proof ends with a goal still open"
    except Rejected as rejection:
        reason = f"entry {entries.taken:,} of its refutation fails: " * bool(entries.taken) + str(
            rejection
        )
    return Verdict(holds=False, message=f"The certificate does not hold: {reason}.")


def _checked_scores(claim: Claim, given: dict[str, Any]) -> Scores:
    space, scores = claim.space, Scores(claim)
    for sense, values in given.items():
        if isinstance(values, str):
            names = list(space.columns)
            column = names[find_name(flag(sense), values, names)]
            scores.check(sense, column_values(space, column), f"the column {column!r}")
        else:
            # The text of a 32-bit float would read as another number.
            listed = values.tolist() if isinstance(values, np.ndarray) else values
            cells, source = _given_cells(space, listed, sense)
            scores.check(sense, numbers_in(cells, "."), source)
    return scores


def _given_cells(space: Space, given: Any, keyword: str) -> tuple[list[str], str]:
    """Each point's group or score as a text, and what to call their source."""
    source = f"the argument {keyword}"
    if isinstance(given, str | os.PathLike):
        source, given = os.fspath(given), read_groups(given, space.labels)
    if hasattr(given, "items") and type(getattr(given, "index", 0)).__name__ != "RangeIndex":
        by_label = {str(label): name for label, name in given.items()}
        for label in sorted(by_label.keys() - set(space.labels))[:1]:
            raise InputError(f"{source}: {space.origin.name} has no point {label!r}. Correct it.")
        given = map(by_label.get, space.labels)
    names = ["" if x is None or (isinstance(x, float) and x != x) else str(x) for x in given]
    if space.rows is not None and len(names) == space.input_rows:
        names = [names[row] for row in space.rows.tolist()]
    if len(names) != space.n:
        raise InputError(
            f"{keyword} has {len(names):,} entries. Give one for each of {space.n:,} points."
        )
    return names, source
