"""Every label that -o writes is the same label when that file is read, in any role."""

import json
import unicodedata

import pandas as pd
import pytest

import ammd_opt
from ammd_opt.formats.releases import V0_2
from ammd_opt.formats.space import open_space
from ammd_opt.spaces.spelling import guarded, unguarded

LABELS = [
    *("-B7", "=1+1", "'=1+1", "''=1+1", "'-B7", "+x", "@home", "-", "'", "-5", "'-5", "\uff1dh"),
    *("'s-Hertogenbosch", "#7", "# 1", "%", "//", "a,b", "a;b", 'say "a"', '"', "two\nlines"),
    *("label", "NA", "007", "1E5", "sep=;", "Zürich", "-a\tb", "Total"),
]


def source(folder, kind, labels):
    n = len(labels)
    frame = pd.DataFrame({"name": labels, "x": range(n), "y": [at * at / 4 for at in range(n)]})
    if kind == "points":
        frame.to_parquet(folder / "in")
    else:
        matrix = [[abs(i - j) for j in range(n)] for i in range(n)]
        (folder / "in").write_text(json.dumps({"labels": labels, "matrix": matrix}))


@pytest.mark.parametrize(("kind", "ending"), [("points", "csv"), ("points", "tsv"), ("", "csv")])
def test_as_a_list_a_selection_and_an_input(run, folder, kind, ending):
    source(folder, kind, LABELS)
    k, everyone = len(LABELS), list(range(len(LABELS)))
    for written in (f"out.{ending}", "out.json"):
        assert run(f"approx in -k {k} --method greedy -o {written}").code == 0
        again = run(f"approx in -k {k} --method greedy --include @{written} --json")
        assert again.json["selection"] == LABELS
        rated = run(f"compare in --selection {written} --method greedy --json")
        assert rated.json["rows"][-1]["indices"] == everyone
    assert "\n'=1+1" in (folder / f"out.{ending}").read_text()
    if kind == "points":
        assert ammd_opt.read(f"out.{ending}").labels == LABELS


def test_thinning_again_and_again_adds_no_guards(run, folder):
    (folder / "0.csv").write_text("name,x,y,-kind\n-B7,0,0,=a\n''=1,3,0,=a\n@c,9,1,b\n")
    for turn in range(2):
        kept = run(f"thin {turn}.csv --spacing 1 -o {turn + 1}.csv --each=-kind --json").json
        assert kept["selection"] == ["-B7", "'=1", "@c"]
    assert (folder / "1.csv").read_text() == (folder / "2.csv").read_text()
    pd.read_csv("2.csv").to_excel("2.xlsx", index=False)
    assert ammd_opt.read("2.xlsx").labels == kept["selection"]
    assert open_space("2.csv", release=V0_2).labels == ["'-B7", "''=1", "'@c"]


def test_a_guard_after_a_cell_of_several_lines(folder):
    (folder / "in.csv").write_text('note,name,x,y\n"a\nb",\'-B7,0,0\nc,d,1,1\n')
    assert ammd_opt.read("in.csv", label="name").labels == ["-B7", "d"]


def test_a_guard_is_undone_exactly():
    assert [unguarded(guarded(label)) for label in LABELS] == LABELS


def test_matrices_pairs_and_groups(run, folder):
    (folder / "matrix.csv").write_text(",'-a,'=b,c\n'-a,0,1,2\n'=b,1,0,3\nc,2,3,0\n")
    (folder / "pairs.csv").write_text("from,to,km\n'-a,'=b,1\n-a,c,2\n=b,c,3\n")
    (folder / "groups.csv").write_text("'-a,'+\n'=b,x\nc,x\n")
    for name in ("matrix.csv", "pairs.csv"):
        found = run(f"exact {name} -k 2 --groups groups.csv --quota +=1:1 --json").json
        assert found["selection"] == ["-a", "c"]


def test_numbers_stay_the_labels_beside_a_text_without_repeats(run, folder):
    (folder / "in.csv").write_text("x,y,kind\n0,0,oak\n1,0,oak\n9,0,elm\n")
    picks = run("exact in.csv -k 2 -o out.csv --json").json["selection"]
    assert ammd_opt.read("out.csv").labels == picks == ["0", "2"]


def test_a_real_total_is_still_left_out(folder):
    (folder / "in.csv").write_text("label,x,y\na,1,2\nb,3,7\nTotal,4,9\n")
    assert ammd_opt.read("in.csv").labels == ["a", "b"]


def test_other_spellings_name_the_same_point(run, folder):
    space = ammd_opt.Space.from_points([0, 1, 5, 9], labels=["Zürich", " b\r", "'-c", "d"])
    wanted = [unicodedata.normalize("NFD", "Zürich"), "b", "-c"]
    assert ammd_opt.exact(space, 3, include=wanted).indices == [0, 1, 2]
