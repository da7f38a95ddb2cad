"""`thin` with scores, from its flags and keywords to its answer."""

import numpy as np
import pytest

from ammd_opt import InputError, Space, nearest, thin
from ammd_opt.cli.progress import Progress
from ammd_opt.core.events import Bounds

THIN = "thin towns.csv --spacing 2"


@pytest.fixture(autouse=True)
def towns(folder):
    """The best town shuts out two that are better together."""
    rows = "a,0,0,4,1,l", "b,1,0,6,,l", "c,2,0,4.5,inf,l", "d,9,0,1,many,r", "e,20,0,-2,3,r"
    (folder / "towns.csv").write_text("\n".join(["name,x,y,people,odd,bank", *rows]))


@pytest.mark.parametrize(
    ("flags", "order", "total", "best_first"),
    [
        ("--maximize people", [2, 0, 3], 9.5, 7),
        ("--maximize people --method best-first", [1, 3], 7, 7),
        ("--minimize people -k 2 --include b", [4, 1], 4, 4),
        ("--maximize people -k 2 --group bank --quota r=1", [1, 3], 7, 7),
        ("--maximize people -k 9 --or-fewer", [2, 0, 3, 4], 7.5, 5),
        ("--maximize people -k 2 --each bank", [2, 0], 8.5, 7),
        ("--maximize odd --missing skip", [4, 0], 4, 4),
        ("--maximize odd --existing d --exclude b --exclude c", [4, 0], 4, 4),
    ],
)
def test_the_set_and_its_totals(run, flags, order, total, best_first):
    answer = run(f"{THIN} --columns x,y {flags} --json").json
    assert (answer["order"], answer["total"], answer["best_first"]) == (order, total, best_first)
    assert any("no score" in notice for notice in answer["notices"]) == ("skip" in flags)


def test_every_output_shows_the_scores(run, folder):
    out = run(f"{THIN} --maximize people -o kept.csv --assign all.csv --plot kept.svg").out
    for text in ("9.5 (bound 9.5, gap 0%)", "reaches 7, 2.5 less", "c, a, d"):
        assert text in out
    assert len((folder / "kept.csv").read_text().splitlines()) == 4
    assert len((folder / "all.csv").read_text().splitlines()) == 6
    assert "from -2 to 6" in (folder / "kept.svg").read_text()
    assert run("export towns.csv --spacing 2 --maximize people -o model.lp").code == 0
    assert "total: 4 x1 +6 x2 +4.5 x3 +1 x4 -2 x5" in (folder / "model.lp").read_text()


@pytest.mark.parametrize(
    ("flags", "start", "fitted"),
    [("-k 5", "Infeasible", "4 did"), ("-k 4 --method best-first", "Unknown", "3 did")],
)
def test_without_k_points_it_says_how_many_fitted(run, flags, start, fitted):
    code, out, _ = run(f"{THIN} --maximize people {flags}")
    assert code == 1 and out.startswith(start) and fitted in out


def test_best_first_without_scores_is_first_fit(run):
    answer = run(f"{THIN} --method best-first --json").json
    assert answer["indices"] == [0, 2, 3, 4] and answer["first_fit"] == 4 and "total" not in answer


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--maximize people --minimize people", "Keep one"),
        ("-k 2", "only with scores"),
        ("--maximize people -k 0", "k is 0"),
        ("--maximize people --or-fewer", "Add -k"),
        ("--maximize people --group bank --quota r=1", "without -k"),
        ("--maximize people --prefer x", "--prefer does not work"),
        ("--method best-first --engine sat", "for the exact search"),
        ("--minimize people --exclude e", "Give -k"),
        ("--maximize odd", "row 2 (point 'b'): the score is empty"),
        ("--maximize odd --exclude b", "'inf' is no finite number"),
        ("--maximize odd --missing skip --include d", "required"),
    ],
)
def test_refusals(run, flags, message):
    code, _, err = run(f"{THIN} {flags}")
    assert code == 2 and message in err


def test_values_from_python_and_what_reads_the_result():
    line, scores = Space.from_points([0, 1, 2, 9]), np.array([4, 6, 4.5, np.nan], np.float32)
    with pytest.raises(InputError, match="row 4"):
        thin(line, 2, maximize=scores)
    result = thin(line, 2, maximize=scores, missing="skip")
    assert result.order == [2, 0] and "8.5" in result._repr_html_()
    assert nearest(line, result).index.tolist() == [0, 0, 2, 2]
    assert thin(line, 2, maximize=[4, 6, 4.5, -1], start=result, time_limit=0).total == 8.5
    assert not thin(line, 2, maximize=[1, 9, 1, -1]).notices  # one point, though more fit
    assert "only one point" in thin(line, 20, maximize=[1, 9, 1, 2]).notices[0]


def test_the_progress_line_has_the_gap_of_a_lowest_total():
    progress = Progress(quiet=True)
    progress(Bounds(-30, -40))
    assert progress.state() == "best -30  bound -40  gap 25.0%"
