"""What only a real process shows: signals, pipes and imports."""

import json
import os
import signal
import subprocess
import sys
from subprocess import PIPE

import pytest

from tests.support import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def start(line, setup="pass", **options):
    code = f"import sys; {setup}\nfrom ammd_opt.cli import main; sys.exit(main())"
    options = {"stdout": PIPE, "stderr": PIPE, "text": True} | options
    return subprocess.Popen([sys.executable, "-c", code, *line.split()], **options)


def modules_loaded_by(line):
    process = start(line, "import atexit; atexit.register(lambda: print(*sys.modules))")
    out, err = process.communicate()
    assert process.returncode == 0, err
    return set(out.splitlines()[-1].split())


@pytest.mark.parametrize("way", [[ROOT / "cli.py"], ["-m", "ammd_opt"]])
def test_the_ways_to_start(way):
    done = subprocess.run([sys.executable, *way, "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[0]) == (0, "ammd-opt")


def test_help_loads_nothing_heavy():
    assert not modules_loaded_by("exact --help") & {"numpy", "numba", "rich"}


def test_verify_loads_no_numba(run):
    run("exact city.csv -k 4 --certificate proof.json")
    assert "numba" not in modules_loaded_by("verify city.csv proof.json")


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_gives_the_best_set_and_a_bound(run, name):
    run("generate points -n 3000 -o many.csv")
    line = "exact many.csv -k 80 --json --time-limit 60 -o picks.json"
    with start(
        line, "from ammd_opt.cli import progress as p; p._LOG_AFTER = p._LOG_EVERY = 0.1"
    ) as process:
        assert any("bound" in line for line in process.stderr)
        process.send_signal(number := signal.Signals[name])
        out, err = process.communicate()
    document = json.loads(out)
    assert process.returncode == 128 + number and "Traceback" not in err
    assert len(document["selection"]) == 80 and document["value"] < document["upper_bound"]
    with open("picks.json") as stream:
        assert json.load(stream) == document


@posix_only
def test_a_terminal_that_hangs_up_costs_no_file(run, folder):
    run("generate points -n 3000 -o many.csv")
    ours, theirs = os.openpty()
    setup = (
        "import fcntl, termios; fcntl.ioctl(1, termios.TIOCSCTTY, 0); "
        "from ammd_opt.cli import progress; progress._LIVE_AFTER = 0"
    )
    options = {"stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    line = "thin many.csv --spacing 4 --time-limit 60 -o kept.json"
    with start(line, setup, start_new_session=True, **options) as process:
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal:
            assert any(b"kept" in chunk for chunk in iter(lambda: terminal.read(999), b""))
    assert process.returncode == 129 and json.loads((folder / "kept.json").read_text())["count"]


@posix_only
def test_leaving_at_once_leaves_no_draft(folder):
    setup = (
        "import os, signal; from ammd_opt.core.files import atomic_write; "
        "from ammd_opt.cli import tools; (draft := atomic_write('kernel')).__enter__(); "
        "tools.check_targets = lambda *_: signal.raise_signal(signal.SIGTERM)"
    )
    with start("generate points -n 9 -o few.csv", setup) as process:
        assert (*process.communicate(), process.returncode) == ("", "", 143)
    assert not list(folder.glob(".*.part"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(("mebibytes", "codes"), [(100, {2}), (300, {0, 2}), (500, {0})])
def test_under_ulimit_there_is_an_answer_or_one_clear_error(run, mebibytes, codes):
    line = "thin records.csv --spacing 10km --threads 8 --quiet"
    run(line)  # so that nothing is left to compile
    setup = f"import resource as r; r.setrlimit(r.RLIMIT_AS, ({mebibytes} << 20,) * 2)"
    with start(line, setup) as process:
        out, err = process.communicate()
    assert process.returncode in codes
    assert "optimal" in out or (err.count("\n") == 1 and "not enough memory" in err)


@posix_only
def test_ctrl_c_while_reading(folder):
    os.mkfifo("slow.csv")
    # Opening one end of the pipe waits until the command has opened the other.
    with start("exact slow.csv -k 2") as process, open("slow.csv", "w"):
        process.send_signal(signal.SIGINT)
        assert (*process.communicate(), process.returncode) == ("", "", 130)


@posix_only
def test_a_first_run_says_that_it_compiles_and_ctrl_c_ends_it(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    with start("exact greedy_trap.csv -k 3", env=environment) as process:
        assert any("compiling" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 130 and "Picks" in out and "Traceback" not in err


@posix_only
def test_a_closed_pipe_is_no_fault_and_costs_no_file(folder):
    with start("approx line.csv -k 2 --quiet -o picks.csv") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
    assert (folder / "picks.csv").exists()


def test_after_compile_no_command_compiles(run):
    assert run("compile").code == 0
    lines = ["thin records.csv --spacing 10km", "compare city.csv -k 6", "approx sites.csv -k 30"]
    for line in lines:
        out, err = start(line, "import os; os.access = lambda *_: False").communicate()
        assert out and "compil" not in err


def test_compile_fails_if_it_cannot_save(folder):
    setup = "from ammd_opt.core import cache; cache.folders = lambda: [cache.Path('absent')]"
    with start("compile --quiet", setup) as process:
        out, err = process.communicate()
    assert (process.returncode, out) == (2, "") and "NUMBA_CACHE_DIR" in err
