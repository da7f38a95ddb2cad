"""A comparison as the table of a paper, in Markdown or in LaTeX."""

import os
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len

from ammd_opt.core.rows import Row, Rows
from ammd_opt.reports.tables.spacings import LEAD, over_spacings, spacing_cells, spacing_notes
from ammd_opt.reports.tables.summary import (
    Summary,
    mean_seconds,
    optimum_text,
    share_text,
    worst_text,
)
from ammd_opt.reports.text import printable

_FIRST_COLUMNS = ("input", "n", "k", "optimum")
_LEAD = "A share is a set's score over the optimum. Times are in seconds."
# An underscore between letters or digits is no markup. A colon could begin a link or an emoji.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)")
_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # In braces, a sign forms no ligature, and is not taken for an argument of the line break.
    **{sign: f"{{{sign}}}" for sign in "[]*`'"},
    **dict(zip("<>|≥", ("$<$", "$>$", "$|$", r"$\geq$"), strict=True)),
    **{sign: f"\\texttt{{\\char{ord(sign)}}}" for sign in '\\^~"'},
    **{"ß": r"{\ss}", "æ": r"{\ae}", "Æ": r"{\AE}", "œ": r"{\oe}", "Œ": r"{\OE}"},
    **{"ø": r"{\o}", "Ø": r"{\O}", "ł": r"{\l}", "Ł": r"{\L}"},
    **{"\u2013": r"\textendash{}", "\u2014": r"\textemdash{}", "\u2019": "{'}"},
}
_ACCENTS = {
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"},
    **{"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c"},
}
_MOST_POINTS = 16_000  # TeX's longest length
_POINTS_PER_LETTER, _POINTS_PER_COLUMN, _POINTS_PER_LINE, _MARGINS = 7, 12, 13, 60


class _Table(NamedTuple):
    """Plain text. After the `first` columns, `heads` has each method with the names of its own."""

    first: Sequence[str]
    heads: dict[str, list[str]]
    body: list[list[str]]
    foot: list[list[str]]
    notes: list[str]


def _table(rows: Sequence[Any]) -> _Table:
    if over_spacings(rows):
        first, *lines = spacing_cells(rows, _short_names([row.input for row in rows]))
        return _Table(first, {}, lines, [], [LEAD, *spacing_notes(rows)])
    summary = Summary(rows)
    heads = {
        method: ["share", *["worst"] * (method in summary.repeated), "time"]
        for method in summary.methods
    }
    names, body = _short_names([name for name, _ in summary.rounds]), []
    for name, ((_, k), own) in zip(names, summary.rounds.items(), strict=True):
        line = [name, str(own[0].n or "-"), str(k or "-"), optimum_text(own)]
        for method, columns in heads.items():
            runs = [row for row in own if row.method == method]
            cells = {"share": share_text(runs), "worst": worst_text(runs), "time": _time(runs)}
            line += (cells[column] for column in columns)
        body.append(line)
    mean, worst = ["mean", "", "", ""], ["worst", "", "", ""]
    for method, columns in heads.items():
        runs = summary.by_method[method]
        mean += [share_text(runs, overall=True), *[""] * (len(columns) - 1)]
        worst += [worst_text(runs, overall=True), *[""] * (len(columns) - 1)]
    return _Table(
        _FIRST_COLUMNS, heads, body, [mean, worst] if heads else [], [_LEAD, *summary.notes()]
    )


def _short_names(inputs: list[str]) -> list[str]:
    """Without the folder that all of them lie in."""
    folder = inputs[0].removesuffix(os.path.basename(inputs[0]))
    while not all(name.startswith(folder) for name in inputs):
        folder = folder[:-1].removesuffix(os.path.basename(folder[:-1]))
    return [name.removeprefix(folder) or name for name in inputs]


def _time(runs: Sequence[Row]) -> str:
    seconds = mean_seconds(runs)
    if seconds is None:
        return "-"
    return "<0.001" if seconds < 0.0005 else f"{seconds:.3f}" if seconds < 10 else f"{seconds:.1f}"


