"""Neither a failing output nor Ctrl-C costs the answer, or another output."""

import errno
import json
import os
import signal
import subprocess
import weakref
from contextlib import suppress
from itertools import combinations
from pkgutil import resolve_name

import pytest

import ammd_opt
from ammd_opt import Space
from ammd_opt.api.inputs import input_space
from ammd_opt.core import interrupts
from ammd_opt.core.budget import Budget

SIGNALS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]
FILES = {"--certificate": "proof.json", "-o": "out.csv", "--plot": "a.svg", "--html": "a.html"}
COMMANDS = {
    "exact city.csv -k 6": ["--certificate", "-o", "--plot"],
    "thin records.csv --spacing 10km": ["--certificate", "-o", "--plot"],
    "explain line.csv -k 3": ["-o", "--plot", "--html"],
    "compare line.csv -k 3 --method greedy": ["-o", "--plot", "--html"],
}
FAILURES = [
    (command, failing)
    for command, flags in COMMANDS.items()
    for failing in [*combinations(flags, 1), flags[:2]]
]


def with_files(command):
    return " ".join([command, "--json", *(f"{flag} {FILES[flag]}" for flag in COMMANDS[command])])


@pytest.mark.parametrize(("command", "failing"), FAILURES)
def test_a_full_disk_costs_only_its_own_file(run, folder, monkeypatch, command, failing):
    replace = os.replace

    def without_room(draft, target):
        if os.path.basename(target) in map(FILES.get, failing):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(draft, target)

    monkeypatch.setattr(os, "replace", without_room)
    outcome = run(with_files(command))
    answer = outcome.json.get("rows", [outcome.json])[-1]
    assert (outcome.code, answer["status"], outcome.err.count("Error: ")) == (2, "optimal", 1)
    assert "certified_bound" not in answer or "--certificate" not in failing
    for flag in COMMANDS[command]:
        if flag in failing:
            assert f"{FILES[flag]}: cannot be written" in outcome.err
        else:
            assert (folder / FILES[flag]).stat().st_size


