import csv
import shlex

import numpy as np
import pytest

import ammd_opt
from ammd_opt.cli import main
from ammd_opt.core.budget import Budget
from tests.support import ROOT, closure

FOLDER = ROOT / "instances"
INDEX = list(csv.DictReader((FOLDER / "optima.csv").read_text().splitlines()))
each_instance = pytest.mark.parametrize("entry", INDEX, ids=lambda entry: entry["file"])


def has_clique(compatible, k):
    """A plain search that shares nothing with the solver."""
    partners = [sum(1 << int(point) for point in np.flatnonzero(row)) for row in compatible]

    def extends(candidates, missing):
        while missing and candidates.bit_count() >= missing:
            point = candidates.bit_length() - 1
            candidates ^= 1 << point
            if extends(candidates & partners[point], missing - 1):
                return True
        return not missing

    return extends(2 ** len(partners) - 1, k)


def test_the_index_lists_every_instance():
    files = {path.name for path in FOLDER.glob("*.csv")} - {"optima.csv"}
    assert files == {entry["file"] for entry in INDEX}


@each_instance
def test_the_listed_optimum(entry):
    space, k, optimum = (
        ammd_opt.read(FOLDER / entry["file"]),
        int(entry["k"]),
        float(entry["optimum"]),
    )
    result = ammd_opt.exact(space, k)
    assert (result.status, result.value) == ("optimal", optimum)
    matrix = space.distances.matrix(Budget())
    closest = np.minimum(matrix, matrix.T)
    assert has_clique(closest >= optimum, k) and not has_clique(closest > optimum, k)


@pytest.mark.parametrize("entry", [entry for entry in INDEX if entry["generate"]])
def test_generate_makes_the_same_file(entry, tmp_path):
    assert main(["generate", *shlex.split(entry["generate"]), "-o", str(tmp_path / "new.csv")]) == 0
    assert (tmp_path / "new.csv").read_text() == (FOLDER / entry["file"]).read_text()


def test_the_three_points_make_greedys_ratio_tight():
    space = ammd_opt.read(FOLDER / "greedy_tight.csv")
    matrix = space.distances.matrix(Budget())
    assert np.array_equal(matrix, closure(matrix))
    from_z = ammd_opt.approx(space, 2, method="greedy", include="z")
    assert from_z.value == pytest.approx(ammd_opt.approx(space, 2, method="greedy").guarantee)
