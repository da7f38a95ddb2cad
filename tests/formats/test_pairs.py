"""Tables of pairs as their tools write them, and the conventions of edge lists."""

import json
import math
from itertools import combinations, product

import networkx as nx
import pytest

from tests.formats.reading import distances, noticed, stated, table

# The way from the first to the last is shorter through the others.
DIRECT = [[0, 1, 4, 9], [1, 0, 2, 5], [4, 2, 0, 1], [9, 5, 1, 0]]
EVERY, ONCE = list(product(range(4), repeat=2)), list(combinations(range(4), 2))
ARCGIS = "OID,Name,OriginID,DestinationID,DestinationRank,Total_TravelTime,Shape_Length"
LAYOUTS = {
    "Mash": ("", "g{i}.fa\tg{j}.fa\t{d}\t0\t733/1000"),
    "snp-dists": ("", "s{i}\ts{j}\t{d}"),
    "numbered": ("", "{i} {j} {d}"),
    "any names": ("left,right,score,p,n\n", "s{i},s{j},{d},0.5,7"),
    "named and later": ("run,a,b,shared,distance\n", "r1,s{i},s{j},70,{d}"),
    "distance first": ("Distance,ID2,ID1\n", "{d},s{i},s{j}"),
    "apart": ("first,clade1,second,clade2,snps\n", "s{i},c,s{j},c,{d}"),
    "decimal commas": ("", "s{i};s{j};{d},0"),
    "R's melt": ('"","Var1","Var2","value"\n', '"{row}",{i},{j},{d}'),
    "with places": ("a,b,lat1,lon1,lat2,lon2,km\n", "s{i},s{j},5{i},7,5{j},7,{d}"),
    "QNEAT3": (
        "origin_id,destination_id,entry_cost,network_cost,total_cost\n",
        "{i},{j},.1,.2,{d}",
    ),
    "QGIS": ("InputID,TargetID,Distance\n", "{i},{j},{d}"),
    "ArcMap": (f"{ARCGIS}\n", "{row},L{i} - L{j},{i},{j},{row},{d},77.5"),
    "ArcGIS Pro": (
        "OID,OriginOID,DestinationOID,DestinationRank,Total_Time\n",
        "{row},{i},{j},1,{d}",
    ),
    "near table": ("OBJECTID,IN_FID,NEAR_FID,NEAR_DIST,NEAR_RANK\n", "{row},{i},{j},{d},2"),
    "r5r": ("from_id,to_id,travel_time_p50\n", "{i},{j},{d}"),
}


def written(layout, pairs):
    header, line = LAYOUTS[layout]
    rows = (line.format(i=i, j=j, d=DIRECT[i][j], row=at) for at, (i, j) in enumerate(pairs, 1))
    return header + "\n".join(rows)


@pytest.mark.parametrize("pairs", [EVERY, ONCE, [*ONCE, *((i, i) for i in range(4))]], ids=len)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_pairs_are_never_shortened_by_paths(load, layout, pairs):
    assert distances(load(written(layout, pairs))) == DIRECT


def test_each_pair_once_in_any_direction(load):
    turned = [(0, 1), (2, 0), (0, 3), (1, 2), (3, 1), (2, 3)]
    assert distances(load(written("snp-dists", turned))) == DIRECT
    assert distances(load(written("Mash", turned), format="matrix")) == DIRECT
    assert distances(load(written("Mash", turned), undirected=True)) == DIRECT
    assert distances(load("a b 1\nb c 2\nc a 7\n"))[0] == [0, 1, 3]


@pytest.mark.parametrize(
    ("layout", "pairs"),
    [("Mash", EVERY), ("Mash", ONCE), ("r5r", EVERY), ("near table", ONCE), ("ArcMap", EVERY)],
)
def test_a_cutoff_leaves_holes(advised, layout, pairs):
    text = written(layout, [(i, j) for i, j in pairs if DIRECT[i][j] < 5])
    holes = [[cell if cell < 5 else math.inf for cell in row] for row in DIRECT]
    assert distances(advised(text, "--missing inf")) == holes
    if pairs is EVERY:
        assert distances(advised(text, "--format edges"))[0] == [0, 1, 3, 4]


