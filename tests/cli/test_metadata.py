"""`--metadata`: each point gets its own row of another table, or the run says why it cannot."""

import gzip
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import ammd_opt
from ammd_opt import InputError, Space, read

LINE = "name,x,y\na,0,0\nb,1,0\nc,5,0\nd,6,0\n"
SCORES = pd.DataFrame({"score": [4, 2, 1, 3], "kind": list("vuuv"), "code": list("dbac")})
PAIRS = "id1,id2,distance\nc,a,1\na,b,9\nb,c,9\n"


@pytest.fixture(autouse=True)
def files(folder):
    Path("in.csv").write_text(LINE)
    Path("pairs.csv").write_text(PAIRS)
    SCORES.to_csv("m.csv", index=False)


def scores(space):
    return "".join(cell or "-" for cell in space.columns["score"])


@pytest.mark.parametrize(
    ("name", "write"),
    [
        (
            "m.csv.gz",
            lambda name: Path(name).write_bytes(gzip.compress(Path("m.csv").read_bytes())),
        ),
        ("m.tsv", lambda name: SCORES.to_csv(name, sep="\t")),
        ("m.parquet", SCORES.to_parquet),
        ("m.xlsx", SCORES.to_excel),
        ("m.json", lambda name: SCORES.to_json(name, orient="records")),
    ],
)
def test_every_kind_of_file_is_matched_by_label(name, write):
    write(name)
    space = read("in.csv", metadata=name)
    assert scores(space) == "1234"
    assert space.origin.description.endswith(f"with the columns of {name}, by 'code'")


@pytest.mark.parametrize(
    "table",
    [
        SCORES,
        SCORES.set_index("code"),
        SCORES.set_index("code")["score"].rename_axis(None),
        SCORES.to_dict("list"),
        pl.DataFrame(SCORES.to_dict("list")),
    ],
)
def test_every_kind_of_object_joins_every_kind_of_input(table):
    points = pd.read_csv("in.csv")
    space = read("in.csv")
    matrix = pd.DataFrame(space.to_matrix(), list("abcd"), list("abcd"))
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 1), ("b", "c", 4), ("c", "d", 1)])
    for source in ("in.csv", points, space, matrix, graph):
        for prefer, kept in (("score", "bd"), ("score:low", "ac")):
            result = ammd_opt.thin(source, 2, metadata=table, prefer=prefer, threads=1)
            assert result.selection == list(kept)
            assert ammd_opt.nearest(source, result).distance.sum() == 2


def test_points_without_labels_match_by_position():
    np.save("in.npy", [[0.0, 0], [np.nan, 0], [5, 0], [6, 0]])
    assert scores(read("in.npy", metadata="m.csv", missing="skip")) == "413"
    with pytest.raises(InputError, match=r"3 rows .* 4 points, with those that were left out"):
        read("in.npy", metadata=SCORES[:3], missing="skip")
    numbered = SCORES.assign(id=[3, 1, 0, 2])
    space = read("in.npy", metadata=numbered, missing="skip")
    assert scores(space) == "413" and "'id' has the points' numbers" in space.notices[-1]
    assert scores(read("in.npy", metadata=numbered, metadata_key="id", missing="skip")) == "134"


def test_ranks_are_not_taken_for_the_numbers_of_nodes():
    Path("in.gr").write_text("p sp 3 3\na 1 2 1\na 2 3 1\na 3 1 1\n")
    assert scores(read("in.gr", metadata={"score": [3, 1, 2]})) == "312"
    assert scores(read("in.gr", metadata={"score": [3, 1, 2], "node": [2, 3, 1]})) == "231"
    with pytest.raises(InputError, match="'node' lacks 1 of the 3 labels"):
        read("in.gr", metadata={"score": [3, 1, 2], "node": [2, 3, 7]})


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("code,score\na,1\nb,2\nc,3\n", "", "lacks 1 of the 4 labels of in.csv: 'd'"),
        (
            "code,score\na,1\nb,2\nc,3\nd,4\nb,5\n",
            "",
            "rows 2 and 5 below the header both have 'b'",
        ),
        ("code,twin\na,b\nb,a\nc,d\nd,c\n", "", "several columns hold the labels"),
        ("score\n1\n2\n3\n4\n", "", "none of its columns ('score')"),
        ("code,score\na,1\n", "--metadata-key cod", "there is no column 'cod'"),
        ("code,score\na,1\n", "--metadata-key score --missing skip", "lacks 4 of the 4"),
        ("code,x\na,1\nb,2\nc,3\nd,4\n", "--prefer x", "has a column 'x' too"),
        ("p1,1\np2,2\n", "", "seems to be data"),
        ("", "", "is empty"),
        ("code\na\nb\nc\nd\n", "-o m.csv", "is an input of the run"),
        ("code\na\nb\nc\nd\n", "--assign m.csv", "is an input of the run"),
        ("code\na\nb\nc\nd\n", "--certificate m.csv", "is an input of the run"),
    ],
)
def test_a_doubtful_table_is_refused(run, text, flags, message):
    Path("m.csv").write_text(text)
    outcome = run(f"thin in.csv --spacing 2 --metadata m.csv {flags}")
    assert outcome.code == 2 and "m.csv" in outcome.err and message in outcome.err
    assert Path("m.csv").read_text() == text