def markdown_table(rows: Rows) -> str:
    table = _table(rows)
    head = [*table.first]
    for method, columns in table.heads.items():
        head += (method if column == "share" else f"{method} {column}" for column in columns)
    lines = [list(map(_markdown, line)) for line in [head, *table.body, *table.foot]]
    widths = [max(4, *map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *(":".rjust(width, "-") for width in widths[1:])])

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return padding + cell if column else cell + padding

    text = [f"| {' | '.join(map(padded, range(len(line)), line))} |" for line in lines]
    return "\n".join([*text, "", *map(_markdown, table.notes)])


def _markdown(text: str) -> str:
    text = _MARKDOWN.sub(r"\\\g<0>", printable(text)).replace("&", "&amp;")
    return re.sub(r"<(?!\d)", "&lt;", text)


def latex_table(rows: Rows) -> str:
    """It needs no package. It can be put into a document, and it also compiles by itself."""
    table = _table(rows)
    head = [*table.first, *(name for columns in table.heads.values() for name in columns)]
    methods = [
        rf"\multicolumn{{{len(columns)}}}{{c}}{{{_latex(method)}}}"
        for method, columns in table.heads.items()
    ]

    def lines(cells: list[list[str]]) -> list[str]:
        written = [" & ".join(map(_latex, line)) + r" \\" for line in cells]
        return [*written, r"\hline"] if written else []

    notes = list(map(_latex, table.notes))
    width, height = _page([head, *table.body], list(table.heads), notes)
    return "\n".join(
        [
            "% For \\input. The first block and the last line only let this file compile alone.",
            r"\ifdefined\section\def\endofcomparison{}\else",
            r"  \documentclass{article}\pagestyle{empty}\setlength{\parindent}{0pt}",
            rf"  \usepackage[papersize={{{width}pt,{height}pt}},margin=20pt]{{geometry}}",
            r"  \def\endofcomparison{\end{document}}\begin{document}",
            r"\fi",
            rf"\begin{{tabular}}{{l{'r' * (len(head) - 1)}}}",
            r"\hline",
            *[" & ".join([""] * len(table.first) + methods) + r" \\"] * bool(methods),
            *lines([head]),
            *lines(table.body),
            *lines(table.foot),
            r"\end{tabular}",
            "",
            r"\smallskip{\footnotesize",
            *notes,
            r"\par}",
            r"\endofcomparison",
        ]
    )


def _page(lines: list[list[str]], methods: list[str], notes: list[str]) -> tuple[int, int]:
    """A page that holds the whole table, in points."""
    letters = sum(
        max(len(_spelled(cell)) for cell in column) for column in zip(*lines, strict=True)
    )
    letters += sum(max(len(_spelled(method)) - 10, 0) for method in methods)
    width = _POINTS_PER_LETTER * letters + _POINTS_PER_COLUMN * len(lines[0])
    height = _POINTS_PER_LINE * (len(lines) + 3 + 2 * len(notes))
    return min(width + _MARGINS, _MOST_POINTS), min(height + _MARGINS, _MOST_POINTS)


def _spelled(text: str) -> str:
    """With each letter that LaTeX's default fonts lack as its number in Unicode."""
    letters = unicodedata.normalize("NFC", printable(text).replace(">=", "≥"))
    return "".join(x if x.isascii() or _command(x) else f"[U+{ord(x):04X}]" for x in letters)


def _command(letter: str) -> str | None:
    parts = unicodedata.normalize("NFD", letter)
    base, accent = parts[0], _ACCENTS.get(parts[1:])
    if accent and base.isascii() and base.isalpha():
        return rf"\{accent}{{{base}}}"
    return _LATEX.get(letter)


def _latex(text: str) -> str:
    spelled = "".join(_command(letter) or letter for letter in _spelled(text))
    return re.sub("-(?=-)", "-{}", spelled)
