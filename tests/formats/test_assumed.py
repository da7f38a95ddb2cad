"""What a reading assumes is said in the answer, and following any advice leads to the truth."""

import json
import re
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from rdkit import DataStructs
from rdkit.DataManip.Metric import GetTanimotoDistMat
from scipy import sparse
from scipy.spatial.distance import squareform

import ammd_opt
from ammd_opt import InputError, Space
from ammd_opt.cli import main
from ammd_opt.formats.space import open_space
from tests.formats.reading import (
    SYMMETRIC,
    distances,
    labelled,
    noticed,
    npy,
    stated,
    table,
    workbook,
)
from tests.support import ROOT

ROUNDS = 300
OFFER = re.compile(r"--(similarity|weight|format|missing|header) '?([\w.]*\w)'?")
HALF = [("a", "b", 0.25), ("a", "c", 0.5), ("b", "c", 0.625)]


def assumed(space):
    return " ".join(space.origin.assumed)


def random_pairs(rng):
    """A table's text, its measure's name, whether that is a similarity, and each pair's value."""
    n, similar, header = int(rng.integers(4, 9)), rng.random() < 0.5, rng.random() < 0.7
    words = ["".join(rng.choice(list("bcfghjpqvwz"), 5)) for _ in range(6)]
    labels = [
        f"{words[5]}{at}" if rng.random() < 2 * (words[5] < "p") else str(at + 1) for at in range(n)
    ]
    top = rng.choice([1, 100])
    values = squareform(rng.uniform(0.02, 0.98, n * (n - 1) // 2) * top).round(4) + 0.00005
    np.fill_diagonal(values, top * similar)
    pairs = [combinations(range(n), 2), permutations(range(n), 2), product(range(n), repeat=2)]
    named = ["identity", "r2", "kinship"] if similar else ["distance", "minutes", "cost"]
    names = [rng.choice([words[0], words[0], "score", "weight", *named])]
    names += [rng.choice([word, f"n_{word}"]) for word in words[1 : 1 + rng.integers(3)]]
    order = rng.permutation(len(names)).tolist()
    rows = [
        [labels[i], labels[j], *(rng.integers(1, 5000) if at else values[i, j] for at in order)]
        for i, j in pairs[rng.integers(3)]
    ]
    ends = [("from", "to"), ("id1", "id2"), words[3:5], (f"{words[3]}_a", f"{words[3]}_b")]
    heads = [[*ends[rng.integers(4)], *(names[at] for at in order)]] * header
    name = names[0] if header else str(3 + order.index(0))
    return table(heads + rows, rng.choice([",", "\t", " "])), str(name), similar, values


def following(message, options, name, similar):
    """The flag that someone who knows the table takes from a message."""
    offers = OFFER.findall(message)
    tops = [top for flag, top in offers if flag == "similarity" and (top != "no") == similar]
    if "weight" not in options and "--weight" in message and f"'{name}'" in message:
        return {"weight": name}
    if "similarity" not in options and tops:
        return {"similarity": tops[0]}
    assert "format" not in options and "--format" in message, message
    return {"format": "matrix"} if ("format", "matrix") in offers else {"format": "edges"}


def outcome_of_pairs(load, seed):
    """How the table was first met. In the end it must be read rightly, with no doubt left."""
    text, name, similar, values = random_pairs(np.random.default_rng(seed))
    options, first = {}, None
    while True:
        try:
            space = load(text, **options)
            message, met = assumed(space), "assumed"
        except InputError as error:
            message, met = str(error), "refused"
        if not message:
            break
        first, options = first or met, options | following(message, options, name, similar)
    expected = float(options.get("similarity", "nan")) - values if similar else values
    np.fill_diagonal(expected, 0)
    np.testing.assert_allclose(distances(space), expected, atol=1e-9, err_msg=f"{seed} {options}")
    return first or "right"


def test_random_pairs_are_read_rightly_or_the_advice_leads_there(load):
    outcomes = [outcome_of_pairs(load, seed) for seed in range(ROUNDS)]
    assert min(map(outcomes.count, ("right", "assumed", "refused"))) > ROUNDS / 20


def graph(**attributes):
    made = nx.Graph()
    for tail, head, value in HALF:
        made.add_edge(tail, head, **{name: value * factor for name, factor in attributes.items()})
    return made


@pytest.mark.parametrize(
    "content",
    [
        table(HALF),
        table([("from", "to", "weight"), *HALF]),
        "3\na\nb 0.25\nc 0.5 0.625\n",
        ",a,b,c\na,,0.25,0.5\nb,0.25,,0.625\nc,0.5,0.625,\n",
        "\n".join(nx.generate_gml(graph(value=1))),
        "\n".join(nx.generate_edgelist(graph(weight=1))),
        json.dumps(nx.node_link_data(graph(weight=1), edges="links")),
    ],
)
def test_either_flag_ends_the_doubt(load, content):
    assert "add --similarity 1, and if not, --similarity no" in assumed(load(content))
    for flag, row in (("no", [0, 0.25, 0.5]), (1, [0, 0.75, 0.5])):
        space = load(content, similarity=flag)
        assert (distances(space)[0], assumed(space)) == (row, "")


@pytest.mark.parametrize(
    "content",
    [
        *(table([("a", "b", name), *HALF]) for name in ("distance", "Fahrzeit", "cost", "1-r2")),
        table([("a", "b", "n_shared", "foo", "km"), *((a, b, 70, 9, d) for a, b, d in HALF)]),
        table([*HALF, *((end, end, 0) for end in "abc")]),
        table((a, b, d, 0, "7/9") for a, b, d in HALF),
        table(labelled(SYMMETRIC)),
        "Times (min)\n\na\nb,0.25\nc,0.5,0.625\nd,1,2,3\n",
        "p sp 2 2\na 1 2 803\na 2 1 842\n",
        "3\n0 1 3\n0 2 4\n1 2 6\n",
        "a b\nb c\nc a\n",
        "\n".join(nx.generate_graphml(graph(length=1))),
    ],
)
def test_evidence_raises_no_doubt(load, content):
    assert assumed(load(content)) == ""


def test_our_own_instances_raise_no_doubt():
    for path in (ROOT / "instances").glob("*.csv"):
        assert path.name == "optima.csv" or not assumed(ammd_opt.read(path)), path.name


def test_every_answer_says_it(tmp_path, capsys):
    path = tmp_path / "pairs.csv"
    path.write_text(table([("a", "b", "<i>score"), *HALF]))

    def printed(*words):
        main([words[0], str(path), *map(str, words[1:]), "--quiet"])
        return capsys.readouterr().out

    for command in (("exact", "-k", 2), ("approx", "-k", 2), ("thin", "--spacing", 0.3)):
        assert re.search(r"^Status .*\nAssumed +the numbers in", printed(*command), re.MULTILINE)
        assert len(json.loads(printed(*command, "--json"))["assumed"]) == 1
        assert json.loads(printed(*command, "--json", "--similarity", "no"))["assumed"] == []
    page = tmp_path / "page.html"
    for command in (("info",), ("compare", "-k", 2), ("explain", "-k", 2, "--html", page)):
        assert "Assumed" in printed(*command)
    for text in (page.read_text(), ammd_opt.exact(path, 2)._repr_html_()):
        assert "&lt;i&gt;score" in text and "<i>" not in text


def test_which_column(load):
    rows = [("from", "to", "km", "minutes"), ("a", "b", 1, 7), ("b", "c", 2, 9), ("c", "a", 3, 8)]
    assert "--weight 'km' or --weight 'minutes'" in assumed(load(table(rows)))
    for name, first in (("km", 1), ("minutes", 7)):
        space = load(table(rows), weight=name)
        assert (distances(space)[0][1], assumed(space)) == (first, "")
    lanes = [("from", "to", "lanes", "km"), *rows[1:]]
    assert distances(load(table(lanes)))[0][1] == 7


def test_shares_of_the_genome_are_measured_the_right_way_round(load):
    head = ("FID1", "ID1", "FID2", "ID2", "IBD1Seg", "IBD2Seg", "PropIBD")
    rows = [("f", a, "f", b, share / 2, 0, share / 4) for a, b, share in HALF]
    space = load(table([head, *rows]), similarity=1)
    assert (distances(space)[0][1], assumed(space)) == (1 - 0.25 / 4, "")
    rows = [(a, b, 1 - share, share) for a, b, share in HALF]
    space = load(table([("ID1", "ID2", "IBD0", "IBD1"), *rows]), similarity=1)
    assert distances(space)[0][1] == 0.75


def test_the_attributes_of_a_graph_are_judged_as_columns_are(advised, load):
    alike = graph(similarity=1)
    text = "\n".join(nx.generate_graphml(alike))
    assert "--weight 'similarity', and to count edges, add --weight none" in assumed(load(text))
    assert assumed(load(text, weight="none")) == ""
    expected = [[0, 0.75, 0.5], [0.75, 0, 0.375], [0.5, 0.375, 0]]
    assert distances(advised(text, "--similarity 1", weight="similarity")) == expected
    assert distances(Space.from_graph(alike, similarity=1)) == expected
    with pytest.raises(InputError, match="--similarity 1"):
        ammd_opt.exact(alike, 2, weight="similarity")
    alike.add_node("d")
    lone = advised("\n".join(nx.generate_graphml(alike)), "--missing inf", similarity=1)
    assert distances(lone)[0] == [0, 0.75, 0.5, np.inf]
    assert "--weight 'time'" in assumed(Space.from_graph(graph(length=1, time=60)))
    assert "--similarity no" in assumed(Space.from_graph(sparse.csr_array(SYMMETRIC)))


def test_frames_go_the_same_way():
    frame = pd.DataFrame(HALF, columns=["x1", "x2", "r2"])
    with pytest.raises(InputError, match="--similarity 1"):
        open_space(frame)
    assert distances(open_space(frame, {"similarity": 1, "pair": ["x1", "x2"]}))[0][1] == 0.75
    assert assumed(open_space(frame.rename(columns={"r2": "foo"})))
    gaps = np.where(np.eye(4), np.nan, SYMMETRIC)
    assert assumed(Space.from_matrix(gaps)) and not assumed(Space.from_matrix(SYMMETRIC))


def test_a_matrix_in_one_row(load):
    bits = ["1100", "1110", "0111", "1001"]
    prints = [DataStructs.CreateFromBitString(one) for one in bits]
    row = GetTanimotoDistMat(prints)
    lower = Space.from_matrix(row, triangle="lower")
    assert np.allclose(distances(lower), distances(Space.from_points(prints)))
    assert stated(lower, "RDKit's order") and not assumed(lower)
    upper = Space.from_matrix(row, triangle="upper")
    assert distances(upper) == squareform(row).tolist() and not assumed(upper)
    for space in (Space.from_matrix(row), load(npy(row), format="matrix")):
        assert distances(space) == distances(upper) and 'triangle="lower"' in assumed(space)
    with pytest.raises(InputError, match="one row"):
        Space.from_matrix(SYMMETRIC, triangle="lower")


def test_the_advised_top_is_never_too_low(advised):
    scores = [("a", "b", "similarity"), ("a", "b", 1.0004), ("a", "c", 0.5), ("b", "c", 0.25)]
    assert distances(advised(table(scores), "--similarity 1.0004"))[0] == [0, 0, 0.5004]
    matrix = labelled([[1, 1.0004, 0.5], [1.0004, 1, 0.25], [0.5, 0.25, 1]], "abc")
    assert distances(advised(table(matrix), "--similarity 1.0004"))[0] == [0, 0, 0.5004]
    own = [*HALF, *((end, end, 1.0004) for end in "abc")]
    assert distances(advised(table(own), "--similarity 1"))[0] == [0, 0.75, 0.5]


def test_negative_values_are_named_and_no_distances(advised, refusal):
    reply = json.dumps({"code": "Ok", "durations": [[0, 9, -0.3], [8, 0, 7], [-2.1, 6, 0]]})
    message = refusal(reply)
    assert "row '0', column '2': the distance -0.3" in message and "-2.1 at row '2'" in message
    signed = [*HALF[:2], ("b", "c", -0.125)]
    for text in (reply, table([("a", "b", "km"), *signed])):
        assert "--" not in refusal(text).partition(": ")[2]
    assert "--similarity no" not in refusal(table(signed))
    assert distances(advised(table(signed), "--similarity 0.5"))[1] == [0.25, 0, 0.625]


def test_a_failed_sample_is_not_offered_as_far_away(advised, load, refusal):
    pairs = table([("a", "b", "km"), *HALF, *((end, "d", "nan") for end in "abc")])
    matrix = ",a,b,c,d\na,0,0.25,0.5,NA\nb,0.25,0,1,NA\nc,0.5,1,0,NA\nd,NA,NA,NA,0\n"
    for text in (pairs, matrix):
        assert "--missing inf" not in refusal(text)
        assert distances(advised(text, "--missing skip"))[0] == [0, 0.25, 0.5]
        assert noticed(load(text, missing="inf"), "best pick of all")


def test_pair_names_the_ends(load, refusal):
    rows = [
        ("km", "f", "i", "g", "j"),
        (3, "F", 1, "F", 2),
        (4, "F", 1, "G", 1),
        (6, "F", 2, "G", 1),
    ]
    for options in ({}, {"format": "matrix"}):
        space = load(table(rows), pair="f+i,g+j", **options)
        assert (space.labels, distances(space)[0]) == (["F:1", "F:2", "G:1"], [0, 3, 4])
    assert distances(load(table(rows[1:]), pair="2+3,4+5", header=False))[1] == [3, 0, 6]
    assert "no column 'h'" in refusal(table(rows), pair="f,h")
    assert "two columns" in refusal(table(rows), pair="f")
    assert "does not apply" in refusal(npy(SYMMETRIC), pair="1,2")


def test_one_label_in_two_unicode_forms_is_one_point(load):
    rows = [("from", "to", "km"), ("Zürich", "b", 1), ("Zu\u0308rich", "c", 2), ("b", "c", 9)]
    space = load(table(rows))
    assert (space.labels, distances(space)[1]) == (["Zürich", "b", "c"], [1, 0, 9])


def test_guesses_about_points(load):
    rows = [(f"p{at}", 4 + at * at, *(at / (1 + band) for band in range(12))) for at in range(5)]
    text = table([("name", "octane", *(f"nm{900 + band}" for band in range(12))), *rows])
    assert "--columns nm900:nm911" in assumed(load(text))
    assert not assumed(load(text, columns="nm900:nm911"))
    places = 'name,{}\na,"48.137, 11.575"\nb,"49.137, 11.575"\n'
    assert "--metric haversine" in assumed(load(places.format("location")))
    assert not assumed(load(places.format("location"), metric="haversine"))
    assert load(places.format("lon_lat")).positions[0].tolist() == [48.137, 11.575]


FASTA, PLANE = ">a\nACGT\n>b\nACGA\n", "x,y\n0,0.5\n3,4.5\n"
DEGREES = "name,north,east,height\na,0,0,5.5\nb,0,90,7.5\n"
TWO_PLACES = 'name,home_location,work_location\na,"0.0, 0.0","1.5, 2.5"\nb,"0.0, 90.0","3.5, 4.5"\n'
OFF_THE_MAP = "name,wkt\na,SRID=25832;POINT (0 0)\nb,SRID=25832;POINT (30000000 40000000)\n"
SERIALS = "code7,a,b\n17,0.5,0.5\n3,3.5,4.5\n9,1.5,1.5\n40,2.5,7.5\n"
REPEATS = table([("a", "b", "identity"), ("a", "b", 0.75), *HALF])
VCF = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\n1\t100\trs1\n1\t105\trs2\n"
FOO = "\n".join(nx.generate_gml(graph(foo=1)))
QUARTER = 10007.557221  # of the way round the earth


@pytest.mark.parametrize(
    ("content", "before", "advice", "after", "first_two"),
    [
        (FASTA, {"metric": "cosine"}, "Leave out --metric", {}, 0.25),
        (PLANE, {"format": "parquet"}, "Leave out --format", {}, 5),
        (workbook(one=labelled(SYMMETRIC)), {"format": "gml"}, "Leave out --format", {}, 3),
        ("p sp 2 2\na 1 2 8\na 2 1 9\n", {"format": "edges"}, "Leave out --format", {}, 8),
        ("time\n0.5\n5.5\n", {"transpose": True}, "Leave it out", {}, 5),
        ("a/b/3\nb/a/4\n", {"format": "edges"}, "--delimiter", {"delimiter": "/"}, 3),
        (TWO_PLACES, {}, "--columns home_location", {"columns": "home_location"}, QUARTER),
        (
            DEGREES,
            {"metric": "haversine"},
            "--columns",
            {"columns": "north,east", "metric": "haversine"},
            QUARTER,
        ),
        (OFF_THE_MAP, {"metric": "haversine"}, "--metric euclidean", {"metric": "euclidean"}, 5e7),
        (FOO, {"similarity": 1}, "--weight", {"similarity": 1, "weight": "foo"}, 0.75),
        (SERIALS, {}, "--label code7", {"label": "code7"}, 5),
        (
            REPEATS,
            {"similarity": 1},
            "--repeated min or last",
            {"similarity": 1, "repeated": "last"},
            0.75,
        ),
        (VCF, {}, "VCF", {"columns": "POS"}, 5),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_following_other_advice(load, content, before, advice, after, first_two):
    try:
        message = assumed(load(content, **before))
    except InputError as error:
        message = str(error)
    assert advice in message
    space = load(content, **after)
    assert distances(space)[0][1] == pytest.approx(first_two) and "--weight" not in assumed(space)