NEARLY_ALL = [
    (f"s{i}", f"s{j}", (i - j) ** 2) for i, j in product(range(7), repeat=2) if 0 < abs(i - j) < 6
]
LOOPED = [row for row in NEARLY_ALL if row[2] < 5] + [(f"s{i}", f"s{i}", 0) for i in range(7)]


@pytest.mark.parametrize("header", [[], [("from", "to", "km")], [("city1", "city2", "km")]])
@pytest.mark.parametrize(("rows", "direct"), [(NEARLY_ALL, 25), (LOOPED, math.inf)])
def test_most_pairs_or_loops_alone_leave_it_a_graph(load, header, rows, direct):
    space = load(table(header + rows))
    assert distances(space)[0] == list(range(7))
    assert noticed(space, "--format matrix --missing inf")
    as_pairs = load(table(header + rows), format="matrix", missing="inf")
    assert distances(as_pairs)[0][2:6:3] == [4, direct]


def test_loops_with_missing_inf_are_a_table_of_pairs(load):
    space = load(table(LOOPED), missing="inf")
    assert distances(space)[0][:4] == [0, 1, 4, math.inf] and stated(space, "--format edges")


@pytest.mark.parametrize("options", [{}, {"undirected": True}, {"format": "edges"}])
def test_a_graph_with_loops_takes_its_first_length(load, options):
    rows = [("from", "to", "km", "minutes"), *((*row, 60) for row in LOOPED)]
    assert distances(load(table(rows), **options))[0] == list(range(7))


def test_nearly_all_pairs_under_a_tools_names_have_two_readings(advised):
    text = table([("ID1", "ID2", "Distance"), *NEARLY_ALL])
    assert distances(advised(text, "--format matrix --missing inf"))[0][5:] == [25, math.inf]
    assert distances(advised(text, "--format edges"))[0][5:] == [5, 6]


def test_a_few_pairs_with_no_way_back(advised):
    text = "a,b,1\nb,c,2\nc,d,3\n"
    assert distances(advised(text, "--format matrix --missing inf"))[1] == [1, 0, 2, math.inf]
    assert distances(advised(text, "--undirected"))[1] == [1, 0, 2, 5]


def test_a_point_without_any_distance_can_be_skipped(load, refusal, advised):
    rows = [
        (a, b, 0 if a == b else "NULL" if "z" in a + b else 5) for a, b in product("abz", repeat=2)
    ]
    assert load(table([("from", "to", "km"), *rows]), missing="skip").labels == ["a", "b"]
    holes = ",A,B,C,D\nA,0,1,,\nB,1,0,2,\nC,,2,0,\nD,,,,0\n"
    assert "--missing skip" in refusal(holes)
    space = advised(holes, "--missing skip,inf", missing="skip")
    assert (space.rows.tolist(), distances(space)[0]) == ([0, 1, 2], [0, 1, math.inf])


def test_several_costs_need_a_total_or_a_choice(load, advised):
    def costs(*names):
        return table(
            [("from", "to", *names), *((i, j, DIRECT[i][j], 60 * DIRECT[i][j]) for i, j in EVERY)]
        )

    for names in (
        ("Total_Minutes", "Total_Kilometers"),
        ("km", "seconds"),
        ("travel_time_p25", "travel_time_p75"),
    ):
        assert distances(advised(costs(*names), f"--weight '{names[0]}'")) == DIRECT
    space = load(costs("wait_time", "total_time_s"))
    assert (distances(space)[0][3], space.unit) == (540, "s")


