import json
import math

import networkx as nx
import pandas as pd
import pytest

from ammd_opt.core.errors import InputError
from tests.formats.reading import MATRIX, distances, noticed, table

ARCS = [(1, 2, 0), (2, 3, 4.5), (3, 4, 1), (4, 1, 6), (3, 1, 2)]
PATHS = [[0, 0, 4.5, 5.5], [6.5, 0, 4.5, 5.5], [2, 2, 0, 1], [6, 6, 10.5, 0]]
GRAPH = nx.DiGraph()
GRAPH.add_weighted_edges_from(ARCS)
TNTP = (
    "<NUMBER OF ZONES> 1\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 2\n<NUMBER OF LINKS> 5\n"
    "<END OF METADATA>\n~ tail head capacity length time ;\n"
    "2 3 900 10 5 ;\n3 4 900 10 6 ;\n4 2 900 10 7 ;\n2 1 900 1 0 ;\n1 4 900 1 0 ;\n"
)
SAVED = {
    "spaces": table(ARCS, " "),
    "SNAP": "# Directed graph: g.txt\n# FromNodeId\tToNodeId\tCost\n" + table(ARCS, "\t"),
    "KONECT": "% asym posweighted\n% 5 4 4\n" + table([(*arc, 1234567) for arc in ARCS], " "),
    "tabs and spaces": "".join(f"{u} {v}\t{w}\n" for u, v, w in ARCS),
    "remarks": "".join(f"{u} {v} {w} # road\n" for u, v, w in ARCS),
    "counts first": "4 5\n" + table(ARCS, " "),
    "CSV": "Source,Target,Minutes\n" + table(ARCS),
    "ends swapped": "to,from,cost\n" + table((v, u, w) for u, v, w in ARCS),
    "pandas": nx.to_pandas_edgelist(GRAPH).to_csv(),
    "OSMnx": "u,v,key,name,length\n" + table((u, v, 0, "High St", w) for u, v, w in ARCS),
    "decimal commas": "von;nach;km\n" + table(ARCS, ";").replace(".", ","),
    "networkx": "\n".join(nx.generate_edgelist(GRAPH)),
    "GML": "\n".join(nx.generate_gml(GRAPH)),
    "GraphML": "\n".join(nx.generate_graphml(GRAPH)),
    "node-link": json.dumps(nx.node_link_data(GRAPH, edges="links")),
}


@pytest.mark.parametrize("kind", SAVED)
def test_a_graph_reads_the_same_however_it_was_saved(load, kind):
    space = load(SAVED[kind])
    assert (space.labels, distances(space)) == (list("1234"), PATHS)


@pytest.mark.parametrize(
    "text",
    [
        "% sym unweighted\n1 2\n2 3\n",
        "# Undirected graph: g.txt\n1\t2\n2\t3\n",
        "Source,Target,Type,Id,Weight\n1,2,Undirected,7,1\n2,3,Undirected,8,1\n",
        "\n".join(nx.generate_gml(nx.path_graph(3))),
        "\n".join(nx.generate_graphml(nx.path_graph(3))),
    ],
)
def test_a_file_can_say_that_it_is_undirected(load, text):
    assert distances(load(text)) == [[0, 1, 2], [1, 0, 1], [2, 1, 0]]


@pytest.mark.parametrize("text", ["a b\nb 007\n007 a\n", "From,To\na,b\nb,007\n007,a\n"])
def test_named_nodes_without_weights(load, text):
    space = load(text)
    assert (space.labels, distances(space)[0]) == (["a", "b", "007"], [0, 1, 2])


def test_only_the_largest_component_is_kept(load):
    text = "a b 1\nb a 2\nb z 1\n"
    assert load(text).labels == ["a", "b"]
    assert noticed(load(text), "'z'. --all-nodes")
    assert distances(load(text, all_nodes=True))[2] == [math.inf, math.inf, 0]
    assert distances(load(text, undirected=True))[2] == [2, 1, 0]


@pytest.mark.parametrize(("rule", "length"), [(None, 0.1), ("last", 0.2), ("sum", 0.3)])
def test_repeated_edges(load, rule, length):
    space = load("a b 0.1\nb a 0.2\n", undirected=True, repeated=rule)
    assert distances(space) == [[0, length], [length, 0]]


def test_an_offset_adds_as_decimals_do(load):
    space = load("a b 0.1\nb c -0.2\nc a 1\n", weight_offset=0.2)
    assert distances(space)[0] == [0, 0.3, 0.3]


