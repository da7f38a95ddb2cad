"""Files that other tools write. The advice of each refusal must lead to the right value."""

import io
import json
import math
import zipfile
from itertools import product
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from rdkit import Chem
from scipy.spatial.distance import cdist

from ammd_opt.cli import main
from ammd_opt.formats.labels import LabelFile
from ammd_opt.formats.space import open_space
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


@pytest.mark.parametrize(
    ("name", "top", "first", "first_two"),
    [
        ("out.relatedness2", 0.5, "cow0", 0.5 - 0.261905),
        ("out.hap.ld", 1, "100", 1 - 0.00923831),
        ("plink.ld", 1, "rs11", 1 - 0.00227586),
        ("vsearch.b6", 100, "gene0", 100 - 81.2),
        ("blastn.m8", 100, "gene0", 100 - 94.631),
    ],
)
def test_the_advice_measures_the_similarity_and_no_count(
    advised, load, name, top, first, first_two
):
    space = advised(written(name), f"--similarity {top}", name)
    assert (space.labels[0], distances(space)[0][1]) == (first, pytest.approx(first_two))
    assert not space.origin.assumed
    assert distances(load(written(name), similarity=top, format="matrix")) == distances(space)


@pytest.mark.parametrize(("name", "top"), [("fail.genome", 1), ("fail.relatedness2", 0.5)])
def test_a_sample_without_calls(advised, name, top):
    space = advised(written(name), "--missing skip", similarity=top)
    assert space.labels == ["cow0", "cow1", "cow2", "cow4"]


def test_the_best_alignment_counts(advised, load, refusal):
    hits = written("blastn.m8")
    as_floats = hits.replace(b"\t700\t", b"\t700.0\t")
    assert distances(load(as_floats, similarity=100))[0][1] == 5.369
    for rule, distance in (("best", 5.369), ("min", 0)):
        assert distances(load(hits, similarity=100, repeated=rule))[0][1] == distance
    rows = [
        [row[at] for at in (0, 1, 3, 2, 11)] for row in map(str.split, hits.decode().splitlines())
    ]
    named = table([["qseqid", "sseqid", "length", "pident", "bitscore"], *rows])
    assert distances(advised(named, "--similarity 100"))[0][1] == 5.369
    assert "--repeated" in load(table(rows), similarity=100).origin.assumed[-1]
    assert "bit scores" in refusal(table(rows), similarity=100, repeated="best")


def test_bars_inside_names(load):
    names = [f"sp|P{at}|KIN" for at in range(4)]
    assert load(table(labelled(MATRIX, names)[1:], "  ")).labels == names
    assert distances(load("1|7|a\t2|7|b\t0.5\n1|7|a\t3|7|c\t2\n2|7|b\t3|7|c\t4\n"))[0] == [
        0,
        0.5,
        2,
    ]
    assert load("x|y|name\n0|0|Route 66\n3|4|Route 9\n").labels == ["Route 66", "Route 9"]


def test_only_x_y_and_z_of_a_mesh_or_scan(load, refusal):
    places = ["0 0 0", "3 4 0", "0 0 2.5"]
    scan = "".join(
        f"{place.replace('0', '0.0', 1)} -99{at} 9 {at} 200\n" for at, place in enumerate(places)
    )
    scan = scan.replace("3 4", "3.0 4")
    fields = "".join(
        f"property float {name}\n" for name in [*"xyz", *(f"f{at}" for at in range(24))]
    )
    ply = "ply\nformat ascii 1.0\nelement vertex 3\nproperty list uchar int views\n"
    ply += f"{fields}end_header\n"
    ply += "".join(f"{at}{' 7' * at} {place}{f' {at}' * 24}\n" for at, place in enumerate(places))
    for content, name in (
        (written("trimesh.obj"), "input"),
        (written("trimesh.xyz"), "a.xyz"),
        (f"3\n{scan}", "input"),
        (f"3,,,,,,\n{scan.replace(' ', ',')}", "input"),
        (written("trimesh.obj").replace(b" ", b";"), "input"),
        (f"3\n{scan}3\n{scan}", "two.pts"),
        (ply, "input"),
    ):
        assert distances(load(content, name))[0][:3] == [0, 5, 2.5]
    assert "4 points are declared" in refusal(f"4\n{scan}")
    assert "a list lacks" in refusal(ply.replace("\n2 7 7", "\n99 7 7"))
    assert "OFF mesh" in refusal(written("trimesh.off"))
    assert "--columns 1:3" in load(scan).origin.assumed[0]
    assert distances(load(scan, columns="1:3"))[0] == [0, 5, 2.5]


