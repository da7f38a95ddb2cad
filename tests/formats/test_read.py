"""What holds for every format: decoding, options, limits and side files."""

import bz2
import gzip
import io
import json
import lzma
import re
import subprocess
import sys

import pytest

from ammd_opt.core import limits
from ammd_opt.core.errors import InputError
from ammd_opt.formats import FORMATS, read
from ammd_opt.formats.labels import LabelFile
from ammd_opt.formats.lists import read_groups
from ammd_opt.formats.typed import TYPED_FORMATS
from tests.formats.reading import MATRIX, distances, labelled, noticed, table
from tests.support import ROOT

LABELS = ["Köln", "Düren", "Neuß", "€"]
TEXT = table(labelled(MATRIX, LABELS))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(load, encoding, end):
    space = load(TEXT.replace("\n", end).encode(encoding))
    assert (space.labels, distances(space)) == (LABELS, MATRIX)
    assert noticed(space, "--encoding") == (encoding == "cp1252")


def test_another_code_page_can_be_named(load):
    content = "name,x\nŁódź,1\nťa,2\n".encode("cp1250")
    assert load(content, encoding="cp1250").labels == ["Łódź", "ťa"]
    with pytest.raises(InputError, match=r"line 3.*--encoding"):
        load(content)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_standard_input(monkeypatch, packer):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packer.compress(TEXT.encode()))))
    assert distances(read("-")) == MATRIX


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b" \n", "empty"),
        (b"\x89PNG\0\0\1" + b"a" * 9, "binary"),
        (gzip.compress(TEXT.encode())[:-9], "cut short"),
    ],
    ids=["nothing", "space", "binary", "cut"],
)
def test_unreadable_content(load, content, message):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        load(content)


def test_unreadable_paths(tmp_path):
    for path, message in [(tmp_path, "folder"), (tmp_path / "no", "no such file"), (3, "name")]:
        with pytest.raises(InputError, match=message):
            read(path)


def test_the_origin_reads_the_same_space_again(load):
    space = load("a;b;c\n1;2,5;3\n4;5;7\n", columns="a,b", metric="Manhattan", decimal="comma")
    again = read(space.origin.name, **json.loads(json.dumps(space.origin.options)))
    assert distances(again) == distances(space) == [[0, 5.5], [5.5, 0]]


@pytest.mark.parametrize(
    "options",
    [
        {"closure": "no"},
        {"format": "csv"},
        {"metric": ["cosine"]},
        {"columns": 3.5},
        {"columns": [[]]},
        {"weight_offset": "1"},
        {"weight_offset": float("nan")},
        {"weight_offset": 10**400},
        {"missing": 0},
        {"encoding": "zlib"},
        {"encoding": "nothing"},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"header": 1},
        {"label": {}},
        {"repeated": "max"},
    ],
)
def test_options_are_checked(load, options):
    with pytest.raises(InputError, match=f"--{next(iter(options)).replace('_', '-')}"):
        load(TEXT, **options)


def test_an_option_that_does_not_apply_is_never_silent(load):
    assert noticed(load(TEXT, all_nodes=True), "--all-nodes has no effect")
    with pytest.raises(InputError, match="--weight-offset does not apply"):
        load(TEXT, weight_offset=1)


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MATRIX_POINTS", TEXT.encode(), "limit is 3 points"),
        ("POINTS", b"x,y\n1,2\n3,4\n5,6\n7,8\n", "limit of 3"),
        ("UNPACKED_BYTES", gzip.compress(TEXT.encode(), mtime=0), "unpacked"),
        ("LINE_CHARACTERS", b"1,2,3,4", "longer than"),
    ],
)
def test_limits(load, monkeypatch, limit, content, message):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_matrix_past_the_free_memory_is_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 2**20)
    with pytest.raises(InputError, match=r"needs 0\.1 GiB"):
        load("0,1\n1,0\n".replace("\n", ",1" * 4000 + "\n"))


def test_reading_loads_no_heavy_library(tmp_path):
    (tmp_path / "m.csv").write_text(TEXT, encoding="utf-8")
    script = (
        "import sys; from ammd_opt.formats import read; read('m.csv', closure=True)\n"
        "print(*{'numba', 'scipy', 'networkx', 'pandas', 'python_calamine'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b""


@pytest.mark.parametrize(
    "text",
    [
        "007\n\nParis, TX \n'=1+1\n",
        '007\n"Paris, TX"\n=1+1',
        'label,x\n007,1\n"Paris, TX",2\n\'=1+1,3\n',
        'label\n007\n"Paris, TX"\n\'=1+1\n',
    ],
)
def test_labels(tmp_path, text):
    (tmp_path / "picks").write_text(text, encoding="utf-16")
    assert LabelFile(tmp_path / "picks").labels == ["007", "Paris, TX", "=1+1"]


@pytest.mark.parametrize(
    "text",
    [
        "a b,1\n7,n\n",
        "Site;Region\na b;1\n7;n\n",
        "a b\t1\n7\tn\n",
        '"a b" 1\n7 n\n',
        ",label,group\n0,a b,1\n1,7,n\n",
        "group,label\n1,a b\nn,7\n",
    ],
)
def test_groups(tmp_path, text):
    (tmp_path / "groups").write_text(text)
    assert read_groups(tmp_path / "groups", ["a b", "7", "c"]) == {"a b": "1", "7": "n"}


@pytest.mark.parametrize(
    ("text", "message"), [("a,1\na,2\n", "line 2.*one group"), ("a,1\nb\n", "line 2")]
)
def test_faults_in_groups(tmp_path, text, message):
    (tmp_path / "groups").write_text(text)
    with pytest.raises(InputError, match=message):
        read_groups(tmp_path / "groups", ["a", "b"])


def test_every_sample_in_the_manual_loads(load):
    manual = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    spaces = [load(text) for text in re.findall(r"```(?:text|json|xml)\n(.*?)```", manual, re.S)]
    unshown = {"npy", "smiles", "sdf", *TYPED_FORMATS}
    assert {space.origin.format for space in spaces} == set(FORMATS) - unshown
    assert min(space.n for space in spaces) == 2