@pytest.mark.parametrize("own_pairs", [False, True])
@pytest.mark.parametrize("header", ["Origin,Destination,Minutes\n", ""])
def test_a_table_of_every_pair_is_a_matrix_as_given(load, header, own_pairs):
    pairs = [(u, v, MATRIX[u][v]) for u in range(4) for v in range(4) if u != v or own_pairs]
    text = header + table(pairs)
    assert distances(load(text)) == distances(load(text, format="matrix")) == MATRIX
    assert distances(load(text, closure=True))[0][2] == 7
    assert distances(load(text, format="edges"))[0][2] == 7


def test_a_stacked_frame_is_a_table_of_pairs(load):
    frame = pd.DataFrame(MATRIX, list("abcd"), list("abcd"))
    assert distances(load(frame.stack().to_csv())) == MATRIX


def test_node_numbers_say_nothing_of_the_decimal_mark(load):
    assert distances(load("10\t20\t1.234\n20\t10\t2.500\n", format="edges"))[0] == [0, 1.234]


def test_each_pair_once_is_a_matrix_unless_a_flag_says_graph(load):
    text = "from,to,km\na,b,1\na,c,9\nb,c,2\n"
    assert distances(load(text))[2] == [9, 2, 0]
    assert distances(load(text, undirected=True))[2] == [3, 2, 0]
    assert distances(load(text, format="matrix"))[2] == [9, 2, 0]


def test_pmed_is_undirected_and_its_last_edge_wins(load):
    space = load(" 3 4 1\n 1 2 5\n 2 3 1\n 1 3 20\n 2 1 7\n")
    assert (space.origin.format, distances(space)[0]) == ("pmed", [0, 7, 8])


def test_tntp_leaves_out_zones(load):
    space = load(TNTP)
    assert (space.labels, distances(space)[0]) == (["2", "3", "4"], [0, 5, 11])
    assert distances(load(TNTP, weight="length"))[0] == [0, 10, 20]


def test_osmnx_graphml(load):
    roads = nx.MultiDiGraph(crs="epsg:4326")
    roads.add_nodes_from([(11, {"x": "6.9", "y": "50.9"}), (12, {"x": "7", "y": "51"})])
    for u, v, length in [(11, 12, "80.5"), (11, 12, "70.5"), (12, 11, "90")]:
        roads.add_edge(u, v, length=length, travel_time="9", osmid="[1, 2]")
    text = "\n".join(nx.generate_graphml(roads))
    space = load(text)
    assert distances(space) == [[0, 70.5], [90, 0]]
    assert (space.geographic, space.positions.tolist()) == (True, [[6.9, 50.9], [7, 51]])
    assert distances(load(text, weight="travel_time")) == [[0, 9], [9, 0]]


def test_gml_with_repeats_values_and_attributes(load):
    space = load(
        'graph [ directed 1 # a remark\n node [ id 0 label "K&#246;ln [x]" side "n" ]\n'
        'node [ id 1 label "b" ] edge [ source 0 target 1 value 3 ]\n'
        "edge [ source 0 target 1 value 2 ] edge [ source 1 target 0 value 1.5E1 ] ]"
    )
    assert (space.labels, distances(space)) == (["Köln [x]", "b"], [[0, 2], [15, 0]])
    assert space.columns["side"] == ["n", ""]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 1\nb c -2\nc a 1\n", "line 2, from 'b' to 'c'.*--weight-offset"),
        ("from,to,km\na,b,1\nb,c,\nc,a,1\n", "line 3.*--missing inf"),
        ("from,to,km\na,b,1\nb,,1\n", "line 3, column 'to'"),
        ("a b 1\nb c\nc a 1\n", "line 2"),
        ("from,to\n1,2.0\n2,1.0\n", "probably one"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        ("*Vertices 2\n*Arcs\n1 2\n2 1\n", "Pajek"),
        ("20 40 2\n" + table([(at, at + 1, 3) for at in range(1, 20)], " "), "40 edges.*19"),
        (TNTP.replace("LINKS> 5", "LINKS> 6"), "6 links.*5"),
        (TNTP.replace("3 4 900", "3 9 900"), "line 8.*9 is not a node"),
        ("graph [ node [ id 0 ] edge [ source 0 target 5 ] ]", "'5'.*not declared"),
        ("graph [ " + "a [ " * 100, "nested"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "self-contained"),
    ],
)
def test_a_fault_names_its_place(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
