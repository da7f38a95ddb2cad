"""The steps of greedy, the antichain methods and tabu search, in words."""

import math
from collections.abc import Sequence

import numpy as np

from ammd_opt.core.events import Bounds, Event, Found
from ammd_opt.core.result import Result
from ammd_opt.paper.events import Clustered, Extracted, Picked, Piece
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.narrator import Narrator
from ammd_opt.reports.explain.steps import Scene
from ammd_opt.reports.phrases import counted, listed
from ammd_opt.reports.tables.terminal import short_number

_BALLS = (
    "A radius thins the points out to centres. Arcs join the centres that are closer than a "
    "cutoff, and a cycle, a path or an antichain gives centres with no arc between them."
)
_PLANS = {
    "greedy": "Greedy keeps adding the point that is farthest from its picks, and never goes back.",
    "random": "Random keeps the best of ten random sets.",
    "antichain": "Arcs join the points that are closer than a cutoff. An antichain is a set in "
    "which no point reaches another along arcs. Bisection seeks the highest cutoff that has one "
    "with enough points.",
    "bac": f"{_BALLS} BAC tries every radius that can matter, with the cutoff radius / 2k.",
    "bcr": f"{_BALLS} BCR tries every radius that can matter, and at each raises the cutoff.",
    "bcf": f"{_BALLS} BCF bisects for the radius, then for the cutoff.",
    "tabu": "Tabu search starts from the better set of greedy and BCF. It swaps one pick at a "
    "time, and may not undo a recent swap.",
}
_MOST_PIECES_TOLD = 3
_SAMPLE_ROUNDS = 2


