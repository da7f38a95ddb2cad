"""A true certificate is given a false claim, and no change of one step makes it hold again.

The proofs are written by hand, and are so short that the claim rests on every step. Between them
they have every kind of step.
"""

import json
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
from scipy.sparse import csr_array

from ammd_opt import Space
from ammd_opt.proofs.distances import fingerprint
from ammd_opt.proofs.document import FORMAT, PORTABLE
from ammd_opt.proofs.kernel.dense import ZERO
from tests.proofs.cases import places, verdict_on
from tests.support import brute_force, meets, score

NEAR, FAR = 2, 3


class Claim(NamedTuple):
    """Any k of the n points have a pair that is near. Such a pair is written as two digits."""

    n: int
    pairs: str
    k: int
    quota: tuple[int, int] | None = None  # for the group a
    groups: str = "aaaabb"
    on_graph: bool = False  # then the pairs are edges of half that length


RING = Claim(5, "01 12 23 34 40", 3)
PIECES = Claim(5, "01 12 20 34", 3)
COUPLES = Claim(6, "01 23", 4, (3, 4))
SPARSE, DENSE = {"graph": "sparse"}, {"graph": "dense"}
RELAXED = {"groups": None, "clusters": [[3, 4]], "quotas": False}
COVER, COUNT = ["cover", 1], ["colours", [], [], None]


def cliques(*lists):
    return ["rows", [[1, 1, *each] for each in lists]]


def colours(*lists):
    return ["colours", list(lists), [], None]


def packed(text):
    letters = (chr(ZERO + int(letter)) if letter.isdigit() else letter for letter in text)
    return ["packed", [0, 1, 2, 3, 4], "".join(letters)]


PROOFS = {
    "cliques": (RING, [SPARSE, cliques([0, 1], [1, 2], [2, 3], [3, 4], [4, 0]), ["cover", 2]]),
    "hole": (RING, [SPARSE, ["rows", [[1, 2, 0, 1, 2, 3, 4]]], COVER]),
    "window": (RING, [SPARSE, ["window", 2, [0, 1, 2, 3, 4], [1, 1, 1, 1, 1]], COVER]),
    "balls": (
        Claim(6, "01 12 23 34 45", 3, on_graph=True),
        [SPARSE, ["balls", [[1, 1], [1, 4]]], COVER],
    ),
    "groups": (Claim(6, "45", 4, (0, 2)), [SPARSE, ["groups", 1, [0]], cliques([4, 5]), COVER]),
    "unconfined": (RING, [SPARSE, ["unconfined", [[0, 1, 4], [2, 1], [4, 3]]], COVER]),
    "unconfined in a group": (COUPLES, [SPARSE, ["unconfined", [[0, 1], [2, 3]]], COVER]),
    "branch": (
        RING,
        [SPARSE, ["branch", 0], cliques([2, 3]), COVER, cliques([1, 2], [3, 4]), COVER],
    ),
    "part": (
        PIECES,
        [SPARSE, ["part", [0, 1, 2], 1], cliques([0, 1, 2]), COVER, ["dense"], colours([3, 4])],
    ),
    "dense part": (PIECES, [DENSE, ["part", [0, 1, 2], 1], colours([0, 1, 2]), colours([3, 4])]),
    "take": (RING, [DENSE, ["take", 0], ["sparse", 2], COUNT, ["dominated", [2, 1, 4, 3]], COUNT]),
    "guard": (RING, [DENSE, ["take", 0], ["guard", 1], COUNT, colours([1, 2], [3, 4])]),
    "chain": (RING, [DENSE, ["colours", [[1, 2], [3, 4]], [[[0, 0, 1]]], None]]),
    "one group": (COUPLES, [DENSE, ["colours", [[0, 1], [2, 3]], [], 0]]),
    "dominated in a group": (COUPLES, [DENSE, ["dominated", [0, 1, 2, 3]], COUNT]),
    "packed": (RING, [DENSE, packed("t0g1s2ed21d43e")]),
    "packed chain": (RING, [DENSE, packed("qh010c12c34e")]),
    "clusters": (PIECES, [{"clusters": [[0, 1, 2], [3, 4]]}]),
    "relaxed": (
        PIECES,
        [{"graph": "dense", "relaxed": RELAXED}, colours([0, 1, 2])],
    ),
}
STEPS = [step for _, entries in PROOFS.values() for step in entries[1:]]


