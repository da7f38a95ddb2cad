"""Objects of other libraries, made by those libraries."""

import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from rdkit import Chem, DataStructs
from rdkit.Chem import rdFingerprintGenerator
from scipy import sparse
from scipy.spatial.distance import cdist

from ammd_opt import InputError, Space
from ammd_opt.formats.space import open_space
from ammd_opt.proofs.distances import fingerprint
from tests.formats.reading import distances

RNG = np.random.default_rng(0)
TOWNS = {
    "name": list("abcdef"),
    "population": RNG.integers(1000, 10**6, 6).tolist(),
    "lon": RNG.uniform(5, 15, 6).tolist(),
    "lat": RNG.uniform(47, 55, 6).tolist(),
}
KM = distances(Space.from_points(np.array([TOWNS["lat"], TOWNS["lon"]]).T, metric="haversine"))
VECTORS = RNG.normal(size=(6, 20)).astype(np.float32)
SMILES = ["CCO", "CCN", "c1ccccc1", "c1ccccc1O", "CC(=O)Oc1ccccc1C(=O)O", "C1CCCCC1"]
MOLECULES = [Chem.MolFromSmiles(text) for text in SMILES]
MORGAN = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=1001)


def towns():
    points = gpd.points_from_xy(TOWNS["lon"], TOWNS["lat"])
    return gpd.GeoDataFrame(pd.DataFrame(TOWNS)[["name", "population"]], geometry=points, crs=4326)


@pytest.mark.parametrize(
    "make",
    [
        towns,
        lambda: towns().to_crs(3857),
        lambda: towns().assign(other=towns().translate(9), lat=1.0, lon=2.0),
        lambda: towns().set_index("name").geometry.to_crs(3857),
        lambda: pd.DataFrame(towns().to_wkt(rounding_precision=-1)),
        lambda: towns().to_crs(3857).to_arrow(),
        lambda: towns().to_crs(3857).to_arrow(geometry_encoding="geoarrow"),
        lambda: towns().to_arrow(geometry_encoding="geoarrow", interleaved=False),
        lambda: pd.DataFrame(TOWNS),
        lambda: pd.DataFrame(TOWNS).convert_dtypes(dtype_backend="pyarrow"),
        lambda: pl.DataFrame(TOWNS),
        lambda: pa.table(TOWNS),
        lambda: pa.record_batch(TOWNS),
    ],
)
def test_the_same_places_in_any_table(make):
    space = open_space(make())
    assert (list(space.labels), space.unit) == (TOWNS["name"], "km")
    assert np.allclose(distances(space), KM, rtol=1e-9)


def test_geoparquet_as_other_libraries_load_it(tmp_path):
    towns().to_crs(3857).to_parquet(tmp_path / "map.parquet")
    towns().to_parquet(tmp_path / "globe.parquet")
    for table in (
        pq.read_table(tmp_path / "map.parquet"),
        pl.read_parquet(tmp_path / "globe.parquet"),
    ):
        assert np.allclose(distances(open_space(table)), KM, rtol=1e-9)
    assert np.allclose(distances(open_space(list(towns().geometry))), KM)


def test_a_projection_is_measured_in_its_own_unit_and_columns_can_replace_it():
    frame = towns().to_crs(25832)
    space, places = Space.from_points(frame), frame.get_coordinates().to_numpy()
    assert (space.unit, distances(space)) == ("m", cdist(places, places).tolist())
    plane = pl.DataFrame({"people": TOWNS["population"], "x": places[:, 0], "y": places[:, 1]})
    assert distances(Space.from_points(plane)) == distances(space)
    sizes = Space.from_points(frame, columns="population")
    assert distances(sizes)[0][1] == abs(TOWNS["population"][0] - TOWNS["population"][1])


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_skipped_rows_can_be_found_again(table):
    given = table(TOWNS | {"lat": [None, *TOWNS["lat"][1:]], "kind": ["x", "x", None, *"yyy"]})
    with pytest.raises(InputError, match=r"row 0, column 'lat'.*missing skip"):
        Space.from_points(given)
    space = Space.from_points(given, missing="skip")
    assert (space.rows.tolist(), list(space.labels)) == ([1, 2, 3, 4, 5], list("bcdef"))
    assert list(space.columns["kind"]) == ["x", "", "y", "y", "y"]
    assert distances(space) == np.array(KM)[1:, 1:].tolist()


def test_empty_geometries_are_skipped_on_request():
    frame = towns()
    frame.loc[[1, 4], "geometry"] = [None, shapely.Point()]
    space = Space.from_points(frame, missing="skip")
    assert (space.rows.tolist(), list(space.columns["name"])) == ([0, 2, 3, 5], list("acdf"))


@pytest.mark.parametrize(
    "given",
    [
        VECTORS,
        pd.DataFrame(VECTORS),
        pd.Series(list(VECTORS)),
        pd.DataFrame({"year": range(6), "embedding": list(VECTORS)}),
        pl.DataFrame({"year": range(6), "embedding": VECTORS}),
        pl.Series(VECTORS),
        pl.Series(VECTORS).arr.to_list(),
        pa.table({"embedding": list(VECTORS)}),
        pa.FixedSizeListArray.from_arrays(VECTORS.ravel(), 20),
        sparse.csr_array(VECTORS),
    ],
    ids=lambda given: type(given).__name__,
)
def test_embeddings_stay_in_32_bits(given):
    space = Space.from_points(given, metric="cosine")
    assert space.distances.coordinates.dtype == np.float32
    assert not np.shares_memory(space.distances.coordinates, VECTORS)
    assert distances(space) == distances(Space.from_points(VECTORS.tolist(), metric="cosine"))