class ApproximationStory(Narrator):
    def __init__(self, problem: Problem, method: str) -> None:
        super().__init__(problem, _PLANS[method])
        self.method = method
        self._picks = np.empty(max(problem.need, 0), np.int64)
        self._picked = 0
        self._clustering: Clustered | None = None
        self._fruitful_clustering: Clustered | None = None
        self._told_clustering: Clustered | None = None
        self._rounds = 0
        self._winner: str | None = None
        self._first_bound: float | None = None

    def hear(self, event: Event) -> None:
        if isinstance(event, Picked):
            self._pick(event)
        elif isinstance(event, Clustered):
            self._clustering = event
        elif isinstance(event, Extracted):
            self._round(event)
        else:
            if isinstance(event, Bounds) and self._first_bound is None:
                self._first_bound = event.upper
            super().hear(event)

    def found(self, event: Found) -> None:
        self._winner = None
        if event.method == "greedy" and self.latest and self.latest.kind == "pick":
            self.narrow(event.value, self.upper)
        else:
            super().found(event)

    def conclusion(self, result: Result) -> list[str]:
        sentences = [self._winner] if self._winner else []
        first = self.upper if self._first_bound is None else self._first_bound
        if math.isfinite(first):
            sentences.append(self.bound_reason(first))
        if self.upper < first:
            sentences.append(f"The clique bound lowers that to {self.number(self.upper)}.")
        return sentences + super().conclusion(result)

    def _pick(self, event: Picked) -> None:
        # Greedy may run again, and earlier steps still look at the old picks.
        if self._picked == len(self._picks):
            self._picks, self._picked = self._picks.copy(), 0
        self._picks[self._picked] = event.point
        self._picked += 1
        conditions, fixed = self.problem.conditions, self.has_fixed_points
        if self._picked == 1 and not fixed:
            sentence = "Greedy starts at one end of the widest pair that it finds."
        else:
            nearest = "pick or fixed point" if fixed else "pick"
            rivals = "point that the conditions allow" if conditions else "point"
            distance = short_number(event.distance)
            sentence = (
                f"Its distance to the nearest {nearest} is {distance}, and no {rivals} has more."
            )
        title = f"Pick {self._picked:,}: {self.names([event.point])}"
        self.tell("pick", title, [sentence], Scene(self._picks[: self._picked]))

    def _round(self, event: Extracted) -> None:
        self._rounds += 1
        # BCF's search for the cutoff goes back to the last centres that gave a set.
        known = filter(None, [self._clustering, self._fruitful_clustering])
        clustering = next((told for told in known if told.radius == event.radius), None)
        if event.value is not None:
            self._fruitful_clustering = clustering
        better = event.value is not None and event.value > self.lower
        # Of the many rounds of BAC and BCR, only those that gain are worth a reader's time.
        if self.method in ("bac", "bcr") and self._rounds > _SAMPLE_ROUNDS and not better:
            self.outline.pass_over()
            self.latest = None
            return
        cutoff = short_number(event.cutoff)
        setting = f"cutoff {cutoff}"
        sentences = []
        if clustering is not None:
            setting = f"radius {short_number(event.radius)}, {setting}"
            sentences.append(self._centres(clustering))
        if event.arcs is not None:
            sentences.append(
                f"The distances below {cutoff} make {counted(len(event.arcs), 'arc')}."
            )
        if event.by_flow:
            sentences.append("A maximum flow in networkx gives the largest antichain.")
        sentences += self._pieces(event.pieces)
        sentences.append(self._outcome(event, better))
        routes = [_route(piece) for piece in event.pieces if piece.shape in ("cycle", "path")]
        centres = None if clustering is None else np.array(clustering.centres)
        scene = Scene(event.points, (), event.cutoff, True, centres, routes)
        self.tell("round", f"Round {self._rounds:,}: {setting}", sentences, scene)
        if better and event.value is not None:
            self.narrow(event.value, self.upper)
            self._winner = f"The set comes from round {self._rounds:,}: {_sources(event)}."

    def _centres(self, clustering: Clustered) -> str:
        before, self._told_clustering = self._told_clustering, clustering
        centres = clustering.centres
        if before is not None and before.centres == centres:
            return "The centres stay the same."
        if not clustering.complete:
            return f"The first centres are {self.names(centres)}. No later one can change the set."
        if len(centres) == len(self.problem.candidates):
            return f"All {len(centres):,} points are centres."
        return (
            f"{counted(len(centres), 'centre')}: {self.names(centres)}. "
            "Every other point is within the radius of a centre, both ways."
        )

    def _pieces(self, pieces: Sequence[Piece]) -> list[str]:
        largest = sorted(pieces, key=lambda piece: -len(piece.points))
        sentences = [self._piece(piece) for piece in largest[:_MOST_PIECES_TOLD]]
        if rest := largest[_MOST_PIECES_TOLD:]:
            points = counted(sum(len(piece.points) for piece in rest), "point")
            sentences.append(f"From {counted(len(rest), 'more part')} of the graph: {points}.")
        return sentences

    def _piece(self, piece: Piece) -> str:
        points = self.names(piece.points)
        if piece.shape == "alone":
            return f"No arc touches {points}."
        if piece.shape == "antichain":
            why = ", of which none reaches another" if len(piece.points) > 1 else " alone"
            return f"An antichain wins: {points}{why}."
        return (
            f"A {piece.shape} wins, through {self.names(piece.witness)}. "
            f"It has no shortcut, so every second point can be kept: {points}."
        )

    def _outcome(self, event: Extracted, better: bool) -> str:
        k, independent = self.problem.k, sum(len(piece.points) for piece in event.pieces)
        if event.value is None:
            return f"That is fewer than {counted(k, 'point')}, so there is no set."
        choice = "They score"
        if independent > k:
            choice = (
                f"Of these {independent:,}, greedy takes {self.names(event.points)}, which score"
            )
        rank = "the best so far" if better else "no gain"
        return f"{choice} {self.number(event.value)}: {rank}."


def _route(piece: Piece) -> list[int]:
    return [*piece.witness, piece.witness[0]] if piece.shape == "cycle" else [*piece.witness]


def _sources(event: Extracted) -> str:
    picks = set(event.points)
    counts: dict[str, int] = {}
    for piece in event.pieces:
        if count := len(picks.intersection(piece.points)):
            counts[piece.shape] = counts.get(piece.shape, 0) + count
    return listed(
        [
            f"{counted(count, 'pick')} " + ("with no arc" if shape == "alone" else f"by {shape}")
            for shape, count in counts.items()
        ]
    )
