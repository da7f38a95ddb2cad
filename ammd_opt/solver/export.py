"""One threshold question as a file for other solvers."""

import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, atomic_write, check_writable
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.core.result import plain_number
from ammd_opt.mis.engines.cover import clique_model
from ammd_opt.mis.engines.model import ROW_KINDS, Model
from ammd_opt.mis.reductions.dense import reduce
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.few.matrix import matrix_question, whole_question

# Some readers of these formats stop at 255 characters a line.
_LINE = 200


def export(problem: Problem, threshold: float, path: PathLike, *, reduced: bool = False) -> str:
    """Write a model that has a solution exactly if k points are at least `threshold` apart."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"{path}: the name must end in .cnf, .lp or .mps. Choose one of them.")
    if math.isnan(threshold) or threshold < 0:
        raise InputError(f"the threshold is {threshold}. Give a distance of 0 or more.")
    if refusal := matrix_refusal(problem.space.n):
        raise InputError(f"export needs all distances, but {refusal}. Export a smaller input.")
    check_writable(path, [problem.space.origin.name])
    model, points, fixed = _model(problem, threshold, reduced)
    labels = problem.space.labels
    comments = [
        f"Are there {problem.k} points at least {plain_number(threshold)} apart?",
        "Two points conflict if they are closer than that, in either direction.",
        "Variable xN is true, or 1, if its point is picked.",
        *(f"picked in any case: {json.dumps(labels[point])}" for point in fixed),
        *(f"x{place} {json.dumps(labels[point])}" for place, point in enumerate(points, start=1)),
    ]
    with atomic_write(path) as stream:
        for line in _WRITERS[suffix](model, comments):
            stream.write(line.encode("ascii") + b"\n")
    return (
        f"Wrote {path}: {len(points):,} points to choose from, {len(fixed):,} picked in any case. "
        "Its comments explain every variable."
    )


def _model(problem: Problem, threshold: float, reduced: bool) -> tuple[Model, list[int], list[int]]:
    """The model, the point of each variable, and the points that need none."""
    budget, fixed = Budget(), problem.conditions.include.tolist()
    if problem.reason is not None or problem.cap < threshold:
        return Model(0, 1, [], [], [], []), [], fixed
    hint = np.empty(0, np.int64)
    if reduced:
        reduction = reduce(*matrix_question(problem, threshold, hint, budget), budget)
        question, points = reduction.question, reduction.left
        fixed += reduction.taken.tolist()
    else:
        question, points = whole_question(problem, threshold, hint, budget)
    return clique_model(question, budget), points.tolist(), fixed


def _spans(noun: str, counts: Iterable[tuple[str, int]]) -> Iterator[str]:
    """Says which of the numbered clauses or rows have each meaning."""
    last = 0
    for meaning, count in counts:
        first, last = last + 1, last + count
        if count:
            span = f"{noun} {first}" if count == 1 else f"{noun}s {first} to {last}"
            yield f"{span}: {meaning}."


def _cnf(model: Model, comments: list[str]) -> Iterator[str]:
    # Only this format needs PySAT.
    from ammd_opt.mis.engines.clauses import CLAUSE_KINDS, PARTS, Encoding

    encoding = Encoding(model)

    def listed(head: str, literals: Sequence[int]) -> list[str]:
        return textwrap.wrap(f"{head} {' '.join(map(str, literals)) or 'none'}", _LINE)

    def legend() -> Iterator[str]:
        yield from comments
        yield "In the clauses, xN is written N, and its negation -N."
        yield PARTS
        for variable, points in encoding.parts:
            members = [point + 1 for point in points]
            yield from listed(f"Variable {variable} says that this part is used:", members)
        for number, counter in enumerate(encoding.counters, start=1):
            yield from listed(
                f"Counter {number} lets at most {counter.most} of these be true:", counter.literals
            )
            for variable, least, first in counter.cells():
                yield f"Variable {variable} is true if {least} or more of its first {first} are."
        kinds = encoding.clauses.items()
        yield from _spans("Clause", ((CLAUSE_KINDS[kind], len(own)) for kind, own in kinds))

    yield from (f"c {comment}" for comment in legend())
    yield f"p cnf {encoding.variables} {sum(map(len, encoding.clauses.values()))}"
    yield from (" ".join(map(str, [*clause, 0])) for clause in encoding)


def _linear_legend(model: Model) -> Iterator[str]:
    kinds = [row.kind for row in model.rows()]
    yield "Any solution is an answer, so the objective is 0. Row N is named rN."
    if not model.n:
        yield "No point is left, so x1 stands for none. It only keeps the rows from being empty."
    yield from _spans("Row", ((meaning, kinds.count(kind)) for kind, meaning in ROW_KINDS.items()))


def _lp(model: Model, comments: list[str]) -> Iterator[str]:
    yield from (f"\\ {comment}" for comment in [*comments, *_linear_legend(model)])
    yield from ("Minimize", " nothing: 0 x1", "Subject To")
    for number, (_, points, relation, side) in enumerate(model.rows(), start=1):
        terms = " + ".join(f"x{point + 1}" for point in points) or "0 x1"
        yield from (f" {line}" for line in textwrap.wrap(f"r{number}: {terms}", _LINE))
        yield f" {relation} {side}"
    yield "Binary"
    yield from (f" x{point + 1}" for point in range(max(model.n, 1)))
    yield "End"


def _mps(model: Model, comments: list[str]) -> Iterator[str]:
    """The fields stand in the columns of the fixed format, which free readers take too."""

    def line(kind: str, name: str, row: str = "", value: object = "") -> str:
        return f" {kind:<2} {name:<8}  {row:<8}  {value}".rstrip()

    rows = model.rows()
    columns: list[list[int]] = [[] for _ in range(max(model.n, 1))]
    yield from (f"* {comment}" for comment in [*comments, *_linear_legend(model)])
    yield from ("NAME          ammd", "ROWS", line("N", "nothing"))
    for number, (_, points, relation, _) in enumerate(rows, start=1):
        yield line("L" if relation == "<=" else "G", f"r{number}")
        for point in points:
            columns[point].append(number)
    yield "COLUMNS"
    for variable, numbers in enumerate(columns, start=1):
        yield line("", f"x{variable}", "nothing", 0)
        yield from (line("", f"x{variable}", f"r{number}", 1) for number in numbers)
    yield "RHS"
    yield from (line("", "sides", f"r{at}", row.side) for at, row in enumerate(rows, start=1))
    yield "BOUNDS"
    yield from (line("BV", "binary", f"x{variable + 1}") for variable in range(len(columns)))
    yield "ENDATA"


_WRITERS = {".cnf": _cnf, ".lp": _lp, ".mps": _mps}
