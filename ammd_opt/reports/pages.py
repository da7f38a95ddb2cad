"""An explanation or a comparison as one HTML file that needs no other, and no network."""

import base64
import hashlib
import re
from collections.abc import Iterable, Sequence
from functools import partial
from html import escape
from importlib.resources import files
from itertools import groupby
from typing import TYPE_CHECKING, Any

from ammd_opt.core.files import PathLike
from ammd_opt.core.rows import Row
from ammd_opt.reports.explain.bounds_chart import bounds_chart
from ammd_opt.reports.explain.ladder import ladder_chart
from ammd_opt.reports.explain.scenes import Stage
from ammd_opt.reports.explain.steps import Formula
from ammd_opt.reports.phrases import counted, headline, verdict
from ammd_opt.reports.tables.spacings import LEAD, over_spacings, spacing_cells, spacing_notes
from ammd_opt.reports.tables.summary import Summary, optimum_text, share_text, worst_text
from ammd_opt.reports.tables.terminal import short_number
from ammd_opt.reports.text import printable, write_text

if TYPE_CHECKING:
    from ammd_opt.reports.explain.explanation import Explanation

_CONTROLS = (
    '<nav aria-label="Steps" hidden><button id="back" type="button">Back</button>'
    '<input id="slider" type="range" min="1" max="{count}" value="1" aria-label="Step">'
    '<output id="count" for="slider"></output><button id="next" type="button">Next</button></nav>'
)


def write_explanation(explanation: "Explanation", path: PathLike) -> None:
    problem, result, steps = explanation.problem, explanation.result, explanation.steps
    ladder, stage = explanation.ladder(), Stage(problem, steps)

    def chart(index: int) -> str:
        if ladder is None or not len(ladder):
            return bounds_chart(steps, index)
        return ladder_chart(ladder, steps[max(index - 1, 0)], steps[index])

    sections = [
        f'<section class="step"><div class="story"><h2>{_text(step.title)}</h2>'
        f"{_paragraphs(filter(None, [step.omission]), 'note')}"
        f"{_story(filter(None, [step.caption, *step.sentences]))}</div>"
        f"{stage.figure(step)}{chart(index)}</section>"
        for index, step in enumerate(steps)
    ]
    title = headline(problem.space.origin.name, result)
    body = [
        _paragraphs((f"Assumed: {sentence}" for sentence in result.assumed), "note"),
        _CONTROLS.format(count=len(steps)),
        '<div aria-live="polite">',
        *sections,
        "</div>",
        stage.definitions(),
        _paragraphs((f"Notice: {notice}" for notice in result.notices), "note"),
    ]
    write_text(_page(title, verdict(result), body, _asset("slider.js")), path)


def write_comparison(rows: Sequence[Any], path: PathLike) -> None:
    inputs = list(dict.fromkeys(row.input for row in rows))
    subject = inputs[0] if len(inputs) == 1 else counted(len(inputs), "input")
    if over_spacings(rows):
        title, lead, notes = f"The spacings on {subject}", LEAD, spacing_notes(rows)
        heads, *cells = spacing_cells(rows)
        lines = (_line(name, map(_text, figures)) for name, *figures in cells)
        table = _sheet("Points kept", heads, lines)
    else:
        title, summary = f"The methods on {subject}", Summary(rows)
        lead = "A score is the distance of a set's closest pair. A share is that over the optimum."
        table, notes = _table(summary, several=len(inputs) > 1), summary.notes()
    remarks = [
        f"{row.input}, {row.method}: {row.error.removeprefix(f'{row.input}: ')}"
        for row in rows
        if row.error is not None
    ]
    remarks += [f"{row.input}: {notice}" for row in rows for notice in row.notices]
    body = [_charts(rows), table, _paragraphs(notes, "note")]
    if remarks:
        body += ["<h2>Notices</h2>", _paragraphs(dict.fromkeys(remarks))]
    write_text(_page(title, lead, body), path)


