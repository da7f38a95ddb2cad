"""Other rules for what is too close, and replicates, against brute force."""

import json
from dataclasses import replace
from datetime import date, timedelta
from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
from scipy.sparse import coo_array

from ammd_opt import InputError, Space, thin, verify
from ammd_opt.bitsets.sparse import joined, lists_of
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.rules.distances import Apart, Rule, RuledDistances
from tests.proofs.cases import KINDS, random_space, verdict_on

RULES = ["own_spacing", "or_apart", "and_apart", "existing_spacing"]
LISTS = ["pairs", "similarities"]


def listed_space(rng, kind, n):
    """Some pairs, with values in eighths, so that 1 minus each is exact."""
    pairs = coo_array((rng.integers(9, size=3 * n) / 8, rng.integers(n, size=(2, 3 * n))), (n, n))
    return Space.from_matrix(pairs, missing="inf", similarity=1 if kind == "similarities" else "no")


def ruled_case(rng, kind, rules, n):
    """A space with columns, the keywords for these rules, and which pairs then conflict."""
    space = (listed_space if kind in LISTS else random_space)(rng, kind, n)
    n, dmin = space.n, space.distances.among(np.arange(space.n))
    lengths = np.append(dmin[(dmin > 0) & (dmin < np.inf)], 1)
    spacing, far, *own = map(float, rng.choice(np.sort(lengths)[: 1 + len(lengths) // 2], 2 + n))
    own, days = np.where(rng.random(n) < 0.4, own, np.nan), rng.integers(5, size=n)
    dated, climate = (rng.random(n) < 0.8) | (np.arange(n) == 0), rng.random((2, n))
    columns = {"room": ["" if x != x else repr(x) for x in own.tolist()]}
    columns["day"] = [
        str(date(2020, 2, 27) + timedelta(int(d))) * bool(on)
        for d, on in zip(days, dated, strict=True)
    ]
    columns |= {
        name: list(map(repr, row.tolist())) for name, row in zip("ab", climate, strict=True)
    }
    keywords = {"max_similarity": 1 - spacing} if kind == "similarities" else {"spacing": spacing}
    room = np.full((n, n), spacing)
    if "existing_spacing" in rules:
        keywords |= {"existing": [0], "existing_spacing": far}
        room[0] = room[:, 0] = far
    if "own_spacing" in rules:
        keywords["own_spacing"] = f"room:{space.unit}" if space.unit else "room"
        room = np.fmax(room, np.fmax.outer(own, own))
    close = dmin < room
    if "or_apart" in rules:
        keywords["or_apart"] = {"day": "2d"}
        close &= ~((abs(days - days[:, None]) >= 2) & dated & dated[:, None])
    if "and_apart" in rules:
        keywords["and_apart"] = {("a", "b"): (least := 4 / n**0.75)}
        scaled = climate.T / climate.std(axis=1, ddof=1)
        close |= np.linalg.norm(scaled - scaled[:, None], axis=2) < least
    return replace(space, columns=columns), keywords, close & ~np.eye(n, dtype=bool)


def free_sets(close, existing=(), include=()):
    others = [point for point in range(len(close)) if point not in existing]
    return [
        picks
        for size in range(len(others) + 1)
        for picks in map(list, combinations(others, size))
        if not close[picks][:, [*picks, *existing]].any() and set(include) <= set(picks)
    ]


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("rules", list(combinations_with_replacement(RULES, 2)), ids="+".join)
def test_each_pair_of_rules_matches_brute_force(rules, listed, tmp_path, monkeypatch):
    if listed:  # as on a large input
        monkeypatch.setattr("ammd_opt.spaces.rules.index._MEASURED_WORK", 0)
        monkeypatch.setattr("ammd_opt.spaces.rules.index._SLABS_FROM", 0)
        monkeypatch.setattr("ammd_opt.spaces.rules.slabs._LEAST_POINTS", 1)
        monkeypatch.setattr("ammd_opt.conflicts.groups._BLOCK_WORK", 0)
    rng, path = np.random.default_rng([listed, *map(RULES.index, rules)]), tmp_path / "proof.json"
    for kind in KINDS + LISTS:
        space, keywords, close = ruled_case(rng, kind, rules, 8)
        n, values = space.n, np.ones(space.n)
        if rng.random() < 0.5:
            keywords["maximize"] = values = np.append(rng.integers(-1, 6, n - 1), 2)
        if rng.random() < 0.3:
            keywords["each"] = each = rng.integers(2, size=n)
            close &= each == each[:, None]
        keywords["include"] = [1] * (rng.random() < 0.3)
        sets = free_sets(close, keywords.get("existing", ()), keywords["include"])
        result = thin(space, **keywords, certificate=path, threads=1)
        assert verify(space, path).status == result.status == ("optimal" if sets else "infeasible")
        if sets:
            assert result.indices in sets and "too close" in result.read_as
            assert values[result.indices].sum() == max(values[picks].sum() for picks in sets)


@pytest.mark.parametrize("kind", ["plane", "graph", "jaccard", "cosine", "similarities"])
def test_all_rules_together_on_a_larger_input(kind, tmp_path):
    space, keywords, close = ruled_case(np.random.default_rng(1), kind, RULES, 300)
    result = thin(space, **keywords, certificate=tmp_path / "proof.json", time_limit=0.5)
    blocked = close[[0, *result.indices]].any(axis=0)
    assert (
        not blocked[result.indices].any()
        and blocked.sum() + result.count == space.n - 1 + blocked[0]
    )
    assert verify(space, tmp_path / "proof.json").count == result.count


@pytest.mark.parametrize("seed", range(4))
def test_slabs_list_every_pair_that_is_not_excused(seed, monkeypatch):
    monkeypatch.setattr("ammd_opt.spaces.rules.index._SLABS_FROM", 0)
    monkeypatch.setattr("ammd_opt.spaces.rules.slabs._LEAST_POINTS", 5)
    rng, n = np.random.default_rng(seed), 300
    days = np.where(rng.random(n) < seed / 50, np.nan, rng.integers(40, size=n))
    own, existing = (rng.random(n) < 0.05) * 0.4, rng.random(n) < seed // 2 / 30
    rule = Rule(0.2, own, existing, 0.1, (Apart(days[None], 3),), ())
    distances = RuledDistances(Space.from_points(rng.random((n, 2))).distances, rule)
    near = index_of(distances).neighbours(np.arange(n))
    starts, members = lists_of(joined([rows for rows, _ in near.within(np.arange(n), 1)]))
    listed = np.zeros((n, n), bool)
    listed[np.repeat(near.points, np.diff(starts)), near.points[members]] = True
    assert (listed == (distances.block(np.arange(n)) == 0)).all()


@pytest.fixture
def records(tmp_path):
    rows = ["name,lat,lon,day,error,bio", "a,0,0,2020-01-01,,1", "b,0,0.01,2020-03-01,50,2"]
    rows += ["c,0,0.02,,100,", "d,0,1,2020-01-01,120000,4", "e,0,2,2020-01-02,10,4.1"]
    (path := tmp_path / "records.csv").write_text("\n".join(rows))
    return path


def test_an_empty_cell_excuses_no_pair_and_asks_for_no_room(records):
    result = thin(records, "10km", or_apart={"day": "30d"})
    assert result.selection == ["a", "b", "d", "e"] and "excuse no pair: 1" in result.notices[-1]
    assert (
        result.closest_pair == ["a", "b"]
        and "unless they are at least 30d apart in day" in result.read_as
    )
    assert "d" not in thin(records, "10km", own_spacing="error:m").selection
    skipping = thin(records, "1m", and_apart={"bio": 0.5}, missing="skip")
    assert skipping.count == 3 and "c" not in skipping.selection


def test_existing_points_of_another_file_follow_the_rule(records, tmp_path):
    (other := tmp_path / "old.csv").write_text("name,lat,lon,day\nx,0,1.5,2020-02-01\n")
    keywords = {"existing_from": other, "existing_spacing": "60km", "or_apart": {"day": "31d"}}
    assert thin(records, 10, **keywords, certificate=tmp_path / "p").selection == ["a", "b", "d"]
    assert verify(records, tmp_path / "p", existing_from=other).status == "optimal"


def test_a_certificate_does_not_hold_for_another_rule(records, tmp_path):
    thin(
        records,
        10,
        or_apart={"day": "30d"},
        own_spacing="error:m",
        certificate=(path := tmp_path / "p"),
    )
    document = json.loads(path.read_text())
    assert document["version"] > 3 and "30 days apart in day" in verify(records, path).message
    longer = [document["rule"]["or_apart"][0] | {"least": 1e9}]
    for rule in (None, document["rule"] | {"own": None}, document["rule"] | {"or_apart": longer}):
        assert not verdict_on(records, document | {"rule": rule}, path)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"own_spacing": "error"}, "error:m"),
        ({"own_spacing": "error:min"}, "length"),
        ({"own_spacing": "day:m"}, "holds dates"),
        ({"or_apart": {"day": 30}}, "30d"),
        ({"or_apart": {"bio": "3d"}}, "plain number"),
        ({"or_apart": "day"}, "eventDate=30d"),
        ({"and_apart": {"bio": 1}}, "'c'.*--missing skip"),
        ({"and_apart": {"bio": 1}, "missing": "skip", "include": ["c"]}, "must stay"),
        ({"existing_spacing": 5}, "--existing"),
        ({"replicates": 0}, "at least 1"),
        ({"replicates": 2, "prefer": "bio"}, "--prefer"),
    ],
)
def test_a_rule_that_means_nothing_is_refused(records, keywords, message):
    with pytest.raises(InputError, match=message):
        thin(records, 10, **keywords)


@pytest.mark.parametrize("scores", [{}, {"maximize": [2, 2, 1, 1, 1, 1, 3, 3]}])
@pytest.mark.parametrize("k", [None, 2])
def test_replicates_are_as_good_and_all_differ(scores, k):
    places = np.array([0, 0, 5, 6, 7, 8, 20, 21])
    keywords = scores | ({"k": k} if scores else {})
    values, size = np.array(scores.get("maximize", [1] * 8)), keywords.get("k")
    sets = free_sets((abs(places - places[:, None]) < 2) & ~np.eye(8, dtype=bool))
    sets = [picks for picks in sets if size in (None, len(picks))]
    best = [picks for picks in sets if values[picks].sum() == max(values[p].sum() for p in sets)]
    result = thin(Space.from_points(places), 2, **keywords, replicates=6)
    found = result.to_dict()["replicates"]
    assert found[0] == result.indices and all(picks in best for picks in found)
    assert len(set(map(tuple, found))) == len(found) == min(6, len(best))
    assert ("only 4 of the 6" in "".join(result.notices)) == (len(best) < 6)
    shared = [len({*one} & {*other}) / len(one) for one, other in combinations(found, 2)]
    assert result.overlap == pytest.approx(np.mean(shared))
