"""One threshold question, or the model of a best total, as a file for other solvers."""

import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import dense_rows
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, atomic_write, check_writable
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.core.result import plain_number
from ammd_opt.mis.engines.cover import clique_model
from ammd_opt.mis.engines.model import ROW_KINDS, Group, Model
from ammd_opt.mis.question import MOST_DENSE_POINTS, Question
from ammd_opt.mis.reductions.dense import reduce
from ammd_opt.problem.problem import Problem
from ammd_opt.problem.totals import TotalProblem
from ammd_opt.solver.dispersion.few.matrix import matrix_question, whole_question
from ammd_opt.solver.plan import DEFAULT
from ammd_opt.solver.totals.ranking import Ranking

# Some readers of these formats stop at 255 characters a line.
_LINE = 200


class _Objective(NamedTuple):
    """Variables beyond the `values` count as 0."""

    name: str = "nothing"
    values: Sequence[float] = (0,)
    maximize: bool = False


_NOTHING = _Objective()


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
    _write(path, _WRITERS[suffix](model, comments))
    return (
        f"Wrote {path}: {len(points):,} points to choose from, {len(fixed):,} picked in any case. "
        "Its comments explain every variable."
    )


def export_total(problem: TotalProblem, path: PathLike) -> str:
    """Write a model whose optimum is the best total, as .wcnf, .lp or .mps."""
    space, worth, suffix = problem.spaced.space, problem.worth, Path(path).suffix.lower()
    if reason := problem.reason():
        raise InputError(f"there is no model to write, as {reason}. Change the conditions.")
    model, points = _total_model(problem)
    comments = [
        f"Which {problem.k or 'set of'} points, at least {plain_number(problem.spaced.spacing)} "
        f"apart, give the {'lowest' if worth.minimize else 'highest'} total?",
        "Two points of one group conflict if they are closer than that, in either direction.",
        "Variable xN is true, or 1, if its point is picked.",
        "The required points, and with k all others, are one more group each.",
        *(f"x{at} {json.dumps(space.labels[point])}" for at, point in enumerate(points, start=1)),
    ]
    if suffix == ".wcnf":
        most = sum(weight for weight in model.worth if weight > 0)
        comments.append(
            f"The total is {'-' * worth.minimize}({most} - cost) * 1e{-worth.exponent}"
            f"{'' if worth.is_exact else ', but for rounding'}. The soft clauses come last."
        )
        _write(path, _cnf(model, comments))
    else:
        objective = _Objective("total", worth.values[points].tolist(), not worth.minimize)
        _write(path, (_lp if suffix == ".lp" else _mps)(model, comments, objective))
    return f"Wrote {path}: {len(points):,} points. Its comments explain every variable."


def _total_model(problem: TotalProblem) -> tuple[Model, list[int]]:
    """The model, and each variable's point. The required ones come last, to count in the total."""
    budget, required = Budget(), problem.spaced.conditions.include.tolist()
    ranking = Ranking(problem, budget, DEFAULT)
    free = ranking.usable
    if not len(free):
        raise InputError("the conditions leave no point to choose, so there is no model to write.")
    if len(free) > MOST_DENSE_POINTS or not (conflicts := ranking.conflicts(free, budget)):
        raise InputError(
            f"{len(free):,} points at this spacing are too many to export. Export a smaller input."
        )
    free, need = conflicts.points, max(problem.need, 0)
    question = Question(dense_rows(conflicts.graph), need, problem.quotas().of(free), free[:0])
    model, points = clique_model(question, budget), free.tolist() + required
    groups = [*model.groups, *[Group(need, need, model.partition)] * (problem.k is not None)]
    if required:
        groups.append(
            Group(len(required), len(required), [[at] for at in range(len(free), len(points))])
        )
    weights = problem.worth.weights[points].tolist()
    return Model(len(points), 0, model.cliques, [], groups, [], weights), points


