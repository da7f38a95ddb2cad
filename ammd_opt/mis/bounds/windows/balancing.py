"""Sharing each point's weight among its windows, so that their heaviest sets weigh little.

At a temperature, a window draws each of its sets with odds that grow with the set's weight, and so
holds each point with some probability. A step changes the window's weights until those agree with
what the points' whole cover calls for. That is coordinate descent on a smoothed Lagrangian dual,
as in Lange and Swoboda (2021). Nothing here needs to be trusted: any weights give a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Float32s, Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel
from ammd_opt.mis.bounds.windows.diagram import Diagram

_OVERSHOOT = 1.6
_LONGEST_STEP, _MOST_LOG_ODDS, _FAINTEST = 3.0, 12.0, 40.0  # in temperatures


class Weighted(NamedTuple):
    """A window's weights. `odds` are those of each arc when it was `cooled`, and `factors` what
    the odds of taking each point were multiplied by since.
    """

    points: Ints
    weights: Floats
    factors: Floats
    odds: Matrix[Float32s]


@kernel
def cool(diagram: Diagram, window: Weighted, values: Floats, temperature: float) -> None:
    """Odds are taken against each node's heaviest path, in `values`, so that none overflows."""
    (starts, children), odds = diagram, window.odds
    for point in range(len(window.weights)):
        window.factors[point], weight = 1.0, window.weights[point]
        for node in range(np.uint64(starts[point]), np.uint64(starts[point + 1])):
            skipped, taken = np.uint32(children[node, 0]), np.uint32(children[node, 1])
            gain = (values[taken] + weight - values[skipped]) / temperature
            lesser = math.exp(np.float32(-min(abs(gain), _FAINTEST)))
            odds[node, 0], odds[node, 1] = (lesser, 1.0) if gain > 0 else (1.0, lesser)


@kernel
def balance(
    diagram: Diagram, window: Weighted, lack: Floats, temperature: float, sums: Matrix[Floats]
) -> None:
    """One step for each point. `lack` is what all rows and windows leave of a point's weight 1."""
    (starts, children), (points, weights, factors, odds) = diagram, window
    before, after = sums[0], sums[1]  # the odds of all paths to a node, and from it
    after[len(children)] = 1.0
    for point in range(len(points) - 1, -1, -1):
        factor = factors[point]
        for node in range(np.uint64(starts[point]), np.uint64(starts[point + 1])):
            skipped, taken = np.uint32(children[node, 0]), np.uint32(children[node, 1])
            after[node] = odds[node, 0] * after[skipped] + odds[node, 1] * factor * after[taken]
            before[node] = 0.0
    before[0], total = 1.0, after[0]
    for point in range(len(points)):
        nodes, held = range(np.uint64(starts[point]), np.uint64(starts[point + 1])), 0.0
        for node in nodes:
            held += before[node] * odds[node, 1] * after[np.uint32(children[node, 1])]
        held *= factors[point]
        missed = max(total - held, 1e-6 * total)
        own = min(max(math.log(held / missed + 1e-300), -_MOST_LOG_ODDS), _MOST_LOG_ODDS)
        wanted = min(max(lack[points[point]] / temperature, -_MOST_LOG_ODDS), _MOST_LOG_ODDS)
        step = min(max(_OVERSHOOT * (wanted - own) / 2, -_LONGEST_STEP), _LONGEST_STEP)
        if not abs(step) <= _LONGEST_STEP:
            return  # the odds have left the range of floats, until the next cooling
        weights[point] += step * temperature
        lack[points[point]] -= step * temperature
        change = math.exp(step)
        factors[point] = factor = factors[point] * change
        total = missed + held * change
        for node in nodes:
            before[np.uint32(children[node, 0])] += before[node] * odds[node, 0]
            before[np.uint32(children[node, 1])] += before[node] * odds[node, 1] * factor
