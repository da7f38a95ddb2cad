"""The two bounds closing in, as SVG."""

import math
from collections.abc import Sequence

from ammd_opt.reports.explain.steps import Step
from ammd_opt.reports.phrases import told_apart

_WIDTH, _HEIGHT = 420, 150
_LEFT, _RIGHT, _TOP, _BOTTOM = 8, 412, 32, 118


def bounds_chart(steps: Sequence[Step], current: int) -> str:
    """The bounds up to the step `current`, on a scale that holds the whole run."""
    bounds = [bound for step in steps for bound in (step.lower, step.upper)]
    finite = [bound for bound in bounds if math.isfinite(bound)]
    least, most = min(finite, default=0), max(finite, default=0)
    stride = (_RIGHT - _LEFT) / len(steps)

    def height(bound: float) -> float:
        if math.isinf(bound):
            return _TOP - 8 if bound > 0 else _BOTTOM + 8
        share = (bound - least) / (most - least) if most > least else 0.5
        return _BOTTOM - share * (_BOTTOM - _TOP)

    def stairs(values: Sequence[float]) -> list[str]:
        return [
            f"{_LEFT + stride * (index + side):.1f},{height(value):.1f}"
            for index, value in enumerate(values)
            for side in (0, 1)
        ]

    so_far, now = steps[: current + 1], steps[current]
    lowers, uppers = [step.lower for step in so_far], [step.upper for step in so_far]
    gap = stairs(uppers) + stairs(lowers)[::-1]
    # A bound that is not known yet has no line.
    lower = stairs(lowers)[2 * lowers.count(-math.inf) :]
    upper = stairs(uppers)[2 * uppers.count(math.inf) :]
    above = "none known" if now.upper == math.inf else told_apart(now.upper, now.lower)
    below = "none yet" if now.lower == -math.inf else told_apart(now.lower, now.upper)
    closed = "they meet" if now.lower == now.upper else ""
    return (
        f'<svg class="bounds" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="Best score: {below}. Upper bound: {above}.">'
        f'<path class="axis" d="M{_LEFT} {_TOP - 8}H{_RIGHT}V{_BOTTOM + 8}H{_LEFT}Z"/>'
        f'<polygon class="gap" points="{" ".join(gap)}"/>'
        f'<polyline class="lower" points="{" ".join(lower)}"/>'
        f'<polyline class="upper" points="{" ".join(upper)}"/>'
        f'<path class="upper" d="M{_LEFT} 11h29"/><text x="44" y="11">upper bound: {above}</text>'
        f'<path class="lower" d="M{_LEFT} 139h29"/><text x="44" y="139">best score: {below}</text>'
        f'<text class="end" x="{_RIGHT}" y="139">{closed}</text></svg>'
    )
