import json
import shlex
import shutil
from typing import NamedTuple

import pytest

from ammd_opt.cli import main
from tests.support import ROOT


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=_refuse)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder: a copy of the instances, and six stops on a line."""
    shutil.copytree(ROOT / "instances", tmp_path, dirs_exist_ok=True)
    (tmp_path / "line.csv").write_text(
        "stop,x,y,bank\na,0,0,left\nb,2,0,left\n@c,5,0,left\nd,11,0,right\ne,18,0,right\nf,30,0,right\n"
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder, capsys):
    """Runs a command line in this process."""

    def run(line):
        return Outcome(main(shlex.split(line)), *capsys.readouterr())

    return run
