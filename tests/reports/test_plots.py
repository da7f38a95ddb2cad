import math
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from ammd_opt import InputError, Space, approx, compare
from ammd_opt.core.rows import Row
from ammd_opt.reports.figures.plots import plot_curves, plot_picks
from tests.reports.spaces import awkward_space, instance

pytestmark = pytest.mark.filterwarnings("error")


def words_of(plot, *arguments, folder, **options):
    plot(*arguments, folder / "plot.svg", **options)
    texts = ElementTree.parse(folder / "plot.svg").iterfind(".//{*}text")
    return "\n".join("".join(text.itertext()) for text in texts)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_ending_sets_the_format(name, start, tmp_path):
    space = awkward_space()
    plot_picks(space, approx(space, 6, method="greedy"), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_bad_targets_are_input_errors(tmp_path):
    with pytest.raises(InputError, match=r"a\.bmp.*\.png, \.svg, \.pdf"):
        plot_curves([], tmp_path / "a.bmp")
    with pytest.raises(InputError, match="cannot be written"):
        plot_curves([], tmp_path / "missing" / "a.svg")


def test_a_map_names_the_picks_and_the_closest_pair(tmp_path):
    space = instance("sites.csv")
    result = approx(space, 4, method="greedy", existing=space.labels[:1])
    words = words_of(plot_picks, space, result, folder=tmp_path, existing=np.array([0]))
    assert {*result.selection, space.labels[0], "existing"} <= set(words.splitlines())
    assert "closest pair: {} and {}".format(*result.closest_pair) in words
    assert "not to scale" not in words


def test_labels_stay_text_whatever_the_callers_settings(tmp_path):
    space = awkward_space()
    with matplotlib.rc_context({"text.usetex": True}):
        words = words_of(plot_picks, space, approx(space, 6, method="greedy"), folder=tmp_path)
        assert matplotlib.rcParams["text.usetex"]
        assert matplotlib.rcParams["text.parse_math"]
    assert {"$\\frac{$", "</script><b id=x>", "_a & b"} <= set(words.splitlines())
    assert "not to scale" in words


def test_longitudes_past_the_date_line_are_written_as_west(tmp_path):
    space = Space.from_points([[-17, 176], [-16, -179.5], [-21, -175]], metric="haversine")
    words = words_of(plot_picks, space, approx(space, 2, method="greedy"), folder=tmp_path)
    assert {"178°E", "180°", "178°W"} <= set(words.splitlines())


def test_a_large_input_is_sampled_and_says_so(tmp_path):
    space = Space.from_points(np.random.default_rng(0).random((100_000, 2)))
    words = words_of(plot_picks, space, approx(space, 3, method="greedy"), folder=tmp_path)
    assert "A sample of 50,003 points" in words
    assert (tmp_path / "plot.svg").stat().st_size < 2e6


@pytest.mark.parametrize(
    ("space", "conditions", "said"),
    [
        (lambda: Space.from_points(np.zeros((3, 2))), {}, "Score 0"),
        (lambda: Space.from_matrix(np.full((3, 3), math.inf)), {}, "Score inf"),
        (lambda: Space.from_matrix(np.ones((3, 3))), {"exclude": [0, 1]}, "Infeasible"),
    ],
)
def test_degenerate_results_are_drawn(space, conditions, said, tmp_path):
    result = approx(space(), 2, method="greedy", **conditions)
    assert said in words_of(plot_picks, space(), result, folder=tmp_path)


def test_curves_name_each_method_and_pass_over_failed_rows(tmp_path):
    rows = compare(instance("complete.csv"), "2:5", method=["greedy", "bcf"], threads=1)
    rows = [replace(row, input="$a^$.csv") for row in rows] + [Row.failed("b", 0, 2, "exact", "?")]
    words = words_of(plot_curves, rows, folder=tmp_path).splitlines()
    assert {"greedy", "bcf", "exact", "k", "Score on $a^$.csv"} <= set(words)
    assert "upper bound" not in words


def test_an_unproven_optimum_is_not_drawn_as_proven(tmp_path):
    rows = compare(instance("complete.csv"), "5:6", method="exact", threads=1)
    rows = [replace(row, upper_bound=999.0, ratio=0.1, ratio_is_exact=False) for row in rows]
    words = words_of(plot_curves, rows, folder=tmp_path).splitlines()
    assert {"upper bound", "Share of the optimum, at least"} <= set(words)


def test_a_single_k_gives_each_methods_share(tmp_path):
    rows = compare(instance("greedy_trap.csv"), 3, method="greedy", threads=1)
    words = words_of(plot_curves, rows, folder=tmp_path).splitlines()
    assert words.index("0.0%") < words.index("100.0%")


def test_the_suffixes_load_without_matplotlib():
    code = "import sys, ammd_opt.reports.figures.plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