def _charts(rows: Sequence[Any]) -> str:
    from ammd_opt.reports.figures import curves as curves_figure
    from ammd_opt.reports.figures.style import rendered

    charts = {"Each method's share of the optimum": partial(curves_figure.draw_shares, rows=rows)}
    subject = "Score and share against k"
    if over_spacings(rows):
        charts, subject = {}, "Points kept against the spacing"
    inputs = curves_figure.by_input(rows)
    swept = [name for name, part in inputs.items() if curves_figure.has_curves(part)]
    for name in swept[: curves_figure.MOST_INPUTS]:
        draw = partial(curves_figure.draw_narrow_curves, rows=inputs[name])
        charts[f"{subject} on {name}"] = draw
    figures = "".join(
        f'<figure role="img" aria-label="{_text(name)}">'
        f"{_inline(rendered(draw, 'svg'), number)}</figure>"
        for number, (name, draw) in enumerate(charts.items())
    )
    drawn = min(len(swept), curves_figure.MOST_INPUTS)
    notes = [f"Curves are drawn for {drawn} of {len(swept):,} inputs."] * (drawn < len(swept))
    return f'<div class="charts">{figures}</div>{_paragraphs(notes, "note")}'


def _inline(document: bytes, number: int) -> str:
    """An SVG file as part of a page: without its preamble, and with ids that no other chart has."""
    svg = document[document.index(b"<svg") :].decode()
    naming = re.compile(r'(\bid="|href="#|url\(#)')
    return re.sub("<[^>]*>", lambda tag: naming.sub(rf"\1chart{number}-", tag[0]), svg)


def _table(summary: Summary, several: bool) -> str:
    methods = summary.methods
    lines = [
        _line(
            f"{name}, k={k}" if several else f"k={k}",
            [
                _text(optimum_text(rows)),
                *(_cell([row for row in rows if row.method == method]) for method in methods),
            ],
        )
        for (name, k), rows in summary.rounds.items()
    ]
    means = [_text(share_text(summary.by_method[method], overall=True)) for method in methods]
    foot = _line("average", ["", *means]) if len(summary.rounds) > 1 and methods else ""
    return _sheet("Shares and scores", ["run", "optimum", *methods], lines, foot)


def _sheet(title: str, heads: Iterable[str], lines: Iterable[str], foot: str = "") -> str:
    head = "".join(f'<th scope="col">{_text(name)}</th>' for name in heads)
    return (
        f'<h2>{title}</h2><div class="sheet" role="region" aria-label="{title}" tabindex="0">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody><tfoot>{foot}</tfoot>"
        "</table></div>"
    )


def _line(name: str, cells: Iterable[str]) -> str:
    figures = "".join(f"<td>{cell}</td>" for cell in cells)
    breakable = _text(name).replace("/", "/<wbr>")
    return f'<tr><th scope="row">{breakable}</th>{figures}</tr>'


def _cell(runs: Sequence[Row]) -> str:
    """The share, and below it the score, or the worst share of several runs."""
    scores = [row.value for row in runs if row.value is not None]
    if not scores:
        return runs[0].status if runs else "-"
    below = f"worst {worst_text(runs)}" if len(runs) > 1 else short_number(scores[0])
    return f'{_text(share_text(runs))}<div class="note">{_text(below)}</div>'


def _text(text: str) -> str:
    return escape(printable(text))


def _paragraphs(sentences: Iterable[str], kind: str = "plain") -> str:
    return "".join(f'<p class="{kind}">{_text(sentence)}</p>' for sentence in sentences)


def _story(sentences: Iterable[str]) -> str:
    """Formulas that follow each other share a box."""
    return "".join(
        f'<div class="formulas">{_paragraphs(run)}</div>' if set_apart else _paragraphs(run)
        for set_apart, run in groupby(sentences, lambda text: isinstance(text, Formula))
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _page(title: str, lead: str, body: Iterable[str], script: str = "") -> str:
    """The script is fixed text, with none of the user's in it. The browser runs no other."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_text(title)}</title>\n<style>{_asset('page.css')}</style>\n</head>\n<body>",
            f"<header><h1>{_text(title)}</h1><p>{_text(lead)}</p></header>\n<main>",
            *body,
            f"</main>\n<script>{script}</script>\n</body>\n</html>",
        ]
    )