def posed(claim):
    """The space, a certificate for it that lacks only the proof, and whether the claim is true."""
    lengths = FAR * (1.0 - np.eye(claim.n))
    for one, other in (map(int, pair) for pair in claim.pairs.split()):
        lengths[one, other] = lengths[other, one] = NEAR / 2 if claim.on_graph else NEAR
    space = Space.from_graph(csr_array(lengths)) if claim.on_graph else Space.from_matrix(lengths)
    matrix, conditions, quotas = space.to_matrix(), {}, []
    if claim.quota:
        conditions = {"groups": list(claim.groups), "quota": {"a": claim.quota}}
        least, most = claim.quota
        members = [point for point, name in enumerate(claim.groups) if name == "a"]
        quotas = [{"name": "a", "min": least, "max": most, "members": members}]
    # A set that scores no more than the bound, so that only the proof can be at fault.
    sets = (
        list(picks)
        for picks in combinations(range(claim.n), claim.k)
        if meets(picks, **conditions) and score(matrix, picks) <= NEAR
    )
    if (picks := next(sets, None)) is None:
        return space, None, False
    document = {
        "format": FORMAT,
        "version": 3,
        "arithmetic": PORTABLE,
        "reading": {},
        "fingerprint": fingerprint(space.distances),
        "n": claim.n,
        "k": claim.k,
        "conditions": {"include": [], "existing": [], "exclude": [], "quotas": quotas},
        "indices": picks,
        "selection": list(map(str, picks)),
        "value": float(score(matrix, picks)),
        "upper_bound": NEAR,
    }
    return space, document, brute_force(matrix, claim.k, **conditions) <= NEAR


def bolder(claim):
    """The claim with one pick fewer, a wider quota, other groups, or one near pair fewer."""
    yield claim._replace(k=claim.k - 1)
    if claim.quota:
        yield claim._replace(quota=(max(claim.quota[0] - 1, 0), claim.quota[1] + 1))
        yield claim._replace(groups="abaaab")
    for pair in claim.pairs.split():
        yield claim._replace(pairs=claim.pairs.replace(pair, ""))


def changed(rng, entries, steps=STEPS):
    """One entry is dropped, repeated or replaced, or has one of its parts changed."""
    entries = json.loads(json.dumps(entries))
    at, way = rng.integers(len(entries)), rng.integers(8)
    if way < 3:
        entries[at : at + 1] = [[], [entries[at]] * 2, [steps[rng.integers(len(steps))]]][way]
        return entries
    holder, key = (parts := list(places(entries[at])))[rng.integers(len(parts))]
    if entries[at] is holder and key == 2 and holder[0] == "packed":
        letters = list(holder[key])
        letters[rng.integers(len(letters))] = ["", *letters][rng.integers(len(letters) + 1)]
        holder[key] = "".join(letters)
    elif way == 3:
        del holder[key]
    else:
        holder[key] = int(rng.integers(6))
    return entries


@pytest.mark.parametrize("name", PROOFS)
def test_no_change_of_one_step_proves_a_false_bound(name, tmp_path):
    (claim, entries), path = PROOFS[name], tmp_path / "proof.json"
    rng, reasons = np.random.default_rng(list(name.encode())), []
    space, document, is_true = posed(claim)
    assert is_true and verdict_on(space, document | {"refutation": entries}, path)
    for space, document, is_true in map(posed, bolder(claim)):
        if document is None or is_true:
            continue
        for proof in [entries, *(changed(rng, entries) for _ in range(40))]:
            verdict = verdict_on(space, document | {"refutation": proof}, path)
            assert not verdict, proof
            reasons.append(verdict.message)
    assert sum("refutation fails" in reason or "still open" in reason for reason in reasons) > 40


class Total(NamedTuple):
    """No set without a near pair weighs more than `most`. With `k`, none of k within the quota."""

    weights: tuple[int, ...]
    pairs: str
    most: int
    k: int | None = None
    quota: int = 9  # the most of the first two points


