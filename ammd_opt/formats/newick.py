"""Newick's trees. The points are the tips, and a distance is the length of the path between two."""

import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.options import Options
from ammd_opt.formats.text import Text
from ammd_opt.spaces.checks import means_no_weight, repeat_notices
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.points.phylogeny import Phylogeny, tip_coordinates
from ammd_opt.spaces.texts import quoted

_NAME = re.compile(r"\.(nwk|newick|nw|nh|nhx|tre|tree|treefile|dnd)(\.\w+)?$", re.IGNORECASE)
_START = re.compile(r"(\[[^\]]*\]\s*)*+\(")
_TOKEN = re.compile(r"\[[^\]]*\]|'(?:[^']|'')*+'|[^\s(),:;\[\]]+(?: +[^\s(),:;\[\]]+)*+|\S")
# Neighbour joining and FastTree leave some branches below 0, by at most this share of all lengths.
_SLIGHT = 0.02
_BRANCH = re.compile(r"[^\d\s(]:\s*[\d.]|\(\s*\(|\d:\d*\.\d|\);\s*$")


def is_newick(text: Text) -> bool:
    """A table may start with a bracket too, but has no branches."""
    if not _START.match(text.start):
        return False
    ends = text.start.rstrip().endswith(";") or len(text.start) >= 2**16
    return bool(_NAME.search(text.source.name) or (ends and _BRANCH.search(text.start)))


def read_newick(text: Text, options: Options) -> Parts:
    counted = means_no_weight(options.given.get("weight"), ()) and options.use("weight")
    tree, labels = _parse(text.whole(growth=100), bool(counted))
    negative = tree.lengths[tree.lengths < 0]
    parts = points_parts(
        tip_coordinates(tree._replace(lengths=tree.lengths.clip(0))), "chebyshev", labels
    )
    lengths = "branches on the paths" if counted else "lengths of the paths"
    parts.description = f"{len(labels):,} tips of a tree, by the {lengths} between them"
    parts.notices, parts.positions = repeat_notices(labels), None
    if len(negative):
        parts.description += ", with negative branches as 0"
        parts.notices.append(
            f"slightly negative branches count as 0: {len(negative):,}, down to "
            f"{negative.min():.6g}. No path is more than {-negative.sum():.3g} longer for it"
        )
    return parts


def _tokens(content: str) -> Iterator[tuple[int, str]]:
    found = ((token.start(), token[0]) for token in _TOKEN.finditer(content))
    yield from ((at, token) for at, token in found if token[0] != "[" or len(token) == 1)
    yield len(content), ""


def _parse(content: str, counted: bool) -> tuple[Phylogeny, list[str]]:
    firsts: list[int] = []
    lengths: list[float] = []
    labels: list[str] = []
    clades: list[list[int]] = []  # of each that is open: its first node, and its children so far
    tokens = _tokens(content)
    at, token = next(tokens)

    def fault(cause: str) -> InputError:
        line, column = content.count("\n", 0, at) + 1, at - content.rfind("\n", 0, at)
        return InputError(f"line {line}, character {column:,}: {cause}.")

    lowest = 0.0, 0  # the most negative length, and where it stands
    closed = None  # the first node of the clade that has just ended
    while True:
        while closed is None and token == "(":
            clades.append([len(firsts), 0])
            at, token = next(tokens)
        name, length = "", None
        if token not in "(),:;[]":
            name = token[1:-1].replace("''", "'") if token[0] == "'" else token
            at, token = next(tokens)
        if token == ":":
            at, length = next(tokens)
            token = next(tokens)[1]
        if closed is None:
            labels.append(name or str(len(labels)))
        firsts.append(len(firsts) if closed is None else closed)
        if not clades:
            lengths.append(0.0)
            break
        if token not in (",", ")"):
            raise fault(f"{quoted(token)} stands where ',' or ')' must. Give the whole tree")
        lengths.append(1.0 if counted else _length(length, fault))
        if lengths[-1] < lowest[0]:
            lowest = lengths[-1], at
        clades[-1][1] += 1
        if token == "," and clades[-1][1] > 1:
            # A branch of length 0 joins the children so far, so that no node has more than two.
            firsts.append(clades[-1][0])
            lengths.append(0.0)
        closed = clades.pop()[0] if token == ")" else None
        at, token = next(tokens)
    if token not in ";" or (token and next(tokens)[1]):
        raise fault("more follows the end of the tree. Keep one tree in a file")
    if -sum(min(one, 0) for one in lengths) > _SLIGHT * sum(map(abs, lengths)):
        at = lowest[1]
        raise fault(f"'{lowest[0]:.15g}' is no length of a branch. Write a number from 0 up")
    return Phylogeny(np.array(firsts), np.array(lengths)), labels


def _length(written: str | None, fault: Callable[[str], InputError]) -> float:
    if written is None:
        raise fault("a branch has no length. Give it one, or count branches with --weight none")
    try:
        length = float(written)
    except ValueError:
        length = math.nan
    if not abs(length) < 1e290:
        raise fault(f"{quoted(written)} is no length of a branch. Write a number from 0 up")
    return length
