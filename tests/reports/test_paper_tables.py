import csv
import shutil
import subprocess
from dataclasses import replace

import pytest
from markdown_it import MarkdownIt

from ammd_opt import compare
from ammd_opt.reports.tables.comparison import comparison_lines, write_rows
from ammd_opt.reports.tables.paper import latex_table, markdown_table
from tests.support import ROOT

NAMES = [
    r"a_b & c%#$ {x} ~^\input{y}.csv",
    '[1]*Müller* "q" <b>|--.csv',
    "_łódź_ 東京😀 ą `x` &amp; :smile:",
    "![x](http://x) \\",
]


@pytest.fixture(scope="module")
def rows():
    """On the trap, the optimum is 1 at k = 3 and 0 at k = 4."""

    def drawn(space, k, seed):
        return range(2 * seed, 2 * seed + k) if k == 3 else range(k)

    trap, seven = (ROOT / "instances" / name for name in ("greedy_trap.csv", "seven.csv"))
    return compare([trap, seven], "3:4", method={"bcf": "bcf", "my_own": drawn}, repeats=2)


def cells_of(markdown):
    """As a renderer shows them."""
    tokens = MarkdownIt("commonmark").enable("table").parse(markdown)
    table, inside = [], False
    for token in tokens:
        inside = token.type != "table_close" and (inside or token.type == "table_open")
        if token.type == "tr_open":
            table.append([])
        elif inside and token.type == "inline":
            assert {child.type for child in token.children} <= {"text"}
            table[-1].append("".join(child.content for child in token.children))
    return table


def renamed(rows, name):
    return [replace(row, input=name, method=row.method.replace("my_own", name)) for row in rows[:4]]


def test_the_table_has_shares_times_and_averages_without_an_optimum_of_0(rows):
    text = markdown_table(rows)
    head, *body = cells_of(text)
    assert head[:7] == ["input", "n", "k", "optimum", "bcf", "bcf time", "my_own"]
    assert head[7:] == ["my_own worst", "my_own time"]
    assert [line[:5] + line[6:8] for line in body] == [
        ["greedy_trap.csv", "5", "3", "1", "100.0%", "50.0%", "0.0%"],
        ["greedy_trap.csv", "5", "4", "0", "100.0%", "100.0%", "100.0%"],
        ["seven.csv", "7", "3", "7", "85.7%", "35.7%", "28.6%"],
        ["seven.csv", "7", "4", "7", "28.6%", "28.6%", "28.6%"],
        ["mean", "", "", "", "71.4%", "38.1%", ""],
        ["worst", "", "", "", "28.6%", "0.0%", ""],
    ]
    assert "The optimum is 0 in 1 of the 4 lines" in text
    assert comparison_lines(rows)[5].split() == ["average", "71.4%", "38.1%", "0.0%"]


def test_a_run_that_was_cut_short_is_marked_everywhere(rows, tmp_path):
    marked = [replace(row, cut_short=row.method == "bcf") for row in rows[:4]]
    assert cells_of(markdown_table(marked))[1][4:7:2] == ["100.0%*", "50.0%"]
    assert r"100.0\%{*}" in latex_table(marked)
    assert "100.0%*" in comparison_lines(marked)[1]
    assert all("cut a run short" in table(marked) for table in (markdown_table, latex_table))
    write_rows(marked, tmp_path / "rows.csv")
    written = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [(row["cut_short"], row["seed"], row["optimum"]) for row in written] == [
        ("true", "0", "1"),
        ("false", "0", "1"),
        ("false", "1", "1"),
        ("false", "0", "1"),
    ]


@pytest.mark.parametrize("name", [name.replace("/", "") for name in NAMES])
def test_names_stay_text_in_markdown(rows, name):
    head, line, *_ = cells_of(markdown_table(renamed(rows, name)))
    assert line[0] == head[6] == name


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex on PATH")
@pytest.mark.parametrize("alone", [True, False])
def test_latex_compiles_the_table_alone_and_in_a_document(rows, alone, tmp_path):
    write_rows([row for name in NAMES for row in renamed(rows, name)], tmp_path / "table.tex")
    assert (tmp_path / "table.tex").read_text().isascii()
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\begin{table}\input{table}\end{table}"
        r"\typeout{went on}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "table" if alone else "paper"]
    log = subprocess.run(
        command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL, check=True
    ).stdout.decode(errors="replace")
    assert "(1 page" in log.replace("\n", "") and "Missing character" not in log
    assert "Overfull" not in log if alone else "went on" in log