def test_other_destinations_than_origins_are_refused(refusal, advised):
    assert "from 4 places to 2" in refusal(written("Mash", product(range(4), range(2))))
    apart = [("OriginID", "DestinationID", "Total_Time"), *((i, j + 4, 3) for i, j in EVERY)]
    assert distances(advised(table(apart), "--format edges --undirected"))[0][:2] == [0, 6]
    alike = [apart[0], *((i, j, 1 + DIRECT[i][(j + 1) % 4]) for i, j in EVERY)]
    assert distances(advised(table(alike), "--format matrix"))[0] == [0, 5, 10, 1]


def test_two_columns_of_categories_are_no_pairs(load):
    rows = [
        ("no" if i % 2 else "yes", "no" if i % 3 else "yes", i / 2, i * i / 4, 1.5)
        for i in range(12)
    ]
    assert load(table([("smoker", "drinker", "age", "mass", "height"), *rows])).n == 12


PATH = "1 2 40\n2 3 1\n3 4 2\n"


@pytest.mark.parametrize(
    ("kind", "far"),
    [("positive", 3), ("unweighted", 3), ("posweighted", 43), ("multiposweighted", 43)],
)
def test_konect_says_what_the_third_column_is(load, kind, far):
    assert distances(load(f"% sym {kind}\n{PATH}"))[0][3] == far


@pytest.mark.parametrize("kind", ["signed", "multisigned", "weighted", "multiweighted"])
def test_konect_ratings_are_no_lengths(advised, kind):
    assert distances(advised(f"% sym {kind}\n{PATH}", "--weight none"))[0][3] == 3
    assert distances(advised(f"% sym {kind}\n{PATH}", "--weight 3"))[0][3] == 43


def test_konect_dynamic_edges_come_and_go(load):
    events = "3 1 -1 30\n1 2 +1 10\n2 3 +1 11\n1 3 +1 12\n"
    assert distances(load(f"% sym dynamic\n{events}"))[0] == [0, 1, 2]


@pytest.mark.parametrize(
    ("header", "start", "step", "name"),
    [
        ("", 1082040961, 977, "a"),
        ("src dst time\n", 1500000000000, 10**6, "a"),
        ("", 0, 5, "eu-temporal.txt"),
    ],
)
def test_moments_are_no_lengths(advised, header, start, step, name):
    text = header + table(((f"n{i}", f"n{(i + 1) % 5}", start + i * step) for i in range(5)), " ")
    assert distances(advised(text, "--weight none", name))[0] == [0, 1, 2, 3, 4]
    assert distances(advised(text, f"--weight {'time' if header else 3}", name))[0][1] == start


def test_weight_none_in_every_format_of_graphs(load):
    graph = nx.Graph([(1, 2, {"weight": 5}), (2, 3, {"weight": 7})])
    for text in (
        "\n".join(nx.generate_gml(graph)),
        "\n".join(nx.generate_graphml(graph)),
        "# Undirected\n" + "\n".join(nx.generate_edgelist(graph)),
        json.dumps(nx.node_link_data(graph, edges="links")),
        "3 2 1\n1 2 5\n2 3 7\n",
    ):
        assert distances(load(text, weight="none"))[0] == [0, 1, 2]


@pytest.mark.parametrize("directed", [{}, {"directed": False}, {"directed": 0}, {"directed": True}])
def test_node_link_follows_networkx(load, directed):
    links = [{"source": i, "target": (i + 1) % 3, "weight": 2} for i in range(3)]
    data = {"nodes": [{"id": i} for i in range(3)], "links": links} | directed
    expected = nx.floyd_warshall_numpy(nx.node_link_graph(data, edges="links"))
    assert distances(load(json.dumps(data))) == expected.tolist()


def test_tntp_node_numbers_may_have_gaps(load):
    links = [(7, 50, 1), (50, 900, 2), (900, 50, 3), (50, 7, 1)]
    text = "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 4\n<FIRST THRU NODE> 8\n"
    text += "".join(f"{tail} {head} 900 1 {time} ;\n" for tail, head, time in links)
    space = load(text, all_nodes=True)
    assert (space.labels, distances(space)) == (["50", "900"], [[0, 2], [3, 0]])
    assert distances(load(text, weight="none")) == [[0, 1], [1, 0]]