def test_in_python_the_error_holds_the_answer(folder, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr("ammd_opt.solver.certificates.writing._blocks", fail)
    with pytest.raises(ammd_opt.InputError, match="certificate was not written") as caught:
        ammd_opt.exact("city.csv", 6, certificate="proof.json")
    assert (caught.value.result.value, caught.value.result.certified_bound) == (558, None)


@pytest.fixture
def press_in(monkeypatch):
    """Call with a function's name. Each call of that function then begins with Ctrl-C, twice."""

    def press_in(name, number=signal.SIGINT):
        function = resolve_name(name)

        def pressing(*arguments, **keywords):
            signal.raise_signal(number)
            signal.raise_signal(number)
            return function(*arguments, **keywords)

        monkeypatch.setattr(name, pressing)

    return press_in


@pytest.mark.parametrize(
    "place",
    [
        "ammd_opt.problem.problem.Problem.result ammd_opt.solver.thinning.group.GroupRun.picks",
        "ammd_opt.mis.engines.remote.Workers.close",
        "os.fsync",
        "ammd_opt.cli.streams._write",
    ],
)
@pytest.mark.parametrize("command", COMMANDS)
def test_ctrl_c_waits_for_the_answer_and_its_files(run, folder, press_in, command, place):
    for name in place.split():
        press_in(name)
    outcome = run(f"{with_files(command)} --quiet")
    assert outcome.code == 130 and outcome.json.get("rows", [outcome.json])[0]["selection"]
    assert all((folder / FILES[flag]).stat().st_size for flag in COMMANDS[command])
    if "--certificate" in COMMANDS[command]:
        assert ammd_opt.verify(command.split()[1], "proof.json").status == "optimal"


@pytest.mark.parametrize(
    ("call", "place"),
    [
        (lambda: ammd_opt.exact("line.csv", 3), "problem.problem.Problem.result"),
        (lambda: ammd_opt.approx("line.csv", 3), "problem.problem.Problem.result"),
        (lambda: ammd_opt.thin("line.csv", 12), "solver.thinning.group.GroupRun.picks"),
        (lambda: ammd_opt.thin("line.csv", 12), "api.thin.range_notices"),
    ],
)
def test_in_python_the_interrupt_holds_the_answer(folder, press_in, call, place):
    press_in(f"ammd_opt.{place}")
    with pytest.raises(KeyboardInterrupt) as caught:
        call()
    assert len(caught.value.result.selection) == 3


@pytest.mark.parametrize("command", ["exact line.csv -k 3", "thin line.csv --spacing 12"])
def test_ctrl_c_ends_the_swaps_and_keeps_the_set(run, folder, press_in, command):
    press_in("ammd_opt.solver.preference._Swaps.with_neighbours")
    outcome = run(f"{command} --prefer x -o out.json")
    answer = json.loads((folder / "out.json").read_text())
    assert (outcome.code, answer["status"], len(answer["selection"])) == (130, "optimal", 3)
    assert "ignores the preference" in outcome.err


def test_ctrl_c_still_ends_a_comparison_between_two_inputs(run, monkeypatch):
    def interrupted_at_the_second(path, **options):
        if path == "city.csv":
            signal.raise_signal(signal.SIGINT)
            pytest.fail("Ctrl-C was held")
        return input_space(path, **options)

    monkeypatch.setattr("ammd_opt.comparison.entries.input_space", interrupted_at_the_second)
    outcome = run("compare line.csv city.csv -k 3 --method exact --json")
    assert (outcome.code, [row["input"] for row in outcome.json["rows"]]) == (130, ["line.csv"])


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize("command", [*COMMANDS, "approx line.csv -k 3"])
def test_each_signal_acts_as_ctrl_c_does(run, press_in, command, number):
    press_in("ammd_opt.mis.engines.remote.Workers.close", number)
    press_in("ammd_opt.problem.problem.Problem.result", number)
    outcome = run(f"{command} --json")
    assert outcome.code == 128 + number and outcome.json.get("rows", [outcome.json])[0]["selection"]
    assert f"stopped by {number.name}" in outcome.err


@pytest.mark.parametrize("number", [signal.SIGINT, *SIGNALS])
def test_a_programs_own_handler_and_an_ignored_signal_are_left_alone(run, press_in, number):
    presses = []
    before = signal.signal(number, lambda *_: presses.append(1))
    press_in("ammd_opt.problem.problem.Problem.result", number)
    try:
        assert ammd_opt.exact("line.csv", 3).status == "optimal" and presses == [1, 1]
        signal.signal(number, signal.SIG_IGN)
        assert run("exact line.csv -k 3").code == 0
    finally:
        signal.signal(number, before)


def test_the_library_takes_sigterm_only_if_it_has_the_handler_of_ctrl_c(folder, press_in):
    seen = set()
    ammd_opt.exact(
        Space.from_function(range(3), lambda *_: seen.add(signal.getsignal(signal.SIGTERM)) or 1), 2
    )
    assert seen == {signal.SIG_DFL}
    press_in("ammd_opt.problem.problem.Problem.result", signal.SIGTERM)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with pytest.raises(ammd_opt.Interrupted):
        ammd_opt.exact("line.csv", 3)
    assert signal.signal(signal.SIGTERM, signal.SIG_DFL) is signal.default_int_handler


def test_a_signal_while_a_worker_starts_leaves_no_process(run, monkeypatch):
    popen, processes = subprocess.Popen, []

    def interrupted(*arguments, **keywords):
        processes.append(popen(*arguments, **keywords))
        signal.raise_signal(signal.SIGTERM)
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    assert run("exact city.csv -k 6 --textbook --threads 1").code == 143
    assert processes and all(process.poll() is not None for process in processes)


def test_a_signal_in_a_finalizer_stops_the_run_without_a_traceback(run, monkeypatch):
    def prove(self, *_):
        weakref.finalize(lambda: None, signal.raise_signal, signal.SIGTERM)
        self.setting.budget.check()
        pytest.fail("the run went on")

    monkeypatch.setattr("ammd_opt.solver.dispersion.run._Run.prove", prove)
    outcome = run("exact line.csv -k 3")
    assert outcome.code == 143 and "Picks" in outcome.out and "Traceback" not in outcome.err


@pytest.mark.parametrize("instead", [None, ImportError])
def test_a_signal_ends_the_work_although_it_was_swallowed(monkeypatch, instead):
    def work():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if instead:
            raise instead
        Budget().check()

    monkeypatch.setattr(interrupts, "_UNWINDING_SECONDS", -1)
    with interrupts.watching_ctrl_c() as ctrl_c:
        assert not ctrl_c.interruptible(work)
