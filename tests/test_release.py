"""What the releases offer. Later releases may add to these lists, and may take nothing away."""

import inspect
import json
import re
from functools import reduce

import pytest

import ammd_opt
from ammd_opt.cli import main
from tests.support import ROOT

CITY = str(ROOT / "instances" / "city.csv")

READING = """--format --closure --missing --metric --columns --label --all-nodes --undirected
    --weight --weight-offset --repeated --header --delimiter --decimal --encoding --sheet"""
PROBLEM = (
    f"-k --quiet -o --output --include --existing --exclude --group --groups --quota {READING}"
)
SOLVING = f"--time-limit --threads --seed --json --plot {PROBLEM}"
FLAGS = {
    "": "--version",
    "exact": f"--engine --start --textbook --certificate --checkpoint --scheduler {SOLVING}",
    "approx": f"--method {SOLVING}",
    "compare": f"""--method --selection --repeats --engine --textbook --certificates --html
        --scheduler {SOLVING}""",
    "verify": "--json",
    "explain": f"--method --engine --start --textbook --html {SOLVING}",
    "export": f"--threshold --reduced {PROBLEM}",
    "info": f"--json --quiet {READING}",
    "generate": "-n -o --output --seed --max-weight",
    "compile": "--quiet",
}

LIMITS = "time_limit threads seed"
CONDITIONS = "include existing exclude group groups quota"
GRAPH = "weight all_nodes undirected weight_offset repeated missing"
FILE = "format closure metric columns label group encoding delimiter decimal header sheet"
# The positional arguments in their order, and the keywords.
CALLS = {
    "read": ("path", f"{FILE} {GRAPH} metadata metadata_key"),
    "exact": (
        "space k",
        f"engine start textbook certificate checkpoint scheduler {LIMITS} {CONDITIONS}",
    ),
    "approx": ("space k", f"method {LIMITS} {CONDITIONS}"),
    "compare": (
        "sources k",
        f"method selection repeats engine textbook certificates output executor scheduler {LIMITS}",
    ),
    "verify": ("source certificate", "groups sites existing_from metadata metadata_key"),
    "nearest": ("space result", ""),
    "Space.from_matrix": ("matrix", "labels closure missing"),
    "Space.from_points": ("points", "labels metric closure"),
    "Space.from_graph": ("graph", f"labels {GRAPH}"),
    "Space.from_function": ("items distance", "symmetric labels"),
}

RESULT = """n k method status value upper_bound gap selection indices closest_pair seconds notices
    version seed cut_short"""
ROW = f"{RESULT} input ratio ratio_is_exact optimum"
VERDICT = "holds message status k value upper_bound selection"
FACTS = """input format read_as n sample smallest largest largest_finite unique_distances zero_pairs
    infinite_pairs symmetric asymmetry asymmetric_share triangle_inequality broken_triple options
    notices"""


def missing(names, offered):
    return set(names.split()) - set(offered)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main([CITY if word == "CITY" else word for word in line.split()]) == code
        out = capsys.readouterr().out
        if not out.startswith("{"):
            return out
        assert json.loads(out)["schema"] == 1
        return json.loads(out)

    return run


@pytest.mark.parametrize("command", FLAGS)
def test_flags(run, command):
    listed = re.findall(r"^  (-[\w-]+(?:, -[\w-]+)*)", run(f"{command} --help"), re.MULTILINE)
    assert not missing(f"-h --help {FLAGS[command]}", ", ".join(listed).split(", "))


def test_the_names_that_flags_take(run):
    methods = ["tabu", "bac", "bcr", "bcf", "greedy", "antichain", "random"]
    for kind in ["complete", "scale-free", "one-way-city", "greedy-trap", "points"]:
        run(f"generate {kind} -n 9 -o made.csv")
    for method in methods:
        assert run(f"approx made.csv -k 2 --method {method} --json")["method"] == method
    for metric in ["euclidean", "manhattan", "chebyshev", "cosine", "jaccard", "hamming"]:
        run(f"info made.csv --metric {metric}")
    for engine in ["auto", "search", "sat", "mip"]:
        run(f"exact made.csv -k 9 --engine {engine}")
    formats = "tsplib matrix points edges gml graphml tntp pmed mdplib json npy haversine"
    assert not missing(formats, re.findall(r"\w+", run("info --help")))


def test_json_fields(run):
    exact = run("exact CITY -k 6 --certificate proof.json --json")
    assert not missing(f"{RESULT} approximation start steps certified_bound", exact)
    assert not missing("method value upper_bound seconds", exact["approximation"])
    assert not missing("read solve", exact["seconds"])
    assert not missing("method value upper_bound", exact["start"])
    assert not missing("threshold answer by seconds", exact["steps"][0])
    assert not missing(VERDICT, run("verify CITY proof.json --json"))
    assert not missing(f"{RESULT} guarantee", run("approx CITY -k 6 --json"))
    assert not missing(
        f"{RESULT} reason", run("exact CITY -k 2 --include A1 --exclude A1 --json", 1)
    )
    assert not missing(FACTS, run("info CITY --json"))
    told = run("explain CITY -k 3 --method greedy --json")
    assert not missing(RESULT, told)
    assert not missing("kind title text value upper_bound left_out_before", told["explanation"][0])
    rows = run("compare CITY absent.csv -k 3 --method greedy --json", 2)["rows"]
    assert not missing(ROW, rows[0]) and not missing(f"{ROW} error", rows[-1])


def test_exit_codes(run, tmp_path, monkeypatch):
    run("exact CITY -k 3 --time-limit 0", 0)
    run("exact CITY -k 2 --include A1 --exclude A1", 1)
    run("exact CITY -k 3 --certificate proof.json", 0)
    proof = json.loads((tmp_path / "proof.json").read_text())
    (tmp_path / "proof.json").write_text(json.dumps(proof | {"value": proof["value"] - 1}))
    run("verify CITY proof.json", 1)
    run("exact absent.csv -k 2", 2)
    run("exact CITY --no-such-flag", 2)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("ammd_opt.solver.dispersion.few.bisection.Bisection.run", interrupt)
    assert run("exact CITY -k 6 --json", 130)["status"] == "feasible"


@pytest.mark.parametrize("name", CALLS)
def test_arguments(name):
    positional, keywords = (names.split() for names in CALLS[name])
    signature = inspect.signature(reduce(getattr, name.split("."), ammd_opt))
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(keywords) <= set(signature.parameters)
    signature.bind(*positional)  # no further argument has become required


def test_names_and_attributes(tmp_path):
    names = "InputError Interrupted Result Space approx compare exact read verify"
    assert not missing(names, ammd_opt.__all__) and ammd_opt.__version__
    assert issubclass(ammd_opt.InputError, ValueError)
    assert issubclass(ammd_opt.Interrupted, KeyboardInterrupt)
    space = ammd_opt.read(CITY)
    result = ammd_opt.exact(space, 3, certificate=tmp_path / "proof.json")
    assert isinstance(space, ammd_opt.Space) and isinstance(result, ammd_opt.Result)
    rows = ammd_opt.compare(CITY, 3, method="greedy", include=["A1"], undirected=True)
    for thing, attributes in [
        (space, "n labels notices to_matrix"),
        (result, f"{RESULT} start steps guarantee reason certified_bound to_dict _repr_html_"),
        (rows[0], f"{ROW} certificate error to_dict"),
        (ammd_opt.verify(space, tmp_path / "proof.json"), f"{VERDICT} to_dict __bool__"),
        (ammd_opt.Interrupted(result), "result"),
    ]:
        assert not missing(attributes, dir(thing))
