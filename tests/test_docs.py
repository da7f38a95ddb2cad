"""The examples in the README and under docs/ work as printed.

A page's `console` and `pycon` blocks run in order, in one scratch folder that holds instances/.
In the output shown, a line of `...` stands for any lines, and `...` within a line for any text.
Times and the width of spaces are ignored. Only a refusal shows its standard error.
"""

import doctest
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest

from ammd_opt.cli import main
from ammd_opt.cli.streams import Exit
from ammd_opt.formats.space import assemble
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
THREADED = {"exact", "approx", "compare", "explain", "split", "thin"}
BLOCK = re.compile(r"^ *```(console|pycon)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
TIME = re.compile(r'\d+(\.\d+)? s\b|"(seconds|read|solve)": [\d.e-]+')


def normal_lines(text):
    return [" ".join(TIME.sub("(time)", line).split()) for line in text.strip().splitlines()]


def agrees(shown, printed):
    pattern = "".join(
        r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
        for line in normal_lines(shown)
    )
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in normal_lines(printed))))


def output_of(command, capsys):
    """What the command prints, and whether it was refused."""
    program, *arguments = shlex.split(re.sub(r"\\\n| +# .*", " ", command))
    if program == "cat":
        return "".join(Path(name).read_text(encoding="utf-8") for name in arguments), False
    assert program == "ammd-opt", f"$ {command}: only ammd-opt and cat are run. Use an sh block."
    if arguments and arguments[0] in THREADED and "--threads" not in arguments:
        arguments += ["--threads", "1"]
    capsys.readouterr()
    code = main(arguments)
    printed = capsys.readouterr()
    return (printed.err, True) if code == Exit.BAD_INPUT else (printed.out, False)


def faults_in(page, capsys):
    faults, names = [], {}
    for block in BLOCK.finditer(page):
        line, body = page.count("\n", 0, block.start(2)), textwrap.dedent(block[2])
        if block[1] == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, "block", "page", line)
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
            runner.run(example, out=faults.append, clear_globs=False)
            names = example.globs
            continue
        parts = COMMAND.split(body)
        for command, shown in zip(parts[1::2], parts[2::2], strict=True):
            printed, refused = output_of(command, capsys)
            if not agrees(shown, printed) or (refused and "Error" not in shown):
                faults.append(f"After line {line}: $ {command}\nshown:\n{shown}printed:\n{printed}")
    return faults


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    # Selections repeat only on one thread, and the Python examples name no number.
    monkeypatch.setattr("ammd_opt.core.budget.available_cores", lambda: 1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_work_as_printed(page, capsys, monkeypatch):
    assumed = []

    def watched(*arguments, **origin):
        space = assemble(*arguments, **origin)
        assumed.extend(space.origin.assumed)
        return space

    monkeypatch.setattr("ammd_opt.formats.space.assemble", watched)
    faults = faults_in(text := page.read_text(encoding="utf-8"), capsys)
    assert not faults, "\n".join(faults)
    assert not assumed or "\nAssumed " in text


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("a\n...\nd\n", "a\nb\nc\nd\n", True),
        ("a\n...\n", "a\n", True),
        ("a ... d\n", "a b c d\n", True),
        ("greedy  0.01 s\n", "greedy 12.50 s\n", True),
        ('{"read": 0.1, "value": 3}', '{"read": 2e-05, "value": 3}', True),
        ('{"read": 0.1, "value": 3}', '{"read": 0.1, "value": 4}', False),
        ("a ... d\n", "a\nd\n", False),
        ("a\n", "a\nb\n", False),
        ("", "a\n", False),
        ("3 sites\n", "4 sites\n", False),
    ],
)
def test_only_dots_and_times_are_left_open(shown, printed, expected):
    assert agrees(shown, printed) == expected


@pytest.mark.parametrize(
    ("page", "count"),
    [
        ("```console\n$ ammd-opt --version\nammd-opt ...\n```\n", 0),
        ("```console\n$ ammd-opt \\\n  --version  # a remark\nsomething else\n```\n", 1),
        ("```console\n$ ammd-opt info nowhere.csv\n...\n```\n", 1),
        ("```console\n$ ammd-opt info nowhere.csv\nError: nowhere.csv...\n```\n", 0),
        ("```console\n$ cat instances/greedy_trap.csv\nsomething else\n```\n", 1),
        ("```pycon\n>>> x = 2\n```\n\n```pycon\n>>> x\n2\n>>> x\n3\n```\n", 1),
        ("```sh\n$ ammd-opt info nowhere.csv\n```\n", 0),
    ],
)
def test_a_wrong_example_is_caught(page, count, capsys):
    assert len(faults_in(page, capsys)) == count
