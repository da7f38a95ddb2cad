"""A table gives the same space from memory and from each kind of file."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from ammd_opt import InputError, Space, read
from ammd_opt.api.inputs import input_space
from ammd_opt.formats.space import open_space
from tests.formats.reading import MATRIX, coordinates, distances, labelled, noticed

SMILES = ["CCO", "CCN", "c1ccccc1", "c1ccccc1O", "CC(=O)O", "C1CCCCC1", "CCCCCl", "CC#N", "OCCO"]


def random_table(rng):
    n = int(rng.integers(7, 10))

    def real(low, high, size=n):
        return (rng.uniform(low, high, size).round(3) + 0.0005).round(4).tolist()

    placing = [
        {"lat": real(-80, 80), "lon": real(-170, 170)},
        {"DECLONGITUDE": real(0, 40), "DECLATITUDE": real(30, 60)},
        {"latitude": [f"{at}°30'S" for at in range(n)], "longitude": real(0, 40)},
        {"location": [f"{y}, {x}" for y, x in real(1, 80, (n, 2))]},
        {"geometry": [f"POINT ({x} {y})" for x, y in real(1, 80, (n, 2))]},
        {"x": real(0, 9), "y": real(0, 9)},
        {"embedding": real(-1, 1, (n, 8))},
        {"bits": ["".join(rng.choice(["0", "1"], 24)) for _ in range(n)]},
        {"smiles": SMILES[:n]},
    ]
    others = [
        {"name": [f"p{at}" for at in rng.permutation(n)]},
        {"site_id": (100 + rng.permutation(n)).tolist()},
        {"kind": rng.choice(["oak", "elm"], n).tolist()},
        {"open": (rng.permutation(n) % 2 == 0).tolist()},
        {"year": rng.integers(1990, 1995, n).tolist()},
    ]
    parts = [{"mass": real(1, 5)}, *(one for one in others if rng.random() < 0.5)]
    parts += [placing[at] for at in rng.choice([0, 1, 2], rng.integers(2))]
    parts += [placing[at] for at in rng.choice(range(3, 9), rng.integers(3), replace=False)]
    return {name: cells for at in rng.permutation(len(parts)) for name, cells in parts[at].items()}


def outcome(source, options):
    try:
        space = input_space(source, **options)
    except InputError as error:
        return str(error).removeprefix(f"{source}: ")
    read_as = space.origin.description.partition("; ")[0]
    return list(space.labels), distances(space), space.unit, read_as, list(space.columns)


@pytest.mark.parametrize("seed", range(40))
def test_the_same_space_from_every_form(tmp_path, seed):
    rng = np.random.default_rng(seed)
    columns = random_table(rng)
    options = [{}, {}, {}, {"metric": "manhattan"}, {"ignore": ["mass"]}, {"scale": True}][seed % 6]
    frame = pd.DataFrame(columns)
    frame.to_csv(tmp_path / "commas", index=False)
    frame.to_csv(tmp_path / "semicolons", index=False, sep=";", decimal=",")
    frame.to_parquet(tmp_path / "parquet")
    frame.to_json(tmp_path / "json", orient="records")
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    first, *forms = [frame, pl.DataFrame(columns), pa.table(columns), *sorted(tmp_path.iterdir())]
    expected = outcome(first, options)
    assert isinstance(expected, tuple) or options or "Choose one" in expected
    for form in forms:
        assert outcome(form, options) == expected, form


def test_pairs_and_matrices_in_a_frame():
    pairs = pd.DataFrame({"from": [*"aab"], "to": [*"bcc"], "km": [3, 4, 9.5]})
    assert distances(open_space(pairs)) == [[0, 3, 4], [3, 0, 9.5], [4, 9.5, 0]]
    header, *rows = labelled(MATRIX, corner="town")
    matrix = pd.DataFrame(rows, columns=header)
    assert distances(open_space(matrix)) == MATRIX
    with pytest.raises(InputError, match="shape"):
        open_space(matrix.set_index("town").iloc[:, :3])


def test_a_doubt_refuses_a_file_and_is_a_notice_for_a_frame(tmp_path):
    frame = pd.DataFrame({"t": [0, 1, 2], "v": [1.5, 2.5, 0.5]})
    frame.to_csv(tmp_path / "table", index=False)
    with pytest.raises(InputError, match="--columns t,v"):
        read(tmp_path / "table")
    space = Space.from_points(frame)
    assert coordinates(space) == frame.to_numpy().tolist() and noticed(space, "--columns t,v")


def test_digits_that_are_stored_as_text_are_no_coordinate(tmp_path):
    frame = pd.DataFrame({"a": [1.5, 2, 7], "shop": ["71", "12", "33"]})
    frame.to_parquet(tmp_path / "table")
    for space in (Space.from_points(frame), read(tmp_path / "table")):
        assert (space.labels, coordinates(space)) == (["71", "12", "33"], [[1.5], [2], [7]])
