"""Files that other tools write. The advice of each refusal must lead to the right value."""

import io
import json
import math
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.formats.reading import MATRIX, distances, labelled, noticed, stated, table

WRITTEN = Path(__file__).parent / "written"


def written(name):
    return (WRITTEN / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "top", "n", "first_two"),
    [
        ("plink.genome", 1, 5, 1 - 0.623264),
        ("plink.rel", 1, 5, 1.258111),
        ("square0.rel", 1, 5, 1.258111),
        ("plink.grm", 1, 5, 1.2581115),
        ("plink2.king", 0.5, 5, 0.5344203),
        ("plink2.kin0", 0.5, 5, 0.5344203),
        ("blast.m8", 100, 4, 100 - 84.034),
        ("mmseqs.m8", 1, 4, 1 - 0.84),
        ("sourmash.csv", 1, 4, 1 - 0.5681198910081744),
    ],
)
def test_similarities_are_known_by_their_tool(advised, name, top, n, first_two):
    space = advised(written(name), f"--similarity {top}", name if "king" in name else "input")
    assert (space.n, distances(space)[0][1]) == (n, pytest.approx(first_two))


@pytest.mark.parametrize("name", ["blast.m8", "mmseqs.m8"])
def test_hits_without_self_hits(advised, load, name):
    rows = [line.split() for line in written(name).decode().splitlines()]
    hits = table([row for row in rows if row[0] != row[1]], "\t")
    top = float(rows[0][2])
    space = advised(hits, f"--similarity {top:g}")
    assert distances(space) == distances(load(written(name), similarity=top))
    assert distances(load(hits, weight="11"))[0][1] == float(rows[1][10])


def test_absent_similarities_are_no_graph(advised, refusal):
    lines = written("sourmash.csv").splitlines(keepends=True)
    holed = b"".join(lines[:1] + lines[2:])
    assert "--format edges" not in refusal(holed, similarity=1)
    space = advised(holed, "--missing inf", similarity=1)
    assert distances(space)[space.labels.index("s0")][space.labels.index("s1")] == math.inf


def test_plink_names_people_within_their_families(load):
    genome = written("plink.genome").decode()
    for person in range(5):
        genome = genome.replace(f"per{person} per{person}", f"fam{person // 2} {person % 2}")
    space = load(genome, similarity=1)
    assert space.labels == ["fam0:0", "fam0:1", "fam1:0", "fam1:1", "fam2:0"]
    assert distances(space) == distances(load(written("plink.genome"), similarity=1))
    assert distances(load(genome, weight="Z0"))[0][3] == 0.9047


def test_a_triangle_of_zeros_is_no_distance(load):
    given = np.loadtxt(WRITTEN / "square0.mdist")
    for text in (written("square0.mdist"), table(given.T.tolist())):
        assert distances(load(text)) == (given + given.T).tolist()


def test_a_triangle_that_peaks_at_its_ends_has_its_diagonal(advised, load):
    alike = np.random.default_rng(0).uniform(0, 0.4, (6, 6)).round(3)
    alike = (
        alike + alike.T + np.diag([1.5, 1.25, 1.125, 1, 1.25, 1]) - 2 * np.diag(alike.diagonal())
    )
    lower = table([row[: at + 1] for at, row in enumerate(alike.round(3).tolist())], " ")
    assert distances(advised(lower, "--similarity 1.5"))[0][1:] == pytest.approx(1.5 - alike[0, 1:])
    apart = table([row[:at] for at, row in enumerate(alike.round(3).tolist()) if at], " ")
    assert distances(load(apart))[0][1:] == pytest.approx(alike[0, 1:])


@pytest.mark.parametrize("name", ["gpsbabel.gpx", "simplekml.kml"])
def test_waypoints(load, name):
    space = load(written(name))
    assert (space.labels, space.unit) == (["Mill", "Quay"], "km")
    assert space.positions.tolist() == [[6.96, 50.94], [6.48, 50.8]]
    if name.endswith("kml"):
        assert (space.columns["kind"], space.columns["folder"]) == (["M", "Q"], ["west"] * 2)
        assert noticed(space, "lines or polygons: 1")