WHEEL = Total((2, 3, 2, 3, 2), RING.pairs, 6)
PATH = Total((2, 3, 2), "01 12", 4)
TOTALS = {
    "rows": (PATH, [["rows", [[2, 1, 0, 1], [2, 1, 1, 2]]], COVER]),
    "transfer": (PATH, [["reduce", [[0], [2]]], COVER]),
    "outweigh": (Total((2, 5, 2), "01 12", 5), [["reduce", [[0, 1], [2, 1]]], COVER]),
    "drop": (PATH, [["rows", [[3, 1, 0, 1], [2, 1, 1, 2]]], ["drop", 1, [1]], COVER]),
    "charge": (PATH, [["rows", [[4, 1, 0, 1]]], ["charge", 2], ["search", [1, 2]]]),
    "search": (WHEEL, [["search", [0, 1, 2, 3, 4]]]),
    "branch": (PATH, [["branch", 1], COVER, COVER]),
    "part": (Total((2, 3, 2), "01", 5), [["part", [0, 1], 3], ["search", [0, 1]], COVER]),
    "prices": (Total((5, 4, 2, 1), "23", 7, 2, 1), [["prices", [5, 2]], COVER]),
    "too few": (
        Total((2, 9, 2, 1), "01 12 13", 4, 2),
        [["branch", 1], ["too few"], ["prices", [2, 2]], COVER],
    ),
}


def posed_total(claim):
    """As `posed` does, with the lightest set."""
    n, near = len(claim.weights), [set(map(int, pair)) for pair in claim.pairs.split()]
    space = posed(Claim(n, claim.pairs, n))[0]
    sets = [
        (sum(claim.weights[pick] for pick in picks), list(picks))
        for size in ([claim.k] if claim.k else range(n + 1))
        for picks in combinations(range(n), size)
        if not any(pair <= {*picks} for pair in near) and len({0, 1} & {*picks}) <= claim.quota
    ]
    if not sets:
        return space, None, True
    (total, picks), values = min(sets), list(map(float, claim.weights))
    quotas = [{"name": "a", "min": 0, "max": claim.quota, "members": [0, 1]}] * bool(claim.k)
    document = {"format": FORMAT, "version": 4, "arithmetic": PORTABLE, "reading": {}, "n": n}
    document |= {
        "fingerprint": fingerprint(space.distances),
        "conditions": {"include": [], "existing": [], "exclude": [], "each": [], "quotas": quotas},
        "scores": {
            "sense": "maximize",
            "values": values,
            "exponent": 0,
            "exact": True,
            "raised": [],
        },
        "selection": list(map(str, picks)),
    }
    document |= {"spacing": FAR, "k": claim.k, "or_fewer": False, "upper_bound": claim.k}
    document |= {"indices": picks, "count": len(picks), "total": total, "total_bound": claim.most}
    return space, document, max(sets)[0] <= claim.most


def bolder_totals(claim):
    """The claim with a lower bound, a wider quota, another k, a heavier point or a pair fewer."""
    yield from (claim._replace(most=claim.most - 1), claim._replace(quota=claim.quota + 1))
    if claim.k:
        yield from (claim._replace(k=claim.k + more) for more in (-1, 1))
    for more in np.eye(len(claim.weights), dtype=int):
        yield claim._replace(weights=tuple((claim.weights + 2 * more).tolist()))
    for pair in claim.pairs.split():
        yield claim._replace(pairs=claim.pairs.replace(pair, ""))


@pytest.mark.parametrize("name", TOTALS)
def test_no_change_of_one_step_proves_a_false_total(name, tmp_path):
    (true, steps), path = TOTALS[name], tmp_path / "proof.json"
    rng, reasons = np.random.default_rng(list(name.encode())), []
    others = [step for _, proof in TOTALS.values() for step in proof] + STEPS
    for claim in [true, *bolder_totals(true)]:
        space, document, is_true = posed_total(claim)
        head = {"graph": "weighted", "head": list(range(space.n)), "most": claim.most}
        if claim is true:
            assert is_true and verdict_on(space, document | {"refutation": [head, *steps]}, path)
        elif not is_true:
            for proof in [steps, *(changed(rng, steps, others) for _ in range(20))]:
                verdict = verdict_on(space, document | {"refutation": [head, *proof]}, path)
                assert not verdict, proof
                reasons.append(verdict.message)
    assert sum("refutation fails" in reason or "still open" in reason for reason in reasons) > 40
