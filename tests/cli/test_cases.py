"""Awkward inputs with known answers, where the folder `cases` lies beside the public data."""

import csv
import re
import shlex

import pytest

from tests.support import DATA

CASES = DATA.resolve().parent / "cases"


def expectations(folder):
    if not (folder / "expected.csv").exists():
        return [
            pytest.param({}, marks=pytest.mark.skip(reason="no folder `cases` beside AMMD_DATA"))
        ]
    with open(folder / "expected.csv", encoding="utf-8") as stream:
        return [
            pytest.param(case, id=f"{case['file']} {case['options']} {case['k']}")
            for case in csv.DictReader(stream)
        ]


@pytest.mark.parametrize("engine", ["auto", "search", "sat", "mip"])
@pytest.mark.parametrize("case", expectations(CASES))
def test_case(run, case, engine):
    check(run, CASES, case, engine)


@pytest.mark.parametrize("case", expectations(CASES / "meaning"))
def test_meaning(run, case):
    check(run, CASES / "meaning", case, "auto")


@pytest.mark.parametrize("case", expectations(CASES / "released"))
def test_what_the_first_release_read_rightly(run, case):
    check(run, CASES / "released", case, "auto")


@pytest.mark.parametrize("case", expectations(CASES / "doubt"))
def test_what_a_fallback_would_misread(run, case):
    check(run, CASES / "doubt", case, "auto")


@pytest.mark.parametrize("case", expectations(CASES / "tools"))
def test_what_other_tools_write(run, case):
    check(run, CASES / "tools", case, "auto")


def check(run, folder, case, engine):
    path = shlex.quote(str(folder / case["file"]))
    outcome = run(f"exact {path} -k {case['k']} {case['options']} --json --engine {engine}")
    expected = case["expected"]
    if expected == "error":
        assert (outcome.code, outcome.out, outcome.err.count("Error: ")) == (2, "", 1)
        assert case["file"] in outcome.err
        for advice in re.findall(r"names (--[\w -]+)", case["why"]):
            assert advice in outcome.err
    elif expected == "infeasible":
        assert (outcome.code, outcome.json["status"], outcome.json["value"]) == (1, expected, None)
    else:
        assert (outcome.code, outcome.json["status"]) == (0, "optimal")
        assert float(outcome.json["value"]) == pytest.approx(float(expected), rel=1e-11, abs=1e-8)