def _write(path: PathLike, lines: Iterable[str]) -> None:
    with atomic_write(path) as stream:
        for line in lines:
            stream.write(line.encode("ascii") + b"\n")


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
    hard = sum(map(len, encoding.clauses.values()))
    if not model.worth:
        yield f"p cnf {encoding.variables} {hard}"
        yield from (" ".join(map(str, [*clause, 0])) for clause in encoding)
        return
    # A point of negative weight costs if it is picked, and any other if it is not.
    soft = [(abs(w), at if w > 0 else -at) for at, w in enumerate(model.worth, start=1) if w]
    top = 1 + sum(cost for cost, _ in soft)
    yield f"p wcnf {encoding.variables} {hard + len(soft)} {top}"
    yield from (" ".join(map(str, [top, *clause, 0])) for clause in encoding)
    yield from (f"{cost} {literal} 0" for cost, literal in soft)


def _linear_legend(model: Model) -> Iterator[str]:
    kinds = [row.kind for row in model.rows()]
    yield (
        "Any solution is an answer, so the objective is 0. " * (not model.worth)
        + "Row N is named rN."
    )
    if not model.n:
        yield "No point is left, so x1 stands for none. It only keeps the rows from being empty."
    yield from _spans("Row", ((meaning, kinds.count(kind)) for kind, meaning in ROW_KINDS.items()))


def _lp(model: Model, comments: list[str], objective: _Objective = _NOTHING) -> Iterator[str]:
    yield from (f"\\ {comment}" for comment in [*comments, *_linear_legend(model)])
    yield "Maximize" if objective.maximize else "Minimize"
    total = " ".join(
        f"{plain_number(value):+} x{at}" for at, value in enumerate(objective.values, start=1)
    )
    lines = textwrap.wrap(
        f"{objective.name}: {total.removeprefix('+')}", _LINE, break_on_hyphens=False
    )
    yield from (*(f" {line}" for line in lines), "Subject To")
    for number, (_, points, relation, side) in enumerate(model.rows(), start=1):
        terms = " + ".join(f"x{point + 1}" for point in points) or "0 x1"
        yield from (f" {line}" for line in textwrap.wrap(f"r{number}: {terms}", _LINE))
        yield f" {relation} {side}"
    yield "Binary"
    yield from (f" x{point + 1}" for point in range(max(model.n, 1)))
    yield "End"


def _mps(model: Model, comments: list[str], objective: _Objective = _NOTHING) -> Iterator[str]:
    """The fields stand in the columns of the fixed format, which free readers take too."""

    def line(kind: str, name: str, row: str = "", value: object = "") -> str:
        return f" {kind:<2} {name:<8}  {row:<8}  {value}".rstrip()

    rows = model.rows()
    columns: list[list[int]] = [[] for _ in range(max(model.n, 1))]
    yield from (f"* {comment}" for comment in [*comments, *_linear_legend(model)])
    yield from ("NAME          ammd", *["OBJSENSE", "    MAX"] * objective.maximize)
    yield from ("ROWS", line("N", objective.name))
    for number, (_, points, relation, _) in enumerate(rows, start=1):
        yield line("L" if relation == "<=" else "G", f"r{number}")
        for point in points:
            columns[point].append(number)
    yield "COLUMNS"
    for variable, (numbers, value) in enumerate(zip_longest(columns, objective.values), start=1):
        yield line("", f"x{variable}", objective.name, plain_number(value or 0))
        yield from (line("", f"x{variable}", f"r{number}", 1) for number in numbers)
    yield "RHS"
    yield from (line("", "sides", f"r{at}", row.side) for at, row in enumerate(rows, start=1))
    yield "BOUNDS"
    yield from (line("BV", "binary", f"x{variable + 1}") for variable in range(len(columns)))
    yield "ENDATA"


_WRITERS = {".cnf": _cnf, ".lp": _lp, ".mps": _mps}
