"""Similarities are refused until --similarity says what they are."""

import json

import numpy as np
import pandas as pd
import pytest

from ammd_opt import InputError, Space
from tests.formats.reading import distances, labelled, noticed, npy, table, workbook

IDENTITY = [[100, 91.27, 80, 95.5], [91.27, 100, 82, 90], [80, 82, 100, 85], [95.5, 90, 85, 100]]
APART = [[0, 8.73, 20, 4.5], [8.73, 0, 18, 10], [20, 18, 0, 15], [4.5, 10, 15, 0]]
PAIRS = [(a, b, IDENTITY[i][j]) for i, a in enumerate("ABCD") for j, b in enumerate("ABCD")]
HALF = [pair for pair in PAIRS if pair[0] < pair[1]]
SKANI = ["Ref_file", "Query_file", "ANI", "Align_fraction_ref", "Align_fraction_query", "Ref_name"]
FILES = {
    "labelled": table(labelled(IDENTITY)),
    "bare": table(IDENTITY, " "),
    "lower": table(row[: at + 1] for at, row in enumerate(IDENTITY)),
    "upper": table(row[at:] for at, row in enumerate(IDENTITY)),
    "labelled lower": table(row[: at + 2] for at, row in enumerate(labelled(IDENTITY)[1:])),
    "phylip": "4\n" + table(labelled(IDENTITY)[1:], " "),
    "FastANI matrix": "4\n"
    + table((r[: at + 1] for at, r in enumerate(labelled(IDENTITY)[1:])), "\t"),
    "Clustal": "#\n# Percent Identity  Matrix\n#\n\n"
    + table(([f"  {at}:", *row] for at, row in enumerate(labelled(IDENTITY)[1:], 1)), "  "),
    "npy": npy(IDENTITY),
    "json": json.dumps({"matrix": IDENTITY}),
    "workbook": workbook(ani=labelled(IDENTITY)),
    "pairs": table(PAIRS),
    "FastANI": table(((*pair, 19, 20) for pair in HALF), "\t"),
    "skani": table([SKANI, *((*pair, 93.95, 93.37, f"{pair[0]} coli") for pair in HALF)], "\t"),
    "named column": table([("a", "b", "pct_identity"), *HALF]),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_advice_gives_its_reading(advised, kind):
    space = advised(FILES[kind], "--similarity 100")
    assert (distances(space), space.origin.options) == (APART, {"similarity": 100})
    assert distances(advised(FILES[kind], "--similarity no"))[0] == [0, 91.27, 80, 95.5]


@pytest.mark.parametrize("kind", ["npy", "bare", "header", "labelled", "pairs"])
def test_correlations_with_rounding_on_the_diagonal(advised, kind):
    values = np.corrcoef(np.random.default_rng(3).normal(size=(5, 6)))
    np.fill_diagonal(values, [1, 0.9999999999999998, 1.0000000000000002, 1, 1])
    frame = pd.DataFrame(values, list("pqrst"), list("pqrst"))
    content = {
        "npy": npy(values),
        "bare": frame.to_csv(index=False, header=False),
        "header": frame.to_csv(index=False),
        "labelled": frame.to_csv(),
        "pairs": frame.stack().to_csv(),
    }[kind]
    np.testing.assert_allclose(
        distances(advised(content, "--similarity 1")), 1 - values, atol=1e-15
    )


def test_an_empty_fingerprint_does_not_hide_the_others(advised):
    tanimoto = [[1, 0.3, 0.5, 0], [0.3, 1, 0.2, 0], [0.5, 0.2, 1, 0], [0, 0, 0, 0]]
    assert distances(advised(table(labelled(tanimoto)), "--similarity 1"))[0] == [0, 0.7, 0.5, 1]


@pytest.mark.parametrize("mark", [999, 10**6, 2**31 - 1, "inf"])
def test_a_stand_in_for_infinity_is_no_similarity(load, mark):
    marked = [[cell or mark for cell in row] for row in APART]
    assert distances(load(table(labelled(marked)))) == APART


@pytest.mark.parametrize("mark", [20, 21, 1000])
def test_nor_is_any_other_constant_but_that_gets_a_notice(load, mark):
    marked = [[cell or mark for cell in row] for row in APART]
    forms = [
        table(labelled(marked)),
        table(marked),
        table(row[: at + 1] for at, row in enumerate(marked)),
        "4\n" + table(labelled(marked)[1:], " "),
        npy(marked),
        json.dumps({"durations": marked}),
        table((a, b, marked[i][j]) for i, a in enumerate("ABCD") for j, b in enumerate("ABCD")),
    ]
    in_memory = [Space.from_matrix(marked), Space.from_matrix(pd.DataFrame(marked))]
    for space in [*map(load, forms), *in_memory]:
        assert distances(space) == APART and noticed(space, f"--similarity {mark}")
    assert distances(load(forms[0], similarity=mark))[0][2] == mark - 20
    assert not noticed(load(forms[0], similarity="no"), "similarit")


@pytest.mark.parametrize(("own", "other"), [([0.5] * 3, 0.2), ([7, 8, 9], 2), ([5] * 3, -1)])
def test_kinship_and_covariances_are_still_refused(refusal, own, other):
    values = np.full((3, 3), float(other))
    np.fill_diagonal(values, own)
    assert "--similarity" in refusal(table(labelled(values.tolist(), "ABC")))
    with pytest.raises(InputError, match="--similarity"):
        Space.from_matrix(values)


def test_a_triangle_of_capped_distances_has_no_diagonal(load):
    assert distances(load("9\n9,9\n2,9,9\n"))[3] == [2, 9, 9, 0]


def test_a_top_that_is_too_low_or_does_not_apply(refusal):
    assert "91.27 is above 1" in refusal(FILES["labelled"], similarity=1)
    assert "does not apply" in refusal("x,y\n0.5,1\n2,3\n4,4\n", similarity=1)
    assert "--similarity is 'high'" in refusal(FILES["labelled"], similarity="high")
