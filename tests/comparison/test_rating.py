"""Rating other people's heuristics: folders, selections, functions, repeats and certificates."""

import gzip
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from ammd_opt import InputError, Space, approx, compare, exact, thin, verify
from tests.support import ROOT, brute_force, meets, random_conditions, random_matrix, score

LINE = np.abs(np.subtract.outer(*[[0, 1, 4, 9, 15, 22]] * 2))
TOUR = "NAME : a.tour\nTYPE : TOUR\nDIMENSION : 3\nTOUR_SECTION\n1\n2\n3\n-1\n"


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)


def line_file(path, places):
    write(path, "name,x,y\n" + "".join(f"p{at},{x},0\n" for at, x in enumerate(places)))


@pytest.fixture(autouse=True)
def two_inputs(tmp_path, monkeypatch):
    """At k = 3 their optima are 9 and 5."""
    monkeypatch.chdir(tmp_path)
    line_file("in/a.csv", [0, 1, 4, 9, 15, 22])
    line_file("in/b.csv", [0, 2, 5, 7, 10])


def outline(rows):
    return [(Path(x.input).name, x.method, x.error or x.value) for x in rows if x.method != "exact"]


def test_a_folder_gives_its_instances_in_order_and_names_the_rest():
    others = {
        "a.opt.tour": TOUR,
        "best": TOUR,
        "optima.txt": "".join(f"{name} : {at}\n" for at, name in enumerate("abcdef")),
        "picks.txt": "3\n1\n4\n15\n9\n",
        "notes.txt": "some notes\n",
        "README.md": "1 2\n3 4\n5 6\n7 8\n",
        ".hidden.csv": "1,2\n3,4\n5,6\n7,8\n",
        "result.json": '{"schema": 1, "n": 3}',
        "deeper/c.csv": "",
    }
    for name, text in others.items():
        write(f"in/{name}", text)
    write("in/B.txt", "0 0\n3 4\n6 8\n9 12\n7 7\n")
    write(
        "in/named.dat",
        "from to length\n" + "".join(f"{a} {b} 2\n" for a, b in ["ab", "bc", "cd", "da"]),
    )
    write("in/cut.tsp", "DIMENSION: 3\n")
    Path("in/z.csv.gz").write_bytes(gzip.compress(Path("in/b.csv").read_bytes()))
    rows = compare("in", 3, method="exact", certificates="in")
    assert [(Path(row.input).name, row.status) for row in rows] == [
        ("B.txt", "optimal"),
        ("a.csv", "optimal"),
        ("b.csv", "optimal"),
        ("cut.tsp", "error"),
        ("named.dat", "optimal"),
        ("z.csv.gz", "optimal"),
    ]
    assert all(repr(name.partition("/")[0]) in rows[0].notices[0] for name in others)
    # Its own certificates and tables are no instances of a second run.
    for _ in range(2):
        assert len(compare("in", 3, method="exact", output="in/rows.csv")) == len(rows)


def test_a_folder_without_instances_is_an_error():
    write("empty/README.md", "")
    assert "holds no instance" in compare(["empty", "in"], 3, method="exact")[0].error


def test_no_output_replaces_a_file_of_a_folder():
    write("mine/a.csv", "label\np0\np3\np5\n")
    for output in ("in/a.csv", "mine/a.csv"):
        with pytest.raises(InputError, match="an input of the run"):
            compare("in", 3, selection="mine", output=output)


def test_files_that_share_a_name_go_to_the_inputs_with_their_stems():
    write("a.txt", "p0\np3\np5\n")
    write("b.txt", "p0\np1\np2\n")
    both = [Path("a.txt"), Path("b.txt")]
    rows = compare("in", method="exact", selection=both)
    assert outline(rows) == [("a.csv", "selection", 9), ("b.csv", "selection", 2)]
    alone = compare("in", method="exact", selection="b.txt")
    assert outline(alone) == [("a.csv", "selection", 1), ("b.csv", "selection", 2)]
    assert "rated on every input" in alone[0].notices[0]
    runs = compare("in/a.csv", method="exact", selection=both)
    assert [row.value for row in runs] == [9, 1, 9] and "runs of one" in runs[0].notices[0]


def test_a_list_of_paths_is_labels_if_the_points_are_named_so():
    for name in "abc":
        write(f"{name}.txt", "p0\np3\np5\n")
    texts = Space.from_points([[0], [1], [5]], labels=map(Path, ["a.txt", "b.txt", "c.txt"]))
    for picks in (["a.txt", "c.txt"], [Path("a.txt"), Path("c.txt")]):
        assert compare(texts, method="exact", selection=picks)[0].indices == [0, 2]
    rows = compare("in/a.csv", method="exact", selection=["b.txt", "mine=c.txt"])
    assert outline(rows) == [("a.csv", "selection", 9), ("a.csv", "mine", 9)]