def test_python_refuses_what_is_no_table_and_spares_the_file():
    for table, message in (([1, 2], "no named"), ({"a": 1}, "list"), ({"a": [1], "b": []}, "0 v")):
        with pytest.raises(InputError, match=message):
            read("in.csv", metadata=table)
    with pytest.raises(InputError, match="Give that table too"):
        read("in.csv", metadata_key="code")
    for source, table in (("in.csv", "m.csv"), (read("in.csv", metadata="m.csv"), None)):
        with pytest.raises(InputError, match="is an input of the run"):
            ammd_opt.exact(source, 2, metadata=table, certificate="m.csv")
        with pytest.raises(InputError, match="is an input of the run"):
            ammd_opt.compare(source, 2, metadata=table, output="m.csv")


def test_no_flag_of_the_input_is_offered_for_the_table():
    with pd.ExcelWriter("m.xlsx") as book:
        SCORES.to_excel(book, sheet_name="one")
        SCORES.to_excel(book, sheet_name="two")
    with pytest.raises(InputError, match=r"several sheets .* save this table by itself"):
        read("in.csv", metadata="m.xlsx")


def test_what_has_one_meaning_is_stated():
    Path("m.csv").write_text("name,x,y,score\nb,7,0,2\na,7,0,1\nb,7,0,2\nz,7,0,9\nc,7,0,3\n")
    space = read("in.csv", metadata="m.csv", missing="skip")
    assert list(space.columns) == ["name", "x", "y", "x_metadata", "score"]
    assert scores(space) == "123-"
    for notice, part in zip(space.notices, ("1 ('d')", "1 ('z')", "'x_metadata'"), strict=True):
        assert part in notice


@pytest.mark.parametrize("source", ["in.csv", "in.parquet"])
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_the_outputs_have_the_columns(run, source, ending):
    Path("in.csv").write_text(LINE.replace("b,1", "b,"))
    pd.read_csv("in.csv").to_parquet("in.parquet")
    flags = f"--missing skip --metadata m.csv --prefer score -o o.{ending} --assign all.{ending}"
    assert run(f"thin {source} --spacing 2 {flags} --threads 1").code == 0
    load = getattr(pd, f"read_{ending}")
    assert load(f"o.{ending}")[["name", "score"]].values.tolist() == [["a", 1], ["d", 4]]
    assert load(f"all.{ending}")["score"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("missing", ["inf", "skip,inf"])
def test_the_rows_are_the_points_of_a_list_of_pairs(missing):
    for source in ("pairs.csv", pd.read_csv("pairs.csv")):
        result = ammd_opt.thin(source, 2, metadata="m.csv", missing=missing, prefer="score")
        assert (result.selection, result.indices) == (["d", "b", "c"], [0, 1, 3])
    with pytest.raises(InputError, match="Give the space"):
        ammd_opt.nearest("pairs.csv", ammd_opt.thin("pairs.csv", 2, metadata=SCORES[1:]))
    with pytest.raises(InputError, match="lacks 1 of the 4 labels"):
        read("pairs.csv", metadata=SCORES[:3], missing="inf")


@pytest.mark.parametrize(
    ("source", "flags", "needed"),
    [
        ("in.csv", "--prefer score", False),
        ("in.csv", "--each kind", True),
        ("pairs.csv", "--missing inf", True),
    ],
)
def test_verify_asks_for_the_table_that_it_needs(run, source, flags, needed):
    SCORES.assign(twin=list("abcd")).to_csv("m.csv", index=False)
    joined = "--metadata m.csv --metadata-key code"
    assert run(f"thin {source} --spacing 2 {joined} {flags} --certificate c.json").code == 0
    text = Path("c.json").read_text()
    assert "m.csv" not in text and json.loads(text)["metadata"]["needed"] == needed
    without = run(f"verify {source} c.json")
    assert (without.code, "written with --metadata" in without.err) == (2 * needed, needed)
    assert run(f"verify {source} c.json --metadata m.csv").code == 0
    SCORES.assign(kind=list("uvuv"))[::-1].to_csv("m.csv", index=False)
    assert run(f"verify {source} c.json --metadata m.csv").code == needed


def test_verify_takes_a_space_with_or_without_its_table():
    space, table = Space.from_points([0, 1, 5, 6]), {"kind": list("uvuu")}
    result = ammd_opt.exact(
        space, 2, metadata=table, group="kind", quota={"v": 1}, certificate="c.json"
    )
    assert result.indices == [1, 3]
    assert ammd_opt.verify(space, "c.json", metadata=table)
    assert not ammd_opt.verify(space, "c.json", metadata={"kind": list("vuuu")})


@pytest.mark.parametrize(
    "command", ["exact", "approx", "compare", "explain", "export --threshold 1 -o q.cnf"]
)
def test_every_command_takes_its_groups(run, command):
    line = f"{command} in.csv -k 2 --group kind --quota u=2"
    assert (run(f"{line} --metadata m.csv").code, run(line).code) == (0, 2)