def test_aligned_sequences(load, refusal):
    text = ">a one\nACGT\nAC\n>b\nacga\n-C\n>c\nTNGTAC\n"
    space = load(text)
    assert (space.labels, distances(space)[0]) == ([*"abc"], [0, 2 / 6, 2 / 6])
    assert "--missing pairwise" in space.origin.assumed[0]
    for options, row in (({"metric": "hamming"}, 2 / 6), ({"missing": "pairwise"}, 1 / 5)):
        space = load(text, **options)
        assert (distances(space)[0], space.origin.assumed) == ([0, row, row], ())
    assert distances(load(written("clustalo.fasta")))[0][1] == 27 / 70
    assert "not aligned" in refusal(f"{text}A\n")
    assert "PHYLIP alignment" in refusal(written("clustalo.phy"))


def test_hashes_in_hexadecimal(load, refusal):
    hashes = written("imagehash.csv")
    assert "--columns phash" in load(hashes).origin.assumed[0]
    for options in ({"columns": "phash"}, {"metric": "hamming"}, {"ignore": "width"}):
        assert distances(load(hashes, **options))[0] == [0, 30 / 64, 32 / 64, 28 / 64]
    assert "line 3" in refusal(hashes.replace(b"b70b", b"b70"), columns="phash")


def test_word2vec_in_two_dimensions(load):
    space = load(written("gensim.emb"))
    assert (space.labels, distances(space)[0]) == (["7", "3", "12"], [0, 5, 2.5])


def test_kml_as_tools_write_it(load, tmp_path):
    places = gpd.GeoDataFrame(
        {"Name": [*"ab"]}, geometry=gpd.points_from_xy([7, 8], [50, 51]), crs=4326
    )
    if "LIBKML" in pytest.importorskip("pyogrio").list_drivers():  # older wheels lack it
        places.to_file(tmp_path / "gdal.kmz", driver="LIBKML")
        assert load((tmp_path / "gdal.kmz").read_bytes()).labels == ["a", "b"]
    kml = (
        written("simplekml.kml").decode().replace("<Document", '<Document xsi:schemaLocation="a b"')
    )
    kml = kml.replace("<Point", "<atom:author><atom:name>Team</atom:name></atom:author><Point")
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", kml)
        archive.writestr("files/icon.svg", "<svg/>")
    assert load(content.getvalue()).labels == ["Mill", "Quay"]


def test_googles_clients(advised, load):
    elements = [
        {"origin_index": i, "destination_index": j, "condition": 0, "distance_meters": 0}
        | ({"duration": f"{MATRIX[i][j]}s"} if (i, j) != (0, 1) else {})
        for i, j in product(range(4), repeat=2)
    ]
    assert distances(advised(json.dumps(elements), "--missing inf"))[0] == [0, math.inf, 1200, 4]
    rows = [{"elements": [{"durationInTraffic": {"value": v}} for v in row]} for row in MATRIX]
    reply = {"originAddresses": [*"ABCD"], "destinationAddresses": [*"ABCD"], "rows": rows}
    assert distances(load(json.dumps(reply))) == MATRIX


def test_slightly_negative_branches_count_as_zero(load):
    space = load("((a:1,b:2):-0.001,c:4);")
    assert distances(space)[0] == [0, 3, 5] and noticed(space, "down to -0.001")


@pytest.mark.parametrize("name", [None, "site"])
def test_an_evenly_spaced_index_names_the_rows(tmp_path, name):
    frame = pd.DataFrame(
        {"a": [0.5, 3.5, 0.5], "b": [1, 5, 3.5]}, pd.RangeIndex(10, 40, 10, name=name)
    )
    frame.to_parquet(tmp_path / "in.parquet")
    stored = pa.Table.from_pandas(frame, preserve_index=True)
    for source in (tmp_path / "in.parquet", pa.table(frame), stored):
        space = open_space(source, {"format": "points"})
        assert (space.labels, distances(space)[0]) == (["10", "20", "30"], [0, 5, 2.5])
    assert (
        main(["exact", str(tmp_path / "in.parquet"), "-k2", "-o", str(tmp_path / "out.parquet")])
        == 0
    )
    assert pd.read_parquet(tmp_path / "out.parquet").index.tolist() == [10, 20]


def test_molecules_without_the_usual_names(load, tmp_path):
    smiles = ["CCO", "CCCO", "c1ccccc1", "CCN"]
    listed = load(
        "Structure\tID\n" + table(zip(smiles, "abcd", strict=True), "\t"), "a.smi", header=True
    )
    with Chem.SDWriter(str(path := tmp_path / "in.sdf")) as writer:
        for one in smiles:
            writer.write(Chem.MolFromSmiles(one))
    assert (listed.labels, distances(listed)) == ([*"abcd"], distances(open_space(path)))
    picks = tmp_path / "out.sdf"
    assert (
        main(["exact", str(path), "-k2", "--include", "2", "--include", "3", "-o", str(picks)]) == 0
    )
    assert LabelFile(picks).points_in(open_space(path), []) == [2, 3]


def test_plinks_variants_by_samples(load):
    space = load(written("plink.traw"), transpose=True, metric="manhattan")
    assert (space.labels[0], distances(space)[0]) == ("cow0_cow0", [0, 1, 2, 1, 2])
