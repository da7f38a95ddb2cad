"""One threshold question as a file for other solvers."""

import json
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, atomic_write, check_writable
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.core.result import plain_number
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.conflicts.matrix import matrix_question
from ammd_opt.solver.engines.cover import clique_model
from ammd_opt.solver.engines.model import Model
from ammd_opt.solver.reductions.dense import reduce

# A row of a linear model: its variables, each with weight 1, then "<=" or ">=", and a number.
Row = tuple[list[int], str, int]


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
        *(f"picked in any case: {json.dumps(labels[point])}" for point in fixed),
        *(f"x{place} {json.dumps(labels[point])}" for place, point in enumerate(points, start=1)),
    ]
    with atomic_write(path) as stream:
        for line in _WRITERS[suffix](model, comments):
            stream.write(line.encode("ascii") + b"\n")
    return (
        f"Wrote {path}: {len(points):,} points to choose from, {len(fixed):,} picked in any case. "
        "Its first lines map the variables to labels."
    )


def _model(problem: Problem, threshold: float, reduced: bool) -> tuple[Model, list[int], list[int]]:
    """The model, the point of each variable, and the points that need none."""
    budget, fixed = Budget(), problem.conditions.include.tolist()
    if problem.reason is not None or problem.cap < threshold:
        return Model(0, 1, [], [], [], []), [], fixed
    question, usable = matrix_question(problem, threshold, np.empty(0, np.int64), budget)
    if reduced:
        reduction = reduce(question, usable, budget)
        question, points = reduction.question, reduction.left
        fixed += reduction.taken.tolist()
    else:
        points = np.flatnonzero(usable)
        question = question.on(points, question.k, budget)
    return clique_model(question, budget), points.tolist(), fixed


def _cnf(model: Model, comments: list[str]) -> Iterator[str]:
    from ammd_opt.solver.engines.sat import encode

    clauses = encode(model)
    variables = max(model.n, max((abs(term) for clause in clauses for term in clause), default=0))
    yield from (f"c {comment}" for comment in comments)
    yield f"p cnf {variables} {len(clauses)}"
    yield from (" ".join(map(str, [*clause, 0])) for clause in clauses)


def _rows(model: Model) -> list[Row]:
    rows: list[Row] = [(clique, "<=", 1) for clique in model.cliques]
    rows.append((list(range(model.n)), ">=", model.k))
    for least, most, partition in model.groups:
        members = sorted(point for clique in partition for point in clique)
        rows += [(members, ">=", least), (members, "<=", most)]
    return rows


def _lp(model: Model, comments: list[str]) -> Iterator[str]:
    yield from (f"\\ {comment}" for comment in comments)
    yield from ("Minimize", " nothing: 0 x1", "Subject To")
    for number, (points, relation, side) in enumerate(_rows(model), start=1):
        terms = " + ".join(f"x{point + 1}" for point in points) or "0 x1"
        # Some readers of this format stop at 255 characters a line.
        yield from (f" {line}" for line in textwrap.wrap(f"r{number}: {terms}", 200))
        yield f" {relation} {side}"
    yield "Binary"
    yield from (f" x{point + 1}" for point in range(max(model.n, 1)))
    yield "End"


def _mps(model: Model, comments: list[str]) -> Iterator[str]:
    """The fields stand in the columns of the fixed format, which free readers take too."""

    def line(kind: str, name: str, row: str = "", value: object = "") -> str:
        return f" {kind:<2} {name:<8}  {row:<8}  {value}".rstrip()

    rows = _rows(model)
    columns: list[list[int]] = [[] for _ in range(max(model.n, 1))]
    yield from (f"* {comment}" for comment in comments)
    yield from ("NAME          ammd", "ROWS", line("N", "nothing"))
    for number, (points, relation, _) in enumerate(rows, start=1):
        yield line("L" if relation == "<=" else "G", f"r{number}")
        for point in points:
            columns[point].append(number)
    yield "COLUMNS"
    for variable, numbers in enumerate(columns, start=1):
        yield line("", f"x{variable}", "nothing", 0)
        yield from (line("", f"x{variable}", f"r{number}", 1) for number in numbers)
    yield "RHS"
    yield from (line("", "sides", f"r{number}", row[2]) for number, row in enumerate(rows, start=1))
    yield "BOUNDS"
    yield from (line("BV", "binary", f"x{variable + 1}") for variable in range(len(columns)))
    yield "ENDATA"


_WRITERS = {".cnf": _cnf, ".lp": _lp, ".mps": _mps}
