import os

import pytest

from ammd_opt.solver.dispersion import run as solver


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("exact line.csv -k 1", "at least 2"),
        ("exact line.csv -k 7", "k is 7, but line.csv has 6 points"),
        ("approx absent.csv -k 2", "absent.csv"),
        ("compare absent.csv -k 2", "absent.csv"),
        ("compare line.csv -k 7", "has 6 points"),
        ("compare line.csv city.csv -k 1", "at least 2"),
        ("compare line.csv city.csv -k 2 --metric crow", "--metric"),
        ("compare - - -k 2", "only once"),
        ("info .", "folder"),
        ("exact line.csv", "-k"),
        ("exact line.csv -k two", "-k"),
        ("exact line.csv -k 2 --engin sat", "--engine"),
        ("exact line.csv -k 2 --engine cplex", "cplex"),
        ("exact line.csv -k 2 --time-limit nan", "time limit"),
        ("exact line.csv -k 2 --threads 0", "threads"),
        ("exact line.csv -k 2 --include A", "Did you mean 'a'"),
        ("exact line.csv -k 2 --include @absent.txt", "absent.txt"),
        ("exact line.csv -k 2 --include @", "@FILE"),
        ("approx line.csv -k 2 --method bac --include a", "cannot honour"),
        ("exact line.csv -k 2 -o picks.xlsx", ".csv, .json, .geojson"),
        ("exact line.csv -k 2 -o picks.geojson", "longitudes"),
        ("exact line.csv -k 2 -o nowhere/picks.csv", "folder does not exist"),
        ("exact line.csv -k 2 --plot map.gif", ".png"),
        ("exact line.csv -k 2 --certificate -", "name of a file"),
        ("exact line.csv -k 2 -o ./line.csv", "an input"),
        ("exact line.csv -k 2 -o link.csv", "an input"),
        ("exact line.csv -k 2 --certificate line.csv", "an input"),
        ("exact line.csv -k 2 --exclude @list.csv -o list.csv", "an input"),
        ("approx line.csv -k 2 --groups list.csv -o list.csv", "an input"),
        ("compare line.csv --selection list.csv -o list.csv", "an input"),
        ("compare line.csv city.csv -k 2 -o city.csv", "an input"),
        ("exact line.csv -k 2 -o both.json --certificate ./both.json", "both --output and"),
        ("compare line.csv -k 2 -o rows.geojson", ".csv, .json"),
        ("explain line.csv -k 2 --html steps.txt", ".html"),
        ("export line.csv -k 2 --threshold 1 -o question.txt", ".cnf"),
        ("export line.csv -k 2 --threshold nan -o question.cnf", "threshold"),
        ("generate points -n 1 -o made.csv", "at least 2"),
        ("solve line.csv", "solve"),
    ],
)
def test_one_message_before_any_work(run, folder, monkeypatch, line, words):
    (folder / "list.csv").write_text("a\nb\n")
    os.link(folder / "line.csv", folder / "link.csv")
    monkeypatch.setattr(solver, "solve", None)
    before = snapshot(folder)
    code, out, err = run(line)
    assert (code, out, err.count("Error: ")) == (2, "", 1)
    assert words in err.partition("Error: ")[2] and "unexpected" not in err
    assert snapshot(folder) == before


@pytest.mark.parametrize(
    ("fault", "code", "words"),
    [
        (MemoryError, 2, "Error: there is not enough memory"),
        (ZeroDivisionError, 2, "Error: unexpected ZeroDivisionError"),
        (KeyboardInterrupt, 130, ""),
    ],
)
def test_no_failure_shows_a_traceback(run, monkeypatch, fault, code, words):
    def fail(*arguments, **options):
        raise fault

    monkeypatch.setattr(solver, "solve", fail)
    outcome = run("exact line.csv -k 2")
    assert (outcome.code, outcome.out) == (code, "")
    assert words in outcome.err and "Traceback" not in outcome.err


def test_a_full_disk_costs_neither_the_answer_nor_the_old_file(run, folder, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (folder / "picks.csv").write_text("old")
    before = snapshot(folder)
    monkeypatch.setattr(os, "fsync", full)
    code, out, err = run("exact line.csv -k 2 -o picks.csv")
    assert code == 2 and "a, f" in out and "No space left" in err
    assert snapshot(folder) == before
