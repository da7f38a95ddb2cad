import csv
import io
import json
import sys

import pytest

from ammd_opt import __version__
from ammd_opt.solver.dispersion import run as solver


def test_the_plain_answer(run):
    code, out, _ = run("exact greedy_trap.csv -k 3")
    picks, value, pair, status = out.splitlines()
    assert code == 0
    assert picks.split(None, 1) == ["Picks", "u1, u2, u3"]
    assert value.split() == ["Score", "1"]
    assert pair.startswith("Closest pair  from u")
    assert "optimal: it is proven" in status


def test_an_approximation_claims_no_proof_that_it_lacks(run):
    out = run("approx city.csv -k 6 --method greedy").out
    assert "not proven optimal" in out and "Guarantee" in out


@pytest.mark.parametrize("engine", ["auto", "search", "sat", "mip"])
def test_json_is_all_of_standard_output(run, engine):
    document = run(f"exact complete.csv -k 5 --json --engine {engine}").json
    assert document["status"] == "optimal"
    assert document["value"] == run("exact complete.csv -k 5 --json").json["upper_bound"]
    assert {"schema", "selection", "indices", "start", "steps", "seconds"} < set(document)


def test_a_time_limit_still_gives_an_answer(run):
    outcome = run("exact city.csv -k 12 --time-limit 0 --json")
    assert (outcome.code, outcome.json["status"]) == (0, "feasible")
    assert len(outcome.json["selection"]) == 12