def test_each_faulty_selection_is_a_row_and_costs_no_other():
    write("good/a.txt", "p0\np3\np5\n")
    write("good/b.csv.txt", "p0\np2\np4\n")
    write("good/c.txt", "p0\n")
    write("bad/a.txt", "p0\np9\np5\n")
    selections = {"good": "good", "bad": "bad", "short": ["p0", "p1"], "gone": "absent.txt"}
    rows = compare("in", 3, method="exact", selection=selections)
    assert [row.method for row in rows] == [*selections, "exact"] * 2
    assert [row.ratio for row in rows] == [1, None, None, None, 1] * 2
    assert [row.optimum for row in rows] == [9] * 5 + [5] * 5
    faults = ["no point 'p9'", "2 labels, but k is 3", "absent.txt", "such as b.txt"]
    assert all(fault in rows[at].error for at, fault in zip((1, 2, 3, 6), faults, strict=True))
    assert "'c.txt'" in rows[0].notices[0]


def test_without_k_each_selection_brings_its_own():
    selections = {"two": [0, 5], "three": [0, 3, 5], "one": [0], "odd": [0, 77, 2, 3]}
    rows = compare(LINE, method="exact", selection=selections)
    assert [(row.k, row.method, row.value) for row in rows] == [
        (2, "two", 22),
        (2, "one", None),
        (2, "odd", None),
        (2, "exact", 22),
        (3, "three", 9),
        (3, "exact", 9),
    ]
    faulty = compare(LINE, selection={"one": [0], "odd": [0, 77]})
    assert [(row.method, row.status) for row in faulty] == [("one", "error"), ("odd", "error")]


def test_selections_may_lie_among_the_instances():
    write("in/a.txt", "p0\np3\np5\n")
    write("in/b.txt", "p0\np1\np2\n")
    rows = compare("in", method="exact", selection="mine=in")
    assert outline(rows) == [("a.csv", "mine", 9), ("b.csv", "mine", 2)]
    assert not rows[0].notices


def test_a_stem_that_inputs_share_gives_way_to_their_whole_names():
    for name, picks in (("x", "p0\np3\n"), ("y", "p0\np1\n")):
        line_file(f"nets/net.{name}", [0, 1, 4, 9])
        write(f"mine/net.{name}", picks)
    rows = compare("nets", method="exact", selection="mine")
    assert outline(rows) == [("net.x", "selection", 9), ("net.y", "selection", 1)]


def test_a_result_is_a_selection_even_where_labels_repeat():
    space = Space.from_matrix(LINE, labels=[*"aabbcc"])
    theirs = {"bcf": approx(space, 3, method="bcf"), "thin": thin(space, 9)}
    rows = compare(space, 3, method="exact", selection=theirs)
    assert [row.indices for row in rows[:2]] == [result.indices for result in theirs.values()]
    assert compare(space, method="exact", selection=theirs["thin"])[0].ratio == 1


def test_a_selection_of_repeated_points_does_not_break_the_proof():
    for seed in range(6):
        places = np.random.default_rng(seed).random((25, 2))
        space = Space.from_points(np.vstack([places, places]))
        twins = [point + 25 for point in exact(space, 6).indices]
        rows = compare(space, 6, method="exact", selection=twins)
        assert [row.status for row in rows] == ["optimal", "optimal"]


def test_a_functions_rows_match_brute_force_under_any_conditions():
    rng = np.random.default_rng(1)

    def guess(space, k):
        drawn.append(rng.choice(space.n, k, replace=False))
        return drawn[-1]

    for case in range(80):
        n, k, drawn = int(rng.integers(4, 9)), int(rng.integers(2, 4)), []
        matrix, conditions = random_matrix(rng, n), random_conditions(rng, n) if case % 2 else {}
        mine, best = compare(matrix, k, method=guess, threads=1, **conditions)
        optimum = brute_force(matrix, k, **conditions)
        assert mine.optimum == best.value == optimum and mine.method == "guess", case
        if optimum is None:
            assert mine.status == "infeasible", case
        elif meets(drawn[0].tolist(), **conditions):
            value = score(matrix, drawn[0], conditions.get("existing", ()))
            assert (mine.value, mine.upper_bound) == (value, optimum), case
            assert mine.ratio == (1 if value == optimum else value / optimum), case
        else:
            assert "Change the picks or the conditions" in mine.error, case


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda space, k: 1 / 0, "raised ZeroDivisionError"),
        (lambda space, k: sys.exit(3), "raised SystemExit"),
        (lambda space, k: (1 // (2 - at) for at in range(k)), "raised ZeroDivisionError"),
        (lambda space, k: space.to_matrix().fill(0), "read-only"),
        (lambda space, k: None, "returned None"),
        (lambda space, k: [0, 1], "2 picks, but k is 3"),
        (lambda space, k: [0, 1, 1], "1 twice"),
        (lambda space, k: [0, 1, 6], "6 as a pick"),
        (lambda space, k: [0, 1, -1], "-1 as a pick"),
        (lambda space, k: [0, 1, 2.5], "2.5 as a pick"),
        (lambda space, k: ["0", "1", "2"], "'0' as a pick"),
        (lambda space, k: [False, True, 2], "False as a pick"),
    ],
)
def test_a_function_that_fails_is_a_row(function, words):
    mine, ours, best = compare(LINE, 3, method={"mine": function, "paper": "bcf"})
    assert (mine.method, mine.status) == ("mine", "error") and words in mine.error
    assert (ours.method, ours.ratio, best.value) == ("paper", 1, 9)


