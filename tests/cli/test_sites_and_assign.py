"""`--sites`, `--existing-from` and `--assign`, from files to files."""

import json

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pyproj
import pytest

UTM = pyproj.Transformer.from_crs(4326, 25832, always_xy=True)
# Four corners of a block, with one-way streets of 100, 200, 300 and 400 round it.
CORNERS = np.array([[9.0, 48.0], [9.002, 48.0], [9.002, 48.001], [9.0, 48.001]])
SITES = CORNERS[[0, 0, 1, 2, 3]] + 1e-5
NAMES = ["=inn", "007", "mill", "quay", "gate"]


def write_block(projected):
    graph = nx.DiGraph(crs="epsg:25832" if projected else "epsg:4326")
    for at, (x, y) in enumerate(np.transpose(UTM.transform(*CORNERS.T)) if projected else CORNERS):
        graph.add_node(at, x=float(x), y=float(y))
    graph.add_weighted_edges_from([(at, (at + 1) % 4, 100 * (at + 1)) for at in range(4)], "length")
    nx.write_graphml(graph, "block.graphml")


def site_frame(crs):
    places = geopandas.points_from_xy(*SITES.T)
    return geopandas.GeoDataFrame({"name": NAMES}, geometry=places, crs=4326).to_crs(crs)


@pytest.mark.parametrize("projected", [False, True])
@pytest.mark.parametrize("sites", ["degrees.csv", "own.csv", "utm.gpkg", "mercator.parquet"])
def test_sites_snap_in_the_graphs_system(run, projected, sites):
    write_block(projected)
    x, y = UTM.transform(*SITES.T) if projected else SITES.T
    pd.DataFrame({"name": NAMES, "lat": SITES[:, 1], "lon": SITES[:, 0]}).to_csv("degrees.csv")
    pd.DataFrame({"name": NAMES, "y": y, "x": x}).to_csv("own.csv", index=False)
    site_frame(25832).to_file("utm.gpkg")
    site_frame(3857).to_parquet("mercator.parquet")
    given = f"block.graphml --sites {sites}"
    outcome = run(f"thin {given} --spacing 1 --exclude 007 --assign all.gpkg --certificate proof")
    assert "the longest way from a site to its node is" in outcome.err and "far" not in outcome.err
    written = geopandas.read_file("all.gpkg")
    assert written["nearest"].tolist() == ["=inn", "=inn", *NAMES[2:]]
    assert written["picked"].tolist() == [True, False, True, True, True]
    assert run(f"exact {given} -k 2 --json").json["value"] == 500
    assert run(f"verify {given} proof").code == 0
    assert "with --sites" in run("verify block.graphml proof").err


def test_sites_that_do_not_fit_the_graph(run, folder):
    write_block(projected=False)
    (folder / "far.csv").write_text("name,lat,lon\na,48,9\nb,48.05,9\n")
    assert "far from every node" in run("exact block.graphml --sites far.csv -k 2").err
    for text, message in (
        ("x,y\n48,9\n48.001,9.002\n", "the order of x and y"),
        ("x,y\n500000,5316000\n500100,5316000\n", "no longitudes and latitudes"),
        ("a,b,c\n1.5,2,3\n4,5,6\n", "sites need places"),
    ):
        (folder / "bad.csv").write_text(text)
        outcome = run("exact block.graphml --sites bad.csv -k 2")
        assert outcome.code == 2 and "bad.csv: " in outcome.err and message in outcome.err
    assert "--candidates" in run("exact city.csv --sites far.csv -k 2").err
    assert "an input of the run" in run("exact block.graphml --sites far.csv -k 2 -o far.csv").err


def test_existing_points_in_another_system_and_format(run):
    site_frame(25832).to_file("new.gpkg")
    site_frame(4326)[2:3].to_file("old.geojson")
    given = "new.gpkg --existing-from old.geojson --label name"
    outcome = run(f"thin {given} --spacing 120m --assign all.parquet --plot all.png --json")
    assert "Read old.geojson as 1 point " in outcome.err and outcome.json["n"] == 5
    written = geopandas.read_parquet("all.parquet")
    assert written["nearest_is_existing"].tolist() == [False, False, True, True, False]
    assert written["distance"][2:4].tolist() == pytest.approx([0, 111.15], abs=0.01)
    rows = run(f"compare {given} -k 1:2 --method greedy --method bcf --json").json["rows"]
    best = run(f"exact {given} -k 1 --plot best.png --json").json
    assert [row["status"] for row in rows[:3]] == ["optimal", "skipped", "optimal"]
    assert rows[2]["value"] == best["value"] and best["closest_pair"] == ["gate", "mill"]
    assert "explain takes no --existing-from" in run(f"explain {given} -k 2").err


def test_assign_keeps_every_row_and_its_text(run, folder):
    rows = "id;lat;lon;distance\n=1+1;0;0;a\n007;0;0,5;b\nlost;;;c\nNA;0;9,5;d\n"
    (folder / "rows.csv").write_text(rows)
    command = "thin rows.csv --spacing 99 --missing skip --exclude 007 --assign"
    assert run(f"{command} all.csv").code == run(f"{command} all.geojson").code == 0
    lines = (folder / "all.csv").read_text().splitlines()
    assert lines[:2] == ["id;lat;lon;distance;picked;nearest;distance_", "'=1+1;0;0;a;true;'=1+1;0"]
    assert lines[2].startswith("007;0;0,5;b;false;'=1+1;55,597")
    assert lines[3:] == ["lost;;;c;false;;", "NA;0;9,5;d;true;NA;0"]
    lost = json.loads((folder / "all.geojson").read_text())["features"][2]
    assert (lost["geometry"], lost["properties"]["picked"]) == (None, False)
    assert run(f"{command} all.gpkg").code == 0
    assert geopandas.read_file("all.gpkg").geometry.isna().tolist() == [False, False, True, False]


def test_assign_for_a_graph_with_candidates(run, folder):
    (folder / "some.txt").write_text("A1\nA2\nL12\n")
    run("approx city.csv -k 2 --candidates @some.txt --assign all.tsv")
    written = pd.read_csv("all.tsv", sep="\t")
    assert list(written) == ["label", "picked", "nearest", "distance"] and len(written) == 144
    assert set(written["nearest"]) == set(written["label"][written["picked"]]) < {"A1", "A2", "L12"}


def test_prefer_can_be_repeated(run, folder):
    (folder / "ties.csv").write_text("name,x,y,2020,error\na,0,0,1,5\nb,0,0,2,7\nc,0,0,2,6\n")
    outcome = run("thin ties.csv --spacing 1 --prefer 2020 --prefer error:low --json")
    assert outcome.json["selection"] == ["c"]
