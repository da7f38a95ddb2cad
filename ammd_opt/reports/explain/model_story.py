"""The model that SAT or the MIP was given, in the points' labels."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ammd_opt.mis.engines.model import ROW_KINDS
from ammd_opt.reports.explain.narrator import Narrator
from ammd_opt.reports.explain.steps import Formula
from ammd_opt.reports.phrases import counted, listed
from ammd_opt.solver.dispersion.few.matrix import Modelled

# A model of at most so many points and terms is printed whole.
_WHOLE_POINTS, _WHOLE_TERMS = 30, 200
_EXAMPLE_TERMS = 5


class _Line(NamedTuple):
    """A clause or a row. Its terms are numbered as SAT's literals are, and `ending` follows."""

    terms: Sequence[int]
    ending: str = ""


class ModelStory:
    """Each term is explained only where it first comes up."""

    def __init__(self, narrator: Narrator) -> None:
        self._narrator = narrator
        self._explained: set[str] = set()

    def sentences(self, engine: str, event: Modelled) -> list[str]:
        told = self._clauses(event) if engine == "sat" else self._rows(event)
        return [*told, self._warm_start(engine, event)]

    def _is_new(self, term: str) -> bool:
        new = term not in self._explained
        self._explained.add(term)
        return new

    def _variable(self, event: Modelled, number: int) -> str:
        return f"x({self._narrator.names([event.points[number - 1]])})"

    def _clauses(self, event: Modelled) -> list[str]:
        # Only a run that asks SAT should wait for PySAT.
        from ammd_opt.mis.engines.clauses import CLAUSE_KINDS, PARTS, Encoding

        encoding, n = Encoding(event.model), event.model.n
        parts = {part.variable: f"part{at}" for at, part in enumerate(encoding.parts, start=1)}

        def literal(term: int) -> str:
            number = abs(term)
            name = self._variable(event, number) if number <= n else parts.get(number, f"s{number}")
            return name if term > 0 else f"not {name}"

        kinds = {CLAUSE_KINDS[kind]: clauses for kind, clauses in encoding.clauses.items()}
        cells = encoding.variables - n - len(parts)
        owners = [counted(n, "point"), counted(len(parts), "part")]
        owners += [counted(cells, "counter cell")] * bool(cells)
        sentences = [
            f"The SAT solver gets {counted(sum(map(len, kinds.values())), 'clause')}. They have "
            f"variables for {listed(owners)}."
        ]
        if self._is_new("sat"):
            sentences.append(f"The variable x(p) says that point p is picked. {PARTS}")
        if cells and self._is_new("counter"):
            sentences.append(
                "A counter limits how many of some terms are true. Its cells are named s and a "
                "number, and say how many are true so far."
            )
        if whole := _is_small(n, encoding):
            for variable, points in encoding.parts:
                members = self._narrator.names(event.points[points], most=n) or "no point"
                sentences.append(Formula(f"{parts[variable]} has {members}"))
            for counter in encoding.counters:
                for variable, least, upto in counter.cells():
                    terms = ", ".join(map(literal, counter.literals[:upto]))
                    sentences.append(Formula(f"s{variable} is true if {least} or more of: {terms}"))
        for meaning, clauses in kinds.items():
            lines = map(_Line, clauses)
            sentences += _kind(meaning, "clause", len(clauses), lines, whole, " or ", literal)
        return sentences

    def _rows(self, event: Modelled) -> list[str]:
        rows, n = event.model.rows(), event.model.n
        sentences = [
            f"The MIP solver gets {counted(len(rows), 'row')} over {counted(n, 'variable')}."
        ]
        if self._is_new("mip"):
            sentences.append(
                "The variable x(p) is 1 if point p is picked, and else 0. The solver maximises "
                "their sum. It stops once that is high enough, or is proven to stay too low."
            )
        whole = _is_small(n, (row.points for row in rows))
        for kind, meaning in ROW_KINDS.items():
            own = [row for row in rows if row.kind == kind]
            lines = (
                _Line([point + 1 for point in row.points], f" {row.relation} {row.side}")
                for row in own
            )
            sentences += _kind(
                meaning, "row", len(own), lines, whole, " + ", lambda x: self._variable(event, x)
            )
        return sentences

    def _warm_start(self, engine: str, event: Modelled) -> str:
        if not event.model.start:
            return "There is no warm start."
        sentence = f"The warm start is {self._narrator.names(event.points[event.model.start])}"
        if not self._is_new(f"{engine} warm start"):
            return f"{sentence}."
        use = "The solver tries these first whenever it must guess."
        if engine == "mip":
            use = "The solver begins with them, and looks for more."
        return f"{sentence}: picks of the best set so far that have no conflict. {use}"


def _is_small(points: int, lines: Iterable[Sequence[int]]) -> bool:
    return points <= _WHOLE_POINTS and sum(map(len, lines)) <= _WHOLE_TERMS


def _kind(
    meaning: str,
    noun: str,
    count: int,
    lines: Iterable[_Line],
    whole: bool,
    joint: str,
    spelled: Callable[[int], str],
) -> list[str]:
    """What the lines of one kind say, with all of them or with the first as an example."""
    if not count:
        return []
    example = not whole and count > 1
    says = "says" if count == 1 else "say"
    told = [f"{counted(count, noun)} {says} that {meaning}{', such as' * example}:"]
    for terms, ending in lines:
        words = list(map(spelled, terms if whole else terms[:_EXAMPLE_TERMS]))
        if len(words) < len(terms):
            words.append(f"({len(terms) - len(words):,} more)")
        told.append(Formula((joint.join(words) or "0") + ending))
        if not whole:
            break
    return told
