from xml.etree import ElementTree

import numpy as np

from ammd_opt import Space, approx


def facts_of(result):
    return {row[0].text: row[1].text for row in ElementTree.XML(result._repr_html_()).iter("tr")}


def test_a_result_shows_as_a_table_with_its_labels_as_text():
    space = Space.from_points([[0], [0], [5]], labels=["<b>", "a & b", "c"])
    facts = facts_of(approx(space, 3, method="greedy"))
    assert facts["selection"] == "<b>, a & b, c"
    assert facts["value"] == "0"


def test_a_long_selection_is_cut():
    space = Space.from_points(np.arange(300.0)[:, None])
    assert facts_of(approx(space, 250, method="greedy"))["selection"].endswith("and 150 more")


def test_an_infeasible_result_shows_its_reason():
    result = approx(Space.from_matrix(np.ones((3, 3))), 3, method="greedy", exclude=[0])
    assert facts_of(result) == {
        "status": "infeasible",
        "reason": result.reason,
        "read_as": result.read_as,
    }
