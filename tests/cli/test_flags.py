"""The flags spell out what the library defines, so that `--help` need not load it."""

import inspect
import re
from dataclasses import fields
from typing import get_args

from ammd_opt import read
from ammd_opt.api import goal
from ammd_opt.api.conditions import ConditionOptions
from ammd_opt.cli import flags
from ammd_opt.cli.help import EXAMPLES
from ammd_opt.formats.options import FORMATS
from ammd_opt.mis.engines.portfolio import ENGINES
from ammd_opt.problem.given import STARTS
from ammd_opt.solver.dispersion.methods import METHODS
from ammd_opt.spaces.generators import KINDS
from ammd_opt.spaces.points.metrics import USER_METRICS


def test_every_keyword_has_its_flag():
    keywords = set(list(inspect.signature(read).parameters)[1:])
    assert {field.name for field in fields(flags.Reading)} == keywords - {"group", "max_similarity"}
    assert {field.name for field in fields(flags.ConditionFlags)} == {
        *ConditionOptions.__annotations__
    }


def test_the_choices_are_the_librarys():
    assert set(get_args(flags.Method)) == set(METHODS)
    assert get_args(flags.ThinMethod) == goal.METHODS
    assert set(get_args(flags.Engine)) == set(ENGINES)
    assert set(get_args(flags.StartMethod)) == set(STARTS)
    assert set(get_args(flags.Kind)) == set(KINDS)


def test_the_help_names_every_choice(run):
    words = run("approx --help").out.replace(",", " ").replace(".", " ").split()
    assert {*FORMATS, *USER_METRICS, *METHODS} < set(words)


def test_the_help_starts_with_examples_and_has_every_flag_in_a_section(run):
    page = run("exact --help").out
    titles = [line for line in page.splitlines() if re.fullmatch(r"\w.*:", line)]
    assert titles[:4] == ["Examples:", "Arguments:", "Options:", "Output:"]
    own = page.partition("Options:")[2].partition("Output:")[0]
    for group in (flags.Reading, flags.ConditionFlags, flags.Limits, flags.Outputs):
        for field in fields(group):
            row = re.compile(rf"^  (-o, )?--{field.name.replace('_', '-')} ", re.MULTILINE)
            assert len(row.findall(page)) == 1 and not row.search(own)


def test_the_examples_of_the_help_work(run):
    for command, examples in EXAMPLES.items():
        assert examples[0] in run(f"{command} --help").out
        for example in examples:
            assert run(example).code == 0, example
