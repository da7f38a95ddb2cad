"""The command `split`, and its files."""

import csv
import json
from pathlib import Path

import pytest

SPLIT = "split line.csv --folds 2 --tolerance 0"


def column(path, name):
    return [row[name] for row in csv.DictReader(Path(path).read_text().splitlines())]


def test_the_answer_in_words_and_as_json(run):
    lines = run(SPLIT).out
    assert "3 and 3 points, 6 apart" in lines and "no split lies further apart" in lines
    answer = run(f"{SPLIT} --spacing 6.5 --json --certificate proof.json").json
    assert (answer["count"], answer["upper_bound"], answer["gap"]) == (5, 5, 0)
    assert answer["fold"].count(None) == 1 and sorted(answer["sizes"]) == [2, 3]
    assert "points, at least 6.5 apart" in run("verify line.csv proof.json").out
    assert "fold 1" in run(f"{SPLIT} --stratify bank --plot folds.svg").out
    assert "a random split" in Path("folds.svg").read_text()


def test_a_table_has_every_row_and_a_numbered_name_each_fold(run):
    Path("line.csv").write_text(Path("line.csv").read_text() + "g,,,left\n")
    command = f"{SPLIT} --spacing 6.5 --missing skip --threads 1"
    fold = run(f"{command} -o all.csv --json").json["fold"]
    assert column("all.csv", "fold") == ["" if one is None else str(one) for one in [*fold, None]]
    run(f"{command} -o 'fold_{{n}}.txt'")
    labels = ["a", "b", "@c", "d", "e", "f"]
    for number in (0, 1):
        members = [label for label, own in zip(labels, fold, strict=True) if own == number]
        assert Path(f"fold_{number}.txt").read_text().split() == members
    run(f"{command} -o all.json")
    assert json.loads(Path("all.json").read_text())["fold"] == fold
    run(f"{command} -o all.parquet")
    table = pytest.importorskip("pyarrow.parquet").read_table("all.parquet")
    assert table["fold"].to_pylist() == [*fold, None]


def test_no_split_is_a_refusal_with_a_reason(run):
    outcome = run(f"{SPLIT} --spacing 99 --certificate proof.json --plot none.png")
    assert outcome.code == 1 and "Infeasible" in outcome.out and "--spacing" in outcome.out
    assert "no certificate" in outcome.err and not Path("proof.json").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give --folds 5"),
        ("--folds 1", "at least 2"),
        ("--folds 7", "too few for 7 folds"),
        ("--folds 2 --shares 1:1", "Keep one of them"),
        ("--shares 80", "two or more folds"),
        ("--shares 80:0", "above 0"),
        ("--shares 80,20", "as in 80:20"),
        ("--folds 2 --tolerance 5", "0.05 for 5%"),
        ("--folds 2 --stratify shore", "shore"),
        ("--folds 2 --or-apart x=3", "Give --spacing"),
        ("--folds 2 -o folds.xlsx", ".parquet"),
        ("--folds 2 -o folds.txt", "-o 'folds_{n}.txt'"),
    ],
)
def test_refusals(run, flags, message):
    outcome = run(f"split line.csv {flags}")
    assert outcome.code == 2 and message in outcome.err
