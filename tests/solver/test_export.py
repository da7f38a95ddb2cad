import json
import math
import re

import highspy
import numpy as np
import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF
from pysat.solvers import Solver

from ammd_opt import InputError, Space, exact
from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.export import export, export_total
from tests.solver.test_totals import of_the_size, random_case
from tests.support import brute_force, random_conditions, random_matrix, score


def true_variables(path):
    """By Glucose or HiGHS, from the file alone. None if it has no solution."""
    if path.suffix == ".cnf":
        with Solver(name="glucose4", bootstrap_with=CNF(from_file=str(path)).clauses) as solver:
            return {f"x{term}" for term in solver.get_model()} if solver.solve() else None
    if path.suffix == ".wcnf":
        with RC2(WCNF(from_file=str(path))) as solver:
            return None if (terms := solver.compute()) is None else {f"x{term}" for term in terms}
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return {name for name, value in values if value > 0.5}


@pytest.mark.parametrize("suffix", [".cnf", ".lp", ".mps"])
@pytest.mark.parametrize("reduced", [False, True])
def test_a_file_is_satisfiable_at_the_optimum_and_not_above(suffix, reduced, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / f"question{suffix}"
    for case in range(60):
        n = int(rng.integers(4, 12))
        matrix, k = random_matrix(rng, n), int(rng.integers(2, 5))
        conditions = random_conditions(rng, n) if case % 2 else {}
        space = Space.from_matrix(matrix)
        problem = Problem(space, k, resolve_conditions(space, **conditions))
        optimum = brute_force(matrix, k, **conditions)
        if optimum is not None:
            export(problem, optimum, path, reduced=reduced)
            chosen = true_variables(path)
            notes = [line[2:] for line in path.read_text().splitlines() if line.endswith('"')]
            picks = [
                int(json.loads(note.split()[-1]))
                for note in notes
                if note.startswith("picked") or note.split()[0] in chosen
            ]
            assert len(picks) >= k
            assert score(matrix, picks, conditions.get("existing", ())) >= optimum
        if optimum != math.inf:
            export(problem, math.nextafter(optimum or 0, math.inf), path, reduced=reduced)
            assert true_variables(path) is None


def test_the_comments_say_what_every_variable_and_clause_means(tmp_path):
    """Each variable gets the value that its comment gives it, and then all clauses must hold."""
    rng, path, counted = np.random.default_rng(2), tmp_path / "question.cnf", 0
    for case in range(40):
        space, k = Space.from_points(rng.random((40, 2))), int(rng.integers(3, 7))
        quotas = {"groups": rng.integers(2, size=40), "quota": "*=1:4"} if case % 2 else {}
        best = exact(space, k, **quotas)
        export(Problem(space, k, resolve_conditions(space, **quotas)), best.value, path)
        formula = CNF(from_file=str(path))
        true, known, last = {point + 1 for point in best.indices}, set(range(1, 41)), 0
        for comment in re.sub(r"\nc (?=-?\d)", " ", "\n".join(formula.comments)).splitlines():
            numbers = list(map(int, re.findall(r"-?\d+", comment)))
            if comment.startswith("c Counter"):
                holding = [(abs(term) in true) == (term > 0) for term in numbers[2:]]
            elif re.match(r"c Variable \d", comment):
                variable, *rest = numbers
                known.add(variable)
                is_part = "part" in comment
                holds = true & set(rest) if is_part else sum(holding[: rest[1]]) >= rest[0]
                true |= {variable} if holds else set()
                counted += not is_part
            elif comment.startswith("c Clause"):
                assert numbers[0] == last + 1
                last = numbers[-1]
        assert known == set(range(1, formula.nv + 1)) and last == len(formula.clauses)
        assert all(any((abs(x) in true) == (x > 0) for x in clause) for clause in formula.clauses)
    assert counted > 1_000


@pytest.mark.parametrize("suffix", [".wcnf", ".lp", ".mps"])
def test_the_optimum_of_a_weighted_model_is_the_best_total(suffix, tmp_path):
    rng, path, solved = np.random.default_rng(3), tmp_path / f"total{suffix}", 0
    for _ in range(40):
        problem, sets = random_case(rng, "matrix")
        gains, labels = problem.worth.gains, list(problem.spaced.space.labels)
        # A MIP solver's tolerance hides the differences among huge scores.
        if problem.or_fewer or problem.reason() or len(sets) < 2 or abs(gains).max() > 1e9:
            continue
        export_total(problem, path)
        chosen, sets = true_variables(path), of_the_size(problem, sets)
        assert (chosen is None) == (not sets)
        if sets:
            named = re.findall(r'^. (x\d+) "(.*)"$', path.read_text(), re.MULTILINE)
            picks = sorted(labels.index(label) for name, label in named if name in chosen)
            assert picks in sets
            assert gains[picks].sum() == pytest.approx(max(gains[one].sum() for one in sets))
            solved += 1
    assert solved > 10


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.cnf, \.lp or \.mps"):
        export(Problem(Space.from_matrix(1 - np.eye(3)), 2), 1, tmp_path / "question.txt")
    assert not list(tmp_path.iterdir())