def test_standard_input(run, folder, monkeypatch):
    stream = io.BufferedReader(io.BytesIO((folder / "greedy_trap.csv").read_bytes()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    assert run("exact - -k 3 --json").json["value"] == 1


@pytest.mark.parametrize("command", ["exact", "approx", "explain", "compare"])
def test_each_notice_is_said_once(run, folder, command):
    (folder / "tail.csv").write_text("from,to\na,b\nb,c\nc,a\nc,z\n")
    outcome = run(f"{command} tail.csv -k 2 --json")
    assert outcome.err.count("--all-nodes") == 1
    assert "--all-nodes" in outcome.out
    assert run(f"{command} tail.csv -k 2 --quiet").err == ""


def test_conditions_from_flags_and_files(run, folder):
    (folder / "closed.txt").write_text("f\n")
    (folder / "quotas.txt").write_text("left=2:2\n")
    (folder / "banks.csv").write_text("label,group\na,left\nb,left\n@c,left\nd,right\n")
    for groups in ("--group bank", "--groups banks.csv"):
        flags = f"--exclude @closed.txt --include @@c --existing d {groups} --quota @quotas.txt"
        document = run(f"exact line.csv -k 3 --json {flags}").json
        assert (document["selection"], document["value"]) == (["a", "@c", "e"], 5)


@pytest.mark.parametrize("command", ["exact", "approx", "explain", "compare"])
def test_impossible_conditions_give_the_reason_and_exit_1(run, command):
    code, out, err = run(f"{command} line.csv -k 3 --group bank --quota '*=0:1' --plot none.png")
    assert code == 1
    assert "the quotas allow 2 points, k is 3" in out + err


def test_output_files(run, folder):
    outcome = run("exact line.csv -k 2 --json -o picks.JSON --plot map.svg")
    assert json.loads((folder / "picks.JSON").read_text()) == outcome.json
    assert "<svg" in (folder / "map.svg").read_text()
    run("approx line.csv -k 2 -o picks.csv")
    assert (folder / "picks.csv").read_text() == "label,x,y,bank\na,0,0,left\nf,30,0,right\n"


def test_geojson_has_longitude_first(run, folder):
    (folder / "places.csv").write_text("name,lat,lon\nOslo,59.9,10.7\nLima,-12,-77\nRome,41.9,12\n")
    run("exact places.csv -k 2 -o picks.geojson")
    features = json.loads((folder / "picks.geojson").read_text())["features"]
    places = {one["properties"]["label"]: one["geometry"]["coordinates"] for one in features}
    assert places == {"Oslo": [10.7, 59.9], "Lima": [-77, -12]}


@pytest.mark.parametrize("command", ["exact", "approx", "explain"])
def test_labels_are_shown_and_never_obeyed(run, folder, command):
    (folder / "odd.csv").write_text("name,x,y\n[bold]a,0,0\nb\x1b[2J,9,0\nc,1,0\n")
    out = run(f"{command} odd.csv -k 2").out
    assert "[bold]a" in out and "b\\x1b[2J" in out and "\x1b" not in out


def test_an_ascii_locale(run, folder, monkeypatch):
    (folder / "towns.csv").write_text("name,x,y\nKöln,0,0\n東京,9,0\nBonn,1,0\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "ascii"))
    assert run("approx towns.csv -k 2").code == 0
    assert rb"K\xf6ln, \u6771\u4eac" in written.getvalue()


def test_compare_over_inputs_and_k(run, folder):
    files = "-o rows.csv --html rows.html --plot rows.png"
    code, out, err = run(f"compare line.csv greedy_trap.csv -k 3,6 --method greedy {files}")
    assert code == 0 and "every k above that is left out" in err
    assert [line.split() for line in out.splitlines()] == [
        ["input", "k", "greedy", "optimum"],
        ["line.csv", "3", "100.0%", "12"],
        ["line.csv", "6", "100.0%", "2"],
        ["greedy_trap.csv", "3", "0.0%", "1"],
        ["average", "66.7%"],
    ]
    with open(folder / "rows.csv") as stream:
        assert [row["value"] for row in csv.DictReader(stream)] == ["12", "12", "2", "2", "0", "1"]
    assert "<svg" in (folder / "rows.html").read_text()
    assert (folder / "rows.png").read_bytes().startswith(b"\x89PNG")


def test_compare_prints_the_good_rows_beside_a_failed_input(run):
    outcome = run("compare absent.csv line.csv -k 2 --method exact --json")
    assert outcome.code == 2 and outcome.err.count("Error: ") == 1
    assert [row["status"] for row in outcome.json["rows"]] == ["error", "optimal"]


def test_a_sweep_does_not_repeat_a_notice_at_every_k(run):
    code, _, err = run("compare sites.csv -k 4:9 --method bac --group district --quota '*=0:1'")
    assert code == 0 and err.count("bac is skipped") == 1
    assert err.count("infeasible") == 1 and "k is 5 (and 4 more like it)" in err


def test_compare_rates_a_selection(run, folder):
    (folder / "mine.txt").write_text("a\nd\n")
    row = run("compare line.csv -k 2 --selection mine.txt --method exact --json").json["rows"][0]
    assert (row["method"], row["ratio"], row["ratio_is_exact"]) == ("selection", 11 / 30, True)


def test_compare_prints_and_writes_its_rows_after_ctrl_c(run, folder, monkeypatch):
    solve = solver.solve

    def stopped_at_3(problem, budget, **options):
        if problem.k == 3:
            raise KeyboardInterrupt
        return solve(problem, budget, **options)

    monkeypatch.setattr(solver, "solve", stopped_at_3)
    outcome = run("compare line.csv -k 2:5 --method greedy --json -o rows.json")
    assert outcome.code == 130
    assert [row["k"] for row in outcome.json["rows"]] == [2, 2, 3]
    assert json.loads((folder / "rows.json").read_text()) == outcome.json


def test_explain_ends_with_the_answer(run, folder):
    code, out, _ = run("explain greedy_trap.csv -k 3 --method bac --html steps.html")
    assert code == 0 and out.endswith(run("approx greedy_trap.csv -k 3 --method bac").out)
    assert "radius" in out.lower() and "<svg" in (folder / "steps.html").read_text()


def test_a_certificate_holds_only_for_its_input(run, folder):
    assert "proves this set optimal" in run("exact line.csv -k 3 --certificate proof.json").out
    code, out, _ = run("verify line.csv proof.json")
    assert code == 0 and "Set: a, e, f" in out.splitlines()
    (folder / "moved.csv").write_text((folder / "line.csv").read_text().replace("d,11", "d,15"))
    outcome = run("verify moved.csv proof.json --json")
    assert (outcome.code, outcome.json["holds"]) == (1, False)
    assert run("verify line.csv line.csv").code == 2


@pytest.mark.parametrize(
    ("flags", "satisfiable"),
    [("12", True), ("12.5", False), ("12 --reduced", True), ("12 --exclude e", False)],
)
def test_export(run, flags, satisfiable):
    from pysat.formula import CNF
    from pysat.solvers import Solver

    code, out, _ = run(f"export line.csv -k 3 -o question.cnf --threshold {flags}")
    assert code == 0 and "question.cnf" in out
    with Solver(bootstrap_with=CNF(from_file="question.cnf").clauses) as solver:
        assert solver.solve() == satisfiable


def test_generate_then_info(run):
    assert run("generate one-way-city -n 20 --seed 4 -o town.csv") == (0, "", "")
    assert run("info town.csv --json").json["n"] == 20
    assert "Triangle inequality" in run("info town.csv").out


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ("0,1\n3,0", "100.0% of the pairs differ by direction, by a factor of up to 3"),
        ("0,2\ninf,0", "from 2 to inf; 1 is infinite; the largest finite one is 2"),
        ("0,1,5\n1,0,1\n5,1,0", "broken: from 0 to 2 is shorter by way of 1"),
    ],
)
def test_info(run, folder, matrix, words):
    (folder / "small.csv").write_text(matrix)
    assert words in run("info small.csv --format matrix").out


def test_version(run):
    assert run("--version") == (0, f"ammd-opt {__version__}\n", "")


def test_info_shows_the_plan(run):
    assert "plan" not in run("info line.csv --json").json
    assert run("info line.csv -k 3 --json").json["plan"][0] == "compute all distances"
    assert "keep each point that fits" in run("info line.csv --spacing 4").out
    assert "Keep one" in run("info line.csv -k 3 --spacing 4").err
    assert "has 6 points" in run("info line.csv -k 7").err


def test_a_chosen_start_and_the_questions_are_printed(run):
    lines = run("exact seven.csv -k 3 --textbook --start bcf").out.splitlines()
    assert lines[-2:] == [
        "Start         bcf scores 6, with the upper bound 11",
        "Questions     3 (1 yes, 2 no)",
    ]
    assert {step["by"] for step in run("exact seven.csv -k 3 --textbook --json").json["steps"]} == {
        "sat"
    }
    refused = run("explain seven.csv -k 3 --method bcf --textbook")
    assert refused.code == 2 and "for the exact search" in refused.err


def test_several_selections_are_all_rated_or_refused_by_name(run, folder):
    (folder / "line.txt").write_text("a\nf\n")
    (folder / "seven.txt").write_text("v1\nv7\n")
    (folder / "k=2.txt").write_text("a\nb\n")
    given = "--selection line.txt --selection seven.txt --selection 'my own=k=2.txt'"
    outcome = run(f"compare line.csv seven.csv {given} --method greedy,exact --json -o table.md")
    assert [(row["method"], row["value"]) for row in outcome.json["rows"]] == [
        *[("greedy", 30), ("selection", 30), ("my own", 2), ("exact", 30)],
        *[("greedy", 16), ("selection", 16), ("my own", None), ("exact", 16)],
    ]
    assert (
        outcome.code == 2 and "my own: --selection k=2.txt: seven.csv has no point" in outcome.err
    )
    assert "my own time" in (folder / "table.md").read_text()
    alone = run("compare line.csv -k 3 --selection k=2.txt --method exact")
    assert alone.code == 2 and alone.out.splitlines()[1].split() == ["selection", "error"]
