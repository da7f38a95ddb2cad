"""Every file that -o writes names its points wherever a list of labels is taken."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

ENDINGS = ["csv", "tsv", "json", "geojson", "parquet", "gpkg"]
LAT = [50.0, 50.001, 51.5, 51.5, 53.25, 54.0, 54.001, 56.0]
LON = [7.0, 7.0, -8.5, -8.5, 9.0, 10.0, 10.0, 11.0]
NAMES = ["=a", "b", "# 1", "d", "Paris, TX", "f;g", "#7", "\uff1dh"]
FRAME = pd.DataFrame({"lat": LAT, "lon": LON})
TIMES = pd.to_datetime(["2020-01-02 03:04:05"] * 8, utc=True)


def places(**columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(LON, LAT), crs=4326)


def text(frame, **options):
    return lambda path: frame.to_csv(path, **{"index": False} | options)


INPUTS = {
    "named.csv": text(FRAME.assign(name=NAMES)),
    "numbered.csv": text(FRAME.assign(id=[f"{at}.50" for at in range(8, 0, -1)])),
    "unnamed.csv": text(FRAME.assign(kind=list("aabbaabb"), n=[1, None] * 4), float_format="%.4f"),
    "classes.csv": text(FRAME.assign(label=[0, 1] * 4)),
    "classes_named.csv": text(FRAME.assign(name=NAMES, label=[0, 1] * 4)),
    "semicolons.csv": text(FRAME, sep=";", decimal=","),
    "indexed.csv": text(FRAME.set_axis(list("hgfedcba")), index=True),
    "headerless.csv": text(FRAME, header=False),
    "wkt.csv": text(pd.DataFrame({"wkt": places().geometry.to_wkt()})),
    "bare.gpkg": lambda path: places().to_file(path),
    "typed.gpkg": lambda path: places(seen=TIMES, open=True, share=np.float32(0.1)).to_file(path),
    "typed.parquet": lambda path: (
        places(seen=TIMES, open=True).rename_geometry("g").to_parquet(path)
    ),
    "typed.geojson": lambda path: places(n=[1, None] * 4).to_file(path),
}


@pytest.mark.parametrize("command", ["thin {} --spacing 10", "exact {} -k 4"])
@pytest.mark.parametrize("source", INPUTS)
def test_the_file_names_the_points_that_were_written(run, folder, source, command):
    INPUTS[source](folder / source)
    source += " --format points --metric haversine" * source.startswith("headerless")
    for ending in ENDINGS:
        written = run(f"{command.format(source)} -o out.{ending} --json --threads 1").json
        k = len(written["indices"])
        again = run(f"approx {source} -k {k} --include @out.{ending} --method greedy --json")
        assert again.code == 0, (ending, again.err)
        assert again.json["indices"] == written["indices"], ending


def test_every_flag_takes_a_thinning(run):
    kept = run("thin records.csv --spacing 50km -o kept.tsv --json").json["indices"]
    rest = run("thin records.csv --spacing 50km --existing @kept.tsv --json").json
    others = run("approx records.csv -k 9 --exclude @kept.tsv --method greedy --json").json
    assert rest["count"] == 0 and not set(kept) & set(others["indices"])
    rated = run("compare records.csv --selection kept.tsv --method exact --time-limit 0 --json")
    assert rated.json["rows"][0]["indices"] == kept


def test_fingerprints(run, folder):
    (folder / "in.fps").write_text("#FPS1\n0f\tm 1\n0e\tm 2\nf0\tm 3\n")
    kept = run("thin in.fps --spacing 0.5 -o kept.fps --json").json["selection"]
    assert run("exact in.fps -k 2 --include @kept.fps --json").json["selection"] == kept


def test_equal_rows_are_different_points(run, folder):
    (folder / "in.csv").write_text("x,y\n0,0\n5,5\n0,0\n9,9\n")
    (folder / "both.csv").write_text("X;Y\n0;0\n0,0;0\n")
    assert run("exact in.csv -k 2 --include @both.csv --json").json["indices"] == [0, 2]


def test_a_file_from_another_input_is_refused(run, folder):
    (folder / "in.csv").write_text("x,y\n0,0\n5,5\n9,9\n")
    (folder / "other.csv").write_text("x,y\n0,0\n5,6\n")
    places(n=[1] * 8).to_parquet(folder / "other.parquet")
    assert "other.csv: row 2 ('5, 6')" in run("exact in.csv -k 2 --include @other.csv").err
    assert "are not those of in.csv" in run("exact in.csv -k 2 --include @other.parquet").err


def test_lines_that_are_both_labels_and_rows_get_a_notice(run, folder):
    (folder / "in.csv").write_text("3\n2\n0\n1\n9\n")
    (folder / "some.txt").write_text("0\n3\n")
    outcome = run("exact in.csv --format points -k 2 --include @some.txt --json")
    assert outcome.json["indices"] == [0, 3] and "read as labels" in outcome.err


def test_comments_below_the_header_are_no_labels(run, folder):
    (folder / "some.csv").write_text("label\n# the ends\na\nf\n")
    assert run("exact line.csv -k 2 --include @some.csv --json").json["selection"] == ["a", "f"]
