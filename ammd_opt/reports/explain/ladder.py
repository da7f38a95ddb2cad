"""The ladder of unique distances with the two bounds closing on it, as text and as SVG."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.reports.explain.steps import Formula, Step
from ammd_opt.reports.phrases import counted
from ammd_opt.reports.tables.terminal import told_apart

_WIDTH, _HEIGHT, _LEFT, _RIGHT = 420, 192, 8, 412
_WHOLE_TOP, _CLOSE_TOP, _RUNG = 24, 92, 22
_MOST_DRAWN, _MOST_WRITTEN = 100, 9
_LETTER = 9.7  # the width of a digit


def open_rungs(ladder: Floats, lower: float, upper: float) -> Floats:
    """The distances that the optimum could still be, if it is not the best score so far."""
    return ladder[slice(*ladder.searchsorted([lower, upper], side="right"))]


def ladder_line(rungs: Floats, asked: float) -> Formula:
    """The rungs, with the one that is asked in brackets. Of many, only it and the two ends."""
    middle, words, last = int(rungs.searchsorted(asked)), [], -1
    few = len(rungs) <= _MOST_WRITTEN
    for rank in range(len(rungs)) if few else sorted({0, middle, len(rungs) - 1}):
        words += [f"({rank - last - 1:,} more)"] * (rank > last + 1)
        number = _number(rungs, rank)
        words.append(f"[{number}]" if rank == middle else number)
        last = rank
    return Formula("  ".join(words))


def ladder_chart(ladder: Floats, before: Step, step: Step) -> str:
    """Above, the whole ladder. Below and enlarged, the part that was open when the step began."""
    if step.lower == 0 or before.lower == 0:
        ladder = np.union1d(ladder, [0.0])
    ranks = ladder.searchsorted([before.lower, before.upper], side="right") - 1
    first, last = ranks.clip(0).tolist()
    whole, close = _Rail(ladder, _WHOLE_TOP), _Rail(ladder[first : last + 1], _CLOSE_TOP)
    funnel = (
        f"{whole.edge(first):.1f},{_WHOLE_TOP + _RUNG} {whole.edge(last + 1):.1f},"
        f"{_WHOLE_TOP + _RUNG} {_RIGHT},{_CLOSE_TOP} {_LEFT},{_CLOSE_TOP}"
    )
    above = "none known" if step.upper == math.inf else told_apart(step.upper, step.lower)
    below = "none yet" if step.lower == -math.inf else told_apart(step.lower, step.upper)
    left = len(open_rungs(ladder, step.lower, step.upper))
    standing = "they meet" if step.lower == step.upper else f"{left:,} still open"
    title = f"{counted(int(np.count_nonzero(ladder)), 'unique distance')}, in order"
    return (
        f'<svg class="bounds" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="{title}. Best score: {below}. Upper bound: {above}.">'
        f'<text x="{_LEFT}" y="10">{title}</text><polygon class="funnel" points="{funnel}"/>'
        f"{whole.drawing(step)}{close.drawing(step)}{close.question(step)}{close.numbers(step)}"
        f'<path class="lower" d="M{_LEFT} 157h29"/><text x="44" y="157">best score: {below}</text>'
        f'<path class="upper" d="M{_LEFT} 179h29"/><text x="44" y="179">upper bound: {above}</text>'
        f'<text class="end" x="{_RIGHT}" y="179">{standing}</text></svg>'
    )


class _Rail:
    """Some rungs from left to right, evenly spaced whatever their values."""

    def __init__(self, rungs: Floats, top: int) -> None:
        self._rungs, self._top = rungs, top

    def edge(self, rank: float) -> float:
        """Where the room of this rung begins."""
        return _LEFT + (_RIGHT - _LEFT) * rank / len(self._rungs)

    def _up_to(self, value: float) -> int:
        return int(self._rungs.searchsorted(value, side="right"))

    def drawing(self, step: Step) -> str:
        count, top = len(self._rungs), self._top
        ranks = np.linspace(0, count - 1, min(count, _MOST_DRAWN))
        ticks = "".join(f"M{self.edge(rank + 0.5):.1f} {top}v{_RUNG}" for rank in ranks)
        low, high = (max(self.edge(self._up_to(x) - 0.5), _LEFT) for x in (step.lower, step.upper))
        bounds = [("lower", low)] * (step.lower >= 0) + [("upper", high)] * (step.upper < math.inf)
        return (
            f'<path class="reached" d="M{_LEFT} {top}H{low:.1f}v{_RUNG}H{_LEFT}Z"/>'
            f'<path class="refuted" d="M{_RIGHT} {top}H{high:.1f}v{_RUNG}H{_RIGHT}Z"/>'
            f'<path class="rungs" d="M{_LEFT} {top}H{_RIGHT}m0 {_RUNG}H{_LEFT}{ticks}"/>'
            + "".join(
                f'<path class="{x}" d="M{at:.1f} {top - 4}v{_RUNG + 8}"/>' for x, at in bounds
            )
        )

    def _asked(self, step: Step) -> int | None:
        """The rank of the step's question, if that is among these rungs."""
        if step.answer is None or step.scene.threshold is None:
            return None
        rank = int(self._rungs.searchsorted(step.scene.threshold))
        return rank if rank < len(self._rungs) else None

    def question(self, step: Step) -> str:
        if (rank := self._asked(step)) is None:
            return ""
        x, word = self.edge(rank + 0.5), step.answer if step.answer in ("yes", "no") else "open"
        return (
            f'<path class="asked" d="M{x:.1f} {self._top - 2}l-6 -10h12Z"/>'
            f"{_centred(x, self._top - 22, f'asked: {word}')}"
        )

    def numbers(self, step: Step) -> str:
        """The values of the rungs that matter most, and of any others that there is room for."""
        count, texts = len(self._rungs), []
        wanted = [self._asked(step), self._up_to(step.lower) - 1, self._up_to(step.upper) - 1]
        wanted += [0, count - 1, *range(count if count <= _MOST_WRITTEN else 0)]
        taken: list[tuple[float, float]] = []
        for rank in wanted:
            if rank is not None and rank >= 0:
                number = _number(self._rungs, rank)
                x, half = _inside(self.edge(rank + 0.5), number), _LETTER * (len(number) + 0.5) / 2
                if all(abs(x - other) >= half + room for other, room in taken):
                    taken.append((x, half))
                    texts.append(_centred(x, self._top + _RUNG + 16, number))
        return "".join(texts)


def _number(rungs: Floats, rank: int) -> str:
    return told_apart(rungs.item(rank), *rungs[max(rank - 1, 0) : rank + 2].tolist())


def _inside(x: float, text: str) -> float:
    half = _LETTER * len(text) / 2
    return min(max(x, half), _WIDTH - half)


def _centred(x: float, y: float, text: str) -> str:
    return f'<text class="middle" x="{_inside(x, text):.1f}" y="{y}">{text}</text>'
