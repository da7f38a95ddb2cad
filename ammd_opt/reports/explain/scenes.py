"""A step's picture as SVG: the points, their conflicts, and what became of them."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import chain, islice, pairwise

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.steps import Points, Scene, Step
from ammd_opt.reports.figures.layout import NOT_TO_SCALE, lay_out, sample
from ammd_opt.reports.figures.lettering import label_centres, label_size, shortened
from ammd_opt.reports.phrases import counted
from ammd_opt.reports.tables.terminal import short_number

MOST_POINTS = 200
MOST_LINKS = 800
_CROWD = 4_000
_MOST_LABELS = 30
# Without a matrix, each drawn node of a graph costs a search of all its nodes.
_SEARCHED_NODES = 5_000_000
_WIDTH, _MARGIN, _FONT, _LEAST_FONT = 520, 34, 16, 9
# Many labels are set smaller, so that their letters cover no more than this share of the picture.
_LETTERED_SHARE = 0.2
_GROUP_COLOURS = 6

# Each role has a shape of its own, so that no meaning rests on colour. The last is drawn on top.
_CIRCLE = "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"
_ROLES = {
    "aside": ("not a candidate", "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0"),
    "point": ("point", _CIRCLE),
    "centre": ("centre", "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0"),
    "crowded": ("too near a fixed point", "M-5 0H5M0-5V5"),
    "lonely": ("too few partners", "M-5-5L5 5M-5 5L5-5"),
    "dominated": ("has a stand-in", "M-6-4H6L0 6Z"),
    "fixed": ("existing", "M-7-7H7V7H-7Z"),
    "pick": ("picked", "M0-11L11 0L0 11L-11 0Z"),
}
_WARM_START = "M-13 0a13 13 0 1 0 26 0a13 13 0 1 0-26 0"  # a ring round any of those
_DROPPED = ("crowded", "lonely", "dominated")


class Stage:
    """The points that every step's picture shows, each always in the same place.

    A picture also has any other point that its step names, though without its conflicts.
    """

    def __init__(self, problem: Problem, steps: Sequence[Step]) -> None:
        self.problem = problem
        space = problem.space
        self.shown = _cast(problem, steps)
        self.lengths = space.distances.block(self.shown, self.shown)
        placed = chain(self.shown.tolist(), *(step.named for step in steps))
        self.layout = lay_out(space, sample(space.n, _CROWD, placed))
        places = self.layout.places
        self._middle = places.min(axis=0) / 2 + places.max(axis=0) / 2
        width, height = np.ptp(places, axis=0) * [1, self.layout.aspect]
        scale = (_WIDTH - 2 * _MARGIN) / (max(width, height / 0.8) or 1)
        self._scale = np.array([scale, -scale * self.layout.aspect])
        self.height = round(max(height * scale + 2 * _MARGIN, 0.55 * _WIDTH))
        self._size = 1.0 if len(self.shown) <= 80 else 0.7

    def definitions(self) -> str:
        """What all pictures share. It belongs on the page once."""
        shapes = "".join(
            f'<path id="{role}" class="{role}" d="{outline}"/>'
            for role, (_, outline) in _ROLES.items()
        )
        crowd = self._at(np.setdiff1d(self.layout.points, self.shown))
        dots = "".join(f"M{x:.0f} {y:.0f}h.1" for x, y in crowd)
        return (
            '<svg aria-hidden="true" style="height:0"><defs>'
            f'{shapes}<path id="warm" class="warm" d="{_WARM_START}"/>'
            f'<path id="crowd" class="crowd" d="{dots}"/></defs></svg>'
        )

    def figure(self, step: Step) -> str:
        scene = step.scene
        roles = self._roles(scene, np.union1d(self.shown, np.array(step.named, np.int64)))
        warm = [point for point in map(int, scene.warm_start) if point in roles]
        widest = list(pairwise(scene.widest))
        gone = {point for point, role in roles.items() if role in _DROPPED}
        links, total = self._links(scene, gone)
        routes = [arc for route in scene.routes for arc in pairwise(route) if {*arc} <= {*roles}]
        pairs = [pair for pair in pairwise(scene.pair) if {*pair} <= {*roles}]
        spent = [link for link in links if gone.intersection(link)]
        live = [link for link in links if not gone.intersection(link)]
        # The more lines, the thinner each, so that the points stay visible.
        weight = min(max(8 / math.sqrt(len(live) + 1), 0.25), 1.4)
        drawing = (
            '<use href="#crowd"/>'
            f'<path class="spent" d="{self._lines(spent, False)}"/>'
            f'<path class="links" stroke-width="{weight:.2f}" '
            f'd="{self._lines(live, scene.directed)}"/>'
            f'<path class="route" d="{self._lines(routes, True)}"/>'
            f"{self._spokes(scene, roles)}"
            f'<path class="pair" d="{self._lines(pairs + widest, False)}"/>'
            f"{self._marks([('warm', point) for point in warm])}"
            f"{self._marks((role, p) for role in _ROLES for p in roles if roles[p] == role)}"
            f"{self._names(roles, step)}"
        )
        key = [
            (f'<use href="#{role}"/>', meaning)
            for role, (meaning, _) in _ROLES.items()
            if role in roles.values()
        ]
        key += [('<use href="#warm" transform="scale(.8)"/>', "warm start")] * bool(warm)
        limit = short_number(scene.threshold or 0)
        link = f"arc: shorter than {limit}" if scene.directed else f"conflict: closer than {limit}"
        key += [
            (f'<path class="{kind}" d="M-12 0H12"/>', meaning)
            for kind, meaning, lines in (
                ("links", link, live),
                ("spent", "conflict of a dropped point", spent),
                ("route", "cycle or path", routes),
                ("pair", "closest pair", pairs),
                ("group group0", "from a group's centre to its points", scene.groups),
                ("pair", "widest pair in a group", widest),
            )
            if lines
        ]
        entries = "".join(
            f'<li><svg viewBox="-12 -12 24 24" aria-hidden="true">{sign}</svg>{meaning}</li>'
            for sign, meaning in key
        )
        summary = f"{counted(len(roles), 'point')}, joined by {counted(len(links), 'line')}"
        return (
            f'<figure class="scene"><svg viewBox="0 0 {_WIDTH} {self.height}" role="img" '
            f'aria-label="{summary}">{drawing}</svg><figcaption><ul class="key">{entries}</ul>'
            f"{self._omissions(scene, total)}</figcaption></figure>"
        )

    def _omissions(self, scene: Scene, links: int) -> str:
        n = self.problem.space.n
        notes = [] if self.layout.is_map else [NOT_TO_SCALE]
        if len(self.shown) < n:
            notes.append(
                f"Marks and lines are drawn for {len(self.shown):,} of the {n:,} points; "
                f"{len(self.layout.points) - len(self.shown):,} more are faint dots."
            )
        if missing := len(np.setdiff1d(np.asarray(scene.picks), self.shown)):
            notes.append(f"That leaves out {counted(missing, 'pick')}.")
        if links > MOST_LINKS:
            notes.append(f"Only a sample of {MOST_LINKS:,} of the {links:,} lines is drawn.")
        return " ".join(notes)

    def _roles(self, scene: Scene, visible: Ints) -> dict[int, str]:
        problem = self.problem
        roles = dict.fromkeys(visible.tolist(), "aside")
        for role, points in (
            ("point", problem.candidates) if scene.centres is None else ("centre", scene.centres),
            ("centre", [group[0] for group in scene.groups]),
            ("crowded", scene.too_near),
            ("lonely", scene.too_few_partners),
            ("dominated", scene.dominated),
            ("fixed", problem.conditions.existing),
            ("pick", problem.conditions.include),
            ("pick", scene.picks),
        ):
            roles |= dict.fromkeys(visible[np.isin(visible, points)].tolist(), role)
        return roles

    def _links(self, scene: Scene, gone: set[int]) -> tuple[list[tuple[int, int]], int]:
        """The pairs to join, those of dropped points last, and how many there are in all."""
        if scene.threshold is None:
            return [], 0
        conditions = self.problem.conditions
        joined = ~np.isin(self.shown, conditions.exclude)
        existing = np.isin(self.shown, conditions.existing)
        if scene.centres is not None:
            joined = np.isin(self.shown, scene.centres)
        lengths = self.lengths if scene.directed else np.minimum(self.lengths, self.lengths.T)
        close = (lengths < scene.threshold) & np.outer(joined | existing, joined | existing)
        close &= ~np.outer(existing, existing)
        np.fill_diagonal(close, False)
        tails, heads = np.nonzero(close if scene.directed else np.triu(close))
        dropped = np.isin(self.shown, list(gone))
        order = np.random.default_rng(0).permutation(len(tails))
        drawn = sorted(order, key=(dropped[tails] | dropped[heads]).item)[:MOST_LINKS]
        ends = zip(self.shown[tails[drawn]], self.shown[heads[drawn]], strict=True)
        return list(ends), len(tails)

    def _on_page(self, places: Floats) -> Floats:
        return (places - self._middle) * self._scale + [_WIDTH / 2, self.height / 2]

    def _at(self, points: Iterable[int]) -> Floats:
        return self._on_page(self.layout.at(points))

    def _lines(self, pairs: Iterable[tuple[int, int]], arrows: bool) -> str:
        strokes = (stroke for pair in pairs for stroke in self.layout.strokes(*pair))
        ends = (self._on_page(stroke).tolist() for stroke in strokes)
        return "".join(_line(complex(*tail), complex(*head), arrows) for tail, head in ends)

    def _spokes(self, scene: Scene, roles: dict[int, str]) -> str:
        """Each group as a star, since its points need not lie together in the picture."""
        paths = []
        for number, group in enumerate(each for each in scene.groups if each[0] in roles):
            spokes = [(int(group[0]), point) for point in group[1:].tolist() if point in roles]
            look = f"group group{number % _GROUP_COLOURS}"
            paths.append(f'<path class="{look}" d="{self._lines(spokes, False)}"/>')
        return "".join(paths)

    def _marks(self, marks: Iterable[tuple[str, int]]) -> str:
        labels = self.problem.space.labels
        return "".join(
            f'<use href="#{role}" transform="translate({x:.0f} {y:.0f})'
            f'scale({self._size})"><title>{escape(shortened(labels[point], 60))}</title></use>'
            for role, point in marks
            for x, y in self._at([point])
        )

    def _names(self, roles: dict[int, str], step: Step) -> str:
        """Every point that the step names has its label, and so do others while they are few."""
        strong = [point for point in roles if roles[point] in ("pick", "fixed")]
        active = [point for point in roles if roles[point] in ("point", "centre")]
        optional = (part for part in (strong, active, list(roles)) if len(part) <= _MOST_LABELS)
        points = list(dict.fromkeys(chain(step.named, *optional)))
        names = [shortened(self.problem.space.labels[point]) for point in points]
        letters = sum(len(name) + 1 for name in names[: len(step.named)])
        room = _LETTERED_SHARE * _WIDTH * self.height / max(letters, 1)
        font = min(max(math.isqrt(int(room)), _LEAST_FONT), _FONT)
        places, reach = self._at(points), (15 if len(step.scene.warm_start) else 12) * self._size
        frame = (_WIDTH, self.height)
        centres = label_centres(names, places, places, frame, font, reach, len(step.named))
        texts, leaders = [], []
        for point, name, place, centre in zip(points, names, places, centres, strict=True):
            if centre is not None:
                texts.append(
                    f'<text class="{"strong" if point in strong else "plain"}" '
                    f'x="{centre[0]:.0f}" y="{centre[1]:.0f}">{escape(name)}</text>'
                )
                half = label_size(name, font) / 2
                edge = place.clip(centre - half, centre + half)
                # Among points without labels, even a near one needs a line to its own.
                if len(points) < len(roles) or np.abs(edge - place).max() > 1.1 * reach:
                    leaders.append(_line(complex(*place), complex(*edge), False))
        return (
            f'<g class="names" font-size="{font}">'
            f'<path class="leader" d="{"".join(leaders)}"/>{"".join(texts)}</g>'
        )


def _cast(problem: Problem, steps: Sequence[Step]) -> Ints:
    """The points to draw. The last steps choose first, as they hold the answer."""
    n, most = problem.space.n, MOST_POINTS
    if problem.distances.costly_rows:
        most = min(most, max(_SEARCHED_NODES // (problem.space.network or problem.space).n, 20))
    scenes = [step.scene for step in reversed(steps)]
    parts: list[Points] = [scenes[0].pair, scenes[0].picks, problem.conditions.existing]
    parts += [[group[0] for group in scene.groups] for scene in scenes]
    for scene in scenes:
        parts += [scene.picks, scene.warm_start, scene.left]
    parts += [scene.centres for scene in scenes if scene.centres is not None]
    return sample(n, most, (int(point) for part in parts for point in islice(part, most)))


def _line(tail: complex, head: complex, arrow: bool) -> str:
    """An arrow's tip stops short of its point, so that the point's mark does not hide it."""
    corners = [("M", tail), ("L", head)]
    if arrow and abs(head - tail) > 14:
        forward = (head - tail) / abs(head - tail)
        tip = head - 10 * forward
        barbs = [tip - forward * complex(8, side) for side in (4, -4)]
        corners = [("M", tail), ("L", tip), ("M", barbs[0]), ("L", tip), ("L", barbs[1])]
    return "".join(f"{move}{place.real:.0f} {place.imag:.0f}" for move, place in corners)
