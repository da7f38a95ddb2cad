"""What a command says of its input before it solves."""

import re

import pytest

import ammd_opt

SAID = (
    "6 points with 2 coordinates, euclidean distances, from the columns 'x', 'y', "
    "labelled by 'stop'; not used: 'bank' (--columns chooses)"
)
SPECIES = (
    "species,x,y\nPoa annua,0,0\nPoa  annua,1,0\nPoa\u00a0annua ,2,0\npoa annua,3,0\n"
    "Caf\u00e9,0,0\nCafe\u0301,1,0\n"
)


@pytest.mark.parametrize(
    "command", ["exact -k 2", "approx -k 2", "explain -k 2", "thin --spacing 3"]
)
def test_a_run_says_what_it_measures(run, command):
    outcome = run(f"{command} line.csv --json")
    said = [line for line in outcome.err.splitlines() if not re.search(r"compil|^\d+ s ", line)]
    assert (said, outcome.json["read_as"]) == ([f"Read as {SAID}"], SAID)
    assert run(f"{command} line.csv --quiet").err == ""


def test_so_do_the_other_commands_and_python(run):
    assert run("info line.csv --json").json["read_as"] == SAID
    assert SAID in run("export line.csv -k 2 --threshold 3 -o question.cnf").err
    compared = run("compare line.csv -k 2 --method greedy --json")
    assert f"Read line.csv as {SAID}" in compared.err
    assert {row["read_as"] for row in compared.json["rows"]} == {SAID}
    assert ammd_opt.exact("line.csv", 2).read_as == ammd_opt.thin("line.csv", 3).read_as == SAID
    assert "from the column 'x', labelled" in run("exact line.csv -k 2 --ignore y").err


def test_groups_fold_spaces_and_tell_of_case(run, folder):
    (folder / "plants.csv").write_text(SPECIES, encoding="utf-8")
    thinned = run("thin plants.csv --spacing 9 --each species --json --certificate each.json")
    assert [group["n"] for group in thinned.json["groups"]] == [3, 1, 2]
    picked = run(
        "exact plants.csv -k 3 --group species --quota 'Poa  annua=3' --json --certificate one.json"
    )
    assert picked.json["indices"] == [0, 1, 2]
    for outcome, proof in ((thinned, "each.json"), (picked, "one.json")):
        assert "separate groups: 'Poa annua' and 'poa annua'" in outcome.err
        assert run(f"verify plants.csv {proof}").code == 0