def test_a_track_counts_only_without_waypoints(load):
    track = '<trk><trkseg><trkpt lat="1" lon="2"/><trkpt lat="3" lon="4"/></trkseg></trk></gpx>'
    assert load(f"<gpx>{track}").positions.tolist() == [[2, 1], [4, 3]]
    both = load(written("gpsbabel.gpx").decode().replace("</gpx>", track))
    assert both.labels == ["Mill", "Quay"] and noticed(both, "left out 2 points of tracks")


@pytest.mark.parametrize("name", ["plyfile.ply", "pypcd4.pcd"])
def test_point_clouds(load, refusal, name):
    assert distances(load(written(name)))[0] == [0, 5, 2.5]
    assert f"binary {name[-3:].upper()}" in refusal(written(f"binary{name[-4:]}"))
    assert "3 points are declared" in refusal(b"\n".join(written(name).splitlines()[:-2]))


def test_googles_route_matrix(advised, load, refusal):
    reply = written("google_routes.json")
    times = [[0, 160, 90], [170, 0, math.inf], [80, 200, 0]]
    space = advised(reply, "--missing inf")
    assert (distances(space), space.unit) == (times, "s")
    metres = load(reply, missing="inf", weight="distanceMeters")
    assert (distances(metres), metres.unit) == ((10 * np.array(times)).tolist(), "m")
    assert "one element for each" in refusal(json.dumps(json.loads(reply)[:6]))


def test_googles_distance_matrix(advised, load, refusal):
    def element(value):
        found = {"status": "OK", "duration": {"value": value}, "distance": {"value": 9 * value}}
        return found

    reply = {"origin_addresses": [*"ABCD"], "destination_addresses": [*"DCBA"], "status": "OK"}
    reply["rows"] = [{"elements": list(map(element, row[::-1]))} for row in MATRIX]
    space = load(json.dumps(reply))
    assert (space.labels, distances(space), space.unit) == ([*"ABCD"], MATRIX, "s")
    assert distances(load(json.dumps(reply), weight="distance"))[0][3] == 36
    assert "not the destinations" in refusal(json.dumps(reply | {"origin_addresses": [*"ABCE"]}))
    lost = {"status": "NOT_FOUND"}
    reply["rows"][3]["elements"] = [lost] * 4
    for row in reply["rows"]:
        row["elements"][0] = lost
    assert distances(advised(json.dumps(reply), "--missing skip")) == [r[:3] for r in MATRIX[:3]]


def test_embeddings(load, refusal):
    vectors = np.random.default_rng(0).normal(size=(4, 4)).round(3)
    items = [{"index": at, "embedding": row} for at, row in enumerate(vectors.tolist())]
    words = table(
        [[word, *row] for word, row in zip(['"', "#", "7", ","], vectors, strict=True)], " "
    )
    for text in (
        json.dumps({"object": "list", "data": items[::-1]}),
        json.dumps({"model": "some", "embeddings": vectors.tolist()}),
        f"4 4\n{words}",
    ):
        assert np.allclose(distances(load(text)), cdist(vectors, vectors))
    assert load(f"4 4\n{words}").labels == ['"', "#", "7", ","]
    assert "word2vec's binary" in refusal(b"1 4\nword " + np.eye(1, 4, dtype="f4").tobytes())
    assert "base64" in refusal(json.dumps({"object": "list", "data": [{"embedding": "AAAA"}]}))


def test_qiime_archives(load, refusal):
    def archive(name):
        content, root = io.BytesIO(), "0a1b2c3d-0000-4000-8000-000000000000"
        with zipfile.ZipFile(content, "w") as file:
            for member in ("metadata.yaml", "provenance/action/action.yaml", f"data/{name}"):
                file.writestr(f"{root}/{member}", table(labelled(MATRIX), "\t"))
        return content.getvalue()

    assert distances(load(archive("distance-matrix.tsv"))) == MATRIX
    assert "qiime tools export" in refusal(archive("feature-table.biom"))


def test_konects_columns_are_optional(load):
    rows = "1 2\n2 3 2\n3 4\n4 5 3 1200000000\n"
    assert distances(load(f"% sym positive\n{rows}"))[0] == [0, 1, 2, 3, 4]
    assert stated(load("% sym positive\n1 2\n2 3 2\n3 4 1\n"), "4 nodes")
