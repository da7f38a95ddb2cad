import csv
import json

import pytest

from ammd_opt import __version__, read
from ammd_opt.solver.thinning import run as thinning

# On the equator, 0.05 degrees are 5.56 km. First fit keeps the first row, which blocks two.
GBIF = (
    "gbifID\tspecies\tlocality\tdecimalLatitude\tdecimalLongitude\teventDate\televation\n"
    "0101\tBufo bufo\tpond, east\t0.0\t0.050\t2001-05-01\t-3\n"
    "0102\tBufo bufo\tSão Tomé\t0.0\t0.000\t1999\t\n"
    "0103\tBufo bufo\tnowhere\t\t\t2020-01-01\t7\n"
    "0104\tBufo bufo\tditch\t0.0\t0.100\t2003-02-01T10:00:00Z\t1e2\n"
    "0105\t\twell\t0.0\t0.100\t2003-02-01T10:00:00-02:00\t-12.50\n"
    "0106\tRana\tbog\t0.0\t0.101\t\t4\n"
)
THIN_GBIF = "thin gbif.csv --spacing 10km --missing skip --prefer eventDate"


@pytest.fixture(autouse=True)
def gbif(folder):
    (folder / "gbif.csv").write_text(GBIF, encoding="utf-8")


def test_the_json_document(run):
    document = run(f"{THIN_GBIF} --each species --json --certificate proof.json -o out.json").json
    with open("out.json") as file:
        assert json.load(file) == document
    assert set(document.pop("seconds")) == {"read", "solve"}
    assert "--each: points with no group are thinned as one more group: 1" in document["notices"]
    assert "great-circle km" in document.pop("read_as")
    assert document | {"notices": []} == {
        "schema": 1,
        "version": __version__,
        "seed": 0,
        "assumed": [],
        "cut_short": False,
        "method": "thin",
        "n": 5,
        "spacing": 10,
        "status": "optimal",
        "count": 4,
        "upper_bound": 4,
        "certified_bound": 4,
        "gap": 0,
        "first_fit": 3,
        "selection": ["São Tomé", "ditch", "well", "bog"],
        "indices": [1, 2, 3, 4],
        "rows": [1, 3, 4, 5],
        "closest_pair": ["São Tomé", "ditch"],
        "closest_distance": pytest.approx(11.1195, abs=1e-4),
        "notices": [],
        "groups": [
            {"name": "Bufo bufo", "n": 3, "count": 2, "upper_bound": 2},
            {"name": "", "n": 1, "count": 1, "upper_bound": 1},
            {"name": "Rana", "n": 1, "count": 1, "upper_bound": 1},
        ],
    }
    assert run("verify gbif.csv proof.json").code == 0


@pytest.mark.parametrize(("name", "delimiter"), [("kept.tsv", "\t"), ("kept.csv", ",")])
def test_kept_rows_are_written_as_typed(name, delimiter, run):
    assert run(f"{THIN_GBIF} -o {name}").code == 0
    with open(name, encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, delimiter=delimiter))
    assert rows == [GBIF.splitlines()[line].split("\t") for line in (0, 2, 5)]


def test_kept_rows_as_geojson(run, folder):
    run(f"{THIN_GBIF} -o kept.geojson")
    features = json.loads((folder / "kept.geojson").read_bytes())["features"]
    lines = [line.split("\t") for line in GBIF.splitlines()]
    assert [one["properties"] for one in features] == [
        dict(zip(lines[0], lines[at], strict=True)) for at in (2, 5)
    ]
    assert [one["geometry"]["coordinates"] for one in features] == [[0, 0], [0.1, 0]]


def test_kept_rows_as_parquet(run):
    parquet = pytest.importorskip("pyarrow.parquet")
    run(f"{THIN_GBIF} -o kept.parquet")
    columns = parquet.read_table("kept.parquet").to_pydict()
    assert list(columns) == [*GBIF.splitlines()[0].split("\t"), "geometry"]
    assert (columns["gbifID"], columns["elevation"]) == (["0102", "0105"], [None, -12.5])


@pytest.mark.parametrize(
    ("table", "flags", "lines"),
    [
        ("x;y;mass\n1,0;0;2,5\n-0,50;0;1\n2,5;0;2,25\n2,6;0;2,3\n", "--prefer mass", [0, 2, 4]),
        ("x;y;mass\n1;0;2,5\n-1;0;1\n2;0;2,25\n2;0;2,3\n", "--prefer mass:low", [0, 2, 3]),
        ("1,0\n-0.50,0\n2.5,0\n", "", [1, 2]),
        ("1,0,7\n-0.50,0,7\n2.5,0,7\n1,0,8\n", "--each 3", [1, 2, 3]),
        ('x,y,,note,note\n1,0,,a,b\n0,0,?,"a,""b""",\n2,0,,c,d\n', "", [0, 2, 3]),
    ],
)
def test_a_table_keeps_its_dialect(table, flags, lines, run, folder):
    (folder / "in.csv").write_text(table)
    outcome = run(f"thin in.csv --spacing 2 {flags} -o out.csv")
    assert outcome.code == 0, outcome.err
    assert (folder / "out.csv").read_text().splitlines() == [table.split("\n")[at] for at in lines]