def test_functions_go_by_their_names_and_none_hides_another():
    def greedy(space, k, step=1):
        return range(0, step * k, step)

    methods = [greedy, partial(greedy, step=2), "greedy,bcf", lambda space, k: approx(space, k)]
    rows = compare(LINE, 3, method=methods)
    names = ["greedy (2)", "greedy (3)", "greedy", "bcf", "<lambda>", "exact"]
    assert [(row.method, row.value) for row in rows] == list(
        zip(names, [1, 4, 9, 9, 9, 9], strict=True)
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": {"exact": len}}, "always called 'exact'"),
        ({"method": {"mine": "bfc"}}, "no method 'bfc'"),
        ({"method": [3]}, "no method 3"),
        ({"selection": {"bcf": [0, 1, 2]}}, "name of a method too"),
        ({"selection": 3}, "Give labels"),
        ({"repeats": 0}, "at least 1"),
        ({"certificates": "in/a.csv"}, "cannot be a folder"),
        ({"output": "table.pdf"}, "End it in"),
    ],
)
def test_what_would_fail_in_every_row_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        compare(LINE, 3, **options)


def test_ctrl_c_reaches_a_function_that_follows_our_own_method():
    def stuck(space, k):
        signal.raise_signal(signal.SIGINT)
        return range(k)

    with pytest.raises(KeyboardInterrupt) as stop:
        compare(LINE, 3, method=["greedy", stuck])
    assert [row.method for row in stop.value.rows] == ["greedy"]


def test_repeats_give_each_random_method_a_row_for_each_seed():
    def mine(space, k, seed):
        return [0, 1, seed - 2]

    space = ROOT / "instances" / "complete.csv"
    rows = compare(space, 3, method=["random", "bcf", mine], repeats=3, seed=5)
    runs = [("random", 5), ("random", 6), ("random", 7), ("bcf", 5)]
    runs += [("mine", 5), ("mine", 6), ("mine", 7), ("exact", 5)]
    assert [(row.method, row.seed) for row in rows] == runs
    assert rows[1].indices == approx(space, 3, method="random", seed=6).indices != rows[0].indices
    assert [row.indices[-1] for row in rows[4:7]] == [3, 4, 5]
    assert "no effect" in compare(LINE, 3, method="bcf", repeats=2)[0].notices[0]


def test_the_plain_method_proves_the_optimum_by_itself():
    space = ROOT / "instances" / "complete.csv"
    _, best = compare(space, 5, method="tabu", textbook=True, engine="search")
    alone = exact(space, 5, textbook=True, engine="search")
    assert [step["threshold"] for step in best.steps] == [step["threshold"] for step in alone.steps]


@pytest.mark.parametrize("on_workers", [False, True])
def test_each_input_and_k_has_a_certificate_of_its_own(on_workers):
    for twin in ("other/a.csv", "other/A.tsv", "other/-$ {x}.csv"):
        Path("other").mkdir(exist_ok=True)
        shutil.copy("in/b.csv", twin)
    with ThreadPoolExecutor(1) as pool:
        options = {"certificates": "new/proofs", "executor": pool if on_workers else None}
        rows = compare(["in", "other"], "2:3", method="greedy", **options)
    assert {row.certificate for row in rows} == set(map(str, Path("new/proofs").iterdir()))
    assert len({row.certificate.casefold() for row in rows}) == 10
    for row in rows:
        verdict = verify(row.input, row.certificate)
        assert (verdict.status, verdict.k, verdict.value) == ("optimal", row.k, row.optimum)


@pytest.mark.parametrize("on_workers", [False, True])
def test_a_certificate_that_cannot_be_written_costs_no_score(on_workers):
    def blocking(space, k):
        Path("proofs/array-k3.json").mkdir()
        return range(k)

    with ThreadPoolExecutor(1) as pool:
        options = {"certificates": "proofs", "executor": pool if on_workers else None}
        mine, best = compare(LINE, 3, method=blocking, **options)
    assert "array-k3.json" in best.error and mine.certificate is None
    assert (mine.ratio, mine.optimum, best.value) == (1 / 9, 9, 9)