def test_a_large_array_is_borrowed_and_a_change_to_it_is_caught(monkeypatch):
    monkeypatch.setattr("ammd_opt.formats.objects.arrays._BORROWED_BYTES", 0)
    given = VECTORS.copy()
    space = Space.from_points(given, metric="cosine")
    assert space.distances.coordinates is given and open_space(space) is space
    given[3, 7] += 1
    with pytest.raises(InputError, match="has changed"):
        open_space(space)


@pytest.mark.parametrize("make", [MORGAN.GetFingerprint, MORGAN.GetSparseFingerprint])
@pytest.mark.parametrize(
    "wrap", [list, pd.Series, lambda fps: pd.DataFrame({"mol": MOLECULES, "fp": fps})]
)
def test_bit_vectors_give_rdkits_own_distances(make, wrap):
    vectors = [make(molecule) for molecule in MOLECULES]
    expected = [DataStructs.BulkTanimotoSimilarity(one, vectors, True) for one in vectors]
    assert np.allclose(distances(open_space(wrap(vectors))), expected, rtol=1e-15)


def test_bits_in_any_form_are_one_input():
    vectors = [MORGAN.GetFingerprint(molecule) for molecule in MOLECULES]
    bits = np.array([MORGAN.GetFingerprintAsNumPy(molecule) for molecule in MOLECULES])
    forms = [bits, bits > 0, bits * 1.0, sparse.coo_matrix(bits), pl.DataFrame(bits > 0), vectors]
    for metric in ("tanimoto", "hamming"):
        spaces = [Space.from_points(form, metric=metric) for form in forms]
        assert len({(fingerprint(space.distances), str(distances(space))) for space in spaces}) == 1
    assert Space.from_points([None, *vectors], missing="skip").rows.tolist() == [1, 2, 3, 4, 5, 6]


def test_counts_keep_the_digest_of_their_numbers():
    counts = np.array([[0, 2, 1], [3, 0, 0], [1, 1, 0]])
    dense, rows = (
        Space.from_points(x, metric="jaccard") for x in (counts, sparse.csr_array(counts))
    )
    assert fingerprint(dense.distances) == fingerprint(rows.distances)
    assert dense.notices == rows.notices != ()


def test_a_matrix_as_a_polars_frame():
    frame = pl.DataFrame({"": ["Long Bay", "Lat Yao"], "Lat Yao": [4, 0], "Long Bay": [0, 7]})
    space = open_space(frame)
    assert (space.labels, distances(space)) == (["Long Bay", "Lat Yao"], [[0, 4], [7, 0]])
    assert distances(open_space(frame.select("Long Bay", "Lat Yao"))) == [[0, 4], [7, 0]]


def test_similarities_in_memory():
    alike = np.array([[1, 0.25, 0.5], [0.25, 1, 0.75], [0.5, 0.75, 1]])
    with pytest.raises(InputError, match="similarity 1"):
        open_space(alike)
    assert distances(Space.from_matrix(alike, similarity=1)) == (1 - alike).tolist()
    assert distances(Space.from_matrix(alike, similarity="no"))[0] == [0, 0.25, 0.5]


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (towns().to_crs(25832).buffer(9), {}, "Polygon, not a point"),
        (towns().iloc[:0], {}, "no rows"),
        (towns(), {"columns": ["popul"]}, "Did you mean 'population'"),
        (towns(), {"columns": ["population", "geometry"]}, "Name it alone"),
        (towns(), {"columns": ["name"]}, "row 0, column 'name': 'a' is not a number"),
        (towns(), {"scale": True}, "does not apply to haversine"),
        (pl.LazyFrame(TOWNS), {}, "collect"),
        (pl.DataFrame({"name": ["a", "b"]}), {}, "no column holds coordinates"),
        (pl.DataFrame({"v": [[1.0], [1.0, 2.0]]}), {}, "row 1, column 'v'"),
        (pl.DataFrame({"u": VECTORS, "v": VECTORS}), {}, "--columns u"),
        (pa.table([[1], [2]], names=["a", "a"]), {}, "different names"),
        (VECTORS, {"columns": [0]}, "Index an array"),
        (VECTORS, {"missing": "drop"}, "missing cannot be 'drop'"),
        (MOLECULES, {}, "type Mol, and no bit vector"),
        ([MORGAN.GetCountFingerprint(MOLECULES[0])], {}, "no bit vector"),
        ([DataStructs.ExplicitBitVect(8), DataStructs.ExplicitBitVect(9)], {}, "has 9 bits"),
        ([DataStructs.ExplicitBitVect(8), None], {}, "row 1.*missing skip"),
    ],
)
def test_bad_objects(given, options, message):
    with pytest.raises(InputError, match=message):
        Space.from_points(given, **options)


def test_no_library_is_loaded_that_the_user_did_not_bring():
    program = """if True:
        import sys, ammd_opt
        ammd_opt.Space.from_points([[0, 1], [1, 1]], metric="tanimoto")
        print(*sys.modules)
    """
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    libraries = "pandas geopandas shapely polars pyarrow narwhals rdkit pyproj scipy numba"
    assert not {*libraries.split()} & {*loaded}
