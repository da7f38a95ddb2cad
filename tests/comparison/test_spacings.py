"""`compare` over spacings."""

import csv
import json
import math
import signal
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Space, compare
from ammd_opt.cli import main
from ammd_opt.comparison.thinnings import monotone
from ammd_opt.solver.thinning.run import ThinRun
from ammd_opt.spaces.fingerprints.slices import SliceNeighbours
from ammd_opt.spaces.index import listing
from ammd_opt.spaces.points.products import ProductNeighbours
from tests.solving import labelled
from tests.spaces.test_index import KINDS
from tests.support import ROOT

RECORDS, CITY = (str(ROOT / "instances" / name) for name in ("records.csv", "city.csv"))
LINE = Space.from_points([1, 0, 2, 5])


def fits(dmin, spacing, points, existing):
    pairs = [*combinations(points, 2), *((one, other) for one in points for other in existing)]
    return all(dmin[pair] >= spacing for pair in pairs)


def most_and_first_fit(dmin, spacing, include, existing, exclude):
    if not fits(dmin, spacing, include, existing):
        return None, None
    sets, first = [include], include
    for point in sorted(set(range(len(dmin))) - {*include, *existing, *exclude}):
        sets += [[*one, point] for one in sets if fits(dmin, spacing, [*one, point], existing)]
        first = [*first, point] if fits(dmin, spacing, [*first, point], existing) else first
    return max(map(len, sets)), len(first)


@pytest.mark.parametrize(
    "kind", ["haversine", "wide cosine", "fingerprints", "function", "matrix", "graph", "sites"]
)
def test_every_row_matches_brute_force(kind, plan, monkeypatch):
    monkeypatch.setattr("ammd_opt.spaces.fingerprints.index._FEW_POINTS", 0)
    for seed in range(12):
        rng = np.random.default_rng(seed)
        plan(thin={"fitted_apart": 2_000 * (seed % 2)})
        space = labelled(KINDS[kind](rng, int(rng.integers(5, 10))))
        dmin = space.distances.among(np.arange(space.n))
        spacings = rng.choice([*dmin[dmin > 0], 1.0, math.inf], 5).tolist()
        some = rng.permutation(space.n).tolist()
        parts = (some[:2], some[2:3], some[3:4])
        include, existing, exclude = (part if rng.random() < 0.25 else [] for part in parts)
        conditions = {"include": include, "existing": existing, "exclude": exclude}
        named = {name: list(map(str, points)) for name, points in conditions.items()}
        rows = compare(space, spacing=spacings, threads=1, **named)
        assert [row.spacing for row in rows] == sorted(set(spacings))
        for row in rows:
            most, first = most_and_first_fit(dmin, row.spacing, **conditions)
            assert (row.count, row.upper_bound, row.first_fit) == (most, most, first), seed
            assert row.status == ("infeasible" if most is None else "optimal")
            assert fits(dmin, row.spacing, row.indices, existing)
            pairs = [(a, b) for a in row.indices for b in [*row.indices, *existing] if a != b]
            assert row.closest_distance == min((dmin[pair] for pair in pairs), default=None)


def clustered(kind):
    rng = np.random.default_rng(0)
    centres = rng.integers(150, size=300)
    if kind == "fingerprints":
        bits = (rng.random((150, 256)) < 0.1)[centres] ^ (rng.random((300, 256)) < 0.02)
        return Space.from_points(bits, metric="tanimoto"), "0.2:0.38:0.02"
    points = rng.normal(size=(150, 40))[centres] + rng.normal(size=(300, 40)) / 4
    return Space.from_points(points, metric=kind), {"cosine": "0.03:0.12:0.01"}.get(kind, "8:17:1")


@pytest.mark.parametrize("kind", ["fingerprints", "cosine", "manhattan"])
@pytest.mark.parametrize("fitted_apart", [0, 2_000])
def test_the_pairs_are_listed_once_and_give_what_thin_gives(kind, fitted_apart, plan, monkeypatch):
    plan(thin={"fitted_apart": fitted_apart})
    (space, spacing), listed, list_strip = clustered(kind), [], listing.list_strip

    def watched(near, strip):
        if len(near.points) == space.n and strip.threshold:
            assert isinstance(near, SliceNeighbours | ProductNeighbours) == (kind != "manhattan")
            listed.extend((row, strip.threshold) for row in range(strip.first, strip.end))
        return list_strip(near, strip)

    monkeypatch.setattr(listing, "list_strip", watched)
    rows = compare(space, spacing=spacing, threads=1)
    assert listed == [(row, rows[-1].spacing) for row in range(space.n)]
    assert len(rows) == 10 and len({row.count for row in rows}) > 4
    for row in rows[::3]:
        alone = ammd_opt.thin(space, row.spacing, threads=1)
        assert (row.status, row.count, row.first_fit) == ("optimal", alone.count, alone.first_fit)
        among = space.distances.among(np.array(row.indices))[np.triu_indices(row.count, 1)]
        assert row.closest_distance == among.min() >= row.spacing


