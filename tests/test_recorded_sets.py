"""The sets that the benchmarks page claims as records score what it says."""

import csv

import numpy as np
import pytest

from benchmarks.cases import load_cases
from tests.support import ROOT, needs_data

with open(ROOT / "benchmarks" / "new_results.csv") as file:
    ROWS = list(csv.DictReader(file))


@needs_data
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["case"])
def test_a_recorded_set_has_its_value(row):
    (case,) = (case for case in load_cases(row["suite"]) if case.name == row["case"])
    space = case.read()
    places = {label: place for place, label in enumerate(space.labels)}
    picks = np.unique([places[label] for label in row["selection"].split()])
    distances = space.distances.block(picks, picks)[~np.eye(len(picks), dtype=bool)]
    assert len(picks) == case.k
    assert distances.min() == float(row["value"]) >= case.value - case.tolerance
