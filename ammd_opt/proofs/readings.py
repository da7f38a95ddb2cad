"""Reading the input as a certificate's writer did, though some defaults have changed since."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.formats import read
from ammd_opt.formats.releases import CURRENT, FIRST, Release
from ammd_opt.formats.sites import split_keywords
from ammd_opt.formats.space import Space as PublicSpace
from ammd_opt.formats.space import open_space
from ammd_opt.proofs.distances import fingerprint
from ammd_opt.proofs.verdict import Verdict
from ammd_opt.spaces.space import Space

_OF_FILES = {"path", "sites", "metadata", "metadata_key"}
_KEYWORDS = inspect.signature(read).parameters.keys() - _OF_FILES


def check_keywords(path: PathLike, document: dict[str, Any]) -> None:
    for keywords in (document.get("reading"), document.get("inferred", {})):
        if type(keywords) is not dict or not keywords.keys() <= _KEYWORDS:
            raise InputError(f"{path}: its reading options are damaged. Write it again.")


def is_about(space: Space, document: dict[str, Any]) -> bool:
    return bool(document.get("fingerprint") == fingerprint(space.distances))


def space_of_object(
    source: Any, sites: Any, metadata: dict[str, Any], document: dict[str, Any]
) -> Space:
    """An object need not take the options of the file that the certificate was written for."""
    options = document["reading"]
    if isinstance(source, Space):
        options = {} if sites is None else split_keywords(options)[1] | {"format": None}
    if sites is not None:
        return open_space(source, options | metadata | {"sites": sites})
    with suppress(InputError):
        if is_about(space := open_space(source, options | metadata), document) or not options:
            return space
    try:
        return open_space(source, metadata)
    except InputError:
        if document["version"] != 1 or not hasattr(source, "__len__"):
            raise
        # The first release took a matrix for distances even if it looked like similarities.
        with suppress(InputError):
            return PublicSpace.from_matrix(source, similarity="no")
        raise


def verdict_on_file(
    path: PathLike,
    beside: dict[str, Any],
    document: dict[str, Any],
    judge: Callable[[Space], Verdict],
) -> Verdict:
    """Today's reading goes first. If only the writer's fits, the verdict shows both.

    `beside` holds the keywords of `read` that name other files.
    """
    options = document["reading"] | beside
    refusal = verdict = None
    try:
        space = open_space(path, options)
        if verdict := judge(space):
            return verdict
        today = f"today it is read as {space.origin.description}"
        del space
    except InputError as error:
        refusal, today = error, f"today it is refused: {str(error).rstrip('.')}"
    for writer, inferred, release in _writers(document):
        if getattr(document.get("refutation"), "taken", 0):
            break  # a reading did fit, and the proof failed
        try:
            space = open_space(path, inferred | options, release)
        except InputError:
            continue
        if old := judge(space):
            warning = (
                f"Read as {writer} did: {space.origin.description}.\n"
                f"That may not be what the file means; {today}."
            )
            return replace(old, message=f"{old.message}\n{warning}")
        if is_about(space, document) or (verdict is None and release == FIRST):
            verdict = old
    if verdict is None:
        assert refusal is not None
        raise refusal
    return verdict


def _writers(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], Release]]:
    """Who may have written it, with the further keywords and the rules that give their reading."""
    if "inferred" not in document:
        for release in map(Release, range(document["version"], CURRENT)):
            yield f"the {release.name.lower()} release", {}, release
    elif document["inferred"]:
        yield "the certificate's writer", document["inferred"], CURRENT