def test_fingerprints_are_written_and_drawn(run, folder):
    (folder / "in.fps").write_text("#FPS1\n#num_bits=16\n0f0f\tboth\n0f00\tleft\n000f\tright\n")
    assert run("thin in.fps --spacing 0.6 -o out.fps --plot out.svg").code == 0
    assert (folder / "out.fps").read_text().splitlines()[2:] == ["0f00\tleft", "000f\tright"]
    assert "kept: 2" in (folder / "out.svg").read_text()


def test_a_graph_is_written_and_drawn(run, folder):
    line = "thin city.csv --spacing 500 --existing A1 --json -o out.csv --plot out.svg"
    kept, picture = run(line).json["selection"], (folder / "out.svg").read_text()
    assert (folder / "out.csv").read_text().split() == ["label", *kept]
    assert f"kept: {len(kept)}" in picture and "existing: 1" in picture


def test_the_kept_rows_can_take_the_inputs_place(run):
    kept = run("thin records.csv --spacing 10km --json -o kept.csv").json["selection"]
    assert list(read("kept.csv").labels) == kept
    assert "keeps every point" in run("thin kept.csv --spacing 10km").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--spacing 0", "above 0"),
        ("--spacing -3km", "above 0"),
        ("--spacing nan", "above 0"),
        ("--spacing 1,5", "Give a number"),
        ("--spacing 3yd", "no known unit. Write"),
        ("--spacing 3km", "have no known unit"),
        ("--spacing 3 --quota left=1", "no --quota"),
        ("--spacing 3 --group bank", "Use --each"),
        ("--spacing 3 --each bnk", "'bank'"),
        ("--spacing 3 --prefer bank", "'left'"),
        ("--spacing 3 -o out.geojson", "longitudes"),
        ("--spacing 3 -o out.fps", "fingerprints"),
        ("--spacing 3 -o line.csv", "input"),
    ],
)
def test_refusals(flags, words, run):
    code, out, err = run(f"thin line.csv {flags} --quiet")
    assert (code, out, err.count("Error")) == (2, "", 1) and words in err


def test_required_points_that_are_too_close(run, folder):
    line = "thin line.csv --spacing 3 --include a --include b"
    code, out, _ = run(f"{line} --plot out.svg")
    assert (code, out) == (1, "Infeasible: 'a' and 'b' must both stay, and are only 2 apart.\n")
    document = run(f"{line} --json").json
    assert (document["status"], document["count"], document["indices"]) == ("infeasible", None, [])
    assert run(f"{line} --each stop --label stop").code == 0


def test_ctrl_c_gives_the_set_so_far(run, folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(thinning, "take_turns", interrupt)
    outcome = run("thin records.csv --spacing 10km --json -o kept.csv")
    assert (outcome.code, outcome.json["status"], outcome.json["count"]) == (130, "feasible", 213)
    assert read("kept.csv").n == 213


@pytest.mark.parametrize("names", ["id,x,y", "gbifID,x,y"])
def test_the_column_that_names_the_points_may_be_preferred(names, run, folder):
    (folder / "in.csv").write_text(f"{names}\n2,0,0\n3,1,0\n1,9,0\n0,10,0\n")
    line = f"thin in.csv --spacing 2 --prefer {names.split(',')[0]} --include 0 --json"
    assert run(line).json["indices"] == [1, 3]


def test_first_fit_is_told_only_if_its_pass_ended(run, monkeypatch):
    monkeypatch.setattr("ammd_opt.core.budget._GRACE_SECONDS", 0)
    places = run("thin records.csv --spacing 10km --each species --time-limit 0 --json").json
    assert places["count"] >= places["first_fit"] == 317
    line = "thin city.csv --spacing 300 --time-limit 0"
    assert run(f"{line} --json").json["first_fit"] is None
    code, out, err = run(f"{line} --plot out.svg")
    assert code == 0 and "First fit" not in out and "more points may fit" in err


@pytest.mark.parametrize("ending", ["csv", "json"])
@pytest.mark.parametrize("line", ["thin line.csv --spacing 6", "exact line.csv -k 4"])
def test_a_run_starts_from_the_file_of_an_earlier_one(run, folder, line, ending):
    first = run(f"{line} --json -o first.{ending}").json
    again = run(f"{line} --json --start first.{ending}").json
    assert again["status"] == "optimal" and again["notices"] == first["notices"]
    (folder / "few.txt").write_text("a\nb\n")
    assert "--start few.txt was repaired" in run(f"{line} --start few.txt").err
    assert "this is an input" in run(f"{line} --start first.{ending} -o first.{ending}").err