def test_pairs_that_do_not_fit_are_listed_again(plan):
    space, spacing = clustered("cosine")
    roomy = compare(space, spacing=spacing, threads=1)
    plan(most_entries=1_000, thin={"fitted_apart": 0, "least_entries_per_point": 0})
    tight = compare(space, spacing=spacing, threads=1)
    assert [(x.count, x.upper_bound) for x in tight] == [(x.count, x.count) for x in roomy]


def test_rows_lend_their_sets_and_bounds():
    narrow, middle, wide = compare(LINE, spacing="1.5,2,3")
    poor = {"count": 1, "indices": [0], "selection": ["0"], "cut_short": True}
    rows = monotone([replace(narrow, **poor), replace(middle, upper_bound=4), wide])
    assert [(row.count, row.upper_bound) for row in rows] == [(3, 3), (3, 3), (2, 2)]
    assert (rows[0].spacing, rows[0].indices, rows[0].cut_short) == (1.5, [1, 2, 3], False)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("0.1:0.5:0.1", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("5:12:5, 1", [1, 5, 10, 12]),
        ("2:2:1", [2]),
        (np.array([3, 1, 3]), [1, 3]),
        (2.5, [2.5]),
    ],
)
def test_how_spacings_are_written(given, meant):
    assert [row.spacing for row in compare(LINE, spacing=given)] == meant


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"spacing": "5:50"}, "two ends and a step"),
        ({"spacing": "5:50:0"}, "in the range '5:50:0'.*above 0"),
        ({"spacing": "50:5:5"}, "an empty range"),
        ({"spacing": "5:inf:5"}, "finite"),
        ({"spacing": "1:2:1e-9"}, "a larger step"),
        ({"spacing": "500m:2km:500m"}, "in one unit"),
        ({"spacing": "5,10km"}, "'5' has no unit"),
        ({"spacing": "5km"}, "no known unit"),
        ({"spacing": []}, "0 values"),
        ({"spacing": 1, "k": 2}, "-k does not work"),
        ({"spacing": 1, "method": "greedy"}, "--method does not work"),
        ({"spacing": 1, "repeats": 2}, "--repeats does not work"),
        ({"spacing": 1, "textbook": True}, "--textbook does not work"),
        ({"spacing": 1, "selection": ["0", "1"]}, "--selection does not work"),
        ({"spacing": 1, "quota": "a=1"}, "--quota does not work"),
        ({"spacing": 1, "executor": object()}, "executor does not work"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        compare(LINE, **options)


def test_a_notice_only_if_all_spacings_keep_every_point():
    assert "keeps every point" in compare(LINE, spacing="0.5,1")[0].notices[0]
    assert not any(row.notices for row in compare(LINE, spacing="0.5,2"))


def test_ctrl_c_keeps_the_rows_so_far(monkeypatch):
    thin = ThinRun.thin

    def pressed(run, scheduler):
        if run.problem.spacing == 10:
            signal.raise_signal(signal.SIGINT)
        thin(run, scheduler)

    monkeypatch.setattr(ThinRun, "thin", pressed)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        compare(RECORDS, spacing="5km,10km,20km")
    stopped, finished = interrupt.value.rows
    assert (stopped.spacing, stopped.cut_short, finished.status) == (10, True, "optimal")
    assert stopped.indices == finished.indices and stopped.upper_bound > stopped.count


def test_without_time_the_table_is_still_true_and_monotone():
    space, spacing = clustered("fingerprints")
    rows, proved = (compare(space, spacing=spacing, time_limit=limit) for limit in (0, None))
    assert all(x.count <= y.count <= x.upper_bound for x, y in zip(rows, proved, strict=True))
    for column in zip(*((row.count, row.upper_bound) for row in rows), strict=True):
        assert list(column) == sorted(column, reverse=True)


def test_the_command_and_its_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    name = "=<b>_$.csv"
    (tmp_path / name).write_bytes((ROOT / "instances" / "records.csv").read_bytes())
    line = ["compare", name, CITY, "--spacing", "10km,20000m"]
    files = ["-o", "t.csv", "--html", "t.html", "--plot", "t.svg", "--certificates", "proofs"]
    assert main([*line, *files]) == 2
    out, err = capsys.readouterr()
    assert out.splitlines()[1].split()[:9] == f"{name} 10 km 600 213 234 234 9.9% optimal".split()
    assert "have no known unit" in err
    with open("t.csv") as file:
        first, _, failed = csv.DictReader(file)
    assert (first["input"], first["count"], failed["status"]) == (f"'{name}", "234", "error")
    assert ammd_opt.verify(name, first["certificate"]).holds
    page = (tmp_path / "t.html").read_text()
    assert "<td>234</td>" in page and "Gain over first fit" in page and "<b>" not in page
    assert "spacing (km)" in (tmp_path / "t.svg").read_text()
    for path, cells in (("t.md", "| 10 km | 600 | 213 | 234 |"), ("t.tex", r"234 & 9.9\% &")):
        assert main([*line, "--json", "-o", path]) == 2
        assert cells in " ".join((tmp_path / path).read_text().split())
        rows = json.loads(capsys.readouterr().out)["rows"]
        assert [(row["spacing"], row.get("unit")) for row in rows[:2]] == [(10, "km"), (20, "km")]
    # The tables that it wrote are no instances.
    assert {row.input for row in compare(".", spacing="10km")} == {f"./{name}"}
